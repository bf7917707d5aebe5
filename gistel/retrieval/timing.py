"""From Kt at the times of the images to Kt at instants, or to true hourly means. Times are in seconds."""

from typing import NamedTuple, TypeAlias

import numpy as np

from gistel.physics import quality
from gistel.physics.arrays import Floats, Ints, Mask, Numbers
from gistel.physics.sun import WEIGHTS, SunlitHours

REACH = 1.5 * 3600  # an hour is known if a reliable image lies this near its middle
LOW_SUN_REACH = 2.5 * 3600  # from before sunrise to the first reliable image of an hourly archive
NEVER = 1e12


class Side(NamedTuple):
    """For each (image, cell): the nearest reliable sample at or before it, or at or after it."""

    kt: Floats
    time: Floats
    flags: Ints


def _carry(kt: Floats, times: Floats, flags: Ints, unknown: Mask, step: int) -> Side:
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

    def __init__(self, kt: Floats, times: Floats, flags: Ints) -> None:
        self.times = times
        unknown = np.isnan(kt)
        self.before = _carry(kt, times, flags, unknown, 1)
        self.after = _carry(kt, times, flags, unknown, -1)
        self._gaps = np.flatnonzero(unknown.any(axis=1))

    def filled(self, reach: float = np.inf) -> Floats:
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

    def nearest(self, moments: Floats) -> tuple[Floats, Ints]:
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


def part_weights(times: Floats) -> Floats:
    """(node, hour, image): each image's share in the mean Kt over the part of the hour around a node."""
    edges = np.concatenate([[0], np.cumsum(WEIGHTS)]) * 3600
    within = edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(40) + 0.5) / 40
    moments = within[:, None, :] + 3600 * np.arange(24)[:, None]
    hats = [np.interp(moments, times, unit).mean(axis=-1) for unit in np.eye(len(times))]
    return np.stack(hats, axis=-1).astype(np.float32)


class Instants(NamedTuple):
    """The times of the images themselves. Under a low sun, Kt comes from the nearest reliable ones."""

    times: Floats
    sin_h: Floats
    sin_reliable: float

    @property
    def sunlit(self) -> Floats:
        return (self.sin_h > 0).astype(np.float32)

    @property
    def mean_sin_h(self) -> Floats:
        return self.sin_h

    def mean(self, values: Floats) -> Floats:
        return values

    def carry(self, kts: list[Floats], marks: list[Ints], _gc: Floats) -> tuple[Floats, Ints]:
        kt, flags = np.concatenate(kts), np.concatenate(marks)
        low, night, samples = self.sin_h < self.sin_reliable, self.sin_h <= 0, Samples(kt, self.times, flags)
        kt = np.select([night, low], [np.nan, samples.filled(LOW_SUN_REACH)], kt)
        return kt, np.select(
            [night, np.isnan(kt), low],
            [quality.NIGHT, quality.MISSING, samples.nearest(self.times)[1] | quality.LOW_SUN],
            flags | quality.OBSERVED,
        ).astype(np.int8)


class Schedule(NamedTuple):
    """A day's images. `times` and `weights` are theirs once they are put in `order`."""

    order: Ints
    times: Floats
    weights: Floats

    @classmethod
    def of(cls, times: Numbers) -> "Schedule":
        order = np.argsort(times, kind="stable")
        return cls(order, ranked := times[order].astype(np.float32), part_weights(ranked))


class Hours(NamedTuple):
    """The sunlit `hours` of a day."""

    hours: Ints
    sun: SunlitHours
    schedule: Schedule
    sin_reliable: float

    @property
    def sin_h(self) -> Floats:
        return self.sun.sin_h

    @property
    def sunlit(self) -> Floats:
        return self.sun.fraction

    @property
    def mean_sin_h(self) -> Floats:
        return self.sun.sunlit_mean(self.sin_h)

    def mean(self, at_nodes: Floats) -> Floats:
        return self.sun.mean(at_nodes)

    def carry(self, kts: list[Floats], marks: list[Ints], gc: Floats) -> tuple[Floats, Ints]:
        """Kt and quality flags as (hour, cell). Kt is weighted by `gc`, the clear sky at the nodes."""
        order, times, weights = self.schedule
        samples = Samples(np.concatenate(kts)[order], times, np.concatenate(marks)[order])
        filled, weights, weighted = samples.filled(), weights[:, self.hours], np.zeros_like(gc)
        for node, hour, image in zip(*np.nonzero(weights), strict=True):
            weighted[node, hour] += weights[node, hour, image] * filled[image]
        gc = np.maximum(gc, 1e-6)
        kt = self.sun.sunlit_mean(weighted * gc) / self.sun.sunlit_mean(gc)
        distance, flags = samples.nearest((self.hours * 3600 + 1800).astype(times.dtype))
        low_sun = np.minimum(self.sin_h[0], self.sin_h[2]) < self.sin_reliable
        observed = distance <= 1800
        missing = (distance > LOW_SUN_REACH) | ((distance > REACH) & ~low_sun)
        night = self.sunlit <= 0
        flags |= observed * np.int8(quality.OBSERVED) | ~observed * np.int8(quality.INTERPOLATED)
        flags |= low_sun * np.int8(quality.LOW_SUN)
        np.copyto(flags, quality.MISSING, where=missing)
        np.copyto(flags, quality.NIGHT, where=night)
        np.copyto(kt, np.nan, where=missing | night)
        return kt, flags


Timing: TypeAlias = Instants | Hours
