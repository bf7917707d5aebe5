"""Reflectance → Rib, Rc, Rn → cloud index → Kt → G. A run, `series` and `retrieve` all go through these steps."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gistel.methods import Method
from gistel.physics import quality
from gistel.physics.arrays import NAN, Floats, Ints
from gistel.retrieval import loops
from gistel.retrieval.references import ImageBlock, References
from gistel.retrieval.timing import Timing


class ImageKt(NamedTuple):
    """Kt in some images of one stream, and its quality flags, as (image, cell). Kt is NaN where it is unreliable."""

    kt: Floats
    flags: Ints

    def at(self, cells: slice) -> "ImageKt":
        return ImageKt(np.ascontiguousarray(self.kt[:, cells]), np.ascontiguousarray(self.flags[:, cells]))


class Steps(NamedTuple):
    """Rib, Rc, Rn and the resulting Kt in some images, as (image, cell)."""

    rib: Floats
    rc: Floats
    rn: Floats
    seen: ImageKt


class ChainResult(NamedTuple):
    """Kt, clear-sky GHI, GHI [W/m²] and quality flags at the requested times, as (time, cell)."""

    kt: Floats
    ghi_clear: Floats
    ghi: Floats
    flags: Ints


def in_images(method: Method, images: ImageBlock, references: References, sin_reliable: float) -> Steps:
    """Return Rib, Rc, Rn and Kt at each cell's own pixel, as (image, cell). Kt is NaN where sin h < `sin_reliable`."""
    rib = references.rib(images)
    rc, rn, flags = references.bounds(images)
    pixels = rib, rc, rn, images.sin_h, np.float32(sin_reliable)
    if method.is_linear:
        kt = loops.linear_kt(*pixels, method.k0, min(method.least_kt, method.k0))
    else:
        with np.errstate(divide="ignore", invalid="ignore"):
            kt = method.kt(loops.reliable_index(*pixels))
    return Steps(rib, rc, rn, ImageKt(kt, flags))


def _without_thin_streams(streams: Sequence[ImageKt]) -> list[Floats]:
    """Return each stream's Kt, with NaN where its references are thin and another stream has more reliable images.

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


def at_times(streams: Sequence[ImageKt], timing: Timing, gc: Floats) -> ChainResult:
    """Interpolate Kt from the images to the times of `timing`, and return it with GHI and flags, as (time, cell).

    `gc` is the clear-sky GHI [W/m²] at `timing.sin_h`.
    """
    image_flags = [stream.flags for stream in streams]
    kt, flags = timing.carry([stream.kt for stream in streams], image_flags, gc)
    if len(streams) > 1:
        trusted_kt, trusted_flags = timing.carry(_without_thin_streams(streams), image_flags, gc)
        is_covered = np.isfinite(trusted_kt)
        kt = np.where(is_covered, trusted_kt, kt)
        flags = np.where(is_covered, trusted_flags, flags)
    ghi_clear = timing.mean(gc)
    ghi = np.where(timing.sunlit > 0, kt * ghi_clear, np.float32(0))
    return ChainResult(kt, ghi_clear, ghi, flags)
