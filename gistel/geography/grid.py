"""The map grid, and the cells of it on which work is done."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gistel.config import Config
from gistel.errors import UsageError
from gistel.geography import boundaries, climatology
from gistel.geography.sites import KM_PER_DEGREE
from gistel.physics.arrays import Floats, Ints
from gistel.physics.sun import Places

T = TypeVar("T", bound=np.generic)

MOST_CELLS = 4_000_000  # Algeria at 0.01°
BLOCK = 4000  # cells worked on together, so that a day's arrays stay in the processor's cache


@dataclass(frozen=True)
class Grid:
    """Square cells of latitude and longitude (EPSG:4326). Row 0 is the northernmost."""

    west: float
    north: float
    resolution: float
    rows: int
    columns: int

    @classmethod
    def covering(cls, box: tuple[float, float, float, float], resolution: float) -> "Grid":
        west, south, east, north = box
        # The small allowance keeps a rounding error from adding a row or a column.
        rows = max(math.ceil((north - south) / resolution - 1e-6), 1)
        columns = max(math.ceil((east - west) / resolution - 1e-6), 1)
        if rows * columns > MOST_CELLS:
            raise UsageError(
                f"The grid would have {columns} × {rows} cells; the limit is {MOST_CELLS:,}. "
                "Use a coarser --resolution, or split the region with --bbox."
            )
        return cls(west, north, resolution, rows, columns)

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def box(self) -> tuple[float, float, float, float]:
        south = self.north - self.rows * self.resolution
        east = self.west + self.columns * self.resolution
        return self.west, round(south, 8), round(east, 8), self.north

    @property
    def lat(self) -> Floats:
        return (self.north - (np.arange(self.rows) + 0.5) * self.resolution).round(8)

    @property
    def lon(self) -> Floats:
        return (self.west + (np.arange(self.columns) + 0.5) * self.resolution).round(8)

    @property
    def transform(self) -> Any:
        from rasterio import Affine

        return Affine(self.resolution, 0, self.west, 0, -self.resolution, self.north)

    def locate(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Floats, Floats]:
        """Return the fractional row and column of each point; a cell's centre is at .5."""
        row = (self.north - np.asarray(latitude)) / self.resolution
        column = (np.asarray(longitude) - self.west) / self.resolution
        return row, column

    def burn(self, geometries: list[Any], all_touched: bool = False) -> Ints:
        """Rasterize geometries: return a map of the index of the geometry that holds each cell, or -1."""
        from rasterio.features import rasterize

        shapes = [(geometry, index) for index, geometry in enumerate(geometries)]
        indices: Ints = rasterize(
            shapes, self.shape, -1, transform=self.transform, all_touched=all_touched, dtype="int32"
        )
        return indices


@dataclass(frozen=True, eq=False)
class Region:
    """The cells inside the boundary, as a flat array in row-major order, with their altitude and turbidity."""

    grid: Grid
    cells: Ints  # indices into the flattened grid
    altitude: Floats  # metres
    turbidity: Floats  # (month, cell), from pvlib

    @classmethod
    def from_config(cls, config: Config) -> "Region":
        boundary = config.mask
        areas = []
        if isinstance(boundary, Path):
            areas = boundaries.read(boundary)
        elif boundary:
            areas = boundaries.named(boundary)
        box = config.box or boundaries.bounds(areas)
        grid = Grid.covering(box, config.resolution)
        if areas:
            inside = grid.burn([area.geometry for area in areas], all_touched=True) >= 0
        else:
            inside = np.ones(grid.shape, bool)
        if not inside.any():
            raise UsageError(
                f"The boundary {boundary} lies outside the box {box}. Change --bbox or --boundary."
            )
        rows, columns = np.nonzero(inside)
        latitude, longitude = grid.lat[rows], grid.lon[columns]
        altitude = climatology.altitude(latitude, longitude)
        turbidity = climatology.monthly_turbidity(latitude, longitude)
        return cls(grid, np.flatnonzero(inside), altitude, turbidity)

    @property
    def size(self) -> int:
        return len(self.cells)

    @cached_property
    def centres(self) -> tuple[Floats, Floats]:
        """Each cell's latitude and longitude."""
        rows, columns = np.divmod(self.cells, self.grid.columns)
        return self.grid.lat[rows], self.grid.lon[columns]

    @cached_property
    def places(self) -> Places:
        latitude, longitude = self.centres
        return Places(latitude.astype(np.float32), longitude.astype(np.float32))

    @cached_property
    def weights(self) -> Floats:
        """Each cell's area [km²]."""
        return (KM_PER_DEGREE * self.grid.resolution) ** 2 * np.cos(np.radians(self.centres[0]))

    @cached_property
    def index(self) -> Ints:
        """A map of each cell's index in the region's flat array; -1 outside the region."""
        return self.to_map(np.arange(self.size), -1)

    def matches(self, other: "Region") -> bool:
        return self.grid == other.grid and np.array_equal(self.cells, other.cells)

    @cached_property
    def blocks(self) -> list[tuple[slice, Places]]:
        blocks = (slice(start, start + BLOCK) for start in range(0, self.size, BLOCK))
        return [(block, self.places.take(block)) for block in blocks]

    @cached_property
    def runs(self) -> list[tuple[slice, int, slice]]:
        """Cells that are neighbours in a row of the grid, as (cells, row, columns).

        Copying runs is much faster than indexing.
        """
        rows, columns = np.divmod(self.cells, self.grid.columns)
        follows_a_gap = np.diff(self.cells, prepend=-2) != 1
        starts = np.flatnonzero(follows_a_gap | (columns == 0)).tolist()
        ends = [*starts[1:], self.size]
        runs = []
        for start, end in zip(starts, ends, strict=True):
            run_columns = slice(columns[start], columns[start] + end - start)
            runs.append((slice(start, end), int(rows[start]), run_columns))
        return runs

    def to_map(
        self, values: NDArray[T], outside: float = np.nan, shape: tuple[int, int] | None = None
    ) -> NDArray[T]:
        """Spread (..., cell) over (..., row, column), or over the corner of a larger `shape`."""
        result = np.full((*values.shape[:-1], *(shape or self.grid.shape)), outside, values.dtype)
        for cells, row, columns in self.runs:
            result[..., row, columns] = values[..., cells]
        return result

    def from_map(self, maps: NDArray[T]) -> NDArray[T]:
        """Return the region's cells of maps, as (..., cell) from (..., row, column). It is the inverse of `to_map`."""
        return np.concatenate([maps[..., row, columns] for _, row, columns in self.runs], axis=-1)

    def mean(self, values: Floats) -> float:
        """Return the area-weighted mean of the finite values; NaN if there are none."""
        known = np.isfinite(values)
        return float(np.average(values[known], weights=self.weights[known])) if known.any() else np.nan
