"""References that hold over desert: ground per cell and time of day, cloud for the whole region.

Rib, Rc and Rn of one image share Gc, Ti and the sea term, which therefore cancel in Kt. So this method
works on the reflectance factor R, and turns to Rib only for display. docs/method.md gives the reasons.
"""

from collections.abc import Iterable

import numpy as np

from gistel.compiler import elementary
from gistel.physics import factor, quality
from gistel.physics.arrays import Array, Floats, Ints, at_least, where

FEWEST_SAMPLES = 7  # the lower quartile of fewer cannot skip a shadow
CLEAR_SPREAD = 0.03  # clear days scatter by about this much in R: haze, soil moisture, navigation
CLEAR_MARGIN = 0.01  # Rc stands this far above typical ground, so that noise does not count as cloud
BRIGHTEST_GROUND = 0.55  # no sand is brighter; salt and snow can be
FEWEST_DARK = 3  # this many samples darker than that are taken for the ground under a cloudy spell

DEFAULT_CLOUD_ALBEDO = 0.8  # a cloud that absorbs nothing, and transmits the paper's K0
CLOUD_ALBEDO_RANGE = (0.7, 0.95)
THICK_CLOUD = 0.65  # albedo of an optical depth near 20
FEWEST_CLOUD_CELLS = 200
FEWEST_CLOUD_DAYS = 5
LEAST_CONTRAST = 0.25  # share of Rn that must lie above Rc
DISPLAY_TURBIDITY = 3.0  # for Rib: dust hardly changes a desert's brightness, so it must not change Rib


def _ranked_value(ranked: Floats, rank: Ints) -> Floats:
    """Return each cell's value of this rank, counted from 0."""
    return np.asarray(np.take_along_axis(ranked, rank[None], axis=0)[0])


def typical_ground(samples: Floats) -> Floats:
    """Return Rc, the typical clear value of each cell, from reflectance factors as (day, cell) at one time of day.

    Start at the lower quartile, then twice move to the median of all that is not clearly brighter. Shadows only shift
    a rank, and clouds are left out however many they are.
    """
    ranked = np.sort(samples, axis=0)  # missing values come last
    known = np.isfinite(ranked).sum(axis=0)
    dark = (ranked < BRIGHTEST_GROUND).sum(axis=0)
    ground = _ranked_value(ranked, np.where(dark >= FEWEST_DARK, dark, known) // 4)
    for _ in range(2):
        clear = (ranked < ground + CLEAR_SPREAD).sum(axis=0)
        ground = _ranked_value(ranked, clear // 2)
    return ground + CLEAR_MARGIN


@elementary
def between(first: Array, second: Array, weight: Array) -> Array:
    """Rc on a day `weight` of the way from one reference date to the next, or that of the one that has it."""
    return where(np.isnan(first), second, where(np.isnan(second), first, first + (second - first) * weight))


@elementary
def cloud_shape(sin_h: Array, sin_hv: Array) -> Array:
    """R of a white, infinitely thick scattering layer.

    The coefficients are recalled from Kokhanovsky's fit, and a test checks that the whole fit conserves
    energy. Its phase term is left out: it is a forward peak, which the satellite hardly sees.
    """
    return 1.186 / 4 + (1.247 / 4 + 5.157 / 4 * sin_hv * sin_h) / (sin_h + sin_hv)


def thick_cloud_albedo(albedo: Floats, calibrated: bool = True) -> float:
    """The albedo R / `cloud_shape` that is typical of one noon image's thick clouds; NaN without any.

    Uncalibrated counts have no threshold for cloud, so there the image's brightest cells stand in.
    """
    if not calibrated:
        known = albedo[np.isfinite(albedo)]
        return float(np.percentile(known, 99)) if known.size else np.nan
    thick = albedo[albedo > THICK_CLOUD]
    return float(np.percentile(thick, 75)) if thick.size >= FEWEST_CLOUD_CELLS else np.nan


def cloud_albedo(daily: Iterable[float], calibrated: bool = True) -> tuple[float, bool]:
    """The region's cloud albedo from each day's `thick_cloud_albedo`, and whether it was measured."""
    known = [value for value in daily if np.isfinite(value)]
    if not calibrated and known:
        return float(np.percentile(known, 95)), True
    if len(known) < FEWEST_CLOUD_DAYS:
        return DEFAULT_CLOUD_ALBEDO, False
    return float(np.clip(np.median(known), *CLOUD_ALBEDO_RANGE)), True


@elementary
def with_contrast(rn: Array, rc: Array) -> tuple[Array, Array]:
    """Rn, and the flag of surfaces nearly as bright. There Rn is raised, or noise would become overcast."""
    floor = rc * (1 / (1 - LEAST_CONTRAST))
    return at_least(floor, rn), where(floor > rn, np.int8(quality.LOW_CONTRAST), np.int8(0))


@elementary
def cloud_reference(albedo: Array, sin_h: Array, sin_hv: Array, rc: Array) -> tuple[Array, Array]:
    """Rn of a thick cloud of this albedo, and its flag."""
    return with_contrast(albedo * cloud_shape(at_least(sin_h, factor.SIN_LOWEST_SUN), sin_hv), rc)
