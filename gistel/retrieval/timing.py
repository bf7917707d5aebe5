"""From Kt at the times of the images to Kt at instants, or to true hourly means. Times are in seconds."""

from typing import NamedTuple, TypeAlias

import numpy as np

from gistel.physics import quality
from gistel.physics.arrays import NAN, Floats, Ints, Numbers
from gistel.physics.gaps import LOW_SUN_REACH, NEVER
from gistel.physics.sun import WEIGHTS, SunlitHours
from gistel.retrieval import loops


class Neighbours(NamedTuple):
    """For each (image, cell): the nearest reliable sample at or before it, or at or after it."""

    kt: Floats
    apart: Floats
    flags: Ints


def _neighbours(
    kts: list[Floats], image_flags: list[Ints], times: Floats, order: Ints | None = None
) -> tuple[Neighbours, Neighbours]:
    """Return the nearest reliable samples before and after each image, among the images of all streams."""
    kt = kts[0] if len(kts) == 1 else np.concatenate(kts)
    flags = image_flags[0] if len(image_flags) == 1 else np.concatenate(image_flags)
    if order is not None and (np.diff(order) < 0).any():
        kt, flags = kt[order], flags[order]
    before, after = (
        Neighbours(*loops.nearest_known(kt, flags, times.astype(float), step)) for step in (1, -1)
    )
    return before, after


def part_weights(times: Floats) -> Floats:
    """Return each image's weight in the mean Kt of the part of an hour around each node, as (node, hour, image)."""
    edges = np.concatenate([[0], np.cumsum(WEIGHTS)]) * 3600
    within = edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(40) + 0.5) / 40
    moments = within[:, None, :] + 3600 * np.arange(24)[:, None]
    # An image counts in full at its own time, and fades linearly to nothing at its neighbours.
    hats = [np.interp(moments, times, unit).mean(axis=-1) for unit in np.eye(len(times))]
    return np.stack(hats, axis=-1).astype(np.float32)


class Instants(NamedTuple):
    """Output at the times of the images themselves. Under a low sun, Kt comes from the nearest reliable images."""

    times: Floats
    sin_h: Floats
    sin_reliable: float
    order: Ints | None = None  # which puts the images of several streams in the order of `times`

    @property
    def sunlit(self) -> Floats:
        return (self.sin_h > 0).astype(np.float32)

    @property
    def mean_sin_h(self) -> Floats:
        return self.sin_h

    def mean(self, values: Floats) -> Floats:
        return values

    def carry(self, kts: list[Floats], image_flags: list[Ints], _gc: Floats) -> tuple[Floats, Ints]:
        """Return Kt and quality flags as (image, cell), with Kt under a low sun filled in from reliable images."""
        before, after = _neighbours(kts, image_flags, self.times, self.order)
        low = self.sin_h < self.sin_reliable
        night = self.sin_h <= 0
        reach = np.where(low, LOW_SUN_REACH, 0)
        is_known = ~night & (np.minimum(before.apart, after.apart) <= reach)
        kt = np.where(is_known, loops.bridged(before.kt, after.kt, before.apart, after.apart), NAN)
        flags = np.where(after.apart < before.apart, after.flags, before.flags)
        flags |= np.where(low, quality.LOW_SUN, quality.OBSERVED).astype(np.int8)
        return kt, np.select([night, ~is_known], [quality.NIGHT, quality.MISSING], flags).astype(np.int8)


class Schedule(NamedTuple):
    """The scan times of a day's images, and their weights in the hourly means, both sorted by `order`."""

    order: Ints
    times: Floats
    weights: Floats

    @classmethod
    def of(cls, times: Numbers) -> "Schedule":
        order = np.argsort(times, kind="stable")
        in_order = times[order].astype(np.float32)
        return cls(order, in_order, part_weights(in_order))


class Hours(NamedTuple):
    """Output as hourly means, for the sunlit `hours` of a day."""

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

    def carry(self, kts: list[Floats], image_flags: list[Ints], gc: Floats) -> tuple[Floats, Ints]:
        """Return each hour's mean Kt and its quality flags as (hour, cell), interpolating over unreliable images.

        Kt is weighted by `gc`, the clear-sky irradiance at the quadrature nodes within each hour.
        """
        order, times, weights = self.schedule
        before, after = _neighbours(kts, image_flags, times, order)
        filled = loops.bridged(before.kt, after.kt, before.apart, after.apart)
        kt = loops.hourly_kt(filled, weights.take(self.hours, axis=1), gc)

        # The flags follow from the time since the last reliable sample, and until the next.
        middles = (self.hours * 3600 + 1800).astype(np.float32)
        later = np.searchsorted(times, middles, side="right")
        left = np.maximum(later - 1, 0)
        right = np.minimum(later, len(times) - 1)
        since = before.apart[left] + np.where(later > 0, middles - times[left], NEVER)[:, None]
        until = after.apart[right] + np.where(later < len(times), times[right] - middles, NEVER)[:, None]
        sides = since, until, before.flags[left], after.flags[right]
        return kt, loops.flag_hours(kt, *sides, self.sin_h, self.sunlit, np.float32(self.sin_reliable))


Timing: TypeAlias = Instants | Hours
