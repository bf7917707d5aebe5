"""Put an image on the grid. The mapping is computed once for each geometry."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gistel.geography.grid import Region
from gistel.geography.sites import KM_PER_DEGREE
from gistel.physics.arrays import NAN, Floats, Ints, Mask, Numbers
from gistel.satellite import loops

METRES_PER_DEGREE = 1000 * KM_PER_DEGREE
MOST_POINTS = 16_000_000
OUT_OF_SIGHT = "does not cover the region; order an image that does, or map another region with --bbox"


class Geometry(NamedTuple):
    """An image's pixels in its projection: the outer corner of the first, and the signed steps."""

    crs: str
    x: float
    y: float
    x_step: float
    y_step: float
    rows: int
    columns: int
    metres_per_unit: float  # of the steps: 1 for metres, and METRES_PER_DEGREE for degrees

    @classmethod
    def geostationary(
        cls,
        a: float,
        b: float,
        height: float,
        longitude: float,
        extent: Sequence[float],
        shape: tuple[int, int],
    ) -> "Geometry":
        """Build a geostationary geometry from a pyresample extent, whose first pixel is at (extent[0], extent[3])."""
        x0, y1, x1, y0 = map(float, extent)
        crs = f"+proj=geos +a={a:.1f} +b={b:.1f} +h={height:.1f} +lon_0={longitude:.4f} +units=m"
        return cls(crs, x0, y0, (x1 - x0) / shape[1], (y1 - y0) / shape[0], *shape, metres_per_unit=1.0)


class PixelWindow(NamedTuple):
    """The image rows and columns that cover the region, and the flat index in them of each (point, cell)."""

    rows: slice
    columns: slice
    pixels: Ints  # one past the last pixel where the image has none
    cell_rows: Ints  # the row at each cell's centre, counted in the window

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows.stop - self.rows.start, self.columns.stop - self.columns.start


@lru_cache(maxsize=3)
def _projected(region: Region, crs: str, side: int) -> tuple[Floats, Floats]:
    """Return the projected x and y of side × side sample points in each cell, each of shape (point, cell)."""
    from pyproj import CRS, Transformer

    offsets = ((np.arange(side) + 0.5) / side - 0.5) * region.grid.resolution
    lat, lon = region.centres
    lat = lat + np.repeat(offsets, side)[:, None]
    lon = lon + np.tile(offsets, side)[:, None]
    target = CRS(crs)
    return Transformer.from_crs(target.geodetic_crs, target, always_xy=True).transform(lon, lat)


def rows_of(region: Region, geometry: Geometry) -> Floats:
    """Return the fractional image row of each cell's centre; infinite where the satellite cannot see it."""
    _, y = _projected(region, geometry.crs, 1)
    return np.asarray((y[0] - geometry.y) / geometry.y_step)


@lru_cache(maxsize=6)
def rows_seen(region: Region, geometry: Geometry, margin: int = 0) -> range:
    """Return the image rows that hold the cell centres, plus `margin` on each side. Much faster than `window`."""
    rows = rows_of(region, geometry)
    rows = rows[np.isfinite(rows)]
    if not len(rows):
        return range(0)
    start = max(math.floor(rows.min()) - margin, 0)
    stop = min(math.floor(rows.max()) + 1 + margin, geometry.rows)
    return range(start, stop)


@lru_cache(maxsize=6)
def window(region: Region, geometry: Geometry) -> PixelWindow | None:
    """Return the pixel window of an image that covers the region, or None if the region lies outside the image.

    Each cell is sampled at side × side points, which lie about one pixel apart.
    """
    pixel_metres = abs(geometry.y_step * geometry.metres_per_unit)
    pixels_across_cell = region.grid.resolution * METRES_PER_DEGREE / pixel_metres
    largest_side = math.isqrt(MOST_POINTS // region.size)
    side = max(min(math.ceil(pixels_across_cell - 0.25), largest_side), 1)
    x, y = _projected(region, geometry.crs, side)
    rows = np.floor((y - geometry.y) / geometry.y_step)
    columns = np.floor((x - geometry.x) / geometry.x_step)
    inside = (rows >= 0) & (rows < geometry.rows) & (columns >= 0) & (columns < geometry.columns)
    if not inside.any():
        return None
    rows = rows[inside].astype(np.intp)
    columns = columns[inside].astype(np.intp)
    top, left = int(rows.min()), int(columns.min())
    height = int(rows.max()) + 1 - top
    width = int(columns.max()) + 1 - left
    pixels = np.full(inside.shape, height * width, np.int32)
    point_rows = np.zeros(inside.shape, np.int32)
    pixels[inside] = (rows - top) * width + columns - left
    point_rows[inside] = rows - top
    cell_rows = np.rint(point_rows.sum(axis=0) / np.maximum(inside.sum(axis=0), 1)).astype(np.intp)
    return PixelWindow(slice(top, top + height), slice(left, left + width), pixels, cell_rows)


def _whole_seconds(seconds: Numbers) -> Ints:
    return np.asarray(np.rint(seconds), np.int16)


@dataclass
class Canvas:
    """Collects an image's pixels for the region, in one piece or several, with the reader's metadata and notes."""

    region: Region
    satellite_longitude: float
    calibration: str = "as stored"  # starts with "uncalibrated" if the scale is arbitrary
    divided: bool = False  # whether the values are already divided by the solar cosine
    divided_at_start: bool = False  # whether that was the cosine at the slot's start, and not at the scan
    notes: list[str] = field(default_factory=list)
    missing_pixels: int = 0  # of a cube's window over the region; they may be written later
    _pieces: list[tuple[Floats, Ints]] = field(default_factory=list)
    _windows: list[PixelWindow] = field(default_factory=list)

    def window(self, geometry: Geometry) -> PixelWindow | None:
        return window(self.region, geometry)

    def add(self, where: PixelWindow, values: Numbers, seconds: Floats, table: Floats | None = None) -> None:
        """Add a window of pixels, with each row's scan time in seconds after the slot's start.

        The values are reflectances, or counts if `table` gives the reflectance of each count.
        """
        by_row = np.broadcast_to(_whole_seconds(seconds), where.shape[0])  # one time may stand for all rows
        by_cell = by_row.take(where.cell_rows)
        self.add_timed(where, values, by_cell, table)

    def add_timed(
        self, where: PixelWindow, values: Numbers, seconds: Numbers, table: Floats | None = None
    ) -> None:
        """Add a window of pixels as `add` does, but with a scan time for each cell instead of each row."""
        if table is None:
            points = np.append(values.astype(np.float32, copy=False), NAN).take(where.pixels)
        else:
            points = loops.gather(values.astype(np.uint16, copy=False).ravel(), where.pixels, table)
        self._pieces.append((points, _whole_seconds(seconds)))
        self._windows.append(where)

    def within_image(self) -> Mask:
        """Return which cells lie within the image's edges, whether their pixels have values or not."""
        has_pixel = np.any([where.pixels < math.prod(where.shape) for where in self._windows], axis=0)
        return np.asarray(has_pixel.mean(axis=0) >= 0.5)

    def result(self) -> tuple[Floats, Ints] | None:
        """Return each cell's mean reflectance and scan time [s after the slot's start], or None if nothing was added.

        A cell is NaN unless at least half of its sample points have a value.
        """
        if not self._pieces:
            return None
        points, seconds = self._pieces[0]
        for piece_points, piece_seconds in self._pieces[1:]:
            points = np.fmax(points, piece_points)
            seconds = np.where(np.isfinite(piece_points).any(axis=0), piece_seconds, seconds)
        if len(points) == 1:
            return points[0], seconds
        count = np.isfinite(points).sum(axis=0, dtype=np.float32)
        divisor = np.where(2 * count >= len(points), count, np.nan)
        return np.nansum(points, axis=0) / divisor, seconds
