"""Dask's local schedulers: in this process, or over loky's worker processes. Neither opens a port."""

import ctypes
import gc
import logging
import os
import signal
import sys
import tempfile
import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from functools import partial
from importlib import import_module
from multiprocessing import Pipe
from pathlib import Path
from typing import Any

from gistel.errors import GistelError
from gistel.runtime import signals

Calls = Mapping[str, Callable[[], object]]  # by the key that Dask shows
Finished = Callable[[str, Any], None]  # takes a key and its result

MOST_DEATHS = 3  # in a row
MOST_KEPT = 850_000_000  # bytes that a worker may hold between tasks
MOST_ON_WINDOWS = 61  # processes
DIED = (
    "Workers died again and again on one task, most likely for lack of memory. "
    "Run again with fewer --workers or a coarser --resolution; finished work is kept. "
    "If they cannot even start, --workers 1 needs none."
)
_ENVIRONMENT = {
    # glibc would give each large array back to the system, and fault in the pages of the next.
    "MALLOC_TRIM_THRESHOLD_": str(MOST_KEPT),
    "MALLOC_MMAP_MAX_": "0",
    "OPENBLAS_NUM_THREADS": "1",
    "PYTHONSAFEPATH": "1",  # or a file such as random.py in the current folder would hide a library
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e12",  # loky would take our caches for a leak, and restart the worker
}

log = logging.getLogger(__name__)


def _schedule(get: Callable[..., object], calls: Calls, finished: Finished) -> None:
    """Run one graph with a local scheduler's `get`, under the user's callbacks and ours."""
    from dask.callbacks import Callback, local_callbacks, normalize_callback

    on_result = Callback(posttask=lambda key, result, *_: finished(key, result))
    graph = {key: (call,) for key, call in calls.items()}
    with local_callbacks() as user_callbacks:  # this hides them from satpy's own graphs inside a task
        get(graph, list(graph), callbacks=[*user_callbacks, normalize_callback(on_result)])


def in_this_process(calls: Calls, finished: Finished) -> None:
    from dask.local import get_sync

    _schedule(get_sync, calls, finished)


def _prepare_worker(lifeline: Any) -> None:
    """Make a worker ignore Ctrl-C, since the parent stops the workers, and end if the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()  # nothing is ever sent, so this ends when the parent does
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    gc.set_threshold(50_000)  # collecting garbage among the imports is a third of their cost


def _import(names: Sequence[str]) -> None:
    for name in names:
        import_module(name)


def _in_worker(function: Callable[..., object], *arguments: object) -> object:
    """Run one task. Freed memory is kept for the next, unless the worker holds more than MOST_KEPT."""
    result = function(*arguments)
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):  # without /proc, or without glibc
            resident_pages = int(Path("/proc/self/statm").read_bytes().split()[1])
            if resident_pages * os.sysconf("SC_PAGE_SIZE") > MOST_KEPT:
                gc.collect()
                ctypes.CDLL(None).malloc_trim(0)
    return result


class Processes:
    """A pool of worker processes.

    loky starts fresh interpreters that do not import the user's script, so the script needs no main guard.
    """

    def __init__(self, count: int) -> None:
        self._count = min(count, MOST_ON_WINDOWS) if sys.platform == "win32" else count
        self._lifeline = Pipe(duplex=False)
        # A worker that is killed cannot remove its temporary files, so they all go into one folder of ours.
        self._scratch = tempfile.TemporaryDirectory(prefix="gistel-", ignore_cleanup_errors=True)
        self._executor: Any = None

    def _start(self) -> None:
        from loky import ProcessPoolExecutor
        from loky.backend import get_context

        environment = {name: os.environ.get(name, value) for name, value in _ENVIRONMENT.items()}
        with signals.postponed():
            self._executor = ProcessPoolExecutor(
                self._count,
                context=get_context("loky"),
                initializer=_prepare_worker,
                initargs=(self._lifeline[0],),
                env=environment | {"TMPDIR": self._scratch.name},
            )
            self._executor.submit(int)  # the first task starts the workers
        log.info("Started %d worker processes", self._count)

    def import_modules(self, names: Sequence[str]) -> None:
        """Start the workers now, and let them import these modules while this process goes on."""
        self._start()
        for _ in range(self._count):
            self._executor.submit(_import, names)

    def _stop(self) -> None:
        if self._executor:
            self._executor.shutdown(kill_workers=True)
            self._executor = None

    def _get(self, graph: object, keys: object, callbacks: object) -> None:
        from dask.local import get_async

        submit = partial(self._executor.submit, _in_worker)
        # One task more than there are workers, so that none waits while this process records a result.
        get_async(submit, self._count + 1, graph, keys, callbacks=callbacks, chunksize=1)

    def run(self, calls: Calls, finished: Finished) -> None:
        """Run the calls, and pass each result to `finished`. If a worker dies, the unfinished tasks are retried."""
        waiting = dict(calls)
        deaths = 0

        def enter(key: str, result: object) -> None:
            nonlocal deaths
            deaths = 0
            del waiting[key]
            finished(key, result)

        while waiting:
            if not self._executor:
                self._start()
            try:
                _schedule(self._get, waiting, enter)
            except BrokenProcessPool:
                deaths += 1
                if deaths >= MOST_DEATHS:
                    raise GistelError(DIED) from None
                log.info("A worker died; its task is done again")
                self._stop()

    def close(self) -> None:
        """Kill the workers. Idle ones would take a second to end, and what busy ones wrote is only staged."""
        with signals.postponed():
            self._stop()
            for end in self._lifeline:
                end.close()
            self._scratch.cleanup()
