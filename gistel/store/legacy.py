"""Read the records of formats 1 and 2, which kept a JSON file for each result and an index for each day."""

import json
import shutil
import sqlite3
from collections.abc import Collection
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gistel.store import atomic, records
from gistel.store.folder import RunFolder, expand
from gistel.store.images import Rank, Slot
from gistel.store.records import MadeReference


@dataclass
class IndexedImage:
    image: Slot
    rank: Rank
    file: str = ""


@dataclass
class IndexedOutcome:
    status: str
    reason: str = ""
    digest: int | None = None


@dataclass
class DayIndex:
    slots: dict[str, IndexedImage] = field(default_factory=dict)
    outcomes: dict[str, IndexedOutcome] = field(default_factory=dict)  # by a digest of the scene's files


def _read(path: Path) -> Any:
    """Return the content of a JSON file; an empty dict if it is absent or corrupt."""
    try:
        return json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}


def record(folder: RunFolder, name: str) -> dict[str, Any]:
    """Return the old record of a finished result. Its `fingerprint` is the digest of the result's inputs."""
    return dict(_read(folder.state(f"{name}.json")))


def day_index(folder: RunFolder, day: object) -> DayIndex:
    try:
        return records.parse(DayIndex, _read(folder.images(day) / "index.json"))
    except ValueError:
        return DayIndex()


def looked_up(folder: RunFolder, kind: str) -> dict[str, Any]:
    """Return format 2's table of "headers" or of "downloads" as a dict; empty if it cannot be read."""
    path = folder.state("inputs.sqlite")
    if path.is_file():
        with suppress(sqlite3.Error), closing(sqlite3.connect(path)) as database:
            rows = database.execute("SELECT key, value FROM entries WHERE kind = ?", (kind,))
            return {key.decode(errors="surrogatepass"): json.loads(value) for key, value in rows}
    return {}


def downloads(folder: RunFolder) -> dict[str, Any]:
    return record(folder, "downloads") | looked_up(folder, "downloads")


def references(folder: RunFolder) -> dict[str, tuple[str, MadeReference]]:
    """Return the digest and the result of each reference that was in use, by its ledger key."""
    by_key = {}
    for stream, files in record(folder, "references").get("files", {}).items():
        for name, entry in files.items():
            digest = entry.get("fingerprint", "")
            by_key[f"references/{stream}/{name}"] = digest, records.parse(MadeReference, entry)
    return by_key


def marks_outdated(folder: RunFolder, days: Collection[str]) -> bool:
    """Return whether any of these days' maps was marked as older than its images, references or settings."""
    marks = record(folder, "outdated")
    return bool(marks.get("all")) or any(day in days for day in marks.get("days", ()))


def clear_away(folder: RunFolder) -> None:
    """Delete the records of formats 1 and 2.

    A few of them serve as markers that there is something to delete. They go last, so that the next
    command finishes the work if this one is killed.
    """
    markers = [
        *folder.state("").glob("*.json"),
        folder.state("inputs.sqlite"),
        folder.state("busy"),
        folder.old_grid_file,
    ]
    if not any(path.exists() for path in markers):
        return
    for name in ("maps", "references"):
        shutil.rmtree(folder.state(name), ignore_errors=True)
    old_files = [folder.images(expand(name)) / "index.json" for name in folder.image_days()]
    for name in ("atlas", "comparison"):
        old_files += folder.state(name).glob("*.json")
    if folder.state("busy").exists():  # the last command was killed
        old_files += folder.root.rglob(atomic.TEMPORARY)
    for path in old_files + markers:
        path.unlink(missing_ok=True)
