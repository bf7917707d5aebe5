"""run.json: the format's version, and a copy of the settings and of what became of each input.

It is written whole at the end of a command. Its settings and inputs are read only where there is no ledger.
"""

import itertools
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import gistel
from gistel.errors import GistelError
from gistel.store import atomic, records
from gistel.store.records import InputOutcome

FORMAT_VERSION = 3
_LIBRARIES = "satpy", "pvlib", "numpy", "xarray", "dask"
_TOP = 65_536  # bytes in which the settings are looked for, since the inputs may take many megabytes
_INPUTS = b',\n "inputs": {'
_LINES_AT_ONCE = 10_000


class DamagedManifest(GistelError):
    """run.json cannot be read."""


@dataclass
class Manifest:
    """What is read from the top of run.json. Without a file, the format version is 0."""

    format_version: int = 0
    settings: dict[str, object] = field(default_factory=dict)


def _damaged(path: Path, error: Exception) -> DamagedManifest:
    return DamagedManifest(
        f"Cannot read {path} ({error}). Restore it, or delete it and give the settings again."
    )


def _before_inputs(path: Path) -> bytes:
    """Return run.json's text without the inputs, if `write` laid it out; else the whole file."""
    with path.open("rb") as file:
        top, inputs_start, _ = file.read(_TOP).partition(_INPUTS)
    if inputs_start and b'"format_version"' in top and b'"settings"' in top:
        return top + b"}"
    return path.read_bytes()


def read(path: Path) -> Manifest:
    try:
        content = json.loads(_before_inputs(path))
        format_version = int(content["format_version"])
        if format_version <= FORMAT_VERSION:
            return records.parse(Manifest, content)
    except (FileNotFoundError, NotADirectoryError):
        return Manifest()
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise _damaged(path, error) from None
    raise GistelError(
        f"{path.parent} has format version {format_version}, and this gistel reads up to {FORMAT_VERSION}. "
        "Upgrade gistel, or use another run folder."
    )


def _parse_even_if_torn(text: bytes) -> Any:
    """Parse JSON, dropping a truncated last line. Format 2 appended lines, so a kill could cut one short."""
    try:
        return json.loads(text)
    except ValueError:
        whole_lines = text[: text.rindex(b"},\n  ")]
        return json.loads(whole_lines + b"}}}")


def read_inputs(path: Path) -> dict[str, InputOutcome]:
    try:
        text = path.read_bytes()
    except FileNotFoundError:
        return {}
    try:
        content = _parse_even_if_torn(text)
        return records.parse(dict[str, InputOutcome], content.get("inputs", {}))
    except ValueError as error:
        raise _damaged(path, error) from None


def write(path: Path, settings: Mapping[str, object], inputs: Iterable[bytes]) -> None:
    """Write run.json. `inputs` are the members of a JSON object, and are written last, a line for each."""
    versions = {"gistel": gistel.__version__} | {name: version(name) for name in _LIBRARIES}
    top = {"format_version": FORMAT_VERSION, "settings": settings, "versions": versions}
    text = json.dumps(top, indent=1, ensure_ascii=False).removesuffix("\n}")
    members = iter(inputs)
    with atomic.replacing(path) as temporary, temporary.open("wb") as file:
        file.write(text.encode(errors="backslashreplace") + _INPUTS)
        separator = b"\n  "
        while lines := list(itertools.islice(members, _LINES_AT_ONCE)):
            file.write(separator + b",\n  ".join(lines))
            separator = b",\n  "
        file.write(b"\n }\n}\n")
