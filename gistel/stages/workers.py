"""Run tasks in this process, on a local Dask cluster, or on an existing one.

Tasks read and write the run folder themselves and return only small records, so pixels never pass through
the client. Only a few are submitted at a time, so the graph stays small however long the archive is.
"""

import itertools
import logging
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, Self, TypeVar

from gistel.errors import GistelError

T = TypeVar("T")
R = TypeVar("R")

MOST_DEFAULT_WORKERS = 8
CONNECT_SECONDS = 15
WORKER_SECONDS = 3600  # a batch queue may be slow to start the first worker
# Dask makes the allocator hand memory back at once, and then every array costs page faults again.
_WORKER_ENVIRONMENT = {
    "MALLOC_TRIM_THRESHOLD_": 400_000_000,
    "MALLOC_MMAP_THRESHOLD_": 32_000_000,
    "OPENBLAS_NUM_THREADS": 1,
}
# netCDF-C is not thread-safe, and other people's workers often have several threads.
_ONE_AT_A_TIME = threading.Lock()
_BARS: list[object] = []


@contextmanager
def progress(description: str, total: int) -> Iterator[Callable[[], None]]:
    """A bar on standard error, and the function that advances it."""
    if _BARS:  # a stage inside another's bar shows none of its own
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

    columns = *Progress.get_default_columns()[:2], MofNCompleteColumn(), TimeElapsedColumn()
    console = Console(stderr=True, force_jupyter=False)
    with Progress(
        *columns, console=console, refresh_per_second=4, redirect_stdout=False, redirect_stderr=False
    ) as bar:
        task = bar.add_task(f"{description:<11}", total=total)
        _BARS.append(bar)
        try:
            yield lambda: bar.advance(task)
        finally:
            _BARS.clear()


def batches(items: Sequence[T], size: int) -> list[Sequence[T]]:
    return [items[start : start + size] for start in range(0, len(items), size)]


class Workers:
    """`count` local processes, or the cluster at `scheduler`. Nothing starts until there is work."""

    def __init__(self, count: int | None = None, scheduler: str | None = None) -> None:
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
            self._client = self._connect() if self.scheduler else self._start()
        with progress(description, len(items)) as advance:
            for result in map(task, items) if here else self._submit(task, items):
                advance()
                yield result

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

    def _connect(self) -> Any:
        from distributed import Client

        try:
            client = self._cleanup.enter_context(
                Client(self.scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
            )
            if not client.nthreads():
                print(f"Waiting for a worker to join {self.scheduler}", file=sys.stderr)
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except (OSError, ValueError) as error:
            raise GistelError(
                f"No Dask cluster answers at {self.scheduler} ({error}). Check --scheduler."
            ) from None
        return client

    def _start(self) -> Any:
        self._cleanup.enter_context(_own_environment())
        with _deaf_to_interrupts():
            method = _start_fork_server()
        import dask
        from distributed import Client, LocalCluster

        environment = {**dask.config.get("distributed.nanny.pre-spawn-environ"), **_WORKER_ENVIRONMENT}
        settings = {
            "distributed.nanny.pre-spawn-environ": environment,
            "distributed.worker.multiprocessing-method": method,
            "distributed.worker.profile.enabled": False,
            "distributed.admin.system-monitor.gil.enabled": False,
        }
        self._cleanup.enter_context(dask.config.set(settings))
        options = {
            "threads_per_worker": 1,
            "memory_limit": 0,
            "silence_logs": logging.CRITICAL,
            "dashboard_address": None,
        }
        with _deaf_to_interrupts():
            scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
            cluster = self._cleanup.enter_context(
                LocalCluster(n_workers=self.count, scheduler_kwargs=scheduler, **options)
            )
            return self._cleanup.enter_context(Client(cluster, set_as_default=False))


def _start_fork_server() -> str:
    """Import the libraries once, while the client imports Dask, and not again in every worker."""
    if sys.platform != "linux":
        return "spawn"
    from multiprocessing import forkserver

    os.environ.update({name: str(value) for name, value in _WORKER_ENVIRONMENT.items()})
    forkserver.set_forkserver_preload(["gistel.stages.preload"])
    forkserver.ensure_running()
    return "forkserver"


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


@contextmanager
def _own_environment() -> Iterator[None]:
    """Keep workers from running the user's script again, and undo what Dask sets in the environment."""
    main = vars(sys.modules["__main__"])
    environment = dict(os.environ)
    hidden: dict[str, Any] = {key: main.pop(key) for key in ("__file__", "__spec__") if key in main}
    main["__spec__"] = None
    try:
        yield
    finally:
        main.update(hidden)
        for key in set(os.environ) - set(environment):
            del os.environ[key]
        os.environ.update(environment)


@contextmanager
def _deaf_to_interrupts() -> Iterator[None]:
    """Workers started here inherit the block, so Ctrl-C reaches only the client, which stops them in order."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # it would lift the block when it starts
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
