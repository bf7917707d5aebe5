"""The sun and a plain clear-sky curve at a station, as the yardstick of its checks."""

import numpy as np

from gistel.geography.sites import Site
from gistel.models import CLEAR_SKY
from gistel.physics import sun
from gistel.physics.arrays import Array

TURBIDITY = 3.5
_BLOCK = 500_000


def elevation(site: Site, times: Array) -> Array:
    """The sun's height. Its slow terms are interpolated by the hour, since a file may hold millions of times."""
    if times.ndim == 1 and len(times) > _BLOCK:
        return np.concatenate([elevation(site, times[i : i + _BLOCK]) for i in range(0, len(times), _BLOCK)])
    seconds = times.astype("datetime64[s]").astype(float)
    hours = (
        np.unique(np.floor(seconds.ravel()[np.diff(seconds.ravel() // 3600, prepend=np.inf) != 0] / 3600))
        * 3600
        + 1800
    )
    delta, longitude = sun.subsolar_point(hours.astype("datetime64[s]"))
    lead = (longitude + hours % 86400 / 240) % 360
    omega = site.longitude - np.interp(seconds, hours, lead) + seconds % 86400 / 240
    return sun.elevation(site.latitude, np.interp(seconds, hours, delta), omega)


def clear(site: Site, times: Array, solar_elevation: Array = None) -> Array:
    h = elevation(site, times) if solar_elevation is None else solar_elevation
    return CLEAR_SKY["gistel_altitude"].function(h, sun.day_number(times), TURBIDITY, site.altitude or 0).ghi


def clear_mean(site: Site, starts: Array, seconds: int, samples: int = 6) -> Array:
    """The mean of `clear` over intervals."""
    offsets = ((np.arange(samples) + 0.5) / samples * seconds).astype("timedelta64[s]")
    return clear(site, starts[:, None] + offsets).mean(axis=1)
