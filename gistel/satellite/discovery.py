"""Find the files that the user names."""

import glob
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from gistel.config import PathArg
from gistel.errors import UsageError
from gistel.satellite.labelled import stores


def discover(inputs: PathArg | Iterable[PathArg], run: Path | None = None) -> list[str]:
    """Return the sorted files that paths, folders and glob patterns name, skipping hidden files and run folders.

    A Zarr store counts as one file, and may be a URL.
    """
    if isinstance(inputs, str | os.PathLike):
        inputs = [inputs]
    files: set[str] = set()
    for item in inputs:
        if stores.is_url(str(item)):
            files.add(str(item).rstrip("/"))
            continue
        path = Path(item).expanduser()
        matches = [path] if path.exists() else [Path(p) for p in glob.glob(str(path), recursive=True)]  # noqa: PTH207
        is_pattern = glob.escape(path.name) != path.name
        if not matches and not (is_pattern and _is_empty_folder(path.parent)):
            raise UsageError(f"Nothing is found at {item}. Give files, folders or a pattern in quotes.")
        for match in matches:
            match = match.resolve() if match.is_dir() else match.parent.resolve() / match.name
            if match == run:
                raise UsageError(f"{item} cannot be both an input and the run folder. Choose another --out.")
            files.update(_files_below(match) if match.is_dir() else [str(match)])
    return sorted(files)


def _is_empty_folder(path: Path) -> bool:
    """Return whether a folder has no visible entry, in which case a pattern without matches suggests no typo."""
    return path.is_dir() and not any(path.glob("[!.]*"))


def _is_run_folder(names: list[str], subfolders: list[str]) -> bool:
    return "identity.npz" in names or ("run.json" in names and "state" in subfolders)


def _files_below(top: Path) -> Iterator[str]:
    visited = set()
    refused: list[OSError] = []
    for folder, subfolders, names in os.walk(top, followlinks=True, onerror=refused.append):
        real_path = os.path.realpath(folder)
        if real_path in visited or _is_run_folder(names, subfolders):
            subfolders.clear()
            continue
        visited.add(real_path)
        if any(marker in names for marker in stores.MARKERS):
            subfolders.clear()
            yield folder
            continue
        subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
        yield from (f"{folder}{os.sep}{name}" for name in names if not name.startswith("."))
    yield from (error.filename for error in refused)  # to be listed as unreadable
