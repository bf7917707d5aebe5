"""Simulate images straight into a run folder, which is much quicker than through satellite files."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date

import numpy as np

from gistel.physics import factor, sun
from gistel.satellite import seviri
from gistel.satellite.regrid import rows_of
from gistel.simulate.archive import Archive
from gistel.store import images
from gistel.store.folder import RunFolder


def write_days(archive: Archive, folder: RunFolder, like: images.Slot, days: Iterable[date]) -> None:
    """Write the stored images that ingesting the archive's files of these days would give.

    `like` is an ingested image, whose metadata are copied. The next command that works in the folder enters these
    images in its ledger.
    """
    region = folder.region()
    identity = folder.identity().digest
    world = archive.world(*region.centres)
    lines = rows_of(region, seviri.nominal_disc(0)) + 0.5
    whole_seconds = np.rint(seviri.steady_seconds(lines, False)).astype(np.int16)
    seconds = whole_seconds.astype(np.float32)
    for day in days:
        for minute in archive.slot_minutes:
            time = np.datetime64(day, "m") + np.timedelta64(minute, "m")
            sin_h = region.places.sin_h(sun.Track.at(time), seconds)[0]
            if sin_h.max() >= factor.SIN_LOWEST_SUN:
                packed = factor.from_reflectance(world.reflectance(time, seconds), sin_h)
                body, digest = images.encode(packed, whole_seconds)
                slot = replace(like, slot=str(time), digest=digest, coverage=1.0)
                images.write(folder, images.StoredImage(slot), body, identity)
