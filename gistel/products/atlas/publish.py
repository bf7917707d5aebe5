"""From the finished months to the atlas's files, tables, maps and page."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gistel.geography import boundaries
from gistel.geography.boundaries import Area
from gistel.physics import periods
from gistel.physics.arrays import Floats
from gistel.products.atlas import series, years
from gistel.products.atlas.edition import PublishArguments, edition_of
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


def _layers(args: PublishArguments, long_term: years.LongTerm) -> Layers:
    """Return the maps for the page, tables and print, by variable and period.

    The period "all" is the mean of the months with enough data.
    """
    months = np.array(long_term.months or args.present)
    overall = with_derived(
        {name: periods.over_months(maps, months) for name, maps in long_term.monthly.items()}
    )
    layers = {
        name: {"all": overall[name]} | {str(month + 1): maps[month] for month in args.present}
        for name, maps in with_derived(long_term.monthly).items()
    }
    hidden = ("years", "optimal_tilt") if args.panel.tilt == "optimal" else ("years", "tilt")
    layers |= {name: {"all": maps} for name, maps in long_term.static.items() if name not in hidden}
    layers["coverage"] = layers.pop("coverage")  # last in every list
    return layers


def _write_page(
    out: Path, args: PublishArguments, layers: Layers, known: list[int], edition: Edition
) -> None:
    # The page opens on the first layer and period, which should have data.
    if len(known) > 1:
        titles = {"all": edition.period}
        months = args.present
    else:
        titles = {}
        months = sorted(args.present, key=lambda month: month not in known)
    if not known:
        layers = {"coverage": layers["coverage"], **layers}
    for month in months:
        remark = "" if month in known else f" ({words(args.language)['insufficient']})"
        titles[str(month + 1)] = MONTHS[args.language][month] + remark
    if edition.whole_year:
        totals = {
            f"{name}_yearly_total": {"all": layers[name]["all"] * periods.MONTH_DAYS.sum()}
            for name in years.WITH_P90
        }
        layers = layers | totals
    kind = "region" if args.options.areas else "wilaya"
    atlas_page.write(out / "index.html", args.zones(), layers, titles, edition, kind)


def _write_tables(out: Path, args: PublishArguments, layers: Layers, edition: Edition) -> None:
    overall = "year" if edition.whole_year else "known_months"
    named = {
        name: {overall if period == "all" else period: maps for period, maps in by_period.items()}
        for name, by_period in layers.items()
    }
    credit = f"{boundaries.CREDIT}, ODbL 1.0"
    areas.write(out / "wilayas", args.wilayas(), named, edition.simulated, credit)
    if args.options.areas:
        areas.write(out / "regions", args.zones(), named, edition.simulated)


def _write_grids(
    out: RunFolder, args: PublishArguments, long_term: years.LongTerm, layers: Layers, edition: Edition
) -> None:
    """Write the long-term means as NetCDF and as GeoTIFFs."""
    region = args.folder.region()
    about = {**args.about, "period": edition.span}
    if edition.error_caution:
        about["uncertainty_caution"] = args.errors.caution
    files.write_means(
        out.atlas / "atlas.nc", region, long_term.monthly, periods.MONTH_DAYS, long_term.static, about
    )
    monthly = with_derived(long_term.monthly)
    yearly = {name: layers[name]["all"] for name in monthly if edition.whole_year}
    files.write_geotiffs(out.atlas / "geotiff", region, monthly, yearly, long_term.static, about)


def _write_series(out: Path, args: PublishArguments) -> None:
    axis = np.arange(np.datetime64(args.months[0].name), np.datetime64(args.months[-1].name) + 1)
    zones = {"wilayas": args.wilayas()}
    if args.options.areas:
        zones["regions"] = args.zones()
    say = words(args.language)
    whole = (
        Area("DZ", say["algeria"], "الجزائر", {})
        if args.is_algeria
        else Area("all", say["whole_region"], "", {})
    )
    months = years.each_month(args.folder, args.panel, args.months, axis)
    series.write(out, series.SeriesArguments(axis, zones, whole, args.provisional, args.about), months)


def _print_maps(out: Path, args: PublishArguments, layers: Layers, edition: Edition, share: int) -> None:
    names = [
        name
        for name, by_period in layers.items()
        if name != "ghi_clear" and is_listed(name) and np.isfinite(by_period["all"]).any()
    ]
    region = args.folder.region()
    coverage = layers["coverage"]["all"]
    for name in names[share :: len(PRINT)]:
        print_map.save(out / "maps" / name, region, name, layers[name]["all"], coverage, edition)


def publish(args: PublishArguments, part: str, out: RunFolder) -> Outcome:
    """Write one of the atlas's PARTS. Each computes its own long-term means, so no maps pass between workers."""
    if part == YEARS:
        years.write_years(args.folder, out, args.panel, args.months, args.about)
        return Outcome()
    if part == SERIES:
        _write_series(out.atlas, args)
        return Outcome()
    long_term = years.long_term(args.folder, args.panel, args.months, args.errors.percent)
    layers, edition = _layers(args, long_term), edition_of(args, long_term)
    if part == PAGE:
        _write_page(out.atlas, args, layers, long_term.months, edition)
        _write_tables(out.atlas, args, layers, edition)
        args.options.write_copy(out.atlas)
    elif part == GRIDS:
        _write_grids(out, args, long_term, layers, edition)
    else:
        _print_maps(out.atlas, args, layers, edition, PRINT.index(part))
    return Outcome(AtlasSummary(long_term.insufficient, edition.whole_year))
