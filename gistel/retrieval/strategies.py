"""Make a method's references from a stream's images, whether these are files or lie in memory.

A method's `samples` choose one of two strategies: a moving window for each time of day, or one series at noon.
"""

import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from gistel.errors import UsageError
from gistel.methods.method import Function, Method
from gistel.physics import factor, published, robust
from gistel.physics.arrays import Floats, Ints, Times
from gistel.retrieval import windows
from gistel.retrieval.ground import GroundReference, ground_reference, thin_flags
from gistel.retrieval.references import (
    DateReferences,
    ImageBlock,
    Made,
    PublishedReferences,
    References,
    RobustReferences,
)

Date: TypeAlias = int | None  # of a reference, in days from 1970; None for one that serves all days


class ImageSeries(NamedTuple):
    """Some images of one stream, in order of time. They are read by their index, as they are needed."""

    times: Times  # of the scans
    days: Ints
    minutes: Ints  # each image's time of day
    weights: Floats  # each image's share of a whole one
    packed: Callable[[int], Ints]  # its reflectance factors by cell
    image: Callable[[int], ImageBlock]  # the same with its sun and satellite, as one row
    cells: int
    longitude: float  # of the region's middle
    channel: str
    atmosphere: Callable[[np.datetime64], Mapping[str, Floats]]  # of a day


def _by_cell(function: Function, samples: Floats) -> Floats:
    """Apply a method's `ground` or `cloud` to samples as (day, cell), and check what it returns."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of cells without any sample
        values = np.asarray(function(samples.copy()), np.float32)
    if values.shape != samples.shape[1:]:
        raise UsageError(
            f"The function {function!r} turns samples of the shape {samples.shape} into the shape {values.shape}. "
            "It must return one value for each cell: reduce with axis=0."
        )
    count = np.isfinite(samples).sum(axis=0)
    if np.isnan(values[count >= max(len(samples) / 2, robust.FEWEST_SAMPLES)]).any():
        raise UsageError(
            f"The function {function!r} gives no value for cells that have samples. Missing samples are NaN, so use "
            "np.nanmin, np.nanpercentile or the like."
        )
    return np.where(count > 0, values, np.nan)


def _packed_by_cell(function: Function, samples: Floats) -> Ints:
    return np.asarray(factor.pack(np.maximum(_by_cell(function, samples), 0)))


@dataclass(frozen=True)
class MovingWindow:
    """References for every tenth day and each time of day, from the reflectance factors of the days around."""

    method: Method
    thin_cause = (
        f"rest on fewer than {robust.FEWEST_SAMPLES} days of their own, too thin to trust, or on days that show two "
        "different grounds, as after rain, snow or weeks of cloud."
    )
    low_contrast_cause = "The ground is as bright as cloud."

    @property
    def window(self) -> windows.Window:
        return windows.Window.of(self.method.reference_days)

    @property
    def images_needed(self) -> str:
        """The images that must be kept while a run grows, as a phrase for messages."""
        return f"the last {self.method.reference_days} days' images"

    def dates_of(self, day: int) -> list[Date]:
        """Return the dates of the references that a day uses."""
        return list(self.window.dates_around(day)[:2])

    def dates_for(self, days: Ints) -> list[Date]:
        return list(self.window.dates_for(days))

    def days_used(self, days: Ints, date: Date) -> Ints:
        """Return the indices of the distinct `days` whose images a date's references may read."""
        assert date is not None
        return np.flatnonzero(self.window.days_used(days, date, borrows_years=True))

    def make(
        self, series: ImageSeries, date: Date, albedo: float, dusk: Collection[int] = ()
    ) -> DateReferences:
        """Return one date's references. `dusk` are the times of day that borrow nothing from other years."""
        assert date is not None
        calendar = windows.Calendar(series.days, series.minutes, series.weights, self.window)
        by_minute = calendar.windows(date, dusk)
        shape = len(by_minute), series.cells
        ground = GroundReference(np.empty(shape, np.uint16), np.empty(shape, np.int8))
        rn = np.empty(shape, np.uint16) if self.method.cloud else None
        for row, window in enumerate(by_minute.values()):
            samples = [series.packed(index) for index in window.images.tolist()]
            ground.rc[row], ground.flags[row] = self._ground(series, window, samples)
            if self.method.cloud and rn is not None:
                rn[row] = _packed_by_cell(self.method.cloud, factor.unpack(np.stack(samples)))
        return DateReferences(np.array(list(by_minute)), ground, albedo, rn)

    def _ground(
        self, series: ImageSeries, window: windows.SampleWindow, samples: list[Ints]
    ) -> GroundReference:
        if self.method.ground is robust.typical_ground:
            days_beyond = [series.packed(index) for index in window.days_beyond.tolist()]
            return ground_reference(samples, window.borrowed, days_beyond)
        values = factor.unpack(np.stack(samples))
        flags = thin_flags(np.isfinite(values).sum(axis=0), window.borrowed)
        return GroundReference(_packed_by_cell(self.method.ground, values), flags)

    def of_day(
        self, made: Sequence[Made], day: int, channel: str, atmosphere: Mapping[str, Floats]
    ) -> References:
        """Return a day's references. `made` has the references of the two dates that `dates_of` gives for it."""
        before, after = made
        assert isinstance(before, DateReferences)
        assert isinstance(after, DateReferences)
        return RobustReferences(before, after, self.window.dates_around(day)[2], channel, atmosphere)


@dataclass(frozen=True)
class NoonSeries:
    """One pair of references for all days, from Rib in each day's image nearest to solar noon."""

    method: Method
    thin_cause = f"rest on fewer than {published.FEWEST_DAYS} days of their own, too thin to trust."
    low_contrast_cause = "No thick cloud was seen there; use --method robust."

    @property
    def images_needed(self) -> str:
        return "all images of its reference_period"

    def dates_of(self, day: int) -> list[Date]:
        return [None]

    def dates_for(self, days: Ints) -> list[Date]:
        return [None]

    def days_used(self, days: Ints, date: Date = None) -> Ints:
        """Return the indices of the `days` that lie in the reference period."""
        if self.method.reference_period == "all":
            return np.arange(len(days))
        first, last = np.array(self.method.reference_period, "datetime64[D]").astype(int)
        return np.flatnonzero((days >= first) & (days <= last))

    def no_samples(self, stream: str) -> str:
        """Return the error message for a stream that has no image near solar noon."""
        period = self.method.reference_period
        when = "" if period == "all" else f" in the reference_period, from {period[0]} to {period[1]}"
        return f"{stream} has no image within 90 minutes of solar noon{when}, which this method needs."

    def make(
        self, series: ImageSeries, date: Date, albedo: float, dusk: Collection[int] = ()
    ) -> published.Extremes | None:
        usable = self.days_used(series.days)
        usable = usable[series.weights[usable] > 0]
        if not len(usable):
            return None
        noon = usable[windows.noon_series(series.times[usable], series.longitude)]
        if not len(noon):
            return None
        ribs = (self._rib(series, index) for index in noon.tolist())
        assert self.method.cloud
        if (self.method.ground, self.method.cloud) == (published.minimum, published.maximum):
            return published.extremes(ribs, series.cells)
        samples = np.stack(list(ribs), dtype=np.float32)
        days = np.isfinite(samples).sum(axis=0, dtype=np.int16)
        return published.Extremes(
            _by_cell(self.method.ground, samples), _by_cell(self.method.cloud, samples), days
        )

    @staticmethod
    def _rib(series: ImageSeries, index: int) -> Floats:
        image = series.image(index)
        atmosphere = series.atmosphere(np.datetime64(int(series.days[index]), "D"))
        return np.asarray(image.as_rib(factor.unpack(image.packed), series.channel, atmosphere)[0])

    def of_day(
        self, made: Sequence[Made], day: int, channel: str, atmosphere: Mapping[str, Floats]
    ) -> References:
        (extremes,) = made
        assert isinstance(extremes, published.Extremes)
        return PublishedReferences(extremes, channel, atmosphere)


Strategy: TypeAlias = MovingWindow | NoonSeries


def strategy_of(method: Method) -> Strategy:
    return NoonSeries(method) if method.samples == "noon" else MovingWindow(method)
