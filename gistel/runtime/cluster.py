"""Run tasks on the user's Dask cluster."""

import itertools
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from gistel.config import DaskClient
from gistel.errors import GistelError, UsageError, warn
from gistel.runtime.local import DIED, Calls, Finished

CONNECT_SECONDS = 15
WORKER_SECONDS = 3600  # a batch queue may be slow to start a worker
POLL_SECONDS = 2  # between checks that a worker is left


@contextmanager
def connected(scheduler: str | DaskClient) -> Iterator[Any]:
    """Yield a client of the cluster, once that has a worker. A user's own client is left open."""
    from distributed import Client

    if not isinstance(scheduler, str | Client):
        raise UsageError(
            f"scheduler is a {type(scheduler).__name__}. Give an address, or a distributed.Client."
        )
    with ExitStack() as stack:
        try:
            client: Any = scheduler
            if isinstance(scheduler, str):
                client = stack.enter_context(Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False))
            if client.status != "running":
                raise ConnectionError(f"its client is {client.status}")
            if not client.nthreads():
                print(f"Waiting for a worker to join {client.scheduler.address}", file=sys.stderr)
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except (OSError, ValueError) as error:
            raise GistelError(
                f"No Dask cluster answers at {scheduler} ({error}). Check --scheduler."
            ) from None
        yield client


def _wait_for_a_new_worker(client: Any) -> None:
    warn(
        f"The Dask cluster has lost its last worker, perhaps to a batch queue's time limit. Waiting up to "
        f"{WORKER_SECONDS / 60:.0f} minutes for a new one. You may also stop now: finished work is kept."
    )
    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError:
        raise GistelError(
            "The Dask cluster has no worker any more. Start new ones and run the command again; finished work is kept."
        ) from None


def _wait_for_a_result(client: Any, running: Any) -> None:
    """Block until a task finishes, checking for workers. Dask itself would wait for ever once the last is gone."""
    last_look = time.monotonic()
    while not running.has_ready():
        time.sleep(0.005)
        if time.monotonic() - last_look > POLL_SECONDS:
            if client.status != "running":
                raise ConnectionError
            if not client.nthreads():
                _wait_for_a_new_worker(client)
            last_look = time.monotonic()


def run(client: Any, calls: Calls, finished: Finished) -> None:
    """Run the calls on the cluster, and hand each result to `finished`.

    Only two tasks for each thread are submitted at a time, so that an error or a Ctrl-C stops the work soon.
    """
    from concurrent.futures import CancelledError

    from distributed import KilledWorker, as_completed

    waiting = iter(calls.items())
    running = as_completed(loop=client.loop)

    def top_up() -> None:
        threads = max(sum(client.nthreads().values()), 1)
        room = 2 * threads - running.count()
        for key, call in itertools.islice(waiting, max(room, 0)):
            running.add(client.submit(call, key=key, pure=False))

    try:
        top_up()
        while running.count():
            _wait_for_a_result(client, running)
            future = next(running)
            result = future.result()
            top_up()
            finished(future.key, result)
    except KilledWorker:
        raise GistelError(DIED) from None
    except (CancelledError, OSError):
        raise GistelError(
            "The Dask scheduler went away. Start it again and rerun; finished work is kept."
        ) from None
    finally:
        running.clear()  # Dask cancels a task when its last future goes
