"""CF NetCDF files of packed maps, written and read at the speed of ISA-L's deflate.

netCDF4 lays a file out. Its chunks are then stored directly, already shuffled and deflated, which is ten
times as fast as zlib and gives an ordinary NetCDF-4 file. A chunk holds all layers of a small tile, so a
site's series costs one chunk a file.
"""

import io
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from isal import isal_zlib
from numpy.typing import NDArray

from gistel.errors import GistelError
from gistel.geography.grid import Region
from gistel.physics.arrays import Floats, Ints, Numbers
from gistel.store import atomic, cf

TILE = 16, 32  # smaller tiles make series faster and whole maps slower
FILL = -32768
_DAMAGE: Any = OSError, KeyError, ValueError, RuntimeError, isal_zlib.error


class Variable(NamedTuple):
    """Values as (layer, cell). Flags have an `outside` value, and no fill value to turn them into floats."""

    values: Ints
    attributes: Mapping[str, Any]
    outside: int | None = None


def pack(values: Numbers, scale: float) -> Ints:
    """int16 in steps of `scale`, with FILL for NaN."""
    scaled: Floats = np.rint(values * (1 / scale))
    return np.fmax(np.minimum(scaled, 32767, out=scaled), FILL, out=scaled).astype(np.int16)


def unpack(packed: Ints, scale: float) -> Floats:
    values = packed * np.float32(scale)
    np.copyto(values, np.nan, where=packed == FILL)
    return values


class _Tiling(NamedTuple):
    shape: tuple[int, int]
    padded: tuple[int, int]  # the grid, rounded up to whole tiles
    corners: list[tuple[int, int]]  # of the tiles that hold cells
    empty: list[tuple[int, int]]

    def window(self, corner: tuple[int, int]) -> tuple[slice, ...]:
        return slice(None), *(
            slice(start, start + size) for start, size in zip(corner, self.shape, strict=True)
        )


@lru_cache(maxsize=2)
def _tiling(region: Region) -> _Tiling:
    rows, columns = region.grid.shape
    height, width = map(min, TILE, region.grid.shape)
    padded = rows + -rows % height, columns + -columns % width
    inside = region.to_map(np.ones(region.size, bool), False, padded)
    used = inside.reshape(-1, height, padded[1] // width, width).any(axis=(1, 3))
    corners, empty = (
        [(int(r) * height, int(c) * width) for r, c in np.argwhere(which)] for which in (used, ~used)
    )
    return _Tiling((height, width), padded, corners, empty)


def write(
    path: Path,
    region: Region,
    axis: cf.Axis,
    variables: Mapping[str, Variable],
    attributes: Mapping[str, Any],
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
                    variable.values.dtype.str,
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
                _write_chunks(file[name].id, region, variable)
        temporary.write_bytes(content.getbuffer())


def _write_chunks(dataset: Any, region: Region, variable: Variable) -> None:
    tiling, values = _tiling(region), variable.values
    maps = region.to_map(values, FILL if variable.outside is None else variable.outside, tiling.padded)
    shuffled = np.empty((values.itemsize, len(values), *tiling.shape), np.uint8)

    def deflate(corner: tuple[int, int]) -> bytes:
        tile = np.ascontiguousarray(maps[tiling.window(corner)])
        for byte in range(values.itemsize):
            shuffled[byte] = tile >> 8 * byte if byte else tile
        return isal_zlib.compress(shuffled.data, 1)

    for corner in tiling.corners:
        dataset.write_direct_chunk((0, *corner), deflate(corner))
    if variable.outside is not None and tiling.empty:
        blank = deflate(tiling.empty[0])
        for corner in tiling.empty:
            dataset.write_direct_chunk((0, *corner), blank)


@lru_cache(maxsize=1)
def _by_tile(region: Region, cells: tuple[int, ...]) -> tuple[dict[tuple[int, int], Ints], Ints]:
    """Where in each tile some of `cells` lie, and the order that puts them back as they were asked for."""
    height, width = _tiling(region).shape
    tiles: dict[tuple[int, int], list[tuple[int, int]]] = {}
    for which, cell in enumerate(cells):
        row, column = divmod(int(region.cells[cell]), region.grid.columns)
        corner = row - row % height, column - column % width
        tiles.setdefault(corner, []).append((which, row % height * width + column % width))
    order = np.argsort([which for pairs in tiles.values() for which, _ in pairs])
    return {corner: np.array(pairs)[:, 1] for corner, pairs in tiles.items()}, order


class Cube:
    """A file that `write` made, open for reading."""

    def __init__(self, file: Any, region: Region) -> None:
        self.file, self.region = file, region
        self._dataset = cache(file.__getitem__)

    def __contains__(self, name: str) -> bool:
        return name in self.file

    def names(self) -> list[str]:
        return [name for name, dataset in self.file.items() if dataset.ndim == 3]

    def attribute(self, name: str) -> Any:
        value = self.file.attrs.get(name, "")
        return value.decode() if isinstance(value, bytes) else value

    def packed(self, name: str, cells: Ints | None = None, layers: slice = slice(None)) -> Ints:
        """Stored values as (layer, cell), for all cells or some."""
        dataset, tiling = self._dataset(name), _tiling(self.region)
        count, handle, kind = dataset.shape[0], dataset.id, dataset.dtype
        if dataset.chunks != (count, *tiling.shape) or not dataset.shuffle or dataset.compression != "gzip":
            whole = self.region.from_map(dataset[layers])  # another program has rewritten the file
            return whole if cells is None else whole[:, cells]
        stored = kind.itemsize, count, math.prod(tiling.shape)
        room = math.prod(stored) + 64

        def inflate(corner: tuple[int, int]) -> Ints:
            """A chunk's bytes as (byte, layer, cell)."""
            chunk = isal_zlib.decompress(handle.read_direct_chunk((0, *corner))[1], bufsize=room)
            return np.ndarray(stored, np.uint8, chunk)[:, layers]

        def unshuffle(planes: Ints) -> Ints:
            joined: Ints = planes[0] if len(planes) == 1 else planes[1].astype(np.uint16) << 8 | planes[0]
            return np.asarray(joined.view(kind))

        if cells is None:
            maps = np.empty((len(range(count)[layers]), *tiling.padded), kind)
            for corner in tiling.corners:
                maps[tiling.window(corner)] = unshuffle(inflate(corner)).reshape(len(maps), *tiling.shape)
            return self.region.from_map(maps)
        tiles, order = _by_tile(self.region, tuple(cells))
        picked = [inflate(corner).take(within, axis=2) for corner, within in tiles.items()]
        return unshuffle(np.concatenate(picked, axis=2))[:, order]

    def scale(self, name: str) -> float:
        return float(np.ravel(self._dataset(name).attrs.get("scale_factor", 0))[0])

    def values(self, name: str, cells: Ints | None = None, layers: slice = slice(None)) -> NDArray[Any]:
        """Physical values, NaN where missing; flags and counts stay integers."""
        packed, scale = self.packed(name, cells, layers), self.scale(name)
        return unpack(packed, scale) if scale else packed


@contextmanager
def opened(path: Path, region: Region) -> Iterator[Cube]:
    import h5py

    try:
        with h5py.File(path, "r", locking=False) as file:
            yield Cube(file, region)
    except _DAMAGE as error:
        raise GistelError(f"Cannot read {path} ({error}). Delete it and run `gistel run` again.") from None
