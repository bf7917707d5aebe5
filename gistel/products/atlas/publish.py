"""From the finished months to the atlas's files, tables, maps and page."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gistel import config as configuration
from gistel.config import Uncertainty
from gistel.geography import boundaries
from gistel.geography.zones import Zones
from gistel.models.tilts import PanelSetting
from gistel.physics import periods
from gistel.physics.arrays import Floats
from gistel.products.atlas import years
from gistel.products.atlas.month import AtlasMonth
from gistel.report import atlas_page, print_map
from gistel.report.layers import Edition, is_listed
from gistel.report.words import MONTHS, SHORT_MONTHS, decimal, method_title, words
from gistel.stages.build import Outcome
from gistel.store import areas
from gistel.store import atlas as files
from gistel.store.atlas_folder import AtlasOptions
from gistel.store.folder import RunFolder
from gistel.store.origin import Origin

Layers = dict[str, dict[str, Floats]]  # each variable's maps by period: "all", or the month's number

# The atlas's tasks. The maps for print take longest, so two tasks share them.
PAGE = "page"
GRIDS = "grids"
YEARS = "years"
PRINT = "print 1", "print 2"
PARTS = PAGE, *PRINT, GRIDS, YEARS


@dataclass
class AtlasSummary:
    """What the closing summary says of the atlas."""

    insufficient: list[str]  # the months
    whole_year: bool


class PublishOrder(NamedTuple):
    """What is asked for."""

    folder: RunFolder
    panel: PanelSetting
    months: list[AtlasMonth]
    options: AtlasOptions
    about: Mapping[str, str | float]  # the files' attributes
    errors: Uncertainty

    @property
    def language(self) -> str:
        return self.options.language

    @property
    def provisional(self) -> str | None:
        """The first day whose maps can still change."""
        return str(self.about.get("provisional_from", "")) or None

    @property
    def present(self) -> list[int]:
        """The calendar months with any data, from 0."""
        return sorted({month.of_year for month in self.months})

    def wilayas(self) -> Zones:
        return Zones(self.folder.region(), boundaries.wilayas())

    def zones(self) -> Zones:
        """The user's regions if there are any, else the wilayas."""
        if self.options.areas:
            return Zones(self.folder.region(), self.options.areas)
        return self.wilayas()


def _period_title(order: PublishOrder, known: list[int]) -> str:
    """Such as "Whole year 2020–2021". `known` are the calendar months with enough data."""
    say = words(order.language)
    if not known:
        return say["insufficient"]
    first_year, last_year = order.months[0].year, order.months[-1].year
    span = str(first_year) if first_year == last_year else f"{first_year}–{last_year}"
    if len(known) == 12:
        return f"{say['year']} {span}"
    names = MONTHS[order.language] if len(known) < 4 else SHORT_MONTHS[order.language]
    listed = ", ".join(names[month] for month in known)
    return f"{listed} {span} ({say['partial']})"


def _edition(order: PublishOrder, long_term: years.LongTerm) -> Edition:
    """The words that the page and the maps share."""
    known = long_term.months
    plant = order.panel.plant
    say = words(order.language)
    config = order.folder.identity().config
    is_algeria = (config.mask, config.box) == ("algeria", configuration.ALGERIA_BOX)
    origin = Origin.of(order.about)
    about_plant = say["plant"].format(
        decimal(plant.soiling, order.language), decimal(plant.losses, order.language)
    )
    about_temperature = say["typical"] if order.about["pv_temperature"] == "typical" else ""
    about_years = ""
    if len(known) == 12:
        about_years = say["spread"] if "years" in long_term.static else say["one_year"]
    return Edition(
        language=order.language,
        place=say["algeria"] if is_algeria else "",
        method=method_title(origin.method, order.language) + origin.remark,
        span=say["data"].format(order.months[0].days[0], order.months[-1].days[-1]),
        period=_period_title(order, known),
        whole_year=len(known) == 12,
        tilt=order.panel.tilt,
        simulated=order.about["simulated"] == "true",
        tracker=plant.tracker,
        remarks=(about_plant, about_temperature, about_years),
    )


def _layers(order: PublishOrder, long_term: years.LongTerm) -> Layers:
    """What the page, the tables and the maps show. "all" is the mean of the months with enough data."""
    months = np.array(long_term.months or order.present)
    overall = files.with_derived(
        {name: periods.over_months(maps, months) for name, maps in long_term.monthly.items()}
    )
    layers = {
        name: {"all": overall[name]} | {str(month + 1): maps[month] for month in order.present}
        for name, maps in files.with_derived(long_term.monthly).items()
    }
    hidden = ("years", "optimal_tilt") if order.panel.tilt == "optimal" else ("years", "tilt")
    layers |= {name: {"all": maps} for name, maps in long_term.static.items() if name not in hidden}
    layers["coverage"] = layers.pop("coverage")  # last in every list
    return layers


def _write_page(out: Path, order: PublishOrder, layers: Layers, known: list[int], edition: Edition) -> None:
    # The page opens on the first layer and period, which should have data.
    if len(known) > 1:
        titles = {"all": edition.period}
        months = order.present
    else:
        titles = {}
        months = sorted(order.present, key=lambda month: month not in known)
    if not known:
        layers = {"coverage": layers["coverage"], **layers}
    for month in months:
        remark = "" if month in known else f" ({words(order.language)['insufficient']})"
        titles[str(month + 1)] = MONTHS[order.language][month] + remark
    if edition.whole_year:
        totals = {
            f"{name}_yearly_total": {"all": layers[name]["all"] * periods.MONTH_DAYS.sum()}
            for name in years.WITH_P90
        }
        layers = layers | totals
    kind = "region" if order.options.areas else "wilaya"
    atlas_page.write(out / "index.html", order.zones(), layers, titles, edition, kind)


def _write_tables(out: Path, order: PublishOrder, layers: Layers, edition: Edition) -> None:
    overall = "year" if edition.whole_year else "known_months"
    named = {
        name: {overall if period == "all" else period: maps for period, maps in by_period.items()}
        for name, by_period in layers.items()
    }
    credit = f"{boundaries.CREDIT}, ODbL 1.0"
    areas.write(out / "wilayas", order.wilayas(), named, edition.simulated, credit)
    if order.options.areas:
        areas.write(out / "regions", order.zones(), named, edition.simulated)


def _write_grids(
    out: RunFolder, order: PublishOrder, long_term: years.LongTerm, layers: Layers, edition: Edition
) -> None:
    """The long-term means as NetCDF and as GeoTIFFs."""
    region = order.folder.region()
    about = {**order.about, "period": edition.span}
    files.write_means(
        out.atlas / "atlas.nc", region, long_term.monthly, periods.MONTH_DAYS, long_term.static, about
    )
    monthly = files.with_derived(long_term.monthly)
    yearly = {name: layers[name]["all"] for name in monthly if edition.whole_year}
    files.write_geotiffs(out.atlas / "geotiff", region, monthly, yearly, long_term.static, about)


def _print_maps(out: Path, order: PublishOrder, layers: Layers, edition: Edition, share: int) -> None:
    names = [
        name
        for name, by_period in layers.items()
        if name != "ghi_clear" and is_listed(name) and np.isfinite(by_period["all"]).any()
    ]
    region = order.folder.region()
    coverage = layers["coverage"]["all"]
    for name in names[share :: len(PRINT)]:
        print_map.save(out / "maps" / name, region, name, layers[name]["all"], coverage, edition)


def publish(order: PublishOrder, part: str, out: RunFolder) -> Outcome:
    """Write one of PARTS. Each finds the long-term means for itself, so that no maps pass between workers."""
    if part == YEARS:
        years.write_years(order.folder, out, order.panel, order.months, order.about)
        return Outcome()
    long_term = years.long_term(order.folder, order.panel, order.months, order.errors)
    layers, edition = _layers(order, long_term), _edition(order, long_term)
    if part == PAGE:
        _write_page(out.atlas, order, layers, long_term.months, edition)
        _write_tables(out.atlas, order, layers, edition)
        order.options.write_copy(out.atlas)
    elif part == GRIDS:
        _write_grids(out, order, long_term, layers, edition)
    else:
        _print_maps(out.atlas, order, layers, edition, PRINT.index(part))
    return Outcome(AtlasSummary(long_term.insufficient, edition.whole_year))
