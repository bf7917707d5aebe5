"""The user's cache folder, for what is slow to make and the same for every run."""

import functools
import hashlib
import importlib.util
import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import ParamSpec, TypeVar

import platformdirs

P = ParamSpec("P")
R = TypeVar("R")


def folder(kind: str, library: str, sources: Iterable[Path]) -> Path | None:
    """A folder whose name changes with the library's installation and with these files; None if none is writable."""
    spec = importlib.util.find_spec(library)
    files = [Path(spec.origin if spec and spec.origin else __file__), *sources]
    state = [sys.version, *((str(path), path.stat().st_mtime_ns, path.stat().st_size) for path in files)]
    name = f"{kind}-{hashlib.sha256(ascii(state).encode()).hexdigest()[:16]}"
    path = Path(os.environ.get("GISTEL_CACHE") or platformdirs.user_cache_dir("gistel", False), name)
    with suppress(OSError):
        path.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
        return path
    return None


def kept(library: str) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Keep what a function gets from a library that takes seconds to import. Its arguments must have a plain repr."""

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        known: dict[str, R] = {}

        @functools.wraps(function)
        def call(*arguments: P.args, **named: P.kwargs) -> R:
            if (key := ascii((function.__name__, arguments, named))) not in known:
                home = folder(library, library, [Path(function.__code__.co_filename)])
                path = home and home / hashlib.sha256(key.encode()).hexdigest()[:24]
                known[key] = _load_or_make(path, lambda: function(*arguments, **named))
            return known[key]

        return call

    return decorate


def _load_or_make(path: Path | None, make: Callable[[], R]) -> R:
    result: R
    if path:
        with suppress(Exception):  # whatever is wrong with it, it is simply made again
            result = pickle.loads(path.read_bytes())
            return result
    result = make()
    if path:
        with suppress(OSError):
            (unfinished := path.with_suffix(f".{os.getpid()}")).write_bytes(pickle.dumps(result))
            unfinished.replace(path)
    return result
