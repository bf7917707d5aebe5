"""The albedo of thick cloud, estimated from a stream's own images, so that Rn follows the sensor's calibration.

A sample's albedo is its reflectance factor over `robust.cloud_shape`. The brightest clouds are nearly white whatever
the sensor says, so they set the scale. Clouds with over two thirds of their albedo are thick: their optical depth is
above 20. The typical one of these lets through about the paper's K0.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gistel.physics.arrays import Floats, Ints, Mask

DEFAULT_ALBEDO = 0.8  # a cloud that absorbs nothing, and transmits the paper's K0
SIN_HIGH_SUN = 0.4  # under a lower sun, the sides and the shadows of clouds count too much
CLOUD_CONTRAST = 1.5  # a sample is cloud if it is this many times as bright as the ground
BRIGHTEST = 0.99  # the quantile of the clouds that stands for the brightest
THICK = 2 / 3
# Thin cloud stays below this albedo. The brightest clouds pass it even for a sensor that reads 30 % too dark.
LEAST_BRIGHTEST = 0.65
FEWEST_DAYS = 5  # with thick cloud
ODD_DAYS = 2  # an albedo that no more days than these reach may be a fault of their images, and is left out
EDGES = np.arange(201) / 100  # of the albedo histogram's bins


class CloudCounts(NamedTuple):
    """A histogram of cloud albedos over some days. Histograms of several periods or regions can be added up."""

    counts: Ints  # of the samples in each bin of albedo
    brightest: Floats  # each day's highest albedo; 0 without cloud

    @classmethod
    def pooled(cls, periods: Sequence["CloudCounts"]) -> "CloudCounts":
        counts = sum((period.counts for period in periods), np.zeros(len(EDGES) - 1, int))
        return cls(counts, np.concatenate([np.zeros(0), *(period.brightest for period in periods)]))


def is_cloud(factor: Floats, ground: Floats, sin_h: Floats) -> Mask:
    """Return whether each sample counts as cloud: much brighter than the ground, and under a high sun."""
    return (factor > CLOUD_CONTRAST * ground) & (sin_h > SIN_HIGH_SUN)


def count(albedos: Floats) -> Ints:
    """Return the histogram of albedos over `EDGES`. Values beyond the last bin are image faults, and are dropped."""
    classes = (albedos / EDGES[1]).astype(int)
    return np.bincount(classes, minlength=len(EDGES) - 1)[: len(EDGES) - 1]


class ThickCloud(NamedTuple):
    albedo: float
    days: int  # on which it was seen


def thick_cloud(cloud_counts: CloudCounts, is_calibrated: bool = True) -> ThickCloud | None:
    """Return the median albedo of the thick clouds; None if all were thin, or thick ones came on too few days.

    Uncalibrated counts cannot tell thin from thick, so there the brightest clouds always pass for thick.
    """
    by_day = np.sort(cloud_counts.brightest[cloud_counts.brightest > 0])
    ceiling = by_day[-(ODD_DAYS + 1) :].min(initial=EDGES[-1])
    below = np.concatenate([[0], np.cumsum(cloud_counts.counts * (EDGES[:-1] <= ceiling))])
    if not below[-1]:
        return None
    brightest = np.interp(BRIGHTEST * below[-1], below, EDGES)
    thin = np.interp(THICK * brightest, EDGES, below)
    albedo = np.interp((thin + below[-1]) / 2, below, EDGES)
    days = int(np.count_nonzero(cloud_counts.brightest > THICK * brightest))
    if is_calibrated and (brightest < LEAST_BRIGHTEST or days < FEWEST_DAYS):
        return None
    return ThickCloud(round(float(albedo), 2), days)
