"""Simulated pixels at Ghardaïa, whose ground and cloud a test states."""

import numpy as np
import xarray as xr

from gistel.physics import gistel, robust, sun
from gistel.physics.arrays import sind

LAT, LON = 32.4, 3.8


def times_of(days, first="2021-04-01"):
    """Hourly, from 9 to 14 UTC."""
    hours = 24 * np.arange(days)[:, None] + np.arange(9, 15)
    return np.datetime64(first, "ns") + hours.ravel().astype("timedelta64[h]")


def pixel(times, ground, cloud_albedo=0.0):
    """The reflectance of a ground's factor, or that of a cloud where it is brighter."""
    sin_h = sind(sun.position(times, LAT, LON)[0])
    cloud = cloud_albedo * robust.cloud_shape(sin_h, sind(gistel.satellite_elevation(LAT, LON)))
    return xr.DataArray(np.maximum(ground, cloud) * sin_h, {"time": times, "lat": LAT, "lon": LON}, "time")
