"""GISTEL as published: Rc and Rn are each pixel's minimum and maximum of Rib over the noon series."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gistel.physics import gistel, quality
from gistel.physics.arrays import Floats, Ints
from gistel.physics.factor import SIN_LOWEST_SUN

FEWEST_DAYS = 15
# Thick cloud over the brightest sand is about twice as bright as the sand. Well short of that, Rn is
# ground or thin cloud. A ratio, unlike a difference, does not depend on the paper's doubtful K.
LEAST_CONTRAST = 1.5


class Extremes(NamedTuple):
    """The published method's Rc and Rn by pixel. `days` is each pixel's number of noon images."""

    rc: Floats
    rn: Floats
    days: Ints

    def at(self, cells: slice) -> "Extremes":
        return Extremes(self.rc[cells], self.rn[cells], self.days[cells])

    def flags(self) -> Ints:
        thin = np.where(self.days < FEWEST_DAYS, quality.THIN_REFERENCE, 0)
        faint = np.where(self.rn < LEAST_CONTRAST * self.rc, quality.LOW_CONTRAST, 0)
        return (thin | faint).astype(np.int8)


def rib(factor: Floats, sin_h: Floats, sea: float, day_of_year: Floats, linke: Floats, hv: Floats) -> Floats:
    """Return the reflection coefficient Rib from the reflectance factor R, with the paper's Gc and Ti."""
    sin_h = np.maximum(sin_h, SIN_LOWEST_SUN)
    gc = gistel.clear_sky(sin_h, day_of_year, linke)
    return np.asarray(gistel.rib(factor * sin_h, sea, day_of_year, gc, gistel.transmittance(linke, hv)))


def minimum(ribs: Floats) -> Floats:
    """Return Rc, each pixel's minimum of Rib over a noon series given as (day, pixel)."""
    return np.asarray(np.fmin.reduce(ribs))


def maximum(ribs: Floats) -> Floats:
    """Return Rn, each pixel's maximum of Rib over a noon series given as (day, pixel)."""
    return np.asarray(np.fmax.reduce(ribs))


def extremes(noon_ribs: Iterable[Floats], size: int) -> Extremes:
    """Return Rc, Rn and the day count of `size` pixels, taking one noon image at a time so that years fit in memory."""
    rc, rn = np.full((2, size), np.nan, np.float32)
    days = np.zeros(size, np.int16)
    for image in noon_ribs:
        np.fmin(rc, image, out=rc)
        np.fmax(rn, image, out=rn)
        days += np.isfinite(image)
    return Extremes(rc, rn, days)
