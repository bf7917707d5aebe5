"""Start a local Dask cluster of processes, or connect to an existing one."""

import logging
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from gistel.errors import GistelError

CONNECT_SECONDS = 15
WORKER_SECONDS = 3600  # a batch queue may be slow to start the first worker
# Dask makes the allocator hand memory back at once, and then every array costs page faults again.
_WORKER_ENVIRONMENT = {
    "MALLOC_TRIM_THRESHOLD_": 400_000_000,
    "MALLOC_MMAP_THRESHOLD_": 32_000_000,
    "OPENBLAS_NUM_THREADS": 1,
}


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A client of the cluster at `address`, once it has a worker."""
    from distributed import Client

    with ExitStack() as stack:
        try:
            client = stack.enter_context(Client(address, timeout=CONNECT_SECONDS, set_as_default=False))
            if not client.nthreads():
                print(f"Waiting for a worker to join {address}", file=sys.stderr)
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except (OSError, ValueError) as error:
            raise GistelError(f"No Dask cluster answers at {address} ({error}). Check --scheduler.") from None
        yield client


@contextmanager
def local(count: int, preload: str) -> Iterator[Any]:
    """A client of `count` new processes with one thread each, which start with the module `preload` imported."""
    with ExitStack() as stack:
        stack.enter_context(_own_environment())
        with _deaf_to_interrupts():
            method = _start_fork_server(preload)
        import dask
        from distributed import Client, LocalCluster

        environment = {**dask.config.get("distributed.nanny.pre-spawn-environ"), **_WORKER_ENVIRONMENT}
        settings = {
            "distributed.nanny.pre-spawn-environ": environment,
            "distributed.worker.multiprocessing-method": method,
            "distributed.worker.profile.enabled": False,
            "distributed.admin.system-monitor.gil.enabled": False,
        }
        stack.enter_context(dask.config.set(settings))
        with _deaf_to_interrupts():
            cluster = LocalCluster(
                n_workers=count,
                threads_per_worker=1,
                memory_limit=0,
                silence_logs=logging.CRITICAL,
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            )
            client = stack.enter_context(Client(stack.enter_context(cluster), set_as_default=False))
        yield client


def _start_fork_server(preload: str) -> str:
    """Import the libraries once, while the client imports Dask, and not again in every worker."""
    if sys.platform != "linux":
        return "spawn"
    from multiprocessing import forkserver

    os.environ.update({name: str(value) for name, value in _WORKER_ENVIRONMENT.items()})
    forkserver.set_forkserver_preload([preload, "distributed"])
    forkserver.ensure_running()
    return "forkserver"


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
