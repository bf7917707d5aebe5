"""The sky's cloud cover from Kt, and its infrared radiation. Both are estimates, for the weather files of buildings."""

import numpy as np

from gistel.models.air import KELVIN
from gistel.physics.arrays import Floats

STEFAN_BOLTZMANN = 5.670374e-8  # W/(m² K⁴)


def sky_cover(kt: Floats) -> Floats:
    """Return the cloud cover N, from 0 to 1, by inverting Kasten and Czeplak's (1980) Kt = 1 − 0.75 N^3.4."""
    return np.asarray(np.clip((1 - kt) / 0.75, 0, 1) ** (1 / 3.4))


def sky_infrared(temp_air: Floats, temp_dew: Floats, tenths: Floats) -> Floats:
    """Return the sky's infrared irradiance on level ground [W/m²], for a cloud cover in tenths.

    As in EnergyPlus, it is Clark and Allen's (1978) clear sky, with Walton's (1983) clouds.
    """
    clear = 0.787 + 0.764 * np.log((temp_dew + KELVIN) / 273)
    emissivity = clear * (1 + 0.0224 * tenths - 0.0035 * tenths**2 + 0.00028 * tenths**3)
    return np.asarray(emissivity * STEFAN_BOLTZMANN * (temp_air + KELVIN) ** 4)
