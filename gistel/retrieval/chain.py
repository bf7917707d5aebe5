"""Reflectance → Rib → Rc, Rn → Kt → G. A run, `series` and `retrieve` all go through `chain`."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gistel.physics import gistel
from gistel.physics.arrays import Floats, Ints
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
    """`kt`, `ghi` and `flags` are at the times asked for, and `steps` at those of the images."""

    kt: Floats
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
        kt = gistel.clearness(rib, rc, np.where(rn > rc, rn, np.nan), least)
        kt[seen.sin_h < timing.sin_reliable] = np.nan
        steps.append(Steps(rib, rc, rn, kt, flags))
    kt, flags = timing.carry([step.kt for step in steps], [step.flags for step in steps], gc)
    return Result(kt, np.where(timing.sunlit > 0, kt * timing.mean(gc), np.float32(0)), flags, steps)
