"""Rc and Rn of both methods: how they are made from images, and what they are for other images."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from gistel.atmosphere import state as atmosphere
from gistel.physics import factor, gistel, published, robust
from gistel.physics.arrays import Floats, Ints, sind
from gistel.retrieval import loops
from gistel.retrieval.ground import GroundReference, ground_reference
from gistel.retrieval.windows import SampleWindow

NEAREST_MINUTES = 30  # how far off in time of day a reference from another run may be


class ImageBlock(NamedTuple):
    """Some images of one day, each as (image, cell). `minutes` is their time of day."""

    packed: Ints
    sin_h: Floats
    hv: Floats
    minutes: Ints
    cells: slice = slice(None)
    stream: int = 0  # tells the channels and services of a day apart

    @property
    def sin_hv(self) -> Floats:
        return np.asarray(np.maximum(sind(self.hv), 0))

    def as_rib(self, values: Floats, channel: str, air: Mapping[str, Floats]) -> Floats:
        """Rib from reflectance factors. `air` is the day's atmosphere."""
        inputs = atmosphere.with_sun(atmosphere.select(air, self.minutes // 60, self.cells), self.sin_h)
        day, linke = inputs["day_of_year"], inputs["linke_turbidity"]
        return published.rib(values, self.sin_h, gistel.sea_reflectance(channel), day, linke, self.hv)


class DateReferences(NamedTuple):
    """The robust references of one date. `ground` is (time of day, cell)."""

    minutes: Ints
    ground: GroundReference
    cloud_albedo: float

    def at(self, seen: ImageBlock) -> GroundReference:
        """Rc at the images' times of day."""
        apart = np.abs(seen.minutes[:, None] - self.minutes)
        rc, flags = (part[apart.argmin(axis=1), seen.cells] for part in self.ground)
        rc[apart.min(axis=1) > NEAREST_MINUTES] = factor.NO_VALUE
        return GroundReference(rc, flags)


class RobustReferences(NamedTuple):
    """The references of a day that lies `weight` of the way from one reference date to the next."""

    before: DateReferences
    after: DateReferences
    weight: float

    def rib(self, seen: ImageBlock) -> Floats:
        """The reflectance factor stands for Rib, since Gc, Ti and the sea term cancel in Kt."""
        return loops.unpack(np.ascontiguousarray(seen.packed))

    def bounds(self, seen: ImageBlock) -> tuple[Floats, Floats, Ints]:
        """Rc, Rn and their flags."""
        first, second = self.before.cloud_albedo, self.after.cloud_albedo
        before, after = self.before.at(seen), self.after.at(seen)
        flags = (before if self.weight < 0.5 else after).flags
        albedo = first + self.weight * (second - first)
        view = np.atleast_2d(seen.sin_hv).astype(np.float32, copy=False)
        return *loops.robust_bounds(
            before.rc, after.rc, np.float32(self.weight), flags, albedo, seen.sin_h, view
        ), flags


class PublishedReferences(NamedTuple):
    """The paper's references, with what turns one day's images into Rib."""

    extremes: published.Extremes
    channel: str
    air: Mapping[str, Floats]

    def rib(self, seen: ImageBlock) -> Floats:
        return seen.as_rib(factor.unpack(seen.packed), self.channel, self.air).astype(np.float32, copy=False)

    def bounds(self, seen: ImageBlock) -> tuple[Floats, Floats, Ints]:
        own = published.Extremes(*(part[seen.cells] for part in self.extremes))
        rc, rn, flags = (np.tile(part, (len(seen.packed), 1)) for part in (own.rc, own.rn, own.flags()))
        return rc, rn, flags


References: TypeAlias = RobustReferences | PublishedReferences


def extremes(
    noon: Iterable[tuple[ImageBlock, Mapping[str, Floats]]], channel: str, size: int
) -> published.Extremes:
    """The published references of `size` cells, from each day's noon image and atmosphere."""
    return published.extremes(
        (seen.as_rib(factor.unpack(seen.packed), channel, air)[0] for seen, air in noon), size
    )


def thick_cloud(noon: ImageBlock, calibrated: bool) -> float:
    """The albedo of one noon image's thick clouds; NaN without any."""
    shape = robust.cloud_shape(np.maximum(noon.sin_h, factor.SIN_LOWEST_SUN), noon.sin_hv)
    return robust.thick_cloud_albedo(factor.unpack(noon.packed) / shape, calibrated)


def dated(
    windows: Mapping[int, SampleWindow], image: Callable[[int], Ints], size: int, albedo: float
) -> DateReferences:
    """The robust references of one date. `image` gives the packed image of a window's index."""
    minutes = sorted(windows)
    ground = GroundReference(*(np.empty((len(minutes), size), kind) for kind in (np.uint16, np.int8)))
    for row, minute in enumerate(minutes):
        samples = [image(index) for index in windows[minute].images.tolist()]
        ground.rc[row], ground.flags[row] = ground_reference(samples, windows[minute].borrowed)
    return DateReferences(np.array(minutes), ground, albedo)
