"""References that hold over desert: ground per cell and time of day, cloud for the whole region.

Rib, Rc and Rn of one image share Gc, Ti and the sea term, which therefore cancel in Kt. So this method
works on the reflectance factor R, and turns to Rib only for display. docs/method.md gives the reasons.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from gistel.physics import factor, gistel, quality
from gistel.physics.arrays import Array

FEWEST_SAMPLES = 7  # the lower quartile of fewer cannot skip a shadow
CLEAR_SPREAD = 0.03  # clear days scatter by about this much in R: haze, soil moisture, navigation
CLEAR_MARGIN = 0.01  # Rc stands this far above typical ground, so that noise does not count as cloud
BRIGHTEST_GROUND = 0.55  # no sand is brighter; salt and snow can be
FEWEST_DARK = 3  # this many samples darker than that are taken for the ground under a cloudy spell

DEFAULT_CLOUD_ALBEDO = 1 - gistel.K0  # a cloud that absorbs nothing reflects what it does not transmit
CLOUD_ALBEDO_RANGE = (0.7, 0.95)
THICK_CLOUD = 0.65  # albedo of an optical depth near 20
FEWEST_CLOUD_CELLS = 200
FEWEST_CLOUD_DAYS = 5
LEAST_CONTRAST = 0.25  # share of Rn that must lie above Rc
DISPLAY_TURBIDITY = 3.0  # for Rib: dust hardly changes a desert's brightness, so it must not change Rib


class Ground(NamedTuple):
    """Rc as a packed reflectance factor, and its quality flags."""

    rc: Array
    flags: Array


def ground_reference(samples: Sequence[Array], borrowed: bool = False) -> Ground:
    """The typical clear value of packed samples (day, cell) taken at one time of day.

    Start at the lower quartile, then twice move to the median of all that is not clearly brighter.
    Shadows only shift a rank, and clouds are left out however many they are.
    """
    ranked = _sort_days(samples)
    count = _count_below(ranked, factor.NO_VALUE)
    dark = _count_below(ranked, round(BRIGHTEST_GROUND / factor.STEP))
    cells = np.arange(ranked.shape[1])

    def at_rank(rank: Array) -> Array:
        return ranked.ravel().take(rank.astype(np.intp) * len(cells) + cells)

    candidates: Array = np.where(dark >= FEWEST_DARK, dark, count)
    value = at_rank(candidates // 4)
    spread = round(CLEAR_SPREAD / factor.STEP)
    for _ in range(2):
        clear = _count_below(ranked, np.minimum(value, factor.NO_VALUE - spread) + spread)
        value = at_rank(clear // 2)
    margin = round(CLEAR_MARGIN / factor.STEP)
    thin = (count < FEWEST_SAMPLES) | borrowed
    return Ground(
        np.minimum(value, factor.NO_VALUE - margin) + margin, thin * np.int8(quality.THIN_REFERENCE)
    )


def _count_below(ranked: Array, limit: Array) -> Array:
    return np.add.reduce(
        (ranked < limit).view(np.uint8), axis=0, dtype=np.uint8 if len(ranked) < 256 else int
    )


def _sort_days(samples: Sequence[Array]) -> Array:
    """`np.sort(samples, axis=0)`. On many cells, a sorting network of whole rows is ten times as fast."""
    if len(samples[0]) < 512:
        return np.ascontiguousarray(np.sort(samples, axis=0))
    rows = list(samples)
    for i, j in _comparisons(len(rows)):
        rows[i], rows[j] = np.minimum(rows[i], rows[j]), np.maximum(rows[i], rows[j])
    return np.stack(rows)


@cache
def _comparisons(n: int) -> list[tuple[int, int]]:
    """Batcher's merge exchange for n items."""
    pairs: list[tuple[int, int]] = []
    top = p = 1 << max((n - 1).bit_length() - 1, 0)
    while p:
        q, r, d = top, 0, p
        while d:
            pairs += [(i, i + d) for i in range(n - d) if i & p == r]
            d, q, r = q - p, q // 2, p
        p //= 2
    return pairs


def between(before: Ground, after: Ground, weight: float) -> tuple[Array, Array]:
    """Rc and its flags on a day `weight` of the way from one reference date to the next."""
    first = factor.unpack(before.rc)
    second = factor.unpack(after.rc)
    rc = second - first
    rc *= weight
    rc += first
    np.copyto(rc, np.fmin(first, second), where=np.isnan(rc))
    return rc, before.flags if weight < 0.5 else after.flags


def cloud_shape(sin_h: Array, sin_hv: Array) -> Array:
    """R of a white, infinitely thick scattering layer.

    The coefficients are recalled from Kokhanovsky's fit, and a test checks that the whole fit conserves
    energy. Its phase term is left out: it is a forward peak, which the satellite hardly sees.
    """
    return 1.186 / 4 + (1.247 / 4 + 5.157 / 4 * sin_hv * sin_h) / (sin_h + sin_hv)


def thick_cloud_albedo(albedo: Array, calibrated: bool = True) -> float:
    """The albedo R / `cloud_shape` that is typical of one noon image's thick clouds; NaN without any.

    Uncalibrated counts have no threshold for cloud, so there the image's brightest cells stand in.
    """
    if not calibrated:
        seen = albedo[np.isfinite(albedo)]
        return float(np.percentile(seen, 99)) if seen.size else np.nan
    thick = albedo[albedo > THICK_CLOUD]
    return float(np.percentile(thick, 75)) if thick.size >= FEWEST_CLOUD_CELLS else np.nan


def cloud_albedo(daily: Iterable[float], calibrated: bool = True) -> tuple[float, bool]:
    """The region's cloud albedo from each day's `thick_cloud_albedo`, and whether it was measured."""
    seen = [value for value in daily if np.isfinite(value)]
    if not calibrated and seen:
        return float(np.percentile(seen, 95)), True
    if len(seen) < FEWEST_CLOUD_DAYS:
        return DEFAULT_CLOUD_ALBEDO, False
    return float(np.clip(np.median(seen), *CLOUD_ALBEDO_RANGE)), True


def cloud_reference(albedo: Array, sin_h: Array, sin_hv: Array, rc: Array) -> tuple[Array, Array]:
    """Rn, and the flag of surfaces nearly as bright. There Rn is raised, or noise would become overcast."""
    rn = cloud_shape(np.maximum(sin_h, factor.SIN_LOWEST_SUN), sin_hv)
    rn *= albedo
    floor = rc * (1 / (1 - LEAST_CONTRAST))
    return np.maximum(rn, floor), (floor > rn) * np.int8(quality.LOW_CONTRAST)
