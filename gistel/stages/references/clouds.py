"""Count the clouds of each stream in spans of ten days, and give each reference date its cloud albedo.

The counts are kept in the ledger alone, so they outlive images that the user deletes.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from gistel.methods import Method
from gistel.physics import factor
from gistel.physics.clouds import CloudCounts
from gistel.retrieval import albedo, windows
from gistel.retrieval.albedo import CloudAlbedo
from gistel.stages.build import Outcome, Task, stale
from gistel.stages.job import Job
from gistel.stages.references.series import series_of
from gistel.store import catalogue
from gistel.store.algorithm import ALGORITHM
from gistel.store.catalogue import Catalogue, DayImages
from gistel.store.fingerprint import fingerprint
from gistel.store.folder import RunFolder
from gistel.store.ledger import Ledger


@dataclass
class CountedClouds:
    """The histogram of cloud albedos of one span (`CloudCounts`), as the ledger stores it."""

    counts: list[int]
    brightest: list[float]
    is_calibrated: bool
    brightest_at_noon: float  # the highest reflectance factor, of cloud or not


class _Span(NamedTuple):
    stream: str
    number: int
    days: list[DayImages]

    @property
    def key(self) -> str:
        return f"clouds/{self.stream}/{self.number}"


def _spans(images: Catalogue) -> Iterator[_Span]:
    for stream, days in images.streams.items():
        for number, in_span in groupby(days, lambda day: day.day // albedo.SPAN):
            yield _Span(stream, number, list(in_span))


def pending(
    folder: RunFolder, method: Method, ledger: Ledger, images: Catalogue
) -> list[Task[list[DayImages]]]:
    """Return a task for each ten-day span whose cloud count is stale, and that still has stored images."""
    if not albedo.is_measured(method):
        return []
    tasks = (
        Task(span.key, fingerprint(ALGORITHM, [day.digest for day in span.days]), span.days)
        for span in _spans(images)
    )
    return [task for task in stale(ledger, tasks) if any(day.count_stored(folder) for day in task.arguments)]


def count(job: Job, days: list[DayImages], _out: RunFolder) -> Outcome:
    slots, lacking = catalogue.load(job.folder, days)
    series = series_of(job, slots)
    counts, brightest = albedo.count_clouds(series)
    at_noon = (
        factor.unpack(series.packed(index)) for index in windows.noon_series(series.times, series.longitude)
    )
    brightest_at_noon = max((float(np.nanmax(image, initial=0)) for image in at_noon), default=0.0)
    counted = CountedClouds(counts.tolist(), brightest.tolist(), slots[0].calibrated, brightest_at_noon)
    return Outcome(counted, lacking=lacking)


class Albedos:
    """The cloud albedo of any stream and date, from the counts in a ledger."""

    def __init__(self, method: Method, ledger: Ledger, images: Catalogue) -> None:
        self._method = method
        self._by_stream: dict[str, dict[int, CloudCounts]] = defaultdict(dict)
        self._uncalibrated = set()
        self.brightest_at_noon: dict[str, float] = defaultdict(float)  # by stream
        spans = {span.key: span for span in _spans(images)} if albedo.is_measured(method) else {}
        for key, record in ledger.get(spans).items():
            if counted := record.parse(CountedClouds):
                stream, number, _ = spans[key]
                self._by_stream[stream][number] = CloudCounts(
                    np.array(counted.counts), np.array(counted.brightest)
                )
                self.brightest_at_noon[stream] = max(
                    self.brightest_at_noon[stream], counted.brightest_at_noon
                )
                if not counted.is_calibrated:
                    self._uncalibrated.add(stream)

    def is_calibrated(self, stream: str) -> bool:
        return stream not in self._uncalibrated

    def of(self, stream: str, date: int) -> CloudAlbedo:
        if not albedo.is_measured(self._method):
            return albedo.stated(self._method)
        return albedo.pooled(self._by_stream[stream], date, self.is_calibrated(stream))

    def last_day_counted(self, stream: str, date: int) -> int:
        """Return the last day whose images can change a reference date's cloud albedo."""
        if not albedo.is_measured(self._method):
            return date
        return albedo.last_day_pooled(self._by_stream[stream], date, self.is_calibrated(stream))
