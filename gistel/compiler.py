"""Compile hot loops with Numba, which is imported only when one of them first runs.

An `elementary` function stays plain for NumPy, pandas and xarray, and `compiled` loops may call it on numbers.
Fast-math stays off, since it would remove the tests for NaN. The loops vectorise without it.
"""

import functools
import multiprocessing
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from gistel import cache

P = ParamSpec("P")
R = TypeVar("R")

_WAITING: list[tuple[Callable[..., Any], Callable[..., Any]]] = []
_OPTIONS: dict[str, Any] = {"error_model": "numpy"}


def elementary(function: Callable[P, R]) -> Callable[P, R]:
    return on_numbers(function)(function)


def on_numbers(form: Callable[..., Any]) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Like `elementary`, for a helper whose plain form only suits arrays."""

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        _WAITING.append((function, form))
        return function

    return decorate


@functools.cache
def _folder() -> Path | None:
    """Numba looks only at a loop's own file, so the folder's name follows every file that a loop may use."""
    package = Path(__file__).parent
    sources = [
        path
        for path in sorted(package.rglob("*.py"))
        if path.parent.name == "physics" or b"compiler import" in path.read_bytes()
    ]
    return cache.folder("compiled", "numba", sources)


def announce(loop: Callable[..., Any]) -> None:
    """Say that `loop` and its fellows must be compiled, unless they are cached or that has been said."""
    folder = _folder()
    if multiprocessing.parent_process() or (folder and any(folder.rglob(f"*.{loop.__name__}-*.nbi"))):
        return
    _say(
        "This happens once on a machine." if folder else "Set GISTEL_CACHE to a writable folder to keep them."
    )


@functools.cache
def _say(advice: str) -> None:
    print(f"Compiling the fast loops, which takes some seconds. {advice}", file=sys.stderr)


def _loading_lightly(dispatcher: Any) -> Any:
    """Numba sets up its whole compiler before it looks in the cache, which takes over a second in each process."""
    from numba.core.runtime import rtsys

    kept = getattr(dispatcher, "_cache", None)
    if kept is not None and hasattr(kept, "_load_overload"):

        def load(signature: Any, context: Any) -> Any:
            rtsys.initialize(context)
            return kept._load_overload(signature, context)

        kept.load_overload = load
    return dispatcher


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """`function` as machine code. Its `dispatcher()` is Numba's own object."""

    @functools.cache
    def dispatcher() -> Any:
        import numba
        from numba.extending import overload

        announce(function)
        while _WAITING:
            plain, form = _WAITING.pop()
            overload(plain, jit_options=_OPTIONS | {"forceinline": True}, strict=False)(
                lambda *_, form=form: form
            )
        saved, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(_folder() or "")
        try:
            return _loading_lightly(numba.njit(cache=bool(_folder()), nogil=True, **_OPTIONS)(function))
        finally:
            numba.config.CACHE_DIR = saved

    @functools.wraps(function)
    def call(*arguments: P.args, **named: P.kwargs) -> R:
        result: R = dispatcher()(*arguments, **named)
        return result

    vars(call)["dispatcher"] = dispatcher
    return call
