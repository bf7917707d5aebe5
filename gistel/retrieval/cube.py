"""The chain on a cube in memory. It keeps as arrays the references that a run keeps as files."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gistel.atmosphere.state import Atmosphere
from gistel.errors import GistelError, UsageError, warn
from gistel.methods import Method
from gistel.physics import factor, gistel, quality, robust, sun
from gistel.physics.arrays import Floats, Ints, Numbers, Times, sind
from gistel.retrieval import windows
from gistel.retrieval.chain import ImageKt, Steps, in_images
from gistel.retrieval.irradiance import ClearSkies, at_night, irradiances
from gistel.retrieval.references import ImageBlock, References
from gistel.retrieval.strategies import ImageSeries, noon_albedos, strategy_of
from gistel.retrieval.timing import Hours, Instants, Schedule

LEAST_SATELLITE_ELEVATION = 5.0
SLOT_SECONDS = 300
WARNING_SHARE = 0.05  # of the values


class ReflectanceCube(NamedTuple):
    """Arrays as (time, place), in order of time."""

    times: Times
    packed: Ints
    sin_h: Floats
    hv: Floats
    noon: Ints  # indices
    calendar: windows.Calendar

    def images(self, rows: Ints) -> ImageBlock:
        return ImageBlock(self.packed[rows], self.sin_h[rows], self.hv, self.calendar.minutes[rows])


def _calendar(times: Times, weights: Floats, window: windows.Window) -> windows.Calendar:
    """Times of day in classes of five minutes, centred on the scans so that their jitter splits none."""
    seconds = times.astype("datetime64[s]").astype(np.int64)
    on_circle = np.exp(2j * np.pi * (seconds % SLOT_SECONDS) / SLOT_SECONDS)
    phase = np.angle(on_circle.sum()) * SLOT_SECONDS / (2 * np.pi)  # the scans' usual delay in a class
    days, slots = np.divmod(np.rint((seconds - phase) / SLOT_SECONDS).astype(int), 86400 // SLOT_SECONDS)
    return windows.Calendar(days, slots * (SLOT_SECONDS // 60), weights, window)


def place(
    times: Times, reflectance: Floats, places: sun.Places, satellite_lon: float, method: Method
) -> ReflectanceCube:
    """Add the geometry, and refuse what does not fit it."""
    hv = gistel.satellite_elevation(places.latitude, places.longitude - satellite_lon)
    if hv.min() < LEAST_SATELLITE_ELEVATION:
        raise UsageError(
            f"A satellite at {satellite_lon:g}°E does not see this place. Check --satellite-lon and the sign of --lon."
        )
    sin_h = places.sin_h(sun.Track.at(times))
    if np.count_nonzero(reflectance > 2) > 0.2 * np.count_nonzero(sin_h > 0.2):
        raise UsageError(
            "The reflectance is too large for a fraction. Divide a percentage by 100, or call the column counts."
        )
    bright = reflectance > 0.08
    if np.count_nonzero(bright & (sin_h < -0.05)) > 0.01 * np.count_nonzero(bright):
        warn("The series is bright while the sun is down. Check its clock (--clock) and the longitude.")
    packed = factor.from_reflectance(reflectance, sin_h)
    usable = (packed != factor.NO_VALUE).any(axis=1)
    rows = np.flatnonzero(usable)
    if not len(rows):
        raise GistelError("The series has no usable daylight value. Check its column, clock and place.")
    noon = rows[windows.noon_series(times[rows], float(places.longitude.mean()))]
    return ReflectanceCube(
        times,
        packed,
        sin_h,
        hv,
        noon,
        _calendar(times, usable.astype(float), windows.Window.of(method.reference_days)),
    )


def _references(
    cube: ReflectanceCube, method: Method, series: ImageSeries, calibrated: bool
) -> dict[int, References]:
    """Return the references of each day."""
    strategy = strategy_of(method)
    albedos = np.array(noon_albedos(series, cube.noon, calibrated))
    made = {}
    for date in strategy.dates_for(series.days):
        near = albedos[np.isin(cube.noon, cube.calendar.around(date))] if calibrated and date else albedos
        albedo = (
            robust.cloud_albedo(near, calibrated)[0] if method.cloud_albedo == "auto" else method.cloud_albedo
        )
        if (of_date := strategy.make(series, date, albedo)) is None:
            raise GistelError("The published method needs samples near solar noon. Use --method robust.")
        made[date] = of_date
    return {
        day: strategy.of_day(
            [made[date] for date in strategy.dates_of(day)],
            day,
            series.channel,
            series.atmosphere(np.datetime64(day, "D")),
        )
        for day in np.unique(series.days).tolist()
    }


def _warn_of_weak_references(kt: Numbers, flags: Ints) -> None:
    troubles = {
        quality.THIN_REFERENCE: "references from too few days",
        quality.LOW_CONTRAST: "Rn close to Rc",
    }
    for bit, trouble in troubles.items():
        share = np.count_nonzero(flags & bit) / max(int(np.isfinite(kt).sum()), 1)
        if share > WARNING_SHARE:
            warn(
                f"{share:.0%} of the values have {trouble}, and are flagged "
                f"{quality.MEANINGS[bit]}. A longer series helps."
            )


class Solver:
    """The references of a cube, and the chain on it."""

    def __init__(
        self,
        method: Method,
        cube: ReflectanceCube,
        atmosphere: Atmosphere,
        channel: str,
        min_elevation: float,
        calibrated: bool,
    ) -> None:
        self.cube = cube
        self.atmosphere = atmosphere
        self.sky = atmosphere.sky
        self._channel = channel
        self._sin_reliable = float(sind(min_elevation))
        days = np.unique(cube.calendar.days).tolist()
        self._atmospheres = {day: atmosphere.on_day(np.datetime64(day, "D")) for day in days}
        self._method = method
        series = ImageSeries(
            cube.times,
            cube.calendar.days,
            cube.calendar.minutes,
            cube.calendar.weights,
            lambda row: cube.packed[row],
            lambda row: cube.images(np.array([row])),
            len(cube.hv),
            float(atmosphere.places.longitude.mean()),
            channel,
            lambda day: self._atmospheres[int(day.astype(int))],
        )
        self._references = _references(cube, method, series, calibrated)

    def _steps(self, images: list[tuple[ImageBlock, References]]) -> tuple[list[Steps], ImageKt]:
        steps = [in_images(self._method, *of_day, self._sin_reliable) for of_day in images]
        return steps, ImageKt(*map(np.concatenate, zip(*(step.seen for step in steps), strict=True)))

    def _images(self, rows: Ints) -> list[tuple[ImageBlock, References]]:
        """These rows of the cube, a day at a time, each day with its references."""
        days, starts = np.unique(self.cube.calendar.days[rows], return_index=True)
        return [
            (self.cube.images(days_rows), self._references[day])
            for day, days_rows in zip(days, np.split(rows, starts[1:]), strict=True)
        ]

    def at_instants(self) -> dict[str, Numbers]:
        """Every step of the chain at the times of the images, as (time, place)."""
        times = self.cube.times
        images = self._images(np.arange(len(times)))
        timing = Instants((times - times[0]) / np.timedelta64(1, "s"), self.cube.sin_h, self._sin_reliable)
        at_scans = self.atmosphere.at(times, self.cube.sin_h)
        steps, seen = self._steps(images)
        variables = irradiances([seen], timing, ClearSkies(self.sky, at_scans))
        _warn_of_weak_references(variables["kt"], variables["quality"].astype(np.int8))

        ribs_by_day = []
        for (block, references), step in zip(images, steps, strict=True):
            ribs_by_day.append(references.shown_as_rib(np.stack([step.rib, step.rc, step.rn]), block))
        rib, rc, rn = np.concatenate(ribs_by_day, axis=1)
        marks = self.atmosphere.marks(at_scans, variables["kt"].shape)
        return {"rib": rib, "rc": rc, "rn": rn, **variables, **marks}

    def by_hour(self) -> Iterator[tuple[np.datetime64, dict[str, Numbers]]]:
        """Each UTC day that has images, with its means as (24, place)."""
        places = self.atmosphere.places
        count = len(places.latitude)
        hour = np.timedelta64(1, "h")
        for day in np.unique(self.cube.times.astype("datetime64[D]")):
            # Far from Greenwich, daylight runs across midnight.
            rows = np.arange(*np.searchsorted(self.cube.times, [day - 3 * hour, day + 27 * hour]))
            schedule = Schedule.of((self.cube.times[rows] - day) / np.timedelta64(1, "s"))
            hours, sunlit = places.sunlit_hours(sun.Track.at(sun.mid_hours(day)))
            timing = Hours(hours, sunlit, schedule, self._sin_reliable)
            atmosphere = self._atmospheres.get(day.astype(int)) or self.atmosphere.on_day(day)
            _, seen = self._steps(self._images(rows))
            variables = irradiances([seen], timing, ClearSkies(self.sky, atmosphere, count))
            whole_day = {}
            for name, values in variables.items():
                whole_day[name] = np.full((24, count), at_night(name), values.dtype)
                whole_day[name][hours] = values
            yield day, {**whole_day, **self.atmosphere.marks(atmosphere, (24, count))}
