"""What the stages of one command share: the folder, the settings, the builder and the summary."""

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple, Self

from gistel.atmosphere import gridded
from gistel.atmosphere.state import Atmosphere
from gistel.config import Config
from gistel.geography.grid import Region
from gistel.methods import Method
from gistel.methods.settings import method_of
from gistel.retrieval.strategies import Strategy, strategy_of
from gistel.stages.build import Builder
from gistel.stages.summary import Summary
from gistel.store import mapped
from gistel.store.catalogue import Catalogue
from gistel.store.fingerprint import FileState, file_state, fingerprint
from gistel.store.folder import RunFolder, compact, expand, is_between
from gistel.store.ledger import Ledger


def states_of(paths: Iterable[Path]) -> list[FileState | None]:
    """Return the path, size and modification time of each file that these files, folders or patterns name."""
    return [file_state(file) for file in gridded.find(paths)]


def unthinned_days(config: Config, images: Catalogue) -> str:
    """Return a warning if days of the period hold more images than `every` allows; else an empty string."""
    dense = images.days_denser_than(config.every) if config.every else []
    names = [name for name in map(compact, dense) if is_between(name, config.start, config.end)]
    if not names:
        return ""
    return (
        f"every is {config.every}, but {len(names)} days, from {expand(names[0])} on, already hold more images than "
        "that. Their maps use them all. For maps from fewer images, use a new run folder."
    )


class Job(NamedTuple):
    """The run folder and the settings of a command, as each worker gets them."""

    folder: RunFolder
    config: Config
    files_digest: str  # of the atmosphere's files, as the command found them

    @classmethod
    def of(cls, folder: RunFolder, config: Config) -> Self:
        """Return the job for a folder and its settings. Raise UsageError if a setting's path matches no file."""
        states = {setting: states_of(paths) for setting, paths in config.atmosphere_paths().items()}
        for_workers = config.model_copy(update={"scheduler": None})  # a client cannot be sent to them
        return cls(folder, for_workers, fingerprint(states))

    @property
    def method(self) -> Method:
        return method_of(self.config)

    @property
    def strategy(self) -> Strategy:
        return strategy_of(self.method)

    @property
    def region(self) -> Region:
        return self.folder.region()

    @property
    def atmosphere(self) -> Atmosphere:
        return _atmosphere(self.config, self.region, self.files_digest)


@lru_cache(maxsize=1)
def _atmosphere(config: Config, region: Region, _files_digest: str) -> Atmosphere:
    return Atmosphere(config.sky, region.places, region.altitude, region.turbidity)


@dataclass
class Session:
    """The job, builder and summary of a command that holds a run folder's lock."""

    job: Job
    builder: Builder
    summary: Summary

    @property
    def ledger(self) -> Ledger:
        return self.builder.ledger

    @cached_property
    def catalogue(self) -> Catalogue:
        """The run's images in use. It is cached, so use it only after `ingest`."""
        return Catalogue(self.ledger, self.job.config.use_flagged)

    @property
    def orphans(self) -> mapped.Orphans:
        return mapped.orphans(self.job.folder, self.ledger, self.catalogue)

    @contextmanager
    def timed(self, stage: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.summary.seconds[stage] = self.summary.seconds.get(stage, 0) + time.perf_counter() - start
