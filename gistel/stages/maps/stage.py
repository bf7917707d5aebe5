"""Bring the maps of a period up to date, with their GeoTIFFs and pictures."""

from collections.abc import Collection, Iterable
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from gistel import compiler
from gistel.config import Config
from gistel.errors import GistelError
from gistel.retrieval import loops
from gistel.retrieval.irradiance import check_sky
from gistel.satellite import formats
from gistel.stages.build import Task, stale
from gistel.stages.job import Session
from gistel.stages.maps import derived
from gistel.stages.maps.make import make
from gistel.stages.maps.plan import DayArguments, files_now, plan
from gistel.stages.maps.review import behind_settings, older_version
from gistel.stages.references.stage import are_current, are_older, make_references
from gistel.store import atlas_folder, mapped
from gistel.store.algorithm import ALGORITHM, faults_of
from gistel.store.folder import compact, expand, is_between
from gistel.store.ledger import Record
from gistel.store.mapped import MappedDay
from gistel.store.origin import Origin
from gistel.store.records import MadeMaps


def _in_period(session: Session, name: str) -> bool:
    """Return whether a day (YYYYMMDD) overlaps the command's period. Such a day is mapped whole."""
    return is_between(name, session.job.config.start, session.job.config.end)


def _discard(session: Session, names: Collection[str]) -> None:
    session.builder.discard([key for name in names for key in derived.keys(name)])
    session.builder.discard([mapped.key(name) for name in names])


def _explain_older_version(session: Session, names: Collection[str]) -> None:
    """Warn, before the work starts, that maps of an older algorithm version are made again, and say why."""
    old_maps = [record.parse(MadeMaps) for record in session.ledger.get(map(mapped.key, names)).values()]
    if older := older_version(Origin.of(maps.attributes) for maps in old_maps if maps):
        session.summary.warn(f"{older} They are made again.")


def _note_older_images(session: Session, new_records: Iterable[Record]) -> None:
    versions = [maps.readers for record in new_records if (maps := record.parse(MadeMaps)) and maps.readers]
    if older := [version for version in versions if version < formats.VERSION]:
        session.summary.notes.append(
            f"The images of {len(older)} days were ingested by an older gistel: "
            f"{faults_of(min(older), formats.CORRECTIONS)}. To correct them, ingest their files again; "
            "`gistel download --out` fetches those that were deleted."
        )


def _batch(config: Config, day: Task[DayArguments]) -> list[Task[Any]]:
    """Return a day's task, followed by the tasks derived from it, whose digests the worker computes."""
    name = compact(day.arguments.day)
    batch_args = *derived.exports(config, name), *derived.sums(config, name)
    return [day, *(Task(args.key, "", args) for args in batch_args)]


def _make(session: Session, work: list[Task[DayArguments]]) -> None:
    """Make these days' maps, and report exports that were removed with the old maps, and missing images."""
    config = session.job.config
    summary = session.summary
    is_off = {derived.GEOTIFF: not config.geotiff, derived.PICTURE: not config.pictures}
    not_made_again = [
        f"{kind}/{compact(task.arguments.day)}" for task in work for kind in is_off if is_off[kind]
    ]
    removed = sum(len(record.outputs) for record in session.ledger.get(not_made_again).values())
    if work:
        session.job.method.require_code("response")
        if config.atmosphere_paths() or config.weather.pressure:
            for caution in session.job.atmosphere.cautions(np.datetime64(work[0].arguments.day, "D")):
                summary.warn(caution)
        compiler.announce(loops.hourly_kt)
    session.builder.run_batches(partial(make, session.job), [_batch(config, task) for task in work], "Maps")
    summary.days_written = len(work)
    if removed:
        summary.notes.append(
            f"Removed {removed} GeoTIFFs and pictures of the old maps, since they are turned off."
        )
    new_records = session.ledger.get(task.key for task in work).values()
    _note_older_images(session, new_records)
    lacking = sum(len(record.lacking) for record in new_records)
    if lacking:
        summary.warn(
            f"Some maps were made without {lacking} images that were deleted from the run. "
            "Ingest those again to use them."
        )


def _make_derived(session: Session, days: list[MappedDay]) -> None:
    work = stale(session.ledger, derived.plan(session.job.config, days))
    batches = [list(day_tasks) for _, day_tasks in groupby(work, lambda task: task.arguments.day)]
    session.builder.run_batches(partial(derived.from_file, session.job.folder), batches, "Exports")


def _report_frozen(session: Session, frozen: set[str], days: list[MappedDay]) -> None:
    """Report the `frozen` days, which cannot be remade since their images were deleted. `days` are the period's.

    Drop those that have no maps either. Raise GistelError if new settings can be applied to no day of the period.
    """
    folder = session.job.folder
    summary = session.summary
    behind = behind_settings(session.job.config, [day for day in days if day.name in frozen])
    if behind:
        message = (
            f"The maps of {len(behind)} days, from {expand(behind[0].name)} on, do not follow these settings, and "
            "cannot be made again, since images of theirs were deleted. Ingest those again."
        )
        # If some of these days match the folder's stored settings, this command has changed the settings.
        has_new_settings = len(behind_settings(folder.config(), behind)) < len(behind)
        if has_new_settings and len(behind) == len(days):
            raise GistelError(message)
        summary.warn(message)
    if older := older_version(day.origin for day in days if day.name in frozen):
        summary.warn(f"{older} They stay as they are, since images of theirs were deleted.")
    unmapped = frozen.difference(day.name for day in days)
    unmapped_on_record = session.ledger.get(mapped.key(name) for name in unmapped)
    lost = sorted(mapped.name_in(key) for key in unmapped_on_record)
    if lost:
        session.builder.discard([mapped.key(name) for name in lost])
        summary.warn(
            f"{len(lost)} days, from {expand(lost[0])} on, have neither maps nor images any more, and are dropped "
            "from the run. Ingest their files again if you want them back."
        )
    with_some_images = [
        day.name for day in days if day.name in frozen and folder.images(expand(day.name)).exists()
    ]
    if with_some_images:
        summary.warn(
            f"The maps of {len(with_some_images)} days, from {expand(with_some_images[0])} on, "
            "stay as they are, since images of theirs were deleted. "
            "Ingest those again, or delete these days' hourly files to map the images that are left."
        )


def _warn_of_older_references(session: Session, batch_args: list[DayArguments]) -> None:
    older = [
        args for args in batch_args if args.algorithm < ALGORITHM and args.can_be_made(session.job.folder)
    ]
    if older:
        lender = session.job.config.references
        advice = f"Run `gistel references` in {lender}" if lender else "Ingest the deleted images again"
        session.summary.warn(
            f"The references of {len(older)} days are from an older version of gistel, so their maps are marked as "
            f"older too. {advice}, and then run `gistel references` and `gistel maps` here."
        )


def _note_leftovers(session: Session, days: list[MappedDay], outdated_outside: int) -> None:
    """Add notes on the maps left unchanged: stale ones outside the period, and those without images."""
    folder = session.job.folder
    summary = session.summary
    if outdated_outside:
        summary.notes.append(f"The maps of {outdated_outside} days outside the period are out of date.")
    with_images = set(folder.image_days())
    imageless = [day.name for day in days if day.name not in with_images]
    if imageless:
        summary.notes.append(
            f"{len(imageless)} days, from {expand(imageless[0])} on, have maps but no images. "
            "Their maps stay as they are."
        )


def _note_older_products(session: Session, written: Collection[str]) -> None:
    """Add a note for each atlas, and for the validation, that the newly written days have made stale."""
    folder = session.job.folder
    notes = session.summary.notes
    for atlas, options in atlas_folder.with_options(folder, session.ledger):
        if atlas.path.exists() and any(map(options.covers, written)):
            notes.append(f"{atlas.name}/ is now older than the maps; run `{atlas.command}` again.")
    if written and folder.validation.exists():
        notes.append("validation/ is now older than the maps; run `gistel validate` again.")


def make_maps(session: Session) -> list[MappedDay]:
    """Make the period's stale maps, and return all days that have maps, including those outside the period."""
    job = session.job
    folder = session.job.folder
    ledger = session.ledger
    summary = session.summary
    check_sky(job.config.sky)
    if are_older(ledger) and not are_current(folder, job.config, ledger, session.catalogue):
        make_references(session)  # so that one command renews a folder after an upgrade
    with session.timed("maps"):
        if not are_current(folder, job.config, ledger, session.catalogue):
            raise GistelError(
                f"The references of {folder.root} are absent, or older than its images or settings. "
                "Run `gistel references` first."
            )
        tasks = list(plan(job.config, ledger, session.catalogue, files_now(job)))
        orphans = session.orphans
        _discard(session, orphans.excluded)
        outdated = {compact(task.arguments.day): task for task in stale(ledger, tasks)}
        wanted = {name: task for name, task in outdated.items() if _in_period(session, name)}
        work = {name: task for name, task in wanted.items() if task.arguments.can_be_made(folder)}
        _explain_older_version(session, work)
        _make(session, list(work.values()))
        _warn_of_older_references(
            session, [task.arguments for task in tasks if _in_period(session, compact(task.arguments.day))]
        )

        days = mapped.load(folder, ledger, folder.mapped_days())
        in_period = [day for day in days if _in_period(session, day.name)]
        if not in_period:
            raise GistelError(
                f"{folder.root} has no images in the period. Check --start and --end, or run `gistel ingest`."
            )
        summary.days_kept = len(in_period) - len(work)
        summary.simulated = any(day.origin.simulated for day in days)
        # Frozen days cannot be made again, for lack of their images.
        frozen = wanted.keys() - work.keys()
        frozen |= {name for name in orphans.outlived if _in_period(session, name)}
        _report_frozen(session, frozen, in_period)
        _make_derived(session, in_period)
        outdated_outside = sum(day.name in outdated and day.name not in wanted for day in days)
        _note_leftovers(session, days, outdated_outside)
        _note_older_products(session, work)
    return days
