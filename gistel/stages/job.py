"""Open a run folder for work: settle its settings, lock it and provide workers."""

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import gistel
from gistel import config as configuration
from gistel.config import Config, PathArg
from gistel.errors import UsageError
from gistel.geography.atmosphere import Atmosphere
from gistel.geography.grid import Region
from gistel.models import CLEAR_SKY
from gistel.stages.summary import Summary
from gistel.stages.workers import Workers
from gistel.store.folder import RunFolder, file_state, fingerprint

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


@contextmanager
def session(
    folder: RunFolder, config: Config | PathArg | None, options: Mapping[str, Any]
) -> Iterator[Session]:
    _settle(folder, config, options)  # refuse wrong settings before anything is made
    with folder.locked():
        job, summary = _settle(folder, config, options)
        before = folder.manifest().get("settings")
        if not (folder.root / "reflectance" / "grid.npz").exists() or not _has_images(folder):
            folder.save_region(Region.from_config(job.config))
        if before != job.config.remembered():
            libraries = {name: version(name) for name in ("satpy", "pvlib", "numpy", "xarray", "dask")}
            folder.update(
                settings=job.config.remembered(), versions={"gistel": gistel.__version__, **libraries}
            )
        with Workers(job.config.workers, job.config.scheduler) as workers:
            yield Session(job, workers, summary)


def stored_config(folder: RunFolder) -> Config:
    return configuration.load(remembered=folder.manifest().get("settings"))


def _has_images(folder: RunFolder) -> bool:
    return any(folder.root.glob("reflectance/*/*/*.slot"))


def _settle(
    folder: RunFolder, stated: Config | PathArg | None, options: Mapping[str, Any]
) -> tuple[Job, Summary]:
    remembered = folder.manifest().get("settings", {})
    if not _has_images(folder):
        remembered = {}
    config = configuration.load(stated, options, remembered)
    for name in (config.clear_sky_model, *config.models):
        CLEAR_SKY.find(name)
    job = Job(folder, config)
    now = config.remembered()
    summary = Summary(folder.root)
    job.depends("turbidity", "weather")
    for name in configuration.FIXED if remembered else ():
        if now[name] != remembered[name]:
            raise UsageError(
                f"{folder.root} holds images ingested with {name} = {remembered[name] or 'the default'}, not "
                f"{now[name] or 'the default'}. Leave that setting out, or use a new run folder."
            )
    defaults = Config().remembered()
    asked = configuration.stated(stated, options)
    if kept := [name for name in remembered if name not in asked and now[name] != defaults[name]]:
        summary.notes.append(
            "Settings kept from run.json: " + ", ".join(f"{name} = {now[name]}" for name in kept)
        )
    return job, summary


def output_path(path: PathArg, inputs: list[PathArg], endings: tuple[str, ...]) -> Path:
    """Check a path that the user wants written, before the work is done."""
    target = Path(path)
    if target.suffix.lower() not in endings:
        raise UsageError(f"Cannot tell the format of {target}. End its name in {' or '.join(endings)}.")
    if any(target.resolve() == Path(source).resolve() for source in inputs):
        raise UsageError(f"{target} is also an input, and would be overwritten. Choose another --out.")
    return target
