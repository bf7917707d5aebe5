"""Detect errors that affect a station's whole record: a wrong unit, or (in `clock_check.py`) a wrong clock."""

from typing import NamedTuple

import numpy as np

from gistel.physics.arrays import Floats, Times
from gistel.stations import clock_check, sky
from gistel.stations.record import DAY, Station

# Limits of the level, which is the ratio of the brightest values to the clear sky.
TOO_BRIGHT = 1.4
TOO_DARK = 0.75  # unless the sky may have been overcast throughout
FAR_TOO_DARK = 0.12  # for any sky
DAILY_ALLOWANCE = 0.7  # a factor on TOO_DARK, since whole days are seldom as clear as hours
LONGEST_OVERCAST = 7  # days
# W/m², for the brightest values at an unknown site.
LOWEST_PEAK = 10
USUAL_PEAK = 900
HIGHEST_PEAK = 1500


class Suspicions(NamedTuple):
    problems: list[str]
    lag: float = 0  # the minutes by which a wrong clock is later than the sun


def _thinned(station: Station) -> tuple[Times, Floats]:
    """Return the interval middles and values of the valid GHI, subsampled to about one every ten minutes."""
    ghi = station.data["ghi"].to_numpy()
    rows_in_ten_minutes = max(600 // station.step, 1)
    rows = np.flatnonzero(np.isfinite(ghi))[::rows_in_ten_minutes]
    return station.middles[rows], np.maximum(ghi[rows], 0)


def _units_that_fit(level: float, seconds: int) -> str:
    """Suggest --units for values that are `level` times what they should be in W/m², over intervals of `seconds`."""
    one_watt_in = {
        "J/m2": seconds,
        "kJ/m2": seconds / 1e3,
        "J/cm2": seconds / 1e4,
        "MJ/m2": seconds / 1e6,
        "Wh/m2": seconds / 3600,
        "kWh/m2": seconds / 3.6e6,
        "kW/m2": 1e-3,
    }
    options = [f"--units {unit}" for unit, size in one_watt_in.items() if 0.65 < level / size < 1.3]
    return f"{' or '.join(options)} would fit" if options else "Check --units and the instrument"


def _level(station: Station, times: Times, ghi: Floats, lag: float) -> float | None:
    """Return the 90th percentile of GHI over clear-sky GHI under a high sun; None if the record has no such sun."""
    seconds = min(station.step, DAY)
    starts = times - np.timedelta64(round(60 * lag) + seconds // 2, "s")
    clear = sky.clear_mean(station.place, starts, seconds, samples=48 if seconds == DAY else 1)
    if clear.max() < 50:
        return None
    is_high = clear > 0.5 * clear.max()
    return float(np.percentile(ghi[is_high] / clear[is_high], 90))


def _unit_problem(station: Station, times: Times, ghi: Floats, lag: float, has_clear_day: bool) -> str | None:
    level = _level(station, times, ghi, lag)
    if level is None:
        return None
    days = len(np.unique(times.astype("datetime64[D]")))
    may_be_overcast = not has_clear_day and days < LONGEST_OVERCAST
    is_dark = level < TOO_DARK * (DAILY_ALLOWANCE if station.step >= DAY else 1)
    if level > TOO_BRIGHT or level < FAR_TOO_DARK or (is_dark and not may_be_overcast):
        advice = _units_that_fit(level, min(station.step, DAY))
        return f"the unit looks wrong: the brightest values are {level:.3g} times a clear sky. {advice}."
    if is_dark:
        station.notes.append(
            f"Level: the brightest values are only {level:.2f} of a clear sky; overcast, a wrong unit, or a fault"
        )
    return None


def _problems_without_a_site(station: Station, ghi: Floats) -> list[str]:
    station.notes.append("Checks against the sun: NOT DONE; give --site, or --lat and --lon")
    peak = float(np.percentile(ghi, 99))
    has_a_whole_day = len(ghi) * station.step >= DAY
    if peak > HIGHEST_PEAK or (peak < LOWEST_PEAK and has_a_whole_day):
        advice = _units_that_fit(peak / USUAL_PEAK, min(station.step, DAY))
        return [f"the unit looks wrong: values reach {peak:g} W/m². {advice}."]
    return []


def find(station: Station) -> Suspicions:
    """Check the clock, and then the unit with the clock's lag removed. Passed checks are noted in `station.notes`."""
    times, ghi = _thinned(station)
    if not len(ghi):
        return Suspicions([])
    if not station.site:
        return Suspicions(_problems_without_a_site(station, ghi))

    lag_by_day: dict[np.datetime64, int] = {}
    lag = 0.0
    clock_problem = None
    if station.step < DAY:
        lag_by_day = clock_check.lags_of_clear_days(station.site, times, ghi, station.step)
        clock_problem = clock_check.problem(station, times, ghi, lag_by_day)
        if lag_by_day:
            lag = float(np.median(list(lag_by_day.values())))
            if not clock_problem:
                station.notes.append(
                    f"Clock check: within {abs(lag):.0f} min of the sun on {len(lag_by_day)} clear days"
                )
        elif clock_problem:
            return Suspicions([clock_problem])  # without the size of the lag, the level cannot be judged
        else:
            station.notes.append("Clock check: only rough, for lack of a clear day")

    unit_problem = _unit_problem(station, times, ghi, lag, has_clear_day=bool(lag_by_day))
    problems = [problem for problem in (clock_problem, unit_problem) if problem]
    return Suspicions(problems, lag if clock_problem else 0)
