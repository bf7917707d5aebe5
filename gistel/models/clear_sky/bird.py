"""Bird and Hulstrom's clear-sky model, and the aerosol-free model of Lacis and Hansen."""

import numpy as np

from gistel.models import air
from gistel.models.registry import CLEAR_SKY, Irradiance
from gistel.physics.arrays import Array, power
from gistel.physics.sun import airmass, extraterrestrial

FORWARD_SCATTER = 0.84


@CLEAR_SKY.register(
    "Bird and Hulstrom (1981), as Iqbal's (1983) Model C",
    "a sun above 10°",
    "pvlib's `bird` is the original form, whose beam is 1 to 3 % lower.",
)
def bird_hulstrom(
    solar_elevation: Array,
    day_of_year: Array,
    pressure: Array,
    precipitable_water: Array,
    angstrom_beta: Array,
    angstrom_alpha: Array = air.ANGSTROM_ALPHA,
    ozone: Array = air.OZONE,
    albedo: Array = air.ALBEDO,
) -> Irradiance:
    """Bird and Hulstrom's broadband transmittances."""
    sine = air.sin_h(solar_elevation)
    m = airmass(solar_elevation)
    e0 = extraterrestrial(day_of_year)
    ma = m * pressure / air.SEA_LEVEL_PRESSURE
    x = ozone * m
    u = air.scaled_water(precipitable_water, pressure) * m
    ka = air.broadband_aerosol(angstrom_beta, angstrom_alpha)
    tau_r = np.minimum(np.exp(-0.0903 * power(ma, 0.84) * (1 + ma - power(ma, 1.01))), 1)
    tau_o = 1 - 0.1611 * x * power(1 + 139.48 * x, -0.3035) - 0.002715 * x / (1 + 0.044 * x + 0.0003 * x**2)
    tau_g = np.exp(-0.0127 * power(ma, 0.26))
    tau_w = 1 - 2.4959 * u / (power(1 + 79.034 * u, 0.6828) + 6.385 * u)
    tau_a = np.exp(-(ka**0.873) * (1 + ka - ka**0.7088) * power(ma, 0.9108))
    tau_aa = np.maximum(1 - 0.1 * (1 - ma + power(ma, 1.06)) * (1 - tau_a), np.maximum(tau_a, 1e-6))
    scattered = 1 - tau_a / tau_aa
    gases = tau_o * tau_g * tau_w
    dni = 0.9751 * e0 * tau_r * gases * tau_a
    d1 = (
        0.79
        * e0
        * sine
        * gases
        * tau_aa
        * (0.5 * (1 - tau_r) + FORWARD_SCATTER * scattered)
        / (1 - ma + power(ma, 1.02))
    )
    ghi = (dni * sine + d1) / (1 - albedo * (0.0685 + (1 - FORWARD_SCATTER) * scattered))
    return air.components(solar_elevation, sine, dni, ghi - dni * sine)


@CLEAR_SKY.register(
    "Lacis and Hansen (1974)", "a sun above 10°", "It has no aerosol, so it is an upper bound.", gives="ghi"
)
def lacis_hansen(
    solar_elevation: Array,
    day_of_year: Array,
    pressure: Array,
    precipitable_water: Array,
    ozone: Array = air.OZONE,
    albedo: Array = air.ALBEDO,
) -> Irradiance:
    """Lacis and Hansen's global irradiance."""
    sine = air.sin_h(solar_elevation)
    m = 35 / np.sqrt(1224 * sine**2 + 1)
    visible = (0.647 - 0.28 / (1 + 6.43 * sine) - air.ozone_absorption(ozone * m)) / (1 - 0.0685 * albedo)
    infrared = 0.353 - air.water_absorption(air.scaled_water(precipitable_water, pressure) * m)
    return Irradiance(
        air.by_day(solar_elevation, extraterrestrial(day_of_year) * sine * (visible + infrared))
    )
