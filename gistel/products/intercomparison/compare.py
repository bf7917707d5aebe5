"""`gistel compare`: pair a run with another product, score it, and write the tables and the figures."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from gistel import config as configuration
from gistel.config import DaskClient, PathArg, TimeArg
from gistel.docstrings import documented
from gistel.errors import GistelError, UsageError, unknown, warn
from gistel.geography import boundaries
from gistel.geography.zones import LEAST_KNOWN, Zones
from gistel.printing import Printable
from gistel.products import stored_days
from gistel.products.intercomparison import pairs, scores
from gistel.products.intercomparison.files import NAMES, FileProduct, Stated
from gistel.products.intercomparison.pairs import Cells, Part, Product, Tally
from gistel.products.intercomparison.runs import RunProduct
from gistel.products.intercomparison.steps import LABELS
from gistel.report import difference_figures, figures, text
from gistel.report.day_figures import Caption
from gistel.report.words import LANGUAGES, MONTHS, method_title, words
from gistel.runtime.workers import Workers, batches
from gistel.stages.maps.review import days_between, review_days
from gistel.stations import metrics
from gistel.store import atomic, cf, tables
from gistel.store.folder import RunFolder
from gistel.store.origin import Origin

WELL_COVERED = 0.95  # of a month's sunlight
MONTHS_AT_ONCE = 24  # Dask holds their results until the last is done
DPI = 300
_PRINTED = ["variable", "period", "n", "mean", "mbe", "nmbe", "rmse", "nrmse", "r"]
_SCORES, _DIFFERENCE = "scores.csv", "difference.nc"


@dataclass
class Comparison(Printable):
    """A run minus another product. `str()` gives the whole region's scores.

    `scores` has the columns of `validate`, for the whole region, each month and each wilaya. `difference` has each
    cell's mean difference, on the coarser of the two grids. `out` is the folder that holds both and the figures.
    """

    scores: pd.DataFrame
    difference: xr.Dataset
    out: Path | None
    simulated: bool
    notes: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        is_overall = (self.scores["station"] == scores.WHOLE_REGION) & (self.scores["subset"] == "all")
        lines = ["SIMULATED data: this shows how the tools work, and validates nothing."] * self.simulated
        lines += [*self.notes, text.table(self.scores.loc[is_overall, _PRINTED])]
        lines.append("The run minus the other. Means in W/m²; nmbe and nrmse in %.")
        return "\n".join([*lines, f"Results in {self.out}"] if self.out else lines)


def _stated(variable: str | None, units: str | None, label: str | None) -> Stated:
    variable, label = variable and variable.lower(), label and label.lower()
    if variable and variable not in NAMES:
        raise unknown("variable", variable, NAMES)
    if label and label not in LABELS:
        raise unknown("label", label, LABELS)
    return Stated(variable, units, label)


def _open_other(paths: list[Path], run: RunFolder, stated: Stated) -> Product:
    folder = RunFolder.at(paths[0])
    if not (len(paths) == 1 and folder.root.is_dir() and (folder.format_version() or folder.has_results())):
        return FileProduct.open(paths, run.region().grid.box, stated)
    if stated.units or stated.label:
        raise UsageError(
            f"{paths[0]} is a run, whose unit and times are known. Leave out --units and --label."
        )
    days = days_between(folder)
    variables = [stated.variable] if stated.variable else list(NAMES)
    return RunProduct(folder, days, "hourly", variables, review_days(folder, days).simulated)


def _out_folder(out: PathArg | None, run: RunFolder, other: Product, paths: list[Path]) -> Path | None:
    """Return the folder for the results, if one is asked for. Refuses one that holds inputs or other results."""
    if not out:
        return None
    path = Path(out).expanduser().resolve()
    run.refuse_as_out(path)
    if isinstance(other, RunProduct):
        other.folder.refuse_as_out(path)
    elif any(path.is_relative_to(given.resolve()) for given in paths):
        raise UsageError(f"{out} lies among the product's files. Give --out a folder of its own.")
    tables.refuse_overwriting(path / _DIFFERENCE, *filter(Path.is_file, paths))
    if (path / _SCORES).exists() and not (path / _DIFFERENCE).exists():
        raise UsageError(f"{out} holds the {_SCORES} of another command. Give --out a folder of its own.")
    return path


def _dated_parts(ours: RunProduct, other: Product, cells: Cells, workers: Workers) -> Iterator[Part]:
    """Yield the pairs of each month that both products touch."""
    months = [
        (replace(ours, days=days), theirs)
        for month, days in stored_days.by_month(ours.days).items()
        if (theirs := other.in_month(month))
    ]
    for batch in batches(months, MONTHS_AT_ONCE):
        yield from sorted(
            workers.run(partial(pairs.of_month, cells), batch, "Compare"), key=lambda part: part.name
        )


def _refuse_part_of_a_year(missing: list[int], source: str) -> None:
    if missing:
        raise UsageError(
            f"{source} is a mean of whole years, but the run lacks {', '.join(MONTHS['en'][i] for i in missing)}. "
            "Map all twelve months, or compare with a product that has months."
        )


def _long_term_parts(
    ours: RunProduct, other: FileProduct, cells: Cells, workers: Workers, source: str
) -> Iterator[Part]:
    """Yield the pairs of the run's long-term means with a product without dates."""
    by_month = stored_days.by_month(ours.days)
    if other.period == "long-term":
        _refuse_part_of_a_year(
            sorted(set(range(12)) - {month.astype(int) % 12 for month in by_month}), source
        )
    months = [replace(ours, days=days, period="monthly") for days in by_month.values()]
    calendar = pairs.calendar_means(
        dict(workers.run(partial(pairs.month_on_cells, cells), months, "Compare")), ours.variables
    )
    is_known = np.isfinite(calendar[ours.variables[0]]).any(axis=1)
    if other.period == "long-term" and is_known.any():
        _refuse_part_of_a_year(np.flatnonzero(~is_known).tolist(), source)
    return pairs.of_long_term(cells, calendar, other)


@dataclass
class _Gathered:
    """The sums of all parts by variable, and the whole region's sums and number of pairs in each month."""

    totals: dict[str, Tally] = field(default_factory=dict)
    by_month: dict[str, dict[str, tuple[metrics.Sums, float]]] = field(default_factory=dict)
    days: int = 0
    thin_months: list[str] = field(default_factory=list)

    def add(self, part: Part) -> None:
        self.days += part.days
        if part.coverage < WELL_COVERED:
            self.thin_months.append(f"{part.coverage:.0%} of {part.name}")
        for name, tally in part.tallies.items():
            if count := float(tally.by_cell[0].sum(dtype=float)):
                self.totals[name] = self.totals[name] + tally if name in self.totals else tally
                months = self.by_month.setdefault(name, {})
                if part.name:
                    months[part.name] = metrics.Sums(*tally.by_area[0]), count


def _gather(ours: RunProduct, other: Product, cells: Cells, workers: Workers, source: str) -> _Gathered:
    """Pair the two products and sum the pairs. Raise or warn if overlap, unit, clock or coverage is suspect."""
    gathered = _Gathered()
    if isinstance(other, FileProduct) and other.period in ("long-term", "calendar months"):
        parts = _long_term_parts(ours, other, cells, workers, source)
        spans = ""
    else:
        parts = _dated_parts(ours, other, cells, workers)
        spans = " The run has {} to {}, and the other {} to {}.".format(*ours.span, *other.span)
    for part in parts:
        gathered.add(part)
    if not gathered.totals:
        raise GistelError(
            f"The run and {source} have nothing in common.{spans} Both must cover a whole hour, day or month, and "
            f"{LEAST_KNOWN:.0%} of a cell of {cells.raster}. Check the periods, or map a larger region."
        )
    for name, total in gathered.totals.items():
        if isinstance(other, FileProduct):
            scores.check_unit(name, total, source)
        if other.period == "hourly":
            scores.check_clock(name, total, source)
    if gathered.thin_months:
        warn(
            f"The run observed only {', '.join(gathered.thin_months[:6])}. The rest of such a month takes the Kt of "
            "its known days, so its difference also holds that of the weather."
        )
    return gathered


def _span(ours: RunProduct, gathered: _Gathered) -> str:
    """Return the first and the last month of the run that were compared."""
    months = sorted({month for by_month in gathered.by_month.values() for month in by_month if "-" in month})
    first, last = (months[0], months[-1]) if months else (str(day)[:7] for day in ours.span)
    return first if first == last else f"{first} – {last}"


def _write(result: Comparison, gathered: _Gathered, ours: RunProduct, cells: Cells, caption: Caption) -> None:
    """Write the scores, the difference map and each variable's figures, replacing an earlier comparison."""
    assert result.out
    with atomic.replacing(result.out / _DIFFERENCE) as temporary:
        result.difference.to_netcdf(
            temporary, encoding={axis: {"_FillValue": None} for axis in ("lat", "lon")}
        )
    tables.write_report(result.scores, result.out / _SCORES, result.simulated)
    region = ours.folder.region()
    for name in NAMES:
        paths = {kind: result.out / f"{kind}_{name}.png" for kind in ("difference", "scatter")}
        for path in paths.values():
            path.unlink(missing_ok=True)
            path.with_suffix(".pdf").unlink(missing_ok=True)
        if name not in gathered.totals:
            continue
        about = caption._replace(title=f"{name.upper()}: {caption.title}")
        percent = cells.raster.sample(
            result.difference[f"{name}_relative_difference"].values, *region.centres
        )
        overall = result.scores[result.scores["variable"] == name].iloc[0]
        drawn = {
            "difference": difference_figures.difference_map(region, percent, about),
            "scatter": difference_figures.scatter(gathered.totals[name].sample, overall.to_dict(), about),
        }
        for kind, figure in drawn.items():
            figures.save(figure, paths[kind], DPI)
            figures.save(figure, paths[kind].with_suffix(".pdf"), DPI)


@documented()
def compare(
    run: PathArg,
    other: PathArg | Iterable[PathArg],
    out: PathArg | None = None,
    *,
    start: TimeArg | None = None,
    end: TimeArg | None = None,
    variable: str | None = None,
    units: str | None = None,
    label: str | None = None,
    language: str = "en",
    workers: int | None = None,
    scheduler: str | DaskClient | None = None,
) -> Comparison:
    """Score a run against another run or a gridded product, such as SARAH, ERA5, MERRA-2 or the Global Solar Atlas.

    The finer grid is averaged onto the coarser one by area. Only the hours, days or months that both cover are used.

    Returns
    -------
    Comparison
        The scores of the run minus the other, and the map of that difference.

    Examples
    --------
    >>> same = gistel.compare("gistel-demo/run", "gistel-demo/run/atlas/monthly.nc", end="2021-01-31")
    >>> print(abs(round(same.scores["nmbe"][0], 2)), same.scores["period"][0])
    0.0 monthly
    """
    folder = RunFolder.existing(run)
    if language not in LANGUAGES:
        raise unknown("language", language, LANGUAGES)
    paths = [Path(path).expanduser() for path in ([other] if isinstance(other, str | os.PathLike) else other)]
    if not paths:
        raise UsageError("There is nothing to compare with. Give another run, or a product's files.")
    source = paths[0].resolve().name + " …" * (len(paths) > 1)
    theirs = _open_other(paths, folder, _stated(variable, units, label))
    target = _out_folder(out, folder, theirs, paths)
    period = configuration.period(start, end)
    days = days_between(folder, period.start, period.end)
    origin: Origin = review_days(folder, days)
    ours = RunProduct(folder, days, theirs.period, theirs.variables, origin.simulated)
    zones = Zones(folder.region(), boundaries.wilayas())
    cells = Cells.of(zones, theirs.raster)
    with Workers(workers, scheduler) as pool:
        gathered = _gather(ours, theirs, cells, pool, source)

    rows = [
        row
        for name, total in gathered.totals.items()
        for row in scores.rows(name, theirs.period, total, gathered.by_month[name], cells, zones)
    ]
    simulated = ours.simulated or theirs.simulated
    span = _span(ours, gathered)
    difference = scores.differences(gathered.totals, cells, theirs.period)
    about = cf.provenance(f"GISTEL minus {source}", **origin._replace(simulated=simulated).attributes())
    difference.attrs = cf.global_attributes(about | {"period": span})
    say = words(language)
    notes = [
        f"Paired with {source}: {words('en')[f'paired_{theirs.period}']}, {span}, on cells of {cells.raster}."
    ]
    if gathered.days:
        notes.append(f"Days with pairs: {gathered.days} of the run's {len(days)}.")
    else:
        notes.append("The other product is taken as a long-term mean. Its years are not the run's.")
    result = Comparison(scores.table(rows), difference, target, simulated, notes)
    if target:
        method = method_title(origin.method, language) + origin.remark
        subtitle = " · ".join([span, say[f"paired_{theirs.period}"], method])
        _write(
            result, gathered, ours, cells, Caption(say["minus"].format(source), subtitle, language, simulated)
        )
    return result
