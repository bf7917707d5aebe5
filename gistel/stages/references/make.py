"""Compute one file of references."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gistel.atmosphere import state as atmosphere
from gistel.geography.grid import Region
from gistel.physics import gistel, quality, robust, sun
from gistel.physics.arrays import Floats, Ints, Mask
from gistel.retrieval import geometry, windows
from gistel.retrieval.references import ImageBlock, RobustReferences, date_references, extremes, thick_cloud
from gistel.stages.build import Outcome
from gistel.stages.job import Job
from gistel.stages.references.plan import ReferenceOrder
from gistel.store import catalogue, cf, images, references
from gistel.store.fingerprint import fingerprint
from gistel.store.folder import RunFolder
from gistel.store.images import Slot
from gistel.store.records import MadeReference


class Selection(NamedTuple):
    """The images behind one file: the noon series, and for the robust method the window of each time of day."""

    slots: list[Slot]
    noon: list[Slot]
    windows: dict[int, windows.SampleWindow]  # with indices into `slots`

    def stamp(self, settings: str, name: str) -> str:
        """Changes only with the images that count, so that the maps stay when others come or go."""
        series = [self.noon, *([self.slots[i] for i in window.images] for window in self.windows.values())]
        return fingerprint(
            settings, name, list(self.windows), [[slot.digest for slot in one] for one in series]
        )


def select(order: ReferenceOrder, slots: list[Slot], region: Region) -> Selection:
    times = np.array([slot.after(slot.scan_seconds) for slot in slots])
    noon = windows.noon_series(times, float(region.grid.lon.mean()))
    if order.date is None:
        return Selection(slots, [slots[i] for i in noon], {})
    days, minutes = np.array([(slot.day, slot.minute) for slot in slots]).T
    calendar = windows.Calendar(days, minutes, np.array([slot.coverage for slot in slots]) / order.whole)
    noon = np.intersect1d(noon, calendar.around(order.date))
    return Selection(slots, [slots[i] for i in noon], calendar.windows(order.date, order.dusk))


@lru_cache(maxsize=2)
def _hv(region: Region, longitude: float) -> Floats:
    return np.asarray(gistel.satellite_elevation(region.places.latitude, region.places.longitude - longitude))


def _seen(job: Job, slot: Slot) -> ImageBlock:
    places, (packed, seconds) = job.region.places, images.read(job.folder, slot, job.region.size)
    sin_h = geometry.sin_h(places, sun.Track.at(slot.time), seconds[None])
    return ImageBlock(packed[None], sin_h, _hv(job.region, slot.satellite_longitude), np.array([slot.minute]))


def _made(order: ReferenceOrder, flags: Ints, known: Mask, cloud_seen: bool = True) -> MadeReference:
    thin, low_contrast = (
        float(np.mean(flags[known] & bit > 0)) if known.any() else 0.0
        for bit in (quality.THIN_REFERENCE, quality.LOW_CONTRAST)
    )
    return MadeReference(thin, low_contrast, cloud_seen, order.settings)


def _make_published(job: Job, order: ReferenceOrder, chosen: Selection, out: RunFolder) -> MadeReference:
    region = job.region
    first = chosen.noon[0]
    noon = ((_seen(job, slot), job.atmosphere.on_day(slot.time)) for slot in chosen.noon)
    found = extremes(noon, first.channel, region.size)
    turbidity = atmosphere.describe(job.config.sky)["linke_turbidity"]
    attributes = cf.provenance(
        "GISTEL references", first.simulated, method="published", linke_turbidity=turbidity
    )
    path = out.reference(order.stream, order.name)
    references.write_published(path, region, found, attributes)
    return _made(order, found.flags(), found.days > 0)


def _make_robust(job: Job, order: ReferenceOrder, chosen: Selection, out: RunFolder) -> MadeReference:
    region = job.region
    minutes = np.array(sorted(chosen.windows))
    # The time of day nearest to noon stands for all in the warnings.
    row = references.nearest_to_noon(minutes, region)
    shown = chosen.slots[chosen.windows[int(minutes[row])].images[-1]]
    daily = [thick_cloud(_seen(job, slot), slot.calibrated) for slot in chosen.noon]
    albedo, measured = robust.cloud_albedo(daily, shown.calibrated)
    found = date_references(
        chosen.windows,
        lambda i: images.read_factor(job.folder, chosen.slots[i], region.size),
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
    path = out.reference(order.stream, order.name)
    references.write_robust(path, region, found, attributes)
    rc, _, flags = (
        part[0]
        for part in RobustReferences(found, found, 0).bounds(
            _seen(job, shown)._replace(minutes=minutes[[row]])
        )
    )
    return _made(order, flags, np.isfinite(rc), any(np.isfinite(daily)))


def make(job: Job, order: ReferenceOrder, out: RunFolder) -> Outcome:
    """The published method can make nothing of a stream without noon images, and then gives no result."""
    slots, lacking = catalogue.load(job.folder, order.days)
    chosen = select(order, slots, job.region)
    made = None
    if order.date is not None:
        made = _make_robust(job, order, chosen, out)
    elif chosen.noon:
        made = _make_published(job, order, chosen, out)
    return Outcome(made, chosen.stamp(order.settings, order.name), lacking)
