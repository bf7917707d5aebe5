"""The images that a run has on record, whether their files are still there or were deleted to free the disk."""

import json
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from isal.isal_zlib import crc32
from numpy.typing import NDArray

from gistel import config
from gistel.errors import GistelError
from gistel.store import images, records
from gistel.store.folder import RunFolder, expand, is_between
from gistel.store.images import Slot
from gistel.store.ledger import Ledger, opened

# An image's stamp in the ledger is these whole numbers. They are all that the planners need to know of it.
DAY, MINUTE, CHECKSUM, COVERAGE, MARKS = range(5)
FULL_COVERAGE = 10_000
FLAGGED = 4  # a bit of MARKS; the two below it may be set, and mean nothing
UNKNOWN_CHECKSUM = 0  # of an image that is known only from the maps that were made of it


def key(stream: str, slot: str) -> str:
    """Return the ledger key of an image."""
    return f"image/{stream}/{slot}"


def slot_in(image_key: str) -> str:
    return image_key.rpartition("/")[2]


def streams_in(ledger: Ledger) -> list[str]:
    """Return the streams that have images on record, reading only one key of each."""
    streams = []
    image_key = ledger.first_key("image/")
    while image_key:
        stream = image_key.split("/")[1]
        streams.append(stream)
        image_key = ledger.first_key("image/", after=key(stream, ""))
    return streams


def stamp(slot: Slot) -> str:
    """Return an image's stamp for the ledger: DAY, MINUTE, CHECKSUM, COVERAGE and MARKS, joined by spaces."""
    marks = FLAGGED if slot.flagged else 0
    return f"{slot.day} {slot.minute} {slot.checksum} {round(slot.coverage * FULL_COVERAGE)} {marks}"


def stamp_of_unknown(day: int, minute: int) -> str:
    """Return the stamp of an image that is known only from the maps that were made of it."""
    return f"{day} {minute} {UNKNOWN_CHECKSUM} {FULL_COVERAGE} 0"


class DayImages(NamedTuple):
    """One day's images of one stream. `stamps` has a row for each, in order of time."""

    stream: str
    day: int  # from 1970
    stamps: NDArray[np.int64]

    @property
    def digest(self) -> int:
        """A checksum of each image's DAY, MINUTE and CHECKSUM."""
        return int(crc32(self.stamps[:, :COVERAGE].astype("<i8").tobytes()))

    def paths(self, folder: RunFolder) -> list[Path]:
        minutes = self.stamps[:, MINUTE].tolist()
        return [images.path_of(folder, self.stream, self.day, minute) for minute in minutes]

    def count_stored(self, folder: RunFolder) -> int:
        """Return how many of the day's images are still on disk."""
        stored = images.paths_on(folder, self.day)
        return len(set(stored).intersection(self.paths(folder))) if stored else 0


class Loaded(NamedTuple):
    slots: list[Slot]  # in order of time
    lacking: list[str]  # the files of those that were deleted


def load(folder: RunFolder, days: Iterable[DayImages]) -> Loaded:
    """Read these images' headers and verify their checksums. Return their slots, and the paths of deleted ones."""
    identity = folder.identity().digest
    slots = []
    lacking = []
    for day in days:
        for path, checksum in zip(day.paths(folder), day.stamps[:, CHECKSUM].tolist(), strict=True):
            slot = None
            with suppress(FileNotFoundError):
                slot = images.read_header(path, identity).slot
            if slot is None:
                lacking.append(folder.relative(path))
            elif checksum in (slot.checksum, UNKNOWN_CHECKSUM):
                slots.append(slot)
            else:
                raise images.damaged(path)
    return Loaded(sorted(slots, key=lambda slot: (slot.slot, slot.stream)), lacking)


def _on_record(folder: RunFolder, keys: Iterable[str]) -> dict[str, Slot]:
    """Return the slots of the images under these keys whose files exist at their recorded sizes."""
    if not folder.has_ledger():
        return {}
    with opened(folder.root) as ledger:
        intact = {
            image_key: record for image_key, record in ledger.get(keys).items() if ledger.is_intact(record)
        }
    slots = {}
    for image_key, record in intact.items():
        result = json.loads(record.result) or {}
        if image := result.get("image"):
            slots[image_key] = records.parse(Slot, image["slot"])
    return slots


def list_stored(folder: RunFolder, start: object, end: object) -> list[Slot]:
    """Return the slots of a period's images that are on disk. The list may be empty.

    A file is opened only if the ledger does not know it. The first is always opened, to refuse another run's images.
    """
    period = config.period(start, end)
    identity = folder.identity().digest
    days = [name for name in folder.image_days() if is_between(name, period.start, period.end)]
    paths = {}
    for day in map(expand, days):
        for path in images.paths_on(folder, day):
            time, _, stream = path.stem.partition("_")
            paths[key(stream, f"{day}T{time[:2]}:{time[2:]}")] = path
    on_record = _on_record(folder, paths)
    slots = []
    for number, (image_key, path) in enumerate(paths.items()):
        must_open = number == 0 or image_key not in on_record
        slot = images.read_header(path, identity).slot if must_open else on_record[image_key]
        if period.covers(slot.slot):
            slots.append(slot)
    return slots


def in_use(folder: RunFolder, slots: list[Slot]) -> list[Slot]:
    """Return the slots without the flagged images, unless the run's settings have `use_flagged`."""
    if any(slot.flagged for slot in slots) and not folder.config().use_flagged:
        return [slot for slot in slots if not slot.flagged]
    return slots


def stored_between(folder: RunFolder, start: object, end: object) -> list[Slot]:
    """Return a period's stored images that are in use. Raise GistelError if there are none."""
    slots = in_use(folder, list_stored(folder, start, end))
    if not slots:
        raise GistelError(f"{folder.root} has no ingested images in that period. Check --start and --end.")
    return slots


class Catalogue:
    """The images in use. `stamps` has an array for each stream: a row for each image, in order of time."""

    def __init__(self, ledger: Ledger, use_flagged: bool) -> None:
        self.stamps: dict[str, NDArray[np.int64]] = {}
        for stream in streams_in(ledger):
            text = ledger.stamps(key(stream, "")).strip()  # a slot without an image has an empty stamp
            rows = np.fromstring(text, np.int64, sep=" ").reshape(-1, MARKS + 1)
            if not use_flagged:
                rows = rows[rows[:, MARKS] & FLAGGED == 0]
            if len(rows):
                in_order = np.lexsort((rows[:, MINUTE], rows[:, DAY]))
                self.stamps[stream] = rows[in_order]

    @cached_property
    def streams(self) -> dict[str, list[DayImages]]:
        """The images by stream, as a list of days in order."""
        streams = {}
        for stream, rows in self.stamps.items():
            days, starts = np.unique(rows[:, DAY], return_index=True)
            stamps_by_day = zip(days.tolist(), np.split(rows, starts[1:]), strict=True)
            streams[stream] = [DayImages(stream, day, stamps) for day, stamps in stamps_by_day]
        return streams

    @cached_property
    def days(self) -> dict[int, list[DayImages]]:
        """The images by day, in order of the days, as a list with one entry for each stream."""
        days: dict[int, list[DayImages]] = {}
        for stream_days in self.streams.values():
            for day_images in stream_days:
                days.setdefault(day_images.day, []).append(day_images)
        return dict(sorted(days.items()))

    def days_denser_than(self, minutes: int) -> list[int]:
        """Return the days on which a stream has several images in one interval of so many minutes."""
        days = set()
        for rows in self.stamps.values():
            is_same_interval = (np.diff(rows[:, DAY]) == 0) & (np.diff(rows[:, MINUTE] // minutes) == 0)
            days.update(rows[1:][is_same_interval, DAY].tolist())
        return sorted(days)

    def has_stored(self, folder: RunFolder) -> bool:
        """Return whether any of the images is still on disk."""
        return any(day.count_stored(folder) for days in self.streams.values() for day in reversed(days))

    @property
    def simulated(self) -> bool:
        return any(stream.endswith("_simulated") for stream in self.stamps)
