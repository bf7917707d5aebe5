"""The report on one site, as one HTML file."""

import base64
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gistel.config import Plant
from gistel.errors import UsageError
from gistel.geography.sites import Site, place_name
from gistel.physics.horizon import Horizon
from gistel.report import figures, pages
from gistel.report.site_words import words
from gistel.report.words import MONTHS, SHORT_MONTHS, decimal, long_date, method_title, with_decimal_sign
from gistel.stations.adaptation import Saved
from gistel.store.origin import Origin

if TYPE_CHECKING:
    import pandas as pd

ENOUGH_YEARS = 10
YIELD = "pv_yield_kwh_kwp"
_MARK = b'<meta name="generator" content="gistel site">'


class Facts(NamedTuple):
    """The facts and assumptions that a site's report states beside its tables."""

    site: Site
    altitude: float
    is_altitude_stated: bool
    first_day: np.datetime64
    last_day: np.datetime64
    origin: Origin
    plant: Plant
    tilt: float
    optimal_tilt: float
    azimuth: float
    albedo: float
    adaptation: Saved | None
    horizon: Horizon | None
    weather: Mapping[str, str]  # where each quantity comes from
    error_basis: str  # the key of the words on where the method's error comes from
    files: list[str]
    cautions: list[str]


def refuse_other_page(folder: Path) -> None:
    """Refuse a folder whose index.html is something else, such as an atlas."""
    page = folder / "index.html"
    if folder.is_file() or (page.exists() and _MARK not in page.read_bytes()):
        raise UsageError(
            f"{folder} is a file, or holds another page than a site's. Give --out a folder of its own."
        )


def _cell(column: str, value: Any, language: str) -> str:
    say = words(language)
    if column == "month":
        return say["year"] if value == "year" else MONTHS[language][int(value) - 1]
    if isinstance(value, str):
        return (
            say["whole_years"].format(value.split()[0]) if value.endswith("years") else say.get(value, value)
        )
    if np.isnan(value):
        return "–"
    digits = (
        f"{100 * value:.0f}"
        if column == "coverage"
        else f"{value:.1f}"
        if "percent" in column
        else f"{value:.0f}"
    )
    return with_decimal_sign(digits, language)


def _rows(table: "pd.DataFrame", language: str) -> list[list[str]]:
    """Return a table's headings, and then its rows."""
    say = words(language)
    headings = [say.get(f"{name}_column") or say.get(name) or name.upper() for name in table]
    return [
        headings,
        *([_cell(name, value, language) for name, value in row.items()] for row in table.to_dict("records")),
    ]


def _yield_by_month(months: "pd.DataFrame") -> "pd.DataFrame":
    """Return a row for each year and a column for each calendar month."""
    dates = months["month"].str.split("-", expand=True)
    table = months.assign(year=dates[0], number=dates[1].astype(int))
    return table.pivot(index="year", columns="number", values=YIELD).reindex(columns=range(1, 13))


def _figure(tables: Mapping[str, "pd.DataFrame"], language: str) -> str:
    page = figures.figure(6.5, 2.4)
    axes = page.subplots()
    axes.bar(range(1, 13), tables["long_term"][YIELD][:12], color=figures.COLOURS[5])
    axes.plot(
        range(1, 13), _yield_by_month(tables["months"]).to_numpy().T, ".", color=figures.INK, markersize=3
    )
    figures.tidy(axes, y=words(language)[YIELD])
    axes.set_xticks(range(1, 13), SHORT_MONTHS[language], fontsize=9)
    axes.set_xlim(0.4, 12.6)
    return base64.b64encode(figures.render(page, dpi=200)).decode()


def _assumptions(facts: Facts, language: str) -> Iterator[str]:
    say = words(language)

    def sentence(key: str, *values: float | str) -> str:
        return say[key].format(
            *(value if isinstance(value, str) else decimal(value, language) for value in values)
        )

    origin = facts.origin
    yield sentence(
        "maps", method_title(origin.method, language) + origin.remark, origin.clear_sky_model, origin.aerosol
    )
    yield sentence("own_altitude" if facts.is_altitude_stated else "cell_altitude", round(facts.altitude))
    if saved := facts.adaptation:
        gain, offset = saved.correction
        signed = f"{'−' if offset < 0 else '+'} {decimal(round(abs(offset), 3), language)}"
        yield sentence("adapted", saved.site.name, round(gain, 3), signed)
        if saved.dni_gain is not None:
            yield sentence("adapted_dni", round(saved.dni_gain, 3))
    else:
        yield say["not_adapted"]
    if (horizon := facts.horizon) is None:
        yield say["no_horizon"]
    else:
        yield sentence(
            "horizon", round(float(horizon.elevation.max()), 1), round(100 - 100 * horizon.sky_view, 1)
        )
    yield sentence("fixed", round(facts.tilt), facts.azimuth, facts.albedo)
    if facts.plant.tracker:
        yield say["tracking"]
    yield sentence("plant", facts.plant.soiling, facts.plant.losses)
    yield sentence("weather", *(say[f"from_{facts.weather[name]}"] for name in ("temp_air", "wind_speed")))


def write(path: Path, tables: Mapping[str, "pd.DataFrame"], facts: Facts, language: str) -> Path:
    say = words(language)
    whole_years = int(tables["years"][YIELD].notna().sum())
    answer = say["best_tilt"].format(round(facts.optimal_tilt))
    warning = say["few_years"].format(years=whole_years) if whole_years < ENOUGH_YEARS else ""
    if len(tables["exceedance"]):
        levels = tables["exceedance"].query("years == 1").set_index("quantity").round().astype(int)
        p50, p90 = levels.loc[YIELD, ["p50", "p90"]]
        answer = f"{say['answer'].format(p50=p50, p90=p90, ghi=levels.loc['ghi_kwh_m2', 'p50'])} {answer}"
    else:
        warning = say["no_year"]
    by_month = _yield_by_month(tables["months"])
    month_rows = [
        [year, *(_cell(YIELD, value, language) for value in row)] for year, row in by_month.iterrows()
    ]
    return pages.write(
        path,
        "site.html",
        language=language,
        say=say,
        facts=facts,
        place=place_name(facts.site.latitude, facts.site.longitude),
        period=say["data"].format(long_date(facts.first_day, language), long_date(facts.last_day, language)),
        warning=warning,
        answer=answer,
        tables={name: _rows(table, language) for name, table in tables.items() if name != "months"},
        by_month=[[say["year_column"], *SHORT_MONTHS[language]], *month_rows],
        figure=_figure(tables, language),
        assumptions=list(_assumptions(facts, language)),
    )
