"""Iqbal's (1983) Model A: Paltridge and Platt, Lantri's variants of it, and Davies and Hay."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from gistel.models import air
from gistel.models.registry import CLEAR_SKY, Irradiance
from gistel.physics.arrays import Array, clip, power
from gistel.physics.sun import airmass, extraterrestrial

SCATTERING_ALBEDO = 0.9  # rural; about 0.6 in cities
# Fc by zenith angle (Davies and McKay 1982).
_FORWARD = [
    (0, 0.92),
    (25.8, 0.91),
    (36.9, 0.89),
    (45.6, 0.86),
    (53.1, 0.83),
    (60, 0.78),
    (66.4, 0.71),
    (72.5, 0.67),
    (78.5, 0.6),
]
_VALID = "a sun above 10° and a visibility from 5 to 180 km"
_LANTRI = "Lantri et al. (2019), Model {}"
_UNPHYSICAL = "The paper's own substitution is unphysical; this is a sound reconstruction."


def _forward_scatter(zenith: Array) -> Array:
    ramps = (
        (clip(zenith, a, b) - a) * ((high - low) / (b - a)) for (a, low), (b, high) in pairwise(_FORWARD)
    )
    return sum(ramps, _FORWARD[0][1])


def _model_a(
    h: Array,
    n: Array,
    p: Array,
    w: Array,
    tau_a: Callable[[Array], Array],
    ozone: Array,
    albedo: Array,
    omega: Array,
) -> Irradiance:
    sine = air.sin_h(h)
    m = airmass(h)
    e0 = extraterrestrial(n)
    ratio = p / air.SEA_LEVEL_PRESSURE
    x = np.minimum(m * ratio, 10)  # the quartic turns upward beyond
    tau_o = 1 - air.ozone_absorption(ozone * m)
    tau_r = 0.972 + x * (-0.08262 + x * (0.00933 + x * (-0.00095 + x * 0.0000437)))
    left = np.maximum(tau_o * tau_r - air.water_absorption(air.scaled_water(w, p) * m), 0)
    aerosol = tau_a(m * ratio)
    dni = e0 * left * aerosol
    first = (
        e0
        * sine
        * (0.5 * tau_o * (1 - tau_r) * aerosol + left * _forward_scatter(90 - h) * omega * (1 - aerosol))
    )
    bounce = albedo * (0.0685 + 0.17 * omega * (1 - tau_a(1.66 * ratio)))
    return air.components(h, sine, dni, first + bounce * (dni * sine + first) / (1 - bounce))


@CLEAR_SKY.register(
    "Paltridge and Platt (1976), as in Iqbal (1983)",
    _VALID,
    "The Rayleigh quartic is reconstructed from a misprint.",
)
def paltridge_platt(
    solar_elevation: Array,
    day_of_year: Array,
    pressure: Array,
    precipitable_water: Array,
    visibility: Array,
    ozone: Array = air.OZONE,
    albedo: Array = air.ALBEDO,
    scattering_albedo: Array = SCATTERING_ALBEDO,
) -> Irradiance:
    """Paltridge and Platt, with Mächler's aerosol transmittance from visibility."""
    base = 0.97 - 1.265 * visibility**-0.66
    inputs = solar_elevation, day_of_year, pressure, precipitable_water
    return _model_a(*inputs, lambda ma: power(base, power(ma, 0.9)), ozone, albedo, scattering_albedo)


@CLEAR_SKY.register(
    "Davies and Hay (1978), as in Talbi and Harrouni (2025)",
    "a sun above 10°",
    "The paper does not say which aerosol term it used; this one is reconstructed.",
)
def davies_hay(
    solar_elevation: Array,
    day_of_year: Array,
    pressure: Array,
    precipitable_water: Array,
    angstrom_beta: Array = None,
    angstrom_alpha: Array = air.ANGSTROM_ALPHA,
    ozone: Array = air.OZONE,
    albedo: Array = air.ALBEDO,
    scattering_albedo: Array = SCATTERING_ALBEDO,
) -> Irradiance:
    """Davies and Hay, with τa = k^ma; k is 0.95 without aerosol data."""
    depth = (
        -float(np.log(0.95))
        if angstrom_beta is None
        else air.broadband_aerosol(angstrom_beta, angstrom_alpha)
    )
    inputs = solar_elevation, day_of_year, pressure, precipitable_water
    return _model_a(*inputs, lambda ma: np.exp(-depth * ma), ozone, albedo, scattering_albedo)


def _lantri(
    h: Array, n: Array, pressure: Array, water: Array, visibility: Array, albedo: Array
) -> Irradiance:
    result: Irradiance = CLEAR_SKY["paltridge_platt"].function(
        h, n, pressure, water, visibility, albedo=albedo
    )
    return result


@CLEAR_SKY.register(
    _LANTRI.format(1), _VALID, f"{_UNPHYSICAL} Water needs a temperature: give the month's normal."
)
def lantri_1(
    solar_elevation: Array,
    day_of_year: Array,
    relative_humidity: Array,
    pressure: Array,
    temp_air: Array,
    visibility: Array,
    albedo: Array = air.ALBEDO,
) -> Irradiance:
    """Paltridge and Platt from humidity and pressure."""
    return _lantri(
        solar_elevation,
        day_of_year,
        pressure,
        air.leckner_water(temp_air, relative_humidity),
        visibility,
        albedo,
    )


@CLEAR_SKY.register(_LANTRI.format(2), _VALID, _UNPHYSICAL)
def lantri_2(
    solar_elevation: Array,
    day_of_year: Array,
    relative_humidity: Array,
    temp_air: Array,
    altitude: Array,
    visibility: Array,
    albedo: Array = air.ALBEDO,
) -> Irradiance:
    """Paltridge and Platt from humidity and temperature."""
    water = air.leckner_water(temp_air, relative_humidity)
    return _lantri(solar_elevation, day_of_year, air.pressure_at(altitude), water, visibility, albedo)


@CLEAR_SKY.register(_LANTRI.format(3), _VALID, _UNPHYSICAL)
def lantri_3(
    solar_elevation: Array,
    day_of_year: Array,
    relative_humidity: Array,
    vapour_pressure: Array,
    altitude: Array,
    visibility: Array,
    albedo: Array = air.ALBEDO,
) -> Irradiance:
    """Paltridge and Platt from humidity and vapour pressure."""
    water = air.leckner_water(air.dew_point(vapour_pressure / relative_humidity), relative_humidity)
    return _lantri(solar_elevation, day_of_year, air.pressure_at(altitude), water, visibility, albedo)


@CLEAR_SKY.register(_LANTRI.format(4), _VALID, _UNPHYSICAL)
def lantri_4(
    solar_elevation: Array,
    day_of_year: Array,
    vapour_pressure: Array,
    temp_air: Array,
    altitude: Array,
    visibility: Array,
    albedo: Array = air.ALBEDO,
) -> Irradiance:
    """Paltridge and Platt from vapour pressure and temperature."""
    water = 49.3 * vapour_pressure / (temp_air + air.KELVIN)
    return _lantri(solar_elevation, day_of_year, air.pressure_at(altitude), water, visibility, albedo)


@CLEAR_SKY.register(
    _LANTRI.format(5), _VALID, f"{_UNPHYSICAL} It assumes 15 °C, which keeps water within 9 %."
)
def lantri_5(
    solar_elevation: Array,
    day_of_year: Array,
    vapour_pressure: Array,
    pressure: Array,
    visibility: Array,
    albedo: Array = air.ALBEDO,
) -> Irradiance:
    """Paltridge and Platt from vapour pressure and pressure."""
    return _lantri(
        solar_elevation, day_of_year, pressure, 49.3 * vapour_pressure / 288.15, visibility, albedo
    )
