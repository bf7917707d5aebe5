"""CF NetCDF files of packed maps, written and read at the speed of ISA-L's deflate.

netCDF4 lays a file out. Its chunks are then stored directly, already shuffled and deflated, which is ten
times as fast as zlib and gives an ordinary NetCDF-4 file. A chunk holds all layers of a small tile, so a
site's series costs one chunk a file.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from isal import isal_zlib
from numpy.typing import NDArray

from gistel.compiler import compiled, elementary
from gistel.errors import GistelError
from gistel.geography.grid import Region
from gistel.physics.arrays import NAN, Floats, Ints, Numbers, where
from gistel.store import cf, tiles

FILL = -32768
_READ_ERRORS: Any = OSError, KeyError, ValueError, RuntimeError, isal_zlib.error


class Variable(NamedTuple):
    """Packed values as (layer, cell), with their attributes.

    Only flags have `outside`, their value beyond the region. They get no fill value, because readers
    would then turn them into floats.
    """

    values: Ints
    attributes: Mapping[str, Any]
    outside: int | None = None


@elementary
def _steps(values: Any, per_unit: Any) -> Any:
    """Quantise values to int16, with `per_unit` steps a unit. High ones are capped; NaN and too low ones give FILL."""
    steps = np.rint(values * per_unit)
    capped = where(steps < 32767, steps, np.float32(32767))
    return np.int16(where(steps > FILL, capped, np.float32(FILL)))


def pack(values: Numbers, scale: float) -> Ints:
    """Return values packed as int16 in steps of `scale`, with FILL for NaN."""
    return np.asarray(_steps(values, 1 / scale))


@compiled
def pack_into(values: Numbers, scale: float, packed: Ints, rows: Ints, first: int) -> None:
    """Pack a block of values as int16 into the `rows` of `packed`, from its column `first` on."""
    per_unit = np.float32(1 / scale)
    for row in range(len(rows)):
        packed_row = packed[rows[row], first:]
        for cell in range(values.shape[1]):
            packed_row[cell] = _steps(values[row, cell], per_unit)


def unpack(packed: Ints, scale: float) -> Floats:
    """Return packed int16 values as float32, multiplied by `scale`, with NaN for FILL."""
    values = packed * np.float32(scale)
    np.copyto(values, np.nan, where=packed == FILL)
    return values


def unpack_block(packed: Ints, cells: slice, scale: float) -> Floats:
    """Return some columns of a packed (layer, cell) array as float32, unpacked in one pass."""
    first, stop, _ = cells.indices(packed.shape[1])
    return _unpack_columns(np.ascontiguousarray(packed), first, stop, np.float32(scale))


@compiled
def _unpack_columns(packed: Ints, first: int, stop: int, scale: np.float32) -> Floats:
    values = np.empty((len(packed), stop - first), np.float32)
    for row in range(len(packed)):
        packed_row = packed[row, first:stop]
        for cell in range(len(packed_row)):
            values[row, cell] = NAN if packed_row[cell] == FILL else packed_row[cell] * scale
    return values


def write(
    path: Path,
    region: Region,
    axis: cf.Axis,
    variables: Mapping[str, Variable],
    attributes: Mapping[str, Any],
) -> None:
    """Write each variable as (axis, lat, lon), with one chunk for each tile."""

    def define(file: Any) -> None:
        cf.lay_out(file, region.grid, [axis], attributes)
        for name, variable in variables.items():
            created = file.createVariable(
                name,
                variable.values.dtype,
                (axis.name, "lat", "lon"),
                chunksizes=(len(axis.values), *tiles.tiling(region).shape),
                fill_value=FILL if variable.outside is None else None,
                **cf.DEFLATED,
            )
            created.setncatts({**variable.attributes, "grid_mapping": "crs"})

    with cf.chunk_by_chunk(path, define) as file:
        for name, variable in variables.items():
            _write_chunks(file[name].id, region, variable)


def _write_chunks(dataset: Any, region: Region, variable: Variable) -> None:
    tiling = tiles.tiling(region)
    values = np.ascontiguousarray(variable.values)
    outside = FILL if variable.outside is None else variable.outside
    for band in tiling.bands:
        chunks = tiles.to_chunks(values, outside, band, tiling.shape)
        for tile, corner in band.corners.items():
            dataset.write_direct_chunk(corner, isal_zlib.compress(chunks[tile].data, 1))
    # A chunk that is never written reads as the fill value. Flags have none, so their empty tiles are written.
    if variable.outside is not None:
        chunk_bytes = len(values) * math.prod(tiling.shape)  # flags are single bytes
        empty_chunk = isal_zlib.compress(bytes([outside]) * chunk_bytes, 1)
        for corner in tiling.empty:
            dataset.write_direct_chunk(corner, empty_chunk)


@lru_cache(maxsize=1)
def _by_tile(region: Region, cells: tuple[int, ...]) -> dict[tuple[int, int, int], Ints]:
    """Group cells by their tile's corner. Each group has three rows: position in `cells`, tile row and tile column."""
    height, width = tiles.tiling(region).shape
    members = defaultdict(list)
    for position, cell in enumerate(cells):
        row, column = divmod(int(region.cells[cell]), region.grid.columns)
        row_in_tile = row % height
        column_in_tile = column % width
        corner = 0, row - row_in_tile, column - column_in_tile
        members[corner].append((position, row_in_tile, column_in_tile))
    return {corner: np.array(triples).T for corner, triples in members.items()}


class PackedFile:
    """A NetCDF file of packed maps, as `write` makes it, open for reading."""

    def __init__(self, file: Any, region: Region) -> None:
        self.file = file
        self.region = region
        self._dataset = cache(file.__getitem__)

    def __contains__(self, name: str) -> bool:
        return name in self.file

    def names(self) -> list[str]:
        return [name for name, dataset in self.file.items() if dataset.ndim == 3]

    def attribute(self, name: str) -> Any:
        value = self.file.attrs.get(name, "")
        return value.decode() if isinstance(value, bytes) else value

    def attributes(self) -> dict[str, Any]:
        """Return all global attributes but NetCDF's hidden ones."""
        return {name: self.attribute(name) for name in self.file.attrs if not name.startswith("_")}

    def packed(self, name: str, cells: Ints | None = None, layers: slice = slice(None)) -> Ints:
        """Return a variable's packed integers as (layer, cell), for all cells or some."""
        dataset = self._dataset(name)
        tiling = tiles.tiling(self.region)
        layer_count = dataset.shape[0]
        handle = dataset.id
        dtype = dataset.dtype
        is_tiled = dataset.chunks == (layer_count, *tiling.shape)
        if not (is_tiled and dataset.shuffle and dataset.compression == "gzip"):
            all_cells = self.region.from_map(dataset[layers])  # another program has rewritten the file
            return all_cells if cells is None else all_cells[:, cells]
        chunk_shape = dtype.itemsize, layer_count, *tiling.shape
        buffer_size = math.prod(chunk_shape) + 64

        def inflate(corner: tuple[int, ...]) -> Ints:
            """Return a chunk's decompressed bytes as (byte, layer, row, column)."""
            _, deflated = handle.read_direct_chunk(corner)
            chunk = isal_zlib.decompress(deflated, bufsize=buffer_size)
            return np.ndarray(chunk_shape, np.uint8, chunk)[:, layers]

        chosen_layers = range(layer_count)[layers]
        cell_count = self.region.size if cells is None else len(cells)
        values: Ints = np.empty((len(chosen_layers), cell_count), dtype)
        if cells is None:
            for band in tiling.bands:
                chunks = {tile: inflate(corner) for tile, corner in band.corners.items()}
                tiles.from_chunks(chunks, band, values)
            return values
        for corner, (positions, rows, columns) in _by_tile(self.region, tuple(cells)).items():
            planes = inflate(corner)[:, :, rows, columns]
            # Join the high byte to the low one. A flag's only byte is both, and is not shifted.
            shift = 8 * (len(planes) - 1)
            values[:, positions] = (planes[-1].astype(dtype) << shift) | planes[0]
        return values

    def box(self, name: str, box: tuple[slice, ...]) -> NDArray[Any]:
        """Return physical values as (layer, row, column) for a part of the grid. Only that part's tiles are read."""
        packed = self._dataset(name)[box]
        scale = self.scale(name)
        return unpack(packed, scale) if scale else np.asarray(packed)

    def scale(self, name: str) -> float:
        """Return a variable's scale factor; 0 if it has none."""
        return float(np.ravel(self._dataset(name).attrs.get("scale_factor", 0))[0])

    def values(self, name: str, cells: Ints | None = None, layers: slice = slice(None)) -> NDArray[Any]:
        """Return physical values as (layer, cell), with NaN where missing. Flags and counts stay integers."""
        packed = self.packed(name, cells, layers)
        scale = self.scale(name)
        return unpack(packed, scale) if scale else packed


def require_grid(path: Path, lat: Floats, lon: Floats, region: Region) -> None:
    """Raise GistelError for a file on another grid. Maps are read by index, so its values would be misplaced."""
    for stored, expected in [(lat, region.grid.lat), (lon, region.grid.lon)]:
        if len(stored) != len(expected) or np.abs(stored - expected).max() > region.grid.resolution / 100:
            raise GistelError(
                f"{path} lies on another grid than its run. Move it out of the run folder, and run `gistel run` again."
            )


@contextmanager
def opened(path: Path, region: Region) -> Iterator[PackedFile]:
    """Open a file of this region. Any failure to read it, also within the block, becomes a GistelError."""
    import h5py

    try:
        with h5py.File(path, "r", locking=False) as file:
            require_grid(path, file["lat"][:], file["lon"][:], region)
            yield PackedFile(file, region)
    except GistelError:  # a UsageError is also a ValueError, but is no sign of damage
        raise
    except _READ_ERRORS as error:
        raise GistelError(f"Cannot read {path} ({error}). Delete it and run `gistel run` again.") from None
