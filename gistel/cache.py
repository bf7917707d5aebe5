"""The user's cache folder, for results that are slow to compute and the same for every run."""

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
    """Create and return a cache folder for `kind`, or return None if it is not writable.

    Its name changes with Python's version, the library's installation and the `sources`, so a stale cache is not used.
    """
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
    """Return a decorator that caches a function's results in memory and on disk, to avoid a slow import of `library`.

    The cache key is the repr of the arguments, so they must have a plain one.
    """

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
        with suppress(Exception):  # a missing or corrupt entry is simply computed again
            result = pickle.loads(path.read_bytes())
            return result
    result = make()
    if path:
        with suppress(OSError):
            (unfinished := path.with_suffix(f".{os.getpid()}")).write_bytes(pickle.dumps(result))
            unfinished.replace(path)
    return result
