"""Turn a scene of any format into an image on the grid."""

from typing import NamedTuple

import numpy as np

from gistel.config import Config
from gistel.errors import ImageError
from gistel.geography.grid import Region
from gistel.physics import factor, sun
from gistel.physics.arrays import NAN, Ints
from gistel.retrieval import geometry
from gistel.satellite import formats, loops, scenes, seviri, sources
from gistel.satellite.header import FLAGGED, Scene
from gistel.satellite.regrid import OUT_OF_SIGHT, Canvas

SIN_SATPYS_LIMIT = 0.035  # sin 2°; under a lower sun, satpy fades its division by the solar cosine out


class Image(NamedTuple):
    """A scene resampled to the region's cells: reflectance factor, scan time and covered share of the sunlit cells."""

    factor: Ints  # packed
    seconds: Ints
    coverage: float
    canvas: Canvas


def _draw(scene: Scene, channel: str, config: Config, region: Region) -> Canvas:
    """Read the scene with its format's own reader, or with satpy if the settings or the file ask for that."""

    def through(reader: formats.Reader) -> Canvas:
        canvas = Canvas(region, scene.first.longitude)
        reader(scene, channel, config, canvas)
        return canvas

    if config.reader == "satpy" and scene.first.format in scenes.SATPY_READERS:
        return through(scenes.read)
    try:
        return through(formats.READERS[scene.first.format])
    except seviri.Unusual:
        return through(scenes.read)


def read(scene: Scene, channel: str, config: Config, region: Region) -> Image | None:
    """Read a scene onto the region's cells; return None at night. Raise ImageError if none of it is usable."""
    try:
        canvas = _draw(scene, channel, config, region)
    except sources.MALFORMED as error:
        raise sources.unreadable(error) from error
    if (result := canvas.result()) is None:
        raise ImageError(OUT_OF_SIGHT)
    reflectance, seconds = result
    track = sun.Track.at(np.datetime64(scene.first.slot))
    sin_h = geometry.sin_h(region.places, track, seconds[None])[0]
    sunlit = np.count_nonzero(sin_h >= factor.SIN_LOWEST_SUN)
    if not sunlit:
        return None
    if canvas.divided and canvas.divided_at_start:
        at_start = geometry.sin_h(region.places, track, np.zeros_like(seconds[None]))[0]
        reflectance = np.where(at_start > SIN_SATPYS_LIMIT, reflectance * at_start, NAN)
    elif canvas.divided:
        reflectance = reflectance * sin_h
    packed, with_factor, with_reflectance, in_daylight, above_black, white = loops.to_factor(
        reflectance, sin_h
    )
    if white > 0.95 * with_reflectance:
        raise ImageError("saturated: nearly every pixel is white; leave this slot out")
    if not with_factor or not above_black:
        if with_reflectance and not in_daylight:
            return None
        raise ImageError("; ".join(["all black, or without data over the region", *canvas.notes]))
    coverage = with_factor / sunlit
    if coverage < 0.98 and not canvas.notes and sin_h.max() > 0.2:
        within = canvas.within_image()
        if with_factor >= 0.98 * np.count_nonzero(within & (sin_h >= factor.SIN_LOWEST_SUN)):
            canvas.notes.append(f"covers {within.mean():.0%} of the region, which reaches beyond its edge")
        else:
            canvas.notes.append(f"covers {coverage:.0%} of the sunlit region")
    if scene.first.flagged:
        canvas.notes.append(FLAGGED)
    return Image(packed, seconds, coverage, canvas)
