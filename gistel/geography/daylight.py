"""Which slots find the whole region in the dark."""

import numpy as np

from gistel.geography.grid import Region
from gistel.physics import factor, sun
from gistel.physics.arrays import Array

SCAN_MINUTES = 13  # of SEVIRI's full disc
_BLOCK = 5000  # slots at a time, to bound the memory


def is_night(
    region: Region, times: Array, minutes: Array = SCAN_MINUTES, sin_h: float = float(factor.SIN_LOWEST_SUN)
) -> Array:
    """For each slot, whether the sun stays too low over the whole region during the `minutes` of its scan."""
    rows, columns = (np.linspace(0, size - 1, 16).astype(int) for size in region.grid.shape)
    cells = np.unique([*region.index[np.ix_(rows, columns)].ravel(), *_extremes(region)])
    places = region.places.take(cells[cells >= 0])
    seconds = np.broadcast_to(minutes, len(times))[:, None] * 60.0
    highest = np.empty(len(times))
    for start in range(0, len(times), _BLOCK):
        block = slice(start, start + _BLOCK)
        track = sun.Track.at(times[block])
        highest[block] = np.maximum(places.sin_h(track), places.sin_h(track, seconds[block])).max(axis=1)
    return highest < sin_h


def _extremes(region: Region) -> list[int]:
    """The cells that the terminator reaches first and last, whatever its slant."""
    lat, lon = region.places.latitude, region.places.longitude
    return [
        int(pick(lon + slope * lat))
        for slope in (-0.5, -0.25, 0, 0.25, 0.5)
        for pick in (np.argmin, np.argmax)
    ]
