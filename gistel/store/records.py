"""The small records that a run folder keeps as JSON."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any, TypeVar

from pydantic import TypeAdapter

R = TypeVar("R")
_adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)


def parse(kind: type[R], plain: object) -> R:
    """A record from what `json.loads` gives. Raises ValueError if it is of another shape."""
    record: R = _adapter(kind).validate_python(plain)
    return record


def plain(record: object) -> object:
    """A record for `json.dumps`, without the fields that have their default."""
    return _adapter(type(record)).dump_python(record, exclude_defaults=True)


@dataclass
class Outcome:
    """What became of one input. `image` holds the [image] settings that it was read with."""

    status: str
    slot: str = ""
    reason: str = ""
    image: dict[str, object] = field(default_factory=dict)


@dataclass
class Manifest:
    """The top of run.json. A new folder has the format version 0."""

    format_version: int = 0
    settings: dict[str, object] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)


@dataclass
class Finished:
    """A finished task, with a digest of what its result depends on."""

    fingerprint: str = ""


@dataclass
class MadeDay(Finished):
    geotiff: list[int] | None = None  # the hours that have one


@dataclass
class MadeReference(Finished):
    thin: float = 0.0  # the share of the cells with that flag
    low_contrast: float = 0.0
    cloud_seen: bool = True


@dataclass
class MadeReferences:
    basis: str = ""  # a digest of the images and settings
    files: dict[str, dict[str, MadeReference]] = field(default_factory=dict)  # by stream and name
    # By the name of each file's record: a digest of its days, and whether those of other years are among them.
    days: dict[str, tuple[str, bool]] = field(default_factory=dict)


@dataclass
class MappedYear:
    """What was last found of a year's days, so that their images and records need not be read again."""

    stamp: str = ""  # of the year's output folders
    days: dict[int, tuple[int, str]] = field(default_factory=dict)  # a digest of the inputs, and the state


@dataclass
class ComparedYear(Finished):
    stamp: str = ""


@dataclass
class MadeAtlas(Finished):
    outcome: tuple[tuple[str, ...], bool] = ((), False)  # the insufficient months; whether a year is whole
