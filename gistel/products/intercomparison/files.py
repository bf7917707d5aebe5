"""A gridded product in NetCDF or GeoTIFF files, read as irradiance over any intervals."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from gistel.atmosphere import gridded
from gistel.atmosphere.gridded import GriddedFile
from gistel.errors import UsageError, warn
from gistel.geography.raster import Box, Raster, window_of
from gistel.physics import variables
from gistel.physics.arrays import Floats, Ints, Times
from gistel.products.intercomparison import steps, units
from gistel.products.intercomparison.steps import ANY_YEAR, Period, Stamps
from gistel.store.atlas import MONTH_NAMES
from gistel.text import spaced

if TYPE_CHECKING:
    import xarray as xr

# The names of each variable in gistel, SARAH, ERA5, MERRA-2, climate models, NASA POWER and the Global Solar Atlas.
NAMES = {
    "ghi": ("ghi", "sis", "ssrd", "avg_sdswrf", "msdwswrf", "swgdn", "rsds", "allsky_sfc_sw_dwn"),
    "dni": ("dni", "allsky_sfc_sw_dni"),
    "dhi": ("dhi", "dif", "allsky_sfc_sw_diff"),
}
_NOT_COMPARED = {"gti", "pvout", "pv", "clear", "sid", "ssr", "fdir", "ssrdc", "sisc", "swgnt"}


class Stated(NamedTuple):
    """The user's options for reading the files. Each is None if it is to be taken from the files."""

    variable: str | None
    units: str | None
    label: str | None


class _FileVariable(NamedTuple):
    """One variable of one file."""

    file: GriddedFile
    variable: str  # ghi, dni or dhi
    name: str  # in the file
    length: int  # the number of its maps
    raster: Raster
    stamps: Stamps | None  # None without dates
    months: list[int] | None  # without dates: the calendar month of each map, from 1, if the file says
    unit: str
    is_sum: bool
    simulated: bool


class Timeline(NamedTuple):
    """The time axis of one variable over all files. Each array has an element for each map."""

    held: Ints  # the key, in the product's `held`, of the file and variable that has the map
    position: Ints  # the map's index in that file
    starts: Times
    ends: Times
    factors: Floats  # to W/m²


def _words_for(file: GriddedFile, data: "xr.Dataset", name: str) -> set[str]:
    """Return the words that describe a map: those of its name, its description, and its file's name."""
    return set(
        spaced(
            f"{name} {data[name].attrs.get('long_name', '')} {Path(file.member or file.path).stem}"
        ).split()
    )


def _recognised(file: GriddedFile, data: "xr.Dataset") -> dict[str, str]:
    """Return the file's name for each of ghi, dni and dhi that it holds. A raster band is matched by keywords."""
    maps = gridded.variables_in(data)
    if list(maps) == ["band"]:
        words = _words_for(file, data, "band")
        named = [variable for variable, names in NAMES.items() if words.intersection(names)]
        return {named[0]: "band"} if len(named) == 1 and not words & _NOT_COMPARED else {}
    return {
        variable: name
        for variable, names in NAMES.items()
        if (name := gridded.find_variable(maps, names, variables.VARIABLES[variable].standard_name))
    }


def _only_map(stated: str | None, file: GriddedFile, data: "xr.Dataset") -> dict[str, str]:
    """Return the only map of an unrecognised file as the stated variable, or else as ghi; {} for other files."""
    maps = list(gridded.variables_in(data))
    if len(maps) != 1 or _recognised(file, data):
        return {}
    if not stated and _words_for(file, data, maps[0]) & _NOT_COMPARED:
        raise UsageError(
            f"{file} does not seem to hold ghi, dni or dhi. If it does, say which with --variable."
        )
    return {stated or "ghi": maps[0]}


def _months_stated(variable: "xr.DataArray", stamps: Stamps | None) -> list[int] | None:
    """Return the calendar month (1 to 12) of each map of a climatology; None if it is not evidently one."""
    if stamps:
        is_marked = "climatology" in variable["valid"].attrs
        return (
            list(variable["valid"].dt.month.values.tolist()) if is_marked else steps.calendar_months(stamps)
        )
    if "month" in variable.coords and set(np.ravel(variable["month"]).tolist()) <= set(range(1, 13)):
        return [int(month) for month in np.ravel(variable["month"])]
    description = str(variable.attrs.get("long_name", "")).capitalize()
    return [MONTH_NAMES.index(description) + 1] if variable.ndim == 2 and description in MONTH_NAMES else None


def _file_variable(
    file: GriddedFile, data: "xr.Dataset", own_name: str, name: str, box: Box
) -> _FileVariable:
    """Describe the variable `name` of an open file. `own_name` is ghi, dni or dhi."""
    variable = data[name]
    axes = [axis for axis in variable.dims if axis not in ("lat", "lon", "expver")]
    count = variable.sizes[axes[0]] if axes else 1
    wrong_shape = UsageError(
        f"{name} in {file} has the dimensions {dict(variable.sizes)}. "
        "Give one map, twelve monthly maps, or maps with dates."
    )
    if len(axes) > 1:
        raise wrong_shape
    stamps = (
        Stamps.of(data, name, Path(file.member or file.path).name) if "valid" in variable.coords else None
    )
    months = _months_stated(variable, stamps)
    if months:
        stamps = None
    elif not stamps:
        if count not in (1, 12):
            raise wrong_shape
        marks = [
            str(key) for key, values in variable.coords.items() if values.dtype.kind == "M" or key == "season"
        ]
        if marks:
            raise UsageError(
                f"{file} is for one {marks[0]}, but does not say for how long. Save it with its time axis and its "
                "neighbours, or with time bounds."
            )
    unit = str(variable.attrs.get("units") or variable.attrs.get("band_unit") or "")
    is_sum = bool(re.search(r"time: *sum", str(variable.attrs.get("cell_methods", ""))))
    raster = window_of(data["lat"].values, data["lon"].values, box, str(file)).raster
    simulated = str(data.attrs.get("simulated")) == "true"
    return _FileVariable(file, own_name, name, count, raster, stamps, months, unit, is_sum, simulated)


def _survey(
    files: list[GriddedFile],
    names_in: Callable[[GriddedFile, "xr.Dataset"], dict[str, str]],
    box: Box,
    only: str | None,
) -> list[_FileVariable]:
    """Return the variables that `names_in` finds in these files; with `only`, just that one."""
    held = []
    for file in files:
        with file.open() as data:
            names = names_in(file, data)
            held += [
                _file_variable(file, data, own, name, box)
                for own, name in names.items()
                if only in (None, own)
            ]
    return held


def _intervals(held: list[_FileVariable], label: str | None, source: str) -> tuple[Times, Times, Period]:
    """Return the interval of each map of one variable, and the period in which they can be paired."""
    dated = [each.stamps for each in held if each.stamps]
    if len(dated) == len(held):
        starts, ends = steps.intervals(dated, label, source)
        period = steps.period_of(starts, ends, source)
        if period != "long-term":
            return starts, ends, period
    edges = ANY_YEAR.astype("datetime64[s]")
    if all(each.months for each in held):
        months = np.concatenate([np.array(each.months) for each in held])
        if len(set(months)) < len(months):
            raise UsageError(f"{source} holds some calendar months twice. Give each only once.")
    elif len(held) > 1:
        months = gridded.months_named([each.file for each in held], source)
    elif held[0].length == 12:
        months = np.arange(1, 13)
    elif not dated and gridded.names_a_month(held[0].file):
        raise UsageError(
            f"The name of {source} suggests one month. Give all twelve, or rename it if it is a whole year."
        )
    else:
        return edges[:1], edges[-1:], "long-term"
    return edges[months - 1], edges[months], "calendar months"


def _maps(held: list[_FileVariable], own: list[int], stated: Stated, source: str) -> tuple[Timeline, Period]:
    """Return the timeline and the period of one variable. `own` are the indices of its entries in `held`."""
    starts, ends, period = _intervals([held[i] for i in own], stated.label, source)
    which = np.repeat(own, [held[i].length for i in own])
    seconds = np.maximum((ends - starts) / np.timedelta64(1, "s"), 1)  # a map without length is never used
    factors = []
    for i in own:
        each = held[i]
        implied = (
            "month" if each.is_sum else ""
        )  # it counts only for monthly maps, where a sum is the month's
        if each.stamps and each.stamps.is_ecmwf and not each.is_sum:  # ERA5's monthly means are sums of a day
            implied = "day"
        factors.append(
            units.to_irradiance(
                stated.units or each.unit, seconds[which == i], period, implied, str(each.file)
            )
        )
    index = np.concatenate([np.arange(held[i].length) for i in own])
    return Timeline(which, index, starts, ends, np.concatenate(factors)), period


@dataclass(frozen=True)
class FileProduct:
    """The part of a product that lies over a box."""

    box: Box
    raster: Raster
    period: Period
    held: dict[int, _FileVariable]
    maps: dict[str, Timeline]  # by variable
    simulated: bool

    @classmethod
    def open(cls, paths: list[Path], box: Box, stated: Stated) -> Self:
        """Open a product's files and read their metadata, but none of their values."""
        source = str(paths[0])
        files = gridded.with_maps(
            [file for path in gridded.find(paths) for file in GriddedFile.all_in(path, box)]
        )
        held = _survey(files, _recognised, box, stated.variable)
        if not held:
            held = _survey(files, partial(_only_map, stated.variable), box, stated.variable)
            if held and not stated.variable:
                warn(
                    f"{source} does not say what it holds, so it is taken as GHI. If it is not, give --variable."
                )
        if not held:
            wanted = ", ".join(NAMES[stated.variable or "ghi"])
            raise UsageError(
                f"{source} holds no variable named {wanted}. Give a file with only the one to compare."
            )
        for each in held:
            if not each.raster.matches(held[0].raster):
                raise UsageError(
                    f"{each.file} lies on another grid than {held[0].file}. Give one product's files."
                )
        of_variable = {name: [i for i, each in enumerate(held) if each.variable == name] for name in NAMES}
        found = {name: _maps(held, own, stated, source) for name, own in of_variable.items() if own}
        periods = {period for _, period in found.values()}
        if len(periods) > 1:
            raise UsageError(
                f"The variables of {source} have different time steps. Choose one with --variable."
            )
        by_variable = {name: maps for name, (maps, _) in found.items()}
        simulated = any(each.simulated for each in held)
        return cls(box, held[0].raster, periods.pop(), dict(enumerate(held)), by_variable, simulated)

    @property
    def variables(self) -> list[str]:
        return list(self.maps)

    @property
    def span(self) -> tuple[np.datetime64, np.datetime64]:
        """The first and the last day that the product covers, even in part."""
        first = min(maps.starts.min() for maps in self.maps.values())
        last = max(maps.ends.max() for maps in self.maps.values()) - np.timedelta64(1, "s")
        return first.astype("datetime64[D]"), last.astype("datetime64[D]")

    def in_month(self, month: np.datetime64) -> Self | None:
        """Return the product cut to the maps that overlap a month, to send to a worker; None if there are none."""
        kept = {}
        for name, maps in self.maps.items():
            is_kept = (maps.ends > month) & (maps.starts < month + steps.MONTH)
            kept[name] = Timeline._make(column[is_kept] for column in maps)
        held = {i: self.held[i] for maps in kept.values() for i in np.unique(maps.held).tolist()}
        return replace(self, held=held, maps=kept) if held else None

    def _values(self, held: _FileVariable, indices: Ints) -> Floats:
        """Return some maps of one file as (map, row, column), in its own unit."""
        with held.file.open() as data:
            variable = data[held.name]
            if axes := [axis for axis in variable.dims if axis not in ("lat", "lon", "expver")]:
                variable = variable.isel({axes[0]: indices})
            window = window_of(data["lat"].values, data["lon"].values, self.box, str(held.file))
            try:
                parts = [
                    gridded.values_of(
                        variable.isel(lat=window.rows, lon=columns).transpose(..., "lat", "lon")
                    )
                    for columns in window.columns
                ]
            except (OSError, RuntimeError) as error:
                raise UsageError(f"Cannot read {held.file} ({error}). Download it again.") from None
        return np.concatenate(parts, axis=-1, dtype=np.float32).reshape(len(indices), *self.raster.shape)

    def _means(self, maps: Timeline, starts: Times, ends: Times) -> Floats:
        shares = steps.shares(maps.starts, maps.ends, starts, ends)
        is_covered = np.isclose(shares.sum(axis=1), 1)
        shares[~is_covered] = 0
        means = np.zeros((len(starts), *self.raster.shape), np.float32)
        means[~is_covered] = np.nan
        is_needed = shares.any(axis=0)
        for i in np.unique(maps.held[is_needed]).tolist():
            chosen = np.flatnonzero(is_needed & (maps.held == i))
            for step, values in zip(chosen, self._values(self.held[i], maps.position[chosen]), strict=True):
                for wanted in np.flatnonzero(shares[:, step]):
                    means[wanted] += values * np.float32(shares[wanted, step] * maps.factors[step])
        return means

    def read(self, starts: Times, ends: Times) -> dict[str, Floats]:
        """Return each variable's mean [W/m²] as (interval, row, column); NaN unless the interval is fully covered."""
        return {name: self._means(maps, starts, ends) for name, maps in self.maps.items()}
