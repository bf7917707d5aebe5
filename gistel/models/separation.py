"""Direct and diffuse irradiance from global."""

import numpy as np

from gistel.compiler import elementary
from gistel.models.registry import Irradiance
from gistel.physics.arrays import Array, asind, at_least, clip, where
from gistel.physics.sun import extraterrestrial


@elementary
def beam_share(kt: Array) -> Array:
    """Return the ratio of DNI to clear-sky DNI for a clear-sky index Kt (Hammer et al. 2009)."""
    base = at_least(kt - 0.38 * (1 - kt), 0.0)
    return base * base * np.sqrt(base)


@elementary
def hammer(ghi: Array, ghi_clear: Array, dni_clear: Array) -> Array:
    return dni_clear * beam_share(clip(ghi / at_least(ghi_clear, 1e-6), 0.0, 1.0))


@elementary
def close(ghi: Array, dni: Array, sin_h: Array) -> tuple[Array, Array]:
    """Return dni and dhi [W/m²] such that ghi = dni · sin h + dhi. DNI is cut where the beam would exceed ghi."""
    sin_h = at_least(sin_h, 1e-6)
    dni = where(dni * sin_h > ghi, ghi / sin_h, dni)
    return dni, at_least(ghi - dni * sin_h, 0.0)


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

    "hammer" scales the DNI of `clear`; "disc" and "erbs" are pvlib's, and use no clear sky.
    For a mean over an interval, `sunlit` is the share of it with the sun up and `sin_h` the mean over
    that share. NumPy arrays only; `pressure` is in hPa.
    """
    sin_h = np.maximum(sin_h, 1e-6)
    if model == "hammer":
        assert clear
        dni = hammer(ghi, clear.ghi, clear.dni)
    else:
        dni = _statistical(model, ghi / np.maximum(sunlit, 1e-6), sin_h, day_of_year, pressure) * sunlit
    return Irradiance(ghi, *close(ghi, dni, sin_h))
