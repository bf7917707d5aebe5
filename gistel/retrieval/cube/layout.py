"""A cube's times and places, and its division into periods of whole days and bands of rows."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gistel.geography.grid import BLOCK
from gistel.geography.sites import KM_PER_DEGREE
from gistel.physics import sun
from gistel.physics.arrays import Floats, Ints, Mask, Times, cosd
from gistel.retrieval.shading import Mesh

SLOT_SECONDS = 300
BAND_CELLS = 100_000
PERIOD_SAMPLES = 2_000_000  # of one band; a day is never split


class Frames(NamedTuple):
    """The times and streams of some images of a cube, in order of time. Each array has one value per image."""

    times: Times  # from which the delays of the scan count
    days: Ints
    minutes: Ints  # the time of day
    streams: Ints  # numbers the channels and services
    satellite_longitudes: Floats

    @classmethod
    def of(cls, times: Times, streams: Ints, satellite_longitudes: Floats) -> "Frames":
        """Return the frames, with times of day in five-minute bins, centred on the scans so that jitter splits none."""
        seconds = times.astype("datetime64[s]").astype(np.int64)
        on_circle = np.exp(2j * np.pi * (seconds % SLOT_SECONDS) / SLOT_SECONDS)
        phase = np.angle(on_circle.sum()) * SLOT_SECONDS / (2 * np.pi)  # the scans' usual delay in a bin
        days, slots = np.divmod(np.rint((seconds - phase) / SLOT_SECONDS).astype(int), 86400 // SLOT_SECONDS)
        return cls(times, days, slots * (SLOT_SECONDS // 60), streams, satellite_longitudes)

    def take(self, which: Ints | Mask | slice) -> "Frames":
        return Frames._make(values[which] for values in self)

    def periods(self, cells: int) -> list[slice]:
        """Split the images into periods of whole UTC days, each with about PERIOD_SAMPLES samples (images × cells)."""
        _, day_starts = np.unique(self.times.astype("datetime64[D]"), return_index=True)
        starts = [0]
        for start in day_starts.tolist():
            if (start - starts[-1]) * cells >= PERIOD_SAMPLES:
                starts.append(start)
        return [
            slice(start, stop) for start, stop in zip(starts, [*starts[1:], len(self.times)], strict=True)
        ]


@dataclass(frozen=True, eq=False)
class Band:
    """A band of rows of a cube's places, with a margin of rows from which the shadow correction may take Kt."""

    rows: slice  # of the cube, with the margin
    own: slice  # the cells that are not in the margin
    places: sun.Places
    altitude: Floats
    is_placed: Mask  # False for a cell without coordinates, whose `places` are placeholders
    mesh: Mesh | None

    @property
    def size(self) -> int:
        return len(self.altitude)

    def _blocks(self, start: int, stop: int) -> list[tuple[slice, sun.Places]]:
        blocks = (slice(first, min(first + BLOCK, stop)) for first in range(start, stop, BLOCK))
        return [(block, self.places.take(block)) for block in blocks]

    @cached_property
    def blocks(self) -> list[tuple[slice, sun.Places]]:
        return self._blocks(0, self.size)

    @cached_property
    def own_blocks(self) -> list[tuple[slice, sun.Places]]:
        return self._blocks(self.own.start, self.own.stop)


class Field(NamedTuple):
    """A cube's places as (row, column). `steps` are the degrees of latitude and longitude of an evenly spaced grid."""

    latitude: Floats
    longitude: Floats
    altitude: Floats
    is_placed: Mask
    steps: tuple[float, float] | None = None

    @property
    def places(self) -> sun.Places:
        return sun.Places(self.latitude.ravel(), self.longitude.ravel())

    def bands(self, reach: float) -> list[Band]:
        """Split the rows into bands. With a `reach` in km, each has a mesh, and a margin that wide."""
        rows, columns = self.latitude.shape
        height = math.ceil(rows / math.ceil(rows * columns / BAND_CELLS))
        margin = math.ceil(reach / abs(self.steps[0] * KM_PER_DEGREE)) + 2 if self.steps and reach else 0
        return [self._band(start, min(start + height, rows), margin) for start in range(0, rows, height)]

    def _band(self, start: int, stop: int, margin: int) -> Band:
        rows = slice(max(start - margin, 0), min(stop + margin, len(self.latitude)))
        height, width = self.latitude[rows].shape
        places = sun.Places(self.latitude[rows].ravel(), self.longitude[rows].ravel())
        altitude = self.altitude[rows].ravel()
        mesh = None
        if margin and self.steps:
            north_step, east_step = np.multiply(self.steps, KM_PER_DEGREE)
            runs = np.array([(row * width, width, row, 0) for row in range(height)])
            east_steps = east_step * cosd(self.latitude[rows, 0].astype(float))
            mesh = Mesh(runs, (height, width), north_step, east_steps, places, altitude)
        own = slice((start - rows.start) * width, (stop - rows.start) * width)
        return Band(rows, own, places, altitude, self.is_placed[rows].ravel(), mesh)
