"""Take the images, times, places and satellites of a cube from a DataArray's coordinates."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from gistel.errors import UsageError, warn
from gistel.geography import climatology
from gistel.physics import gistel
from gistel.physics.arrays import Floats, Ints, Times
from gistel.retrieval.cube.graph import Cube
from gistel.retrieval.cube.layout import Field, Frames
from gistel.satellite.header import VISIBLE

LEAST_SATELLITE_ELEVATION = 5.0


class Labelled(NamedTuple):
    cube: Cube
    order: Ints  # the indices that sort the DataArray's images into the cube's order
    dims: tuple[Hashable, ...]  # the spatial dimensions, in the cube's order
    shape: tuple[int, ...]


def _variable(data: xr.DataArray | xr.Dataset) -> xr.DataArray:
    if isinstance(data, xr.Dataset) and "reflectance" in data:
        if "scan_seconds" in data:
            return data["reflectance"].assign_coords(scan_delay=data["scan_seconds"].variable)
        return data["reflectance"]
    if not isinstance(data, xr.DataArray):
        raise UsageError("The reflectance must be a DataArray, or a Dataset with the variable `reflectance`.")
    return data


def _even_step(degrees: xr.DataArray) -> float | None:
    """Return the step [degrees] of a coordinate; None unless it is one-dimensional and evenly spaced."""
    if degrees.ndim != 1 or degrees.size < 2 or not np.isfinite(degrees).all():
        return None
    values = np.unwrap(degrees.values.astype(float), period=360)
    step = float(values[-1] - values[0]) / (len(values) - 1)
    return step if step and np.allclose(np.diff(values), step, rtol=0.02) else None


def _field(images: xr.DataArray, lat: xr.DataArray, lon: xr.DataArray, is_grid: bool) -> Field:
    one_image = images.variable.isel(time=0)
    rows = one_image.shape[0] if one_image.ndim else 1

    def by_place(coordinate: xr.DataArray) -> Floats:
        if "time" in coordinate.dims:
            raise UsageError(
                f"The coordinate {coordinate.name} changes with time. Give places that stay where they are."
            )
        values = coordinate.variable.set_dims(dict(one_image.sizes)).values
        return np.array(values, float).reshape(rows, -1)

    latitude, longitude = by_place(lat), by_place(lon)
    is_placed = np.isfinite(latitude) & np.isfinite(longitude)
    if not is_placed.any() or np.abs(latitude[is_placed]).max() > 90:
        raise UsageError(
            f"The coordinates {lat.name} and {lon.name} must be degrees of latitude and longitude."
        )
    for degrees in (latitude, longitude):
        degrees[~is_placed] = degrees[is_placed][0]
    longitude = np.where(longitude > 180, longitude - 360, longitude)
    altitude = climatology.altitude(latitude.ravel(), longitude.ravel()).reshape(rows, -1)
    if "altitude" in images.coords:
        stated = by_place(images["altitude"])
        altitude = np.where(np.isfinite(stated), stated, altitude)
    north_step, east_step = (_even_step(lat), _even_step(lon)) if is_grid else (None, None)
    steps = (north_step, east_step) if north_step and east_step else None
    return Field(latitude.astype("f4"), longitude.astype("f4"), altitude.astype("f4"), is_placed, steps)


def _times(images: xr.DataArray) -> Times:
    """Return each image's time in UTC. Scan delays, if there are any, count from that time."""
    index = images.get_index("time")
    times = (index.tz_convert(None) if getattr(index, "tz", None) else index).to_numpy()
    if times.dtype.kind != "M" or np.isnat(times).any():
        raise UsageError("The dimension `time` needs a coordinate of dates and times, without missing ones.")
    return np.asarray(times)


def _has_moved_times(images: xr.DataArray, times: Times) -> bool:
    """Return whether the times differ from `slot_start` of `open_reflectance`, which invalidates the scan delays."""
    if "slot_start" not in images.coords:
        return False
    starts = images["slot_start"].values
    return bool(((times != starts) & ~np.isnat(starts)).any())


def _by_image(images: xr.DataArray, name: str) -> Any:
    """Return a coordinate's value for each image. Times added to fill gaps have none, and take a neighbour's."""
    return pd.Series(np.broadcast_to(images[name].values, images.sizes["time"])).ffill().bfill().to_numpy()


def _satellite_longitudes(images: xr.DataArray, stated: float, field: Field) -> Floats:
    longitudes = np.full(images.sizes["time"], float(stated))
    if "satellite_longitude" in images.coords:
        own = _by_image(images, "satellite_longitude")
        if not stated:
            longitudes = own.astype(float)
        elif np.abs(own - stated).max() > 1:
            warn(
                f"satellite_lon is {stated:g}, and is used, but the coordinate satellite_longitude says {own[0]:g}."
            )
    for longitude in (longitudes.min(), longitudes.max()):
        if (
            not gistel.satellite_elevation(field.latitude, field.longitude - longitude).min()
            >= LEAST_SATELLITE_ELEVATION
        ):
            raise UsageError(
                f"A satellite at {longitude:g}°E does not see this place. Check --satellite-lon and the sign of --lon."
            )
    return longitudes


def _streams(images: xr.DataArray, channel: str) -> tuple[Ints, list[str]]:
    """Return each image's stream as a number, and each stream's channel."""
    names = _by_image(images, "stream") if "stream" in images.coords else ""
    distinct, numbers = np.unique(
        np.broadcast_to(names, images.sizes["time"]).astype(str), return_inverse=True
    )
    own = [
        next((known for known in (*VISIBLE, "IR_016") if name.startswith(known)), "auto") for name in distinct
    ]
    return numbers, own if channel == "auto" else [channel] * len(own)


def read(
    data: xr.DataArray | xr.Dataset, satellite_lon: float, channel: str, is_calibrated: bool
) -> tuple[xr.DataArray, Labelled]:
    """Return the reflectance as a DataArray and as a cube. Of a lazy input, only the coordinates are computed."""
    images = _variable(data)
    names = [
        next((name for name in pair if name in images.coords), "")
        for pair in (("lat", "latitude"), ("lon", "longitude"))
    ]
    if "time" not in images.dims or not all(names) or not images.size:
        raise UsageError("The reflectance needs values, a dimension `time`, and coordinates `lat` and `lon`.")
    lat, lon = (images[name] for name in names)
    is_grid = images.ndim == 3 and lat.ndim == lon.ndim == 1 and len({"time", *lat.dims, *lon.dims}) == 3
    ordered = images.transpose("time", *lat.dims, *lon.dims) if is_grid else images.transpose("time", ...)
    field = _field(ordered, lat, lon, is_grid)
    times = _times(ordered)
    order = np.argsort(times, kind="stable")
    streams, channels = _streams(ordered, channel)
    frames = Frames.of(
        times[order], streams[order], _satellite_longitudes(ordered, satellite_lon, field)[order]
    )

    def as_cube(variable: xr.Variable) -> object:
        values = variable.set_dims(dict(ordered.sizes)).data
        in_order = values if (np.diff(order) > 0).all() else values[order]
        return in_order if in_order.ndim > 1 else in_order[:, None]

    delays = as_cube(ordered["scan_delay"].variable) if "scan_delay" in ordered.coords else None
    if delays is not None and _has_moved_times(ordered, times):
        warn(
            "The times are no longer those of the coordinate slot_start, so they are taken as the times of the scan. "
            'To have scan_delay added to them, use .drop_vars("slot_start").'
        )
        delays = None
    cube = Cube(frames, field, as_cube(ordered.variable), delays, channels, is_calibrated)
    return images, Labelled(cube, order, ordered.dims[1:], ordered.shape[1:])
