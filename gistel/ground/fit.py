"""Fit a monthly model's coefficients to a station's file."""

from dataclasses import dataclass
from typing import Unpack

from gistel.config import PathArg
from gistel.config.options import TableOptions
from gistel.docstrings import documented
from gistel.geography import sites
from gistel.ground import given
from gistel.models import MONTHLY, fit
from gistel.printing import Printable
from gistel.report import text
from gistel.stations import metrics
from gistel.stations.record import Station
from gistel.stations.trust import trusted


@dataclass
class FitReport(Printable):
    """Coefficients a1, a2, ... and the scores of daily irradiation [Wh/m²], in the fit and cross-validated."""

    model: str
    coefficients: tuple[float, ...]
    period: str
    in_sample: metrics.Scores
    cross_validated: metrics.Scores
    station: Station

    def __str__(self) -> str:
        import pandas as pd

        scores = pd.DataFrame(
            [
                {"scored": "in the fit", **self.in_sample},
                {"scored": "cross-validated", **self.cross_validated},
            ]
        )
        formula = (MONTHLY[self.model].function.__doc__ or "").splitlines()[0]
        found = ", ".join(f"a{i} = {value:.6g}" for i, value in enumerate(self.coefficients, 1))
        few = [] if self.cross_validated["n"] else ["Too few rows to cross-validate: the fit is not tested."]
        return "\n".join(
            [
                str(self.station),
                f"{self.model}: H/H0 = {formula}",
                found,
                f"Errors of {self.period} values, in Wh/m² a day:",
                text.table(scores),
                *few,
            ]
        )


@documented()
def fit_model(
    name: str,
    file: PathArg,
    site: str | None = None,
    lat: float | None = None,
    lon: float | None = None,
    altitude: float | None = None,
    force: bool = False,
    **reading: Unpack[TableOptions],
) -> FitReport:
    """Fit a monthly model to a station's irradiation and the model's inputs.

    Returns
    -------
    FitReport
        The coefficients, and the scores in the fit and cross-validated.

    Examples
    --------
    >>> import pandas as pd
    >>> made_up = {"sunshine [h/day]": [6, 8, 7, 9, 10, 11], "ghi [kWh/m2/day]": [3.1, 4.4, 5.1, 6.6, 7.4, 7.9]}
    >>> pd.DataFrame(made_up, pd.date_range("2021-01", periods=6, freq="MS", name="date")).to_csv("months.csv")
    >>> fitted = gistel.fit_model("angstrom_prescott", "months.csv", "Ghardaia")
    >>> [round(value, 2) for value in fitted.coefficients]  # H/H0 = a1 + a2 σ
    [0.27, 0.53]
    """
    MONTHLY.find(name)
    station = trusted(file, sites.choose(site, lat, lon, altitude), reading, force)
    values, period = given.days_or_months(station)
    measured = 24 * values["ghi"]
    h0 = values["h0"]
    found = fit(name, measured / h0, **values)
    scores = (metrics.score(ratio * h0, measured, 0) for ratio in (found.fitted, found.cross_validated))
    return FitReport(found.model, found.coefficients, period, next(scores), next(scores), station)
