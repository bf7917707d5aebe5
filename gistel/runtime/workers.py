"""Run tasks in this process, in local processes, or on a Dask cluster.

Tasks read and write the run folder themselves and return only small records, so pixels never pass through
the client. Only a few are submitted at a time, so the graph stays small however long the archive is.
"""

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from functools import partial
from typing import Any, Self, TypeVar, cast

from gistel.errors import GistelError
from gistel.runtime import cluster, local
from gistel.runtime.progress import progress

T = TypeVar("T")
R = TypeVar("R")

MOST_DEFAULT_WORKERS = 8
# netCDF-C is not thread-safe, and other people's workers often have several threads.
_ONE_AT_A_TIME = threading.Lock()


def batches(items: Sequence[T], size: int) -> list[Sequence[T]]:
    return [items[start : start + size] for start in range(0, len(items), size)]


class Workers:
    """`count` local processes, or the cluster at `scheduler`. Nothing starts until there is work."""

    def __init__(self, count: int | None = None, scheduler: str | None = None) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self.count = count or min(cores, MOST_DEFAULT_WORKERS)
        self.scheduler = scheduler
        self._results: Callable[[Iterable[_Task]], Iterator[object]] | None = None
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def map(self, task: Callable[[T], R], items: Sequence[T], description: str) -> Iterator[R]:
        """The results, in the order in which they finish."""
        if not items:
            return
        tasks = (_Task(task, item) for item in items)
        if not self._results and self.scheduler:
            self._results = partial(
                cluster.results, self._cleanup.enter_context(cluster.connected(self.scheduler))
            )
        elif not self._results and self.count > 1 and len(items) > 1:
            self._results = self._cleanup.enter_context(closing(local.Pool(self.count))).results
        with progress(description, len(items)) as advance:
            for result in self._results(tasks) if self._results else map(task, items):
                if isinstance(result, GistelError):
                    raise result
                advance()
                yield cast(R, result)

    def each(
        self, task: Callable[[T], R], items: Sequence[T], description: str, finished: Callable[[R], None]
    ) -> None:
        """Hand each result to `finished`, in this process, as soon as it is there."""
        for result in self.map(task, items, description):
            finished(result)

    def run(self, task: Callable[[T], R], items: Sequence[T], description: str) -> list[R]:
        """`map`, to its end."""
        return list(self.map(task, items, description))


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
