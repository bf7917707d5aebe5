"""Ingested images: one small, self-describing file per slot.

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
from gistel.store.fingerprint import FileState
from gistel.store.folder import RunFolder, names_in


def path_of(folder: RunFolder, stream: str, day: int, minute: int) -> Path:
    return folder.images(day) / f"{minute // 60:02d}{minute % 60:02d}_{stream}.slot"


@dataclass(frozen=True)
class Slot:
    """The metadata of one ingested image."""

    stream: str  # channel and service; references are kept apart by it
    slot: str  # nominal start, UTC, to the minute
    channel: str
    platform: str
    satellite_longitude: float
    calibration: str
    simulated: bool
    scan_seconds: int  # from the nominal start to the scan of the region's middle
    coverage: float  # share of the sunlit cells that have a value
    digest: int  # of the pixels and the scan times
    readers: int = 1  # the version of the readers that read it
    flagged: bool = False  # by EUMETSAT, as a whole

    @cached_property
    def time(self) -> np.datetime64:
        return np.datetime64(self.slot, "s")

    @cached_property
    def day(self) -> int:
        """The image's date, in days from 1970."""
        return int(self.time.astype(int)) // 86400

    @cached_property
    def minute(self) -> int:
        """The image's nominal start, in minutes from midnight UTC."""
        return int(self.time.astype(int)) % 86400 // 60

    def after(self, seconds: int) -> np.datetime64:
        return self.time + np.timedelta64(seconds, "s")

    @property
    def checksum(self) -> int:
        """A checksum of everything about the image that a later stage can use."""
        source = (
            f"{self.stream} {self.slot} {self.platform} {self.satellite_longitude:.6f} {self.calibration}"
        )
        return int(crc32(f"{source} {self.scan_seconds} {self.digest}".encode()))

    @property
    def calibrated(self) -> bool:
        return not self.calibration.startswith("uncalibrated")

    def sin_h(self, places: sun.Places, seconds: Ints | int) -> Floats:
        """Return the sine of the solar elevation at each place, `seconds` after the nominal start."""
        return places.sin_h(sun.Track.at(self.time), np.asarray(seconds, np.float32)).ravel()

    def path(self, folder: RunFolder) -> Path:
        return path_of(folder, self.stream, self.day, self.minute)


class Rank(NamedTuple):
    """The sort key of a slot's images. The lowest wins: the fullest, then the best format, then the first by name."""

    minus_cells: int
    format: int
    name: str
    label: str


@dataclass
class StoredImage:
    """An image, and the input that it came from if that is known."""

    slot: Slot
    rank: Rank | None = None
    files: list[FileState] = field(default_factory=list)

    @property
    def source(self) -> str:
        """The path of the first input file that the image was read from; empty if unknown."""
        return self.files[0][0] if self.files else ""


def encode(packed: Ints, seconds: Ints) -> tuple[bytes, int]:
    """Return the body of an image's file, and its CRC-32 checksum."""
    changes = np.flatnonzero(seconds[1:] != seconds[:-1]) + 1
    starts = np.concatenate([[0], changes])
    lengths = np.diff(starts, append=len(seconds))
    runs = np.stack([lengths, seconds[starts]]).astype("<i4")
    body = packed.astype("<u2", copy=False).tobytes() + runs.tobytes()
    return body, crc32(body)


def write(folder: RunFolder, image: StoredImage, body: bytes, identity: str) -> None:
    """Write an image's file. `body` comes from `encode`, and `identity` is the digest of the run's identity."""
    header = asdict(image.slot) | {"identity": identity, "rank": image.rank, "files": image.files}
    line = json.dumps(header).encode()
    padding = b" " * (-(len(line) + 1) % 16)  # so that the pixels are aligned in memory
    atomic.write_bytes(image.slot.path(folder), line + padding + b"\n" + body)


def damaged(path: Path) -> GistelError:
    return GistelError(f"{path} is damaged. Delete it, and ingest that day's files again if you have them.")


def _foreign(path: Path) -> GistelError:
    return GistelError(
        f"{path} comes from a run with another grid or calibration. Move it out of this run folder."
    )


def read_header(path: Path, identity: str) -> StoredImage:
    """Read the first line of an image's file. Raises FileNotFoundError if the image was deleted.

    Formats 1 and 2 wrote only the fields of `Slot`.
    """
    with path.open("rb") as file:
        line = file.readline()
    try:
        header = json.loads(line)
        image = records.parse(StoredImage, header | {"slot": header})
    except (ValueError, TypeError):
        raise damaged(path) from None
    if header.get("identity", identity) != identity:
        raise _foreign(path)
    return image


def paths_on(folder: RunFolder, day: object) -> list[Path]:
    """Return the paths of a day's image files, in order of time."""
    day_folder = folder.images(day)
    return [
        day_folder / name
        for name in names_in(day_folder)
        if name.endswith(".slot") and not name.startswith(".")
    ]


def _body(folder: RunFolder, slot: Slot, size: int) -> memoryview:
    """Return the bytes after an image's header, verified against its checksum and the region's `size` in cells."""
    path = slot.path(folder)
    try:
        data = path.read_bytes()
    except FileNotFoundError:
        raise GistelError(f"{path} has just been deleted. Run the command again.") from None
    start = data.find(b"\n") + 1
    body = memoryview(data)[start:]
    digest = crc32(body)
    if not data or digest != slot.digest:
        if f'"digest": {digest},'.encode() in data[:start]:  # the file is sound
            raise GistelError(f"{path} has been ingested anew since it was opened. Open the images again.")
        raise damaged(path)
    # After two bytes for each cell come the runs: all their lengths, then all their seconds, four bytes each.
    runs = body[2 * size :]
    if len(runs) % 8 or np.frombuffer(runs, "<i4", len(runs) // 8).sum() != size:
        raise _foreign(path)
    return body


def read_factor(folder: RunFolder, slot: Slot, size: int) -> Ints:
    """Return a stored image's packed reflectance factor by cell."""
    return np.frombuffer(_body(folder, slot, size), "<u2", size)


def read(folder: RunFolder, slot: Slot, size: int) -> tuple[Ints, Ints]:
    """Return a stored image's packed reflectance factor and scan time [s after the nominal start], by cell."""
    body = _body(folder, slot, size)
    lengths, seconds = np.frombuffer(body, "<i4", offset=2 * size).reshape(2, -1)
    return np.frombuffer(body, "<u2", size), np.repeat(seconds.astype(np.int16), lengths)


def read_reflectance(folder: RunFolder, slot: Slot, cells: Ints | slice = slice(None)) -> tuple[Floats, Ints]:
    """Return each cell's reflectance, not divided by the solar cosine, and its scan time [s after the slot's start]."""
    region = folder.region()
    packed, seconds = read(folder, slot, region.size)
    packed, seconds = packed[cells], seconds[cells]
    sin_h = slot.sin_h(region.places.take(cells), seconds)
    return factor.unpack(packed) * sin_h, seconds


def by_stream(slots: list[Slot]) -> dict[str, list[Slot]]:
    streams = defaultdict(list)
    for slot in slots:
        streams[slot.stream].append(slot)
    return dict(streams)
