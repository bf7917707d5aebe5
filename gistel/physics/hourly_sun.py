"""The sun's mean direction in each hour, for putting hourly means on a plane."""

from typing import NamedTuple

import numpy as np

from gistel.compiler import elementary
from gistel.physics import sun
from gistel.physics.arrays import Array, asind, sind


@elementary
def southward(up: Array, sin_delta: Array, sin_lat: Array, cos_lat: Array) -> Array:
    """The sun's component along the earth's axis is sin δ, which fixes the southward one."""
    return (up * sin_lat - sin_delta) / cos_lat


class HourlySun(NamedTuple):
    """The sun's mean direction over the sunlit part of each hour, as (hour, cell). Down, it is all zero."""

    fraction: Array
    up: Array
    south: Array

    @classmethod
    def of(cls, places: sun.Places, track: sun.Track) -> "HourlySun":
        hours, sky = places.sunlit_hours(track)
        fraction, up = np.zeros((2, 24, len(places.latitude)), np.float32)
        fraction[hours] = sky.fraction
        up[hours] = sky.sunlit_mean(sky.sin_h)
        south = southward(up, sind(track.delta), places.sin_lat, places.cos_lat)
        return cls(fraction, up, south * (fraction > 0))

    def angles(self, places: sun.Places, track: sun.Track) -> tuple[Array, Array]:
        """Elevation and azimuth."""
        west = np.sqrt(np.maximum(1 - self.up**2 - self.south**2, 0)) * np.sign(
            sind(places.longitude - track.longitude)
        )
        return asind(self.up), 180 + np.degrees(np.arctan2(west, self.south))
