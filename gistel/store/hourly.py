"""The daily files of hourly maps."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gistel.geography.grid import Region
from gistel.physics import quality
from gistel.physics.arrays import Array
from gistel.store import cf, cubes

IRRADIANCE_STEP = 0.1
KT_STEP = 1e-4

_DOWNWELLING = "surface_downwelling_shortwave_flux_in_air"
_CLEAR = f"{_DOWNWELLING}_assuming_clear_sky"
_NAMES = {
    "ghi": ("global horizontal irradiance", _DOWNWELLING),
    "ghi_clear": ("clear-sky global horizontal irradiance, Gc", _CLEAR),
    "dni": ("direct normal irradiance", None),
    "dhi": ("diffuse horizontal irradiance", "surface_diffuse_downwelling_shortwave_flux_in_air"),
}


def step(name: str) -> float:
    return KT_STEP if name == "kt" else IRRADIANCE_STEP


def model_names(names: list[str]) -> list[str]:
    """The variables that hold ground models."""
    return [name for name in names if name.startswith("ghi_") and name != "ghi_clear"]


def _variable(name: str, values: Array) -> cubes.Variable:
    if name == "quality":
        return cubes.Variable(values, cf.flag_attributes(), outside=quality.MISSING)
    attributes: dict[str, Any] = {"scale_factor": np.float32(step(name)), "cell_methods": "time: mean"}
    if name == "kt":
        return cubes.Variable(values, attributes | {"long_name": "Kt = ghi / ghi_clear, the clear-sky index", "units": "1"})
    long_name, standard_name = _NAMES.get(name, (f"clear-sky global horizontal irradiance, {name[4:]} model", _CLEAR))
    attributes |= {"long_name": long_name, "units": "W m-2"}
    return cubes.Variable(values, attributes | ({"standard_name": standard_name} if standard_name else {}))


def write(path: Path, region: Region, day: Array, packed: Mapping[str, Array], attributes: Mapping[str, Any]) -> None:
    """Write packed (24, cell) arrays."""
    starts = np.datetime64(day, "D") + np.arange(24).astype("timedelta64[h]")
    variables = {name: _variable(name, values) for name, values in packed.items()}
    comment = "Each value is the mean over the UTC hour that starts at `time`. Night is 0; unknown is missing."
    axis = cf.time_axis(starts, starts + np.timedelta64(1, "h"))
    cubes.write(path, region, axis, variables, {**attributes, "comment": comment})
