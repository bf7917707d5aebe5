"""Warnings about stale or inconsistent maps, for every command that reads finished maps."""

from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from functools import cache
from pathlib import Path

import numpy as np

from gistel.atmosphere import gridded
from gistel.config import Config
from gistel.errors import UsageError, warn
from gistel.stages.build import stale
from gistel.stages.maps.plan import DayFiles, has_models, plan, settings_digest
from gistel.stages.references import provisional
from gistel.stages.references.stage import are_current
from gistel.store import ledger, legacy, manifest, mapped, origin
from gistel.store.algorithm import faults_of
from gistel.store.catalogue import Catalogue
from gistel.store.fingerprint import FileState, file_state
from gistel.store.folder import RunFolder, compact, expand, is_between
from gistel.store.ledger import Ledger
from gistel.store.mapped import MappedDay
from gistel.store.origin import Origin

_INGEST = "Days whose images were deleted must be ingested again first."
_RENEW = f"Run `gistel references` and `gistel maps` to renew them. {_INGEST}"


def older_version(origins: Iterable[Origin]) -> str:
    """Return a sentence on the days that an earlier version of the algorithm made; empty if there are none."""
    versions = [int(day_origin.algorithm) for day_origin in origins if day_origin.is_older]
    if not versions:
        return ""
    return (
        f"The maps of {len(versions)} days are from an older version of gistel: {faults_of(min(versions))}."
    )


def behind_settings(config: Config, days: Iterable[MappedDay]) -> list[MappedDay]:
    """Return the days whose maps were made with other settings, or other versions of the files that these name.

    Only the files on record are checked, and none is opened. A file that is gone counts as unchanged.
    """
    digest = settings_digest(config)
    can_compare = has_models(config)
    paths = config.atmosphere_paths()

    @cache
    def origin_differs(day_origin: Origin) -> bool:
        return bool(day_origin.differences(config))

    @cache
    def has_changed(setting: str, state: FileState) -> bool:
        is_named = gridded.is_named(Path(state[0]), paths.get(setting, ()))
        return not is_named or file_state(state[0]) not in (None, state)

    def is_behind(day: MappedDay) -> bool:
        is_comparable = can_compare and day.made.settings and not day.origin.is_older
        if (is_comparable and day.made.settings != digest) or origin_differs(day.origin):
            return True
        return any(
            has_changed(setting, state) for setting, states in day.made.files.items() for state in states
        )

    return [day for day in days if is_behind(day)]


def _behind_images(folder: RunFolder, config: Config, book: Ledger, days: Mapping[str, MappedDay]) -> bool:
    """Return whether the references are stale, or the images or references of a day that can be remade changed."""
    images = Catalogue(book, config.use_flagged)
    try:
        if not are_current(folder, config, book, images):
            return True
    except UsageError:  # the turbidity's file is gone, so it has not changed
        pass

    if not has_models(config):
        return False

    def files_on_record(day: int) -> DayFiles:
        name = compact(day)
        return days[name].made.files if name in days else {}

    tasks = [
        task for task in plan(config, book, images, files_on_record) if compact(task.arguments.day) in days
    ]
    has_unused_images = any(name in days for name in mapped.orphans(folder, book, images).excluded)
    return has_unused_images or any(task.arguments.can_be_made(folder) for task in stale(book, tasks))


def days_between(folder: RunFolder, start: object = None, end: object = None) -> list[np.datetime64]:
    """Return the days of a period that have maps, and warn of days whose maps were deleted."""
    days = folder.days(start, end)
    if folder.has_ledger():
        with ledger.opened(folder.root) as book:
            on_record = set(map(mapped.name_in, book.keys(mapped.key(""))))
        absent = on_record.difference(folder.mapped_days())
        if deleted := sorted(name for name in absent if is_between(name, start, end)):
            warn(
                f"The maps of {len(deleted)} days, from {expand(deleted[0])} on, were deleted and are left out. "
                f"Run `gistel maps` to make them again. {_INGEST}"
            )
    return days


def review(folder: RunFolder, book: Ledger | None, days: list[MappedDay]) -> Origin:
    """Warn if these days' maps are stale or were made in different ways, and return their joint Origin."""
    config = folder.config()
    origins = [day.origin for day in days]
    shared = Origin.joined(origins)
    by_name = {day.name: day for day in days}
    outdated = (
        f"Some maps of {folder.root} may be older than the run's images, references or settings. {_RENEW}"
    )
    if older := older_version(origins):
        mixture = (
            "" if all(day_origin.is_older for day_origin in origins) else " They are mixed with newer ones."
        )
        warn(f"{older}{mixture} Run `gistel maps {folder.root}` to renew them. {_INGEST}")
    elif mixed := origin.mixtures(origins):
        warn(
            f"In {folder.root}, the maps were not all made alike: {'; '.join(mixed)}. "
            f"Unless you meant that, run `gistel maps` without --start and --end. {_INGEST}"
        )
    elif changed := shared.differences(config):
        warn(
            f"The maps of {folder.root} are older than the run's settings: they have {'; '.join(changed)}. {_RENEW}"
        )
    elif book:
        if behind_settings(config, days) or _behind_images(folder, config, book, by_name):
            warn(outdated)
    elif folder.format_version() == manifest.FORMAT_VERSION:
        warn(
            f"{folder.root} has lost its state/, so it is not known whether these maps are current. {_RENEW}"
        )
    elif legacy.marks_outdated(folder, by_name):
        warn(outdated)
    return shared


def reviewed_days(folder: RunFolder, dates: Iterable[np.datetime64]) -> list[MappedDay]:
    """Load the days of these sorted dates and `review` them, for a command that only reads the folder."""
    with ledger.opened(folder.root) if folder.has_ledger() else nullcontext() as book:
        days = mapped.load(folder, book, map(compact, dates))
        review(folder, book, days)
    return days


def review_days(folder: RunFolder, dates: Iterable[np.datetime64]) -> Origin:
    """Warn if the maps of these sorted dates are stale or inconsistent, and return their joint Origin."""
    return Origin.joined(day.origin for day in reviewed_days(folder, dates))


def review_references(folder: RunFolder) -> None:
    """Warn if the references are out of date, for a day that has no maps to `review`."""
    if folder.has_ledger():
        config = folder.config()
        with ledger.opened(folder.root) as book:
            if not are_current(folder, config, book, Catalogue(book, config.use_flagged)):
                warn("The references are older than the run's images or settings. Run `gistel references`.")


def first_provisional_day(folder: RunFolder) -> np.datetime64 | None:
    """Return the first day whose maps can change with later images; None if none can, or without a ledger."""
    if not folder.has_ledger():
        return None
    with ledger.opened(folder.root) as book:
        return provisional.first_day(folder.config(), book)
