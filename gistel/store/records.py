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
    """run.json. A new folder has the format version 0."""

    format_version: int = 0
    settings: dict[str, object] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    inputs: dict[str, Outcome] = field(default_factory=dict)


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


@dataclass
class MadeAtlas(Finished):
    outcome: tuple[tuple[str, ...], bool] = ((), False)  # the insufficient months; whether a year is whole
