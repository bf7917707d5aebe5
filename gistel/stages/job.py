"""Open a run folder for work: settle its settings, lock it and provide workers."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, lru_cache
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import numpy as np

import gistel
from gistel import config as configuration
from gistel.atmosphere import gridded
from gistel.atmosphere.state import Atmosphere
from gistel.config import Config, PathArg
from gistel.errors import GistelError, UsageError
from gistel.geography.grid import Region
from gistel.retrieval.light import check_sky
from gistel.runtime.workers import Workers
from gistel.stages.summary import Summary
from gistel.store.catalogue import Catalogue
from gistel.store.fingerprint import file_state, fingerprint
from gistel.store.folder import RunFolder
from gistel.store.migration import migrate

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
        return _atmosphere(self.config, self.region, self.depends("linke", "weather") + self._aerosol_files())

    def _aerosol_files(self) -> str:
        depth = self.config.depth
        return (
            fingerprint([file_state(path) for path in gridded.find(depth)])
            if isinstance(depth, tuple)
            else ""
        )

    def aerosol_states(self) -> Callable[[int], list[object]]:
        """What a day's aerosol depends on. More files leave the other days as they are."""
        config = self.config
        if not (config.uses_aerosol or config.sees_dust):
            return lambda day: []
        if (
            isinstance(config.depth, tuple)
            and (aerosol := self.atmosphere.aerosol)
            and (fields := aerosol.fields)
        ):
            return lambda day: [[file_state(file.path) for file in fields.around(np.datetime64(day, "D"))]]
        return lambda day: [config.aerosol, config.depth]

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

    @cached_property
    def catalogue(self) -> Catalogue:
        """For the stages after `ingest`."""
        return Catalogue(self.job.folder)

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
    check_sky(config)
    job = Job(folder, config)
    job.depends("linke", "weather")  # refuses a file that cannot be read
    if isinstance(config.aerosol, tuple):
        gridded.find(config.aerosol)
    now, defaults = config.remembered(), Config().remembered()
    kept = [
        f"{name} = {now[name]}" for name in remembered if name not in asked and now[name] != defaults[name]
    ]
    notes = [f"Settings kept from run.json: {', '.join(kept)}"] if kept else []
    if (
        config.method == "robust"
        and not config.sees_dust
        and not {"turbidity", "clear_sky", "separation"} & set(asked)
    ):
        notes.append(
            "These settings do not see dust, and overstate the desert's direct irradiance. "
            f"To change to the sky that does, run: gistel maps {folder.root} --aerosol cams"
        )
    return Settled(job, remembered, notes)


@contextmanager
def session(settled: Settled) -> Iterator[Session]:
    job, before, notes = settled
    folder, now = job.folder, job.config.remembered()
    with folder.locked():
        if (folder.manifest().settings if folder.has_images() else {}) != before:
            raise GistelError(f"Another gistel has just changed {folder.root}. Run the command again.")
        migrate(folder)
        if not (before and folder.grid_file.exists()):
            folder.save_region(Region.from_config(job.config))
        if before != now:
            libraries = {name: version(name) for name in ("satpy", "pvlib", "numpy", "xarray", "dask")}
            folder.listing.update(settings=now, versions={"gistel": gistel.__version__, **libraries})
        try:
            with Workers(job.config.workers, job.config.scheduler) as workers:
                yield Session(job, workers, Summary(folder.root, notes=list(notes)))
        except GistelError as error:
            if isinstance(error, UsageError) and before:
                folder.listing.update(settings=before)  # a refused setting is not remembered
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
