"""The power of a PV plant: PVWatts, with Martin and Ruiz's reflection and Sandia's cell temperature.

The equations are those of pvlib, which supplies their constants. They are written here so that loops can compile them.
"""

from typing import NamedTuple

import numpy as np

from gistel.cache import kept
from gistel.compiler import elementary
from gistel.config import Plant
from gistel.physics.arrays import Array, Floats, at_least, clip, cosd, where

A_R = 0.16  # the angular losses of clean glass
_TYPICAL_TILT = 30  # the reflection of diffuse light changes by under 1 % with the tilt
_ONE = np.float32(1)


class Constants(NamedTuple):
    sky: np.float32  # the incidence angle modifier for sky diffuse
    ground: np.float32
    gamma: np.float32  # the temperature coefficient of power, per K
    kept: np.float32  # the share of the power left after soiling and other losses
    cos_limit: np.float32  # of a tracker
    ground_cover: np.float32


@kept("pvlib")
def _from_pvlib() -> tuple[float, float, dict[str, float]]:
    """Return the incidence angle modifiers of sky and ground diffuse, and Sandia's constants for an open rack."""
    from pvlib import iam, temperature

    diffuse = iam.martin_ruiz_diffuse(_TYPICAL_TILT, A_R)
    sky, ground = (diffuse["sky"], diffuse["ground"]) if isinstance(diffuse, dict) else diffuse
    return (
        float(sky),
        float(ground),
        temperature.TEMPERATURE_MODEL_PARAMETERS["sapm"]["open_rack_glass_polymer"],
    )


def heating(wind_speed: Floats) -> Floats:
    """Return the cells' temperature rise above the air [K per W/m²], for a wind speed at 10 m [m/s]."""
    rack = _from_pvlib()[2]
    return np.asarray(np.exp(rack["a"] + rack["b"] * wind_speed) + rack["deltaT"] / 1000, np.float32)


def constants(plant: Plant) -> Constants:
    sky, ground, _ = _from_pvlib()
    left = (1 - plant.soiling / 100) * (1 - plant.losses / 100)
    values = (
        sky,
        ground,
        plant.temperature_coefficient / 100,
        left,
        cosd(plant.max_angle),
        plant.ground_cover,
    )
    return Constants(*map(np.float32, values))


@elementary
def entering(cos_i: Array) -> Array:
    """Return Martin and Ruiz's incidence angle modifier for the beam, from the cosine of the angle of incidence.

    exp(−x) is computed as exp(−x/32) squared five times, which vectorises.
    """
    x = cos_i * np.float32(1 / (32 * A_R))
    e = _ONE - x + np.float32(0.5) * x * x
    e = e * e
    e = e * e
    e = e * e
    e = e * e
    return (_ONE - e * e) * np.float32(1 / (1 - np.exp(-1 / A_R)))


@elementary
def power(
    direct: Array, cos_i: Array, sky: Array, ground: Array, temp_air: Array, warming: Array, plant: Constants
) -> Array:
    """Return the PV power [W/kWp] from the direct, sky and ground irradiance on the plane [W/m²].

    `warming` is the result of `heating`.
    """
    cell = temp_air + warming * (direct + sky + ground)
    effective = direct * entering(cos_i) + plant.sky * sky + plant.ground * ground
    return plant.kept * effective * (_ONE + plant.gamma * (cell - np.float32(25)))


@elementary
def tracking(up: Array, south: Array, plant: Constants) -> tuple[Array, Array]:
    """Return the cosines of the incidence angle and of the tilt, for a tracker with a level north-south axis.

    At low sun it backtracks, so that no row shades another.
    """
    across = np.sqrt(at_least(_ONE - south * south, np.float32(1e-6)))
    cos_sun = clip(up / across, np.float32(0), _ONE)
    sin_sun = np.sqrt(_ONE - cos_sun * cos_sun)
    cos_back = where(cos_sun < plant.ground_cover, cos_sun / plant.ground_cover, _ONE)
    cos_tilt = clip(cos_sun * cos_back + sin_sun * np.sqrt(_ONE - cos_back * cos_back), plant.cos_limit, _ONE)
    return across * (cos_sun * cos_tilt + sin_sun * np.sqrt(_ONE - cos_tilt * cos_tilt)), cos_tilt
