"""The daily files of hourly maps."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gistel.geography.grid import Region
from gistel.physics import quality
from gistel.physics import variables as table
from gistel.physics.arrays import Ints, Numbers
from gistel.store import cf, cubes
from gistel.store.folder import RunFolder
from gistel.store.images import Slot, by_stream

SOURCES = "platform", "channel", "calibration"  # the attributes that name a day's images
YIELD = "kW h kW-1"  # kWh/kWp

# The long name and units of the variables that only a series has.
_OF_SERIES = {
    "irradiation_kwh_m2_year": ("global horizontal irradiation of the year", "kW h m-2"),
    "pv_yield_year": ("PV yield of the year, in kWh/kWp", "h"),
    "aod_from_climatology": ("whether the climatology stands in for the table of depths", "1"),
    "coverage": ("share of the clear-sky energy that falls in known hours", "1"),
    "pv_yield": ("PV yield: of the hour in an hourly series, and else of a day", YIELD),
    "irradiation_kwh_m2_day": ("daily global horizontal irradiation", "kW h m-2"),
}


def step(name: str) -> float:
    """Return the scale factor with which a variable is packed."""
    return table.find(name).step


def model_names(names: list[str]) -> list[str]:
    """Return those variable names that belong to ground models (ghi_MODEL)."""
    return [name for name in names if table.is_ground_model(name)]


def attributes(name: str) -> dict[str, Any]:
    """Return the CF attributes of a variable of the maps, or of a series from them."""
    if name == "quality":
        return cf.flag_attributes()
    if name.endswith("_adapted"):
        plain = attributes(name.removesuffix("_adapted"))
        return plain | {"long_name": f"{plain['long_name']}, corrected with a station"}
    if name in _OF_SERIES:
        long_name, units = _OF_SERIES[name]
        return {"long_name": long_name, "units": units}
    if name.startswith("poa_"):
        return {"long_name": name, "units": table.IRRADIANCE}
    if name not in table.VARIABLES and not table.is_ground_model(name):  # the user added it to a day's file
        return {"long_name": name}
    variable = table.find(name)
    described = {"long_name": variable.long_name, "units": variable.units}
    if variable.standard_name:
        described["standard_name"] = variable.standard_name
    return described


def _variable(name: str, values: Ints) -> cubes.Variable:
    if name == "quality":
        return cubes.Variable(values, attributes(name), outside=quality.MISSING)
    packed_mean = {"scale_factor": np.float32(step(name)), "cell_methods": "time: mean"}
    return cubes.Variable(values, attributes(name) | packed_mean)


def write(
    path: Path, region: Region, day: object, packed: Mapping[str, Ints], about: Mapping[str, Any]
) -> None:
    """Write one day's NetCDF file of hourly maps, from packed arrays as (24, cell)."""
    starts = np.asarray(day, "datetime64[D]") + np.arange(24).astype("timedelta64[h]")
    layers = {name: _variable(name, values) for name, values in packed.items()}
    comment = (
        "Each value is the mean over the UTC hour that starts at `time`. Night is 0; unknown is missing."
    )
    axis = cf.time_axis(starts, starts + np.timedelta64(1, "h"))
    cubes.write(path, region, axis, layers, {**about, "comment": comment})


def provenance(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the attributes of a day's file that are passed on to the products derived from it."""
    of_this_file_only = "Conventions", "gistel_version", "history", "comment", "images"
    return {name: value for name, value in attributes.items() if name not in of_this_file_only}


def listed(slots: list[Slot]) -> str:
    """Return the text of the attribute `images`: for each stream, the times of the images that a day was made from."""
    entries = []
    for stream, stream_slots in by_stream(slots).items():
        times = [slot.slot[11:] for slot in stream_slots]  # HH:MM
        entries.append(" ".join([stream, *times]))
    return "; ".join(entries)


def images_in(cube: cubes.PackedFile) -> list[tuple[str, str]]:
    """Return the stream and time (HH:MM) of each image in a file's attribute `images`. Formats 1 and 2 list none."""
    streams = (text.split() for text in cube.attribute("images").split(";") if text)
    return [(stream, time) for stream, *times in streams for time in times]


def variables(folder: RunFolder, day: Any) -> list[str]:
    with cubes.opened(folder.hourly(day), folder.region()) as cube:
        return cube.names()


def sunlit(clear: Numbers) -> slice:
    """Return the slice of hours from the first to the last with any sun, from ghi_clear as (hour, cell).

    The other hours need not be read.
    """
    lit = np.flatnonzero(clear.max(axis=1) > 0)
    return slice(lit[0], lit[-1] + 1) if len(lit) else slice(0, 0)
