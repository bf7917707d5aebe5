"""The sun's mean direction in each hour, for putting hourly means on a plane."""

from typing import NamedTuple

import numpy as np

from gistel.physics import sun
from gistel.physics.arrays import Floats, Ints, asind, cosd, sind


class HourlySun(NamedTuple):
    """The sun's mean direction over the sunlit part of each hour, as (hour, place).

    `fraction` is that part. The direction means nothing where it is 0.
    """

    fraction: Floats
    up: Floats
    south: Floats
    west: Floats

    @classmethod
    def of(
        cls,
        places: sun.Places,
        track: sun.Track,
        sunlit_hours: tuple[Ints, sun.SunlitHours] | None = None,
        kept: slice = slice(None),
    ) -> "HourlySun":
        """For the `kept` ones of a day's 24 hours. `sunlit_hours` may bring those of the places ready made."""
        hours, sky = sunlit_hours or places.sunlit_hours(track)
        by_hour = np.zeros((2, 24, len(places.latitude)), np.float32)
        by_hour[:, hours] = sky.fraction, sky.sunlit_mean(sky.sin_h)
        fraction, up = by_hour[:, kept]
        # The sun's component along the earth's axis is sin δ, which fixes the southward one.
        south = (up * places.sin_lat - sind(track.delta[kept])) / places.cos_lat
        # Near noon the mean direction is shorter than 1, so the westward part must come from the hour angle.
        omega = (places.longitude - track.longitude[kept]).astype(np.float32)
        towards_noon = np.copysign(7.5 * (1 - fraction), sind(omega))  # to the middle of the sunlit part
        return cls(fraction, up, south, cosd(track.delta[kept]) * sind(omega - towards_noon))

    @property
    def of_unit_length(self) -> "HourlySun":
        """As a tracker sees it, which turns with the sun within the hour."""
        across = np.sqrt(np.maximum(1 - self.up**2 - self.south**2, 0))
        return self._replace(west=np.copysign(across, self.west))

    @property
    def angles(self) -> tuple[Floats, Floats]:
        """Elevation and azimuth."""
        return asind(self.up), 180 + np.degrees(np.arctan2(self.west, self.south))
