"""What the ledger keeps of each kind of result, and how such a record becomes JSON and back."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any, TypeVar

from pydantic import TypeAdapter

from gistel.store.algorithm import UNRECORDED
from gistel.store.fingerprint import FileState

R = TypeVar("R")
_adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)


def parse(kind: type[R], plain: object) -> R:
    """Return a record of this `kind` from the output of `json.loads`. Raise ValueError if it does not fit."""
    record: R = _adapter(kind).validate_python(plain)
    return record


def to_json(record: object) -> str:
    """Return a record as JSON, without the fields that have their default."""
    return json.dumps(_adapter(type(record)).dump_python(record, exclude_defaults=True))


@dataclass
class InputOutcome:
    """What became of one input. `image` holds the [image] settings that it was read with."""

    status: str
    slot: str = ""
    reason: str = ""
    image: dict[str, object] = field(default_factory=dict)


@dataclass
class MadeReference:
    """The ledger's result for one file of references."""

    thin: float = 0.0  # the share of the cells with that flag
    low_contrast: float = 0.0
    settings: str = ""  # a digest of the settings that it was made with, if they are known
    algorithm: int = UNRECORDED
    ground: str = ""  # a digest of all that its Rc depends on, if that is known


@dataclass
class MadeMaps:
    """The ledger's result for one day's file of hourly maps."""

    attributes: dict[str, str]  # those of the file that say how it was made
    settings: str = ""  # a digest of the settings that it was made with, if they are known
    # The user's files that were read, by setting.
    files: dict[str, list[FileState]] = field(default_factory=dict)
    readers: int | None = None  # the lowest version of the readers among its images
