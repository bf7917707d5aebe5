"""Run tasks in this process, on a local Dask cluster, or on an existing one.

Tasks read and write the run folder themselves and return only small records, so pixels never pass through
the client. Only a few are submitted at a time, so the graph stays small however long the archive is.
"""

import itertools
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from typing import Any, Self, TypeVar

from gistel.errors import GistelError
from gistel.runtime import cluster
from gistel.runtime.progress import progress

T = TypeVar("T")
R = TypeVar("R")

MOST_DEFAULT_WORKERS = 8
# netCDF-C is not thread-safe, and other people's workers often have several threads.
_ONE_AT_A_TIME = threading.Lock()


def batches(items: Sequence[T], size: int) -> list[Sequence[T]]:
    return [items[start : start + size] for start in range(0, len(items), size)]


class Workers:
    """`count` local processes, or the cluster at `scheduler`. Nothing starts until there is work.

    Short tasks that need neither satpy nor pvlib name their own module as `preload`, and start sooner.
    """

    def __init__(
        self, count: int | None = None, scheduler: str | None = None, preload: str = "gistel.runtime.preload"
    ) -> None:
        self.preload = preload
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self.count = count or min(cores, MOST_DEFAULT_WORKERS)
        self.scheduler = scheduler
        self._client: Any = None
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def map(self, task: Callable[[T], R], items: Sequence[T], description: str) -> Iterator[R]:
        """The results, in the order in which they finish."""
        if not items:
            return
        here = not self.scheduler and (self.count == 1 or (len(items) == 1 and self._client is None))
        if not here and self._client is None:
            self._client = self._cleanup.enter_context(
                cluster.connected(self.scheduler)
                if self.scheduler
                else cluster.local(self.count, self.preload)
            )
        with progress(description, len(items)) as advance:
            for result in map(task, items) if here else self._submit(task, items):
                advance()
                yield result

    def run(self, task: Callable[[T], R], items: Sequence[T], description: str) -> list[R]:
        """`map`, to its end."""
        return list(self.map(task, items, description))

    def _submit(self, task: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker, as_completed

        waiting = iter(items)
        running = as_completed(loop=self._client.loop)

        def top_up() -> None:
            room = 2 * max(sum(self._client.nthreads().values()), 1) - running.count()
            for item in itertools.islice(waiting, max(room, 0)):
                running.add(self._client.submit(_Task(task, item), pure=False))

        try:
            top_up()
            for future in running:
                result = future.result()
                top_up()
                if isinstance(result, GistelError):
                    raise result
                yield result
        except KilledWorker:
            raise GistelError(
                "Workers died again and again on one task, most likely for lack of memory. "
                "Run again with fewer --workers or a coarser --resolution; finished work is kept."
            ) from None
        except (CancelledError, ConnectionError, TimeoutError):
            raise GistelError(
                "The Dask scheduler went away. Start it again and rerun; finished work is kept."
            ) from None


class _Task:
    """Hides the arguments from Dask, which would search them for keys, and returns our own errors quietly."""

    def __init__(self, function: Callable[[Any], Any], item: Any) -> None:
        self.function, self.item = function, item

    def __call__(self) -> Any:
        with _ONE_AT_A_TIME:
            try:
                return self.function(self.item)
            except GistelError as error:
                return error
