"""Run tasks in local processes. They talk through pipes, so no port is opened."""

import ctypes
import gc
import itertools
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from gistel.errors import GistelError

MOST_DEATHS = 3  # in a row
DIED = (
    "Workers died again and again on one task, most likely for lack of memory. "
    "Run again with fewer --workers or a coarser --resolution; finished work is kept."
)
_MOST_KEPT = 700_000_000  # bytes
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # glibc's numbers for these settings


def _prepare() -> None:
    """Ctrl-C is for the parent, which stops the workers. A worker must not outlive a killed parent either."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    gc.freeze()
    gc.set_threshold(50_000)  # collecting garbage among the imports is a third of their cost
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):  # else every large array costs page faults again
            ctypes.CDLL(None).mallopt(_TRIM_THRESHOLD, 400_000_000)
            ctypes.CDLL(None).mallopt(_MMAP_THRESHOLD, 32_000_000)


def _tidily(task: Callable[[], object]) -> object:
    """Run a task. Freed memory is kept for the next one, but only up to a limit."""
    result = task()
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            if (
                int(Path("/proc/self/statm").read_bytes().split()[1]) * os.sysconf("SC_PAGE_SIZE")
                > _MOST_KEPT
            ):
                gc.collect()
                ctypes.CDLL(None).malloc_trim(0)
    return result


def _start_method() -> str:
    """Forking spares the imports, but is safe only on Linux and without other threads."""
    is_safe = sys.platform == "linux" and threading.active_count() == 1
    return (
        "fork" if is_safe and multiprocessing.get_start_method(allow_none=True) in (None, "fork") else "spawn"
    )


@contextmanager
def _starting() -> Iterator[None]:
    """Keep new workers from running the user's script again, and from hearing an early Ctrl-C."""
    main = vars(sys.modules["__main__"])
    hidden: dict[str, Any] = {key: main.pop(key) for key in ("__file__", "__spec__") if key in main}
    main["__spec__"] = None
    if sys.platform != "win32":
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        main.update(hidden)
        if sys.platform != "win32":
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


class Pool:
    def __init__(self, count: int) -> None:
        self.count, self._is_busy = min(count, 61) if sys.platform == "win32" else count, False  # its limit
        self._start()

    def _start(self) -> None:
        self._executor = ProcessPoolExecutor(
            self.count, multiprocessing.get_context(_start_method()), _prepare
        )
        self._submit(int)  # a fork must come before the progress bar starts its thread

    def _submit(self, task: Callable[[], object]) -> Future[object]:
        with _starting():  # spawned workers start as the tasks come
            return self._executor.submit(_tidily, task)

    def close(self) -> None:
        """Idle workers end in order. Busy ones are stopped, and no file is ever half written."""
        if self._is_busy:
            for process in list(self._executor._processes.values()):
                process.kill()
        self._executor.shutdown(cancel_futures=True)

    def results(self, tasks: Iterable[Callable[[], object]]) -> Iterator[object]:
        """In the order in which they finish. If a worker dies, what was under way is done again."""
        waiting, deaths, self._is_busy = iter(tasks), 0, True
        running: dict[Callable[[], object], Future[object] | None] = {}
        while True:
            running |= dict.fromkeys(itertools.islice(waiting, 2 * self.count - len(running)))
            if not running:
                break
            try:
                futures = {task: future or self._submit(task) for task, future in running.items()}
                running.update(futures)
                done = wait(
                    futures.values(), 1, FIRST_COMPLETED
                ).done  # without a timeout, Windows misses Ctrl-C
                for task in (task for task, future in futures.items() if future in done):
                    result, deaths = futures[task].result(), 0
                    del running[task]
                    yield result
            except BrokenProcessPool:
                if (deaths := deaths + 1) >= MOST_DEATHS:
                    raise GistelError(DIED) from None
                self.close()
                self._start()
                running = dict.fromkeys(running)
        self._is_busy = False
