"""The sun and a plain clear-sky curve at a station, as the yardstick of its checks."""

import numpy as np

from gistel.geography.sites import Site
from gistel.models import CLEAR_SKY
from gistel.physics import sun
from gistel.physics.arrays import Floats, Times

TURBIDITY = 3.5  # Linke's, of the clear-sky curve
_BLOCK = 500_000  # times that are worked on at once


def _middles_of_hours(seconds: Floats) -> Floats:
    """The middle of each hour that holds one of these times. All are in seconds since 1970."""
    hours = seconds.ravel() // 3600
    starts_an_hour = np.diff(hours, prepend=np.inf) != 0  # this leaves far fewer to sort
    distinct_hours: Floats = np.unique(hours[starts_an_hour])
    return distinct_hours * 3600 + 1800


def _turn_since_midnight(seconds: Floats) -> Floats:
    """The degrees by which the earth has turned under the sun since 00:00 UTC."""
    return seconds % 86400 * sun.DEGREES_PER_SECOND


def elevation(site: Site, times: Times) -> Floats:
    """The sun's height [°]. A file may hold millions of times, so the ephemeris is asked only once an hour."""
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
    """The clear sky's global irradiance [W/m²]. Give `solar_elevation` if it is already known."""
    if solar_elevation is None:
        solar_elevation = elevation(site, times)
    model = CLEAR_SKY["gistel_altitude"].function
    return np.asarray(model(solar_elevation, sun.day_number(times), TURBIDITY, site.altitude or 0).ghi)


def clear_mean(site: Site, starts: Times, seconds: int, samples: int = 6) -> Floats:
    """The mean of `clear` over intervals that last `seconds`, from so many `samples` in each."""
    offsets = ((np.arange(samples) + 0.5) / samples * seconds).astype("timedelta64[s]")
    return np.asarray(clear(site, starts[:, None] + offsets).mean(axis=1))
