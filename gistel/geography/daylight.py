"""Find the slots in which it is night over the whole region."""

import numpy as np
from numpy.typing import ArrayLike

from gistel.geography.grid import Region
from gistel.physics import factor, sun
from gistel.physics.arrays import Mask, Times

SCAN_MINUTES = 13  # of SEVIRI's full disc
_BLOCK = 5000  # slots at a time, to bound the memory


def is_night(
    region: Region,
    times: Times,
    minutes: ArrayLike = SCAN_MINUTES,
    sin_h: float = float(factor.SIN_LOWEST_SUN),
) -> Mask:
    """Return, for each slot, whether the sun stays too low over the whole region during the `minutes` of its scan."""
    # The sun's elevation is tested on a lattice of 16 × 16 cells, and at the region's outermost ones.
    rows = np.linspace(0, region.grid.rows - 1, 16).astype(int)
    columns = np.linspace(0, region.grid.columns - 1, 16).astype(int)
    lattice = region.index[np.ix_(rows, columns)].ravel()
    cells = np.unique([*lattice, *_extremes(region)])
    places = region.places.take(cells[cells >= 0])
    seconds = np.broadcast_to(minutes, len(times))[:, None] * 60.0
    highest = np.empty(len(times))
    for start in range(0, len(times), _BLOCK):
        block = slice(start, start + _BLOCK)
        track = sun.Track.at(times[block])
        at_start = places.sin_h(track)
        at_end = places.sin_h(track, seconds[block])
        highest[block] = np.maximum(at_start, at_end).max(axis=1)
    return highest < sin_h


def _extremes(region: Region) -> list[int]:
    """Return the cells that the terminator reaches first and last, for a range of its slants."""
    lat, lon = region.places.latitude, region.places.longitude
    cells = []
    for slope in (-0.5, -0.25, 0, 0.25, 0.5):
        eastward = lon + slope * lat
        cells.append(int(np.argmin(eastward)))
        cells.append(int(np.argmax(eastward)))
    return cells
