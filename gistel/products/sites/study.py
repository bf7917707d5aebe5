"""The study of one site: its totals, its optimal tilt, and its exceedance levels from P50 to P99."""

from dataclasses import dataclass
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from gistel.config import Config, DaskClient, PathArg, TimeArg, Uncertainty
from gistel.config.options import SiteOptions
from gistel.docstrings import documented
from gistel.errors import GistelError, noted_warnings, unknown, warn
from gistel.models import air
from gistel.physics import exceedance, periods
from gistel.physics.arrays import Floats, Times
from gistel.printing import Printable
from gistel.products import means, planning
from gistel.products.sites import typical
from gistel.products.sites.choices import Choices, sites_of
from gistel.products.sites.recipe import Recipe
from gistel.report import site_page, text
from gistel.report.words import LANGUAGES
from gistel.store import tables, weather_files

CHANCES = 50, 75, 90, 99  # percent
SPANS = 1, 10  # years
# Each total's column, the variable behind it, and the factor from that to a day's sum.
TOTALS = {
    "ghi_kwh_m2": ("ghi", periods.KWH_A_DAY),
    "dni_kwh_m2": ("dni", periods.KWH_A_DAY),
    "dhi_kwh_m2": ("dhi", periods.KWH_A_DAY),
    "gti_kwh_m2": ("poa_global", periods.KWH_A_DAY),
    "pv_yield_kwh_kwp": ("pv_yield", 1),
}
WITH_LEVELS = {"ghi": "ghi_kwh_m2", "dni": "dni_kwh_m2", "pv_yield": "pv_yield_kwh_kwp"}
_TABLES = "years", "months", "long_term", "exceedance", "uncertainty"
_TYPICAL_YEAR = "typical_year.epw"


@dataclass
class SiteStudy(Printable):
    """The tables of `gistel.site`, the tilt [°] of its plane and the best one, and the path of its page.

    `years` and `months` have each one's totals, and `long_term` those of the mean calendar months and the mean year.
    `exceedance` and `uncertainty` are empty unless every calendar month is known.
    """

    years: pd.DataFrame
    months: pd.DataFrame
    long_term: pd.DataFrame
    exceedance: pd.DataFrame
    uncertainty: pd.DataFrame
    tilt: float
    optimal_tilt: float
    report: Path
    simulated: bool

    def __str__(self) -> str:
        lines = [
            "SIMULATED data: this shows how the tools work, and says nothing of a real site."
        ] * self.simulated
        lines.append(f"Tilt: {self.tilt:.0f}°. The best is {self.optimal_tilt:.0f}°.")
        lines.append(text.table(self.exceedance if len(self.exceedance) else self.long_term))
        return "\n".join([*lines, f"Report: {self.report}"])


def _totals(mean_days: dict[str, Floats], lengths: Floats) -> dict[str, Floats]:
    return {column: mean_days[name][:, 0] * factor * lengths for column, (name, factor) in TOTALS.items()}


def _by_period(starts: Times, mean_days: dict[str, Floats], unit: str) -> pd.DataFrame:
    """Return the totals of each month ("M") or year ("Y")."""
    label = {"month" if unit == "M" else "year": starts.astype(f"datetime64[{unit}]").astype(str)}
    totals = _totals(mean_days, means.days_in(starts, unit))
    return pd.DataFrame(label | totals | {"coverage": mean_days["coverage"][:, 0]})


def _long_term(starts: Times, mean_days: dict[str, Floats]) -> pd.DataFrame:
    """Return each calendar month's total as a mean of all years, their sum for the year, and the years counted."""
    calendar = {name: means.by_calendar_month(starts, values) for name, values in mean_days.items()}
    months = pd.DataFrame(_totals(calendar, periods.MONTH_DAYS))
    known = starts[np.isfinite(mean_days["ghi"][:, 0])].astype("datetime64[M]").astype(int) % 12
    counts = np.bincount(known, minlength=12)
    table = pd.concat([months, months.sum(skipna=False).to_frame().T], ignore_index=True)
    table.insert(0, "month", [*map(str, range(1, 13)), "year"])
    return table.assign(years=[*counts, counts.min()])


def _levels(
    years: pd.DataFrame, mean_year: pd.Series, errors: Uncertainty
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the exceedance levels, and the parts of their uncertainty."""
    levels, parts = [], []
    for name, column in WITH_LEVELS.items():
        if np.isnan(mean_year[column]):
            continue
        spread = exceedance.Spread.of(list(years[[column]].to_numpy()))
        between_years = spread.percent(errors.between_years(name)).item()
        method = getattr(errors, name)
        measured = int(spread.years.item()) if spread.years.item() >= exceedance.FEWEST_YEARS else 0
        part = {"quantity": column, "method_percent": method, "between_years_percent": between_years}
        part |= {"between_years_from": f"{measured} whole years" if measured else "assumed"}
        for span in SPANS:
            percent = part[f"total_percent_{span}_years"] = float(
                exceedance.uncertainty(method, between_years, span)
            )
            by_chance = {
                f"p{chance}": exceedance.level(mean_year[column], percent, chance) for chance in CHANCES
            }
            levels.append({"quantity": column, "years": span} | by_chance)
        parts.append(part)
    return pd.DataFrame(levels), pd.DataFrame(parts)


def _write_typical_year(choices: Choices, albedo: float, path: Path) -> bool:
    try:
        year = typical.year(choices, None)
    except GistelError as error:
        warn(f"There is no typical year. {error}")
        path.unlink(missing_ok=True)  # that of an earlier study
        return False
    weather_files.write_if_asked(year._replace(albedo=albedo), path)
    return True


@documented()
def site(
    run: PathArg,
    site: str | None = None,
    *,
    out: PathArg,
    lat: float | None = None,
    lon: float | None = None,
    start: TimeArg | None = None,
    end: TimeArg | None = None,
    tilt: float | str = "optimal",
    azimuth: float = 180.0,
    tracker: bool | None = None,
    albedo: float = air.ALBEDO,
    sampling: str = "nearest",
    config: Config | PathArg | None = None,
    language: str = "en",
    workers: int | None = None,
    scheduler: str | DaskClient | None = None,
    **options: Unpack[SiteOptions],
) -> SiteStudy:
    """Write the report on one site: its totals, best tilt, P50 to P99 and typical year. It needs no atlas.

    With `adapt`, all its figures are the adapted ones.

    Returns
    -------
    SiteStudy
        The tables, the tilt, and the path of the page.

    Examples
    --------
    >>> study = gistel.site("gistel-demo/run", "Adrar", out="adrar")
    >>> levels = study.exceedance.set_index(["quantity", "years"]).loc["ghi_kwh_m2", 1]
    >>> round(float(levels["p90"] / levels["p50"]), 3)  # 1 − 1.28 √(3² + 2²) %
    0.954
    """
    if language not in LANGUAGES:
        raise unknown("language", language, LANGUAGES)
    folder = Path(out)
    with noted_warnings() as cautions:
        choices = Choices.of(
            run, sites_of(site, lat, lon), options, start=start, end=end, cells=sampling, needs_weather=True,
            config=config, tracker=tracker, workers=workers, scheduler=scheduler,
        )  # fmt: skip
        site_page.refuse_other_page(folder)
        for name in (*(f"{table}.csv" for table in _TABLES), _TYPICAL_YEAR):
            tables.refuse_overwriting(folder / name, *choices.inputs)
        plane = best = choices.plane(tilt, azimuth, "hay", albedo)
        if str(tilt).lower() != "optimal":
            best = choices.plane("optimal", azimuth, "hay", albedo)
        times, days, origin = choices.sample([], Recipe(daily=True, plane=plane, pv=choices.plant_on(plane)))
        names = [name for name, _ in TOTALS.values()]
        days = {name: days[name + choices.suffix] for name in names} | {
            name: days[name] for name in ("ghi_clear", "coverage")
        }
        starts, mean_days = means.monthly(times, days, choices.latitudes)
        years = _by_period(*means.yearly(starts, mean_days), "Y")
        long_term = _long_term(starts, mean_days)
        errors = planning.method_errors(origin, choices.uncertainty)
        if errors.caution:
            warn(f"{errors.caution} Set [uncertainty] if you know better.")
        weather = choices.hourly_weather().origins(choices.days[0])
        has_typical_year = _write_typical_year(choices, albedo, folder / _TYPICAL_YEAR)
    study = SiteStudy(
        years,
        _by_period(starts, mean_days, "M"),
        long_term,
        *_levels(years, long_term.iloc[-1], errors.percent),
        tilt=float(plane.orientation.tilt[0]),
        optimal_tilt=float(best.orientation.tilt[0]),
        report=folder / "index.html",
        simulated=origin.simulated,
    )
    by_name = {name: getattr(study, name) for name in _TABLES}
    for name, table in by_name.items():
        tables.write_report(table, folder / f"{name}.csv", origin.simulated)
    altitude, saved, horizon = choices.corrections
    facts = site_page.Facts(
        site=choices.sites[0],
        altitude=float(choices.altitude[0]),
        is_altitude_stated=altitude is not None,
        first_day=choices.days[0],
        last_day=choices.days[-1],
        origin=origin,
        plant=choices.plant,
        tilt=study.tilt,
        optimal_tilt=study.optimal_tilt,
        azimuth=azimuth,
        albedo=albedo,
        adaptation=saved,
        horizon=horizon,
        weather=weather,
        error_basis=errors.basis,
        files=[f"{name}.csv" for name in _TABLES] + [_TYPICAL_YEAR] * has_typical_year,
        cautions=cautions,
    )
    site_page.write(study.report, by_name, facts, language)
    return study
