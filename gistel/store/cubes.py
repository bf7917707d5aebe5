"""CF NetCDF files of packed maps, written and read at the speed of ISA-L's deflate.

netCDF4 lays a file out. Its chunks are then stored directly, already shuffled and deflated, which is ten
times as fast as zlib and gives an ordinary NetCDF-4 file. A chunk holds all layers of a small tile, so a
site's series costs one chunk a file.
"""

import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from isal import isal_zlib

from gistel.errors import GistelError
from gistel.geography.grid import Region
from gistel.physics.arrays import Array
from gistel.store import atomic, cf

TILE = 32
FILL = -32768


class Variable(NamedTuple):
    """Values as (layer, cell). Flags have an `outside` value, and no fill value to turn them into floats."""

    values: Array
    attributes: Mapping[str, Any]
    outside: int | None = None


def pack(values: Array, scale: float) -> Array:
    """int16 in steps of `scale`, with FILL for NaN."""
    scaled = np.rint(values * (1 / scale))
    return np.fmax(np.minimum(scaled, 32767, out=scaled), FILL, out=scaled).astype(np.int16)


def unpack(packed: Array, scale: float) -> Array:
    values = packed * np.float32(scale)
    np.copyto(values, np.nan, where=packed == FILL)
    return values


class _Tiling(NamedTuple):
    shape: tuple[int, int]
    corners: list[tuple[int, int]]  # of the tiles that hold cells
    empty: list[tuple[int, int]]
    cells: Array  # (tile, position): the cell there, or -1
    positions: Array  # for each cell, where it lies in `cells.ravel()`


@lru_cache(maxsize=2)
def _tiling(region: Region) -> _Tiling:
    height, width = (min(TILE, size) for size in region.grid.shape)
    index = np.pad(region.index, [(0, -region.grid.rows % height), (0, -region.grid.columns % width)], constant_values=-1)
    tiles = index.reshape(-1, height, index.shape[1] // width, width).swapaxes(1, 2)
    used = (tiles >= 0).any(axis=(2, 3))
    cells = tiles[used].reshape(-1, height * width)
    positions = np.argsort(cells.ravel(), kind="stable")[-region.size :]
    corners, empty = ([(int(r) * height, int(c) * width) for r, c in np.argwhere(which)] for which in (used, ~used))
    return _Tiling((height, width), corners, empty, cells, positions)


def write(
    path: Path, region: Region, axis: cf.Axis, variables: Mapping[str, Variable], attributes: Mapping[str, Any]
) -> None:
    import h5py
    import netCDF4

    tiling = _tiling(region)
    with atomic.replacing(path) as temporary:
        with netCDF4.Dataset(temporary, "w") as file:
            cf.lay_out(file, region.grid, [axis], attributes)
            for name, variable in variables.items():
                created = file.createVariable(
                    name,
                    variable.values.dtype,
                    (axis.name, "lat", "lon"),
                    compression="zlib",
                    complevel=1,
                    chunksizes=(len(axis.values), *tiling.shape),
                    fill_value=FILL if variable.outside is None else None,
                )
                created.setncatts({**variable.attributes, "grid_mapping": "crs"})
        # In memory, because HDF5 does not recover from a full disk.
        content = io.BytesIO(temporary.read_bytes())
        with h5py.File(content, "r+") as file:
            for name, variable in variables.items():
                _write_chunks(file[name].id, tiling, variable)
        temporary.write_bytes(content.getbuffer())


def _write_chunks(dataset: Any, tiling: _Tiling, variable: Variable) -> None:
    outside = FILL if variable.outside is None else variable.outside
    values = variable.values
    shuffled = np.empty((values.itemsize, len(values), tiling.cells.shape[1]), np.uint8)

    def deflate(tile: Array) -> bytes:
        for byte in range(values.itemsize):
            shuffled[byte] = tile >> 8 * byte if byte else tile
        return isal_zlib.compress(shuffled.data, 1)

    for corner, cells in zip(tiling.corners, tiling.cells, strict=True):
        tile = values.take(cells, axis=1)
        if cells.min() < 0:
            tile[:, cells < 0] = outside
        dataset.write_direct_chunk((0, *corner), deflate(tile))
    if variable.outside is not None:
        blank = deflate(np.full(shuffled.shape[1:], outside, values.dtype))
        for corner in tiling.empty:
            dataset.write_direct_chunk((0, *corner), blank)


class Cube:
    """A file that `write` made, open for reading."""

    def __init__(self, file: Any, region: Region) -> None:
        self.file, self._tiling = file, _tiling(region)

    def __contains__(self, name: str) -> bool:
        return name in self.file

    def names(self) -> list[str]:
        return [name for name, dataset in self.file.items() if dataset.ndim == 3]

    def attribute(self, name: str) -> Any:
        value = self.file.attrs.get(name, "")
        return value.decode() if isinstance(value, bytes) else value

    def packed(self, name: str, cells: Array = None) -> Array:
        """Stored values as (layer, cell), for all cells or some."""
        dataset, tiling = self.file[name], self._tiling
        layers, area = dataset.shape[0], tiling.cells.shape[1]
        if dataset.chunks != (layers, *tiling.shape) or not dataset.shuffle or dataset.compression != "gzip":
            raise ValueError("another program has changed its chunks")
        tiles, within = np.divmod(tiling.positions if cells is None else tiling.positions[cells], area)
        needed = np.arange(len(tiling.corners)) if cells is None else np.unique(tiles)
        result = np.empty((layers, len(needed), area), dataset.dtype)
        target, handle = result.view(f"u{result.itemsize}"), dataset.id
        for i, tile in enumerate(needed):
            chunk = isal_zlib.decompress(handle.read_direct_chunk((0, *tiling.corners[tile]))[1], bufsize=2 * layers * area)
            planes = np.frombuffer(chunk, np.uint8).reshape(-1, layers, area)
            target[:, i] = planes[0] if len(planes) == 1 else planes[1].astype(np.uint16) << 8 | planes[0]
        positions = tiling.positions if cells is None else np.searchsorted(needed, tiles) * area + within
        return result.reshape(layers, -1).take(positions, axis=1)

    def scale(self, name: str) -> float:
        return float(np.ravel(self.file[name].attrs.get("scale_factor", 0))[0])

    def values(self, name: str, cells: Array = None) -> Array:
        """Physical values, NaN where missing; flags and counts stay integers."""
        packed, scale = self.packed(name, cells), self.scale(name)
        return unpack(packed, scale) if scale else packed


@contextmanager
def opened(path: Path, region: Region) -> Iterator[Cube]:
    import h5py

    try:
        with h5py.File(path, "r", locking=False) as file:
            yield Cube(file, region)
    except (OSError, KeyError, ValueError, RuntimeError, isal_zlib.error) as error:
        raise GistelError(f"Cannot read {path} ({error}). Delete it and run `gistel run` again.") from None
