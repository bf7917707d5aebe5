"""Capderou's (1987) model from the Algerian solar atlas, with its own turbidity climatology."""

from typing import NamedTuple

import numpy as np

from gistel.models import air
from gistel.models.registry import CLEAR_SKY, Irradiance
from gistel.physics.arrays import Array, cosd, power, sind
from gistel.physics.sun import extraterrestrial


def turbidity(
    sin_h: Array, day_of_year: Array, latitude: Array, altitude: Array
) -> tuple[Array, Array, Array]:
    """Return T0, T1 and T2: the turbidity due to gas absorption, molecular scattering and aerosol."""
    ah = sind(360 * (day_of_year - 121) / 365)
    z = altitude / 1000
    sin_lat = sind(latitude)
    t0 = 2.4 - 0.9 * sin_lat + 0.1 * (2 + sin_lat) * ah - 0.2 * z - (1.22 + 0.14 * ah) * (1 - sin_h)
    return t0, 0.89**z, (0.9 + 0.4 * ah) * 0.63**z


@CLEAR_SKY.register(
    "Capderou (1987), as in Talbi and Harrouni (2025)",
    "a sun above 10°, in Algeria (19 to 37°N)",
    "The altitude term of the beam is reconstructed: the paper prints 0.89² for 0.89^z.",
)
def capderou(solar_elevation: Array, day_of_year: Array, latitude: Array, altitude: Array) -> Irradiance:
    """Capderou's horizontal model. It needs no weather."""
    sine = air.sin_h(solar_elevation)
    e0 = extraterrestrial(day_of_year)
    t0, t1, t2 = turbidity(sine, day_of_year, latitude, altitude)
    dni = e0 * np.exp(-(t0 + t1 + t2) / (0.9 + 9.4 * sine / t1))
    b = np.log(t1 + t2) - 2.8 + 1.02 * (1 - sine) ** 2
    dhi = e0 * np.exp(0.1 + 1.06 * np.log(sine) - np.sqrt(1.21 + b**2))
    return air.components(solar_elevation, sine, dni, dhi)


class Tilted(NamedTuple):
    """Capderou's diffuse terms δd, δi, δh and δr, and the global irradiance on the plane [W/m²]."""

    circumsolar: Array
    isotropic: Array
    horizon: Array
    backscatter: Array
    poa_global: Array


def capderou_tilted(
    solar_elevation: Array,
    day_of_year: Array,
    latitude: Array,
    altitude: Array,
    surface_tilt: Array,
    cos_incidence: Array,
    albedo: Array = air.ALBEDO,
) -> Tilted:
    """Return Capderou's clear-sky diffuse terms and global irradiance on a tilted plane [W/m²].

    The four diffuse terms are recalled from the literature and not confirmed against the atlas.
    The horizon term turns negative below 3 to 6° of sun.
    """
    ghi, dni, dhi = capderou(solar_elevation, day_of_year, latitude, altitude)
    sine = air.sin_h(solar_elevation)
    e0 = extraterrestrial(day_of_year) * (solar_elevation > 0)
    _, t1, t2 = turbidity(sine, day_of_year, latitude, altitude)
    log_td = np.log(t1 + t2)
    b = log_td - 2.28 - 0.5 * np.log(sine)
    a = 3.1 - 0.4 * b
    circumsolar = e0 * np.exp(-2.48 + sine + a - np.sqrt(a**2 + 4 * b**2))
    isotropic = dhi - circumsolar * sine
    a = log_td - 3.1 - np.log(sine)
    b = np.exp(0.2) * power(sine, 1.75)
    horizon = -0.02 * e0 * a * np.exp(sine) / (a**2 + a * b + 1.8)
    backscatter = 0.9 * (albedo - 0.2) * ghi * np.exp(-4 / np.sqrt(t1 + t2))
    sky = (1 + cosd(surface_tilt)) / 2
    total = (dni + circumsolar) * np.maximum(cos_incidence, 0) + horizon * sind(surface_tilt)
    total = total + (isotropic + backscatter) * sky + albedo * ghi * (1 - sky)
    return Tilted(circumsolar, isotropic, horizon, backscatter, np.maximum(total, 0))
