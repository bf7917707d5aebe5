"""Clear-sky models that take only the solar elevation and a type of sky."""

import numpy as np

from gistel.models import air
from gistel.models.registry import CLEAR_SKY, Irradiance
from gistel.physics.arrays import Array, power, sind

_VALID = "a sun above 10°, near sea level"
_LIU = 'Rougab et al. (2023), eq. 9, after "Liu and Jordan"'
_PERRIN = "Perrin de Brichambaut, AFEDES (1979)"
_HIGH = "It has no term for the sun's distance or for altitude, and runs high in July."
_PRINTED = f"The coefficients are as printed, not confirmed elsewhere. {_HIGH}"


def _sky(h: Array, a: float, c: float, shift: float, diffuse: float) -> Irradiance:
    sine = air.sin_h(h)
    dni = a * np.exp((-1 / c) / sind(np.maximum(h, 0) + shift))
    return air.components(h, sine, dni, diffuse * power(sine, 0.4))


@CLEAR_SKY.register(_LIU, _VALID, _PRINTED)
def liu_jordan_clear(solar_elevation: Array) -> Irradiance:
    """Liu and Jordan's very clear sky."""
    return _sky(solar_elevation, 1300, 6, 2, 87)


@CLEAR_SKY.register(_LIU, _VALID, f"It is identical to Perrin de Brichambaut's standard sky. {_HIGH}")
def liu_jordan(solar_elevation: Array) -> Irradiance:
    """Liu and Jordan's medium sky."""
    return _sky(solar_elevation, 1230, 4, 2, 125)


@CLEAR_SKY.register(_LIU, _VALID, _PRINTED)
def liu_jordan_polluted(solar_elevation: Array) -> Irradiance:
    """Liu and Jordan's polluted sky: hazy and cloudless, though the paper labels it cloudy."""
    return _sky(solar_elevation, 1200, 2.5, 2, 187)


@CLEAR_SKY.register(_PERRIN, _VALID, _HIGH)
def perrin_clear(solar_elevation: Array) -> Irradiance:
    """Perrin de Brichambaut's table form, clear sky."""
    return _sky(solar_elevation, 1210, 6, 1, 125 * 0.75)


@CLEAR_SKY.register(_PERRIN, _VALID, _HIGH)
def perrin_standard(solar_elevation: Array) -> Irradiance:
    """Perrin de Brichambaut's table form, standard sky."""
    return _sky(solar_elevation, 1230, 4, 2, 125)


@CLEAR_SKY.register(_PERRIN, _VALID, _HIGH)
def perrin_polluted(solar_elevation: Array) -> Irradiance:
    """Perrin de Brichambaut's table form, polluted sky."""
    return _sky(solar_elevation, 1260, 2.3, 3, 125 * 4 / 3)
