"""The rules for interpolating Kt between reliable images, and for flagging the gaps. Times are in seconds."""

from typing import Any

import numpy as np

from gistel.compiler import elementary
from gistel.physics import quality
from gistel.physics.arrays import Array, Floats, Mask, Times, at_least, where

REACH = 1.5 * 3600  # an hour is known if a reliable image lies this near its middle
LOW_SUN_REACH = 2.5 * 3600  # from before sunrise to the first reliable image of an hourly archive
NEVER = 1e12


@elementary
def bridge(earlier: Array, later: Array, since: Array, until: Array) -> Array:
    """Interpolate Kt linearly between two reliable values, or hold the nearer one if the other is far or absent."""
    linear = earlier + (later - earlier) * (since / at_least(since + until, 1))
    from_later = (since > 2 * LOW_SUN_REACH) & (until <= since)
    return where(from_later, later, where((until > 2 * LOW_SUN_REACH) & (since < until), earlier, linear))


@elementary
def hour_flags(distance: Array, sample_flags: Array, low_sun: Array, night: Array) -> Array:
    """Return an hour's quality flags, from the time [s] between its middle and the nearest reliable image.

    `sample_flags` are that image's own flags.
    """
    flags = (
        sample_flags
        | where(distance <= 1800, quality.OBSERVED, quality.INTERPOLATED)
        | where(low_sun, quality.LOW_SUN, 0)
    )
    missing = distance > where(low_sun, LOW_SUN_REACH, REACH)
    return where(night, quality.NIGHT, where(missing, quality.MISSING, flags))


def any_within(samples: Times | Floats, times: Times | Floats, reach: Any) -> Mask:
    """Return whether each of `times` has one of the sorted `samples` at most `reach` away, in their own unit."""
    first_near = np.searchsorted(samples, times - reach)
    after_last_near = np.searchsorted(samples, times + reach, "right")
    return np.asarray(first_near < after_last_near)
