"""Find the channels of a Dataset: one variable for each, or one variable with an axis of channels."""

import json
import re
from collections.abc import Hashable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from gistel.errors import ImageError

if TYPE_CHECKING:
    import xarray as xr

UNNAMED = "VIS"  # the channel of an image whose variable name is no known channel
_SOLAR = {"VIS006", "VIS008", "HRV", "IR_016", UNNAMED}
_OTHER_NAMES = {"VIS_06": "VIS006", "VIS_08": "VIS008", "NIR_16": "IR_016"}  # FCI's
_KNOWN_CHANNEL = re.compile(r"(IR|WV|NIR|VIS)_\d+|IR|WV")
_AXES = {
    "x": (r"x(_\w+)?|lon(gitude)?", ("projection_x_coordinate", "longitude")),
    "y": (r"y(_\w+)?|lat(itude)?", ("projection_y_coordinate", "latitude")),
}


def _under(name: str, attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the attributes whose keys start with `name` and an underscore, with that prefix removed."""
    prefix = f"{name}_"
    return {key.removeprefix(prefix): value for key, value in attributes.items() if key.startswith(prefix)}


@dataclass(frozen=True)
class Band:
    """One channel. `values` is lazy, and has the axes `y` and `x`, and perhaps others."""

    name: str  # as the file has it
    values: "xr.DataArray"
    x: Hashable
    y: Hashable
    attributes: Mapping[str, Any]  # the file's, overlaid with the channel's own
    dataset: "xr.Dataset"

    @property
    def channel(self) -> str:
        """The channel's name in gistel, such as VIS006, or UNNAMED if it is not recognised."""
        name = str(self.attributes.get("original_name", self.name)).upper()
        name = _OTHER_NAMES.get(name, name)
        return name if name in _SOLAR or _KNOWN_CHANNEL.fullmatch(name) else UNNAMED

    @property
    def other_axes(self) -> list[Hashable]:
        return [axis for axis in self.values.dims if axis not in (self.x, self.y)]

    def text(self, name: str) -> str:
        return str(self.attributes.get(name, ""))

    def table(self, name: str) -> Mapping[str, Any]:
        """Return a mapping-valued attribute, stored as a dict, JSON, plain (safe) YAML or keys with a common prefix."""
        import yaml

        value = self.attributes.get(name)
        if isinstance(value, str):
            with suppress(ValueError, yaml.YAMLError):
                value = json.loads(value) if value.startswith("{") else yaml.safe_load(value)
        return value if isinstance(value, dict) else _under(name, self.attributes)


def _axis(variable: "xr.DataArray", which: str) -> Hashable | None:
    names, standard_names = _AXES[which]
    for axis in variable.dims:
        attributes = variable[axis].attrs
        if re.fullmatch(names, str(axis).lower()) or attributes.get("standard_name") in standard_names:
            return axis
    return None


def _channel_labels(variable: "xr.DataArray") -> "xr.DataArray | None":
    """Return the coordinate that names the channels, or None. It is a scalar if one channel was selected."""
    for name in ("variable", "channel", "channels", "band", "bands"):
        if name in variable.coords and variable[name].dtype.kind in "OUST" and variable[name].ndim < 2:
            return variable[name]
    return None


def _bands_in(dataset: "xr.Dataset", name: str) -> Iterator[Band]:
    variable = dataset[name]
    x, y = _axis(variable, "x"), _axis(variable, "y")
    if x is None or y is None or variable.dtype.kind not in "fiu":
        return
    attributes = dataset.attrs | variable.attrs
    if (labels := _channel_labels(variable)) is None:
        yield Band(name, variable, x, y, attributes | _under(name, attributes), dataset)
        return
    for number, label in enumerate(labels.values.ravel().tolist()):
        label = label.decode() if isinstance(label, bytes) else str(label)
        # Open Climate Fix keeps each channel's attributes under its name.
        channel_attributes = _under(label, attributes)
        values = variable.isel({labels.dims[0]: number}) if labels.dims else variable
        yield Band(label, values, x, y, attributes | channel_attributes, dataset)


def all_in(dataset: "xr.Dataset") -> list[Band]:
    names = [str(name) for name in dataset.data_vars if name not in ("lat", "lon", "latitude", "longitude")]
    return [band for name in names for band in _bands_in(dataset, name)]


def by_channel(dataset: "xr.Dataset", variable: str | None) -> dict[str, Band]:
    """Return the readable bands by channel name. `variable` is the setting image.variable, which selects one."""
    bands = all_in(dataset)
    names = ", ".join(band.name for band in bands)
    if not bands:
        raise ImageError(
            "holds no image with the axes x and y, or longitude and latitude; "
            "if it lies in a group, add that to the path, and for a URL consolidate the store's metadata"
        )
    if variable:
        bands = [band for band in bands if variable in (band.name, band.values.name)]
        if not bands:
            raise ImageError(f"has no variable {variable}, only {names}; correct image.variable")
    if {band.name for band in bands} >= {"R", "G", "B"}:
        raise ImageError("a colour composite for display; save a single channel, such as VIS006")
    named = [band for band in bands if band.channel != UNNAMED or band.name.upper() == UNNAMED]
    if not named and len(bands) > 1:
        named = [band for band in bands if band.text("standard_name").startswith("toa_bidirectional")]
        if len(named) != 1:
            raise ImageError(f"holds several variables ({names}); name the visible one as image.variable")
    return {band.channel: band for band in named or bands}
