"""From Kt at the times of the images to true hourly means. Times are in seconds."""

from typing import NamedTuple

import numpy as np

from gistel.physics import quality
from gistel.physics.arrays import Array
from gistel.physics.sun import WEIGHTS, SunlitHours

REACH = 1.5 * 3600  # an hour is known if a reliable image lies this near its middle
LOW_SUN_REACH = 2.5 * 3600  # from before sunrise to the first reliable image of an hourly archive
NEVER = 1e12


class Side(NamedTuple):
    """For each (image, cell): the nearest reliable sample at or before it, or at or after it."""

    kt: Array
    time: Array
    flags: Array


def _carry(kt: Array, times: Array, flags: Array, unknown: Array, step: int) -> Side:
    side = Side(kt.copy(), np.repeat(times[:, None], kt.shape[1], axis=1), flags.copy())
    first = 0 if step > 0 else len(kt) - 1
    for i in np.flatnonzero(unknown.any(axis=1))[::step]:
        if i == first:
            side.time[i, unknown[i]] = -step * NEVER
        else:
            for values in side:
                np.copyto(values[i], values[i - step], where=unknown[i])
    return side


class Samples:
    """Kt as (image, cell) in order of time, NaN where an image says nothing reliable about a cell."""

    def __init__(self, kt: Array, times: Array, flags: Array) -> None:
        self.times = times
        unknown = np.isnan(kt)
        self.before = _carry(kt, times, flags, unknown, 1)
        self.after = _carry(kt, times, flags, unknown, -1)
        self._gaps = np.flatnonzero(unknown.any(axis=1))

    def filled(self, reach: float = np.inf) -> Array:
        """Kt with its gaps bridged linearly, or carried from one side if the other is far or absent."""
        rows, kt = self._gaps, self.before.kt.copy()
        now = self.times[rows, None]
        since = now - self.before.time[rows]
        until = self.after.time[rows] - now
        earlier, later = kt[rows], self.after.kt[rows]
        bridged = earlier + (later - earlier) * (since / np.maximum(since + until, 1))
        np.copyto(bridged, later, where=(since > 2 * LOW_SUN_REACH) & (until <= since))
        np.copyto(bridged, earlier, where=(until > 2 * LOW_SUN_REACH) & (since < until))
        if np.isfinite(reach):
            bridged[np.minimum(since, until) > reach] = np.nan
        kt[rows] = bridged
        return kt

    def nearest(self, moments: Array) -> tuple[Array, Array]:
        """For each (moment, cell), the seconds to the nearest reliable sample, and that sample's flags."""
        later = np.searchsorted(self.times, moments, side="right")
        left = np.maximum(later - 1, 0)
        right = np.minimum(later, len(self.times) - 1)
        since = moments[:, None] - self.before.time[left]
        until = self.after.time[right] - moments[:, None]
        since[later == 0] = until[later == len(self.times)] = NEVER
        flags = self.before.flags[left]
        np.copyto(flags, self.after.flags[right], where=until < since)
        return np.minimum(since, until), flags


def part_weights(times: Array) -> Array:
    """(node, hour, image): each image's share in the mean Kt over the part of the hour around a node."""
    edges = np.concatenate([[0], np.cumsum(WEIGHTS)]) * 3600
    within = edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(40) + 0.5) / 40
    moments = within[:, None, :] + 3600 * np.arange(24)[:, None]
    hats = [np.interp(moments, times, unit).mean(axis=-1) for unit in np.eye(len(times))]
    return np.stack(hats, axis=-1).astype(np.float32)


def hourly_clearness(
    samples: Samples, hours: Array, weights: Array, sun: SunlitHours, clear: Array, sin_reliable: float
) -> tuple[Array, Array]:
    """Kt and quality flags as (hour, cell). Kt is weighted by `clear`, the clear sky at the nodes."""
    filled = samples.filled()
    weighted = np.zeros_like(clear)
    for node, hour, image in zip(*np.nonzero(weights), strict=True):
        weighted[node, hour] += weights[node, hour, image] * filled[image]
    clear = np.maximum(clear, 1e-6)
    kt = sun.sunlit_mean(weighted * clear) / sun.sunlit_mean(clear)

    distance, flags = samples.nearest((hours * 3600 + 1800).astype(samples.times.dtype))
    low_sun = np.minimum(sun.sin_h[0], sun.sin_h[2]) < sin_reliable
    observed = distance <= 1800
    missing = (distance > LOW_SUN_REACH) | ((distance > REACH) & ~low_sun)
    night = sun.fraction <= 0
    flags |= observed * np.int8(quality.OBSERVED) | ~observed * np.int8(quality.INTERPOLATED)
    flags |= low_sun * np.int8(quality.LOW_SUN)
    np.copyto(flags, quality.MISSING, where=missing)
    np.copyto(flags, quality.NIGHT, where=night)
    np.copyto(kt, np.nan, where=missing | night)
    return kt, flags
