"""Arguments and options that several commands share, alone or in groups."""

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

from typer import Argument, Option

F = TypeVar("F", bound=Callable[..., None])

Run = Annotated[Path, Argument(help="A run folder.")]
Inputs = Annotated[list[str], Argument(help="Files, folders, patterns, or URLs of Zarr stores.")]
ConfigFile = Annotated[Path | None, Option(help="A TOML file of settings.")]
Start = Annotated[str | None, Option(help="First day or time, UTC.")]
End = Annotated[str | None, Option(help="Last day or time, UTC, included.")]
Method = Annotated[str | None, Option(help="robust (default) or published.")]
ClearSky = Annotated[str | None, Option(help="Clear-sky model for G; see `gistel model list`.")]
Turbidity = Annotated[
    str | None, Option(help="Linke turbidity: pvlib, capderou, a number, or a NetCDF or GeoTIFF file.")
]
Aerosol = Annotated[
    list[str] | None,
    Option(help="Optical depth at 550 nm: cams (default), a number, or files. Repeat it for several."),
]
WorkerCount = Annotated[
    int | None, Option(min=1, help="Local processes; 1 stays in this one. Default: the cores, up to 8.")
]
Altitude = Annotated[float | None, Option(help="Metres. Default: from pvlib's grid.")]
Out = Annotated[Path | None, Option(help="File to write. Default: CSV on standard output.")]
StationFile = Annotated[Path, Argument(help="A station's file.")]
Force = Annotated[bool, Option("--force", help="Go on although the file's clock or unit looks wrong.")]
Tilt = Annotated[str | None, Option(help="Also give irradiance on a plane: degrees, or latitude.")]
Azimuth = Annotated[float, Option(help="Bearing of the plane; 180 faces south.")]
Transposition = Annotated[str, Option(help="Model for the tilted plane.")]
Albedo = Annotated[float, Option(help="Ground albedo, as a fraction.")]


def optional(kind: Any, help: str, *flags: str, **settings: Any) -> Any:
    """The annotation of an option that is None unless it is given."""
    return Annotated[kind | None, Option(*flags, help=help, **settings)]


PERIOD = {"start": Start, "end": End}
CLUSTER = {
    "workers": WorkerCount,
    "scheduler": optional(str, "Address of a Dask scheduler whose workers share the file system."),
}
PLACE = {
    "site": optional(str, "A built-in site; with --lat and --lon, just a name."),
    "lat": optional(float, "Latitude, north positive."),
    "lon": optional(float, "Longitude, east positive."),
}
TABLE = {
    "columns": optional(str, "Which column is which, as in time=Date+Heure,ghi=Pyr1."),
    "clock": optional(str, "UTC, an offset such as +01:00, a zone such as Africa/Algiers, or solar."),
    "date_order": optional(str, "dmy or mdy, for dates such as 01/02/2024."),
    "decimal": optional(str, "point or comma, for numbers such as 1,234."),
    "sheet": optional(str, "The sheet of a workbook."),
}
STATION_TABLE = {
    "units": optional(str, "Unit of irradiance, or several, as in ghi=kJ/m2,relative_humidity=%."),
    "label": optional(str, "What a time marks: start, middle or end of its interval."),
    **TABLE,
}


def groups(*chosen: Mapping[str, object]) -> Callable[[F], F]:
    """Give a command these groups of options. It receives them as `**shared`."""

    def decorate(command: F) -> F:
        added = {name: annotation for group in chosen for name, annotation in group.items()}
        own = [p for p in inspect.signature(command).parameters.values() if p.kind is not p.VAR_KEYWORD]
        more = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
            for name, annotation in added.items()
        ]
        vars(command)["__signature__"] = inspect.Signature(own + more)
        command.__annotations__ |= added
        return command

    return decorate


def every(arguments: dict[str, Any]) -> dict[str, Any]:
    """A command's `locals()` as keywords for its public function, whose parameters have the same names."""
    own = {name: value for name, value in arguments.items() if name != "shared"}
    return own | dict(arguments["shared"])
