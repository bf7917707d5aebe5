"""The results of one period and one band of a cube: at the times of the images, or as hourly means."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from gistel.atmosphere import state
from gistel.atmosphere.state import Atmosphere
from gistel.methods import Method
from gistel.physics import quality, sun
from gistel.physics.arrays import Floats, Ints, Numbers, Times
from gistel.retrieval import geometry
from gistel.retrieval.chain import ImageKt, in_images
from gistel.retrieval.cube.layout import Band
from gistel.retrieval.cube.pieces import Loaded
from gistel.retrieval.day import Stream, kt_at_ground
from gistel.retrieval.irradiance import ClearSkies, at_night, irradiances
from gistel.retrieval.references import Made
from gistel.retrieval.shading import Shading
from gistel.retrieval.strategies import Date, strategy_of
from gistel.retrieval.timing import Hours, Instants, Schedule

STEPS = "rib", "rc", "rn"
_SECOND, _HOUR = np.timedelta64(1, "s"), np.timedelta64(1, "h")
# Far from Greenwich, daylight runs across midnight. So a period also takes the images that lie this near it.
MARGIN = 5 * _HOUR
_MARGIN_OF_HOURS = 3 * _HOUR
_OnDay = Callable[[np.datetime64], Mapping[str, Floats]]


class _StreamKt(NamedTuple):
    """One stream's images of a period and its margin."""

    days: list[Stream]
    times: Times  # of the scans
    seen: ImageKt

    def take(self, rows: Ints, cells: slice) -> ImageKt:
        return ImageKt(self.seen.kt[rows, cells], self.seen.flags[rows, cells])


class Part:
    """The computation of one period and band. `images` has each stream's images, `made` its references by date."""

    def __init__(
        self,
        method: Method,
        sin_reliable: float,
        atmosphere: Atmosphere,
        images: Sequence[Loaded],
        made: Sequence[Mapping[Date, Made]],
    ) -> None:
        self._method = method
        self._sin_reliable = sin_reliable
        self._atmosphere = atmosphere
        self._on_day: _OnDay = cache(atmosphere.on_day)
        self._band: Band = images[0].band
        self._streams = [self._kt(loaded, by_date) for loaded, by_date in zip(images, made, strict=True)]

    def _days(self, images: Loaded, made: Mapping[Date, Made]) -> Iterator[Stream]:
        strategy = strategy_of(self._method)
        days, starts = np.unique(images.selection.frames.days, return_index=True)
        for day, rows in zip(
            days.tolist(), np.split(np.arange(len(images.selection.rows)), starts[1:]), strict=True
        ):
            of_dates = [made[date] for date in strategy.dates_of(day)]
            atmosphere = self._on_day(np.datetime64(day, "D"))
            references = strategy.of_day(of_dates, day, images.selection.channel, atmosphere)
            yield images._replace(selection=images.selection.take(rows)).stream(references)

    def _kt(self, images: Loaded, made: Mapping[Date, Made]) -> _StreamKt:
        method, band = self._method, self._band
        shading = Shading(method.cloud_height, method.smoothing, band.mesh) if band.mesh else None
        days = list(self._days(images, made))
        by_day = [kt_at_ground(method, day, band.blocks, shading, self._sin_reliable) for day in days]
        seen = ImageKt._make(map(np.concatenate, zip(*by_day, strict=True)))
        return _StreamKt(days, images.selection.frames.times + images.middles * _SECOND, seen)

    def _joined(self, by_block: Iterator[dict[str, Numbers]]) -> dict[str, Numbers]:
        """Join the blocks of the band's own cells into (time, cell) arrays. Cells without coordinates are missing."""
        band = self._band
        is_placed = band.is_placed[band.own]
        result: dict[str, Numbers] = {}
        for (cells, _), variables in zip(band.own_blocks, by_block, strict=True):
            for name, values in variables.items():
                if name not in result:
                    result[name] = np.empty((len(values), len(is_placed)), dtype_of(name))
                result[name][:, cells.start - band.own.start : cells.stop - band.own.start] = values
        for name, values in result.items():
            values[:, ~is_placed] = {"quality": quality.MISSING, "aod_from_climatology": False}.get(
                name, np.nan
            )
        return result

    def _steps(self, cells: slice, places: sun.Places) -> tuple[Floats, Floats]:
        """Return sin h as (image, cell), and Rib, Rc and Rn as (step, image, cell), stream after stream."""
        sines, ribs = [], []
        for day in (day for stream in self._streams for day in stream.days):
            images = day.at(cells, places)
            steps = in_images(self._method, images, day.references, self._sin_reliable)
            sines.append(images.sin_h)
            ribs.append(day.references.shown_as_rib(np.stack([steps.rib, steps.rc, steps.rn]), images))
        return np.concatenate(sines), np.concatenate(ribs, axis=1)

    def at_instants(self, rows: Ints) -> dict[str, Numbers]:
        """Return every step of the chain as (image, cell). `rows` picks the images, counted stream after stream."""
        scan_times = np.concatenate([stream.times for stream in self._streams])
        order = np.argsort(scan_times, kind="stable")
        times = scan_times[order]
        in_order = np.argsort(order)[rows]

        def of_block(cells: slice, places: sun.Places) -> dict[str, Numbers]:
            sin_h, ribs = self._steps(cells, places)
            timing = Instants((times - times[0]) / _SECOND, sin_h[order], self._sin_reliable, order)
            at_scans = state.at_times(self._on_day, times, timing.sin_h, cells)
            seen = [stream.seen.at(cells) for stream in self._streams]
            variables = irradiances(seen, timing, ClearSkies(self._atmosphere.sky, at_scans))
            variables |= self._atmosphere.marks(at_scans, sin_h.shape)
            steps = dict(zip(STEPS, ribs[:, rows], strict=True))
            return steps | {name: values[in_order] for name, values in variables.items()}

        return self._joined(of_block(*block) for block in self._band.own_blocks)

    def by_hour(self, days: Times) -> dict[str, Numbers]:
        """Return the means of each hour of these UTC days, as (hour, cell)."""
        by_day = [self._joined(self._hours(day)) for day in days]
        return {name: np.concatenate([variables[name] for variables in by_day]) for name in by_day[0]}

    def _hours(self, day: np.datetime64) -> Iterator[dict[str, Numbers]]:
        limits = [day - _MARGIN_OF_HOURS, day + 24 * _HOUR + _MARGIN_OF_HOURS]
        near = [(stream, np.arange(*np.searchsorted(stream.times, limits))) for stream in self._streams]
        schedule = Schedule.of(
            np.concatenate([(stream.times[rows] - day) / _SECOND for stream, rows in near])
        )
        atmosphere = self._on_day(day)
        skies = ClearSkies(self._atmosphere.sky, atmosphere, self._band.size)
        track = sun.Track.at(sun.mid_hours(day))
        for cells, places in self._band.own_blocks:
            hours, sunlit = geometry.sunlit_hours(places, track)
            timing = Hours(hours, sunlit, schedule, self._sin_reliable)
            seen = [stream.take(rows, cells) for stream, rows in near if len(rows)]
            shape = 24, len(places.latitude)
            whole_day = {}
            for name, values in irradiances(seen, timing, skies, cells).items():
                whole_day[name] = np.full(shape, at_night(name), values.dtype)
                whole_day[name][hours] = values
            yield whole_day | self._atmosphere.marks(atmosphere, shape)


def dtype_of(name: str) -> type[np.generic]:
    return {"quality": np.int8, "aod_from_climatology": np.bool_}.get(name, np.float32)
