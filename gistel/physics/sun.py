"""Solar geometry. Angles are in degrees, times are UTC, and refraction is left out.

The functions of the day of year are the papers' textbook forms, which the daily and monthly models are
defined on. Everything with a clock time uses pyorbital's ephemeris, good to a few hundredths of a degree.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gistel.compiler import elementary
from gistel.physics.arrays import DEGREE, Array, Floats, Ints, asind, at_least, clip, cosd, power, sind

SOLAR_CONSTANT = 1367.0  # W/m², the value that all the source papers use
DEGREES_PER_SECOND = 1 / 240

# Three-point Gauss-Legendre quadrature on [0, 1].
NODES = np.array([0.5 - 0.15**0.5, 0.5, 0.5 + 0.15**0.5], np.float32)
WEIGHTS = np.array([5 / 18, 8 / 18, 5 / 18], np.float32)


def eccentricity(day_of_year: Array) -> Array:
    """Return the eccentricity correction ε, the square of the mean sun-earth distance over the day's distance."""
    return 1 + 0.033 * cosd(360 * (day_of_year - 3) / 365)


def extraterrestrial(day_of_year: Array) -> Array:
    """Return the extraterrestrial normal irradiance E0 [W/m²]."""
    return SOLAR_CONSTANT * eccentricity(day_of_year)


def declination(day_of_year: Array) -> Array:
    """Return the solar declination δ [°] after Cooper (1969)."""
    return 23.45 * sind(360 * (day_of_year + 284) / 365)


def elevation(latitude: Array, delta: Array, hour_angle: Array) -> Array:
    """Return the solar elevation h [°] from the declination δ and the hour angle ω, negative in the morning."""
    return asind(sin_elevation(sind(latitude), cosd(latitude), sind(delta), cosd(delta), hour_angle))


@elementary
def sin_elevation(
    sin_lat: Array, cos_lat: Array, sin_delta: Array, cos_delta: Array, hour_angle: Array
) -> Array:
    return sin_lat * sin_delta + cos_lat * cos_delta * cosd(hour_angle)


@elementary
def sunlit_span(middle: Array, sunset: Array) -> tuple[Array, Array]:
    """Return the starting hour angle and the length [°] of an hour's sunlit part.

    `middle` is the hour angle of the hour's middle, and `sunset` is ωs.
    """
    middle = middle - np.float32(360) * np.rint(middle / np.float32(360))
    start = at_least(middle - np.float32(7.5), -sunset)
    end = -at_least(-middle - np.float32(7.5), -sunset)
    return start, clip(end - start, np.float32(0), np.float32(15))


def sunset_hour_angle(latitude: Array, delta: Array) -> Array:
    """Return the sunset hour angle ωs [°]: 0 in polar night, 180 in polar day."""
    return np.arccos(clip(-np.tan(latitude * DEGREE) * np.tan(delta * DEGREE), -1, 1)) / DEGREE


def day_length(latitude: Array, day_of_year: Array) -> Array:
    """Return the astronomical day length S0 [h]."""
    return 2 * sunset_hour_angle(latitude, declination(day_of_year)) / 15


def daily_extraterrestrial(latitude: Array, day_of_year: Array) -> Array:
    """Return H0, the daily extraterrestrial irradiation on a horizontal plane [Wh/m²]."""
    delta = declination(day_of_year)
    sunset = sunset_hour_angle(latitude, delta)
    shape = cosd(latitude) * cosd(delta) * sind(sunset) + sunset * DEGREE * sind(latitude) * sind(delta)
    return 24 / np.pi * SOLAR_CONSTANT * (1 + 0.033 * cosd(360 * day_of_year / 365)) * shape


def airmass(solar_elevation: Array) -> Array:
    """Return the relative air mass m after Kasten (1966).

    Unlike pvlib's, it stays finite at night and keeps xarray objects lazy.
    """
    h = np.maximum(solar_elevation, 0)
    return 1 / (sind(h) + 0.15 * power(h + 3.885, -1.253))


def day_number(times: Array) -> Array:
    """Return the day of year, counted from 1, of datetime64 values."""
    days = np.asarray(times).astype("datetime64[D]")
    return (days - days.astype("datetime64[Y]")).astype(int) + 1


def subsolar_point(times: Array) -> tuple[Array, Array]:
    """Return the latitude (the declination) and longitude [°] of the place that has the sun overhead."""
    from pyorbital import astronomy

    times = np.asarray(times).astype("datetime64[us]")
    right_ascension, delta = astronomy.sun_ra_dec(times)
    return delta / DEGREE, _wrap((right_ascension - astronomy.gmst(times)) / DEGREE)


def hour_angle(times: Array, longitude: Array) -> Array:
    """Return the hour angle ω [°], which is zero at true solar noon and grows by 15° an hour."""
    return _wrap(longitude - subsolar_point(times)[1])


def position(times: Array, latitude: Array, longitude: Array) -> tuple[Array, Array]:
    """Return the sun's elevation and its azimuth clockwise from north [°], at these UTC times and places."""
    delta, sun_longitude = subsolar_point(times)
    return direction(latitude, delta, longitude - sun_longitude)


def direction(latitude: Array, delta: Array, omega: Array) -> tuple[Array, Array]:
    """Return the sun's elevation and azimuth [°] from the declination and the hour angle."""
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
        """Return the mean over the whole hour of a quantity given at the nodes, which is zero while the sun is down."""
        return self.fraction * self.sunlit_mean(at_nodes)

    @staticmethod
    def sunlit_mean(at_nodes: Floats) -> Floats:
        return np.asarray(np.einsum("n,n...->...", WEIGHTS, at_nodes))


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
        """Return the sine of the solar elevation as (time, place), `seconds` after each time of the track."""
        omega = self.longitude - sun.longitude + seconds * DEGREES_PER_SECOND
        return np.asarray(sin_elevation(self.sin_lat, self.cos_lat, sind(sun.delta), cosd(sun.delta), omega))

    def sunset(self, day: Track) -> Floats:
        """Return the sunset hour angle ωs [°] by place; 360 in polar day. `day` is the track of `mid_hours`."""
        angle = sunset_hour_angle(self.latitude, day.delta[12])
        return np.where(angle > 179.9, np.float32(360), angle)

    def sunlit_hours(self, day: Track) -> tuple[Ints, SunlitHours]:
        """Return the hours in which the sun is up at any place, and their sunlit parts.

        The hours are cut at sunrise and sunset, so that three quadrature nodes integrate those hours too.
        """
        start, width = sunlit_span(self.longitude - day.longitude, self.sunset(day))
        hours = np.flatnonzero(width.any(axis=1))
        omega = start[hours] + width[hours] * NODES[:, None, None]
        delta = day.delta[hours]
        sin_h = sin_elevation(self.sin_lat, self.cos_lat, sind(delta), cosd(delta), omega)
        return hours, SunlitHours(width[hours] / 15, sin_h.clip(1e-6, 1))


def mid_hours(day: Array) -> Array:
    """Return the middles of a day's 24 hours, from 00:30 to 23:30."""
    return np.datetime64(day, "D") + np.arange(30, 1440, 60).astype("timedelta64[m]")
