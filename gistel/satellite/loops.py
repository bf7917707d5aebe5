"""The compiled loops of reading an image."""

import numpy as np

from gistel.compiler import compiled
from gistel.physics import factor
from gistel.physics.arrays import NAN, Floats, Ints

BLACK, SATURATED = 0.01, 1.0  # reflectances


@compiled
def unpack_counts(packed: Ints, skip: int, count: int) -> Ints:
    """Unpack rows of 10-bit counts (four in five bytes). Return `count` columns after the first `skip`, as uint16."""
    counts = np.empty((len(packed), count), np.uint16)
    row = np.empty(packed.shape[1] // 5 * 4, np.uint16)
    for line in range(len(packed)):
        data = packed[line]
        for group in range(len(row) // 4):
            for i in range(4):  # count i starts 2i bits into byte i
                two_bytes = data[5 * group + i] * 256 + data[5 * group + i + 1]
                row[4 * group + i] = (two_bytes >> (6 - 2 * i)) & 1023
        wanted = row[skip:]
        for column in range(count):
            counts[line, column] = wanted[column]
    return counts


@compiled
def gather(counts: Ints, pixels: Ints, table: Floats) -> Floats:
    """Return the reflectance at each sample point, as (point, cell), by looking its pixel's count up in `table`.

    It is NaN for a point outside the image, whose pixel index is one past the last.
    """
    points = np.empty(pixels.shape, np.float32)
    for point in range(len(pixels)):
        for cell in range(pixels.shape[1]):
            pixel = np.uint64(pixels[point, cell])
            points[point, cell] = table[counts[pixel]] if pixel < len(counts) else NAN
    return points


@compiled
def to_factor(reflectance: Floats, sin_h: Floats) -> tuple[Ints, int, int, int, int, int]:
    """Return the packed reflectance factor R of each cell, followed by five counts of cells.

    They count the cells that have an R; that have a reflectance; that have one under a sun above about 6°;
    that are brighter than BLACK; and that are brighter than SATURATED.
    """
    packed = np.empty(len(sin_h), np.uint16)
    for cell in range(len(sin_h)):
        packed[cell] = factor.from_reflectance(reflectance[cell], sin_h[cell])
    with_factor = with_reflectance = in_daylight = above_black = white = 0
    for cell in range(len(sin_h)):
        value = reflectance[cell]
        with_factor += packed[cell] != factor.NO_VALUE
        with_reflectance += value == value  # false only for NaN
        in_daylight += (value == value) & (sin_h[cell] > np.float32(0.1))
        above_black += value > np.float32(BLACK)
        white += value > np.float32(SATURATED)
    return packed, with_factor, with_reflectance, in_daylight, above_black, white
