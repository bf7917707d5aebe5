"""Digests of what a result depends on, so that finished work is known for what it is."""

import hashlib
import json
from pathlib import Path
from typing import Any

from gistel.errors import UsageError


def fingerprint(*parts: Any) -> str:
    """A short digest of whatever a result depends on."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:20]


def file_state(path: object) -> Any:
    """What changes when a user's file does; any other setting stands for itself."""
    if not isinstance(path, Path):
        return path
    try:
        status = path.stat()
    except OSError as error:
        raise UsageError(f"Cannot read {path}: {error.strerror}. Check the setting that names it.") from None
    return path.name, status.st_size, status.st_mtime_ns
