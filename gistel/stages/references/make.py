"""Compute one file of references, and its picture."""

from typing import Any, NamedTuple

import numpy as np

from gistel.atmosphere import state as atmosphere
from gistel.physics import factor, gistel, published, quality, robust
from gistel.physics.arrays import Array, sind
from gistel.report import maps
from gistel.stages.job import Job
from gistel.store import cf, images, references
from gistel.store.folder import expand
from gistel.store.images import Slot
from gistel.store.references import NOON, record_name

BLOCK = 32768


class Task(NamedTuple):
    """One file of references: the noon series, and for the robust method the window of each time of day."""

    stream: str
    name: str
    fingerprint: str
    noon: list[Slot]
    windows: dict[int, tuple[list[Slot], bool]]

    @property
    def record(self) -> str:
        return record_name(self.stream, self.name)


def _hv(job: Job, slot: Slot) -> Array:
    places = job.region.places
    return gistel.satellite_elevation(places.latitude, places.longitude - slot.satellite_longitude)


def _noon_rib(job: Job, slot: Slot) -> Array:
    packed, seconds = images.read(job.folder, slot, job.region.size)
    sin_h = slot.sin_h(job.region.places, seconds)[None]
    inputs = job.atmosphere.at(np.array([slot.time]), sin_h)
    sea = gistel.sea_reflectance(slot.channel)
    return published.rib(
        factor.unpack(packed), sin_h, sea, inputs["day_of_year"], inputs["linke_turbidity"], _hv(job, slot)
    )[0]


def _shares(flags: Array, known: Array) -> dict[str, float]:
    """The share of the known cells that bears each flag."""
    bits = {"thin": quality.THIN_REFERENCE, "low_contrast": quality.LOW_CONTRAST}
    return {
        name: float(np.mean(flags[known] & bit > 0)) if known.any() else 0.0 for name, bit in bits.items()
    }


def _make_published(job: Job, task: Task) -> dict[str, Any]:
    region, first, last = job.region, task.noon[0], task.noon[-1]
    found = published.extremes((_noon_rib(job, slot) for slot in task.noon), region.size)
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
            maps.save(path.with_name(f"{name}.png"), region, values, style, title, note, first.simulated)
    return _shares(found.flags(), found.days > 0)


def _thick_cloud(job: Job, slot: Slot, sin_hv: Array) -> float:
    packed = images.read_factor(job.folder, slot, job.region.size)
    sin_h = np.maximum(slot.sin_h(job.region.places, slot.scan_seconds), factor.SIN_LOWEST_SUN)
    return robust.thick_cloud_albedo(
        factor.unpack(packed) / robust.cloud_shape(sin_h, sin_hv), slot.calibrated
    )


def _ground(job: Job, task: Task, minutes: Array) -> robust.Ground:
    """Rc as (time of day, cell)."""
    size = job.region.size
    ground = robust.Ground(*(np.empty((len(minutes), size), kind) for kind in (np.uint16, np.int8)))
    for row, minute in enumerate(minutes.tolist()):
        slots, borrowed = task.windows[minute]
        samples = [images.read_factor(job.folder, slot, size) for slot in slots]
        for start in range(0, size, BLOCK):
            block = slice(start, start + BLOCK)
            found = robust.ground_reference([sample[block] for sample in samples], borrowed)
            ground.rc[row, block], ground.flags[row, block] = found
    return ground


def _make_robust(job: Job, task: Task) -> dict[str, Any]:
    region, minutes = job.region, np.array(sorted(task.windows))
    ground = _ground(job, task, minutes)
    # The time of day nearest to noon stands for all in the picture and the warnings.
    row = int(np.argmin(np.abs(minutes - (720 - 4 * region.grid.lon.mean()))))
    shown = task.windows[int(minutes[row])][0][-1]
    sin_hv = np.maximum(sind(_hv(job, shown)), 0)
    daily = [_thick_cloud(job, slot, sin_hv) for slot in task.noon]
    albedo, measured = robust.cloud_albedo(daily, shown.calibrated)
    origin = (
        "the region's thick clouds at noon"
        if measured
        else "physical default: too few thick clouds were seen"
    )
    attributes = cf.provenance(
        "GISTEL references", shown.simulated, method="robust", cloud_albedo_from=origin
    )
    path = job.folder.reference(task.stream, task.name)
    references.write_robust(path, region, references.Dated(minutes, ground, albedo), attributes)

    rc = factor.unpack(ground.rc[row])
    rn, bright = robust.cloud_reference(albedo, shown.sin_h(region.places, shown.scan_seconds), sin_hv, rc)
    if job.config.pictures:
        title = f"Ground reference Rc, {expand(task.name)} at {shown.slot[11:]} UTC"
        note = f"{task.stream}; cloud reference Rn about {region.mean(rn):.2f} "
        note += "(measured)" if measured else "(default)"
        style = maps.Style("Reflectance factor (dimensionless)", 0, 0.6, "cividis")
        maps.save(path.with_suffix(".png"), region, rc, style, title, note, shown.simulated)
    return _shares(ground.flags[row] | bright, np.isfinite(rc)) | {"cloud_seen": any(np.isfinite(daily))}


def make(job: Job, task: Task) -> None:
    job.folder.forget(task.record)
    shares = _make_published(job, task) if task.name == NOON else _make_robust(job, task)
    job.folder.record(task.record, {"fingerprint": task.fingerprint, **shares})
