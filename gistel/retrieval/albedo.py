"""A stream's cloud albedo: clouds are counted per span of ten days, and spans are pooled until there are enough."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from gistel.methods import Method
from gistel.physics import clouds, factor, robust
from gistel.physics.arrays import Floats
from gistel.physics.clouds import CloudCounts
from gistel.retrieval.ground import ground_reference
from gistel.retrieval.strategies import ImageSeries

SPAN = 10  # days; span number n starts on day 10 n, counted from 1970
MANY_CELLS = 10_000  # with more, one image an hour gives enough cloud samples
ENOUGH_DAYS = 30  # with thick cloud; with fewer, the pool grows
REACHES = 20, 45, 90, 365, 730  # days from a reference date
MOST_AHEAD = 90  # days; so a new day never changes older references than that


def is_measured(method: Method) -> bool:
    """Return whether a method estimates its cloud albedo from the images."""
    return method.constants.get("cloud_albedo") == "auto"


def _cloud_albedos(series: ImageSeries, index: int, ground: Floats, cells: slice) -> Floats:
    image = series.image(index)
    values, sin_h = factor.unpack(image.packed[0, cells]), image.sin_h[0, cells]
    cloudy = np.flatnonzero(clouds.is_cloud(values, ground, sin_h))
    return np.asarray(values[cloudy] / robust.cloud_shape(sin_h[cloudy], image.sin_hv.ravel()[cells][cloudy]))


def _times_of_day(series: ImageSeries) -> Iterator[list[int]]:
    """Yield the image indices of each time of day that has a high sun and at least two images to compare."""
    last_hour = None
    for minute in np.unique(series.minutes).tolist():
        indices = np.flatnonzero(series.minutes == minute).tolist()
        if len(indices) < 2 or (series.cells > MANY_CELLS and minute // 60 == last_hour):
            continue
        last_hour = minute // 60
        highest_sun = max(series.image(index).sin_h.max() for index in (indices[0], indices[-1]))
        if (
            highest_sun > clouds.SIN_HIGH_SUN - 0.01
        ):  # between the first and the last day it may stand a little higher
            yield indices


def count_clouds(series: ImageSeries, cells: slice = slice(None)) -> CloudCounts:
    """Return the histogram of cloud albedos in one span's images at these cells. Rc comes from the span's own days."""
    counts = clouds.count(np.zeros(0))
    brightest = np.zeros(SPAN)
    for indices in _times_of_day(series):
        ground = factor.unpack(ground_reference([series.packed(index)[cells] for index in indices]).rc)
        for index in indices:
            albedos = _cloud_albedos(series, index, ground, cells)
            counts += clouds.count(albedos)
            day = series.days[index] % SPAN
            brightest[day] = max(brightest[day], albedos.max(initial=0))
    return CloudCounts(counts, brightest)


class CloudAlbedo(NamedTuple):
    value: float
    is_default: bool = False  # too little thick cloud was seen


def is_within(span: int, date: int, reach: int = REACHES[-1]) -> bool:
    """Return whether a span's clouds count for a reference date, when pooling over `reach` days."""
    return -reach <= span * SPAN + SPAN / 2 - date <= min(reach, MOST_AHEAD)


def _pool(
    by_span: Mapping[int, CloudCounts], date: int, is_calibrated: bool
) -> tuple[clouds.ThickCloud | None, int]:
    """Return the thick-cloud albedo of the shortest period around a date with enough cloud, and its last day."""
    thick = None
    for reach in REACHES:
        nearby = range((date - reach) // SPAN - 1, (date + reach) // SPAN + 1)
        numbers = [span for span in nearby if is_within(span, date, reach)]
        cloud_counts = CloudCounts.pooled([by_span[span] for span in numbers if span in by_span])
        thick = clouds.thick_cloud(cloud_counts, is_calibrated) or thick
        if thick and thick.days >= ENOUGH_DAYS:
            break
    return thick, (numbers[-1] + 1) * SPAN - 1


def last_day_pooled(by_span: Mapping[int, CloudCounts], date: int, is_calibrated: bool) -> int:
    """Return the last day whose images count for a reference date's cloud albedo."""
    return _pool(by_span, date, is_calibrated)[1]


def pooled(by_span: Mapping[int, CloudCounts], date: int, is_calibrated: bool) -> CloudAlbedo:
    """Return a reference date's cloud albedo, from the shortest period around it that has enough thick cloud.

    For uncalibrated counts the default would mean nothing. There it is 0, so that Rn follows Rc, and is flagged.
    """
    thick, _ = _pool(by_span, date, is_calibrated)
    if thick:
        return CloudAlbedo(thick.albedo)
    return CloudAlbedo(clouds.DEFAULT_ALBEDO if is_calibrated else 0.0, is_default=True)


def stated(method: Method) -> CloudAlbedo:
    """Return a method's fixed cloud albedo. For a method that uses none, return the default, which has no effect."""
    return CloudAlbedo(float(method.constants.get("cloud_albedo", clouds.DEFAULT_ALBEDO)))


PLAUSIBLE = 0.65, 1.0  # the albedo of thick cloud for a calibrated sensor


def remarks(stream: str, albedos: list[CloudAlbedo], is_calibrated: bool) -> list[str]:
    """Return warnings about a stream's measured cloud albedos: fallbacks to the default, and implausible values."""
    defaults = sum(albedo.is_default for albedo in albedos)
    odd = [
        value for value, is_default in albedos if not is_default and not PLAUSIBLE[0] <= value <= PLAUSIBLE[1]
    ]
    sentences = []
    if defaults:
        stand_in = (
            f"the cloud albedo is the default, {clouds.DEFAULT_ALBEDO}" if is_calibrated else "Rn follows Rc"
        )
        sentences.append(
            f"Too little thick cloud was seen in {stream} for {defaults} of {len(albedos)} reference dates, so there "
            f"{stand_in}. A longer period helps."
        )
    if odd and is_calibrated:
        sentences.append(
            f"Thick cloud has an albedo of {np.median(odd):.2f} in {stream}, where about "
            f"{clouds.DEFAULT_ALBEDO} is usual. Rn follows it, as for a sensor whose calibration is off. If yours is "
            "right, set cloud_albedo."
        )
    return sentences
