"""One image's way from reflectance to irradiance, on the whole grid."""

import numpy as np

from gistel.errors import GistelError
from gistel.physics import factor, robust
from gistel.physics.arrays import Floats, sind
from gistel.retrieval.light import ClearSkies, light
from gistel.retrieval.timing import Instants
from gistel.stages.job import Job
from gistel.stages.maps.day import read_stream
from gistel.store import references
from gistel.store.fingerprint import file_state, fingerprint
from gistel.store.images import Slot


def steps_of(job: Job, slot: Slot) -> dict[str, Floats]:
    """Reflectance, rib, rc, rn, kt and ghi at the time of the scan, by cell. Kt is unknown under a low sun."""
    config, region = job.config, job.region
    paths = [
        job.folder.reference(slot.stream, name) for name in references.names_for(slot.day, config.method)
    ]
    if not all(path.exists() for path in paths):
        raise GistelError(f"{job.folder.root} has no references for {slot.slot}. Run `gistel references`.")
    air = job.atmosphere.on_day(np.datetime64(slot.day, "D"))
    stream = read_stream(job, [slot], [fingerprint(file_state(path)) for path in paths], air)
    seen, bounds = stream.seen(slice(None), region.places, 0)
    timing = Instants(np.zeros(1), seen.sin_h, float(sind(config.min_elevation)))
    at_scan = job.atmosphere.at(np.array([slot.after(slot.scan_seconds)]), seen.sin_h)
    values, (steps,) = light(
        [(seen, bounds)], timing, ClearSkies(config.model_copy(update={"models": ()}), at_scan)
    )
    ribs = {"rib": steps.rib, "rc": steps.rc, "rn": steps.rn}
    if config.method == "robust":  # it works on reflectance factors, which the paper's Rib is shown for
        shown = air | {"linke_turbidity": np.full((1, 1), robust.DISPLAY_TURBIDITY, np.float32)}
        ribs = {name: seen.as_rib(factors, slot.channel, shown) for name, factors in ribs.items()}
    every = {
        "reflectance": factor.unpack(seen.packed) * seen.sin_h,
        **ribs,
        "kt": values["kt"],
        "ghi": values["ghi"],
    }
    return {name: np.asarray(by_image[0], np.float32) for name, by_image in every.items()}
