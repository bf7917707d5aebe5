"""The shade of a far horizon, such as mountains. Angles are in degrees, and azimuths run clockwise from north."""

from typing import NamedTuple

import numpy as np

from gistel.physics.arrays import Floats, cosd, sind
from gistel.physics.hourly_sun import SunPath, mean_direction


class Horizon(NamedTuple):
    azimuth: Floats
    elevation: Floats

    def at(self, azimuth: Floats) -> Floats:
        """Return the horizon's elevation [°] at these azimuths, interpolated linearly between its points."""
        return np.asarray(np.interp(azimuth, self.azimuth, np.maximum(self.elevation, 0), period=360))

    @property
    def sky_view(self) -> float:
        """The share of an isotropic sky's light that still reaches a horizontal plane."""
        return float(np.mean(cosd(self.at(np.arange(0.25, 360, 0.5))) ** 2))


class Shade(NamedTuple):
    """For each (interval, place): the share of the beam that passes, and how its mean direction changes."""

    beam_share: Floats
    turn: Floats  # as (3, interval, place): up, south and west


def shade(horizon: Horizon, path: SunPath) -> Shade:
    """Return the horizon's shading of the beam in each interval. Within one, a clear-sky beam weights the minutes."""
    air_mass = 1 / np.maximum(sind(path.elevation), 0.03)
    beam = np.where(path.elevation > 0, 0.7 ** (air_mass**0.678), 0)
    passed = beam * (path.elevation > horizon.at(path.azimuth))
    total, visible = beam.sum(axis=1), passed.sum(axis=1)
    # Where the sun is up for less than one sample, any horizon hides it.
    is_open = horizon.at(path.azimuth).max(axis=1) <= 0
    share = np.where(total > 0, visible / np.maximum(total, 1e-9), is_open)
    turn = np.where(visible > 0, mean_direction(path, passed) - mean_direction(path, beam), 0)
    return Shade(share, turn)
