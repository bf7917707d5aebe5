"""Stored images in the form from which references are made."""

from functools import lru_cache

import numpy as np

from gistel.geography.grid import Region
from gistel.physics import gistel, sun
from gistel.physics.arrays import Floats
from gistel.retrieval import geometry
from gistel.retrieval.references import ImageBlock
from gistel.retrieval.strategies import ImageSeries
from gistel.stages.job import Job
from gistel.store import images
from gistel.store.images import Slot


@lru_cache(maxsize=2)
def _hv(region: Region, longitude: float) -> Floats:
    """Return the elevation hv [°] of a geostationary satellite at this longitude, seen from each cell."""
    return np.asarray(gistel.satellite_elevation(region.places.latitude, region.places.longitude - longitude))


def _read_image(job: Job, slot: Slot) -> ImageBlock:
    """Read one stored image, with its sun and satellite angles, as an ImageBlock of one row."""
    places = job.region.places
    packed, seconds = images.read(job.folder, slot, job.region.size)
    sin_h = geometry.sin_h(places, sun.Track.at(slot.time), seconds[None])
    return ImageBlock(packed[None], sin_h, _hv(job.region, slot.satellite_longitude), np.array([slot.minute]))


def series_of(job: Job, slots: list[Slot], fullest_coverage: float = 1.0) -> ImageSeries:
    """Return an ImageSeries that reads these stored images on demand. They must be of one stream, in order of time."""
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
