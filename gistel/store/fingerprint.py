"""Digests of what a result depends on."""

import hashlib
import json
import os
from pathlib import Path

FileState = tuple[str, int, int]  # the whole path, the size, and the time of the last change in nanoseconds
_encode = json.JSONEncoder(sort_keys=True, default=str).encode


def fingerprint(*parts: object) -> str:
    """Return a short digest of values that JSON can hold. Any other value counts as its `str`."""
    return hashlib.sha256(_encode(parts).encode()).hexdigest()[:20]


def file_state(path: Path | str) -> FileState | None:
    """Return a file's path, size and modification time [ns], by which changes are detected; None if it is absent."""
    try:
        status = os.stat(path)  # noqa: PTH116
    except OSError:
        return None
    return str(path), status.st_size, status.st_mtime_ns
