"""The reflectance factor R = r / sin h, packed in 16 bits: the form in which images are kept and ranked."""

import numpy as np

from gistel.physics.arrays import Floats, Ints

STEP = 1e-4
NO_VALUE = 65535  # the largest, so that it sorts last
LOWEST_SUN = 3.0  # degrees; below it R is mostly twilight
SIN_LOWEST_SUN = float(np.sin(np.radians(LOWEST_SUN)))
# Air alone reflects more than this in any visible channel, and nothing on earth more than the upper bound.
DARKEST, BRIGHTEST = 0.005, 3.0


def from_reflectance(reflectance: Floats, sin_h: Floats) -> Ints:
    """Packed R, with no value for night, dropouts and impossible values."""
    factor = reflectance / np.maximum(sin_h, SIN_LOWEST_SUN)
    factor[~((factor >= DARKEST) & (factor <= BRIGHTEST) & (sin_h >= SIN_LOWEST_SUN))] = np.nan
    return pack(factor)


def pack(factor: Floats) -> Ints:
    return np.fmin(factor * (1 / STEP) + 0.5, NO_VALUE).astype(np.uint16)


def unpack(packed: Ints) -> Floats:
    factor = packed.astype(np.float32)
    factor *= STEP
    np.copyto(factor, np.nan, where=packed == NO_VALUE)
    return factor
