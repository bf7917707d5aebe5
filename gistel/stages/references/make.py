"""Compute one file of references."""

from functools import lru_cache

import numpy as np
from isal.isal_zlib import crc32

from gistel.atmosphere import state as atmosphere
from gistel.geography.grid import Region
from gistel.methods.settings import reference_attributes
from gistel.physics import gistel, quality, robust, sun
from gistel.physics.arrays import Floats, Ints
from gistel.physics.published import Extremes
from gistel.retrieval import geometry, windows
from gistel.retrieval.references import ImageBlock, Made, RobustReferences
from gistel.retrieval.strategies import ImageSeries, noon_albedos
from gistel.stages.build import Outcome
from gistel.stages.job import Job
from gistel.stages.references.plan import ReferenceOrder
from gistel.store import catalogue, cf, images, references
from gistel.store.algorithm import ALGORITHM
from gistel.store.fingerprint import fingerprint
from gistel.store.folder import RunFolder
from gistel.store.images import Slot
from gistel.store.records import MadeReference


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


def series_of(job: Job, slots: list[Slot], fullest_coverage: float) -> ImageSeries:
    """Return these stored images of one stream, which are in order of time."""
    days, minutes = np.array([(slot.day, slot.minute) for slot in slots]).T
    return ImageSeries(
        times=np.array([slot.after(slot.scan_seconds) for slot in slots]),
        days=days,
        minutes=minutes,
        weights=np.array([slot.coverage for slot in slots]) / fullest_coverage,
        packed=lambda index: images.read_factor(job.folder, slots[index], job.region.size),
        image=lambda index: _read_image(job, slots[index]),
        cells=job.region.size,
        longitude=float(job.region.grid.lon.mean()),
        channel=slots[0].channel,
        atmosphere=lambda day: job.atmosphere.on_day(day),
    )


def _flags_at_noon(job: Job, series: ImageSeries, made: Made) -> Ints:
    """Return the flags of the cells that have references, at the time of day that stands for all in the warnings."""
    if isinstance(made, Extremes):
        return made.flags()[made.days > 0]
    minute = made.minutes[references.nearest_to_noon(made.minutes, job.region)]
    image = series.image(int(np.flatnonzero(series.minutes == minute)[-1]))
    rc, _, flags = RobustReferences(made, made, 0, series.channel, {}).bounds(image)
    return flags[np.isfinite(rc)]


def _share(flags: Ints, bit: int) -> float:
    return float(np.mean((flags & bit) > 0)) if len(flags) else 0.0


def _stamp(made: Made, settings: str) -> str:
    """Return a digest of the references' values, so that the maps stay if new images leave these as they were."""
    arrays = (
        made
        if isinstance(made, Extremes)
        else [made.minutes, *made.ground, np.array(made.cloud_albedo), made.rn]
    )
    return fingerprint(
        settings, [crc32(np.ascontiguousarray(array).data) for array in arrays if array is not None]
    )


def make(job: Job, order: ReferenceOrder, out: RunFolder) -> Outcome:
    """Write one file of references. A stream without samples for the method gets none."""
    slots, lacking = catalogue.load(job.folder, order.days)
    if not slots:
        return Outcome(None, "", lacking)
    series = series_of(job, slots, order.fullest_coverage)
    noon = windows.noon_series(series.times, series.longitude)
    noon = noon[order.window.holds(series.days[noon], order.date)] if order.date else noon[:0]
    daily_cloud = noon_albedos(series, noon, slots[0].calibrated)
    albedo, measured = robust.cloud_albedo(daily_cloud, slots[0].calibrated)
    source = (
        "the region's thick clouds at noon"
        if measured
        else "physical default: too few thick clouds were seen"
    )
    if job.method.cloud_albedo != "auto":
        albedo, source = job.method.cloud_albedo, "as stated"
    made = job.strategy.make(series, order.date, albedo, order.dusk)
    if made is None:
        return Outcome(None, "", lacking)
    about = reference_attributes(job.config)
    if order.date is None:
        about["linke_turbidity"] = atmosphere.describe(job.config.sky)["linke_turbidity"]
    elif job.method.cloud is None:
        about["cloud_albedo_from"] = source
    attributes = cf.provenance("GISTEL references", slots[0].simulated, algorithm=str(ALGORITHM), **about)
    references.write(out.reference(order.stream, order.name), job.region, made, attributes)
    flags = _flags_at_noon(job, series, made)
    thin, low_contrast = _share(flags, quality.THIN_REFERENCE), _share(flags, quality.LOW_CONTRAST)
    cloud_seen = order.date is None or any(np.isfinite(daily_cloud))
    record = MadeReference(thin, low_contrast, cloud_seen, order.settings, ALGORITHM)
    return Outcome(record, _stamp(made, order.settings), lacking)
