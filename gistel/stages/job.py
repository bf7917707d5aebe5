"""Open a run folder for work: settle its settings, lock it and provide workers."""

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import gistel
from gistel import config as configuration
from gistel.atmosphere.state import Atmosphere
from gistel.config import Config, PathArg
from gistel.errors import GistelError, UsageError
from gistel.geography.grid import Region
from gistel.models import CLEAR_SKY
from gistel.runtime.workers import Workers
from gistel.stages.summary import Summary
from gistel.store.fingerprint import file_state, fingerprint
from gistel.store.folder import RunFolder

# Raise this when a change alters results, so that finished runs are computed again.
ALGORITHM = 1


class Job(NamedTuple):
    """What every task is told."""

    folder: RunFolder
    config: Config

    @property
    def region(self) -> Region:
        return self.folder.region()

    @property
    def atmosphere(self) -> Atmosphere:
        return _atmosphere(self.config, self.region, self.depends("turbidity", "weather"))

    def depends(self, *names: str) -> str:
        """A digest of these settings, and of the files that they name."""
        values = [getattr(self.config, name) for name in names]
        files = [file_state(self.config.weather.file)] if "weather" in names else []
        return fingerprint(ALGORITHM, [file_state(value) for value in values], files)


@lru_cache(maxsize=1)
def _atmosphere(config: Config, region: Region, _files: str) -> Atmosphere:
    return Atmosphere(config, region.places, region.altitude, region.turbidity)


@dataclass
class Session:
    job: Job
    workers: Workers
    summary: Summary

    @contextmanager
    def timed(self, stage: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.summary.seconds[stage] = self.summary.seconds.get(stage, 0) + time.perf_counter() - start


class Settled(NamedTuple):
    job: Job
    before: dict[str, object]  # what the folder remembered; empty while it has no images
    notes: list[str]


def settle(folder: RunFolder, stated: Config | PathArg | None, options: Mapping[str, object]) -> Settled:
    """A command's settings. Wrong ones are refused here, before anything is made."""
    remembered, asked = folder.manifest().settings, configuration.stated(stated, options)
    remembered = remembered if folder.has_images() else {}
    config = configuration.merge(asked, remembered, stated)
    if remembered:
        _refuse_changes(folder, configuration.load(remembered=remembered), config)
    for name in (config.clear_sky_model, *config.models):
        CLEAR_SKY.find(name)
    job = Job(folder, config)
    job.depends("turbidity", "weather")  # refuses a file that cannot be read
    now, defaults = config.remembered(), Config().remembered()
    kept = [
        f"{name} = {now[name]}" for name in remembered if name not in asked and now[name] != defaults[name]
    ]
    return Settled(job, remembered, [f"Settings kept from run.json: {', '.join(kept)}"] if kept else [])


@contextmanager
def session(settled: Settled) -> Iterator[Session]:
    job, before, notes = settled
    folder, now = job.folder, job.config.remembered()
    with folder.locked():
        if (folder.manifest().settings if folder.has_images() else {}) != before:
            raise GistelError(f"Another gistel has just changed {folder.root}. Run the command again.")
        if not (before and folder.grid_file.exists()):
            folder.save_region(Region.from_config(job.config))
        if before != now:
            libraries = {name: version(name) for name in ("satpy", "pvlib", "numpy", "xarray", "dask")}
            folder.update(settings=now, versions={"gistel": gistel.__version__, **libraries})
        try:
            with Workers(job.config.workers, job.config.scheduler) as workers:
                yield Session(job, workers, Summary(folder.root, notes=list(notes)))
        except GistelError as error:
            if isinstance(error, UsageError) and before:
                folder.update(settings=before)  # a refused setting is not remembered
            error.args = ("\n".join([str(error), *notes]),)  # a remembered setting may be the cause
            raise


def _refuse_changes(folder: RunFolder, before: Config, now: Config) -> None:
    for (name, old), new in zip(before.fixed().items(), now.fixed().values(), strict=True):
        if old != new:
            raise UsageError(
                f"{folder.root} holds images ingested with {name} = {old or 'none'}, not {new or 'none'}. "
                "Leave that setting out, or use a new run folder."
            )
    if (
        isinstance(now.mask, Path)
        and now.mask.exists()
        and not folder.region().matches(Region.from_config(now))
    ):
        raise UsageError(
            f"{now.mask} has changed since {folder.root} was made. Restore it, or use a new run folder."
        )
