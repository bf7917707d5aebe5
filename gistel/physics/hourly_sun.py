"""The sun's mean direction in each hour, for transposing hourly means to a tilted plane."""

from typing import NamedTuple

import numpy as np

from gistel.physics import sun
from gistel.physics.arrays import Floats, Ints, asind, cosd, sind


class HourlySun(NamedTuple):
    """The sun's mean direction over the sunlit part of each hour, as (hour, place).

    `fraction` is that part. The direction means nothing where it is 0. `of` gives the mean direction itself.
    `in_meridian` and `of_unit_length` change only `west`, for the two cases that their docstrings name.
    """

    fraction: Floats
    up: Floats
    south: Floats
    west: Floats

    @classmethod
    def of(cls, places: sun.Places, track: sun.Track) -> "HourlySun":
        """Return the sun's mean direction in each of a day's 24 hours, as (hour, place)."""
        sky = cls.in_meridian(places, track, *places.sunlit_hours(track))
        # Near noon the mean direction is shorter than 1, so the westward part must come from the hour angle.
        omega = (places.longitude - track.longitude).astype(np.float32)
        towards_noon = np.copysign(7.5 * (1 - sky.fraction), sind(omega))  # to the middle of the sunlit part
        return sky._replace(west=cosd(track.delta) * sind(omega - towards_noon))

    @classmethod
    def in_meridian(
        cls,
        places: sun.Places,
        track: sun.Track,
        hours: Ints,
        sunlit: sun.SunlitHours,
        kept: slice = slice(None),
    ) -> "HourlySun":
        """Return the sun's mean direction in the hours `kept`, with the westward component set to 0.

        A plane that faces the equator does not depend on that component.
        """
        by_hour = np.zeros((3, 24, len(places.latitude)), np.float32)
        by_hour[0, hours] = sunlit.fraction
        by_hour[1, hours] = sunlit.sunlit_mean(sunlit.sin_h)
        fraction, up, west = by_hour[:, kept]
        # The sun's component along the earth's axis is sin δ, which fixes the southward one.
        south = (up * places.sin_lat - sind(track.delta[kept])) / places.cos_lat
        return cls(fraction, up, south, west)

    @property
    def of_unit_length(self) -> "HourlySun":
        """The direction with `west` rescaled to give unit length, for a tracker, which follows the sun in the hour."""
        across = np.sqrt(np.maximum(1 - self.up**2 - self.south**2, 0))
        return self._replace(west=np.copysign(across, self.west))

    @property
    def angles(self) -> tuple[Floats, Floats]:
        """The sun's elevation and azimuth [°]. After `in_meridian`, only the elevation is valid."""
        return asind(self.up), 180 + np.degrees(np.arctan2(self.west, self.south))


class SunPath(NamedTuple):
    """The sun's position [°] in the middle of each minute of a UTC day, as (interval, minute, place)."""

    elevation: Floats
    azimuth: Floats

    @classmethod
    def of(cls, day: np.datetime64, places: sun.Places, intervals: int) -> "SunPath":
        times = day.astype("datetime64[D]") + np.arange(30, 86400, 60).astype("timedelta64[s]")
        angles = sun.position(times[:, None], places.latitude, places.longitude)
        return cls._make(degrees.reshape(intervals, -1, len(places.latitude)) for degrees in angles)

    def means(self) -> HourlySun:
        """Return the sunlit share of each interval, and the sun's mean direction in it."""
        is_up = (self.elevation > 0).astype(float)
        return HourlySun(*np.array([is_up.mean(axis=1), *mean_direction(self, is_up)], np.float32))


def mean_direction(path: SunPath, weights: Floats) -> Floats:
    """Return the sun's weighted mean direction in each interval as (3, interval, place): up, south and west."""
    level = cosd(path.elevation)
    direction = np.array([sind(path.elevation), -level * cosd(path.azimuth), -level * sind(path.azimuth)])
    return np.asarray((direction * weights).sum(axis=2) / np.maximum(weights.sum(axis=1), 1e-9))
