"""From the finished months to the atlas's files, tables, maps and page."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gistel.geography import boundaries
from gistel.geography.boundaries import Area
from gistel.physics import periods
from gistel.physics.arrays import Floats
from gistel.products.atlas import series, years
from gistel.products.atlas.edition import PublishOrder, edition_of
from gistel.report import atlas_page, print_map
from gistel.report.layers import Edition, is_listed
from gistel.report.words import MONTHS, words
from gistel.stages.build import Outcome
from gistel.store import areas
from gistel.store import atlas as files
from gistel.store.atlas_variables import with_derived
from gistel.store.folder import RunFolder

Layers = dict[str, dict[str, Floats]]  # each variable's maps by period: "all", or the month's number

# The atlas's tasks. The maps for print take longest, so two tasks share them.
PAGE = "page"
GRIDS = "grids"
YEARS = "years"
SERIES = "series"
PRINT = "print 1", "print 2"
PARTS = PAGE, *PRINT, GRIDS, YEARS, SERIES


@dataclass
class AtlasSummary:
    """What the closing summary says of the atlas."""

    insufficient: list[str]  # the months
    whole_year: bool


def _layers(order: PublishOrder, long_term: years.LongTerm) -> Layers:
    """What the page, the tables and the maps show. "all" is the mean of the months with enough data."""
    months = np.array(long_term.months or order.present)
    overall = with_derived(
        {name: periods.over_months(maps, months) for name, maps in long_term.monthly.items()}
    )
    layers = {
        name: {"all": overall[name]} | {str(month + 1): maps[month] for month in order.present}
        for name, maps in with_derived(long_term.monthly).items()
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
    if edition.error_caution:
        about["uncertainty_caution"] = order.errors.caution
    files.write_means(
        out.atlas / "atlas.nc", region, long_term.monthly, periods.MONTH_DAYS, long_term.static, about
    )
    monthly = with_derived(long_term.monthly)
    yearly = {name: layers[name]["all"] for name in monthly if edition.whole_year}
    files.write_geotiffs(out.atlas / "geotiff", region, monthly, yearly, long_term.static, about)


def _write_series(out: Path, order: PublishOrder) -> None:
    axis = np.arange(np.datetime64(order.months[0].name), np.datetime64(order.months[-1].name) + 1)
    zones = {"wilayas": order.wilayas()}
    if order.options.areas:
        zones["regions"] = order.zones()
    say = words(order.language)
    whole = (
        Area("DZ", say["algeria"], "الجزائر", {})
        if order.is_algeria
        else Area("all", say["whole_region"], "", {})
    )
    months = years.each_month(order.folder, order.panel, order.months, axis)
    series.write(out, series.SeriesOrder(axis, zones, whole, order.provisional, order.about), months)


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
    if part == SERIES:
        _write_series(out.atlas, order)
        return Outcome()
    long_term = years.long_term(order.folder, order.panel, order.months, order.errors.percent)
    layers, edition = _layers(order, long_term), edition_of(order, long_term)
    if part == PAGE:
        _write_page(out.atlas, order, layers, long_term.months, edition)
        _write_tables(out.atlas, order, layers, edition)
        order.options.write_copy(out.atlas)
    elif part == GRIDS:
        _write_grids(out, order, long_term, layers, edition)
    else:
        _print_maps(out.atlas, order, layers, edition, PRINT.index(part))
    return Outcome(AtlasSummary(long_term.insufficient, edition.whole_year))
