"""One day's hourly maps from its images and references."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from gistel.atmosphere import state as atmosphere
from gistel.config import Config
from gistel.models import CLEAR_SKY
from gistel.models.separation import separate
from gistel.physics import factor, gistel, published, quality, robust, sun
from gistel.physics.arrays import Array, sind
from gistel.physics.sun import Places
from gistel.retrieval import hourly, windows
from gistel.stages.job import Job
from gistel.store import cubes, images, references
from gistel.store.folder import compact
from gistel.store.hourly import step
from gistel.store.images import Slot
from gistel.store.references import NOON


class Seen(NamedTuple):
    """One stream's images of a block of cells, each as (image, cell)."""

    block: slice
    factor: Array
    sin_h: Array
    hv: Array


Method = Callable[[Seen], tuple[Array, Array]]  # gives Kt and flags


def _robust(job: Job, slots: list[Slot], _air: Mapping[str, Array]) -> Method:
    *dates, weight = windows.reference_dates(slots[0].day)
    before, after = (
        references.read_robust(job.folder.reference(slots[0].stream, compact(d)), job.region) for d in dates
    )
    albedo = before.cloud_albedo + weight * (after.cloud_albedo - before.cloud_albedo)
    minutes = np.array([slot.minute for slot in slots])

    def clearness(seen: Seen) -> tuple[Array, Array]:
        grounds = before.at(minutes, seen.block), after.at(minutes, seen.block)
        return robust.retrieve(
            seen.factor, seen.sin_h, np.maximum(sind(seen.hv), 0), grounds, weight, albedo
        )[:2]

    return clearness


def _published(job: Job, slots: list[Slot], air: Mapping[str, Array]) -> Method:
    extremes = references.read_published(job.folder.reference(slots[0].stream, NOON), job.region)
    hours = np.array([slot.minute // 60 for slot in slots])
    sea = gistel.sea_reflectance(slots[0].channel)

    def clearness(seen: Seen) -> tuple[Array, Array]:
        inputs = atmosphere.with_sun(atmosphere.select(air, hours, seen.block), seen.sin_h)
        rib = published.rib(
            seen.factor, seen.sin_h, sea, inputs["day_of_year"], inputs["linke_turbidity"], seen.hv
        )
        own = published.Extremes(*(values[seen.block] for values in extremes))
        return own.clearness(rib), own.flags()

    return clearness


class _Stream:
    """The day's images from one channel and service."""

    def __init__(self, job: Job, slots: list[Slot], air: Mapping[str, Array]) -> None:
        self.factors, self.seconds = (
            np.empty((len(slots), job.region.size), kind) for kind in (np.uint16, np.int16)
        )
        for row, slot in enumerate(slots):
            self.factors[row], self.seconds[row] = images.read(job.folder, slot, job.region.size)
        self.track = sun.Track.at(np.array([slot.time for slot in slots]))
        longitudes = np.array([[slot.satellite_longitude] for slot in slots], np.float32)
        self.longitudes = longitudes if np.ptp(longitudes) else longitudes[:1]
        self.method = (_published if job.config.method == "published" else _robust)(job, slots, air)

    def clearness(self, block: slice, places: Places, sin_reliable: float) -> tuple[Array, Array]:
        sin_h = places.sin_h(self.track, self.seconds[:, block].astype(np.float32))
        hv = gistel.satellite_elevation(places.latitude, places.longitude - self.longitudes)
        kt, flags = self.method(Seen(block, factor.unpack(self.factors[:, block]), sin_h, hv))
        np.copyto(kt, np.nan, where=sin_h < sin_reliable)
        return kt, flags


def irradiance(
    config: Config, sky: sun.SunlitHours, inputs: Mapping[str, Array], clear: Array, kt: Array
) -> dict[str, Array]:
    """Hourly means as (hour, cell), from Kt and the clear sky at the nodes."""
    ghi_clear = sky.mean(clear)
    ghi = np.where(sky.fraction > 0, kt * ghi_clear, np.float32(0))
    day_of_year = inputs["day_of_year"].flat[0]
    parts = separate(
        config.separation, ghi, sky.sunlit_mean(sky.sin_h), day_of_year, inputs["pressure"], sky.fraction
    )
    models = {
        f"ghi_{name}": sky.mean(atmosphere.clear_sky(CLEAR_SKY[name], inputs).ghi) for name in config.models
    }
    return {"ghi": ghi, "ghi_clear": ghi_clear, "kt": kt, "dni": parts.dni, "dhi": parts.dhi, **models}


def compute(job: Job, slots: list[Slot]) -> dict[str, Array]:
    """The variables of a day's file, packed, as (hour, cell)."""
    config = job.config
    region = job.region
    day = np.datetime64(slots[0].day, "D")
    air = job.atmosphere.on_day(day)
    by_stream = images.by_stream(slots)
    streams = [_Stream(job, own, air) for own in by_stream.values()]
    times = np.array(
        [slot.minute * 60 + slot.scan_seconds for own in by_stream.values() for slot in own], np.float32
    )
    order = np.argsort(times, kind="stable")
    times, weights = times[order], hourly.part_weights(times[order])
    track = sun.Track.at(sun.mid_hours(day))
    sin_reliable = float(sind(config.min_elevation))

    names = ["ghi", "ghi_clear", "kt", "dni", "dhi", *(f"ghi_{name}" for name in config.models)]
    packed = {name: np.zeros((24, region.size), np.int16) for name in names}
    packed["kt"][:] = cubes.FILL
    packed["quality"] = np.full((24, region.size), quality.NIGHT, np.int8)
    for block, places in region.blocks():
        hours, sky = places.sunlit_hours(track)
        kts, flags = zip(*(stream.clearness(block, places, sin_reliable) for stream in streams), strict=True)
        flags = tuple(np.broadcast_to(own, kt.shape) for own, kt in zip(flags, kts, strict=True))
        samples = hourly.Samples(np.concatenate(kts)[order], times, np.concatenate(flags)[order])
        inputs = atmosphere.with_sun(atmosphere.select(air, hours, block), sky.sin_h)
        clear = atmosphere.clear_sky(CLEAR_SKY.find(config.clear_sky_model), inputs).ghi
        kt, packed["quality"][hours, block] = hourly.hourly_clearness(
            samples, hours, weights[:, hours], sky, clear, sin_reliable
        )
        for name, values in irradiance(config, sky, inputs, clear, kt).items():
            packed[name][hours, block] = cubes.pack(values, step(name))
    return packed
