"""Run tasks on the user's Dask cluster."""

import itertools
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from gistel.errors import GistelError
from gistel.runtime.local import DIED

CONNECT_SECONDS = 15
WORKER_SECONDS = 3600  # a batch queue may be slow to start the first worker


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


def results(client: Any, tasks: Iterable[Callable[[], object]]) -> Iterator[object]:
    """In the order in which they finish."""
    from concurrent.futures import CancelledError

    from distributed import KilledWorker, as_completed

    waiting = iter(tasks)
    running = as_completed(loop=client.loop)

    def top_up() -> None:
        room = 2 * max(sum(client.nthreads().values()), 1) - running.count()
        for task in itertools.islice(waiting, max(room, 0)):
            running.add(client.submit(task, pure=False))

    try:
        top_up()
        for future in running:
            result = future.result()
            top_up()
            yield result
    except KilledWorker:
        raise GistelError(DIED) from None
    except (CancelledError, ConnectionError, TimeoutError):
        raise GistelError(
            "The Dask scheduler went away. Start it again and rerun; finished work is kept."
        ) from None
