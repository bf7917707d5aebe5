"""Reflectance → Rib → Rc, Rn → Kt → G. A run, `series` and `retrieve` all go through `chain`."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gistel.physics import gistel
from gistel.physics.arrays import Floats, Ints
from gistel.retrieval import loops
from gistel.retrieval.references import References, Seen
from gistel.retrieval.timing import Timing


class Steps(NamedTuple):
    """What the chain finds in some images, as (image, cell)."""

    rib: Floats
    rc: Floats
    rn: Floats
    kt: Floats
    flags: Ints


class Result(NamedTuple):
    """`steps` is at the times of the images, and the rest at the times asked for."""

    kt: Floats
    ghi_clear: Floats
    ghi: Floats
    flags: Ints
    steps: list[Steps]


def chain(
    images: Iterable[tuple[Seen, References]], timing: Timing, gc: Floats, least: float = gistel.K0
) -> Result:
    """GISTEL, by either method. `gc` is the clear sky at `timing.sin_h`, and `least` the lowest Kt."""
    steps = []
    for seen, references in images:
        rib = references.rib(seen)
        rc, rn, flags = references.bounds(seen)
        kt = loops.clearness(rib, rc, rn, least, seen.sin_h, np.float32(timing.sin_reliable))
        steps.append(Steps(rib, rc, rn, kt, flags))
    kt, flags = timing.carry([step.kt for step in steps], [step.flags for step in steps], gc)
    clear = timing.mean(gc)
    return Result(kt, clear, np.where(timing.sunlit > 0, kt * clear, np.float32(0)), flags, steps)
