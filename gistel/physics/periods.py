"""The rule for missing data in daily and longer means. Arrays are (hour or day, cell).

A gap is never darkness. Coverage is the share of a period's clear-sky energy that falls in known hours. With
enough of it, the gaps take the Kt of the known hours; with too little, the period is missing.
"""

from collections.abc import Mapping

import numpy as np

from gistel.physics import sun
from gistel.physics.arrays import Array, Floats, Ints
from gistel.physics.variables import STATES

DAY_COVERAGE = 0.5
MONTH_COVERAGE = 2 / 3
KWH_A_DAY = 0.024  # kWh/m² a day from a mean of 1 W/m²
SEASONS = {"DJF": [11, 0, 1], "MAM": [2, 3, 4], "JJA": [5, 6, 7], "SON": [8, 9, 10]}  # January is 0
MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31], np.float32)


def ratio(numerator: Array, denominator: Array) -> Array:
    """Return numerator / denominator, or NaN where the denominator is not positive."""
    return numerator / np.where(denominator > 0, denominator, np.nan)


def anomaly(values: Floats, long_term: Floats) -> Floats:
    """Return the departure from the long-term mean, in percent of that mean."""
    return np.asarray(100 * (ratio(values, long_term) - 1))


def known_mean(values: Floats) -> Floats:
    """Return the mean of the finite values along the first axis; NaN where there are none."""
    known = np.isfinite(values)
    total = np.where(known, values, 0).sum(axis=0)
    return np.asarray(ratio(total, known.sum(axis=0, dtype=np.float32)))


def day_clearness(ghi: Floats, clear: Floats) -> tuple[Floats, Floats]:
    """Return a day's Kt over its known hours, and their coverage, by cell. Kt is NaN if the coverage is too low."""
    known = np.isfinite(ghi)
    clear_of_known = (clear * known).sum(axis=0)
    coverage = np.nan_to_num(ratio(clear_of_known, clear.sum(axis=0)), nan=1)
    kt = np.nan_to_num(ratio(ghi.sum(axis=0, where=known), clear_of_known), nan=1)
    return np.where(coverage >= DAY_COVERAGE, kt, np.nan), coverage


def over_months(monthly: Floats, months: Ints | list[int], lengths: Floats = MONTH_DAYS) -> Floats:
    """Return the length-weighted mean of some months (0 is January) of a (12, cell) array; NaN if any is missing."""
    total = (monthly[months] * lengths[months, None]).sum(axis=0)
    return np.asarray(total / lengths[months].sum())


class MonthSums:
    """Accumulates the days of one month, one at a time, and gives each variable's mean daily value."""

    def __init__(self) -> None:
        self._days: list[np.datetime64] = []
        self._totals: dict[str, Floats] = {}  # each variable's sum, and the clear sky of the days in that sum
        self._covered: Floats | float = 0

    def add(self, day: np.datetime64, values: Mapping[str, Floats]) -> None:
        """Add one day. `values` has ghi, ghi_clear and coverage by cell, and any other daily sum or mean.

        A ratio such as Kt needs no adding, since it follows from the means of its two parts.
        """
        clear = values["ghi_clear"]
        self._days.append(day)
        self._covered = self._covered + clear * values["coverage"] * np.isfinite(values["ghi"])
        for name, by_cell in values.items():
            if name == "coverage":
                continue
            if name not in self._totals:
                self._totals[name] = np.zeros((2, *by_cell.shape), by_cell.dtype)
            total, weight = self._totals[name]
            has_gaps = np.isnan(by_cell.sum())
            known = np.isfinite(by_cell) if has_gaps else True  # adding without a mask is quicker
            np.add(total, by_cell, out=total, where=known)
            np.add(weight, 1 if name in STATES else clear, out=weight, where=known)

    def means(self, latitude: Floats) -> dict[str, Floats]:
        """Return each variable's mean daily value by cell; NaN where the month's coverage is too low.

        The clear sky of absent days is scaled from the extraterrestrial irradiation H0.
        """
        days = np.array(self._days, "datetime64[D]")
        month = days[0].astype("datetime64[M]")
        all_days = np.arange(month, month + np.timedelta64(1, "M"), dtype="datetime64[D]")
        h0 = sun.daily_extraterrestrial(latitude, sun.day_number(all_days).astype(np.float32)[:, None])
        clear = self._totals["ghi_clear"][0] * ratio(h0.sum(axis=0), h0[np.isin(all_days, days)].sum(axis=0))
        coverage = ratio(self._covered, clear)
        means = {}
        for name, (total, weight) in self._totals.items():
            weight_of_a_day = 1 if name in STATES else clear / len(all_days)
            means[name] = np.where(coverage >= MONTH_COVERAGE, total * ratio(weight_of_a_day, weight), np.nan)
        return means | {"coverage": coverage}
