"""Direct and diffuse irradiance from global."""

import numpy as np

from gistel.models.registry import Irradiance
from gistel.physics.arrays import Array, asind
from gistel.physics.sun import extraterrestrial


def beam_share(kt: Array) -> Array:
    """The share of the clear sky's beam that is left under cloud (Hammer et al. 2009)."""
    base = np.maximum(kt - 0.38 * (1 - kt), 0)
    return base * base * np.sqrt(base)


def _statistical(model: str, ghi: Array, sin_h: Array, day_of_year: Array, pressure: Array) -> Array:
    from pvlib import irradiance

    zenith = 90 - asind(sin_h)
    with np.errstate(invalid="ignore", over="ignore"):
        if model == "disc":
            dni = irradiance.disc(ghi, zenith, day_of_year, pressure * 100)["dni"]
        else:
            dni = irradiance.erbs(ghi, zenith, day_of_year)["dni"]
    return np.minimum(dni, extraterrestrial(day_of_year))


def separate(
    model: str,
    ghi: Array,
    sin_h: Array,
    day_of_year: Array,
    pressure: Array,
    sunlit: Array = 1.0,
    clear: Irradiance | None = None,
) -> Irradiance:
    """Split `ghi` so that ghi = dni · sin h + dhi exactly.

    "hammer" dims the beam of `clear`; "disc" and "erbs" are pvlib's, and know only the global.
    For a mean over an interval, `sunlit` is the share of it with the sun up and `sin_h` the mean over
    that share. NumPy arrays only; `pressure` is in hPa.
    """
    sin_h = np.maximum(sin_h, 1e-6)
    if model == "hammer":
        assert clear
        dni = clear.dni * beam_share(np.minimum(ghi / np.maximum(clear.ghi, 1e-6), 1))
    else:
        dni = _statistical(model, ghi / np.maximum(sunlit, 1e-6), sin_h, day_of_year, pressure) * sunlit
    dni = np.minimum(dni, ghi / sin_h)
    return Irradiance(ghi, dni, np.maximum(ghi - dni * sin_h, 0))
