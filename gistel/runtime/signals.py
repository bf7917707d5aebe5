"""Let Ctrl-C and SIGTERM end a command only where it can clean up."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from multiprocessing import resource_tracker
from types import FrameType

TERMINATED = 128 + signal.SIGTERM  # the exit status that shells give


@contextmanager
def _handled(number: int, handler: Callable[[int, FrameType | None], object]) -> Iterator[None]:
    before = signal.getsignal(number)
    if before is None or threading.current_thread() is not threading.main_thread():
        yield  # the handler is not Python's, or this thread may not change it
        return
    signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, before)


@contextmanager
def exiting_on_sigterm() -> Iterator[None]:
    """Turn SIGTERM into SystemExit, to clean up workers and temporary files, unless the program has a handler."""
    with ExitStack() as stack:
        if signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
            stack.enter_context(_handled(signal.SIGTERM, lambda *_: sys.exit(TERMINATED)))
        yield


@contextmanager
def postponed() -> Iterator[None]:
    """Defer Ctrl-C and SIGTERM until the block ends. Processes that start in it inherit a blocked SIGINT."""
    received: list[int] = []
    with ExitStack() as stack:
        for number in (signal.SIGINT, signal.SIGTERM):
            stack.enter_context(_handled(number, lambda number, _: received.append(number)))
        if sys.platform != "win32":
            resource_tracker.ensure_running()  # it would unblock the signal when it starts
            before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield
    for first in received[:1]:
        signal.raise_signal(first)
