"""Find a wrong clock or unit, by comparing a station's record with the clear-sky curve."""

import numpy as np

from gistel.geography.sites import Site
from gistel.physics import sun
from gistel.physics.arrays import Array
from gistel.stations import sky, summer_time
from gistel.stations.record import DAY, Station
from gistel.stations.tables import clocks

LEAST_OFFSET = 20  # minutes; haze and the horizon move a clear day's curve by up to ten
CLEAR_SHAPE = 0.99  # correlation with the clear-sky curve
MOST_DAYS = 120
TOO_BRIGHT, TOO_DARK, FAR_TOO_DARK = 1.4, 0.75, 0.12  # the brightest hours over clear sky
_LABELS = ["start", "middle", "end"]
_ANY_CURE = "Set --clock (Algerian legal time is +01:00) or --label, and check the longitude."


def _coarse(station: Station) -> tuple[Array, Array]:
    """Middles and values, thinned to about ten minutes."""
    ghi = station.data["ghi"].to_numpy()
    middles = station.middles
    known = np.isfinite(ghi)
    every = max(600 // station.step, 1)
    rows = np.flatnonzero(known)[::every]
    return middles[rows], np.maximum(ghi[rows], 0)


def _day_lags(site: Site, times: Array, ghi: Array, step: int) -> dict[np.datetime64, int]:
    """For days shaped like clear ones, the minutes by which the record is later than the sun."""
    rough = (
        np.degrees(np.angle(np.sum(ghi * np.exp(1j * np.radians(sun.hour_angle(times, site.longitude)))))) * 4
    )
    lags = (round(rough / 5) * 5 + np.arange(-150, 151, 5)).astype("timedelta64[m]")
    days = (times - lags[30] + np.timedelta64(round(site.longitude * 240), "s")).astype("datetime64[D]")
    groups = np.split(np.arange(len(times)), np.flatnonzero(days[1:] != days[:-1]) + 1)
    by_day = {}
    for rows in groups[:: len(groups) // MOST_DAYS + 1]:
        values = ghi[rows]
        lit = times[rows][values > 0.1 * values.max()]
        if len(lit) < 6 or lit[-1] - lit[0] < np.timedelta64(6, "h") or not values.std():
            continue
        starts = (times[rows] - lags[:, None]).ravel() - np.timedelta64(step // 2, "s")
        curves = sky.clear_mean(site, starts, step, 1 + step // 1200).reshape(len(lags), -1)
        curves -= curves.mean(axis=1, keepdims=True)
        match = (
            curves
            @ (values - values.mean())
            / np.maximum(len(values) * curves.std(axis=1) * values.std(), 1e-9)
        )
        if match.max() > CLEAR_SHAPE:
            by_day[days[rows[0]]] = int(lags[match.argmax()].astype(int))
    return by_day


def cure(station: Station, lag: float) -> str:
    """The options that mend a record which runs `lag` minutes later than the sun."""
    clock, label = station.timing
    half_step = station.step / 120  # minutes
    offset = clocks.fixed_offset(clock)
    fits = []
    for place, name in enumerate(_LABELS):
        rest = lag - (place - _LABELS.index(label)) * half_step
        hours = round(rest / 60) if offset is not None else 0
        options = [] if name == label else [f"--label {name}"]
        if hours and offset is not None:
            minutes = round(offset / 60) + 60 * hours
            options.append(
                f"--clock {'-' if minutes < 0 else '+'}{abs(minutes) // 60:02d}:{abs(minutes) % 60:02d}"
            )
        if options and (miss := abs(rest - 60 * hours)) <= min(8, abs(lag) / 2):
            fits.append((round(miss / 5), len(options), " ".join(options)))
    best = [text for *rank, text in sorted(fits) if rank == list(min(fits)[:2])]
    return f"{' or '.join(best)} would fit, if the longitude is right." if best else _ANY_CURE


def _summer_time(station: Station, by_day: dict[np.datetime64, int]) -> str | None:
    days = np.array(list(by_day), "datetime64[D]")
    lags = np.array(list(by_day.values()), float)
    if not summer_time.changes(lags):
        return None
    clock, label = station.timing
    half_step = station.step / 120  # minutes
    cure = "If the logger follows summer time, give its zone, as in --clock Europe/Paris."
    for other in sorted(_LABELS, key=lambda name: name != label):
        rest = lags - (_LABELS.index(other) - _LABELS.index(label)) * half_step
        if fitting := summer_time.clocks_that_fit(station.place, clock, days, rest):
            relabel = "" if other == label else f" --label {other}"
            cure = " or ".join(f"--clock {name}{relabel}" for name in fitting) + " would fit."
            break
    change = int(np.abs(np.diff(lags)).argmax())
    return (
        f"the clock changes by an hour against the sun between {days[change]} and {days[change + 1]}, "
        f"as with summer time. {cure}"
    )


def _clock(station: Station, times: Array, ghi: Array, lags: list[int]) -> str | None:
    site = station.place
    step = station.step
    off = [lag for lag in lags if abs(lag) >= LEAST_OFFSET]
    # Half of the clear days, or a good share off by an hour or so, as when a logger follows summer time.
    far = [lag for lag in off if abs(lag) >= 45]
    if 2 * len(off) > len(lags) or (len(far) >= 3 and 5 * len(far) > len(lags)):
        lag = float(np.median(off))
        return (
            f"the clock looks wrong: on {len(off)} of {len(lags)} clear days the record runs {abs(lag):.0f} minutes "
            f"{'later' if lag > 0 else 'earlier'} than the sun. {cure(station, lag)}"
        )
    half = np.timedelta64(step // 2, "s")
    dark = np.maximum(sky.elevation(site, times - half), sky.elevation(site, times + half)) < -3
    lit = ghi > 0.025 * np.percentile(ghi, 99)
    if not lags and (dark & lit).sum() > max(0.01 * lit.sum(), 1):
        return f"the clock looks wrong: {(dark & lit).sum()} values show daylight while the sun is down. {_ANY_CURE}"
    return None


def _units_that_fit(ratio: float, step: int) -> str:
    sizes = {
        "J/m2": step,
        "kJ/m2": step / 1e3,
        "J/cm2": step / 1e4,
        "MJ/m2": step / 1e6,
        "Wh/m2": step / 3600,
        "kWh/m2": step / 3.6e6,
        "kW/m2": 1e-3,
    }
    names = [f"--units {name}" for name, size in sizes.items() if 0.65 < ratio / size < 1.3]
    return f"{' or '.join(names)} would fit" if names else "Check --units and the instrument"


def _level(station: Station, site: Site, times: Array, ghi: Array, lags: list[int]) -> str | None:
    step = min(station.step, DAY)
    shift = np.timedelta64(round(60 * float(np.median(lags or [0]))) + step // 2, "s")
    clear = sky.clear_mean(site, times - shift, step, 48 if step == DAY else 1)
    high = clear > 0.5 * clear.max()
    if not high.any() or clear.max() < 50:
        return None
    ratio = float(np.percentile(ghi[high] / clear[high], 90))
    sure = bool(lags) or len(np.unique(times.astype("datetime64[D]"))) >= 7
    dark = TOO_DARK * (0.7 if station.step >= DAY else 1)
    if ratio > TOO_BRIGHT or ratio < FAR_TOO_DARK or (ratio < dark and sure):
        return (
            f"the unit looks wrong: the brightest values are {ratio:.3g} times a clear sky. "
            f"{_units_that_fit(ratio, step)}."
        )
    if ratio < dark:
        station.notes.append(
            f"Level: the brightest values are only {ratio:.2f} of a clear sky; overcast, a wrong unit, or a fault"
        )
    return None


def find(station: Station) -> tuple[list[str], float]:
    """What looks wrong with the record as a whole, and the minutes by which a wrong clock is late."""
    times, ghi = _coarse(station)
    if not len(ghi):
        return [], 0
    if not (site := station.site):
        station.notes.append("Checks against the sun: NOT DONE; give --site, or --lat and --lon")
        peak = float(np.percentile(ghi, 99))
        if peak > 1500 or (peak < 10 and len(ghi) * station.step >= DAY):
            fitting = _units_that_fit(peak / 900, min(station.step, DAY))
            return [f"the unit looks wrong: values reach {peak:g} W/m². {fitting}."], 0
        return [], 0
    lags = []
    clock = None
    if station.step < DAY:
        by_day = _day_lags(site, times, ghi, station.step)
        lags = list(by_day.values())
        clock = _summer_time(station, by_day) or _clock(station, times, ghi, lags)
        if clock and not lags:
            return [clock], 0  # without the size of the offset, the level cannot be judged
        if not lags:
            station.notes.append("Clock check: only rough, for lack of a clear day")
        elif not clock:
            offset = abs(np.median(lags))
            station.notes.append(f"Clock check: within {offset:.0f} min of the sun on {len(lags)} clear days")
    problems = [problem for problem in (clock, _level(station, site, times, ghi, lags)) if problem]
    return problems, float(np.median(lags)) if clock else 0
