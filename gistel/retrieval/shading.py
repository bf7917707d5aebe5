"""The correction for parallax and shadows: Kt is moved to where the clouds' shadows fall.

The loops are the compiled version of `physics.shadows.at_ground`, and a test checks that the two agree.
"""

from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from gistel.compiler import compiled, elementary
from gistel.geography.grid import Region
from gistel.geography.sites import KM_PER_DEGREE
from gistel.methods import Method
from gistel.physics import shadows, sun
from gistel.physics.arrays import Array, Floats, Ints, Numbers, clip, cosd
from gistel.retrieval import geometry
from gistel.retrieval.chain import ImageKt


class Mesh(NamedTuple):
    """The positions of a flat array of cells on an evenly spaced grid of latitude and longitude."""

    runs: Ints  # for cells that are neighbours in a row of the grid: the first, their number, the row, the first column
    shape: tuple[int, int]
    north_step: float  # km from one row to the next; negative if the rows run southwards
    east_steps: Floats  # km from one column to the next, in each row
    places: sun.Places
    altitude: Floats  # m

    @classmethod
    def of(cls, region: Region) -> Self:
        runs = [
            (cells.start, cells.stop - cells.start, row, columns.start) for cells, row, columns in region.runs
        ]
        step = region.grid.resolution * KM_PER_DEGREE
        return cls(
            np.array(runs),
            region.grid.shape,
            -step,
            step * cosd(region.grid.lat),
            region.places,
            region.altitude,
        )


def reach(method: Method, places: sun.Places, altitude: Floats, satellite_longitudes: Floats) -> float:
    """Return the greatest distance [km] to the north or south from which a cell can take its Kt."""
    height_above_sea = method.cloud_height + max(float(altitude.max()), 0) / 1000
    parallaxes = (
        shadows.parallax(places.latitude, places.longitude - longitude, height_above_sea)[1]
        for longitude in (satellite_longitudes.min(), satellite_longitudes.max())
    )
    longest_shadow = method.cloud_height / shadows.SIN_LOWEST_SUN
    return float(
        longest_shadow
        + max(np.abs(north).max() for north in parallaxes)
        + shadows.SMOOTHING_REACH * method.smoothing
    )


def _kernels(sigmas: Floats) -> Floats:
    """Return a Gaussian for each sigma, as rows that are padded with zeros to one length."""
    kernels = [shadows.gaussian(sigma) for sigma in sigmas]
    length = max(map(len, kernels))
    return np.array([np.pad(kernel, (length - len(kernel)) // 2) for kernel in kernels], np.float32)


class Shading:
    """The parallax and shadow correction on one mesh, for a `cloud_height` and a `smoothing` in km."""

    def __init__(self, cloud_height: float, smoothing: float, mesh: Mesh) -> None:
        self._mesh = mesh
        self._height = np.float32(cloud_height)
        self._down_kernel = _kernels(np.array([smoothing / abs(mesh.north_step)]))[0]
        self._along_kernels = _kernels(smoothing / np.abs(mesh.east_steps))
        self._per_km = np.float32(1 / mesh.north_step), (1 / mesh.east_steps).astype(np.float32)

    def _parallax(self, satellite_longitude: float) -> tuple[Floats, Floats]:
        places = self._mesh.places
        above_sea = self._height + self._mesh.altitude.astype(np.float32) / 1000
        return shadows.parallax(places.latitude, places.longitude - satellite_longitude, above_sea)

    def apply(self, seen: ImageKt, track: sun.Track, seconds: Ints, satellite_longitudes: Floats) -> None:
        """Replace each image's Kt in place by Kt at the ground, and add the flags of the cell that it is taken from."""
        mesh = self._mesh
        seen_loss, known = np.zeros((2, *mesh.shape), np.float32)
        framed_shape = mesh.shape[0] + 2, mesh.shape[1] + 2
        loss, weight = np.zeros((2, *framed_shape), np.float32)
        flags = np.zeros(framed_shape, np.int8)
        parallax_from = lru_cache(maxsize=1)(self._parallax)
        for image, kt in enumerate(seen.kt):
            changed, count = _spread(kt, seen.flags[image], mesh.runs, seen_loss, known, flags)
            if not count:
                continue
            _smooth(seen_loss, self._down_kernel, self._along_kernels, loss)
            if changed:  # by day, the same cells are known in image after image
                _smooth(known, self._down_kernel, self._along_kernels, weight)
            for framed in (loss, weight, flags):
                _fill_frame(framed)
            terms = geometry.terms(mesh.places, sun.Track(track.delta[image], track.longitude[image]))
            parallax = parallax_from(float(satellite_longitudes.flat[image]))
            east, north = _displacements(seconds[image], terms, *parallax, self._height)
            sources = _sources(mesh.runs, east, north, *self._per_km, mesh.shape)
            _gather(loss, weight, flags, *sources, kt, seen.flags[image])


def _fill_frame(framed: Numbers) -> None:
    """Copy a map's edges into its frame, a padding of one cell, so that every place on the map has four neighbours."""
    framed[0], framed[-1] = framed[1], framed[-2]
    framed[:, 0], framed[:, -1] = framed[:, 1], framed[:, -2]


@compiled
def _spread(
    kt: Floats, cell_flags: Ints, runs: Ints, loss: Floats, known: Floats, flags: Ints
) -> tuple[int, int]:
    """Scatter one image onto the grid: 1 − Kt into `loss`, 1 or 0 into `known`, and its flags into padded `flags`.

    Return how many cells of `known` changed, and how many are set.
    """
    changed = count = 0
    for first, length, row, column in runs:
        values, marks = kt[first:], cell_flags[first:]
        row_loss, row_known, row_flags = loss[row, column:], known[row, column:], flags[row + 1, column + 1 :]
        for cell in range(length):
            is_known = not np.isnan(values[cell])
            changed += row_known[cell] != np.float32(is_known)
            count += is_known
            row_known[cell] = is_known
            row_loss[cell] = np.float32(1) - values[cell] if is_known else np.float32(0)
            row_flags[cell] = marks[cell] * is_known
    return changed, count


@elementary
def _add_scaled(target: Floats, source: Floats, weight: float) -> None:
    for cell in range(len(target)):
        target[cell] += weight * source[cell]


@compiled
def _smooth(values: Floats, down: Floats, along: Floats, smoothed: Floats) -> None:
    """Convolve a map with one kernel down its columns, and with each row's own along it, into a padded map.

    Values beyond the map count as zero.
    """
    rows, columns = values.shape
    margin = along.shape[1] // 2
    line = np.empty(columns + 2 * margin, np.float32)
    for row in range(rows):
        line[:] = 0
        for tap in range(len(down)):
            source = row + tap - len(down) // 2
            if 0 <= source < rows:
                _add_scaled(line[margin : margin + columns], values[source], down[tap])
        smoothed_row = smoothed[row + 1, 1 : columns + 1]
        smoothed_row[:] = 0
        for tap in range(along.shape[1]):
            _add_scaled(smoothed_row, line[tap:], along[row, tap])


@compiled
def _displacements(
    seconds: Ints,
    terms: tuple[Floats, ...],
    parallax_east: Floats,
    parallax_north: Floats,
    height: np.float32,
) -> tuple[Floats, Floats]:
    """Return how many km east and north of each cell its shading cloud appears, in one image."""
    sin_lat, cos_lat, longitude, sin_delta, cos_delta, overhead = terms
    sin_d, cos_d, sun_longitude = sin_delta[0], cos_delta[0], overhead[0]
    east, north = np.empty_like(longitude), np.empty_like(longitude)
    for cell in range(len(longitude)):
        omega = (
            longitude[cell] - sun_longitude + np.float32(seconds[cell]) * np.float32(sun.DEGREES_PER_SECOND)
        )
        to_east, to_north = shadows.towards_sun(sin_lat[cell], cos_lat[cell], sin_d, cos_d, omega)
        east[cell] = shadows.displacement(to_east, parallax_east[cell], height)
        north[cell] = shadows.displacement(to_north, parallax_north[cell], height)
    return east, north


@elementary
def _before(index: Array, offset: Array, size: int) -> tuple[Array, Array]:
    """Return the index on a padded axis at or just before `index` + `offset`, and the weight of the next index."""
    whole = np.floor(offset)
    on_map = clip(np.float32(index) + whole, np.float32(-1), np.float32(size - 1))
    return np.int32(on_map) + 1, offset - whole


@compiled
def _sources(
    runs: Ints,
    east: Floats,
    north: Floats,
    rows_per_km: np.float32,
    columns_per_km: Floats,
    shape: tuple[int, int],
) -> tuple[Ints, Ints, Floats, Floats]:
    """Return the indices into a flattened, padded map and the bilinear weights for each cell's displaced position.

    They are the first of the four cells around that position, the nearest one, then the weights of the next row and
    of the next column. This loop vectorises, which it could not while it also read the maps.
    """
    rows, columns = shape
    # The indices are unsigned, so that Numba does not test each for a negative value.
    corner, nearest = np.empty(len(east), np.uint32), np.empty(len(east), np.uint32)
    down, across = np.empty_like(east), np.empty_like(east)
    for first, length, row, first_column in runs:
        per_km = columns_per_km[row]
        for step in range(length):
            cell = np.uint64(first + step)
            top, row_weight = _before(row, north[cell] * rows_per_km, rows)
            left, column_weight = _before(np.int32(first_column + step), east[cell] * per_km, columns)
            corner[cell] = top * (columns + 2) + left
            nearest[cell] = (top + (row_weight >= 0.5)) * (columns + 2) + left + (column_weight >= 0.5)
            down[cell], across[cell] = row_weight, column_weight
    return corner, nearest, down, across


@elementary
def _bilinear(values: Floats, corner: Array, width: Array, down: float, across: float) -> Array:
    one = np.uint32(1)
    above = values[corner] + across * (values[corner + one] - values[corner])
    below = values[corner + width] + across * (values[corner + width + one] - values[corner + width])
    return above + down * (below - above)


@compiled
def _gather(
    loss: Floats,
    weight: Floats,
    flags: Ints,
    corner: Ints,
    nearest: Ints,
    down: Floats,
    across: Floats,
    kt: Floats,
    cell_flags: Ints,
) -> None:
    """Set each known cell's Kt and flags from the padded maps, interpolated at the positions that `_sources` gives."""
    width = np.uint32(loss.shape[1])
    flat_loss, flat_weight, flat_flags = loss.ravel(), weight.ravel(), flags.ravel()
    for cell in range(len(kt)):
        cloud_loss = _bilinear(flat_loss, corner[cell], width, down[cell], across[cell])
        cloud_weight = _bilinear(flat_weight, corner[cell], width, down[cell], across[cell])
        cell_flags[cell] |= flat_flags[nearest[cell]] * (not np.isnan(kt[cell]))
        kt[cell] = shadows.blend(cloud_loss, cloud_weight, kt[cell])
