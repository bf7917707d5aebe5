"""The names in a run folder, its `run.json`, and its lock."""

import hashlib
import io
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import astuple, dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from gistel.config import PathArg
from gistel.errors import GistelError, UsageError
from gistel.geography.grid import Grid, Region
from gistel.store import atomic

FORMAT_VERSION = 1


def fingerprint(*parts: Any) -> str:
    """A short digest of whatever a result depends on."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:20]


def file_state(path: object) -> Any:
    """What changes when a user's file does; any other setting stands for itself."""
    if not isinstance(path, Path):
        return path
    try:
        status = path.stat()
    except OSError as error:
        raise UsageError(f"Cannot read {path}: {error.strerror}. Check the setting that names it.") from None
    return path.name, status.st_size, status.st_mtime_ns


def compact(day: object) -> str:
    """20210630 for a date or its number of days from 1970."""
    return str(np.asarray(day).astype("datetime64[D]")).replace("-", "")


@dataclass(frozen=True)
class RunFolder:
    root: Path

    @classmethod
    def at(cls, path: PathArg) -> "RunFolder":
        return cls(Path(path).expanduser().resolve())

    @classmethod
    def existing(cls, path: PathArg) -> "RunFolder":
        folder = cls.at(path)
        if not folder.manifest():
            raise UsageError(f"{path} is not a run folder: it has no run.json. Make one with `gistel run`.")
        return folder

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

    def days(self, start: object = None, end: object = None) -> list[np.datetime64]:
        """The days that have hourly maps; an error if there are none."""
        stems = sorted(path.stem[-8:] for path in self.root.glob(f"hourly/*/gistel_{'[0-9]' * 8}.nc"))
        if not stems:
            raise GistelError(f"{self.root} has no hourly maps yet. Run `gistel run` or `gistel maps` first.")
        chosen = [s for s in stems if (not start or s >= compact(start)) and (not end or s <= compact(end))]
        if not chosen:
            raise GistelError(
                f"{self.root} has maps from {stems[0]} to {stems[-1]}, none in the period asked for."
            )
        return [np.datetime64(f"{s[:4]}-{s[4:6]}-{s[6:]}") for s in chosen]

    def manifest(self) -> dict[str, Any]:
        """The content of run.json; empty for a new folder."""
        path = self.root / "run.json"
        try:
            manifest: dict[str, Any] = json.loads(path.read_bytes())
            version = int(manifest["format_version"])
        except (FileNotFoundError, NotADirectoryError):
            return {}
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise GistelError(
                f"Cannot read {path} ({error}). Restore it, or use another run folder."
            ) from None
        if version > FORMAT_VERSION:
            raise GistelError(
                f"{self.root} has format version {version}, and this gistel reads up to {FORMAT_VERSION}. "
                "Upgrade gistel, or use another run folder."
            )
        return manifest

    def update(self, **entries: Any) -> None:
        manifest = {"format_version": FORMAT_VERSION, **self.manifest(), **entries}
        atomic.write_json(self.root / "run.json", manifest, indent=1)

    def recall(self, name: str) -> dict[str, Any]:
        """A record of finished work. Without it the work is simply done again."""
        try:
            return dict(json.loads((self.root / "state" / f"{name}.json").read_bytes()))
        except (OSError, ValueError):
            return {}

    def record(self, name: str, value: dict[str, Any]) -> None:
        atomic.write_json(self.root / "state" / f"{name}.json", value)

    def forget(self, name: str) -> None:
        """Call before replacing a result, so that a crash cannot leave an old record beside a new file."""
        (self.root / "state" / f"{name}.json").unlink(missing_ok=True)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other processes out, and sweep up after one that was killed."""
        from filelock import FileLock, Timeout

        lock = FileLock(self.root / "state" / "lock")
        busy = self.root / "state" / "busy"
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
        buffer = io.BytesIO()
        arrays = {"cells": region.cells.astype(np.int32), "altitude": region.altitude}
        turbidity = np.rint(region.turbidity * 20).astype(np.uint8)
        np.savez(buffer, grid=np.array(astuple(region.grid)), turbidity=turbidity, **arrays)
        atomic.write_bytes(self.root / "reflectance" / "grid.npz", buffer.getbuffer())

    def region(self) -> Region:
        path = self.root / "reflectance" / "grid.npz"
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
