"""What a file says about itself, and the scenes that files make up."""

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
FLAGGED = "flagged bad by EUMETSAT (QQOV is NOK)"


class Header(NamedTuple):
    """One file or archive member. `format` is empty for what is no image, with `problem` if it should be."""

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
    variant: str = ""  # FCI: FDHSI or HRFI; a plain image: SEVIRI, if it says so

    @property
    def scan_minutes(self) -> int:
        return 5 if self.rapid else 30 if self.format in ("mviri", "raster") else SCAN_MINUTES


def nominal_slot(start: datetime, minutes: int) -> str:
    """The start of the repeat cycle nearest to `start`."""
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
        """The channel to read. Raises ImageError if these settings have no use for the scene."""
        wanted = config.channel
        if self.first.flagged and not config.use_flagged:
            raise ImageError(f"{FLAGGED}; if it looks sound, take it with --use-flagged")
        if not self.channels:
            raise ImageError(
                "HRIT prologue or epilogue without image segments; add the segments of that slot"
            )
        held = ", ".join(self.channels)
        if wanted == "auto":
            if visible := [channel for channel in VISIBLE if channel in self.channels]:
                return visible[0]
            raise ImageError(
                f"no visible channel, only {held}; order VIS006, or name a solar channel with --channel"
            )
        if wanted not in self.channels and self.first.format != "raster":
            raise ImageError(f"no {wanted} channel, only {held}; choose one of them with --channel")
        return wanted

    def stream(self, channel: str) -> str:
        """The channel and service, whose images share references."""
        first = self.first
        side = "W" if first.longitude < -0.05 else "E"
        kind = f"_{first.format}" if first.format in ("raster", "fci") else ""
        suffix = "_rapid" * first.rapid + kind + "_simulated" * first.simulated
        return f"{channel}_{abs(first.longitude):05.1f}{side}{suffix}"


def group(headers: Iterable[Header]) -> list[Scene]:
    scenes, transmissions = [], defaultdict(list)
    for header in headers:
        if header.part:
            transmissions[header.slot, header.platform, header.rapid, header.variant].append(header)
        elif header.format:
            scenes.append(Scene((header,)))
    scenes += [Scene(tuple(sorted(parts))) for parts in transmissions.values()]
    return sorted(scenes, key=lambda scene: (scene.first.slot, scene.first.source))
