"""A cube's images, packed like those of a run, for one period and one band at a time."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from isal import isal_zlib

from gistel.atmosphere.state import Atmosphere
from gistel.errors import UsageError, warn
from gistel.physics import factor, gistel, sun
from gistel.physics.arrays import Floats, Ints, Numbers
from gistel.retrieval import geometry
from gistel.retrieval.cube.layout import Band, Frames
from gistel.retrieval.day import Stream
from gistel.retrieval.references import ImageBlock, References
from gistel.retrieval.strategies import ImageSeries

WORTH_DEFLATING = 10_000  # cells


class Images:
    """Integer images as (image, cell). Large ones are kept compressed, since weeks of them stay in memory."""

    def __init__(self, values: Ints) -> None:
        self._dtype = values.dtype
        self._values = values if values.shape[1] < WORTH_DEFLATING else None
        self._deflated = (
            [isal_zlib.compress(image.data, 1) for image in values] if self._values is None else []
        )

    def __getitem__(self, index: int) -> Ints:
        if self._values is not None:
            return np.asarray(self._values[index])
        return np.frombuffer(isal_zlib.decompress(self._deflated[index]), self._dtype)


class Piece(NamedTuple):
    packed: Images  # reflectance factors
    seconds: Images  # from each image's time to the scan


class Tally(NamedTuple):
    """Counts and sums over the cells, for each image. The tallies of the bands add up to that of the cube."""

    sunlit: Ints
    known: Ints
    seconds: Ints  # of the known cells
    too_large: Ints
    high_sun: Ints
    bright: Ints
    bright_at_night: Ints


def pack(frames: Frames, band: Band, reflectance: Numbers, delays: Numbers | None) -> tuple[Piece, Tally]:
    """Pack the reflectance of one period and band. `delays` are the seconds from each image's time to the scan."""
    shape = len(frames.times), band.size
    values = np.where(band.is_placed, np.asarray(reflectance, np.float32).reshape(shape), np.float32(np.nan))
    seconds = np.zeros(shape, np.int16)
    if delays is not None:
        seconds = np.rint(np.nan_to_num(delays).reshape(shape)).astype(np.int16, order="C")
    sin_h = geometry.sin_h(band.places, sun.Track.at(frames.times), seconds)
    packed = np.ascontiguousarray(factor.from_reflectance(values, sin_h))
    is_known = packed != factor.NO_VALUE
    is_bright = values > 0.08
    counted = (
        sin_h >= factor.SIN_LOWEST_SUN,
        is_known,
        seconds * is_known,
        values > 2,
        sin_h > 0.2,
        is_bright,
        is_bright & (sin_h < -0.05),
    )
    tally = Tally._make(by_cell[:, band.own].sum(axis=1, dtype=np.int64) for by_cell in counted)
    return Piece(Images(packed), Images(seconds)), tally


def add_tallies(*tallies: Tally) -> Tally:
    """Return the sum of a period's tallies over its bands. Raise or warn if the values cannot be reflectance."""
    total = Tally._make(np.sum(tallies, axis=0))
    if total.too_large.sum() > 0.2 * total.high_sun.sum():
        raise UsageError(
            "The reflectance is too large for a fraction. Divide a percentage by 100, or call the column counts."
        )
    if total.bright_at_night.sum() > 0.01 * total.bright.sum():
        warn("The series is bright while the sun is down. Check its clock (--clock) and the longitude.")
    return total


class Selection(NamedTuple):
    """Some images of one stream, and where each lies among the periods that a task is given."""

    frames: Frames
    periods: Ints  # the position of its period among those
    rows: Ints  # its row in that period
    channel: str

    def take(self, which: Ints) -> "Selection":
        return Selection(self.frames.take(which), self.periods[which], self.rows[which], self.channel)


class Loaded(NamedTuple):
    """The packed images of a selection, in one band."""

    selection: Selection
    band: Band
    pieces: Sequence[Piece]
    tallies: Sequence[Tally]

    def _by_image(self, name: str) -> Ints:
        starts = np.cumsum([0, *(len(tally.known) for tally in self.tallies)])
        values = np.concatenate([getattr(tally, name) for tally in self.tallies])
        return np.asarray(values[starts[self.selection.periods] + self.selection.rows])

    @property
    def middles(self) -> Ints:
        """The mean delay of each image's scan over the whole cube, in seconds."""
        return self._by_image("seconds") // np.maximum(self._by_image("known"), 1)

    def _piece(self, index: int) -> Piece:
        return self.pieces[int(self.selection.periods[index])]

    def packed(self, index: int) -> Ints:
        return self._piece(index).packed[int(self.selection.rows[index])]

    def seconds(self, index: int) -> Ints:
        return self._piece(index).seconds[int(self.selection.rows[index])]

    def series(self, atmosphere: Atmosphere, longitude: float) -> ImageSeries:
        """Return the images as an ImageSeries, for making references. `longitude` is that of the cube's middle."""
        frames, places = self.selection.frames, self.band.places
        track = sun.Track.at(frames.times)
        coverage = self._by_image("known") / np.maximum(self._by_image("sunlit"), 1)

        @lru_cache(maxsize=1)
        def hv(satellite_longitude: float) -> Floats:
            return np.asarray(
                gistel.satellite_elevation(places.latitude, places.longitude - satellite_longitude)
            )

        def image(index: int) -> ImageBlock:
            at_time = sun.Track(track.delta[index], track.longitude[index])
            sin_h = geometry.sin_h(places, at_time, self.seconds(index)[None])
            view = hv(float(frames.satellite_longitudes[index]))
            return ImageBlock(self.packed(index)[None], sin_h, view, frames.minutes[[index]])

        return ImageSeries(
            times=frames.times + self.middles.astype("timedelta64[s]"),
            days=frames.days,
            minutes=frames.minutes,
            weights=coverage / max(coverage.max(), 1e-9),
            packed=self.packed,
            image=image,
            cells=self.band.size,
            longitude=longitude,
            channel=self.selection.channel,
            atmosphere=atmosphere.on_day,
        )

    def stream(self, references: References) -> Stream:
        """Return these images, which must be of one day, as a Stream with the given references."""
        frames = self.selection.frames
        indices = range(len(frames.times))
        return Stream(
            np.stack([self.packed(index) for index in indices]),
            np.stack([self.seconds(index) for index in indices]),
            frames.minutes,
            self.middles,
            sun.Track.at(frames.times),
            frames.satellite_longitudes.astype(np.float32)[:, None],
            references,
        )
