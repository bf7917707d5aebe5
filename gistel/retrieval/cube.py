"""The chain on a cube in memory. It keeps as arrays the references that a run keeps as files."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from gistel.atmosphere import state as atmosphere
from gistel.errors import GistelError, UsageError, warn
from gistel.models import CLEAR_SKY
from gistel.physics import factor, gistel, quality, robust, sun
from gistel.physics.arrays import Floats, Ints, Numbers, Times, sind
from gistel.retrieval import references, windows
from gistel.retrieval.chain import chain
from gistel.retrieval.references import References, Seen
from gistel.retrieval.timing import Instants

LEAST_SATELLITE_ELEVATION = 5.0
SLOT_SECONDS = 300
WARNING_SHARE = 0.05  # of the values


class Cube(NamedTuple):
    """Arrays as (time, place), in order of time."""

    times: Times
    packed: Ints
    sin_h: Floats
    hv: Floats
    noon: Ints  # indices
    calendar: windows.Calendar

    def seen(self, rows: Ints) -> Seen:
        return Seen(self.packed[rows], self.sin_h[rows], self.hv, self.calendar.minutes[rows])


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


def place(times: Times, reflectance: Floats, places: sun.Places, satellite_lon: float) -> Cube:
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
    return Cube(times, packed, sin_h, hv, noon, _calendar(times, usable * 1.0))


def _robust(cube: Cube, calibrated: bool) -> dict[int, References]:
    """By day. Uncalibrated counts need the whole series to find a cloud."""
    calendar, dated = cube.calendar, {}
    daily = np.array([references.thick_cloud(cube.seen(row), calibrated) for row in cube.noon[:, None]])
    for date in calendar.dates():
        near = daily[np.isin(cube.noon, calendar.around(date))] if calibrated else daily
        albedo = robust.cloud_albedo(near, calibrated)[0]
        dated[date] = references.dated(calendar.windows(date), cube.packed.__getitem__, len(cube.hv), albedo)
    around = {day: windows.reference_dates(day) for day in calendar.days.tolist()}
    return {day: references.Robust(dated[a], dated[b], weight) for day, (a, b, weight) in around.items()}


def _published(cube: Cube, channel: str, air: Mapping[int, Mapping[str, Floats]]) -> dict[int, References]:
    if not len(cube.noon):
        raise GistelError(
            "The published method needs samples near solar noon, and there are none. Use --method robust."
        )
    noon = ((cube.seen(row), air[cube.calendar.days[row[0]]]) for row in cube.noon[:, None])
    extremes = references.extremes(noon, channel, len(cube.hv))
    return {day: references.Published(extremes, channel, own) for day, own in air.items()}


def _warn_of_weak_references(kt: Floats, flags: Ints) -> None:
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


def solve(cube: Cube, air: atmosphere.Atmosphere, calibrated: bool) -> dict[str, Numbers]:
    """Every step of the chain, as (time, place)."""
    config, is_robust = air.config, air.config.method == "robust"
    days, starts = np.unique(cube.calendar.days, return_index=True)
    daily = {day: air.on_day(np.datetime64(day, "D")) for day in days.tolist()}
    by_day = _robust(cube, calibrated) if is_robust else _published(cube, config.channel, daily)
    images = [cube.seen(rows) for rows in np.split(np.arange(len(cube.times)), starts[1:])]
    seconds = (cube.times - cube.times[0]) / np.timedelta64(1, "s")
    gc = atmosphere.clear_sky(CLEAR_SKY.find(config.clear_sky_model), air.at(cube.times, cube.sin_h)).ghi
    instants = Instants(seconds, cube.sin_h, float(sind(config.min_elevation)))
    kt, ghi, flags, steps = chain(zip(images, by_day.values(), strict=True), instants, gc)
    _warn_of_weak_references(kt, flags)
    ribs = [np.stack(step[:3]) for step in steps]
    if is_robust:
        shown = {"linke_turbidity": np.full((1, 1), robust.DISPLAY_TURBIDITY, np.float32)}
        parts = zip(images, ribs, daily.values(), strict=True)
        ribs = [seen.as_rib(own, config.channel, today | shown) for seen, own, today in parts]
    rib, rc, rn = np.concatenate(ribs, axis=1)
    return {"rib": rib, "rc": rc, "rn": rn, "kt": kt, "ghi_clear": gc, "ghi": ghi, "quality": flags}
