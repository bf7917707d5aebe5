"""The GISTEL equations (Delorme et al. 1992; Rougab et al. 2023, eqs. 10-15), under the paper's symbols."""

import numpy as np

from gistel.compiler import elementary
from gistel.physics.arrays import Array, asind, at_least, cosd, power, sind
from gistel.physics.sun import SOLAR_CONSTANT, eccentricity, extraterrestrial

K0 = 0.2  # Kt under a cloud as bright as Rn
LEAST_KT = 0.08  # under the thickest clouds, which are brighter still; the paper stops at K0
K = 0.514  # counts per W/m², as printed; its origin is unknown
BIA = 12.0  # count over clear sea, as printed
ORBIT_RATIO = 6.6107  # radius of the geostationary orbit over that of the earth

# Bia in calibrated form: reflectance over clear sea, not divided by the solar cosine. Light scattered once
# by air gives τ·P/(4 sin hv), whatever the sun's height; these round values add a little for haze and sea.
_SEA_REFLECTANCE = {"VIS006": 0.03, "VIS008": 0.015, "HRV": 0.03, "IR_016": 0.003, "VIS": 0.03}


def sea_reflectance(channel: str) -> float:
    """Return a channel's reflectance over clear sea. An unnamed channel ("auto") is taken to be VIS006."""
    return _SEA_REFLECTANCE["VIS006" if channel == "auto" else channel]


def satellite_elevation(latitude: Array, longitude_difference: Array) -> Array:
    """Return the satellite's elevation hv [°] by the exact formula, of which eq. 12 is a rounding."""
    c = cosd(latitude) * cosd(longitude_difference)
    return asind((ORBIT_RATIO * c - 1) / np.sqrt(ORBIT_RATIO**2 + 1 - 2 * ORBIT_RATIO * c))


def transmittance(linke_turbidity: Array, hv: Array) -> Array:
    """Return the atmosphere's transmittance Ti from the ground to a satellite at the elevation `hv` [°]."""
    path = linke_turbidity / (12.6 * sind(np.maximum(hv, 0) + 2))
    return (1390 - 31 * linke_turbidity) / SOLAR_CONSTANT * np.exp(-path)


def clear_sky(sin_h: Array, day_of_year: Array, linke_turbidity: Array) -> Array:
    """Return the clear-sky global horizontal irradiance Gc [W/m²], for a sun above the horizon."""
    level = eccentricity(day_of_year) * (1300 - 57 * linke_turbidity)
    return level * power(sin_h, (36 + linke_turbidity) / 33)


def rib_from_counts(counts: Array, gc: Array, ti: Array, k: float = K, bia: float = BIA) -> Array:
    """Return Rib, the ground's bidirectional reflection coefficient, from raw counts. It can exceed 1."""
    return (counts - bia) / (k * gc * ti)


def rib(reflectance: Array, sea: Array, day_of_year: Array, gc: Array, ti: Array) -> Array:
    """Return the reflection coefficient Rib from a calibrated reflectance that is not divided by the solar cosine."""
    return extraterrestrial(day_of_year) * (reflectance - sea) / (gc * ti)


def reflectance_from_counts(counts: Array, sea: float, day_of_year: Array, k: float, bia: float) -> Array:
    """Convert raw counts to the reflectance for which `rib` equals `rib_from_counts`."""
    return (counts - bia) / (k * extraterrestrial(day_of_year)) + sea


@elementary
def cloud_index(rib: Array, rc: Array, rn: Array) -> Array:
    """Return the cloud index n: 0 over clear ground, and 1 under a cloud as bright as Rn. It is not clipped."""
    return (rib - rc) / (rn - rc)


@elementary
def linear_response(n: Array, k0: float = K0, least: float = K0) -> Array:
    """Return Kt = G/Gc from the cloud index n, falling linearly from 1 to `least`.

    The paper calls Kt the clearness index; others call it the clear-sky index.
    """
    return at_least(1 - (1 - k0) * at_least(n, 0), least)
