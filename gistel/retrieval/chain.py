"""Reflectance → Rib → Rc, Rn → Kt → G. A run, `series` and `retrieve` all go through `chain`."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gistel.physics import gistel, quality
from gistel.physics.arrays import NAN, Floats, Ints
from gistel.retrieval import loops
from gistel.retrieval.references import ImageBlock, References
from gistel.retrieval.timing import Timing


class Steps(NamedTuple):
    """What the chain finds in some images, as (image, cell)."""

    rib: Floats
    rc: Floats
    rn: Floats
    kt: Floats
    flags: Ints


class ChainResult(NamedTuple):
    """`steps` is at the times of the images, and the rest at the times asked for."""

    kt: Floats
    ghi_clear: Floats
    ghi: Floats
    flags: Ints
    steps: list[Steps]


def _without_thin_streams(streams: list[Steps]) -> list[Floats]:
    """Each stream's Kt, unknown where it rests on thin references and the cell has a sounder stream.

    A new stream's first images are their own Rc, so they read as clear whatever the sky.
    """
    is_thin = [(stream.flags & quality.THIN_REFERENCE) > 0 for stream in streams]
    sound_images = np.array(
        [(np.isfinite(stream.kt) & ~thin).sum(axis=0) for stream, thin in zip(streams, is_thin, strict=True)]
    )
    has_sounder = sound_images < sound_images.max(axis=0)
    return [
        np.where(thin & outranked, NAN, stream.kt)
        for stream, thin, outranked in zip(streams, is_thin, has_sounder, strict=True)
    ]


def chain(
    images: Iterable[tuple[ImageBlock, References]], timing: Timing, gc: Floats, least: float = gistel.K0
) -> ChainResult:
    """GISTEL, by either method. `gc` is the clear sky at `timing.sin_h`, and `least` the lowest Kt."""
    steps = []
    streams = set()
    for block, references in images:
        streams.add(block.stream)
        rib = references.rib(block)
        rc, rn, flags = references.bounds(block)
        kt = loops.clearness(rib, rc, rn, least, block.sin_h, np.float32(timing.sin_reliable))
        steps.append(Steps(rib, rc, rn, kt, flags))
    image_flags = [step.flags for step in steps]
    kt, flags = timing.carry([step.kt for step in steps], image_flags, gc)
    if len(streams) > 1:
        trusted_kt, trusted_flags = timing.carry(_without_thin_streams(steps), image_flags, gc)
        is_covered = np.isfinite(trusted_kt)
        kt = np.where(is_covered, trusted_kt, kt)
        flags = np.where(is_covered, trusted_flags, flags)
    ghi_clear = timing.mean(gc)
    ghi = np.where(timing.sunlit > 0, kt * ghi_clear, np.float32(0))
    return ChainResult(kt, ghi_clear, ghi, flags, steps)
