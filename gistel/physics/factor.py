"""The reflectance factor R = r / sin h, packed in 16 bits: the form in which images are kept and ranked."""

import numpy as np

from gistel.compiler import elementary
from gistel.physics.arrays import NAN, Array, at_least, where

STEP = 1e-4
NO_VALUE = 65535  # the largest, so that it sorts last
LOWEST_SUN = 3.0  # degrees; below it R is mostly twilight
SIN_LOWEST_SUN = float(np.sin(np.radians(LOWEST_SUN)))
# Air alone reflects more than this in any visible channel, and nothing on earth more than the upper bound.
DARKEST, BRIGHTEST = 0.005, 3.0


@elementary
def from_reflectance(reflectance: Array, sin_h: Array) -> Array:
    """Return the packed reflectance factor R = r / sin h; NO_VALUE for night, dropouts and impossible values."""
    factor = reflectance / at_least(sin_h, np.float32(SIN_LOWEST_SUN))
    return pack(where((factor >= DARKEST) & (factor <= BRIGHTEST) & (sin_h >= SIN_LOWEST_SUN), factor, NAN))


@elementary
def pack(factor: Array) -> Array:
    steps = factor * np.float32(1 / STEP) + np.float32(0.5)
    return np.uint16(where(steps < NO_VALUE, steps, np.float32(NO_VALUE)))


@elementary
def unpack(packed: Array) -> Array:
    return where(packed == NO_VALUE, NAN, np.float32(packed) * np.float32(STEP))
