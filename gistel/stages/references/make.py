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
        """The file's stamp. It changes only with the images that count, so the maps stay when others come or go."""
        digests = [[slot.digest for slot in self.noon]]
        for window in self.windows.values():
            digests.append([self.slots[i].digest for i in window.images])
        return fingerprint(settings, name, list(self.windows), digests)


def select(order: ReferenceOrder, slots: list[Slot], region: Region) -> Selection:
    """Choose, among the images of the order's days, those that its references rest on."""
    times = np.array([slot.after(slot.scan_seconds) for slot in slots])
    noon = windows.noon_series(times, float(region.grid.lon.mean()))
    if order.date is None:
        return Selection(slots, [slots[i] for i in noon], {})
    days, minutes = np.array([(slot.day, slot.minute) for slot in slots]).T
    coverage = np.array([slot.coverage for slot in slots])
    calendar = windows.Calendar(days, minutes, coverage / order.fullest_coverage)
    noon = np.intersect1d(noon, calendar.around(order.date))
    return Selection(slots, [slots[i] for i in noon], calendar.windows(order.date, order.dusk))


@lru_cache(maxsize=2)
def _hv(region: Region, longitude: float) -> Floats:
    """The elevation, seen from each cell, of a satellite at this longitude."""
    return np.asarray(gistel.satellite_elevation(region.places.latitude, region.places.longitude - longitude))


def _read_image(job: Job, slot: Slot) -> ImageBlock:
    """One stored image with its sun and satellite, as a block of one row."""
    places = job.region.places
    packed, seconds = images.read(job.folder, slot, job.region.size)
    sin_h = geometry.sin_h(places, sun.Track.at(slot.time), seconds[None])
    return ImageBlock(packed[None], sin_h, _hv(job.region, slot.satellite_longitude), np.array([slot.minute]))


def _share_flagged(flags: Ints, known: Mask, bit: int) -> float:
    """The share of the known cells that have this quality flag."""
    if not known.any():
        return 0.0
    return float(np.mean((flags[known] & bit) > 0))


def _made_reference(
    order: ReferenceOrder, flags: Ints, known: Mask, cloud_seen: bool = True
) -> MadeReference:
    """What the ledger keeps of a file of references, for the warnings."""
    thin = _share_flagged(flags, known, quality.THIN_REFERENCE)
    low_contrast = _share_flagged(flags, known, quality.LOW_CONTRAST)
    return MadeReference(thin, low_contrast, cloud_seen, order.settings)


def _make_published(job: Job, order: ReferenceOrder, selection: Selection, out: RunFolder) -> MadeReference:
    region = job.region
    first = selection.noon[0]
    noon_images = ((_read_image(job, slot), job.atmosphere.on_day(slot.time)) for slot in selection.noon)
    rib_extremes = extremes(noon_images, first.channel, region.size)
    turbidity = atmosphere.describe(job.config.sky)["linke_turbidity"]
    attributes = cf.provenance(
        "GISTEL references", first.simulated, method="published", linke_turbidity=turbidity
    )
    path = out.reference(order.stream, order.name)
    references.write_published(path, region, rib_extremes, attributes)
    return _made_reference(order, rib_extremes.flags(), rib_extremes.days > 0)


def _make_robust(job: Job, order: ReferenceOrder, selection: Selection, out: RunFolder) -> MadeReference:
    region = job.region
    minutes = np.array(sorted(selection.windows))
    # The time of day nearest to noon stands for all in the warnings.
    noon_row = references.nearest_to_noon(minutes, region)
    noon_slot = selection.slots[selection.windows[int(minutes[noon_row])].images[-1]]
    daily_cloud = [thick_cloud(_read_image(job, slot), slot.calibrated) for slot in selection.noon]
    albedo, measured = robust.cloud_albedo(daily_cloud, noon_slot.calibrated)
    of_date = date_references(
        selection.windows,
        lambda i: images.read_factor(job.folder, selection.slots[i], region.size),
        region.size,
        albedo,
    )
    if measured:
        albedo_source = "the region's thick clouds at noon"
    else:
        albedo_source = "physical default: too few thick clouds were seen"
    attributes = cf.provenance(
        "GISTEL references", noon_slot.simulated, method="robust", cloud_albedo_from=albedo_source
    )
    path = out.reference(order.stream, order.name)
    references.write_robust(path, region, of_date, attributes)
    image = _read_image(job, noon_slot)._replace(minutes=minutes[[noon_row]])
    rc, _, flags = RobustReferences(of_date, of_date, 0).bounds(image)
    cloud_seen = any(np.isfinite(daily_cloud))
    return _made_reference(order, flags[0], np.isfinite(rc[0]), cloud_seen)


def make(job: Job, order: ReferenceOrder, out: RunFolder) -> Outcome:
    """Write one file of references. The published method writes none for a stream without noon images."""
    slots, lacking = catalogue.load(job.folder, order.days)
    selection = select(order, slots, job.region)
    reference = None
    if order.date is not None:
        reference = _make_robust(job, order, selection, out)
    elif selection.noon:
        reference = _make_published(job, order, selection, out)
    return Outcome(reference, selection.stamp(order.settings, order.name), lacking)
