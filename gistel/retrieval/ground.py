"""The compiled version of `physics.robust.ground_levels`, on packed values. A test checks that the two agree."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from gistel.compiler import compiled, elementary
from gistel.physics import factor, quality, robust
from gistel.physics.arrays import Ints, Mask

BLOCK = 16384  # cells copied together
_CHUNK = 512  # cells sorted together, within the fastest cache
_BRIGHTEST, _SPREAD, _MARGIN, _LARGEST_CHANGE = (
    round(value / factor.STEP)
    for value in (robust.BRIGHTEST_GROUND, robust.CLEAR_SPREAD, robust.CLEAR_MARGIN, robust.LARGEST_CHANGE)
)


class GroundReference(NamedTuple):
    """Rc as a packed reflectance factor, and its quality flags."""

    rc: Ints
    flags: Ints


def ground_reference(
    samples: Sequence[Ints], borrowed: bool = False, days_beyond: Sequence[Ints] = ()
) -> GroundReference:
    """Return Rc from packed samples as (day, cell). It is flagged if they are few or `borrowed`, or if it is uncertain.

    `days_beyond` lie beyond a window that the run's end or a gap has cut short. They count only where they
    show that the window's ground is far too bright, as under a long spell of cloud.
    """
    rc, count, is_uncertain = _by_blocks(samples)
    if len(days_beyond):
        longer_rc, _, is_uncertain_in_longer = _by_blocks([*samples, *days_beyond])
        is_cloud = (rc != factor.NO_VALUE) & (rc.astype(int) - longer_rc > _LARGEST_CHANGE)
        rc = np.where(is_cloud, longer_rc, rc)
        is_uncertain = is_uncertain | is_uncertain_in_longer | is_cloud
    return GroundReference(rc, thin_flags(count, borrowed | (is_uncertain > 0)))


def _by_blocks(samples: Sequence[Ints]) -> Ints:
    blocks = (
        np.stack([day[start : start + BLOCK] for day in samples])
        for start in range(0, len(samples[0]), BLOCK)
    )
    return np.concatenate([_typical(block, _comparisons(len(samples))) for block in blocks], axis=1)


def thin_flags(count: Ints, is_doubtful: Mask | bool) -> Ints:
    is_thin = (count < robust.FEWEST_SAMPLES) | is_doubtful
    return np.where(is_thin, np.int8(quality.THIN_REFERENCE), np.int8(0))


@cache
def _comparisons(n: int) -> Ints:
    """Return the index pairs of Batcher's merge-exchange sorting network for n items, which treats all cells alike."""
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


@elementary
def _step_to_second_level(ranked: Ints, clear: int, dark: int, ground: int) -> int:
    """Return how far a cell's second, brighter ground level lies above the first, in packed units; 0 if it has none."""
    brighter = np.int32(dark) - np.int32(clear)
    level = np.int32(ranked[clear + brighter // 2])
    at_level = 0
    for value in ranked:
        at_level += level - _SPREAD // 2 <= value < level + _SPREAD // 2
    return int(level - ground) if at_level >= robust.FEWEST_SAMPLES and 2 * at_level >= brighter else 0


@compiled
def _typical(samples: Ints, comparisons: Ints) -> Ints:
    """Return packed Rc, the sample count and whether Rc is uncertain, as (3, cell), from samples as (day, cell)."""
    days, cells = samples.shape
    result = np.empty((3, cells), np.uint16)
    ranked = np.zeros((days, _CHUNK), np.uint16)
    limit = np.empty(_CHUNK, np.uint16)
    count = np.empty(_CHUNK, np.uint16)
    rank = np.empty(_CHUNK, np.uint16)
    dark = np.empty(_CHUNK, np.uint16)
    ground = np.empty(_CHUNK, np.int32)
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
        _count_below(ranked, limit, dark)
        # The lower quartile sets a limit, and the median below that limit sets the next.
        for cell in range(size):
            quartile = (dark[cell] if dark[cell] >= robust.FEWEST_DARK else count[cell]) // 4
            limit[cell] = min(ranked[quartile, cell] + _SPREAD, factor.NO_VALUE)
        for _ in range(2):
            _count_below(ranked, limit, rank)
            for cell in range(size):
                ground[cell] = ranked[rank[cell] // 2, cell]
                limit[cell] = min(ground[cell] + _SPREAD, factor.NO_VALUE)
        _count_below(ranked, limit, rank)
        for cell in range(size):
            step = 0
            if dark[cell] >= rank[cell] + robust.FEWEST_SAMPLES:
                step = _step_to_second_level(ranked[:, cell], rank[cell], dark[cell], ground[cell])
            level = ground[cell] + (step if step < _LARGEST_CHANGE else 0)
            has_far_darker_days = (
                count[cell] >= robust.FEWEST_DARK
                and ranked[robust.FEWEST_DARK - 1, cell] < level - _LARGEST_CHANGE
            )
            result[0, start + cell] = min(level + _MARGIN, factor.NO_VALUE)
            result[1, start + cell] = count[cell]
            result[2, start + cell] = step > 2 * _SPREAD or has_far_darker_days
    return result
