"""The chain on a cube in memory. It keeps as arrays the references that a run keeps as files."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from gistel.atmosphere import state as atmosphere
from gistel.errors import GistelError, UsageError, warn
from gistel.physics import factor, gistel, quality, robust, sun
from gistel.physics.arrays import Floats, Ints, Numbers, Times, sind
from gistel.retrieval import references, windows
from gistel.retrieval.light import AT_NIGHT, ClearSkies, light
from gistel.retrieval.references import ImageBlock, References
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

    def seen(self, rows: Ints) -> ImageBlock:
        return ImageBlock(self.packed[rows], self.sin_h[rows], self.hv, self.calendar.minutes[rows])


def _calendar(times: Times, weights: Floats) -> windows.Calendar:
    """Times of day in classes of five minutes, centred on the scans so that their jitter splits none."""
    seconds = times.astype("datetime64[s]").astype(np.int64)
    phase = (
        np.angle(np.exp(2j * np.pi * (seconds % SLOT_SECONDS) / SLOT_SECONDS).sum())
        * SLOT_SECONDS
        / (2 * np.pi)
    )
    days, slots = np.divmod(np.rint((seconds - phase) / SLOT_SECONDS).astype(int), 86400 // SLOT_SECONDS)
    return windows.Calendar(days, slots * (SLOT_SECONDS // 60), weights)


def place(times: Times, reflectance: Floats, places: sun.Places, satellite_lon: float) -> ReflectanceCube:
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
    seen = np.flatnonzero(usable)
    if not len(seen):
        raise GistelError("The series has no usable daylight value. Check its column, clock and place.")
    noon = seen[windows.noon_series(times[seen], float(places.longitude.mean()))]
    return ReflectanceCube(times, packed, sin_h, hv, noon, _calendar(times, usable * 1.0))


def _robust(cube: ReflectanceCube, calibrated: bool) -> dict[int, References]:
    """By day. Uncalibrated counts need the whole series to find a cloud."""
    calendar = cube.calendar
    dated = {}
    daily = np.array([references.thick_cloud(cube.seen(row), calibrated) for row in cube.noon[:, None]])
    for date in calendar.dates():
        near = daily[np.isin(cube.noon, calendar.around(date))] if calibrated else daily
        albedo = robust.cloud_albedo(near, calibrated)[0]
        dated[date] = references.dated(calendar.windows(date), cube.packed.__getitem__, len(cube.hv), albedo)
    around = {day: windows.reference_dates(day) for day in calendar.days.tolist()}
    return {
        day: references.RobustReferences(dated[a], dated[b], weight) for day, (a, b, weight) in around.items()
    }


def _published(
    cube: ReflectanceCube, channel: str, air: Mapping[int, Mapping[str, Floats]]
) -> dict[int, References]:
    if not len(cube.noon):
        raise GistelError(
            "The published method needs samples near solar noon, and there are none. Use --method robust."
        )
    noon = ((cube.seen(row), air[cube.calendar.days[row[0]]]) for row in cube.noon[:, None])
    extremes = references.extremes(noon, channel, len(cube.hv))
    return {day: references.PublishedReferences(extremes, channel, own) for day, own in air.items()}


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
    """The references of a cube, and the chain on it. The atmosphere's settings name no ground model."""

    def __init__(self, cube: ReflectanceCube, air: atmosphere.Atmosphere, calibrated: bool) -> None:
        self.cube = cube
        self.air = air
        self.config = air.config
        self.sin_reliable = float(sind(air.config.min_elevation))
        self.daily = {
            day: air.on_day(np.datetime64(day, "D")) for day in np.unique(cube.calendar.days).tolist()
        }
        is_robust = air.config.method == "robust"
        self.by_day = (
            _robust(cube, calibrated) if is_robust else _published(cube, air.config.channel, self.daily)
        )

    def _images(self, rows: Ints) -> list[tuple[ImageBlock, References]]:
        days, starts = np.unique(self.cube.calendar.days[rows], return_index=True)
        return [
            (self.cube.seen(own), self.by_day[day])
            for day, own in zip(days, np.split(rows, starts[1:]), strict=True)
        ]

    def at_instants(self) -> dict[str, Numbers]:
        """Every step of the chain at the times of the images, as (time, place)."""
        times = self.cube.times
        images = self._images(np.arange(len(self.cube.times)))
        timing = Instants((times - times[0]) / np.timedelta64(1, "s"), self.cube.sin_h, self.sin_reliable)
        values, steps = light(
            images, timing, ClearSkies(self.config, air := self.air.at(times, self.cube.sin_h))
        )
        _warn_of_weak_references(values["kt"], values["quality"].astype(np.int8))
        ribs = [np.stack(step[:3]) for step in steps]
        if self.config.method == "robust":
            shown = {"linke_turbidity": np.full((1, 1), robust.DISPLAY_TURBIDITY, np.float32)}
            parts = zip(images, ribs, self.daily.values(), strict=True)
            ribs = [seen.as_rib(own, self.config.channel, today | shown) for (seen, _), own, today in parts]
        ends = dict(zip(("rib", "rc", "rn"), np.concatenate(ribs, axis=1), strict=True))
        return ends | values | self.air.marks(air, values["kt"].shape)

    def by_hour(self) -> Iterator[tuple[np.datetime64, dict[str, Numbers]]]:
        """Each UTC day that has images, with its means as (24, place)."""
        places = self.air.places
        hour = np.timedelta64(1, "h")
        for day in np.unique(self.cube.times.astype("datetime64[D]")):
            # Far from Greenwich, daylight runs across midnight.
            rows = np.arange(*np.searchsorted(self.cube.times, [day - 3 * hour, day + 27 * hour]))
            schedule = Schedule.of((self.cube.times[rows] - day) / np.timedelta64(1, "s"))
            timing = Hours(
                *places.sunlit_hours(sun.Track.at(sun.mid_hours(day))), schedule, self.sin_reliable
            )
            air = self.daily.get(day.astype(int)) or self.air.on_day(day)
            values = light(self._images(rows), timing, ClearSkies(self.config, air, len(places.latitude)))[0]
            whole = {
                name: np.full((24, part.shape[1]), AT_NIGHT.get(name, 0), part.dtype)
                for name, part in values.items()
            }
            for name, part in values.items():
                whole[name][timing.hours] = part
            yield day, whole | self.air.marks(air, whole["kt"].shape)
