"""Regular grids of latitude and longitude whose cells need not be square, and averaging from one onto another."""

from typing import Any, NamedTuple, Self

import numpy as np

from gistel.errors import UsageError
from gistel.geography.grid import Grid
from gistel.physics.arrays import Floats, Ints

Box = tuple[float, float, float, float]  # west, south, east, north
TOLERANCE = 0.02  # of a cell; files store their axes as float32


class Raster(NamedTuple):
    """A regular latitude-longitude grid, with row 0 northernmost. `width` and `height` are a cell's [degrees]."""

    west: float
    north: float
    width: float
    height: float
    rows: int
    columns: int

    @classmethod
    def of(cls, grid: Grid) -> Self:
        return cls(grid.west, grid.north, grid.resolution, grid.resolution, grid.rows, grid.columns)

    def __str__(self) -> str:
        return f"{self.height:.4g}° × {self.width:.4g}°"

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def cell_size(self) -> float:
        """The area of a cell [square degrees]."""
        return self.width * self.height

    @property
    def lat(self) -> Floats:
        return (self.north - (np.arange(self.rows) + 0.5) * self.height).round(6)

    @property
    def lon(self) -> Floats:
        return (self.west + (np.arange(self.columns) + 0.5) * self.width).round(6)

    @property
    def transform(self) -> Any:
        from rasterio import Affine

        return Affine(self.width, 0, self.west, 0, -self.height, self.north)

    def matches(self, other: "Raster") -> bool:
        """Return whether two rasters have the same cells, within TOLERANCE."""
        return (
            self.shape == other.shape
            and np.allclose(self.lat, other.lat, rtol=0, atol=TOLERANCE * self.height)
            and np.allclose(self.lon, other.lon, rtol=0, atol=TOLERANCE * self.width)
        )

    def sample(self, values: Floats, latitude: Floats, longitude: Floats) -> Floats:
        """Return a map's value in the cell of each point; NaN beyond the raster."""
        rows = np.floor((self.north - latitude) / self.height).astype(int).clip(-1, self.rows)
        columns = np.floor((longitude - self.west) / self.width).astype(int).clip(-1, self.columns)
        return np.asarray(np.pad(values, 1, constant_values=np.nan)[rows + 1, columns + 1])


class Window(NamedTuple):
    """The part of a file's grid that lies over a box, and the indices that give it from north-west to south-east."""

    raster: Raster
    rows: slice
    columns: list[slice]  # two, if the box holds the longitude at which the file starts


def _as_slice(indices: Ints) -> slice:
    """Return the slice of indices that rise or fall by one."""
    if indices[0] <= indices[-1]:
        return slice(indices[0], indices[-1] + 1)
    return slice(indices[0], indices[-1] - 1 if indices[-1] else None, -1)


def _cells_over(centres: Floats, low: float, high: float, source: str) -> tuple[Ints, float]:
    """Return the indices of an axis's cells that touch a range, in rising order, and the size of a cell."""
    if len(centres) < 2:
        raise UsageError(
            f"{source} has only one row or column, so the size of its cells is unknown. Give a larger area."
        )
    size = float(np.median(np.abs(np.diff(centres))))
    reach = size * (0.5 - TOLERANCE)
    distinct, indices = np.unique(centres, return_index=True)
    is_over = (distinct > low - reach) & (distinct < high + reach)
    if not is_over.any():
        raise UsageError(f"{source} does not reach the run's region. Check the area that it covers.")
    over = distinct[is_over]
    if len(over) > 1:
        if np.abs(np.diff(over) - size).max() > TOLERANCE * size:
            raise UsageError(f"The grid of {source} is not evenly spaced. Regrid it, as with `cdo remapcon`.")
        size = float((over[-1] - over[0]) / (len(over) - 1))
    return indices[is_over], size


def window_of(lat: Floats, lon: Floats, box: Box, source: str) -> Window:
    """Return the part of a file's grid over a box. `lat` and `lon` are cell centres; `lon` may run from 0 to 360."""
    west, south, east, north = box
    lat, lon = lat.astype(float), (lon.astype(float) + 180) % 360 - 180
    rows, height = _cells_over(lat, south, north, source)
    columns, width = _cells_over(lon, west, east, source)
    raster = Raster(
        lon[columns[0]] - width / 2, lat[rows[-1]] + height / 2, width, height, len(rows), len(columns)
    )
    runs = np.split(columns, np.flatnonzero(np.abs(np.diff(columns)) != 1) + 1)
    return Window(raster, _as_slice(rows[::-1]), [_as_slice(run) for run in runs])


def _warp(maps: Floats, source: Raster, target: Raster) -> Floats:
    """Return the mean of (map, row, column) over each cell of `target`, with 0 for what lies beyond `source`."""
    from rasterio.warp import Resampling, reproject

    # GDAL would take a cell that sticks out beyond the source as lying wholly within it.
    margin = int(np.ceil(max(target.width / source.width, target.height / source.height))) + 1
    padded = np.pad(maps, ((0, 0), (margin, margin), (margin, margin)))
    means = np.zeros((len(maps), *target.shape), np.float32)
    wider = source._replace(
        west=source.west - margin * source.width, north=source.north + margin * source.height
    )
    reproject(
        padded,
        means,
        src_transform=wider.transform,
        dst_transform=target.transform,
        src_crs="EPSG:4326",
        dst_crs="EPSG:4326",
        resampling=Resampling.average,
    )
    return means


def average(maps: Floats, source: Raster, target: Raster, least_known: float) -> Floats:
    """Return (map, row, column) averaged onto another raster by area.

    A cell is NaN unless values are known for more than the share `least_known` of it.
    """
    if source.matches(target):
        return maps
    means = np.empty((len(maps), *target.shape), np.float32)
    last_known = None
    for i, values in enumerate(maps):
        is_known = np.isfinite(values)
        if last_known is None or not np.array_equal(
            is_known, last_known
        ):  # it is mostly the same in all maps
            last_known = is_known
            share = _warp(is_known[None].astype(np.float32), source, target)[0]
        filled = np.where(is_known, values, np.float32(0))
        total = _warp(filled[None], source, target)[0] if filled.any() else 0
        means[i] = total / np.where(share > least_known, share, np.nan)
    return means
