"""The retrieval on stored images, outside the making of maps: one image's steps, and a day's Kt."""

import numpy as np

from gistel.errors import GistelError
from gistel.physics import factor
from gistel.physics.arrays import Floats, Ints, sind
from gistel.retrieval.chain import in_images
from gistel.retrieval.day import Stream, kt_at_ground, shading_of
from gistel.retrieval.irradiance import ClearSkies, irradiances
from gistel.retrieval.timing import Instants
from gistel.stages.job import Job
from gistel.stages.maps.day import read_stream, reference_paths
from gistel.store.fingerprint import file_state, fingerprint
from gistel.store.images import Slot, by_stream


def _stream(job: Job, slots: list[Slot]) -> Stream:
    """Read one stream's images of one day, and return them with the references that are stored now."""
    paths = reference_paths(job, slots[0])
    if not all(path.exists() for path in paths):
        raise GistelError(
            f"{job.folder.root} has no references for {slots[0].slot}. Run `gistel references`."
        )
    atmosphere = job.atmosphere.on_day(np.datetime64(slots[0].day, "D"))
    return read_stream(job, slots, [fingerprint(file_state(path)) for path in paths], atmosphere)


def kt_in_images(job: Job, slots: list[Slot], cells: Ints) -> tuple[Ints, Floats]:
    """Return the seconds of the day at which one day's images were scanned, in order, and Kt as (image, cell)."""
    shading, sin_reliable = shading_of(job.method, job.region), float(sind(job.config.min_elevation))
    streams = [_stream(job, its_slots) for its_slots in by_stream(slots).values()]
    seconds = np.concatenate([stream.minutes * 60 + stream.middles for stream in streams])
    kt = [
        kt_at_ground(job.method, stream, job.region.blocks, shading, sin_reliable).kt[:, cells]
        for stream in streams
    ]
    order = np.argsort(seconds, kind="stable")
    return seconds[order], np.concatenate(kt)[order]


def steps_of(job: Job, slot: Slot) -> dict[str, Floats]:
    """Return reflectance, rib, rc, rn, kt and ghi at the time of the scan, by cell. Kt is unknown under a low sun.

    If the method moves Kt across cells, `kt_seen` is Kt before that step.
    """
    config, region = job.config, job.region
    stream = _stream(job, [slot])
    image = stream.at(slice(None), region.places)
    timing = Instants(np.zeros(1), image.sin_h, float(sind(config.min_elevation)))
    at_scan = job.atmosphere.at(np.array([slot.after(slot.scan_seconds)]), image.sin_h)
    skies = ClearSkies(config.sky.with_ground_models(), at_scan)
    steps = in_images(job.method, image, stream.references, timing.sin_reliable)
    shading = shading_of(job.method, region)
    at_ground = kt_at_ground(job.method, stream, region.blocks, shading, timing.sin_reliable)
    values = irradiances([at_ground], timing, skies)
    brightness = {
        name: stream.references.shown_as_rib(getattr(steps, name), image) for name in ("rib", "rc", "rn")
    }
    by_name = {
        "reflectance": factor.unpack(image.packed) * image.sin_h,
        **brightness,
        **({"kt_seen": steps.seen.kt} if shading else {}),
        "kt": values["kt"],
        "ghi": values["ghi"],
    }
    return {name: np.asarray(by_image[0], np.float32) for name, by_image in by_name.items()}
