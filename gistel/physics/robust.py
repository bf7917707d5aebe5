"""The robust references, valid over desert: Rc per cell and time of day, and a cloud albedo for the whole region.

Rib, Rc and Rn of one image share Gc, Ti and the sea term, which therefore cancel in Kt. So this method
works on the reflectance factor R, and turns to Rib only for display. docs/method.md gives the reasons.
"""

from typing import NamedTuple

import numpy as np

from gistel.compiler import elementary
from gistel.physics import factor, quality
from gistel.physics.arrays import Array, Floats, Ints, Mask, at_least, where

FEWEST_SAMPLES = 7  # the lower quartile of fewer cannot skip a shadow
CLEAR_SPREAD = 0.03  # clear days scatter by about this much in R: haze, soil moisture, navigation
CLEAR_MARGIN = 0.01  # Rc stands this far above typical ground, so that noise does not count as cloud
BRIGHTEST_GROUND = 0.55  # no sand is brighter; salt and snow can be
FEWEST_DARK = 3  # this many samples darker than that are taken for the ground under a cloudy spell
LARGEST_CHANGE = 0.15  # rain or a new calibration changes the ground's R by less; more is rather cloud

LEAST_CONTRAST = 0.25  # share of Rn that must lie above Rc
DISPLAY_TURBIDITY = 3.0  # for Rib: dust hardly changes a desert's brightness, so it must not change Rib


def _ranked_value(ranked: Floats, rank: Ints) -> Floats:
    """Return each cell's value of this rank, counted from 0."""
    return np.asarray(np.take_along_axis(ranked, rank[None], axis=0)[0])


class Ground(NamedTuple):
    """Rc by cell, and where it is uncertain: there the samples suggest a second ground, or a long cloudy spell."""

    rc: Floats
    is_uncertain: Mask


def ground_levels(samples: Floats) -> Ground:
    """Return each cell's Rc and whether it is uncertain, from reflectance factors as (day, cell) at one time of day."""
    ranked = np.sort(samples, axis=0)  # missing values come last

    def count_below(limit: Floats | float) -> Ints:
        return np.asarray((ranked < limit).sum(axis=0))

    # Start at the lower quartile, then twice move to the median of all that is not clearly brighter.
    # Shadows only shift a rank, and clouds are left out however many they are.
    dark = count_below(BRIGHTEST_GROUND)
    ground = _ranked_value(ranked, np.where(dark >= FEWEST_DARK, dark, count_below(np.inf)) // 4)
    for _ in range(2):
        ground = _ranked_value(ranked, count_below(ground + CLEAR_SPREAD) // 2)

    # Clouds vary from day to day. So if most of the brighter samples share one level, that is ground too.
    # The brighter level is then the safer Rc, since darker days still read as clear.
    clear = count_below(ground + CLEAR_SPREAD)
    brighter = np.maximum(dark - clear, 0)
    level = _ranked_value(ranked, np.minimum(clear + brighter // 2, len(ranked) - 1))
    at_level = count_below(level + CLEAR_SPREAD / 2) - count_below(level - CLEAR_SPREAD / 2)
    has_second_level = (
        (brighter >= FEWEST_SAMPLES) & (at_level >= FEWEST_SAMPLES) & (2 * at_level >= brighter)
    )
    step = np.where(has_second_level, level - ground, 0)
    ground = np.where(step < LARGEST_CHANGE, ground + step, ground)

    has_far_darker_days = count_below(ground - LARGEST_CHANGE) >= FEWEST_DARK
    return Ground(ground + CLEAR_MARGIN, (step > 2 * CLEAR_SPREAD) | has_far_darker_days)


def typical_ground(samples: Floats) -> Floats:
    """Return Rc, the typical clear value of each cell, from reflectance factors as (day, cell)."""
    return ground_levels(samples).rc


@elementary
def between(first: Array, second: Array, weight: Array) -> Array:
    """Interpolate the reflectance of clear ground or of cloud linearly between two dates.

    `weight` is that of the second date. Where one value is NaN, the other is used.
    """
    return where(np.isnan(first), second, where(np.isnan(second), first, first + (second - first) * weight))


@elementary
def cloud_shape(sin_h: Array, sin_hv: Array) -> Array:
    """Return the reflectance R of an infinitely thick scattering layer that absorbs nothing.

    This is Kokhanovsky's fit, with the coefficients that pySICE 1.0 (GEUS) has for a layer of snow. A test checks
    that the whole fit conserves energy. Its phase term is left out: it is a forward peak, which the satellite
    hardly sees.
    """
    return 1.186 / 4 + (1.247 / 4 + 5.157 / 4 * sin_hv * sin_h) / (sin_h + sin_hv)


@elementary
def with_contrast(rn: Array, rc: Array) -> tuple[Array, Array]:
    """Return Rn and the LOW_CONTRAST flag, which marks ground that is nearly as bright as cloud.

    Rn is raised there, or noise would read as overcast.
    """
    floor = rc * (1 / (1 - LEAST_CONTRAST))
    return at_least(floor, rn), where(floor > rn, np.int8(quality.LOW_CONTRAST), np.int8(0))


@elementary
def cloud_reference(albedo: Array, sin_h: Array, sin_hv: Array, rc: Array) -> tuple[Array, Array]:
    """Return the reference Rn of a thick cloud of this albedo, and the LOW_CONTRAST flag."""
    return with_contrast(albedo * cloud_shape(at_least(sin_h, factor.SIN_LOWEST_SUN), sin_hv), rc)
