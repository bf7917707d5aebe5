"""Progress bars on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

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
