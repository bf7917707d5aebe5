"""Progress bars on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress, ProgressColumn

_BARS: list[object] = []


@contextmanager
def _bar(*columns: "ProgressColumn") -> Iterator["Progress"]:
    from rich.console import Console
    from rich.progress import Progress

    console, first = Console(stderr=True, force_jupyter=False), Progress.get_default_columns()[:2]
    with Progress(
        *first, *columns, console=console, refresh_per_second=4, redirect_stdout=False, redirect_stderr=False
    ) as bar:
        _BARS.append(bar)
        try:
            yield bar
        finally:
            _BARS.clear()


@contextmanager
def transfer() -> Iterator[Callable[[int, int], None]]:
    """A bar of bytes with their rate and the time left, and the function that takes those done and those in all."""
    from rich.progress import DownloadColumn, TimeRemainingColumn, TransferSpeedColumn

    with _bar(DownloadColumn(), TransferSpeedColumn(), TimeRemainingColumn()) as bar:
        bar.speed_estimate_period = 300  # Data Tailor delivers in bursts
        task = bar.add_task("Download", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


@contextmanager
def progress(description: str, total: int) -> Iterator[Callable[[], None]]:
    """A bar on standard error, and the function that advances it."""
    if _BARS:  # a stage inside another's bar shows none of its own
        yield lambda: None
        return
    from rich.progress import MofNCompleteColumn, TimeElapsedColumn

    with _bar(MofNCompleteColumn(), TimeElapsedColumn()) as bar:
        task = bar.add_task(f"{description:<11}", total=total)
        yield lambda: bar.advance(task)
