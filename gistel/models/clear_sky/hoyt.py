"""Hoyt's clear-sky model, in the form of Iqbal's (1983) Model B."""

import numpy as np

from gistel.models import air
from gistel.models.registry import CLEAR_SKY, Irradiance
from gistel.physics.arrays import Array, power
from gistel.physics.sun import airmass, extraterrestrial

_VALID = "a sun above 10° and β from 0 to 0.5"
_RECALLED = "The range of β is recalled, not confirmed."


def unabsorbed(m: Array, ma: Array, water: Array, ozone: Array) -> Array:
    """Return 1 − (a1 + a2 + a3 + a4): the share not absorbed by water vapour, carbon dioxide, ozone and oxygen."""
    a1 = 0.110 * power(water * m + 6.31e-4, 0.3) - 0.0121
    a2 = 0.00235 * power(126 * ma + 0.0129, 0.26) - 7.5e-4
    a3 = 0.045 * power(ozone * m + 8.34e-4, 0.38) - 3.1e-3
    a4 = 7.5e-3 * power(ma, 0.875)
    return 1 - (a1 + a2 + a3 + a4)


def scattering(ma: Array, angstrom_beta: Array) -> tuple[Array, Array]:
    """Return τr and τas, the Rayleigh and aerosol scattering transmittances."""
    g = np.maximum(-0.914 + 1.909267 * np.exp(-0.667023 * angstrom_beta), 1e-3)
    return 0.615958 + 0.375566 * np.exp(-0.221185 * ma), power(g, ma)


def _first_pass(
    h: Array, n: Array, p: Array, water: Array, beta: Array, ozone: Array, absorbing: float
) -> Array:
    """Return sin h, the air mass ma, the beam B and the diffuse D1 [W/m²] before any reflection by the ground."""
    sine = air.sin_h(h)
    m = airmass(h)
    ma = m * (p / air.SEA_LEVEL_PRESSURE)
    tau_r, tau_as = scattering(ma, beta)
    left = extraterrestrial(n) * (unabsorbed(m, ma, water, ozone) - absorbing * tau_as)
    return sine, ma, left * tau_r * tau_as, left * sine * (0.5 * (1 - tau_r) + 0.75 * (1 - tau_as))


@CLEAR_SKY.register(
    "Hoyt (1978), as in Iqbal (1983)",
    _VALID,
    f"Dust hardly dims its global: its aerosol absorption shrinks as β grows. {_RECALLED}",
    table_aerosol="angstrom_beta",
)
def hoyt(
    solar_elevation: Array,
    day_of_year: Array,
    pressure: Array,
    precipitable_water: Array,
    angstrom_beta: Array,
    ozone: Array = air.OZONE,
    albedo: Array = air.ALBEDO,
) -> Irradiance:
    """Hoyt's full model, with aerosol absorption and reflections between ground and sky."""
    water = air.scaled_water(precipitable_water, pressure)
    sine, ma, dni, d1 = _first_pass(solar_elevation, day_of_year, pressure, water, angstrom_beta, ozone, 0.05)
    md = 1.66 * pressure / air.SEA_LEVEL_PRESSURE
    both = ma + md
    left = unabsorbed(both, both, water, ozone) - 0.05 * scattering(both, angstrom_beta)[1]
    tau_r, tau_as = scattering(md, angstrom_beta)
    dm = (dni * sine + d1) * left * (albedo * (0.5 * (1 - tau_r) + 0.25 * (1 - tau_as)))
    return air.components(solar_elevation, sine, dni, d1 + dm)


@CLEAR_SKY.register(
    "Rougab et al. (2023), eqs. 3 and 7",
    _VALID,
    f"The paper gives no coefficients; they are those of the full model. {_RECALLED}",
)
def hoyt_short(
    solar_elevation: Array,
    day_of_year: Array,
    pressure: Array,
    precipitable_water: Array,
    angstrom_beta: Array,
    ozone: Array = air.OZONE,
) -> Irradiance:
    """Hoyt without aerosol absorption or ground reflections; 2 to 4 % above the full model."""
    water = air.scaled_water(precipitable_water, pressure)
    sine, _, dni, d1 = _first_pass(solar_elevation, day_of_year, pressure, water, angstrom_beta, ozone, 0)
    return air.components(solar_elevation, sine, dni, d1)
