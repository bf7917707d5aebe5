"""The command line: thin Typer commands over the public API."""

import sys
import warnings
from typing import Any

from gistel.cli import models, pipeline, products
from gistel.cli.app import app
from gistel.errors import GistelError, GistelWarning, UsageError
from gistel.runtime.signals import TERMINATED, exiting_on_sigterm

__all__ = ["app", "main", "models", "pipeline", "products"]


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    print(f"{'Warning' if category is GistelWarning else category.__name__}: {message}", file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 when done, 1 on failure, 2 on wrong usage or configuration, 130 on Ctrl-C and 143 on SIGTERM."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings(), exiting_on_sigterm():
        warnings.showwarning = _show_warning
        warnings.simplefilter("always", GistelWarning)
        try:
            app(arguments, prog_name="gistel")
        except (GistelError, OSError) as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(2 if isinstance(error, UsageError) else 1)
        except SystemExit as stop:
            if stop.code in (130, TERMINATED):
                print("Interrupted. Finished work is kept; run the same command to go on.", file=sys.stderr)
            raise
