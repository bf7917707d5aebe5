"""The paths in a run folder, its stored settings, and its lock."""

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from gistel import config as configuration
from gistel.config import Config, PathArg
from gistel.errors import GistelError, UsageError
from gistel.geography.grid import Region
from gistel.store import atomic, identity, ledger, manifest
from gistel.store.identity import Identity

_HOURLY = re.compile(r"gistel_([0-9]{8})\.nc")
_PARTS = (
    "hourly", "reflectance", "references", "geotiff", "pictures", "comparison", "atlas", "validation", "state",
)  # fmt: skip
_RESULTS = (
    "hourly/*/gistel_*.nc",
    "reflectance/*/*/*.slot",
    "references/*_*/*.nc",
    "geotiff/*/ghi_*.tif",
    "pictures/*/ghi_*.png",
    "comparison/differences.nc",
    "atlas/atlas.nc",
)


def names_in(folder: Path) -> list[str]:
    """Return the sorted names in a folder; an empty list if there is no such folder."""
    with suppress(FileNotFoundError, NotADirectoryError):
        return sorted(os.listdir(folder))  # noqa: PTH208
    return []


@lru_cache(maxsize=50_000, typed=True)
def compact(day: object) -> str:
    """Return a date, or a number of days from 1970, as YYYYMMDD."""
    return str(np.asarray(day).astype("datetime64[D]")).replace("-", "")


def expand(name: str) -> np.datetime64:
    """Return the date of a YYYYMMDD string."""
    return np.datetime64(f"{name[:4]}-{name[4:6]}-{name[6:]}")


def is_between(name: str, start: object, end: object) -> bool:
    """Return whether a day (YYYYMMDD) overlaps a period. A `start` or `end` of None is open."""
    return (start is None or compact(start) <= name) and (end is None or name <= compact(end))


def day_number(name: str) -> int:
    """Return the number of days from 1970 to a date given as YYYYMMDD."""
    return int(expand(name).astype(int))


@dataclass(frozen=True)
class RunFolder:
    """The path of each file in a run folder, and the settings and identity that the folder remembers."""

    root: Path

    @classmethod
    def at(cls, path: PathArg) -> "RunFolder":
        return cls(Path(path).expanduser().resolve())

    @classmethod
    def existing(cls, path: PathArg) -> "RunFolder":
        folder = cls.at(path)
        if not folder.format_version() and not folder.has_results():
            raise UsageError(f"{path} is not a run folder: it has no run.json. Make one with `gistel run`.")
        return folder

    @property
    def manifest_file(self) -> Path:
        return self.root / "run.json"

    @property
    def identity_file(self) -> Path:
        return self.root / "identity.npz"

    @property
    def old_grid_file(self) -> Path:
        """The file in which formats 1 and 2 kept the grid."""
        return self.root / "reflectance" / "grid.npz"

    @property
    def staging(self) -> Path:
        """The folder in which tasks write, until the command moves their files into place."""
        return self.state("staging")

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
        """Return the folders and files that a product reads, and so must not overwrite."""
        results = [self.root / name for name in ("hourly", "reflectance", "references")]
        return [*results, *self.config().files()]

    def refuse_as_out(self, path: Path) -> None:
        """Raise UsageError if an output folder is a file, this run folder, or within one of its standard subfolders."""
        if path.is_file():
            raise UsageError(f"{path} is a file. Give --out a folder.")
        if path == self.root or any(path.is_relative_to((self.root / part).resolve()) for part in _PARTS):
            raise UsageError(f"{path} holds the run's own files. Give --out a folder of its own.")

    def state(self, name: str) -> Path:
        return self.root / "state" / name

    def relative(self, path: Path) -> str:
        """Return a path relative to the run folder, with forward slashes, as the ledger stores it."""
        return path.relative_to(self.root).as_posix()

    def has_results(self) -> bool:
        return any(any(self.root.glob(pattern)) for pattern in _RESULTS)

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
        """Return the names of the year folders in a subfolder such as "hourly"."""
        return [name for name in names_in(self.root / kind) if name.isdigit()]

    def mapped_days(self) -> list[str]:
        """Return the dates (YYYYMMDD) that have an hourly file."""
        names = (name for year in self.years("hourly") for name in names_in(self.root / "hourly" / year))
        return [match[1] for match in map(_HOURLY.fullmatch, names) if match]

    def image_days(self) -> list[str]:
        """Return the dates (YYYYMMDD) that have a folder of images."""
        years = (self.root / "reflectance" / year for year in self.years("reflectance"))
        return [name for year in years for name in names_in(year) if len(name) == 8 and name.isdigit()]

    def days(self, start: object = None, end: object = None) -> list[np.datetime64]:
        """Return the days of a period that have hourly maps. Raise GistelError if there are none."""
        stems = self.mapped_days()
        if not stems:
            raise GistelError(f"{self.root} has no hourly maps yet. Run `gistel run` or `gistel maps` first.")
        chosen = [stem for stem in stems if is_between(stem, start, end)]
        if not chosen:
            raise GistelError(
                f"{self.root} has maps from {expand(stems[0])} to {expand(stems[-1])}, none in the period asked for. "
                "Check --start and --end."
            )
        return [expand(stem) for stem in chosen]

    def format_version(self) -> int:
        """Return the folder's format version; 0 if no command has worked in it, or if all record of that is lost."""
        try:
            if stated := manifest.read(self.manifest_file).format_version:
                return stated
        except manifest.DamagedManifest:
            if not ledger.is_usable(self.root):
                raise
        # Without a usable run.json, the files that only the present format has tell the version.
        if ledger.is_usable(self.root) or self.identity_file.exists():
            return manifest.FORMAT_VERSION
        return 0

    def has_ledger(self) -> bool:
        """Return whether the folder has a usable ledger. One left by a killed migration does not count."""
        return self.format_version() == manifest.FORMAT_VERSION and ledger.is_usable(self.root)

    def _last_settings(self) -> dict[str, object]:
        if not self.has_ledger():
            return manifest.read(self.manifest_file).settings
        with ledger.opened(self.root) as book:
            return book.settings()

    def settings(self) -> dict[str, object]:
        """Return the stored settings: those of the last successful command, overlaid with the folder's identity."""
        stored_identity = identity.read(self.identity_file)
        settings = self._last_settings()
        if stored_identity and self.has_results():
            return settings | stored_identity.settings
        return settings

    def config(self) -> Config:
        return configuration.load(remembered=self.settings())

    def identity(self) -> Identity:
        """Return the identity in identity.npz. In an older format, or if that is lost, derive it from the settings."""
        if stored_identity := identity.read(self.identity_file):
            return stored_identity
        settings = self._last_settings()
        if not settings:
            raise GistelError(
                f"{self.root} holds results, but no longer says on which grid they lie or how their images were "
                "read. Restore its run.json, or use a new run folder."
            )
        old_grid = identity.read(self.old_grid_file)
        region = old_grid.region if old_grid else None
        return Identity.of(configuration.load(remembered=settings), region)

    def region(self) -> Region:
        stored = identity.read(self.identity_file) or identity.read(self.old_grid_file)
        return (stored or self.identity()).region

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the folder's lock against other processes, and delete leftover temporary files before and after."""
        from filelock import FileLock, Timeout

        lock = FileLock(self.state("lock"))
        try:
            self.state("lock").parent.mkdir(parents=True, exist_ok=True)
            atomic.require_locks(self.state("lock").parent)
            lock.acquire(timeout=0)
        except Timeout:
            raise GistelError(
                f"Another gistel is working in {self.root}. Wait for it, or use another folder."
            ) from None
        except OSError as error:
            raise atomic.cannot_write(self.root, error) from None
        try:
            self._sweep()
            yield
        finally:
            self._sweep()
            lock.release()

    def _sweep(self) -> None:
        """Delete the staging folder and the temporary files that unfinished work has left."""
        shutil.rmtree(self.staging, ignore_errors=True)
        for path in [*self.root.glob(atomic.TEMPORARY), *self.state("").rglob(atomic.TEMPORARY)]:
            with suppress(OSError):
                path.unlink()
