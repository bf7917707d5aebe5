"""One task for each day's maps: its images, its references, the settings and the atmosphere's files."""

from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gistel.config import Config
from gistel.methods.settings import method_of, of_maps
from gistel.models import CLEAR_SKY
from gistel.retrieval.strategies import strategy_of
from gistel.stages.build import Task
from gistel.stages.job import Job
from gistel.stages.maps import derived
from gistel.store import mapped, references
from gistel.store.algorithm import ALGORITHM
from gistel.store.catalogue import Catalogue, DayImages
from gistel.store.fingerprint import FileState, file_state, fingerprint
from gistel.store.folder import RunFolder, compact
from gistel.store.ledger import Ledger
from gistel.store.records import MadeReference

# The states of the user's files that a day reads, by the setting that names them.
DayFiles = dict[str, list[FileState]]


class DayArguments(NamedTuple):
    """What a worker needs to make one day's maps."""

    day: int
    images: list[DayImages]  # one for each stream
    references: dict[str, list[str]]  # by stream, the stamps of the files of references that it uses
    settings: str  # from `settings_digest`
    files: DayFiles
    algorithm: int  # the maps are no newer than their references

    @property
    def digest(self) -> str:
        """The digest of all that the maps depend on."""
        image_digests = [stream_images.digest for stream_images in self.images]
        return fingerprint(self.settings, image_digests, self.references, self.files)

    def can_be_made(self, folder: RunFolder) -> bool:
        """Return whether enough of the day's images are stored. Existing maps are never remade from fewer images."""
        stored = sum(stream_images.count_stored(folder) for stream_images in self.images)
        on_record = sum(len(stream_images.stamps) for stream_images in self.images)
        if stored == on_record:
            return True
        return stored > 0 and not folder.hourly(self.day).exists()


def settings_digest(config: Config) -> str:
    """Return the digest of the settings that affect a day's maps.

    It covers the paths of the atmosphere's files, but not their sizes and times.
    """
    sky = config.sky
    if not sky.uses_aerosol:
        sky = sky._replace(aerosol=None)
    code = [
        CLEAR_SKY[name].digest if name in CLEAR_SKY else None for name in (sky.clear_sky, *sky.ground_models)
    ]
    values = sky._asdict() | {"weather": sky.weather.model_dump()}
    return fingerprint(ALGORITHM, of_maps(method_of(config)), values, code, config.min_elevation)


def has_models(config: Config) -> bool:
    """Return whether all clear-sky models of these settings are loaded. If not, `settings_digest` is meaningless."""
    return all(name in CLEAR_SKY for name in (config.sky.clear_sky, *config.models))


def files_now(job: Job) -> Callable[[int], DayFiles]:
    """Return a function that gives the present states of the atmosphere's files of a day.

    Each day depends only on the files that hold something of it, so more files leave the other days alone.
    """
    if not job.config.atmosphere_paths():
        return lambda day: {}
    atmosphere = job.atmosphere

    @cache
    def state(path: Path) -> FileState:
        return file_state(path) or (str(path), 0, 0)

    def on_day(day: int) -> DayFiles:
        paths_by_setting = atmosphere.files_on(np.datetime64(day, "D"))
        return {setting: [state(path) for path in paths] for setting, paths in paths_by_setting.items()}

    return on_day


def plan(
    config: Config, ledger: Ledger, images: Catalogue, files_on: Callable[[int], DayFiles]
) -> Iterator[Task[DayArguments]]:
    """Yield a task for each day that has images. `files_on` gives the states of a day's atmosphere files."""
    settings = settings_digest(config)
    reference_records = ledger.under("references/")
    stamps = {key: record.stamp for key, record in reference_records.items()}
    strategy = strategy_of(method_of(config))
    # These have no file, since their stream has no samples for the method. Its images are left out.
    empty = {key for key, record in reference_records.items() if record.digest and not record.outputs}
    made = {key: record.parse(MadeReference) for key, record in reference_records.items()}
    # The noon series has been the same in all versions.
    versions = {
        key: each.algorithm for key, each in made.items() if each and not key.endswith(references.NOON)
    }
    for day, day_images in images.days.items():
        names = [references.name_of(date) for date in strategy.dates_of(day)]
        day_images = [each for each in day_images if references.key(each.stream, names[0]) not in empty]
        if not day_images:
            continue
        reference_stamps = {}
        for stream_images in day_images:
            stream = stream_images.stream
            reference_stamps[stream] = [stamps.get(references.key(stream, name), "") for name in names]
        used = (references.key(stream, name) for stream in reference_stamps for name in names)
        algorithm = min(versions.get(key, ALGORITHM) for key in used)
        args = DayArguments(day, day_images, reference_stamps, settings, files_on(day), algorithm)
        day_name = compact(day)
        yield Task(mapped.key(day_name), args.digest, args, derived=derived.keys(day_name))
