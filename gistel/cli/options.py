"""Options that several commands share, and the help of all options, which comes from the glossary."""

import copy
import inspect
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args, get_origin

from typer import Argument, BadParameter, Option

from gistel import glossary

F = TypeVar("F", bound=Callable[..., None])

Switch = Annotated[bool, "a flag without a --no- form"]
Count = Annotated[int | None, Option(min=1)]


def optional(kind: Any, *flags: str, **settings: Any) -> Any:
    """The annotation of an option that is None unless it is given."""
    return Annotated[kind | None, Option(*flags, **settings)]


def texts(*names: str) -> dict[str, object]:
    return dict.fromkeys(names, str | None)


def _degrees(axis: str) -> Any:
    def parse(text: str) -> float:
        from gistel.geography import coordinates

        try:
            return coordinates.parse(text, axis)
        except ValueError as error:
            raise BadParameter(f"{error}.") from None

    return Option(parser=parse, metavar="DEGREES")


LATITUDE, LONGITUDE = _degrees("latitude"), _degrees("longitude")
PERIOD = texts("start", "end")
CLUSTER = {"workers": Count, **texts("scheduler")}
PLACE = {**texts("site"), "lat": Annotated[float | None, LATITUDE], "lon": Annotated[float | None, LONGITUDE]}
TABLE = texts("columns", "clock", "date_order", "decimal", "sheet", "time_format")
OF_REFERENCES = {"reference_days": int | None, **texts("reference_period", "cloud_albedo")}
OF_KT: dict[str, object] = {"k0": float | None}
OF_A_SITE: dict[str, object] = {"altitude": float | None, "horizon": Path | None, "weather": Path | None}
STATION_TABLE = texts("units", "label") | TABLE


def set_parameters(command: Callable[..., None], parameters: Iterable[inspect.Parameter]) -> None:
    """Make these what Typer sees of a command."""
    signature = inspect.Signature(list(parameters))
    vars(command)["__signature__"] = signature
    command.__annotations__ = {name: parameter.annotation for name, parameter in signature.parameters.items()}


def with_options(
    command: Callable[..., None], added: Mapping[str, object], default: object = None
) -> list[inspect.Parameter]:
    """A command's named parameters, and these options after them."""
    own = [p for p in inspect.signature(command).parameters.values() if p.kind is not p.VAR_KEYWORD]
    return own + [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
        for name, annotation in added.items()
    ]


def groups(*chosen: Mapping[str, object]) -> Callable[[F], F]:
    """Give a command these groups of options. It receives them as `**shared`."""

    def decorate(command: F) -> F:
        added = {name: annotation for group in chosen for name, annotation in group.items()}
        set_parameters(command, with_options(command, added))
        return command

    return decorate


def explained(function: str, parameter: inspect.Parameter) -> inspect.Parameter:
    """With the glossary's help, unless it has its own. `function` is the name of the command's public function."""
    if parameter.annotation == Switch:
        kind = bool
        about = Option(f"--{parameter.name.replace('_', '-')}")
    elif get_origin(parameter.annotation) is Annotated:
        kind, about = get_args(parameter.annotation)
    else:
        kind = parameter.annotation
        about = Argument() if parameter.default is parameter.empty else Option()
    about = copy.copy(about)
    about.help = about.help or glossary.meaning(function, parameter.name)
    return parameter.replace(annotation=Annotated[kind, about])


def every(arguments: dict[str, Any]) -> dict[str, Any]:
    """A command's `locals()` as keywords for its public function, whose parameters have the same names."""
    own = {name: value for name, value in arguments.items() if name != "shared"}
    return own | dict(arguments["shared"])
