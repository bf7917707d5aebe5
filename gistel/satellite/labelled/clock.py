"""When a band's images were taken: the slot of each, and the scan time of each cell."""

from collections.abc import Hashable
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from gistel.errors import ImageError
from gistel.geography.grid import Region
from gistel.physics.arrays import Floats, Times
from gistel.satellite import mviri, seviri
from gistel.satellite.labelled import meaning, ocf
from gistel.satellite.labelled.bands import Band
from gistel.satellite.regrid import PixelWindow

if TYPE_CHECKING:
    import xarray as xr

TIME_NAMES = "time", "start_time", "t", "valid_time"
RAPID_MINUTES, RAPID_LONGITUDE = 5, 9.5
CYCLE_MINUTES = {meaning.SEVIRI: 15, meaning.FCI: 10, meaning.MVIRI: 30}
DISC_SECONDS = {meaning.FCI: 560, meaning.MVIRI: mviri.SCAN_SECONDS}  # from south to north
_MINUTE, _SECOND = np.timedelta64(1, "m"), np.timedelta64(1, "s")
_UNIT_SECONDS = {"day": 86400, "hour": 3600, "minute": 60, "second": 1, "millisecond": 1e-3}
_LINE_TOLERANCE = 240  # seconds by which a line's time may differ from the nominal scan time
_EARLY = np.timedelta64(30, "s")  # a scan may start a little before its slot


def time_axis(band: Band) -> Hashable | None:
    """Return the name of the band's time dimension, or None if the band holds a single image."""
    axes = [axis for axis in band.other_axes if band.values.sizes[axis] != 1]
    if len(axes) > 1:
        raise ImageError(f"has the axes {', '.join(map(str, axes))} beside x and y; keep only that of time")
    return axes[0] if axes else None


def _line_times(band: Band) -> "xr.DataArray | None":
    for name in (f"{band.name}_acq_time", "acq_time"):
        if name in band.dataset.variables and band.dataset[name].dtype.kind == "M":
            return band.dataset[name]
    return None


def _attribute_time(band: Band, name: str) -> np.datetime64 | None:
    text = str(band.table("time_parameters").get(f"nominal_{name}") or band.text(name))
    if not text:
        return None
    with suppress(ValueError):
        return np.datetime64(text.replace(" ", "T").removesuffix("Z").removesuffix("+00:00"), "s")
    return None


def is_rapid(band: Band, projection_longitude: float) -> bool:
    if meaning.instrument(band) == meaning.SEVIRI:
        start = _attribute_time(band, "start_time")
        end = _attribute_time(band, "end_time")
        if start is not None and end is not None and end > start:
            return bool(end - start < 7 * _MINUTE)
        return abs(projection_longitude - RAPID_LONGITUDE) < 0.1
    return False


def _coordinate_variable(band: Band) -> "xr.DataArray | None":
    axis = time_axis(band)
    expected_dims = (axis,) if axis else ()
    for name in dict.fromkeys([axis, *TIME_NAMES]):
        times = band.dataset.get(name) if name else None
        if times is not None and times.dtype.kind == "M" and times.squeeze().dims == expected_dims:
            return times
    return None


def dating_variable(band: Band) -> "xr.DataArray":
    """Return the variable that dates a cube's images: the time coordinate, or else the line acquisition times."""
    times = _coordinate_variable(band)
    if times is None:
        times = _line_times(band)
    assert times is not None  # `slots` refuses a cube without either
    return times


def _precision(times: "xr.DataArray") -> np.timedelta64:
    """Return the step between the times that a variable can store. float32 days since 1970 have 169 s."""
    dtype = np.dtype(times.encoding.get("dtype", np.int64))
    unit, _, origin = str(times.encoding.get("units", "")).partition(" since ")
    unit_seconds = _UNIT_SECONDS.get(unit.strip().lower().removesuffix("s"))
    if dtype != np.float32 or not unit_seconds:
        return 0 * _SECOND
    from netCDF4 import num2date

    start = np.datetime64(str(num2date(np.zeros(()), f"{unit} since {origin}")), "s")
    ages = np.abs(times.values.astype("datetime64[s]") - start) / _SECOND
    step = np.spacing(np.float32(np.nanmax(ages, initial=0) / unit_seconds))
    return np.timedelta64(round(float(step) * unit_seconds), "s")


def _restored(times: Times, precision: np.timedelta64) -> Times:
    """Round times that were stored too coarsely to the five minutes on which every Meteosat slot starts."""
    nearest = (times + 150 * _SECOND).astype("datetime64[5m]").astype("datetime64[s]")
    tolerance = precision / 2 + _EARLY if precision < 5 * _MINUTE else _SECOND
    if (np.abs(times - nearest) > tolerance).any():
        if precision <= _MINUTE:  # they are the times of the scans, and still lie in their slots
            return times
        raise ImageError(
            f"its times are stored as float32, in steps of {precision / _SECOND:.0f} s, which does not tell their "
            "slots; save them as float64 or as whole numbers"
        )
    return nearest


def coordinate(band: Band) -> Times | None:
    """Return each image's time from the time coordinate, or None if there is no such coordinate."""
    variable = _coordinate_variable(band)
    if variable is None:
        return None
    times = np.asarray(variable.values.ravel().astype("datetime64[s]"))
    precision = _precision(variable)
    return _restored(times, precision) if precision > _EARLY else times


def _scan_times(band: Band) -> Times | None:
    """Return the scan time of each image's middle line, or None unless the cube has line times for each image."""
    lines = _line_times(band)
    axis = time_axis(band)
    if lines is None or set(lines.dims) != {axis, band.y}:
        return None
    return np.asarray(lines.isel({band.y: lines.sizes[band.y] // 2}).values.astype("datetime64[s]"))


def _moments(band: Band, cycle: np.timedelta64) -> Times | None:
    """Return a time within each image's slot, preferring line times; None if the band has no time."""
    times = coordinate(band)
    scanned = _scan_times(band)
    if times is not None:
        times = times + _EARLY
        if ocf.is_theirs(band):  # their time is the end of the scan
            times = times - cycle
        return times if scanned is None else np.where(np.isnat(scanned), times, scanned)
    if scanned is not None:
        return scanned
    if axis := time_axis(band):
        raise ImageError(f"its axis {axis} has no dates; give it each image's start_time as a coordinate")
    start = _attribute_time(band, "start_time")
    return None if start is None else np.array([start + _EARLY])


def cautions(band: Band) -> list[str]:
    """Return a warning if the time coordinate seems to hold the ends of the scans instead of their starts.

    The attributes describe one image. If the first time equals that image's end, all times may be ends.
    """
    times = coordinate(band)
    start = _attribute_time(band, "start_time")
    end = _attribute_time(band, "end_time")
    if times is None or start is None or end is None or ocf.is_theirs(band) or _scan_times(band) is not None:
        return []
    if abs(times[0] - start) < _MINUTE or abs(times[0] - end) >= _MINUTE:
        return []
    return [
        "its first time equals the end_time of its attributes, but its times are taken as the starts of the "
        "scans; if they are the ends, subtract one scan from them and use a new run folder"
    ]


def slots(band: Band, rapid: bool) -> Times | None:
    """Return each image's nominal start time (NaT if unknown), or None if the file has no time at all."""
    minutes = RAPID_MINUTES if rapid else CYCLE_MINUTES.get(meaning.instrument(band), 1)
    if (moments := _moments(band, minutes * _MINUTE)) is None:
        return None
    return moments.astype(f"datetime64[{minutes}m]").astype("datetime64[m]")


def _steady_seconds(band: Band, region: Region, longitude: float, rapid: bool) -> Floats:
    """Return each cell's nominal scan time [s after the slot's start]; 0 for an unknown instrument."""
    lines = seviri.nominal_lines(region, longitude)
    if meaning.instrument(band) == meaning.SEVIRI:
        return seviri.steady_seconds(lines, rapid)
    return DISC_SECONDS.get(meaning.instrument(band), 0) * lines / seviri.LINES


def scan_seconds(
    band: Band, frame: int, slot: str, where: PixelWindow, region: Region, longitude: float, rapid: bool
) -> Floats:
    """Return each cell's scan time [s after the slot's start].

    The file's line times are used where they fit the slot, and the nominal scan times elsewhere.
    """
    steady = _steady_seconds(band, region, longitude, rapid)
    lines = _line_times(band)
    axis = time_axis(band)
    if lines is None:
        return steady
    if axis in lines.dims:
        lines = lines.isel({axis: frame})
    lines = lines.squeeze()
    if lines.dims != (band.y,):
        return steady
    by_row = (lines[where.rows].values - np.datetime64(slot)) / _SECOND
    seconds = by_row[where.cell_rows]
    # A cube may have kept the line times of its first image alone. Those lie a whole cycle or more away.
    return np.where(np.abs(seconds - steady) < _LINE_TOLERANCE, seconds, steady)
