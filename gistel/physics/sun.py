"""Where the sun is. Angles are in degrees, times are UTC, and refraction is left out.

The functions of the day of year are the papers' textbook forms, which the daily and monthly models are
defined on. Everything with a clock time uses pyorbital's ephemeris, good to a few hundredths of a degree.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gistel.physics.arrays import DEGREE, Array, Floats, Ints, asind, clip, cosd, power, sind

SOLAR_CONSTANT = 1367.0  # W/m², the value that all the source papers use
RADIANS_PER_SECOND = float(2 * np.pi / 86400)

# Three-point Gauss-Legendre quadrature on [0, 1].
NODES = np.array([0.5 - 0.15**0.5, 0.5, 0.5 + 0.15**0.5], np.float32)
WEIGHTS = np.array([5 / 18, 8 / 18, 5 / 18], np.float32)


def eccentricity(day_of_year: Array) -> Array:
    """ε, the square of the mean sun-earth distance over that of the day."""
    return 1 + 0.033 * cosd(360 * (day_of_year - 3) / 365)


def extraterrestrial(day_of_year: Array) -> Array:
    """E0, normal irradiance above the atmosphere [W/m²]."""
    return SOLAR_CONSTANT * eccentricity(day_of_year)


def declination(day_of_year: Array) -> Array:
    """δ after Cooper (1969)."""
    return 23.45 * sind(360 * (day_of_year + 284) / 365)


def elevation(latitude: Array, delta: Array, hour_angle: Array) -> Array:
    """h from the declination δ and the hour angle ω, which is negative in the morning."""
    return asind(sind(latitude) * sind(delta) + cosd(latitude) * cosd(delta) * cosd(hour_angle))


def sunset_hour_angle(latitude: Array, delta: Array) -> Array:
    """ωs: 0 in polar night, 180 in polar day."""
    return np.arccos(clip(-np.tan(latitude * DEGREE) * np.tan(delta * DEGREE), -1, 1)) / DEGREE


def day_length(latitude: Array, day_of_year: Array) -> Array:
    """S0 [h]."""
    return 2 * sunset_hour_angle(latitude, declination(day_of_year)) / 15


def daily_extraterrestrial(latitude: Array, day_of_year: Array) -> Array:
    """H0, a day's irradiation on a horizontal plane above the atmosphere [Wh/m²]."""
    delta = declination(day_of_year)
    sunset = sunset_hour_angle(latitude, delta)
    shape = cosd(latitude) * cosd(delta) * sind(sunset) + sunset * DEGREE * sind(latitude) * sind(delta)
    return 24 / np.pi * SOLAR_CONSTANT * (1 + 0.033 * cosd(360 * day_of_year / 365)) * shape


def airmass(solar_elevation: Array) -> Array:
    """m after Kasten (1966). Unlike pvlib's, it stays finite at night and keeps xarray objects lazy."""
    h = np.maximum(solar_elevation, 0)
    return 1 / (sind(h) + 0.15 * power(h + 3.885, -1.253))


def day_number(times: Array) -> Array:
    """The day of year, from 1, of datetime64 values."""
    days = np.asarray(times).astype("datetime64[D]")
    return (days - days.astype("datetime64[Y]")).astype(int) + 1


def subsolar_point(times: Array) -> tuple[Array, Array]:
    """Latitude (the declination) and longitude of the place that has the sun overhead."""
    from pyorbital import astronomy

    times = np.asarray(times).astype("datetime64[us]")
    right_ascension, delta = astronomy.sun_ra_dec(times)
    return delta / DEGREE, _wrap((right_ascension - astronomy.gmst(times)) / DEGREE)


def hour_angle(times: Array, longitude: Array) -> Array:
    """ω: zero at true solar noon, 15° an hour."""
    return _wrap(longitude - subsolar_point(times)[1])


def position(times: Array, latitude: Array, longitude: Array) -> tuple[Array, Array]:
    """Elevation, and azimuth clockwise from north."""
    delta, sun_longitude = subsolar_point(times)
    return direction(latitude, delta, longitude - sun_longitude)


def direction(latitude: Array, delta: Array, omega: Array) -> tuple[Array, Array]:
    """Elevation and azimuth from the declination and the hour angle."""
    south = sind(latitude) * cosd(delta) * cosd(omega) - cosd(latitude) * sind(delta)
    azimuth = 180 + np.arctan2(cosd(delta) * sind(omega), south) / DEGREE
    return elevation(latitude, delta, omega), azimuth


def _wrap(degrees: Array) -> Array:
    return degrees - 360 * np.rint(degrees / 360)


class Track(NamedTuple):
    """The subsolar point at several times, as float32 columns that broadcast against a row of places."""

    delta: Array
    longitude: Array

    @classmethod
    def at(cls, times: Array) -> "Track":
        return cls(*(np.asarray(angle, np.float32).reshape(-1, 1) for angle in subsolar_point(times)))


class SunlitHours(NamedTuple):
    """The part of each hour during which the sun is up, sampled at the quadrature's nodes."""

    fraction: Floats  # (hour, place)
    sin_h: Floats  # (node, hour, place)

    def mean(self, at_nodes: Floats) -> Floats:
        """The mean over the whole hour of something that is zero while the sun is down."""
        return self.fraction * self.sunlit_mean(at_nodes)

    @staticmethod
    def sunlit_mean(at_nodes: Floats) -> Floats:
        return np.asarray(WEIGHTS[0] * (at_nodes[0] + at_nodes[2]) + WEIGHTS[1] * at_nodes[1])


@dataclass(frozen=True)
class Places:
    """A row of places in float32, with the terms that do not change from one image to the next."""

    latitude: Array
    longitude: Array

    @cached_property
    def sin_lat(self) -> Array:
        return sind(self.latitude)

    @cached_property
    def cos_lat(self) -> Array:
        return cosd(self.latitude)

    def take(self, which: Array) -> "Places":
        return Places(self.latitude[which], self.longitude[which])

    def sin_h(self, sun: Track, seconds: Floats | float = 0.0) -> Floats:
        """sin h as (time, place), `seconds` after each time of the track."""
        omega: Floats = (self.longitude - sun.longitude) * DEGREE
        omega += seconds * RADIANS_PER_SECOND
        np.cos(omega, out=omega)
        omega *= self.cos_lat
        omega *= cosd(sun.delta)
        omega += self.sin_lat * sind(sun.delta)
        return omega

    def sunlit_hours(self, day: Track) -> tuple[Ints, SunlitHours]:
        """The hours with sun somewhere, cut at sunrise and sunset so that three nodes integrate those too.

        `day` is the track of the day's `mid_hours`.
        """
        sunset = sunset_hour_angle(self.latitude, day.delta[12])
        sunset[sunset > 179.9] = 360
        middle = _wrap(self.longitude - day.longitude)
        start = np.maximum(middle - 7.5, -sunset)
        width = (np.minimum(middle + 7.5, sunset) - start).clip(0, 15)
        hours = np.flatnonzero(width.any(axis=1))
        start = start[hours]
        width = width[hours]
        delta = day.delta[hours]
        sin_h = cosd(start + width * NODES[:, None, None])
        sin_h *= self.cos_lat * cosd(delta)
        sin_h += self.sin_lat * sind(delta)
        return hours, SunlitHours(width / 15, sin_h.clip(1e-6, 1, out=sin_h))


def mid_hours(day: Array) -> Array:
    """00:30 to 23:30 of a day."""
    return np.datetime64(day, "D") + np.arange(30, 1440, 60).astype("timedelta64[m]")
