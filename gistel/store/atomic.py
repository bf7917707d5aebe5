"""Write under a temporary name, then rename: a file with its final name is always whole."""

import errno
import io
import json
import shutil
import sys
import tempfile
import time
import uuid
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from gistel.errors import GistelError

TEMPORARY = ".*.part"
_PAUSES = (0.05, 0.2, 1.0) if sys.platform == "win32" else ()  # seconds between attempts to rename
_NEARLY_FULL = 50_000_000  # free bytes


def cannot_write(path: Path, error: Exception) -> GistelError:
    """Return the error for a failed write. HDF5 does not say why it failed, so this checks the disk."""
    full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
    with suppress(OSError):
        full = full or shutil.disk_usage(path.parent).free < _NEARLY_FULL
    if full:
        return GistelError(
            f"The disk is full: cannot write {path}. Free some space and run the command again."
        )
    broken_links = [parent for parent in path.parents if parent.is_symlink() and not parent.exists()]
    if broken_links:
        return GistelError(
            f"Cannot write {path}: the link {broken_links[0]} leads nowhere. Connect its disk, or remove it."
        )
    reason = getattr(error, "strerror", None) or error
    return GistelError(
        f"Cannot write {path}: {reason}. Close it in other programs, check the folder's permissions, or choose another."
    )


def lacks_locks(path: Path) -> GistelError:
    return GistelError(
        f"The disk of {path} does not support file locks, which keep a run folder safe. Put the folder on a local "
        "disk, or have this one mounted with locks: the option flock for Lustre, or without nolock for NFS."
    )


def require_locks(folder: Path) -> None:
    """Raise GistelError unless the folder's disk supports both kinds of lock that a run folder and its ledger use."""
    if sys.platform == "win32":
        return
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as file:
        for lock in (fcntl.flock, fcntl.lockf):
            try:
                lock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                lock(file, fcntl.LOCK_UN)
            except OSError:
                raise lacks_locks(folder) from None


def _rename(temporary: Path, path: Path) -> None:
    """Rename a file over `path`. Retry on Windows, where a virus scanner may hold a new file open for a moment."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            temporary.replace(path)
            return
        time.sleep(pause)
    temporary.replace(path)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path, and rename it to `path` if the block succeeds."""
    temporary = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        _rename(temporary, path)
    except (OSError, RuntimeError) as error:
        raise cannot_write(path, error) from error
    finally:
        with suppress(OSError):
            temporary.unlink(missing_ok=True)


def move(finished: Path, path: Path) -> None:
    """Move a finished file to `path` atomically, also across disks."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        _rename(finished, path)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise cannot_write(path, error) from error
        with replacing(path) as temporary:  # a part of the run folder is a link to another disk
            shutil.copyfile(finished, temporary)


def write_bytes(path: Path, data: bytes | memoryview) -> Path:
    with replacing(path) as temporary:
        temporary.write_bytes(data)
    return path


def write_json(path: Path, value: Any, indent: int | None = None) -> Path:
    text = json.dumps(value, indent=indent, ensure_ascii=False)
    # Names that are not valid Unicode survive as JSON escapes.
    return write_bytes(path, text.encode(errors="backslashreplace"))


def write_arrays(path: Path, arrays: Mapping[str, Any]) -> Path:
    """Write arrays atomically to an uncompressed .npz file, and return its path."""
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return write_bytes(path, buffer.getbuffer())


def read_arrays(path: Path) -> dict[str, Any]:
    """Return the arrays of an .npz file by name. Raise GistelError if it is absent or corrupt."""
    try:
        with path.open("rb") as file, np.load(file) as saved:
            return dict(saved)
    except (OSError, EOFError, ValueError, zipfile.BadZipFile) as error:
        raise GistelError(f"Cannot read {path} ({error}). Delete it and run the command again.") from None
