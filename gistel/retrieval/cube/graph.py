"""The tasks from a cube's reflectance to its results, and what each needs from the others.

    pack (period, band) → count clouds (span, band) → albedo (date) → references (date, band) → part (period, band)

The same tasks serve a cube in memory and a lazy one, so the two give equal results.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial, wraps
from operator import getitem
from typing import Any, NamedTuple

import numpy as np

from gistel.atmosphere.aerosol import MeasuredAerosol
from gistel.atmosphere.state import Atmosphere
from gistel.config import SkyChoice
from gistel.errors import GistelError
from gistel.methods import Method
from gistel.physics.arrays import Ints, Mask, Numbers, Times
from gistel.physics.clouds import CloudCounts
from gistel.retrieval import albedo, shading
from gistel.retrieval.albedo import CloudAlbedo
from gistel.retrieval.cube import pieces
from gistel.retrieval.cube.layout import Band, Field, Frames
from gistel.retrieval.cube.parts import MARGIN, Part
from gistel.retrieval.cube.pieces import Loaded, Selection
from gistel.retrieval.references import Made
from gistel.retrieval.strategies import Date, NoonSeries, strategy_of

# Calls a function with the results of other tasks, now or later. A list of results arrives as a list.
Call = Callable[..., Any]


def at_once(function: Callable[..., Any], *arguments: Any) -> Any:
    return function(*arguments)


class Cube(NamedTuple):
    """A cube of reflectance, in memory or lazy, with its times and places.

    `reflectance` and `delays` are (image, row, ...). `channels` has each stream's channel.
    """

    frames: Frames
    field: Field
    reflectance: Any
    delays: Any | None
    channels: list[str]
    is_calibrated: bool


@dataclass(frozen=True)
class _Setting:
    """The parameters that all tasks of a graph share. Its methods are the tasks."""

    method: Method
    sin_reliable: float
    longitude: float  # of the cube's middle
    is_calibrated: bool

    def count_clouds(
        self, selection: Selection, band: Band, atmosphere: Atmosphere, *images: Any
    ) -> CloudCounts:
        return albedo.count_clouds(
            Loaded(selection, band, *images).series(atmosphere, self.longitude), band.own
        )

    def pooled_albedo(self, date: int, spans: list[int], cloud_counts: list[CloudCounts]) -> CloudAlbedo:
        return albedo.pooled(dict(zip(spans, cloud_counts, strict=True)), date, self.is_calibrated)

    def references(
        self,
        selection: Selection,
        band: Band,
        date: Date,
        cloud: CloudAlbedo,
        atmosphere: Atmosphere,
        *images: Any,
    ) -> Made:
        strategy = strategy_of(self.method)
        made = None
        if len(selection.rows):
            made = strategy.make(
                Loaded(selection, band, *images).series(atmosphere, self.longitude), date, cloud.value
            )
        if made is None:
            assert isinstance(strategy, NoonSeries)
            raise GistelError(f"{strategy.no_samples('The series')} Use --method robust.")
        return made

    def part(
        self,
        results: Callable[[Part], dict[str, Numbers]],
        selections: list[Selection],
        band: Band,
        dates: list[list[Date]],
        made: list[list[Made]],
        atmosphere: Atmosphere,
        *images: Any,
    ) -> dict[str, Numbers]:
        loaded = [Loaded(selection, band, *images) for selection in selections]
        by_date = [dict(zip(*of_stream, strict=True)) for of_stream in zip(dates, made, strict=True)]
        return results(Part(self.method, self.sin_reliable, atmosphere, loaded, by_date))


def _whole_region(*bands: CloudCounts) -> CloudCounts:
    return CloudCounts(
        np.sum([band.counts for band in bands], axis=0), np.max([band.brightest for band in bands], axis=0)
    )


class Result(NamedTuple):
    """The variables of one period: for each band, a task's mapping of names to arrays as (time, cell)."""

    times: Times
    bands: list[Any]


def _once(set_up: Callable[..., Any]) -> Callable[..., Any]:
    """Memoise a method of `Graph`, so that it creates a task only once for the same arguments."""

    @wraps(set_up)
    def remembered(graph: "Graph", *arguments: Any) -> Any:
        key = set_up.__name__, *arguments
        if key not in graph.known_tasks:
            graph.known_tasks[key] = set_up(graph, *arguments)
        return graph.known_tasks[key]

    return remembered


class Graph:
    """The task graph of a cube. Each task is created through `call` when another first needs it."""

    def __init__(
        self,
        cube: Cube,
        method: Method,
        sky: SkyChoice,
        sin_reliable: float,
        measured: MeasuredAerosol | None,
        call: Call,
    ) -> None:
        field = cube.field
        self._cube = cube
        self._method = method
        self._strategy = strategy_of(method)
        self._call = call
        self._setting = _Setting(
            method, sin_reliable, float(field.longitude[field.is_placed].mean()), cube.is_calibrated
        )
        reach = 0.0
        if method.cloud_height:
            reach = shading.reach(method, field.places, field.altitude, cube.frames.satellite_longitudes)
        self.bands = field.bands(reach)
        self._periods = cube.frames.periods(max(band.size for band in self.bands))
        self._period_starts = np.array([period.start for period in self._periods])
        self._days = [
            np.unique(cube.frames.days[cube.frames.streams == stream]) for stream in range(len(cube.channels))
        ]
        self._atmospheres = {
            band: call(partial(Atmosphere, sky, band.places, band.altitude, measured=measured))
            for band in self.bands
        }
        self.known_tasks: dict[tuple[Any, ...], Any] = {}

    @_once
    def _packed(self, period: int, band: Band) -> tuple[Any, Any]:
        """Return the tasks that give the packed images (a Piece) and the Tally of one period and band."""
        cube = self._cube
        box = self._periods[period], band.rows
        delays = None if cube.delays is None else cube.delays[box]
        both = self._call(partial(pieces.pack, cube.frames.take(box[0]), band), cube.reflectance[box], delays)
        return self._call(getitem, both, 0), self._call(getitem, both, 1)

    @_once
    def _census(self, period: int) -> Any:
        return self._call(pieces.add_tallies, *(self._packed(period, band)[1] for band in self.bands))

    def _periods_of(self, indices: Ints) -> Ints:
        return np.searchsorted(self._period_starts, indices, "right") - 1

    def _select(self, indices: Ints, stream: int, periods: Ints) -> Selection:
        of_images = self._periods_of(indices)
        rows = indices - self._period_starts[of_images]
        frames = self._cube.frames.take(indices)
        return Selection(frames, np.searchsorted(periods, of_images), rows, self._cube.channels[stream])

    def _inputs(self, periods: Ints, band: Band) -> tuple[Any, list[Any], list[Any]]:
        """Return the tasks that give a band's atmosphere, its packed images and the cube's tallies in these periods."""
        packed = [self._packed(period, band)[0] for period in periods.tolist()]
        return self._atmospheres[band], packed, [self._census(period) for period in periods.tolist()]

    def _on_days(self, stream: int, chosen: Mask | Ints) -> tuple[Selection, Ints]:
        """Return a stream's images on some of its days, and the periods that hold them."""
        frames = self._cube.frames
        days = self._days[stream][chosen]
        near = (
            np.arange(*np.searchsorted(frames.days, [days[0], days[-1] + 1])) if len(days) else np.arange(0)
        )
        indices = near[np.isin(frames.days[near], days) & (frames.streams[near] == stream)]
        periods = np.unique(self._periods_of(indices))
        return self._select(indices, stream, periods), periods

    @_once
    def _cloud_counts(self, stream: int, span: int) -> Any:
        selection, periods = self._on_days(stream, self._days[stream] // albedo.SPAN == span)
        by_band = (
            self._call(partial(self._setting.count_clouds, selection, band), *self._inputs(periods, band))
            for band in self.bands
        )
        return self._call(_whole_region, *by_band)

    @_once
    def cloud_albedo(self, stream: int, date: Date) -> Any:
        """Return the task that gives a stream's CloudAlbedo for a reference date."""
        if date is None or not albedo.is_measured(self._method):
            return self._call(partial(albedo.stated, self._method))
        all_spans = np.unique(self._days[stream] // albedo.SPAN).tolist()
        spans = [span for span in all_spans if albedo.is_within(span, date)]
        return self._call(
            partial(self._setting.pooled_albedo, date, spans),
            [self._cloud_counts(stream, span) for span in spans],
        )

    def dates(self, stream: int) -> list[Date]:
        return self._strategy.dates_for(self._days[stream])

    @_once
    def _references(self, stream: int, date: Date, band: Band) -> Any:
        selection, periods = self._on_days(stream, self._strategy.days_used(self._days[stream], date))
        make = partial(self._setting.references, selection, band, date)
        return self._call(make, self.cloud_albedo(stream, date), *self._inputs(periods, band))

    def _with_margin(self, period: slice) -> list[tuple[int, Ints]]:
        """Return each stream that has images within MARGIN of a period's days, with the indices of those images."""
        frames = self._cube.frames
        first, last = frames.times[period][[0, -1]].astype("datetime64[D]")
        near = np.arange(
            *np.searchsorted(frames.times, [first - MARGIN, last + np.timedelta64(1, "D") + MARGIN])
        )
        return [
            (stream, near[frames.streams[near] == stream])
            for stream in np.unique(frames.streams[near]).tolist()
        ]

    def _parts(
        self, by_stream: list[tuple[int, Ints]], results: Callable[[Part], dict[str, Numbers]]
    ) -> list[Any]:
        periods = np.unique(self._periods_of(np.concatenate([indices for _, indices in by_stream])))
        selections = [self._select(indices, stream, periods) for stream, indices in by_stream]
        dates = [self._strategy.dates_for(np.unique(selection.frames.days)) for selection in selections]
        parts = []
        for band in self.bands:
            made = [
                [self._references(stream, date, band) for date in of_stream]
                for (stream, _), of_stream in zip(by_stream, dates, strict=True)
            ]
            task = partial(self._setting.part, results, selections, band, dates)
            parts.append(self._call(task, made, *self._inputs(periods, band)))
        return parts

    def at_instants(self) -> Iterable[Result]:
        for period in self._periods:
            by_stream = self._with_margin(period)
            indices = np.concatenate([of_stream for _, of_stream in by_stream])
            in_order = np.argsort(indices)
            rows = in_order[(indices[in_order] >= period.start) & (indices[in_order] < period.stop)]
            yield Result(
                self._cube.frames.times[period], self._parts(by_stream, partial(Part.at_instants, rows=rows))
            )

    def by_hour(self) -> Iterable[Result]:
        """Yield each period's hourly means, for the 24 hours of every UTC day that has images."""
        for period in self._periods:
            days = np.unique(self._cube.frames.times[period].astype("datetime64[D]"))
            hours = (days[:, None] + np.arange(24).astype("timedelta64[h]")).ravel()
            yield Result(hours, self._parts(self._with_margin(period), partial(Part.by_hour, days=days)))
