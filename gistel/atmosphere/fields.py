"""Sample the user's gridded files (aerosol, turbidity, weather) at a row of places, a day at a time."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gistel.atmosphere import gridded
from gistel.atmosphere.bilinear import Bilinear
from gistel.errors import UsageError
from gistel.geography import climatology
from gistel.physics.arrays import Floats, Mask, Times
from gistel.physics.sun import Places, Track, mid_hours

if TYPE_CHECKING:
    import xarray as xr

MID_HOURS = np.arange(24) + 0.5
_HOUR, _DAY = np.timedelta64(1, "h"), np.timedelta64(1, "D")
SHORTEST_MONTH = 28 * _DAY


class DayField(NamedTuple):
    """Values as (1, place), or (24, place) if there are several a day."""

    values: Floats
    is_monthly: bool
    instant_hour: float | None = None  # in UTC, if the file says that its one value a day is of that moment


class _Piece(NamedTuple):
    """The maps that one file holds around a day, with their times and their interpolator."""

    maps: Floats
    times: Times | None
    is_monthly: bool
    step: float  # hours; 0 if the file has one time
    sample: Bilinear
    are_instants: bool = False


class Fields:
    """Variables on latitude and longitude: constant, by calendar month, or dated. One day is read at a time."""

    def __init__(self, paths: Iterable[Path], places: Places) -> None:
        files = gridded.find(paths)
        self.label = f"{files[0]} (with {len(files) - 1} more)" if len(files) > 1 else str(files[0])
        self.places = places
        self._files = gridded.with_maps([file for path in files for file in gridded.GriddedFile.all_in(path)])
        self._samplers: dict[bytes, Bilinear] = {}
        always = np.datetime64("1800-01-01"), np.datetime64("2200-01-01")  # the days of a map without dates
        self._first, self._last = np.array([file.days or always for file in self._files]).T
        dates = np.unique(self._first)
        has_one_date = bool((self._first == self._last).all())
        self._is_monthly = has_one_date and len(dates) > 1 and np.diff(dates).min() >= SHORTEST_MONTH
        # A download may come as one file for each kind of variable.
        first_files = self.around(self._first.min())
        self.variables = {
            name: about for file in first_files for name, about in file.content.variables.items()
        }
        self.names = list(self.variables)

    def find(self, names: Sequence[str], standard_name: str = "") -> str | None:
        """Return the files' name for a quantity, as `gridded.find_variable` does."""
        return gridded.find_variable(self.variables, names, standard_name)

    def sunlit_hours(self, day: np.datetime64) -> Mask:
        """Return which of a day's 24 hours have sun at any of the places."""
        edges = [self.places.longitude.argmin(), self.places.longitude.argmax()]
        return np.asarray(self.places.take(edges).sin_h(Track.at(mid_hours(day))).max(axis=1) > 0.05)

    def around(self, day: np.datetime64) -> list[gridded.GriddedFile]:
        """Return the files that may hold data for this day."""
        month = day.astype("datetime64[M]")
        near = (self._first <= day + _DAY) & (self._last >= day - _DAY)
        # A monthly mean is dated the first or the middle of its month.
        for date in (month, month + 14 * _DAY, month + 15 * _DAY):
            near |= (self._first == date) | (self._last == date)
        return [self._files[i] for i in np.flatnonzero(near)]

    def on_day(self, name: str, day: np.datetime64, needed: Mask | None = None) -> DayField:
        """Return a variable at the places on one day. `needed` marks the hours to cover; by default, all."""
        day = day.astype("datetime64[D]")
        files = [file for file in self.around(day) if name in file.content.variables]
        pieces = [self._read(file, name, day) for file in files]
        if any(piece.times is None for piece in pieces):
            values = [self._at_places(piece.maps, piece.sample, name, day) for piece in pieces]
            if len(pieces) == 1:
                return DayField(values[0], pieces[0].is_monthly)
            by_month = np.concatenate(values)[np.argsort(gridded.months_named(files, self.label))]
            return DayField(climatology.on_day(by_month, day)[None], is_monthly=True)
        field = self._blend(pieces, name, day, needed)
        if field is None:
            raise UsageError(
                f"{self.label} ({self._first.min()} to {self._last.max()}) does not cover all of {day}. "
                "Fill or extend it, or use --start and --end. A map without a time axis holds for all days."
            )
        return field

    def _blend(
        self, pieces: list[_Piece], name: str, day: np.datetime64, needed: Mask | None
    ) -> DayField | None:
        """Interpolate dated maps to a day and the places; None if they do not cover it.

        Monthly means are used only if there is nothing else.
        """
        pieces = [piece for piece in pieces if piece.times is not None and len(piece.times)]
        pieces = [piece for piece in pieces if not piece.is_monthly] or pieces
        if not pieces:
            return None
        first = pieces[0]
        every_time = np.concatenate([np.asarray(piece.times) for piece in pieces])
        times, rows = np.unique(every_time, return_index=True)
        step = max(piece.step for piece in pieces)
        if not step:  # each file has one time
            step = float(np.min(np.diff(times) / _HOUR, initial=24))
        weights = _weights(times, day, step, first.is_monthly, needed)
        if weights is None:
            return None
        if all(piece.sample is first.sample for piece in pieces):  # on one grid, it is cheaper to blend first
            maps = np.concatenate([piece.maps for piece in pieces])[rows]
            values = self._at_places(np.tensordot(weights, maps, 1), first.sample, name, day)
        else:
            by_time = np.concatenate(
                [self._at_places(piece.maps, piece.sample, name, day) for piece in pieces]
            )
            values = (weights @ by_time[rows]).astype(np.float32)
        instant_hour = None
        if first.are_instants and len(weights) == 1:
            time = times[weights[0].argmax()]
            instant_hour = float((time - time.astype("datetime64[D]")) / _HOUR)
        return DayField(values, first.is_monthly, instant_hour)

    def _read(self, file: gridded.GriddedFile, name: str, day: np.datetime64) -> _Piece:
        with file.open() as data:
            lat, lon = data["lat"].values, data["lon"].values
            key = lat.tobytes() + b"|" + lon.tobytes()
            if key not in self._samplers:
                self._samplers[key] = Bilinear(file, lat, lon, self.places)
            sample = self._samplers[key]
            variable = (
                data[name].isel(lat=sample.rows.span, lon=sample.columns.span).transpose(..., "lat", "lon")
            )
            axes = [axis for axis in variable.dims[:-2] if axis != "expver"]
            if not axes:
                return _Piece(gridded.values_of(variable)[None], None, False, 0, sample)
            if "valid" in variable.coords and set(axes) == set(variable["valid"].dims):
                return _Piece(*_dated(variable, day, self._is_monthly), sample, _are_instants(variable))
            if len(axes) == 1 and variable.sizes[axes[0]] == 12:
                return _Piece(
                    climatology.on_day(gridded.values_of(variable), day)[None], None, True, 0, sample
                )
            raise UsageError(
                f"{name} in {file} has the dimensions {dict(variable.sizes)}. "
                "Give one map, twelve monthly maps, or maps with dates."
            )

    def _at_places(self, maps: Floats, sample: Bilinear, name: str, day: np.datetime64) -> Floats:
        maps = maps.astype(np.float32)
        if np.isfinite(maps).all():
            return sample(maps)
        # Along a coast, take those of the four neighbours that have a value.
        weights = sample(np.isfinite(maps).astype(np.float32))
        if not weights.all():
            raise UsageError(
                f"{name} in {self.label} has missing values in the region on {day}. "
                "Fill them, or use a product that also covers the sea."
            )
        return sample(np.nan_to_num(maps)) / weights


def _are_instants(variable: "xr.DataArray") -> bool:
    """Return whether a file marks its values as instantaneous.

    CF's cell_methods takes precedence, because averaging leaves GRIB's step type unchanged.
    """
    methods = str(variable.attrs.get("cell_methods", ""))
    if method := re.search(r"time: *(\w+)", methods):
        return method[1] == "point"
    # ERA5's daily statistics have a time_shift. Its monthly means by the hour are "avgua".
    if {"bounds", "time_shift"} & variable["valid"].attrs.keys():
        return False
    step_type = variable.attrs.get("GRIB_stepType")
    return step_type == "instant" or (step_type == "avgua" and bool(variable["valid"].dt.hour.any()))


def _dated(
    variable: "xr.DataArray", day: np.datetime64, one_a_month: bool
) -> tuple[Floats, Times, bool, float]:
    """Return the maps needed for a day, their times, whether they are monthly means, and the file's step [h].

    `one_a_month` tells that this is one of several files whose dates lie a month apart.
    """
    import xarray as xr

    periods_first = sorted(variable["valid"].dims, key=lambda axis: "period" not in str(axis))
    valid = variable["valid"].transpose(*periods_first)
    times, where = np.unique(valid.values, return_index=True)  # of several forecasts, the shortest
    step = float(np.median(np.diff(times) / _HOUR)) if len(times) > 1 else 0.0
    # Monthly means, also by the hour, have one date a month. Only an attribute tells a single one from a day.
    apart = np.diff(np.unique(times.astype("datetime64[D]")))
    is_mean = str(variable.attrs.get("GRIB_stepType")).startswith("avg") or valid.attrs.get("monthly", False)
    is_monthly = bool(apart.min() >= SHORTEST_MONTH) if len(apart) else bool(is_mean or one_a_month)
    if is_monthly:
        is_near = times.astype("datetime64[M]") == day.astype("datetime64[M]")
    else:
        hours = (times - day) / _HOUR
        reach = min(step or 12, 12)
        is_near = (hours > -reach) & (hours < 24 + reach)
    if not is_near.any():
        return np.empty(0), times[is_near], is_monthly, step
    chosen = dict(zip(valid.dims, np.unravel_index(where[is_near], valid.shape), strict=True))
    maps = variable.isel({axis: xr.DataArray(index, dims="moment") for axis, index in chosen.items()})
    return gridded.values_of(maps.transpose("moment", ...)), times[is_near], is_monthly, step


def _weights(
    times: Times, day: np.datetime64, step: float, is_monthly: bool, needed: Mask | None
) -> Floats | None:
    """Return the weights that interpolate `times` to a day, as (1 or 24, time); None if they do not cover it."""
    days = times.astype("datetime64[D]")
    units = np.eye(len(times))
    if is_monthly and len(times) == 1:
        return units
    if step >= 24 and not is_monthly:  # daily means
        return units[days == day][:1] if (days == day).any() else None
    hours = (times - (days if is_monthly else day)) / _HOUR
    wanted = MID_HOURS if needed is None else MID_HOURS[needed]
    if not is_monthly and (np.abs(wanted[:, None] - hours).min(axis=1) > step).any():
        return None
    return np.stack(
        [np.interp(MID_HOURS, hours, unit, period=24 if is_monthly else None) for unit in units], axis=1
    )
