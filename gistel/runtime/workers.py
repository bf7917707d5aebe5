"""Hand tasks to Dask: its local schedulers, or a cluster.

Tasks read and write the run folder themselves and return only small records, so pixels never pass through
the client.
"""

import logging
import multiprocessing
import re
import time
import uuid
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any, Self, TypeVar

from gistel.config import DaskClient
from gistel.errors import GistelError, warn
from gistel.runtime import cluster, local, signals
from gistel.runtime.extensions import Extensions
from gistel.runtime.progress import progress
from gistel.threads import ONE_AT_A_TIME

T = TypeVar("T")
R = TypeVar("R")

MOST_DEFAULT_WORKERS = 8
MOST_IN_A_GRAPH = 5000  # tasks; Dask holds every result of a graph until its end

log = logging.getLogger(__name__)


def batches(items: Sequence[T], size: int) -> list[Sequence[T]]:
    return [items[start : start + size] for start in range(0, len(items), size)]


def _local_count(asked: int | None) -> int:
    """Return the number of local processes to use: that asked for, or else one for each core, up to a limit."""
    if multiprocessing.current_process().daemon:
        if asked and asked > 1:
            warn(
                f"workers is {asked}, but this process is itself a pool's worker, which may not start others. "
                "So it works alone. Give workers=1, or use concurrent.futures.ProcessPoolExecutor."
            )
        return 1
    if asked:
        return asked
    from loky import cpu_count  # unlike the standard library's, it knows a container's share of the cores

    return min(int(cpu_count()), MOST_DEFAULT_WORKERS)


def _keys(title: str, labels: list[str]) -> list[str]:
    """Return a Dask key for each task, as its dashboard shows it, such as maps-364-20210101-5f3a9c.

    The numbers count down, because Dask's local schedulers start with the highest key.
    """
    name = re.sub(r"\W+", "-", title.lower())
    token = uuid.uuid4().hex[:6]
    digits = len(str(len(labels)))
    keys = []
    for position, label in enumerate(labels):
        number = str(len(labels) - 1 - position).zfill(digits)
        words = [word for word in (name, number, label, token) if word]
        keys.append("-".join(words))
    return keys


class _Call:
    """One task: a function and its argument, hidden from Dask, which would search the argument for keys.

    A GistelError is returned, not raised, so that Dask does not report it. `Workers.each` raises it.
    """

    def __init__(self, function: Callable[[Any], Any], item: Any, extensions: Extensions) -> None:
        self.function = function
        self.item = item
        self.extensions = extensions

    def __call__(self) -> Any:
        with ONE_AT_A_TIME:
            self.extensions.install()
            try:
                return self.function(self.item)
            except GistelError as error:
                return error


class Workers:
    """Runs tasks on `count` local processes, or on the cluster of `scheduler`. They start only when needed."""

    def __init__(self, count: int | None = None, scheduler: str | DaskClient | None = None) -> None:
        self.count = _local_count(None if scheduler else count)
        self._scheduler = scheduler
        self._run: Callable[[local.Calls, local.Finished], None] | None = None
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        self._cleanup.enter_context(signals.exiting_on_sigterm())
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def _runner(self, tasks: int) -> Callable[[local.Calls, local.Finished], None]:
        """Return the function that runs calls, starting the cluster client or pool once. One task starts no pool."""
        if not self._run and self._scheduler:
            client = self._cleanup.enter_context(cluster.connected(self._scheduler))
            self._run = partial(cluster.run, client)
        elif not self._run and self.count > 1 and tasks > 1:
            self._processes()
        return self._run or local.in_this_process

    def _processes(self) -> local.Processes:
        processes = local.Processes(self.count)
        self._cleanup.callback(processes.close)
        self._run = processes.run
        return processes

    def start(self, modules: Sequence[str]) -> None:
        """Start local processes before there is work, and let them import the modules that it will need."""
        if not (self._run or self._scheduler) and self.count > 1:
            self._processes().import_modules(modules)

    def each(
        self,
        function: Callable[[T], R],
        items: Sequence[T],
        title: str,
        finished: Callable[[R], None],
        label: Callable[[T], str] = lambda item: "",
    ) -> None:
        """Call `function` on each item, and hand each result to `finished` in this process as it comes."""
        if not items:
            return
        run = self._runner(len(items))
        start = time.perf_counter()
        keys = _keys(title, [label(item) for item in items])
        extensions = Extensions.of_this_process()
        with progress(title, len(items)) as advance:

            def enter(key: str, result: R | GistelError) -> None:
                if isinstance(result, GistelError):
                    raise result
                finished(result)
                log.debug("Finished %s", key)
                advance()

            keyed_items = list(zip(keys, items, strict=True))
            for batch in batches(keyed_items, MOST_IN_A_GRAPH):
                calls = {key: _Call(function, item, extensions) for key, item in batch}
                run(calls, enter)
        log.info("%s took %.1f s; tasks: %d", title, time.perf_counter() - start, len(items))

    def run(self, function: Callable[[T], R], items: Sequence[T], title: str) -> list[R]:
        """Call `function` on each item, and return the results in the order in which they finish."""
        results: list[R] = []
        self.each(function, items, title, results.append)
        return results
