"""--quiet and --verbose, which every command takes."""

import functools
import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any

from typer import Option

from gistel.cli import options
from gistel.errors import UsageError, is_quiet

Quiet = Annotated[bool, Option("--quiet", help="Show no progress. Results, warnings and errors still come.")]
Verbose = Annotated[bool, Option("--verbose", help="Also log each stage and each task.")]


@contextmanager
def chosen(quiet: bool, verbose: bool) -> Iterator[None]:
    """Both work through the level of gistel's logger."""
    logger = logging.getLogger("gistel")
    handler = logging.StreamHandler(sys.stderr)
    was_verbose = logger.level == logging.DEBUG  # they may also stand before the command's name
    if (quiet or is_quiet()) and (verbose or was_verbose):
        raise UsageError("Give --quiet or --verbose, not both.")
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%H:%M:%S"))
    level_before = logger.level
    if verbose and not was_verbose:
        logger.setLevel(logging.DEBUG)
        logger.addHandler(handler)
    elif quiet:
        logger.setLevel(logging.WARNING)
    try:
        yield
    finally:
        logger.setLevel(level_before)
        logger.removeHandler(handler)


def with_options(command: Callable[..., None]) -> Callable[..., None]:
    """The command with these two options added."""

    @functools.wraps(command)
    def call(*, quiet: bool, verbose: bool, **arguments: Any) -> None:
        with chosen(quiet, verbose):
            command(**arguments)

    options.set_parameters(call, options.with_options(command, {"quiet": Quiet, "verbose": Verbose}, False))
    return call
