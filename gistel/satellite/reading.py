"""Recognise any input by its content, and turn a scene into an image on the grid."""

import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from gistel.config import Config, ImageFile
from gistel.errors import ImageError
from gistel.geography.grid import Region
from gistel.physics import factor, sun
from gistel.physics.arrays import Array
from gistel.satellite import hrit, native, netcdf, raster, scenes, seviri, sources
from gistel.satellite.header import Header, Scene
from gistel.satellite.regrid import Canvas
from gistel.satellite.sources import Source

_IMAGE_ENDINGS = (".nat", ".nc", ".tif", ".tiff", ".zip", ".tar", ".gz", ".bz2", "-C_", "-__")
# What parsing bytes that lie about themselves can raise.
_MALFORMED: tuple[type[Exception], ...] = (*sources.DAMAGE, KeyError, IndexError, TypeError, AttributeError)
_FAULTS: tuple[type[Exception], ...] = (ImageError, *_MALFORMED)
BLACK, SATURATED = 0.01, 1.0  # reflectances


@contextmanager
def _plain_file(source: Source) -> Iterator[Path]:
    """A path for the libraries that need one. A member gets a name of ours, never its own."""
    if not source.steps:
        yield Path(source.path)
        return
    with tempfile.TemporaryDirectory(prefix="gistel-") as folder:
        yield source.copy_to(Path(folder) / "image")


def _identify(source: Source, file: IO[bytes], head: bytes, stated: ImageFile) -> Header:
    if netcdf.recognise(head) or raster.recognise(head):
        with _plain_file(source) as path:
            known = netcdf.probe(source, path) if netcdf.recognise(head) else None
            return known or raster.probe(source, path, stated)
    if hrit.recognise(head):
        return hrit.probe(source, file, head)
    if native.recognise(head) and not head.startswith((b"\xff\xd8", b"\x89PNG")):
        return native.probe(source, file, head)
    if not head:
        raise ImageError("empty: the file has no bytes; fetch it again")
    if source.name.endswith(_IMAGE_ENDINGS) and not source.name.startswith("._"):
        raise ImageError("unreadable: its content is no satellite format that gistel knows; fetch it again")
    return Header(source)


def probe(path: str, stated: ImageFile) -> list[Header]:
    """The header of a file, or of each member of an archive. Faults are returned, not raised."""
    headers = []
    try:
        if not stat.S_ISREG(Path(path).stat().st_mode):
            raise ImageError("unreadable: not a regular file, or a folder that may not be listed")
        with Source(path).open() as file:
            for found in sources.walk(Source(path), file):
                try:
                    if len(found) == 2:
                        raise found[1]
                    headers.append(_identify(*found, stated))
                except _FAULTS as error:
                    headers.append(Header(found[0], problem=_reason(error)))
    except (ImageError, OSError) as error:
        headers.append(Header(Source(path), problem=_reason(error)))
    return headers or [Header(Source(path), problem="empty: the archive holds no file; fetch it again")]


def _reason(error: Exception) -> str:
    return str(error if isinstance(error, ImageError) else sources.unreadable(error))


def is_night(region: Region, times: Array, minutes: Array) -> Array:
    """For each slot, whether the sun stays too low over the whole region during the `minutes` of its scan."""
    rows, columns = (np.linspace(0, size - 1, 16).astype(int) for size in region.grid.shape)
    cells = np.unique([*region.index[np.ix_(rows, columns)].ravel(), *_extremes(region)])
    places = sun.Places(region.places.latitude[cells[cells >= 0]], region.places.longitude[cells[cells >= 0]])
    track = sun.Track.at(times)
    highest = np.maximum(places.sin_h(track), places.sin_h(track, np.reshape(minutes, (-1, 1)) * 60.0)).max(
        axis=1
    )
    return highest < factor.SIN_LOWEST_SUN


def _extremes(region: Region) -> list[int]:
    lat, lon = region.places.latitude, region.places.longitude
    return [
        int(pick(lon + slope * lat))
        for slope in (-0.5, -0.25, 0, 0.25, 0.5)
        for pick in (np.argmin, np.argmax)
    ]


class Image(NamedTuple):
    factor: Array  # packed
    seconds: Array
    coverage: float
    canvas: Canvas


def _draw(scene: Scene, channel: str, config: Config, region: Region) -> Canvas:
    header, canvas = scene.first, Canvas(region)
    if header.format == "raster":
        with _plain_file(header.source) as path:
            raster.read(header, path, channel, config.image, canvas)
        return canvas
    if config.reader == "windowed" and header.format in ("native", "hrit"):
        try:
            if header.format == "native":
                native.read(header, channel, config.calibration, canvas)
            else:
                hrit.read(scene, channel, config.calibration, canvas)
        except seviri.Unusual:
            canvas = Canvas(region)
        else:
            return canvas
    scenes.read(scene, channel, config.calibration, canvas)
    return canvas


def read(scene: Scene, channel: str, config: Config, region: Region) -> Image | None:
    """The scene on the region's cells, or None at night. Raises ImageError if nothing of it can be used."""
    try:
        canvas = _draw(scene, channel, config, region)
    except _MALFORMED as error:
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
    return Image(packed, seconds, coverage, canvas)
