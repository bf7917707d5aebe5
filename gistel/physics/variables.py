"""The variables of the hourly maps. Their storage, their means and their pictures all follow this table."""

from typing import NamedTuple

import numpy as np

from gistel.errors import unknown

IRRADIANCE = "W m-2"
_DOWNWELLING = "surface_downwelling_shortwave_flux_in_air"
_CLEAR = f"{_DOWNWELLING}_assuming_clear_sky"


class MapVariable(NamedTuple):
    """The metadata of a variable of the hourly maps.

    An irradiance is 0 at night, and its means conserve its energy. Any other variable is missing at night.

    The mean of a ratio is the ratio of the means. What is neither an irradiance nor a ratio is a *state*, whose
    mean is the plain one of the known hours.
    """

    long_name: str
    units: str
    step: float  # it is stored as a multiple of this, up to 32767 times
    standard_name: str = ""  # of the CF conventions
    ratio_of: tuple[str, str] | None = None  # two of ghi, dni, dhi, ghi_clear and dni_clear

    @property
    def at_night(self) -> float:
        return 0 if self.units == IRRADIANCE else np.nan


def _irradiance(long_name: str, standard_name: str = "") -> MapVariable:
    return MapVariable(long_name, IRRADIANCE, 0.1, standard_name)


VARIABLES = {
    "ghi": _irradiance("global horizontal irradiance", _DOWNWELLING),
    "ghi_clear": _irradiance("clear-sky global horizontal irradiance, Gc", _CLEAR),
    "dni": _irradiance("direct normal irradiance"),
    "dni_clear": _irradiance("clear-sky direct normal irradiance"),
    "dhi": _irradiance("diffuse horizontal irradiance", "surface_diffuse_downwelling_shortwave_flux_in_air"),
    "kt": MapVariable("Kt = ghi / ghi_clear, the clear-sky index", "1", 1e-4, ratio_of=("ghi", "ghi_clear")),
    "aod": MapVariable("aerosol optical depth at 550 nm", "1", 1e-3),
}
RATIOS = {name: variable.ratio_of for name, variable in VARIABLES.items() if variable.ratio_of}
STATES = [name for name, variable in VARIABLES.items() if variable.units != IRRADIANCE and name not in RATIOS]


def is_ground_model(name: str) -> bool:
    return name.startswith("ghi_") and name not in VARIABLES


def find(name: str) -> MapVariable:
    """Return the metadata of a variable in `VARIABLES`, or of a ground model's `ghi_<model>`.

    Raise an error for any other name, including `quality`.
    """
    if is_ground_model(name):
        return _irradiance(
            f"clear-sky global horizontal irradiance, {name.removeprefix('ghi_')} model", _CLEAR
        )
    if name not in VARIABLES:
        raise unknown("variable of the maps", name, VARIABLES)
    return VARIABLES[name]
