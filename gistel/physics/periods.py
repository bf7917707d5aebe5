"""The rule for missing data in daily and longer means. Arrays are (hour or day, cell).

A gap is never darkness. Coverage is the share of a period's clear-sky energy that falls in known hours. With
enough of it, the gaps take the Kt of the known hours; with too little, the period is missing.
"""

import numpy as np

from gistel.physics.arrays import Array

DAY_COVERAGE = 0.5
MONTH_COVERAGE = 2 / 3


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


def month_clear_sky(clear_of_present: Array, h0_of_present: Array, h0_of_month: Array) -> Array:
    """The clear-sky total of a whole month; days without a file follow the irradiation above the atmosphere."""
    return clear_of_present * ratio(h0_of_month, h0_of_present)


def month_mean(total: Array, clear_of_known: Array, clear_of_month: Array, days: int, coverage: Array) -> Array:
    """The mean day of a month, from the `total` of its known days; NaN if the coverage is too low."""
    return np.where(coverage >= MONTH_COVERAGE, total * ratio(clear_of_month, clear_of_known) / days, np.nan)
