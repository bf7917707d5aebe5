"""Solar elevation and a simple clear-sky model at a station, as the reference for quality control."""

import numpy as np

from gistel.geography.sites import Site
from gistel.models import CLEAR_SKY
from gistel.physics import sun
from gistel.physics.arrays import Floats, Times

TURBIDITY = 3.5  # Linke turbidity of the clear-sky curve
_BLOCK = 500_000  # times that are worked on at once


def _middles_of_hours(seconds: Floats) -> Floats:
    """Return the middle of each distinct hour that holds one of these times. All are in seconds since 1970."""
    hours = seconds.ravel() // 3600
    starts_an_hour = np.diff(hours, prepend=np.inf) != 0  # this leaves far fewer to sort
    distinct_hours: Floats = np.unique(hours[starts_an_hour])
    return distinct_hours * 3600 + 1800


def _turn_since_midnight(seconds: Floats) -> Floats:
    """Return the angle [°] by which the earth has turned relative to the sun since 00:00 UTC."""
    return seconds % 86400 * sun.DEGREES_PER_SECOND


def elevation(site: Site, times: Times) -> Floats:
    """Return the solar elevation [°] at a site. For speed on millions of times, an hourly ephemeris is interpolated."""
    if times.ndim == 1 and len(times) > _BLOCK:
        blocks = [times[start : start + _BLOCK] for start in range(0, len(times), _BLOCK)]
        return np.concatenate([elevation(site, block) for block in blocks])
    seconds = times.astype("datetime64[s]").astype(float)
    hours = _middles_of_hours(seconds)
    declination, sun_longitude = sun.subsolar_point(hours.astype("datetime64[s]"))
    # The sun's longitude, less the turn of the earth, stays near 180°. So it can be interpolated.
    midnight_longitude = (sun_longitude + _turn_since_midnight(hours)) % 360
    omega = site.longitude - np.interp(seconds, hours, midnight_longitude) + _turn_since_midnight(seconds)
    return np.asarray(sun.elevation(site.latitude, np.interp(seconds, hours, declination), omega))


def clear(site: Site, times: Times, solar_elevation: Floats | None = None) -> Floats:
    """Return the clear-sky GHI [W/m²] at a fixed turbidity. Give `solar_elevation` [°] if it is already known."""
    if solar_elevation is None:
        solar_elevation = elevation(site, times)
    model = CLEAR_SKY["gistel_altitude"].function
    return np.asarray(model(solar_elevation, sun.day_number(times), TURBIDITY, site.altitude or 0).ghi)


def clear_mean(site: Site, starts: Times, seconds: int, samples: int = 6) -> Floats:
    """Return the mean clear-sky GHI [W/m²] of intervals that last `seconds`, from `samples` times in each."""
    offsets = ((np.arange(samples) + 0.5) / samples * seconds).astype("timedelta64[s]")
    return np.asarray(clear(site, starts[:, None] + offsets).mean(axis=1))
