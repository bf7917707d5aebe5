"""gistel's exceptions and warnings. Every message names the cause and how to fix it."""

import difflib
import logging
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class GistelError(Exception):
    """The work failed. The command line prints the message and exits with status 1.

    Attributes
    ----------
    cause : str
        What went wrong. If `advice` is empty, it also names the way out.
    advice : str
        The way out, such as an option to give, or "". The message is the cause followed by the advice.
    """

    def __init__(self, cause: object = "", *more: object, advice: str = "") -> None:
        super().__init__(f"{cause} {advice}" if advice else cause, *more)
        self.cause = str(cause)
        self.advice = advice


class UsageError(GistelError, ValueError):
    """An option, a setting or an argument is wrong. The command line exits with status 2."""


class ImageError(GistelError):
    """One satellite file cannot be used. A run lists it and goes on."""


class GistelWarning(UserWarning):
    """The work went on, but its result deserves a look."""


_noted: ContextVar[list[str] | None] = ContextVar("noted_warnings", default=None)


@contextmanager
def noted_warnings() -> Iterator[list[str]]:
    """Collect the messages that this thread gives to `warn`, for a report. They are still issued."""
    messages: list[str] = []
    token = _noted.set(messages)
    try:
        yield messages
    finally:
        _noted.reset(token)


def warn(message: str) -> None:
    if (messages := _noted.get()) is not None and message not in messages:
        messages.append(message)
    warnings.warn(message, GistelWarning, stacklevel=3)


def is_quiet() -> bool:
    """Return whether progress output is off. --quiet sets the level of gistel's logger, and so can a program."""
    return logging.getLogger("gistel").level >= logging.WARNING


def unknown(kind: str, name: str, known: Iterable[str]) -> UsageError:
    """Return a UsageError for a name that is not among `known`, suggesting the closest spelling."""
    names = list(known)
    close = difflib.get_close_matches(name.lower(), [n.lower() for n in names], 1)
    hint = f" Did you mean {next(n for n in names if n.lower() == close[0])}?" if close else ""
    return UsageError(f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(names)}.")


def warn_of_lost_letters(path: object, names: Iterable[str]) -> None:
    """Warn if any of `names` contains U+FFFD, which decoding puts for a byte that is invalid in the file's encoding."""
    if damaged := [name for name in names if "\ufffd" in name]:
        warn(
            f"{path} has a damaged letter in {', '.join(damaged[:5])}. Retype it, and save the file as UTF-8."
        )
