"""Error metrics of computed values c against observed values o. A positive bias means c is too high."""

from typing import Any, NamedTuple, TypedDict, cast

import numpy as np

from gistel.compiler import elementary
from gistel.docstrings import documented
from gistel.errors import UsageError
from gistel.physics.arrays import Array, require_same_index, where
from gistel.physics.periods import SEASONS

DAYLIGHT = 50.0  # W/m²; below it a percentage error says more about the instrument than the model


class Scores(TypedDict):
    """The scores of computed values c against observed values o, as a dict.

    Attributes
    ----------
    n : int
        The number of pairs.
    mean : float
        The mean of o.
    mbe : float
        The mean of c − o, in the unit of the values.
    nmbe : float
        `mbe` in percent of `mean`.
    rmse : float
        The root mean square of c − o.
    nrmse : float
        `rmse` in percent of `mean`.
    mae : float
        The mean absolute value of c − o.
    mape : float
        The mean of the absolute value of (c − o)/o in percent, over the pairs in daylight.
    r : float
        Pearson's correlation.
    r2 : float
        1 − Σ(o − c)²/Σ(o − ō)², which is not the square of r and can be negative.
    mape_class : str
        A word for the size of `mape`, such as "good".
    """

    n: int
    mean: float
    mbe: float
    nmbe: float
    rmse: float
    nrmse: float
    mae: float
    mape: float
    r: float
    r2: float
    mape_class: str


@elementary
def terms(d: Array, o: Array, daylight: Array) -> tuple[Array, ...]:
    """Return one pair's contribution to each field of `Sums`, from its error `d` and observed value `o`."""
    one = np.float32(1)
    lit = where(o > daylight, np.float32(1), np.float32(0))
    return one, o, o * o, d, d * d, o * d, np.abs(d), lit, lit * np.abs(d) / where(o > daylight, o, one)


class Sums(NamedTuple):
    """Sufficient statistics for the error metrics. Sums of parts can be added, to score data too large for memory."""

    n: float = 0
    o: float = 0
    oo: float = 0
    d: float = 0  # d = c − o
    dd: float = 0
    od: float = 0
    absolute: float = 0
    n_daylight: float = 0
    relative: float = 0

    @classmethod
    def of(cls, computed: Array, observed: Array, daylight: float = DAYLIGHT) -> "Sums":
        """Return the sums of computed against observed values, leaving out pairs with a missing value."""
        d = np.asarray(computed) - np.asarray(observed)
        known = np.isfinite(d)
        o, d = np.asarray(observed)[known], d[known]
        return cls(len(d), *(float(term.sum()) for term in terms(d, o, daylight)[1:]))

    def line(self) -> "Line":
        """Return the least-squares line c = slope · o + intercept; NaN without two different observed values."""
        variance = self.oo - self.o**2 / self.n if self.n else 0
        if variance <= 1e-12 * self.oo:
            return Line(np.nan, np.nan)
        slope = 1 + (self.od - self.o * self.d / self.n) / variance
        return Line(slope, (self.o + self.d - slope * self.o) / self.n)

    def scores(self) -> Scores:
        """Return n, the observed mean, MBE, NMBE [%], RMSE, NRMSE [%], MAE, MAPE [%] with its class, R and R²."""
        n = np.float64(self.n)
        with np.errstate(divide="ignore", invalid="ignore"):
            mean, mbe, mse = self.o / n, self.d / n, self.dd / n
            variance = self.oo / n - mean**2
            shared = self.od / n - mean * mbe
            variance = variance if variance > 1e-12 * mean**2 else np.float64("nan")
            mape = 100 * self.relative / np.float64(self.n_daylight)
            scores = {
                "mean": mean,
                "mbe": mbe,
                "nmbe": 100 * mbe / mean,
                "rmse": np.sqrt(mse),
                "nrmse": 100 * np.sqrt(mse) / mean,
                "mae": self.absolute / n,
                "mape": mape,
                "r": (variance + shared) / np.sqrt(variance * (variance + 2 * shared + mse - mbe**2)),
                "r2": 1 - mse / variance,
            }
        numbers = {name: float(value) if np.isfinite(value) else np.nan for name, value in scores.items()}
        return cast(Scores, {"n": int(self.n), **numbers, "mape_class": mape_class(float(mape))})


@documented()
def score(computed: Array, observed: Array, daylight: float = DAYLIGHT) -> Scores:
    """Score two equally long series against each other. Pairs with a missing value are left out.

    Returns
    -------
    Scores
        A dict of the bias, the errors and the correlation.

    Examples
    --------
    >>> gistel.score([110, 210], [100, 200])["mbe"]
    10.0
    """
    if np.shape(computed) != np.shape(observed):
        raise UsageError(
            f"Cannot pair {np.shape(computed)} values with {np.shape(observed)}. Give equal lengths."
        )
    require_same_index(computed, observed)
    return Sums.of(np.asarray(computed, float), np.asarray(observed, float), daylight).scores()


@documented()
def score_by_season(computed: Any, observed: Any, daylight: float = DAYLIGHT) -> dict[str, Scores]:
    """Score two pandas Series on one time index, as a whole and by season.

    Returns
    -------
    dict of Scores
        For "all", and for each of "DJF", "MAM", "JJA" and "SON" that they reach.

    Examples
    --------
    >>> days = gistel.extract("gistel-demo/run", "Adrar", period="daily", end="2021-03-31")
    >>> seasons = gistel.score_by_season(days["ghi_hoyt"], days["ghi"])
    >>> {season: round(scores["mbe"]) for season, scores in seasons.items()}  # a clear sky's excess, W/m²
    {'all': 29, 'DJF': 27, 'MAM': 33}
    """
    months = np.asarray(observed.index.month) - 1
    seasons = {name: np.isin(months, season) for name, season in {"all": list(range(12)), **SEASONS}.items()}
    return {
        name: score(computed[rows], observed[rows], daylight) for name, rows in seasons.items() if rows.any()
    }


class Line(NamedTuple):
    slope: float
    intercept: float


def fitted_line(computed: Array, observed: Array) -> Line:
    """Return the least-squares line computed = slope · observed + intercept; NaN if the observations do not vary."""
    return Sums.of(np.asarray(computed, float), np.asarray(observed, float)).line()


def mape_class(mape: float) -> str:
    """Return the class of a MAPE [%] after Rougab et al. (2023). They leave 20 % unassigned; here it is good."""
    if np.isnan(mape):
        return ""
    return "excellent" if mape <= 10 else "good" if mape <= 20 else "fair" if mape < 30 else "poor"
