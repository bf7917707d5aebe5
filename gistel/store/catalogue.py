"""Which images a run holds. A day's index is read only when it has changed, or when its images are asked for."""

import os
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from isal.isal_zlib import crc32

from gistel import config
from gistel.errors import GistelError
from gistel.physics.arrays import Ints
from gistel.store import images
from gistel.store.fingerprint import fingerprint
from gistel.store.folder import RunFolder, names_in
from gistel.store.images import Slot

_RECORD = "days"


class Stock(NamedTuple):
    """One day's images of one stream."""

    digest: int
    coverage: float  # the largest
    simulated: bool
    bright: bool  # some were read with Meirink's slope and the nominal offset
    mended: bool  # some were read with the offset that belongs to that slope


_Entry = tuple[int, int, dict[str, Stock]]  # the size and time of a day's index, and its images by stream


def _stock(slots: list[Slot]) -> Stock:
    versions = {slot.readers > 1 for slot in slots if slot.calibration == "meirink-2023"}
    return Stock(
        crc32(str([(slot.slot, slot.digest) for slot in slots]).encode()),
        max(slot.coverage for slot in slots),
        any(slot.simulated for slot in slots),
        False in versions,
        True in versions,
    )


def _day_names(folder: RunFolder) -> list[str]:
    years = (folder.root / "reflectance" / year for year in folder.years("reflectance"))
    return [name for year in years for name in names_in(year) if len(name) == 8 and name.isdigit()]


def _numbers(names: Iterable[str]) -> Ints:
    return np.array([f"{n[:4]}-{n[4:6]}-{n[6:]}" for n in names], "datetime64[D]").astype(int)


def _read_day(folder: RunFolder, day: int) -> list[Slot]:
    held = images.read_index(folder.images(day)).slots.values()
    return sorted((one.image for one in held), key=lambda slot: (slot.slot, slot.stream))


class Catalogue:
    """Days are counted from 1970. It keeps an overview in the run folder, so make it under the lock."""

    def __init__(self, folder: RunFolder) -> None:
        self._folder = folder
        self._slots: dict[int, list[Slot]] = {}
        before, now = folder.recall(_RECORD, dict[int, _Entry]), {}
        names, top = _day_names(folder), str(folder.root / "reflectance")
        for name, day in zip(names, _numbers(names).tolist(), strict=True):
            with suppress(FileNotFoundError, NotADirectoryError):
                status = os.stat(f"{top}/{name[:4]}/{name}/index.json")  # noqa: PTH116
                state = status.st_size, status.st_mtime_ns
                if (entry := before.get(day)) is None or entry[:2] != state:
                    streams = images.by_stream(_read_day(folder, day))
                    entry = *state, {stream: _stock(own) for stream, own in streams.items()}
                now[day] = entry
        if now != before:
            folder.record(_RECORD, now)
        self.days = {day: entry[2] for day, entry in now.items() if entry[2]}
        streams_found: dict[str, dict[int, Stock]] = defaultdict(dict)
        for day, stocks in self.days.items():
            for stream, stock in stocks.items():
                streams_found[stream][day] = stock
        self.streams = dict(streams_found)
        self.simulated = any(stock.simulated for stocks in self.days.values() for stock in stocks.values())
        self.digest = fingerprint(
            {
                stream: [(day, stock.digest) for day, stock in own.items()]
                for stream, own in self.streams.items()
            }
        )

    def slots(self, days: Iterable[int], stream: str | None = None) -> list[Slot]:
        """The images of these days, in order of time."""
        found = []
        for day in sorted(days):
            if day not in self._slots:
                self._slots[day] = _read_day(self._folder, day)
            found += [slot for slot in self._slots[day] if stream in (None, slot.stream)]
        return found


def between(folder: RunFolder, start: Any, end: Any) -> list[Slot]:
    """The images of a period; an error if there are none."""
    period, days = config.period(start, end), _numbers(_day_names(folder)).astype("datetime64[D]")
    if period.start:
        days = days[days >= np.datetime64(period.start, "D")]
    if period.end:
        days = days[days <= np.datetime64(period.end, "D")]
    found = (slot for day in days.astype(int).tolist() for slot in _read_day(folder, day))
    if not (slots := [slot for slot in found if period.covers(slot.slot)]):
        raise GistelError(f"{folder.root} has no ingested images in that period. Check --start and --end.")
    return slots
