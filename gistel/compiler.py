"""Compile hot loops with Numba, which is imported only when one of them first runs.

An `elementary` function stays plain for NumPy, pandas and xarray, and `compiled` loops may call it on numbers.
Fast-math stays off, since it would remove the tests for NaN. The loops vectorise without it.
"""

import functools
import multiprocessing
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from gistel import cache, code_digest
from gistel.errors import is_quiet
from gistel.threads import ONE_AT_A_TIME

P = ParamSpec("P")
R = TypeVar("R")

_WAITING: list[tuple[Callable[..., Any], Callable[..., Any]]] = []
_OPTIONS: dict[str, Any] = {"error_model": "numpy"}
_NOWHERE = "Set GISTEL_CACHE to a writable folder, or every command compiles the fast loops again."


def elementary(function: Callable[P, R]) -> Callable[P, R]:
    return on_numbers(function)(function)


def on_numbers(form: Callable[..., Any]) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Return a decorator that makes compiled loops call the scalar `form` in place of an array-only function."""

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        _WAITING.append((function, form))
        return function

    return decorate


@functools.cache
def _folder() -> Path | None:
    """Return the cache folder for compiled code, which changes with any of gistel's source files; None if unwritable.

    Numba checks only a loop's own file, but a loop may have inlined constants from any other.
    """
    return cache.folder("compiled", "numba", sorted(Path(__file__).parent.rglob("*.py")))


def _folder_of(loop: Callable[..., Any]) -> Path | None:
    """Return the cache subfolder for one loop, named by a digest of its code and constants; None if unwritable.

    A script may have changed a constant that the loop inlines, and that version must never serve another program.
    """
    folder = _folder()
    walk = code_digest.Walk(lambda module: module.startswith("gistel.") and module != __name__)
    return folder and folder / code_digest.digest(walk.content(loop))


def announce(loop: Callable[..., Any]) -> None:
    """Print a notice, once, if the compiled code of `loop` is not cached yet."""
    folder = _folder()
    if multiprocessing.parent_process() or (folder and any(folder.rglob(f"*.{loop.__name__}-*.nbi"))):
        return
    advice = "This happens once for each version of the code." if folder else _NOWHERE
    _say(f"Compiling the fast loops, which takes some seconds. {advice}")


@functools.cache
def _say(message: str) -> None:
    if not is_quiet():
        print(message, file=sys.stderr)


def _dispatcher(function: Callable[..., Any], folder: Path | None) -> Any:
    import numba
    from numba.extending import overload

    with ONE_AT_A_TIME:
        while _WAITING:
            plain, form = _WAITING.pop()
            register = overload(plain, jit_options=_OPTIONS | {"forceinline": True}, strict=False)
            register(lambda *_, form=form: form)
        users_folder = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(folder or "")
        try:
            return numba.njit(cache=bool(folder), nogil=True, **_OPTIONS)(function)
        finally:
            numba.config.CACHE_DIR = users_folder


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """Wrap `function` so that Numba compiles it on the first call. The wrapper's `dispatcher()` returns Numba's own."""
    in_use: list[Any] = []

    def dispatcher() -> Any:
        if not in_use:
            announce(function)
            in_use.append(_dispatcher(function, _folder_of(function)))
        return in_use[0]

    @functools.wraps(function)
    def call(*arguments: P.args, **named: P.kwargs) -> R:
        result: R
        try:
            result = dispatcher()(*arguments, **named)
        except (
            OSError,
            EOFError,
            pickle.UnpicklingError,
        ):  # a loop touches no file, so this is Numba's cache
            _say(
                f"Cannot use the cache in {_folder()}: its disk is full, or it is damaged. Free space, or delete it."
            )
            in_use[:] = [_dispatcher(function, None)]
            result = dispatcher()(*arguments, **named)
        return result

    vars(call)["dispatcher"] = dispatcher
    return call
