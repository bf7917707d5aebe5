"""Direct and diffuse irradiance from global, by pvlib's separation models."""

import numpy as np

from gistel.models.registry import Irradiance
from gistel.physics.arrays import Array, asind
from gistel.physics.sun import extraterrestrial


def separate(
    model: str, ghi: Array, sin_h: Array, day_of_year: Array, pressure: Array, sunlit: Array = 1.0
) -> Irradiance:
    """Split `ghi` with "disc" or "erbs", so that ghi = dni · sin h + dhi exactly.

    For a mean over an interval, `sunlit` is the share of it with the sun up and `sin_h` the mean over
    that share. NumPy arrays only; `pressure` is in hPa.
    """
    from pvlib import irradiance

    sin_h = np.maximum(sin_h, 1e-6)
    while_up = ghi / np.maximum(sunlit, 1e-6)
    zenith = 90 - asind(sin_h)
    with np.errstate(invalid="ignore", over="ignore"):
        if model == "disc":
            dni = irradiance.disc(while_up, zenith, day_of_year, pressure * 100)["dni"]
        else:
            dni = irradiance.erbs(while_up, zenith, day_of_year)["dni"]
    dni = np.minimum(np.minimum(dni, extraterrestrial(day_of_year)) * sunlit, ghi / sin_h)
    return Irradiance(ghi, dni, np.maximum(ghi - dni * sin_h, 0))
