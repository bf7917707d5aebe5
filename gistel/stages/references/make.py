"""Compute one file of references, and its picture."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gistel.atmosphere import state as atmosphere
from gistel.geography.grid import Region
from gistel.physics import gistel, quality, robust, sun
from gistel.physics.arrays import Floats, Ints, Mask
from gistel.report import maps, quick_look
from gistel.retrieval import geometry
from gistel.retrieval.references import Robust, Seen, dated, extremes, thick_cloud
from gistel.retrieval.windows import Window
from gistel.stages.job import Job
from gistel.store import cf, images, references
from gistel.store.folder import expand
from gistel.store.images import Slot
from gistel.store.records import MadeReference
from gistel.store.references import NOON, record_name


class Task(NamedTuple):
    """One file of references: the noon series, and for the robust method the window of each time of day."""

    stream: str
    name: str
    fingerprint: str
    noon: list[Slot]
    windows: dict[int, Window]
    slots: dict[int, Slot]  # those of the windows, by index

    @property
    def record(self) -> str:
        return record_name(self.stream, self.name)


@lru_cache(maxsize=2)
def _hv(region: Region, longitude: float) -> Floats:
    return np.asarray(gistel.satellite_elevation(region.places.latitude, region.places.longitude - longitude))


def _seen(job: Job, slot: Slot) -> Seen:
    places, (packed, seconds) = job.region.places, images.read(job.folder, slot, job.region.size)
    sin_h = geometry.sin_h(places, sun.Track.at(slot.time), seconds[None])
    return Seen(packed[None], sin_h, _hv(job.region, slot.satellite_longitude), np.array([slot.minute]))


def _made(task: Task, flags: Ints, known: Mask, cloud_seen: bool = True) -> MadeReference:
    thin, low_contrast = (
        float(np.mean(flags[known] & bit > 0)) if known.any() else 0.0
        for bit in (quality.THIN_REFERENCE, quality.LOW_CONTRAST)
    )
    return MadeReference(task.fingerprint, thin, low_contrast, cloud_seen)


def _make_published(job: Job, task: Task) -> MadeReference:
    region, first, last = job.region, task.noon[0], task.noon[-1]
    noon = ((_seen(job, slot), job.atmosphere.on_day(slot.time)) for slot in task.noon)
    found = extremes(noon, first.channel, region.size)
    attributes = cf.provenance(
        "GISTEL references", first.simulated, method="published", **atmosphere.describe(job.config)
    )
    path = job.folder.reference(task.stream, task.name)
    references.write_published(path, region, found, attributes)
    if job.config.pictures:
        note = f"{task.stream}, {len(task.noon)} noon images from {first.slot[:10]} to {last.slot[:10]}"
        for name, title in {"rc": "Ground reference Rc", "rn": "Cloud reference Rn"}.items():
            values = getattr(found, name)
            style = maps.Style("Rib (dimensionless)", *maps.limits(values), "cividis")
            quick_look.save(
                path.with_name(f"{name}.png"), region, values, style, title, note, first.simulated
            )
    return _made(task, found.flags(), found.days > 0)


def _make_robust(job: Job, task: Task) -> MadeReference:
    region, minutes = job.region, np.array(sorted(task.windows))
    # The time of day nearest to noon stands for all in the picture and the warnings.
    row = int(np.argmin(np.abs(minutes - (720 - 4 * region.grid.lon.mean()))))
    shown = task.slots[task.windows[int(minutes[row])].images[-1]]
    daily = [thick_cloud(_seen(job, slot), slot.calibrated) for slot in task.noon]
    albedo, measured = robust.cloud_albedo(daily, shown.calibrated)
    found = dated(
        task.windows,
        lambda i: images.read_factor(job.folder, task.slots[i], region.size),
        region.size,
        albedo,
    )
    origin = (
        "the region's thick clouds at noon"
        if measured
        else "physical default: too few thick clouds were seen"
    )
    attributes = cf.provenance(
        "GISTEL references", shown.simulated, method="robust", cloud_albedo_from=origin
    )
    path = job.folder.reference(task.stream, task.name)
    references.write_robust(path, region, found, attributes)
    rc, rn, flags = (
        part[0] for part in Robust(found, found, 0).bounds(_seen(job, shown)._replace(minutes=minutes[[row]]))
    )
    if job.config.pictures:
        title = f"Ground reference Rc, {expand(task.name)} at {shown.slot[11:]} UTC"
        note = f"{task.stream}; cloud reference Rn about {region.mean(rn):.2f} "
        note += "(measured)" if measured else "(default)"
        style = maps.Style("Reflectance factor (dimensionless)", 0, 0.6, "cividis")
        quick_look.save(path.with_suffix(".png"), region, rc, style, title, note, shown.simulated)
    return _made(task, flags, np.isfinite(rc), any(np.isfinite(daily)))


def make(job: Job, task: Task) -> None:
    job.folder.forget(task.record)
    job.folder.record(
        task.record, _make_published(job, task) if task.name == NOON else _make_robust(job, task)
    )
