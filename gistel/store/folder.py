"""The names in a run folder, its records, and its lock."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import astuple, dataclass
from functools import lru_cache
from pathlib import Path
from typing import TypeVar

import numpy as np

from gistel import config
from gistel.config import PathArg
from gistel.errors import GistelError, UsageError
from gistel.geography.grid import Grid, Region
from gistel.store import atomic, records
from gistel.store.fingerprint import file_state
from gistel.store.lookup import Lookup
from gistel.store.manifest import ManifestFile

R = TypeVar("R")
_HOURLY = re.compile(r"gistel_([0-9]{8})\.nc")


def names_in(folder: Path) -> list[str]:
    """Sorted; none if there is no such folder."""
    with suppress(FileNotFoundError, NotADirectoryError):
        return sorted(os.listdir(folder))  # noqa: PTH208
    return []


def compact(day: object) -> str:
    """20210630 for a date or its number of days from 1970."""
    return str(np.asarray(day).astype("datetime64[D]")).replace("-", "")


def expand(name: str) -> np.datetime64:
    """The date that `compact` wrote."""
    return np.datetime64(f"{name[:4]}-{name[4:6]}-{name[6:]}")


@dataclass(frozen=True)
class RunFolder:
    root: Path

    @classmethod
    def at(cls, path: PathArg) -> "RunFolder":
        return cls(Path(path).expanduser().resolve())

    @classmethod
    def existing(cls, path: PathArg) -> "RunFolder":
        folder = cls.at(path)
        if not folder.manifest().format_version:
            raise UsageError(f"{path} is not a run folder: it has no run.json. Make one with `gistel run`.")
        return folder

    @property
    def grid_file(self) -> Path:
        return self.root / "reflectance" / "grid.npz"

    @property
    def atlas(self) -> Path:
        return self.root / "atlas"

    @property
    def comparison(self) -> Path:
        return self.root / "comparison"

    @property
    def validation(self) -> Path:
        return self.root / "validation"

    def inputs(self) -> list[Path]:
        """What a product reads, and so must not write over."""
        settings = config.load(remembered=self.manifest().settings)
        return [*(self.root / name for name in ("hourly", "reflectance", "references")), *settings.files()]

    def state(self, name: str) -> Path:
        return self.root / "state" / name

    def has_images(self) -> bool:
        return any(self.root.glob("reflectance/*/*/*.slot"))

    def images(self, day: object) -> Path:
        return self.root / "reflectance" / compact(day)[:4] / compact(day)

    def hourly(self, day: object) -> Path:
        return self.root / "hourly" / compact(day)[:4] / f"gistel_{compact(day)}.nc"

    def geotiff(self, day: object, hour: int) -> Path:
        return self.root / "geotiff" / compact(day)[:4] / f"ghi_{compact(day)}T{hour:02d}00Z.tif"

    def picture(self, day: object) -> Path:
        return self.root / "pictures" / compact(day)[:4] / f"ghi_{compact(day)}.png"

    def reference(self, stream: str, name: str) -> Path:
        return self.root / "references" / stream / f"{name}.nc"

    def years(self, kind: str) -> list[str]:
        return [name for name in names_in(self.root / kind) if name.isdigit()]

    def mapped(self, year: str) -> list[str]:
        """The compact dates of a year's hourly files."""
        found = (_HOURLY.fullmatch(name) for name in names_in(self.root / "hourly" / year))
        return [match[1] for match in found if match]

    def stamp(self, year: str, *kinds: str) -> str:
        """What changes when a file comes, goes or is replaced in a year's folders of these kinds."""
        paths = [path for kind in kinds if (path := self.root / kind / year).is_dir()]
        return str([(len(os.listdir(path)), path.stat().st_mtime_ns) for path in paths])  # noqa: PTH208

    def days(self, start: object = None, end: object = None) -> list[np.datetime64]:
        """The days that have hourly maps; an error if there are none."""
        stems = [name for year in self.years("hourly") for name in self.mapped(year)]
        if not stems:
            raise GistelError(f"{self.root} has no hourly maps yet. Run `gistel run` or `gistel maps` first.")
        first, last = compact(start) if start else stems[0], compact(end) if end else stems[-1]
        chosen = [stem for stem in stems if first <= stem <= last]
        if not chosen:
            raise GistelError(
                f"{self.root} has maps from {expand(stems[0])} to {expand(stems[-1])}, none in the period asked for. "
                "Check --start and --end."
            )
        return [expand(stem) for stem in chosen]

    @property
    def listing(self) -> ManifestFile:
        return ManifestFile(self.root / "run.json", self.state("inputs.sqlite"))

    def manifest(self) -> records.Manifest:
        return self.listing.read()

    def lookup(self, kind: str) -> Lookup:
        return Lookup(self.listing.database, kind)

    def recall(self, name: str, kind: type[R]) -> R:
        """A record of finished work, or an empty one. Without it the work is simply done again."""
        try:
            return records.parse(kind, json.loads(self.state(f"{name}.json").read_bytes()))
        except (OSError, ValueError):
            return kind()

    def record(self, name: str, value: object) -> None:
        atomic.write_json(self.state(f"{name}.json"), records.plain(value))

    def is_current(self, name: str, digest: str, *results: Path) -> bool:
        """Whether work with this fingerprint was finished, and its results are still there."""
        return self.recall(name, records.Finished).fingerprint == digest and all(map(Path.exists, results))

    def forget(self, name: str) -> None:
        """Call before replacing a result, so that a crash cannot leave an old record beside a new file."""
        self.state(f"{name}.json").unlink(missing_ok=True)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other processes out, and sweep up after one that was killed."""
        from filelock import FileLock, Timeout

        lock = FileLock(self.state("lock"))
        busy = self.state("busy")
        try:
            busy.parent.mkdir(parents=True, exist_ok=True)
            lock.acquire(timeout=0)
            if busy.exists():
                for path in self.root.rglob(atomic.TEMPORARY):
                    path.unlink(missing_ok=True)
            busy.touch()
        except Timeout:
            raise GistelError(
                f"Another gistel is working in {self.root}. Wait for it, or use another folder."
            ) from None
        except OSError as error:
            lock.release()
            raise atomic.cannot_write(self.root, error) from None
        try:
            yield
            busy.unlink(missing_ok=True)
        finally:
            lock.release()

    def save_region(self, region: Region) -> None:
        arrays = {"cells": region.cells.astype(np.int32), "altitude": region.altitude}
        turbidity = np.rint(region.turbidity * 20).astype(np.uint8)
        atomic.write_arrays(
            self.grid_file, {"grid": np.array(astuple(region.grid)), "turbidity": turbidity, **arrays}
        )

    def region(self) -> Region:
        path = self.grid_file
        if not path.exists():
            raise GistelError(f"{path} is missing. Restore it, or ingest the archive into a new run folder.")
        return _load_region(path, file_state(path))


@lru_cache(maxsize=2)
def _load_region(path: Path, _state: object) -> Region:
    with np.load(path) as saved:
        west, north, resolution, rows, columns = saved["grid"].tolist()
        grid = Grid(west, north, resolution, int(rows), int(columns))
        turbidity = saved["turbidity"].astype(np.float32) / 20
        return Region(grid, saved["cells"].astype(np.intp), saved["altitude"], turbidity)
