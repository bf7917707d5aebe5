"""Sky diffuse irradiance on a tilted plane, Rd·D [W/m²]. pvlib is called where it has the identical model."""

import numpy as np

from gistel.models.adapt import elementwise
from gistel.models.plane import SIN_ONE_DEGREE, cos_incidence
from gistel.models.registry import TRANSPOSITION
from gistel.physics.arrays import DEGREE, Array, clip, cosd, sind
from gistel.physics.sun import SOLAR_CONSTANT, airmass, extraterrestrial

_VALID = "tilts from 0 to 90°"
_ABOVE_ONE = "On a horizontal plane it gives up to 19 % more than the diffuse itself, a flaw of the model."


def _beam_ratio(tilt: Array, azimuth: Array, h: Array, solar_azimuth: Array) -> Array:
    """Return Rb, the ratio of the beam irradiance on the plane to that on the horizontal."""
    return cos_incidence(tilt, azimuth, h, solar_azimuth) / np.maximum(sind(h), SIN_ONE_DEGREE)


@TRANSPOSITION.register("Liu and Jordan (1963), through pvlib", _VALID)
def isotropic(surface_tilt: Array, dhi: Array) -> Array:
    """An isotropic sky: equally bright in all directions."""
    from pvlib import irradiance

    return elementwise(irradiance.isotropic, surface_tilt, dhi)


@TRANSPOSITION.register("Hay and Davies (1980), through pvlib", _VALID)
def hay(
    surface_tilt: Array,
    surface_azimuth: Array,
    solar_elevation: Array,
    solar_azimuth: Array,
    day_of_year: Array,
    dni: Array,
    dhi: Array,
) -> Array:
    """An isotropic sky, and a share B/E0 of the diffuse that comes from the sun's direction."""
    from pvlib.irradiance import haydavies

    e0 = extraterrestrial(day_of_year)
    return elementwise(
        haydavies, surface_tilt, surface_azimuth, dhi, dni, e0, 90 - solar_elevation, solar_azimuth
    )


@TRANSPOSITION.register(
    "Willmott (1982)", _VALID, "Talbi and Harrouni state neither the anisotropy index nor the radians."
)
def willmott(
    surface_tilt: Array,
    surface_azimuth: Array,
    solar_elevation: Array,
    solar_azimuth: Array,
    dni: Array,
    dhi: Array,
) -> Array:
    """A circumsolar share as in Hay's model, with an empirical view factor for the rest of the sky."""
    share = dni / SOLAR_CONSTANT
    tilt = surface_tilt * DEGREE
    rest = clip(1.0115 - 0.20293 * tilt - 0.080823 * tilt**2, 0.5, 1)
    return dhi * (
        share * _beam_ratio(surface_tilt, surface_azimuth, solar_elevation, solar_azimuth)
        + (1 - share) * rest
    )


@TRANSPOSITION.register("Temps and Coulson (1977)", f"{_VALID}, under clear skies", _ABOVE_ONE)
def temps_coulson(
    surface_tilt: Array, surface_azimuth: Array, solar_elevation: Array, solar_azimuth: Array, dhi: Array
) -> Array:
    """A clear sky, brighter at the horizon and around the sun."""
    around_sun = (
        cos_incidence(surface_tilt, surface_azimuth, solar_elevation, solar_azimuth) ** 2
        * cosd(solar_elevation) ** 3
    )
    return dhi * (1 + cosd(surface_tilt)) / 2 * (1 + sind(surface_tilt / 2) ** 3) * (1 + around_sun)


@TRANSPOSITION.register("Klucher (1979), through pvlib", _VALID, _ABOVE_ONE)
def klucher(
    surface_tilt: Array,
    surface_azimuth: Array,
    solar_elevation: Array,
    solar_azimuth: Array,
    ghi: Array,
    dhi: Array,
) -> Array:
    """Temps and Coulson, fading to an isotropic sky under overcast."""
    from pvlib import irradiance

    total = np.maximum(np.maximum(ghi, dhi), 1e-9)  # a measured diffuse can exceed the global
    return elementwise(
        irradiance.klucher, surface_tilt, surface_azimuth, dhi, total, 90 - solar_elevation, solar_azimuth
    )


@TRANSPOSITION.register(
    "Steven and Unsworth (1979)",
    f"{_VALID}, under clear skies",
    "Talbi and Harrouni misprint (1 − S) and give no constants; S = 0.51 and b = −0.87 are those for clear skies.",
)
def steven_unsworth(
    surface_tilt: Array,
    surface_azimuth: Array,
    solar_elevation: Array,
    solar_azimuth: Array,
    dhi: Array,
    overcast: bool = False,
) -> Array:
    """A circumsolar share S, and a background that varies with height; `overcast` takes the constants for that sky."""
    share, gradient = (0, 0.1434) if overcast else (0.51, 2 * -0.87 / (np.pi * (3 + 2 * -0.87)))
    shape = (
        sind(surface_tilt) - surface_tilt * DEGREE * cosd(surface_tilt) - np.pi * sind(surface_tilt / 2) ** 2
    )
    background = (1 + cosd(surface_tilt)) / 2 + gradient * shape
    return dhi * (
        share * _beam_ratio(surface_tilt, surface_azimuth, solar_elevation, solar_azimuth)
        + (1 - share) * background
    )


@TRANSPOSITION.register("Perez et al. (1990), through pvlib", _VALID)
def perez(
    surface_tilt: Array,
    surface_azimuth: Array,
    solar_elevation: Array,
    solar_azimuth: Array,
    day_of_year: Array,
    dni: Array,
    dhi: Array,
) -> Array:
    """Circumsolar and horizon brightening, fitted in eight classes of sky."""
    from pvlib import irradiance

    some = np.maximum(dhi, 1e-6)  # pvlib returns NaN without diffuse light
    position = np.minimum(90 - solar_elevation, 90), solar_azimuth, airmass(solar_elevation)
    light = some, np.maximum(dni, 0), extraterrestrial(day_of_year)
    return elementwise(irradiance.perez, surface_tilt, surface_azimuth, *light, *position) * (dhi > 0)
