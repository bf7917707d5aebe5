"""`gistel atlas`: find the stale months, sum them again, and publish the result."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

from gistel import compiler
from gistel.atmosphere.state import CLIMATOLOGY
from gistel.atmosphere.weather import TYPICAL
from gistel.config import Config, DaskClient, PathArg, TimeArg
from gistel.docstrings import documented
from gistel.errors import warn
from gistel.geography.zones import LEAST_KNOWN
from gistel.models.tilts import PanelSetting
from gistel.printing import Printable
from gistel.products import planes, planning
from gistel.products.atlas import options as atlas_options
from gistel.products.atlas.edition import PublishArguments
from gistel.products.atlas.month import AtlasMonth, copy_month, sum_month
from gistel.products.atlas.options import DefaultNumber, DefaultText
from gistel.products.atlas.publish import PAGE, PARTS, AtlasSummary, publish
from gistel.runtime.workers import Workers
from gistel.stages.build import Builder, Task, stale
from gistel.stages.job import states_of
from gistel.stages.maps.review import days_between, review
from gistel.stages.opening import building
from gistel.stages.references import provisional
from gistel.store import atlas as files
from gistel.store import atlas_folder, cf, mapped
from gistel.store.algorithm import ALGORITHM
from gistel.store.atlas_folder import AtlasFolder, AtlasOptions
from gistel.store.fingerprint import fingerprint
from gistel.store.folder import RunFolder, compact, expand
from gistel.store.ledger import Ledger
from gistel.store.mapped import MappedDay
from gistel.store.origin import Origin

_TILT = DefaultText(AtlasOptions.tilt)
_LANGUAGE = DefaultText(AtlasOptions.language)
_ALBEDO = DefaultNumber(AtlasOptions.albedo)


@dataclass
class Atlas(Printable):
    """Where the atlas is, and what went into it. `str()` gives the closing summary.

    From the day `provisional` on, its maps can change when the run gets later images.
    """

    page: Path
    months_computed: int
    months_reused: int
    insufficient: list[str]
    whole_year: bool
    notes: list[str] = field(default_factory=list)
    provisional: str | None = None

    def __str__(self) -> str:
        lines = [f"Months: {self.months_computed} computed, {self.months_reused} reused"]
        if self.insufficient:
            lines.append(f"Insufficient data, left missing: {', '.join(self.insufficient)}")
        if len(self.insufficient) == self.months_computed + self.months_reused:
            lines.append(
                "No month has enough data: see the page for the coverage, and daily/ for single days."
            )
        elif not self.whole_year:
            lines.append("Not a full year: the atlas has no yearly figures.")
        if self.provisional:
            lines.append(provisional.notice(self.provisional))
        return "\n".join([*lines, *self.notes, f"Open {self.page}"])


def _attributes(origin: Origin, plant: Mapping[str, Any]) -> dict[str, Any]:
    return cf.provenance("Solar atlas", **origin.attributes(), **plant)


def _plan_months(
    atlas: AtlasFolder, days: list[MappedDay], panel: PanelSetting, plant: Mapping[str, Any]
) -> Iterator[Task[AtlasMonth]]:
    weather: object = None  # a stated temperature enters the digest through `panel`
    if panel.weather.file:
        weather = states_of([panel.weather.file])
    elif panel.weather.temp_air is None:
        weather = CLIMATOLOGY
    for name, group in groupby(days, lambda day: f"{day.name[:4]}-{day.name[4:6]}"):
        its_days = list(group)
        about = _attributes(Origin.joined(day.origin for day in its_days), plant)
        month = AtlasMonth(name, atlas.prefix + name, [expand(day.name) for day in its_days], about)
        digest = fingerprint(ALGORITHM, files.LAYOUT, panel, weather, [day.version for day in its_days])
        yield Task(month.key, digest, month, final_name=atlas.final_name)


def _plan(
    builder: Builder, atlas: AtlasFolder, options: AtlasOptions
) -> tuple[PublishArguments, list[Task[AtlasMonth]]]:
    """Return the arguments for publishing the atlas, and a task for each of its months."""
    folder, region = builder.folder, builder.folder.region()
    dates = days_between(folder, options.start, options.end)
    days = mapped.load(folder, builder.ledger, map(compact, dates))
    origin = review(folder, builder.ledger, days)
    plant, uncertainty, weather = planning.settings(folder, options.settings)
    errors = planning.method_errors(origin, uncertainty)
    sources = planning.weather_origins(region.places, region.altitude, weather, dates[0])
    about = {
        "tilt": options.tilt,
        "albedo": options.albedo,
        "pv_plant": str(plant),
        "pv_temperature": sources["temp_air"],
    }
    if sources["wind_speed"] == "file":
        about["pv_wind"] = "from the weather file, in place of the plant's wind_speed"
    panel = PanelSetting(options.tilt, options.albedo, plant, weather)
    months = list(_plan_months(atlas, days, panel, about))
    attributes = _attributes(origin, about)
    first_provisional = provisional.first_day(folder.config(), builder.ledger)
    if first_provisional is not None and first_provisional <= dates[-1]:
        attributes["provisional_from"] = str(max(first_provisional, dates[0]))
    args = PublishArguments(folder, panel, [task.arguments for task in months], options, attributes, errors)
    return args, months


def _made_elsewhere(folder: RunFolder, ledger: Ledger, work: list[Task[AtlasMonth]]) -> dict[str, list[Path]]:
    """Return the files that other atlases of the run already hold for these months, by the month's name."""
    sources = {}
    for other in atlas_folder.on_record(folder, ledger):
        on_record = ledger.under(other.prefix)
        for task in work:
            record = on_record.get(other.prefix + task.arguments.name)
            if record and ledger.is_current(record, task.digest):
                sources[task.arguments.name] = [folder.root / output for output in record.outputs]
    return sources


def _update_months(builder: Builder, panel: PanelSetting, months: list[Task[AtlasMonth]]) -> int:
    """Copy or compute the months that are stale, and return the number of those computed."""
    work = stale(builder.ledger, months)
    sources = _made_elsewhere(builder.folder, builder.ledger, work)
    builder.run(
        partial(copy_month, sources),
        [task for task in work if task.arguments.name in sources],
        "Shared months",
    )
    to_compute = [task for task in work if task.arguments.name not in sources]
    if to_compute:
        compiler.announce(planes.sum_power)
    builder.run(partial(sum_month, builder.folder, panel), to_compute, "Months")
    return len(to_compute)


def _publish(
    builder: Builder, atlas: AtlasFolder, args: PublishArguments, months: list[Task[AtlasMonth]]
) -> AtlasSummary:
    """Write the atlas's files, unless they are current."""
    folder, ledger = builder.folder, builder.ledger
    digest = fingerprint(
        [month.digest for month in months], args.options, args.about, args.errors, LEAST_KNOWN
    )
    parts = [Task(atlas.prefix + part, digest, part, final_name=atlas.final_name) for part in PARTS]
    # Files of two versions of the atlas must never mix, so all stale ones are deleted first.
    known = ledger.under(atlas.prefix)
    planned = {task.key: task.digest for task in months} | {task.key: digest for task in parts}
    current = {key for key, record in known.items() if record.digest == planned.get(key)}
    builder.discard(known.keys() - current)
    files.clear_away(
        atlas.path, keep={folder.root / output for key in current for output in known[key].outputs}
    )
    builder.update(partial(publish, args), parts, "Atlas")
    summary = ledger.under(atlas.prefix)[atlas.prefix + PAGE].parse(AtlasSummary)
    assert summary
    return summary


def _forget_deleted_atlases(builder: Builder) -> None:
    """Delete the monthly sums of each atlas whose folder is gone. The run's main atlas is kept, with its options."""
    for atlas in atlas_folder.on_record(builder.folder, builder.ledger):
        if atlas.name != atlas_folder.MAIN and not atlas.path.exists():
            builder.discard(builder.ledger.keys(atlas.prefix))
            atlas.forget(builder.ledger)


def _notes(args: PublishArguments) -> Iterator[str]:
    if args.about["pv_temperature"] == "typical":
        yield TYPICAL
    if cut := args.zones().cut():
        listed = ", ".join(cut[:5])
        if len(cut) > 5:
            listed += f" and {len(cut) - 5} more"
        yield f"No mean is given for {listed}: the maps hold under {LEAST_KNOWN:.0%} of each."


@documented()
def atlas(
    run: PathArg,
    tilt: float | str = _TILT,
    language: str = _LANGUAGE,
    regions: PathArg | None = None,
    albedo: float = _ALBEDO,
    workers: int | None = None,
    scheduler: str | DaskClient | None = None,
    tracker: bool | None = None,
    config: Config | PathArg | None = None,
    *,
    start: TimeArg | None = None,
    end: TimeArg | None = None,
    out: PathArg | None = None,
) -> Atlas:
    """Make an atlas from the hourly maps, or bring one up to date.

    An atlas remembers its options, so the defaults hold only for a new one. Months that have not changed are reused,
    also from the run's other atlases.

    Returns
    -------
    Atlas
        The path of its page, and the months that went into it.

    Examples
    --------
    >>> gistel.atlas("gistel-demo/run").months_reused
    12
    """
    folder = RunFolder.existing(run)
    given = atlas_options.stated(
        tilt=tilt, language=language, regions=regions, albedo=albedo, tracker=tracker, start=start, end=end
    )
    with building(folder, Workers(workers, scheduler)) as builder:
        target = AtlasFolder.at(folder, builder.ledger, out)
        options, notes = atlas_options.settle(target, builder.ledger, given, config)
        args, months = _plan(builder, target, options)
        computed = _update_months(builder, args.panel, months)
        # Invalid options have failed by now. Save these before the old files are deleted, in case of a kill.
        target.remember(builder.ledger, options)
        summary = _publish(builder, target, args, months)
        _forget_deleted_atlases(builder)
    if summary.insufficient:
        warn(
            f"Insufficient data in {', '.join(summary.insufficient)}: "
            "a month needs two thirds of its sunlight observed. Add images of those months."
        )
    if summary.whole_year and args.errors.caution:
        warn(f"{args.errors.caution} Set [uncertainty] if you know better.")
    if options.tilt == "optimal" and not summary.whole_year:
        warn("The optimal tilt holds only for the months that the atlas has, not for a year.")
    return Atlas(
        page=target.path / "index.html",
        months_computed=computed,
        months_reused=len(months) - computed,
        insufficient=summary.insufficient,
        whole_year=summary.whole_year,
        notes=[*notes, *_notes(args)],
        provisional=args.provisional,
    )
