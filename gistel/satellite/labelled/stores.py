"""Find and open Zarr stores: folders, zip files and URLs."""

import os
import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from gistel.errors import GistelError, ImageError
from gistel.physics.arrays import Times

if TYPE_CHECKING:
    import xarray as xr

MARKERS = ".zgroup", ".zmetadata", "zarr.json"  # one of these lies at the top of every store
MOST_TIMES = 2_000_000  # in a cube; that is 19 years of a scan every five minutes
_INSTALL = 'In the gistel folder, run: pip install ".[zarr]"'


def is_url(path: str) -> bool:
    return bool(re.match(r"[a-z][a-z0-9+]+://", path))


def is_store_folder(path: str | Path) -> bool:
    return any(Path(path, marker).is_file() for marker in MARKERS)


def _roots_in_zip(path: str) -> list[str]:
    """Return the folders in a zip file that are Zarr stores; an empty string stands for the top level."""
    with (
        suppress(OSError, ValueError, NotImplementedError, zipfile.BadZipFile),
        zipfile.ZipFile(path) as archive,
    ):
        folders = set()
        for member in archive.namelist():
            folder, _, name = member.rpartition("/")
            if name in MARKERS:
                folders.add(folder)
        # The groups and arrays inside a store have markers too.
        return sorted(folder for folder in folders if not folder or folder.rpartition("/")[0] not in folders)
    return []


def is_store(path: str) -> bool:
    if is_url(path):
        return True
    if Path(path).is_dir():
        return is_store_folder(path)
    with suppress(OSError):
        if Path(path).is_file():
            with Path(path).open("rb") as file:
                return file.read(2) == b"PK" and bool(_roots_in_zip(path))
    return False


def size_and_time(folder: str) -> tuple[int, int]:
    """Return the total size [bytes] of a store's files, and their latest modification time [ns]."""
    size = latest = 0
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(OSError):
                status = Path(parent, name).stat()
                size += status.st_size
                latest = max(latest, status.st_mtime_ns)
    return size, latest


def refuse_long_axes(lengths: Iterable[int]) -> None:
    """Raise ImageError for an axis that is too long to load. A small file can declare one of any length."""
    longest = max(lengths, default=0)
    if longest > MOST_TIMES:
        raise ImageError(
            f"has an axis of {longest:,} steps, and a cube may hold {MOST_TIMES:,} times; split it by year"
        )


def _require_libraries(path: str) -> None:
    import zarr

    absent = [name for name in ("fsspec", "aiohttp") if is_url(path) and not find_spec(name)]
    if int(zarr.__version__.partition(".")[0]) < 3:
        absent.append("zarr 3")
    if absent:
        raise GistelError(f"Reading {path} needs {' and '.join(absent)}. {_INSTALL}")


@contextmanager
def opened(path: str) -> Iterator["xr.Dataset"]:
    """Open a Zarr store as a lazy Dataset. Codecs that can run code are rejected, and network errors are retried."""
    _require_libraries(path)
    import xarray as xr
    import zarr
    from numcodecs.errors import UnknownCodecError
    from zarr.errors import GroupNotFoundError
    from zarr.storage import StorePath

    from gistel.satellite.labelled.guard import guarded

    roots = [] if is_url(path) or Path(path).is_dir() else _roots_in_zip(path)
    if len(roots) > 1:
        raise ImageError(f"holds {len(roots)} Zarr stores; unpack it first")
    with guarded(path) as store:
        try:
            top = StorePath(store, roots[0] if roots else "")
            dataset = xr.open_zarr(top, chunks=None, decode_timedelta=False)
        except UnknownCodecError as error:
            advice = _INSTALL if "blosc2" in str(error) else "Install the package that provides it."
            raise GistelError(f"{path} needs a codec that is not installed ({error}). {advice}") from None
        except (GroupNotFoundError, FileNotFoundError):
            if store.has_denied:
                raise ImageError(
                    "the server denies access (403); check the address, and that it is public"
                ) from None
            raise ImageError(
                "no Zarr store is there; check the address, and download a NetCDF or zip file first"
            ) from None
        # Not every xarray passes on the value with which Zarr fills an absent chunk.
        for name, array in zarr.open_group(top, mode="r").arrays():
            if name in dataset.data_vars and array.dtype.kind in "fiu":
                dataset.variables[name].encoding["fill_value"] = array.fill_value or 0
        yield dataset


def read_times(path: str, name: str, selection: tuple[slice, ...]) -> Times:
    """Read a selection of a time variable again, bypassing the open Dataset, from a store in a folder or at a URL."""
    import xarray as xr
    import zarr

    from gistel.satellite.labelled.guard import guarded

    with guarded(path) as store:
        array = zarr.open_array(store, path=name, mode="r")
        stored = np.asarray(array[selection])
    attributes = {key: array.attrs[key] for key in ("units", "calendar") if key in array.attrs}
    if array.metadata.zarr_format == 2 and array.fill_value is not None:
        attributes["_FillValue"] = array.fill_value
    encoded = xr.Dataset({"times": ("step", stored.ravel(), attributes)})
    return np.asarray(xr.decode_cf(encoded)["times"].values.reshape(stored.shape))
