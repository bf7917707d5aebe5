"""Run a model of days or months."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from gistel.errors import UsageError
from gistel.ground import given
from gistel.ground.case import LONG_STEPS, Case
from gistel.models import Model
from gistel.stations import means
from gistel.stations.record import MONTH

if TYPE_CHECKING:
    import pandas as pd


def _coefficients(model: Model, stated: str | Sequence[float] | None) -> Sequence[float] | None:
    try:
        numbers = [float(text) for text in stated.split(",")] if isinstance(stated, str) else stated
    except ValueError:
        numbers = []
    if numbers is not None and len(numbers) != model.coefficients:
        raise UsageError(
            f"{model.name} takes {model.coefficients} coefficients. Give them as --coefficients=0.25,0.5."
        )
    return numbers


def _days(case: Case) -> tuple["pd.DataFrame", bool]:
    """Return the rows to run a monthly model on, and whether they are months."""
    import pandas as pd

    if case.step not in (None, *LONG_STEPS):
        raise UsageError(f"{case.model.name} is a model of days or months. Use --step 1d or --step month.")
    if not case.station:
        return pd.DataFrame(index=case.rows(case.step or "month")), case.step != "1d"
    table = case.within(means.daily(case.station))
    if case.step == "month" and case.station.step != MONTH:
        return means.monthly(table), True
    return table, case.station.step == MONTH


def run_monthly(case: Case, coefficients: str | Sequence[float] | None) -> "pd.DataFrame":
    table, monthly = _days(case)
    values = given.day_inputs(case.site, table.assign(**case.constants), monthly)
    ratio = case.model(**values, coefficients=_coefficients(case.model, coefficients))
    gives = case.model.gives or "H/H0"
    columns = {"h0_kwh_m2_day": values["h0"] / 1000, gives: ratio}
    if gives.endswith("/H0"):
        columns[f"{gives.removesuffix('/H0').lower()}_kwh_m2_day"] = ratio * values["h0"] / 1000
    return table[[]].assign(**columns)
