"""The correction for parallax and cloud shadows: from Kt as the satellite sees it to Kt at the ground.

The cloud that shades a place stands towards the sun from it, and appears displaced away from the satellite. Its height
is only guessed, so Kt is also smoothed. Distances are in km, as (east, north).
"""

import numpy as np

from gistel.compiler import elementary
from gistel.physics.arrays import Array, Floats, at_least, cosd, sind
from gistel.physics.gistel import ORBIT_RATIO

CLOUD_HEIGHT = 4.0  # km above the ground: the middle of the troposphere's cloud layers
# The Gaussian's standard deviation, in km: about the error in the shift when the height is guessed.
SMOOTHING = 4.0
SMOOTHING_REACH = 3  # standard deviations
SIN_LOWEST_SUN = float(np.sin(np.radians(10)))  # under a lower sun, a shadow grows no longer
# The weight of a cell's own Kt. It decides only where nothing is known around the cloud's place.
OWN_WEIGHT = 1e-3


@elementary
def towards_sun(
    sin_lat: Array, cos_lat: Array, sin_delta: Array, cos_delta: Array, omega: Array
) -> tuple[Array, Array]:
    """Return how far the line to the sun runs east and north for each km that it rises."""
    along_meridian = cos_delta * cosd(omega)
    up = at_least(sin_lat * sin_delta + cos_lat * along_meridian, np.float32(SIN_LOWEST_SUN))
    east = -cos_delta * cosd(omega - np.float32(90))
    north = cos_lat * sin_delta - sin_lat * along_meridian
    return east / up, north / up


def towards_satellite(latitude: Array, longitude_difference: Array) -> tuple[Array, Array]:
    """Return how far the line to the satellite runs east and north for each km that it rises."""
    up = np.maximum(cosd(latitude) * cosd(longitude_difference) - 1 / ORBIT_RATIO, 0.05)
    return -sind(longitude_difference) / up, -sind(latitude) * cosd(longitude_difference) / up


def parallax(latitude: Array, longitude_difference: Array, height_above_sea: Array) -> tuple[Array, Array]:
    """Return a cloud's apparent offset [km] east and north of the place below it. Images are mapped at sea level."""
    east, north = towards_satellite(latitude, longitude_difference)
    return -height_above_sea * east, -height_above_sea * north


@elementary
def displacement(sun_slope: Array, cloud_parallax: Array, cloud_height: Array) -> Array:
    """Return how far from a place, along one direction, the cloud that shades it appears."""
    return cloud_height * sun_slope + cloud_parallax


def gaussian(sigma: float) -> Floats:
    """Return the weights of a Gaussian whose standard deviation is `sigma` cells."""
    reach = int(SMOOTHING_REACH * sigma + 0.5)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / max(sigma, 0.1)) ** 2)
    return np.asarray(weights / weights.sum())


@elementary
def blend(loss: Array, weight: Array, own_kt: Array) -> Array:
    """Return Kt from the smoothed 1 − Kt (`loss`) and mask of known cells (`weight`). It is NaN where `own_kt` is."""
    own_weight = np.float32(OWN_WEIGHT)
    return np.float32(1) - (loss + own_weight * (np.float32(1) - own_kt)) / (weight + own_weight)


def at_ground(kt: Floats, rows: Floats, columns: Floats, row_sigma: float, column_sigmas: Floats) -> Floats:
    """Return a map of Kt, smoothed, then sampled at an offset of `rows` and `columns`. Edge values extend outwards.

    The sigmas are in cells; that along a row depends on the row's latitude. Missing cells have no weight.
    """
    from scipy.ndimage import convolve1d, map_coordinates

    def smoothed_and_moved(values: Floats) -> Floats:
        values = convolve1d(values, gaussian(row_sigma), axis=0, mode="constant")
        by_row = zip(values, column_sigmas, strict=True)
        values = np.array([convolve1d(row, gaussian(sigma), mode="constant") for row, sigma in by_row])
        return np.asarray(
            map_coordinates(values, np.indices(kt.shape) + np.array([rows, columns]), order=1, mode="nearest")
        )

    is_known = np.isfinite(kt)
    loss = smoothed_and_moved(np.where(is_known, 1 - kt, 0))
    return np.asarray(blend(loss, smoothed_and_moved(is_known.astype(float)), kt))
