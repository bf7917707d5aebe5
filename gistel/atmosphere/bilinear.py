"""Interpolate maps on latitude and longitude bilinearly to a list of places."""

from typing import NamedTuple

import numpy as np

from gistel.errors import UsageError
from gistel.physics.arrays import Floats, Ints
from gistel.physics.sun import Places


class _Axis(NamedTuple):
    """The slice of an axis to read, each place's two neighbours in that slice, and the weight of the second."""

    span: slice
    first: Ints
    second: Ints
    weight: Floats


def _axis(source: object, axis: Floats, wanted: Floats, name: str) -> _Axis:
    order = np.argsort(axis)
    ranked = axis[order]
    steps = np.diff(ranked)
    slack = np.median(steps) if len(axis) > 1 else 0.5
    position = np.interp(wanted, ranked, np.arange(len(axis)))
    low = position.astype(int)
    # A cut-out across the date line has a hole in its middle, once its longitudes run from −180.
    in_hole = (np.append(steps, 0)[low] > 5 * slack) & (position > low)
    if wanted.min() < ranked[0] - slack or wanted.max() > ranked[-1] + slack or in_hole.any():
        raise UsageError(
            f"{source} covers {name}s {ranked[0]:g} to {ranked[-1]:g}, but {wanted.min():.2f} to "
            f"{wanted.max():.2f} are needed. Use a file that covers the region, in degrees."
        )
    first = order[low]
    second = order[np.minimum(low + 1, len(axis) - 1)]
    start = min(first.min(), second.min())
    stop = max(first.max(), second.max()) + 1
    return _Axis(slice(start, stop), first - start, second - start, (position - low).astype(np.float32))


class Bilinear:
    def __init__(self, source: object, lat: Floats, lon: Floats, places: Places) -> None:
        self.rows = _axis(source, lat, places.latitude, "latitude")
        self.columns = _axis(source, (lon + 180) % 360 - 180, places.longitude, "longitude")

    def __call__(self, maps: Floats) -> Floats:
        """Interpolate maps, already cut to `rows.span` and `columns.span`, to the places, as (layer, place)."""
        _, north, south, down = self.rows
        _, west, east, across = self.columns
        flat = maps.reshape(len(maps), -1)
        width = maps.shape[2]
        upper, lower = (
            flat.take(row * width + west, axis=1) * (1 - across)
            + flat.take(row * width + east, axis=1) * across
            for row in (north, south)
        )
        return np.asarray(upper * (1 - down) + lower * down)
