"""The rule for missing data in daily and longer means. Arrays are (hour or day, cell).

A gap is never darkness. Coverage is the share of a period's clear-sky energy that falls in known hours. With
enough of it, the gaps take the Kt of the known hours; with too little, the period is missing.
"""

import numpy as np

from gistel.physics import sun
from gistel.physics.arrays import Array

DAY_COVERAGE = 0.5
MONTH_COVERAGE = 2 / 3
MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31], np.float32)


def ratio(numerator: Array, denominator: Array) -> Array:
    """NaN where the denominator is not positive."""
    return numerator / np.where(denominator > 0, denominator, np.nan)


def day_clearness(ghi: Array, clear: Array) -> tuple[Array, Array]:
    """The Kt of a day's known hours, NaN if they are too few, and their coverage."""
    known = np.isfinite(ghi)
    seen = (clear * known).sum(axis=0)
    coverage = np.nan_to_num(ratio(seen, clear.sum(axis=0)), nan=1)
    kt = np.nan_to_num(ratio(ghi.sum(axis=0, where=known), seen), nan=1)
    return np.where(coverage >= DAY_COVERAGE, kt, np.nan), coverage


def month_clear_sky(clear_of_days: Array, days: Array, latitude: Array) -> tuple[Array, int]:
    """The clear-sky total of the whole month that `days` lie in, and its length. Absent days follow H0."""
    month = days[0].astype("datetime64[M]")
    every = np.arange(month, month + 1, dtype="datetime64[D]")
    h0 = sun.daily_extraterrestrial(latitude, sun.day_number(every).astype(np.float32)[:, None])
    return clear_of_days * ratio(h0.sum(axis=0), h0[np.isin(every, days)].sum(axis=0)), len(every)


def over_months(monthly: Array, months: Array, lengths: Array = MONTH_DAYS) -> Array:
    """The mean day of some calendar months (0 is January), from (12, cell). NaN if any of them is missing."""
    return (monthly[months] * lengths[months, None]).sum(axis=0) / lengths[months].sum()


def month_mean(
    total: Array, clear_of_known: Array, clear_of_month: Array, days: int, coverage: Array
) -> Array:
    """The mean day of a month, from the `total` of its known days; NaN if the coverage is too low."""
    return np.where(coverage >= MONTH_COVERAGE, total * ratio(clear_of_month, clear_of_known) / days, np.nan)
