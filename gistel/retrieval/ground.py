"""The compiled twin of `physics.robust.typical_ground`, on packed values. A test holds the two equal."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from gistel.compiler import compiled, elementary
from gistel.physics import factor, quality, robust
from gistel.physics.arrays import Ints

BLOCK = 16384  # cells copied together
_CHUNK = 512  # cells sorted together, within the fastest cache
_BRIGHTEST, _SPREAD, _MARGIN = (
    round(value / factor.STEP)
    for value in (robust.BRIGHTEST_GROUND, robust.CLEAR_SPREAD, robust.CLEAR_MARGIN)
)


class GroundReference(NamedTuple):
    """Rc as a packed reflectance factor, and its quality flags."""

    rc: Ints
    flags: Ints


def ground_reference(samples: Sequence[Ints], borrowed: bool = False) -> GroundReference:
    """Return Rc from packed samples as (day, cell). It is flagged if they are few, or `borrowed`."""
    blocks = (
        np.stack([day[start : start + BLOCK] for day in samples])
        for start in range(0, len(samples[0]), BLOCK)
    )
    rc, count = np.concatenate([_typical(block, _comparisons(len(samples))) for block in blocks], axis=1)
    return GroundReference(rc, thin_flags(count, borrowed))


def thin_flags(count: Ints, borrowed: bool) -> Ints:
    is_thin = (count < robust.FEWEST_SAMPLES) | borrowed
    return np.where(is_thin, np.int8(quality.THIN_REFERENCE), np.int8(0))


@cache
def _comparisons(n: int) -> Ints:
    """Batcher's merge exchange for n items: a way to sort that treats all cells alike."""
    pairs: list[tuple[int, int]] = []
    top = p = 1 << max((n - 1).bit_length() - 1, 0)
    while p:
        q, r, d = top, 0, p
        while d:
            pairs += [(i, i + d) for i in range(n - d) if i & p == r]
            d, q, r = q - p, q // 2, p
        p //= 2
    return np.array(pairs, np.int64).reshape(-1, 2)


@elementary
def _count_below(ranked: Ints, limit: Ints, count: Ints) -> None:
    count[:] = 0
    for day in range(len(ranked)):
        for cell in range(_CHUNK):
            count[cell] += np.uint16(ranked[day, cell] < limit[cell])


@compiled
def _typical(samples: Ints, comparisons: Ints) -> Ints:
    """Rc and the number of samples, as two rows."""
    days, cells = samples.shape
    result = np.empty((2, cells), np.uint16)
    ranked = np.zeros((days, _CHUNK), np.uint16)
    limit = np.empty(_CHUNK, np.uint16)
    count = np.empty(_CHUNK, np.uint16)
    rank = np.empty(_CHUNK, np.uint16)
    for start in range(0, cells, _CHUNK):
        size = min(_CHUNK, cells - start)
        for day in range(days):
            of_day = samples[day, start:]
            for cell in range(size):
                ranked[day, cell] = of_day[cell]
        # Sort the days of each cell.
        for pair in range(len(comparisons)):
            low, high = ranked[comparisons[pair, 0]], ranked[comparisons[pair, 1]]
            for cell in range(_CHUNK):
                low[cell], high[cell] = min(low[cell], high[cell]), max(low[cell], high[cell])
        # Count the samples, and those dark enough to be ground.
        limit[:] = factor.NO_VALUE
        _count_below(ranked, limit, count)
        limit[:] = _BRIGHTEST
        _count_below(ranked, limit, rank)
        # The lower quartile sets a limit, and the median below that limit sets the next.
        for cell in range(size):
            quartile = (rank[cell] if rank[cell] >= robust.FEWEST_DARK else count[cell]) // 4
            limit[cell] = min(ranked[quartile, cell] + _SPREAD, factor.NO_VALUE)
        _count_below(ranked, limit, rank)
        for cell in range(size):
            limit[cell] = min(ranked[rank[cell] // 2, cell] + _SPREAD, factor.NO_VALUE)
        _count_below(ranked, limit, rank)
        for cell in range(size):
            result[0, start + cell] = min(ranked[rank[cell] // 2, cell] + _MARGIN, factor.NO_VALUE)
            result[1, start + cell] = count[cell]
    return result
