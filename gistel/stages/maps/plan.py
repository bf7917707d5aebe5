"""One task for each day's maps: its images, its references, the settings and the atmosphere's files."""

from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gistel.config import Config
from gistel.stages.build import Task
from gistel.stages.job import ALGORITHM, Job
from gistel.stages.maps import derived
from gistel.store import mapped, origin, references
from gistel.store.catalogue import Catalogue, DayImages
from gistel.store.fingerprint import FileState, file_state, fingerprint
from gistel.store.folder import RunFolder, compact
from gistel.store.ledger import Ledger

# The states of the user's files that a day reads, by the setting that names them.
DayFiles = dict[str, list[FileState]]


class DayOrder(NamedTuple):
    day: int
    images: list[DayImages]
    references: dict[str, list[str]]  # by stream, the stamps of the files that `references.names_for` names
    settings: str  # their digest
    files: DayFiles

    def can_be_made(self, folder: RunFolder) -> bool:
        """Maps that exist are never replaced by ones from fewer images."""
        stored = sum(own.count_stored(folder) for own in self.images)
        on_record = sum(len(own.stamps) for own in self.images)
        return stored == on_record or (stored > 0 and not folder.hourly(self.day).exists())


def settings_digest(config: Config) -> str:
    """Of all that shapes a day's maps, but for the content of files. `described` names the atmosphere."""
    return fingerprint(
        ALGORITHM, origin.described(config), config.sees_dust, config.min_elevation, config.models
    )


def files_now(job: Job) -> Callable[[int], DayFiles]:
    """Each day depends only on the files that hold something of it, so more files leave the other days alone."""
    if not job.config.atmosphere_paths():
        return lambda day: {}
    atmosphere = job.atmosphere

    @cache
    def state(path: Path) -> FileState:
        return file_state(path) or (str(path), 0, 0)

    def on_day(day: int) -> DayFiles:
        named = atmosphere.files_on(np.datetime64(day, "D"))
        return {setting: [state(path) for path in paths] for setting, paths in named.items()}

    return on_day


def plan(
    config: Config, ledger: Ledger, images: Catalogue, files_on: Callable[[int], DayFiles]
) -> Iterator[Task[DayOrder]]:
    settings = settings_digest(config)
    known = ledger.under("references/")
    stamps = {key: record.stamp for key, record in known.items()}
    # The published method leaves out a stream that has no references, for lack of noon images.
    left_out = {
        references.parts_of(key)[0] for key, record in known.items() if record.digest and not record.outputs
    }
    for day, streams in images.days.items():
        if config.method == "published":
            streams = [own for own in streams if own.stream not in left_out]
        if not streams:
            continue
        names = references.names_for(day, config.method)
        used = {
            own.stream: [stamps.get(references.key(own.stream, name), "") for name in names]
            for own in streams
        }
        order = DayOrder(day, streams, used, settings, files_on(day))
        digest = fingerprint(settings, [own.digest for own in streams], used, order.files)
        yield Task(mapped.key(compact(day)), digest, order, derived.keys(compact(day)))
