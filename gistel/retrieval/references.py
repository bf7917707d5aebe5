"""Rc and Rn of both methods: how they are made from images, and what they are for other images."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from gistel.atmosphere import state
from gistel.physics import factor, gistel, published, robust
from gistel.physics.arrays import Floats, Ints, sind
from gistel.retrieval import loops
from gistel.retrieval.ground import GroundReference, ground_reference
from gistel.retrieval.windows import SampleWindow

NEAREST_MINUTES = 30  # how far off in time of day a reference from another run may be


class ImageBlock(NamedTuple):
    """Some images of one day at a block of cells. The arrays are (image, cell)."""

    packed: Ints  # reflectance factors, as `physics.factor` packs them
    sin_h: Floats  # of the sun's elevation at the scan
    hv: Floats  # the satellite's elevation [°]
    minutes: Ints  # each image's time of day
    cells: slice = slice(None)
    stream: int = 0  # tells the channels and services of a day apart

    @property
    def sin_hv(self) -> Floats:
        return np.asarray(np.maximum(sind(self.hv), 0))

    def as_rib(self, values: Floats, channel: str, atmosphere: Mapping[str, Floats]) -> Floats:
        """Rib from reflectance factors. `atmosphere` is that of the day."""
        inputs = state.with_sun(state.select(atmosphere, self.minutes // 60, self.cells), self.sin_h)
        day, linke = inputs["day_of_year"], inputs["linke_turbidity"]
        return published.rib(values, self.sin_h, gistel.sea_reflectance(channel), day, linke, self.hv)

    def as_shown_rib(self, values: Floats, channel: str, atmosphere: Mapping[str, Floats]) -> Floats:
        """The robust method works on reflectance factors. To show them as Rib, one turbidity serves everywhere."""
        turbidity = np.full((1, 1), robust.DISPLAY_TURBIDITY, np.float32)
        return self.as_rib(values, channel, {**atmosphere, "linke_turbidity": turbidity})


class DateReferences(NamedTuple):
    """The robust references of one date. `ground` is (time of day, cell)."""

    minutes: Ints
    ground: GroundReference
    cloud_albedo: float

    def at(self, images: ImageBlock) -> GroundReference:
        """Rc at the images' times of day."""
        apart = np.abs(images.minutes[:, None] - self.minutes)
        nearest = apart.argmin(axis=1)
        rc = self.ground.rc[nearest, images.cells]
        flags = self.ground.flags[nearest, images.cells]
        rc[apart.min(axis=1) > NEAREST_MINUTES] = factor.NO_VALUE
        return GroundReference(rc, flags)


class RobustReferences(NamedTuple):
    """The references of a day that lies `weight` of the way from one reference date to the next."""

    before: DateReferences
    after: DateReferences
    weight: float

    def rib(self, images: ImageBlock) -> Floats:
        """The reflectance factor stands for Rib, since Gc, Ti and the sea term cancel in Kt."""
        return loops.unpack(np.ascontiguousarray(images.packed))

    def bounds(self, images: ImageBlock) -> tuple[Floats, Floats, Ints]:
        """Rc, Rn and their flags."""
        before = self.before.at(images)
        after = self.after.at(images)
        flags = before.flags if self.weight < 0.5 else after.flags
        albedo = self.before.cloud_albedo + self.weight * (self.after.cloud_albedo - self.before.cloud_albedo)
        sin_hv = np.atleast_2d(images.sin_hv).astype(np.float32, copy=False)
        rc, rn = loops.robust_bounds(
            before.rc, after.rc, np.float32(self.weight), flags, albedo, images.sin_h, sin_hv
        )
        return rc, rn, flags


class PublishedReferences(NamedTuple):
    """The paper's references, with what turns one day's images into Rib."""

    extremes: published.Extremes
    channel: str
    atmosphere: Mapping[str, Floats]

    def rib(self, images: ImageBlock) -> Floats:
        return images.as_rib(factor.unpack(images.packed), self.channel, self.atmosphere).astype(
            np.float32, copy=False
        )

    def bounds(self, images: ImageBlock) -> tuple[Floats, Floats, Ints]:
        """Rc, Rn and their flags, which are the same for every image."""
        extremes = self.extremes.at(images.cells)
        repeats = len(images.packed), 1
        return (
            np.tile(extremes.rc, repeats),
            np.tile(extremes.rn, repeats),
            np.tile(extremes.flags(), repeats),
        )


References: TypeAlias = RobustReferences | PublishedReferences


def extremes(
    noon: Iterable[tuple[ImageBlock, Mapping[str, Floats]]], channel: str, size: int
) -> published.Extremes:
    """The published references of `size` cells, from each day's noon image and atmosphere."""
    return published.extremes(
        (images.as_rib(factor.unpack(images.packed), channel, atmosphere)[0] for images, atmosphere in noon),
        size,
    )


def thick_cloud(noon: ImageBlock, calibrated: bool) -> float:
    """The albedo of one noon image's thick clouds; NaN without any."""
    shape = robust.cloud_shape(np.maximum(noon.sin_h, factor.SIN_LOWEST_SUN), noon.sin_hv)
    return robust.thick_cloud_albedo(factor.unpack(noon.packed) / shape, calibrated)


def date_references(
    windows: Mapping[int, SampleWindow], image: Callable[[int], Ints], size: int, albedo: float
) -> DateReferences:
    """The robust references of one date. `image` gives the packed image of a window's index."""
    minutes = sorted(windows)
    shape = len(minutes), size
    ground = GroundReference(np.empty(shape, np.uint16), np.empty(shape, np.int8))
    for row, minute in enumerate(minutes):
        samples = [image(index) for index in windows[minute].images.tolist()]
        ground.rc[row], ground.flags[row] = ground_reference(samples, windows[minute].borrowed)
    return DateReferences(np.array(minutes), ground, albedo)
