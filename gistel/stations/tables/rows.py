"""Detect stray rows between regular timestamps, and values that accumulate through the day."""

import numpy as np

from gistel.physics.arrays import Floats, Mask
from gistel.stations.record import DAY

HOUR = 3600
MOST_STRAY = 0.1  # share of the rows
SHORTEST_STEP = 600  # seconds; among finer rows, a stray one does no harm
JITTER = 0.05  # share of a step, or a minute if that is more, by which a regular row may miss its time
NEAR = 0.9  # share of a step; a row that is further from all regular ones stands for an interval of its own
MOST_IN_AN_HOUR = 5.1e6  # J/m², the extraterrestrial irradiation of one hour


def stray(seconds: Floats) -> Mask:
    """Return a mask of the rows between the regular timestamps, such as a logger writes at a restart or a visit."""
    none = np.zeros(len(seconds), bool)
    times = np.unique(seconds)
    step = np.median(np.diff(times)) if len(times) > 2 else 0
    if not SHORTEST_STEP <= step <= DAY:
        return none
    phases, counts = np.unique(times % step, return_counts=True)
    from_grid = np.abs((seconds - phases[counts.argmax()] + step / 2) % step - step / 2)
    is_regular = from_grid <= max(JITTER * step, 60)
    regular = np.unique(seconds[is_regular])
    following = np.searchsorted(regular, seconds).clip(max=len(regular) - 1)
    distance = np.minimum(np.abs(regular[following] - seconds), np.abs(regular[following - 1] - seconds))
    is_stray = ~is_regular & (distance < NEAR * step)
    return np.asarray(is_stray) if np.mean(~is_regular) <= MOST_STRAY else none


def _hour_before(seconds: Floats, values: Floats) -> Floats:
    """Return each row's value an hour earlier; NaN if there is no such row."""
    times, firsts = np.unique(seconds, return_index=True)
    rows = np.searchsorted(times, seconds - HOUR)
    return np.where(times[rows] == seconds - HOUR, values[firsts][rows], np.nan)


def hourly_from_cumulative(seconds: Floats, joules: Floats) -> Floats | None:
    """Return each hour's irradiation [J/m²] if the values accumulate from 00:00 UTC, as in ERA5-Land; else None.

    Such sums never fall within a day, and stay level in the evening or outgrow what an hour can hold.
    """
    is_first_hour = seconds % DAY == HOUR
    gains = joules - np.where(is_first_hour, 0, _hour_before(seconds, joules))
    highest = np.nanmax(joules, initial=0)
    rounding = 1e-3 * highest
    stays_level = ((np.abs(gains) <= rounding) & (joules > highest / 10)).any()
    is_hourly = np.isfinite(gains).sum() > np.isfinite(joules).sum() / 2
    if not is_hourly or (gains < -rounding).any() or not (stays_level or highest > MOST_IN_AN_HOUR):
        return None
    return np.asarray(np.maximum(gains, 0))
