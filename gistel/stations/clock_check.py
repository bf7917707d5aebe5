"""Find a wrong clock, by comparing a station's days with the clear-sky curve.

A *lag* is the minutes by which the record runs later than the sun.
"""

from typing import NamedTuple

import numpy as np

from gistel.geography.sites import Site
from gistel.physics import sun
from gistel.physics.arrays import Floats, Ints, Times
from gistel.stations import sky, summer_time
from gistel.stations.record import Station
from gistel.stations.tables import clocks

LEAST_LAG = 20  # haze and the horizon move a clear day's curve by up to ten minutes
NEAR_AN_HOUR = 45  # minutes; a lag this large counts even if only some of the days have it
CLEAR_SHAPE = 0.99  # correlation with the clear-sky curve
MOST_DAYS = 120  # larger records are subsampled to about this many days
MOST_MISS = 8  # minutes of lag that a suggested fix may leave
_TRIED_LAGS = np.arange(-150, 151, 5)  # around the rough lag
_LABELS = ["start", "middle", "end"]
_GENERAL_ADVICE = "Set --clock (Algerian legal time is +01:00) or --label, and check the longitude."


def _rough_lag(site: Site, times: Times, ghi: Floats) -> int:
    """Estimate the record's lag [min], to five minutes, as the circular mean of the hour angles weighted by GHI."""
    directions = np.exp(1j * np.radians(sun.hour_angle(times, site.longitude)))
    minutes = 4 * np.degrees(np.angle(np.sum(ghi * directions)))
    return 5 * round(float(minutes) / 5)


def _has_a_days_curve(times: Times, ghi: Floats) -> bool:
    lit = times[ghi > 0.1 * ghi.max()]
    return len(lit) >= 6 and lit[-1] - lit[0] >= np.timedelta64(6, "h") and bool(ghi.std())


def _correlations(site: Site, times: Times, ghi: Floats, step: int, lags: Ints) -> Floats:
    """Return the correlation of a day's GHI with the clear-sky curve, for each of `lags` [min]."""
    earlier_by = 60 * lags[:, None] + step // 2
    starts: Times = times - earlier_by.astype("timedelta64[s]")
    curves = sky.clear_mean(site, starts.ravel(), step, samples=1 + step // 1200).reshape(starts.shape)
    curves -= curves.mean(axis=1, keepdims=True)
    covariances = curves @ (ghi - ghi.mean()) / len(ghi)
    return np.asarray(covariances / np.maximum(curves.std(axis=1) * ghi.std(), 1e-9))


def lags_of_clear_days(site: Site, times: Times, ghi: Floats, step: int) -> dict[np.datetime64, int]:
    """Return the lag [min] of each day whose GHI has the shape of a clear day, by date.

    `times` are the middles of intervals of `step` seconds.
    """
    rough_lag = _rough_lag(site, times, ghi)
    tried = rough_lag + _TRIED_LAGS
    solar_times = times - np.timedelta64(rough_lag, "m") + np.timedelta64(round(site.longitude * 240), "s")
    dates = solar_times.astype("datetime64[D]")
    rows_by_day = np.split(np.arange(len(times)), np.flatnonzero(dates[1:] != dates[:-1]) + 1)
    lags = {}
    for rows in rows_by_day[:: len(rows_by_day) // MOST_DAYS + 1]:
        if not _has_a_days_curve(times[rows], ghi[rows]):
            continue
        correlations = _correlations(site, times[rows], ghi[rows], step, tried)
        if correlations.max() > CLEAR_SHAPE:
            lags[dates[rows[0]]] = int(tried[correlations.argmax()])
    return lags


def _explained_by(label: str, station: Station) -> float:
    """Return the lag [min] that results if the timestamps really mark `label`, not the label they were read with."""
    half_step = station.step / 120  # minutes
    return (_LABELS.index(label) - _LABELS.index(station.timing.label)) * half_step


def _clock_option(minutes_from_utc: int) -> str:
    hours, minutes = divmod(abs(minutes_from_utc), 60)
    sign = "-" if minutes_from_utc < 0 else "+"
    return f"--clock {sign}{hours:02d}:{minutes:02d}"


class _Rank(NamedTuple):
    """The sort key of a suggested fix; smaller is better."""

    miss: int  # remaining lag, in steps of five minutes
    options: int


def advice(station: Station, lag: float) -> str:
    """Return a sentence that suggests options to remove a `lag` [min]: another --label, another --clock, or both."""
    utc_offset = clocks.fixed_offset(station.timing.clock)  # seconds; None if it changes through the year
    ranks = {}
    for label in _LABELS:
        options = [] if label == station.timing.label else [f"--label {label}"]
        lag_left = lag - _explained_by(label, station)
        if utc_offset is not None and (hours := round(lag_left / 60)):
            options.append(_clock_option(round(utc_offset / 60) + 60 * hours))
            lag_left -= 60 * hours
        if options and abs(lag_left) <= min(MOST_MISS, abs(lag) / 2):
            ranks[" ".join(options)] = _Rank(round(abs(lag_left) / 5), len(options))
    if not ranks:
        return _GENERAL_ADVICE
    best = sorted(text for text, rank in ranks.items() if rank == min(ranks.values()))
    return f"{' or '.join(best)} would fit, if the longitude is right."


def _advice_for_summer_time(station: Station, days: Times, lags: Floats) -> str:
    label_in_force = station.timing.label
    other_labels = [label for label in _LABELS if label != label_in_force]
    for label in (label_in_force, *other_labels):
        lags_left = lags - _explained_by(label, station)
        if fitting := summer_time.clocks_that_fit(station.place, station.timing.clock, days, lags_left):
            label_option = "" if label == label_in_force else f" --label {label}"
            return " or ".join(f"--clock {clock}{label_option}" for clock in fitting) + " would fit."
    return "If the logger follows summer time, give its zone, as in --clock Europe/Paris."


def _changing_clock(station: Station, lag_by_day: dict[np.datetime64, int]) -> str | None:
    days = np.array(list(lag_by_day), "datetime64[D]")
    lags = np.array(list(lag_by_day.values()), float)
    if not summer_time.changes(lags):
        return None
    before = int(np.abs(np.diff(lags)).argmax())
    return (
        f"the clock changes by an hour against the sun between {days[before]} and {days[before + 1]}, "
        f"as with summer time. {_advice_for_summer_time(station, days, lags)}"
    )


def _shifted_clock(station: Station, lags: list[int]) -> str | None:
    """Return a problem message if most clear days lag, or over a fifth lag by about an hour, as in summer time."""
    wrong = [lag for lag in lags if abs(lag) >= LEAST_LAG]
    far = [lag for lag in lags if abs(lag) >= NEAR_AN_HOUR]
    most_are_wrong = len(wrong) > len(lags) / 2
    many_are_far = len(far) >= 3 and len(far) > len(lags) / 5
    if not (most_are_wrong or many_are_far):
        return None
    lag = float(np.median(wrong))
    return (
        f"the clock looks wrong: on {len(wrong)} of {len(lags)} clear days the record runs {abs(lag):.0f} minutes "
        f"{'later' if lag > 0 else 'earlier'} than the sun. {advice(station, lag)}"
    )


def _daylight_at_night(station: Station, times: Times, ghi: Floats) -> str | None:
    half_step = np.timedelta64(station.step // 2, "s")
    at_start = sky.elevation(station.place, times - half_step)
    at_end = sky.elevation(station.place, times + half_step)
    is_night = np.maximum(at_start, at_end) < -3
    is_lit = ghi > 0.025 * np.percentile(ghi, 99)
    lit_at_night = np.count_nonzero(is_night & is_lit)
    if lit_at_night <= max(0.01 * is_lit.sum(), 1):
        return None
    return (
        f"the clock looks wrong: {lit_at_night} values show daylight while the sun is down. {_GENERAL_ADVICE}"
    )


def problem(station: Station, times: Times, ghi: Floats, lag_by_day: dict[np.datetime64, int]) -> str | None:
    """Describe a clock error and its fix, or return None. Without a clear day, only a gross error is detected."""
    if not lag_by_day:
        return _daylight_at_night(station, times, ghi)
    return _changing_clock(station, lag_by_day) or _shifted_clock(station, list(lag_by_day.values()))
