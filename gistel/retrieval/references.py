"""The references Rc and Rn in their stored form, and their values for the images of one day."""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from gistel.atmosphere import state
from gistel.physics import factor, gistel, published, robust
from gistel.physics.arrays import Floats, Ints, sind
from gistel.retrieval import loops
from gistel.retrieval.ground import GroundReference

NEAREST_MINUTES = 30  # how far off in time of day a reference from another run may be


class ImageBlock(NamedTuple):
    """Some images of one day at a block of cells. The arrays are (image, cell)."""

    packed: Ints  # reflectance factors, as `physics.factor` packs them
    sin_h: Floats  # of the sun's elevation at the scan
    hv: Floats  # the satellite's elevation [°]
    minutes: Ints  # each image's time of day
    cells: slice = slice(None)

    @property
    def sin_hv(self) -> Floats:
        return np.asarray(np.maximum(sind(self.hv), 0))

    def as_rib(self, values: Floats, channel: str, atmosphere: Mapping[str, Floats]) -> Floats:
        """Convert reflectance factors of these images to Rib. `atmosphere` is that of their day."""
        inputs = state.with_sun(state.select(atmosphere, self.minutes // 60, self.cells), self.sin_h)
        day, linke = inputs["day_of_year"], inputs["linke_turbidity"]
        return published.rib(values, self.sin_h, gistel.sea_reflectance(channel), day, linke, self.hv)


class DateReferences(NamedTuple):
    """The robust references of one date. `ground` is (time of day, cell)."""

    minutes: Ints
    ground: GroundReference
    cloud_albedo: float
    rn: Ints | None = None  # packed like Rc, if a user's function makes it in place of the albedo

    def at(self, images: ImageBlock) -> "DateReferences":
        """Return the references at the images' cells and times of day."""
        apart = np.abs(images.minutes[:, None] - self.minutes)
        nearest = apart.argmin(axis=1)
        rc = self.ground.rc[nearest, images.cells]
        flags = self.ground.flags[nearest, images.cells]
        rc[apart.min(axis=1) > NEAREST_MINUTES] = factor.NO_VALUE
        rn = None if self.rn is None else self.rn[nearest, images.cells]
        return DateReferences(images.minutes, GroundReference(rc, flags), self.cloud_albedo, rn)


class RobustReferences(NamedTuple):
    """The references of a day that lies `weight` of the way from one reference date to the next."""

    before: DateReferences
    after: DateReferences
    weight: float
    channel: str
    atmosphere: Mapping[str, Floats]

    @property
    def cloud_albedo(self) -> float:
        return self.before.cloud_albedo + self.weight * (self.after.cloud_albedo - self.before.cloud_albedo)

    def rib(self, images: ImageBlock) -> Floats:
        """Return the reflectance factors, which stand in for Rib, since Gc, Ti and the sea term cancel in Kt."""
        return loops.unpack(np.ascontiguousarray(images.packed))

    def bounds(self, images: ImageBlock) -> tuple[Floats, Floats, Ints]:
        """Return Rc, Rn and their flags as (image, cell), interpolated between the two reference dates."""
        before = self.before.at(images)
        after = self.after.at(images)
        flags = (before if self.weight < 0.5 else after).ground.flags
        if before.rn is not None and after.rn is not None:
            rc = robust.between(factor.unpack(before.ground.rc), factor.unpack(after.ground.rc), self.weight)
            rn = robust.between(factor.unpack(before.rn), factor.unpack(after.rn), self.weight)
            rn, low_contrast = robust.with_contrast(rn, rc)
            return rc, rn, flags | low_contrast
        sin_hv = np.atleast_2d(images.sin_hv).astype(np.float32, copy=False)
        rc, rn = loops.robust_bounds(
            before.ground.rc,
            after.ground.rc,
            np.float32(self.weight),
            flags,
            self.cloud_albedo,
            images.sin_h,
            sin_hv,
        )
        return rc, rn, flags

    def shown_as_rib(self, values: Floats, images: ImageBlock) -> Floats:
        """Convert reflectance factors from `rib` or `bounds` to true Rib for display, with one fixed turbidity."""
        turbidity = np.full((1, 1), robust.DISPLAY_TURBIDITY, np.float32)
        return images.as_rib(values, self.channel, {**self.atmosphere, "linke_turbidity": turbidity})


class PublishedReferences(NamedTuple):
    """The published method's references, with the channel and atmosphere that convert a day's images to Rib."""

    extremes: published.Extremes
    channel: str
    atmosphere: Mapping[str, Floats]

    def rib(self, images: ImageBlock) -> Floats:
        return images.as_rib(factor.unpack(images.packed), self.channel, self.atmosphere).astype(
            np.float32, copy=False
        )

    def bounds(self, images: ImageBlock) -> tuple[Floats, Floats, Ints]:
        """Return Rc, Rn and their flags as (image, cell). They are the same for every image."""
        extremes = self.extremes.at(images.cells)
        repeats = len(images.packed), 1
        return (
            np.tile(extremes.rc, repeats),
            np.tile(extremes.rn, repeats),
            np.tile(extremes.flags(), repeats),
        )

    def shown_as_rib(self, values: Floats, images: ImageBlock) -> Floats:
        return values


References: TypeAlias = RobustReferences | PublishedReferences
Made: TypeAlias = DateReferences | published.Extremes  # what one file of references holds
