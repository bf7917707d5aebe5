"""A region's cells as the chunks of a NetCDF file: small tiles, with their bytes shuffled as HDF5 does it."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gistel.compiler import compiled
from gistel.geography.grid import Region
from gistel.physics.arrays import Ints

TILE = 16, 32  # rows and columns; smaller tiles make series faster and whole maps slower


class TileBand(NamedTuple):
    """A band: one row of tiles, from the first to the last that holds a cell."""

    # The (layer, row, column) at which a tile's chunk starts, by the tile's place in the band.
    # Tiles without cells are left out.
    corners: dict[int, tuple[int, int, int]]
    width: int  # in tiles
    # Cells that are neighbours in a row, as (row in the band, first column in the band, first cell, length).
    runs: Ints


class Tiling(NamedTuple):
    """How a region's grid is cut into tiles."""

    shape: tuple[int, int]  # of one tile
    bands: list[TileBand]
    empty: list[tuple[int, int, int]]  # the corners of the tiles without cells


@lru_cache(maxsize=2)
def tiling(region: Region) -> Tiling:
    grid = region.grid
    height = min(TILE[0], grid.rows)
    width = min(TILE[1], grid.columns)
    bands = []
    empty = []
    for top in range(0, grid.rows, height):
        is_inside = region.index[top : top + height] >= 0
        used_columns = np.flatnonzero(is_inside.any(axis=0))
        used_tiles = np.unique(used_columns // width).tolist()
        for left in range(0, grid.columns, width):
            if left // width not in used_tiles:
                empty.append((0, top, left))
        if not used_tiles:
            continue
        first_tile, last_tile = used_tiles[0], used_tiles[-1]
        runs = [
            (row - top, columns.start - first_tile * width, cells.start, cells.stop - cells.start)
            for cells, row, columns in region.runs
            if top <= row < top + height
        ]
        corners = {tile - first_tile: (0, top, tile * width) for tile in used_tiles}
        bands.append(TileBand(corners, last_tile - first_tile + 1, np.array(runs, np.uint64)))
    return Tiling((height, width), bands, empty)


def to_chunks(values: Ints, outside: int, band: TileBand, shape: tuple[int, int]) -> Ints:
    """Return a band's cells of a (layer, cell) array as shuffled chunks: (tile, byte, layer, row, column)."""
    height, width = shape
    planes = np.empty((values.itemsize, len(values), height, band.width * width), np.uint8)
    outside_bytes = np.array([outside], values.dtype).view(np.uint8)
    planes[:] = outside_bytes[:, None, None, None]
    _split(values, band.runs, planes)
    # Each row of a tile is viewed as one item of `width` bytes, so that NumPy copies it whole.
    tile_rows = planes.view(f"V{width}")  # (byte, layer, row, tile)
    by_tile = np.ascontiguousarray(np.moveaxis(tile_rows, -1, 0))
    return by_tile[..., None].view(np.uint8)


def from_chunks(chunks: dict[int, Ints], band: TileBand, values: Ints) -> None:
    """Copy a band's chunks, each (byte, layer, row, column), into `values` as (layer, cell). It undoes `to_chunks`."""
    byte_count, layer_count, height, width = next(iter(chunks.values())).shape
    planes = np.empty((byte_count, layer_count, height, band.width), f"V{width}")
    for tile, chunk in chunks.items():
        planes[..., tile] = chunk.view(planes.dtype)[..., 0]
    _join(planes.view(np.uint8), band.runs, values)


@compiled
def _split(values: Ints, runs: Ints, planes: Ints) -> None:
    """Copy the runs of (layer, cell) into (byte, layer, row, column), the low byte first."""
    for layer in range(len(values)):
        for run in range(len(runs)):
            row, column, cell = runs[run, 0], runs[run, 1], runs[run, 2]
            for byte in range(len(planes)):
                for i in range(runs[run, 3]):
                    value = values[layer, cell + i]
                    planes[byte, layer, row, column + i] = value >> 8 if byte else value


@compiled
def _join(planes: Ints, runs: Ints, values: Ints) -> None:
    """Copy the runs of (byte, layer, row, column) into (layer, cell), joining the bytes. It undoes `_split`.

    A value of one byte is read twice, and the cast drops the upper copy.
    """
    for layer in range(len(values)):
        for run in range(len(runs)):
            row, column, cell = runs[run, 0], runs[run, 1], runs[run, 2]
            for i in range(runs[run, 3]):
                values[layer, cell + i] = (
                    planes[-1, layer, row, column + i] << 8 | planes[0, layer, row, column + i]
                )
