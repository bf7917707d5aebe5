"""Clear-sky models driven by the Linke turbidity."""

from functools import partial

import numpy as np

from gistel.models import air
from gistel.models.adapt import elementwise
from gistel.models.registry import CLEAR_SKY, Irradiance
from gistel.physics.arrays import Array, power
from gistel.physics.gistel import clear_sky
from gistel.physics.sun import airmass, extraterrestrial

_VALID = "a sun above 10° and a turbidity from 2 to 8"


@CLEAR_SKY.register("Delorme et al. (1992), as in Rougab et al. (2023)", _VALID, gives="ghi")
def gistel(solar_elevation: Array, day_of_year: Array, linke_turbidity: Array) -> Irradiance:
    """GISTEL's Gc as published, with no term for altitude."""
    return Irradiance(
        clear_sky(air.sin_h(solar_elevation), day_of_year, linke_turbidity) * (solar_elevation > 0)
    )


@CLEAR_SKY.register(
    "GISTEL's Gc, with the altitude factor that other implementations have", _VALID, gives="ghi"
)
def gistel_altitude(
    solar_elevation: Array, day_of_year: Array, linke_turbidity: Array, altitude: Array
) -> Irradiance:
    """Gc times exp(0.22 z / 7.8 km): 4 % more at Tamanrasset."""
    gc = clear_sky(air.sin_h(solar_elevation), day_of_year, linke_turbidity)
    return Irradiance(gc * np.exp(0.22 / 7800 * altitude) * (solar_elevation > 0))


def _pvlib_ineichen(
    component: str, h: Array, n: Array, linke: Array, altitude: Array, pressure: Array
) -> Array:
    from pvlib import clearsky

    mass = airmass(h) * pressure / air.SEA_LEVEL_PRESSURE
    zenith = np.minimum(90 - h, 89.999)
    return air.by_day(h, clearsky.ineichen(zenith, mass, linke, altitude, extraterrestrial(n))[component])


@CLEAR_SKY.register("Ineichen and Perez (2002), through pvlib", _VALID)
def ineichen(
    solar_elevation: Array, day_of_year: Array, linke_turbidity: Array, altitude: Array, pressure: Array
) -> Irradiance:
    """pvlib's default clear-sky model."""
    inputs = solar_elevation, day_of_year, linke_turbidity, altitude, pressure
    ghi, dni = (elementwise(partial(_pvlib_ineichen, component), *inputs) for component in ("ghi", "dni"))
    return Irradiance(ghi, dni, ghi - dni * air.sin_h(solar_elevation))


@CLEAR_SKY.register(
    "Perrin de Brichambaut (1975)",
    "a sun above 10°, near sea level",
    "Talbi and Harrouni do not say which of the two forms they used. Diffuse is far too small at high sites.",
)
def perrin_turbidity(
    solar_elevation: Array,
    day_of_year: Array,
    pressure: Array,
    precipitable_water: Array,
    angstrom_beta: Array,
    ozone: Array = air.OZONE,
) -> Irradiance:
    """Perrin de Brichambaut's turbidity form: the beam sets a Linke turbidity, which sets the global."""
    sine = air.sin_h(solar_elevation)
    m = airmass(solar_elevation)
    ma = m * pressure / air.SEA_LEVEL_PRESSURE
    water = np.maximum(precipitable_water, 1e-3)
    x = np.log(m * water)
    absorbed = (
        (0.015 + 0.024 * m * ozone) + (0.1 + 0.03 * x + 0.002 * x**2) + (0.013 - 0.0015 * np.log(ma * water))
    )
    log_beam = np.log(np.maximum(1 - absorbed, 1e-6)) - 0.031411 - 0.064331 * ma - 1.4327 * m * angstrom_beta
    dni = extraterrestrial(day_of_year) * np.exp(log_beam)
    linke = -log_beam * (9.4 + 0.9 * ma) / ma
    ghi = (1270 - 56 * linke) * power(sine, (linke + 36) / 33)
    return air.components(solar_elevation, sine, dni, ghi - dni * sine)
