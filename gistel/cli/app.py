"""The Typer application, and how it shows a table."""

import inspect
import io
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import gistel
from gistel.cli import options, verbosity
from gistel.cli.sections import SectionedCommand


class Commands(typer.Typer):
    """A group whose commands all take --quiet and --verbose. Each is named after its public function."""

    def command(self, *arguments: Any, **settings: Any) -> Callable[[Any], Any]:
        register = super().command(*arguments, cls=SectionedCommand, **settings)

        def decorate(function: Callable[..., None]) -> Any:
            parameters = inspect.signature(function).parameters.values()
            options.set_parameters(
                function, (options.explained(function.__name__, own) for own in parameters)
            )
            return register(verbosity.with_options(function))

        return decorate


app = Commands(
    no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
)


def _version(asked: bool) -> None:
    if asked:
        print(f"gistel {gistel.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    context: typer.Context,
    quiet: verbosity.Quiet = False,
    verbose: verbosity.Verbose = False,
    version: Annotated[bool, Option("--version", callback=_version, help="Print the version.")] = False,
) -> None:
    """Hourly solar irradiance maps of Algeria from Meteosat visible images. Start with `gistel demo`."""
    context.with_resource(verbosity.chosen(quiet, verbose))


def show(table: Any, out: Path | None, printed: bool = False) -> None:
    """Print a table's notes, and say where it went; if nowhere, print it as CSV."""
    from gistel.store.tables import to_csv

    for note in table.attrs.get("notes", []):
        print(note, file=sys.stderr)
    if out:
        print(f"Wrote {out}")
    elif not printed:
        if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
            sys.stdout.reconfigure(encoding="utf-8")  # it goes to a file, which must keep every name
        print(to_csv(table), end="")
