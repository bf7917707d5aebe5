"""Ingested images: one small file a slot, and one index a day.

A file is a JSON line, then the packed reflectance factor of each cell, then the scan times as runs of
equal seconds. It is not compressed: noise leaves little to gain, and the references read it many times.
"""

import json
from collections import defaultdict
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from isal.isal_zlib import crc32

from gistel.errors import GistelError
from gistel.physics import factor, sun
from gistel.physics.arrays import Floats, Ints
from gistel.store import atomic, records
from gistel.store.folder import RunFolder


def slot_name(slot: str, stream: str) -> str:
    return f"{slot[11:].replace(':', '')}_{stream}"


@dataclass(frozen=True)
class Slot:
    """One ingested image."""

    stream: str  # channel and service; references are kept apart by it
    slot: str  # nominal start, UTC, to the minute
    channel: str
    platform: str
    satellite_longitude: float
    calibration: str
    simulated: bool
    scan_seconds: int  # from the nominal start to the scan of the region's middle
    coverage: float  # share of the sunlit cells that have a value
    digest: int
    readers: int = 1  # their version

    @cached_property
    def time(self) -> np.datetime64:
        return np.datetime64(self.slot, "s")

    @cached_property
    def day(self) -> int:
        return int(self.time.astype(int)) // 86400

    @cached_property
    def minute(self) -> int:
        return int(self.time.astype(int)) % 86400 // 60

    def after(self, seconds: int) -> np.datetime64:
        return self.time + np.timedelta64(seconds, "s")

    @property
    def name(self) -> str:
        return slot_name(self.slot, self.stream)

    @property
    def calibrated(self) -> bool:
        return not self.calibration.startswith("uncalibrated")

    def sin_h(self, places: sun.Places, seconds: Ints | int) -> Floats:
        """At each place, `seconds` after the nominal start."""
        return places.sin_h(sun.Track.at(self.time), np.asarray(seconds, np.float32)).ravel()

    def path(self, folder: RunFolder) -> Path:
        return folder.images(self.day) / f"{self.name}.slot"


def encode(packed: Ints, seconds: Ints) -> tuple[bytes, int]:
    """The body of an image's file, and its digest."""
    starts = np.concatenate([[0], np.flatnonzero(seconds[1:] != seconds[:-1]) + 1])
    runs = np.stack([np.diff(starts, append=len(seconds)), seconds[starts]]).astype("<i4")
    body = packed.astype("<u2", copy=False).tobytes() + runs.tobytes()
    return body, crc32(body)


def write(folder: RunFolder, slot: Slot, body: bytes) -> None:
    line = json.dumps(asdict(slot)).encode()
    atomic.write_bytes(slot.path(folder), line + b" " * (-(len(line) + 1) % 16) + b"\n" + body)


def _body(folder: RunFolder, slot: Slot) -> memoryview:
    path = slot.path(folder)
    try:
        data = path.read_bytes()
    except FileNotFoundError:
        data = b""
    body = memoryview(data)[data.find(b"\n") + 1 :]
    if not data or crc32(body) != slot.digest:
        raise GistelError(f"{path} is missing or damaged. Delete it and ingest that day's files again.")
    return body


def read_factor(folder: RunFolder, slot: Slot, size: int) -> Ints:
    return np.frombuffer(_body(folder, slot), "<u2", size)


def read(folder: RunFolder, slot: Slot, size: int) -> tuple[Ints, Ints]:
    """The packed reflectance factor, and each cell's scan time in seconds after the nominal start."""
    body = _body(folder, slot)
    lengths, seconds = np.frombuffer(body, "<i4", offset=2 * size).reshape(2, -1)
    return np.frombuffer(body, "<u2", size), np.repeat(seconds.astype(np.int16), lengths)


def read_reflectance(folder: RunFolder, slot: Slot, cells: Ints | slice = slice(None)) -> tuple[Floats, Ints]:
    """Reflectance that is not divided by the solar cosine, and the scan times, of all cells or some."""
    region = folder.region()
    packed, seconds = (part[cells] for part in read(folder, slot, region.size))
    return factor.unpack(packed) * slot.sin_h(region.places.take(cells), seconds), seconds


class Rank(NamedTuple):
    """Of two images of a slot the lower wins: the fuller one, then the better format, then the first by name."""

    minus_cells: int
    format: int
    name: str
    label: str


@dataclass
class Held:
    """A slot's image, and the input that it came from."""

    image: Slot
    rank: Rank
    file: str = ""


@dataclass
class Tried:
    """What became of a scene. `attempt` tells when a failed one is worth another try."""

    status: str
    reason: str = ""
    attempt: str = ""
    digest: int | None = None


@dataclass
class Index:
    slots: dict[str, Held] = field(default_factory=dict)  # by name
    outcomes: dict[str, Tried] = field(default_factory=dict)  # by the signature of the scene's files


def read_index(day_folder: Path) -> Index:
    path = day_folder / "index.json"
    try:
        return records.parse(Index, json.loads(path.read_bytes()))
    except FileNotFoundError:
        return Index()
    except ValueError:
        raise GistelError(f"{path} is damaged. Delete it and ingest that day's files again.") from None


def write_index(day_folder: Path, index: Index) -> None:
    atomic.write_json(day_folder / "index.json", records.plain(index))


def by_stream(slots: list[Slot]) -> dict[str, list[Slot]]:
    streams = defaultdict(list)
    for slot in slots:
        streams[slot.stream].append(slot)
    return dict(streams)
