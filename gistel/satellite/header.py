"""The metadata of image files, and the grouping of files into scenes."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

from gistel.config import Config
from gistel.errors import ImageError
from gistel.geography.daylight import SCAN_MINUTES
from gistel.satellite.sources import Source

VISIBLE = ("VIS006", "VIS008", "HRV", "VIS")  # in order of preference
STATED_FORMATS = "raster", "labelled"  # the formats to which the [image] settings apply
FLAGGED = "flagged bad by EUMETSAT (QQOV is NOK)"


NO_SLOT = -1
_EPOCH = datetime(1970, 1, 1)


class TimeAxis(NamedTuple):
    """The time axis of a cube, which is a file or a store with many images."""

    minutes: tuple[int, ...]  # each image's slot, from 1970; or NO_SLOT
    frames_a_chunk: int
    layout: int  # a checksum of the grid, the channels and the meaning of the values
    samples: dict[str, int]  # checksums of a few images, by their slots

    def extends(self, earlier: "TimeAxis") -> bool:
        """Return whether this cube is the `earlier` one with images added, by its layout and sampled checksums."""
        has_more = set(self.minutes) > set(earlier.minutes)
        return has_more and self.layout == earlier.layout and self.samples.items() >= earlier.samples.items()


class Frame(NamedTuple):
    """An image's place in its cube."""

    number: int
    chunk: int  # the number of the chunk of times that holds it
    axis_digest: int


class Header(NamedTuple):
    """The metadata of a file or archive member.

    `format` is empty if it is not a usable image; `problem` then says why, if it was expected to be one.
    """

    source: Source
    format: str = ""
    slot: str = ""  # nominal start, UTC, as 2021-06-30T12:00
    platform: str = ""
    channels: tuple[str, ...] = ()
    longitude: float = 0.0  # of the projection
    rapid: bool = False
    part: str = ""  # HRIT: PRO, EPI or a segment's number; FCI: a chunk's number
    simulated: bool = False
    problem: str = ""
    flagged: bool = False  # by EUMETSAT, as a whole
    variant: str = ""  # FCI: FDHSI or HRFI; a plain or labelled image: its instrument, if it says so
    cautions: tuple[str, ...] = ()  # what was assumed, or contradicts the settings
    axis: TimeAxis | None = None  # for a whole cube
    frame: Frame | None = None  # for one image of a cube

    @property
    def scan_minutes(self) -> int:
        """The longest possible duration of this image's scan [min]."""
        if self.rapid:
            return 5
        may_be_mviri = self.format in ("mviri", "raster") or (
            self.format == "labelled" and self.variant != "SEVIRI"
        )
        return 30 if may_be_mviri else SCAN_MINUTES

    def within(self, config: Config) -> list["Header"]:
        """Split a cube into one header for each image of the period.

        Any other header is returned as it is, and so is a cube that has no image in the period.
        """
        if not self.axis:
            return [self]
        digest = hash((self.axis.minutes, self.axis.layout))
        headers = []
        for number, minute in enumerate(self.axis.minutes):
            slot = f"{_EPOCH + timedelta(minutes=minute):%Y-%m-%dT%H:%M}"
            if minute != NO_SLOT and config.covers(slot):
                frame = Frame(number, number // self.axis.frames_a_chunk, digest)
                source = self.source._replace(time=slot)
                headers.append(self._replace(source=source, slot=slot, axis=None, frame=frame))
        return headers or [self]


def nominal_slot(start: datetime, minutes: int) -> str:
    """Return the start of the repeat cycle of `minutes` that is nearest to `start`, as YYYY-MM-DDTHH:MM."""
    if not 1977 <= start.year <= 2100:
        raise ImageError(f"damaged: its date reads {start:%Y-%m-%d}; fetch it again")
    moved = start + timedelta(minutes=minutes / 2)
    return f"{moved.replace(minute=moved.minute - moved.minute % minutes):%Y-%m-%dT%H:%M}"


@dataclass(frozen=True)
class Scene:
    """One satellite's image of one slot: a single file, the parts of an HRIT transmission, or FCI's chunks."""

    parts: tuple[Header, ...]

    @property
    def first(self) -> Header:
        """A part that describes the image; HRIT's prologue and epilogue do not."""
        return next((part for part in self.parts if part.channels), self.parts[0])

    @property
    def channels(self) -> list[str]:
        return sorted({channel for part in self.parts for channel in part.channels})

    def channel(self, config: Config) -> str:
        """Return the name of the channel to read. Raise ImageError if the scene is unusable with these settings."""
        wanted = config.channel
        if self.first.flagged and not config.use_flagged:
            raise ImageError(f"{FLAGGED}; if it looks sound, take it with --use-flagged")
        if not self.channels:
            raise ImageError(
                "HRIT prologue or epilogue without image segments; add the segments of that slot"
            )
        available = ", ".join(self.channels)
        if wanted == "auto":
            if visible := [channel for channel in VISIBLE if channel in self.channels]:
                return visible[0]
            raise ImageError(
                f"no visible channel, only {available}; order VIS006, or name a solar channel with --channel"
            )
        is_unnamed = self.channels == ["VIS"] and self.first.format in STATED_FORMATS
        if wanted not in self.channels and not is_unnamed:
            raise ImageError(f"no {wanted} channel, only {available}; choose one of them with --channel")
        return wanted

    def stream(self, channel: str) -> str:
        """Return the name of the scene's stream, such as VIS006_000.0E. Images of one stream share their references."""
        first = self.first
        side = "W" if first.longitude < -0.05 else "E"
        name = f"{channel}_{abs(first.longitude):05.1f}{side}"
        if first.rapid:
            name += "_rapid"
        if first.format in ("raster", "fci", "labelled"):
            name += f"_{first.format}"
        if first.simulated:
            name += "_simulated"
        return name


def cautions(headers: Iterable[Header]) -> list[str]:
    """Return one warning for each distinct caution in the headers, naming its first file and counting the others."""
    files: dict[str, dict[str, None]] = defaultdict(dict)  # each inner dict is an ordered set of labels
    for header in headers:
        for caution in header.cautions:
            label = header.source._replace(time="").label
            files[caution][label] = None
    sentences = []
    for caution, (first, *others) in files.items():
        if others:
            sentences.append(f"{first} (and {len(others)} more): {caution}.")
        else:
            sentences.append(f"{first}: {caution}.")
    return sentences


def group(headers: Iterable[Header]) -> list[Scene]:
    """Group the headers into scenes, sorted by slot. Files that are not images are left out."""
    scenes = []
    transmissions = defaultdict(list)
    for header in headers:
        if header.part:
            transmissions[header.slot, header.platform, header.rapid, header.variant].append(header)
        elif header.format:
            scenes.append(Scene((header,)))
    scenes += [Scene(tuple(sorted(parts))) for parts in transmissions.values()]
    return sorted(scenes, key=lambda scene: (scene.first.slot, scene.first.source))
