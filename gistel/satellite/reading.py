"""Turn a scene of any format into an image on the grid."""

from typing import NamedTuple

import numpy as np

from gistel.config import Config
from gistel.errors import ImageError
from gistel.geography.grid import Region
from gistel.physics import factor, sun
from gistel.physics.arrays import Ints
from gistel.satellite import formats, scenes, seviri, sources
from gistel.satellite.header import FLAGGED, Scene
from gistel.satellite.regrid import Canvas

BLACK, SATURATED = 0.01, 1.0  # reflectances


class Image(NamedTuple):
    factor: Ints  # packed
    seconds: Ints
    coverage: float
    canvas: Canvas


def _draw(scene: Scene, channel: str, config: Config, region: Region) -> Canvas:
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
    """The scene on the region's cells, or None at night. Raises ImageError if nothing of it can be used."""
    try:
        canvas = _draw(scene, channel, config, region)
    except sources.MALFORMED as error:
        raise sources.unreadable(error) from error
    if (result := canvas.result()) is None:
        raise ImageError(
            "does not cover the region; order an image that does, or map another region with --bbox"
        )
    reflectance, seconds = result
    sin_h = region.places.sin_h(sun.Track.at(np.datetime64(scene.first.slot)), seconds.astype(np.float32))[0]
    lit = sin_h >= factor.SIN_LOWEST_SUN
    if not lit.any():
        return None
    if canvas.divided:
        reflectance = reflectance * sin_h
    packed = factor.from_reflectance(reflectance, sin_h)
    known = np.count_nonzero(packed != factor.NO_VALUE)
    seen = np.count_nonzero(np.isfinite(reflectance))
    if np.count_nonzero(reflectance > SATURATED) > 0.95 * seen:
        raise ImageError("saturated: nearly every pixel is white; leave this slot out")
    if not known or not (reflectance > BLACK).any():
        if seen and not (np.isfinite(reflectance) & (sin_h > 0.1)).any():
            return None
        raise ImageError("; ".join(["all black, or without data over the region", *canvas.notes]))
    coverage = known / np.count_nonzero(lit)
    if coverage < 0.98 and not canvas.notes and sin_h.max() > 0.2:
        canvas.notes.append(f"covers {coverage:.0%} of the sunlit region")
    if scene.first.flagged:
        canvas.notes.append(FLAGGED)
    return Image(packed, seconds, coverage, canvas)
