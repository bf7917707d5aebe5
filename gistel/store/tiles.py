"""A region's cells as the chunks of a NetCDF file: small tiles, with their bytes shuffled as HDF5 does it."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gistel.compiler import compiled
from gistel.geography.grid import Region
from gistel.physics.arrays import Ints

TILE = 16, 32  # smaller tiles make series faster and whole maps slower


class TileRow(NamedTuple):
    """One row of tiles, from the first to the last that holds a cell."""

    corners: dict[int, tuple[int, int, int]]  # of those that hold cells, by their place in the band
    width: int  # in tiles
    runs: Ints  # cells that are neighbours in a row, as (row in the band, first column in it, first cell, length)


class Tiling(NamedTuple):
    shape: tuple[int, int]
    bands: list[TileRow]
    empty: list[tuple[int, int, int]]


@lru_cache(maxsize=2)
def tiling(region: Region) -> Tiling:
    height, width = map(min, TILE, region.grid.shape)
    bands = []
    empty = []
    for top in range(0, region.grid.rows, height):
        columns = np.flatnonzero((region.index[top : top + height] >= 0).any(axis=0))
        used = np.unique(columns // width).tolist()
        empty += [
            (0, top, left) for left in range(0, region.grid.columns, width) if left // width not in used
        ]
        if used:
            runs = [
                (row - top, own.start - used[0] * width, cells.start, cells.stop - cells.start)
                for cells, row, own in region.runs
                if top <= row < top + height
            ]
            corners = {tile - used[0]: (0, top, tile * width) for tile in used}
            bands.append(TileRow(corners, used[-1] - used[0] + 1, np.array(runs, np.uint64)))
    return Tiling((height, width), bands, empty)


def to_chunks(values: Ints, outside: int, band: TileRow, shape: tuple[int, int]) -> Ints:
    """A band of (layer, cell) as (tile, byte, layer, row, column)."""
    planes = np.empty((values.itemsize, len(values), shape[0], band.width * shape[1]), np.uint8)
    planes[:] = np.array([outside], values.dtype).view(np.uint8)[:, None, None, None]
    _split(values, band.runs, planes)
    return np.ascontiguousarray(np.moveaxis(planes.view(f"V{shape[1]}"), -1, 0))[..., None].view(np.uint8)


def from_chunks(chunks: dict[int, Ints], band: TileRow, values: Ints) -> None:
    """The other way round: put chunks as (byte, layer, row, column) into `values`."""
    *others, width = next(iter(chunks.values())).shape
    planes = np.empty((*others, band.width), f"V{width}")
    for tile, chunk in chunks.items():
        planes[..., tile] = chunk.view(planes.dtype)[..., 0]
    _join(planes.view(np.uint8), band.runs, values)


@compiled
def _split(values: Ints, runs: Ints, planes: Ints) -> None:
    for layer in range(len(values)):
        for run in range(len(runs)):
            row, column, cell = runs[run, 0], runs[run, 1], runs[run, 2]
            for byte in range(len(planes)):
                for i in range(runs[run, 3]):
                    value = values[layer, cell + i]
                    planes[byte, layer, row, column + i] = value >> 8 if byte else value


@compiled
def _join(planes: Ints, runs: Ints, values: Ints) -> None:
    for layer in range(len(values)):
        for run in range(len(runs)):
            row, column, cell = runs[run, 0], runs[run, 1], runs[run, 2]
            for i in range(runs[run, 3]):  # of a single byte, the cast drops the upper copy
                values[layer, cell + i] = (
                    planes[-1, layer, row, column + i] << 8 | planes[0, layer, row, column + i]
                )
