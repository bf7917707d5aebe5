"""Quantities of the air that several models share. Units are those of `quantities.QUANTITIES`."""

import numpy as np

from gistel.models.registry import Irradiance
from gistel.physics.arrays import Array, clip, cosd, power, sind

SEA_LEVEL_PRESSURE = 1013.25
MOST_PRESSURE_ANOMALY = 40  # hPa; the weather gives about 15, and an altitude that is 200 m wrong 25
KELVIN = 273.15
OZONE = 0.3
ALBEDO = 0.2
ANGSTROM_ALPHA = 1.0


def pressure_at(altitude: Array) -> Array:
    return SEA_LEVEL_PRESSURE * np.exp(-0.1184e-3 * altitude)


def leckner_water(temp_air: Array, relative_humidity: Array) -> Array:
    """Return the precipitable water [cm] from temperature [°C] and humidity [fraction], after Leckner (1978)."""
    kelvin = temp_air + KELVIN
    return 0.493 * relative_humidity * np.exp(26.23 - 5416 / kelvin) / kelvin


def saturation_pressure(temp_air: Array) -> Array:
    return 6.1078 * np.exp(17.269 * temp_air / (237.3 + temp_air))


def dew_point(vapour_pressure: Array) -> Array:
    """Return the dew point [°C] for a vapour pressure [hPa]. It is the inverse of `saturation_pressure`."""
    x = np.log(vapour_pressure / 6.1078)
    return 237.3 * x / (17.269 - x)


def scaled_water(precipitable_water: Array, pressure: Array) -> Array:
    """Return w′, the pressure-scaled precipitable water [cm], kept above zero for later logarithms."""
    return np.maximum(precipitable_water, 1e-6) * power(pressure / SEA_LEVEL_PRESSURE, 0.75)


def water_absorption(path: Array) -> Array:
    """Return aw, the absorptance of water vapour for a slant path [cm], after Lacis and Hansen (1974)."""
    return 2.9 * path / (power(1 + 141.5 * path, 0.635) + 5.925 * path)


def ozone_absorption(path: Array) -> Array:
    """Return ao, the absorptance of ozone for a slant path [cm], after Lacis and Hansen (1974)."""
    visible = 0.02118 * path / (1 + 0.042 * path + 0.000323 * path**2)
    return visible + 1.082 * path / power(1 + 138.6 * path, 0.805) + 0.0658 * path / (1 + (103.6 * path) ** 3)


def broadband_aerosol(angstrom_beta: Array, angstrom_alpha: Array) -> Array:
    """Return ka, the broadband aerosol optical depth, from Ångström's β and α."""
    return angstrom_beta * (0.2758 * 0.38**-angstrom_alpha + 0.35 * 0.5**-angstrom_alpha)


def _clean_depth(precipitable_water: Array) -> Array:
    return -0.101 + 0.235 * 2**-0.16 + 0.112 * 2**-0.55 * power(np.maximum(precipitable_water, 1e-6), 0.34)


def beta_from_turbidity(linke_turbidity: Array, precipitable_water: Array, angstrom_alpha: Array) -> Array:
    """Return Ångström's β, from 0 to 0.5, for a Linke turbidity at air mass 2, by inverting pvlib's `kasten96_lt`."""
    return clip((linke_turbidity / 11.2 - _clean_depth(precipitable_water)) * 0.7**angstrom_alpha, 0, 0.5)


def turbidity_from_beta(angstrom_beta: Array, precipitable_water: Array, angstrom_alpha: Array) -> Array:
    """Return the Linke turbidity at air mass 2 for Ångström's β, capped at 12, where the turbidity models end."""
    return np.minimum(11.2 * (_clean_depth(precipitable_water) + angstrom_beta * 0.7**-angstrom_alpha), 12)


def visibility_from_beta(angstrom_beta: Array, angstrom_alpha: Array) -> Array:
    """Return the visibility [km] for which Mächler's transmittance equals exp(−ka·m) at air mass 2."""
    base = np.exp(-broadband_aerosol(angstrom_beta, angstrom_alpha) * 2**0.1)
    return clip(power(np.maximum(0.97 - base, 1e-3) / 1.265, -1 / 0.66), 5, 180)


def temperature_cycle(utc_hour: Array, longitude: Array) -> Array:
    """Return the normalised daily cycle of air temperature, from −1 to 1. It peaks at 15 h solar time."""
    solar_time = utc_hour + longitude / 15
    return cosd(15 * (solar_time - 15))


def daily_cycle(longitude: Array) -> Array:
    """Return the normalised cycle of air temperature, −1 to 1, at the middle of each hour, as (UTC hour, place)."""
    return temperature_cycle(np.arange(24, dtype=np.float32)[:, None] + 0.5, longitude)


def sin_h(solar_elevation: Array) -> Array:
    """Return the sine of the solar elevation, kept above zero so that powers and logarithms stay finite at night."""
    return np.maximum(sind(solar_elevation), 1e-6)


def by_day(solar_elevation: Array, irradiance: Array) -> Array:
    """Return the irradiance, set to zero at night and wherever it is negative."""
    return np.maximum(irradiance, 0) * (solar_elevation > 0)


def components(solar_elevation: Array, sine: Array, dni: Array, dhi: Array) -> Irradiance:
    """Return GHI, DNI and DHI [W/m²] with G = B sin h + D. They are zero at night, and never negative."""
    dni = by_day(solar_elevation, dni)
    dhi = by_day(solar_elevation, dhi)
    return Irradiance(dni * sine + dhi, dni, dhi)


def suits_altitude(pressure: Array, altitude: Array) -> bool:
    """Return whether pressures [hPa] are plausible at an altitude [m], judging by their median."""
    return bool(abs(np.nanmedian(pressure - pressure_at(altitude))) <= MOST_PRESSURE_ANOMALY)
