"""The interannual variability of yearly totals, and the exceedance levels P50 to P99."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from gistel.physics import periods
from gistel.physics.arrays import Array, Floats

FEWEST_YEARS = 2


def deviations(chance: float) -> float:
    """Return the standard normal quantile of `chance` [%], such as 1.2816 for P90."""
    return round(NormalDist().inv_cdf(chance / 100), 4)


class Spread(NamedTuple):
    """The mean, standard deviation and number of yearly totals by place. With too few years, the first two are NaN."""

    mean: Floats
    deviation: Floats
    years: Floats

    @classmethod
    def of(cls, totals: list[Floats]) -> "Spread":
        """Return the statistics of yearly totals, given as one array by place for each year."""
        by_year = np.array(totals) if totals else np.full((1, 1), np.nan)
        years = np.isfinite(by_year).sum(axis=0, dtype=np.float32)
        years_if_enough = np.where(years >= FEWEST_YEARS, years, np.nan)
        mean = np.nansum(by_year, axis=0) / years_if_enough
        variance = np.nansum((by_year - mean) ** 2, axis=0) / (years_if_enough - 1)
        return cls(mean, np.sqrt(variance), years)

    def percent(self, assumed: float) -> Floats:
        """Return the standard deviation in percent of the mean; the `assumed` one where the years are too few."""
        return np.asarray(np.nan_to_num(100 * periods.ratio(self.deviation, self.mean), nan=assumed))


def uncertainty(method: float, between_years: Array, years: int = 1) -> Array:
    """Return the standard deviation [%] of a mean over `years`. Only the interannual part averages out."""
    return np.hypot(method, between_years / np.sqrt(np.float32(years)))


def level(total: Array, percent: Array, chance: float) -> Array:
    """Return the level exceeded with a `chance` [%], such as P90, for a total with an uncertainty of `percent` [%]."""
    return total * (1 - deviations(chance) * percent / 100)
