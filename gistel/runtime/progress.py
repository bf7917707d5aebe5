"""Progress on standard error: a bar in a terminal, and a plain line now and then in a log file."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import timedelta
from typing import TYPE_CHECKING

from gistel.errors import is_quiet

if TYPE_CHECKING:
    from rich.progress import ProgressColumn

Show = Callable[[int, int], None]  # takes what is done, and what there is in all

SECONDS_BETWEEN_LINES = 30
_is_showing = ContextVar("is_showing", default=False)


def _clock(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds)))


@contextmanager
def _lines(title: str, amount: Callable[[int], str]) -> Iterator[Show]:
    """Yield a function that prints progress as plain lines. `amount` formats a count, such as "12 MB"."""
    start = printed = time.monotonic()
    latest = 0, 0

    def line(ending: str) -> None:
        done, total = latest
        print(f"{title}: {amount(done)} of {amount(total)}{ending}", file=sys.stderr, flush=True)

    def show(done: int, total: int) -> None:
        nonlocal latest, printed
        latest = (done, total)
        now = time.monotonic()
        if 0 < done < total and now - printed >= SECONDS_BETWEEN_LINES:
            printed = now
            seconds_left = (now - start) * (total - done) / done
            line(f", {_clock(seconds_left)} left")

    yield show
    line(f" in {_clock(time.monotonic() - start)}")


@contextmanager
def _bar(title: str, columns: Callable[[], list["ProgressColumn"]]) -> Iterator[Show]:
    from rich.console import Console
    from rich.progress import Progress, TimeRemainingColumn

    with Progress(
        *Progress.get_default_columns()[:2],  # the title and the bar
        *columns(),
        TimeRemainingColumn(elapsed_when_finished=True),
        console=Console(stderr=True, force_jupyter=False),
        refresh_per_second=4,
        speed_estimate_period=300,  # seconds; Data Tailor delivers in bursts
        redirect_stdout=False,
        redirect_stderr=False,
    ) as bar:
        task = bar.add_task(f"{title:<12}", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


@contextmanager
def _shown(
    title: str, amount: Callable[[int], str], columns: Callable[[], list["ProgressColumn"]]
) -> Iterator[Show]:
    """Yield a function that shows progress as a bar, as lines or not at all. A nested stage shows none."""
    if is_quiet() or _is_showing.get() or sys.stderr is None:
        yield lambda done, total: None
        return
    token = _is_showing.set(True)
    try:
        is_verbose = logging.getLogger("gistel").level == logging.DEBUG  # log lines would corrupt a bar
        has_bar = sys.stderr.isatty() and not is_verbose
        display = _bar(title, columns) if has_bar else _lines(title, amount)
        with display as show:
            yield show
    finally:
        _is_showing.reset(token)


@contextmanager
def transfer() -> Iterator[Show]:
    """Yield a function that shows a download's progress, given the bytes done and their total."""

    def columns() -> list["ProgressColumn"]:
        from rich.progress import DownloadColumn, TransferSpeedColumn

        return [DownloadColumn(), TransferSpeedColumn()]

    with _shown("Download", lambda size: f"{size / 1e6:.0f} MB", columns) as show:
        yield show


@contextmanager
def progress(title: str, total: int) -> Iterator[Callable[[], None]]:
    """Show the progress of `total` tasks, and yield the function to call after each. A single task shows none."""
    done = 0

    def columns() -> list["ProgressColumn"]:
        from rich.progress import MofNCompleteColumn

        return [MofNCompleteColumn()]

    def advance() -> None:
        nonlocal done
        done += 1
        show(done, total)

    if total == 1:
        yield lambda: None
        return
    with _shown(title, str, columns) as show:
        show(done, total)
        yield advance
