"""The Typer application, and the options that several commands share."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import gistel

app = typer.Typer(
    no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
)


def _version(asked: bool) -> None:
    if asked:
        print(f"gistel {gistel.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, Option("--version", callback=_version, help="Print the version.")] = False,
) -> None:
    """Hourly solar irradiance maps of Algeria from Meteosat visible images. Start with `gistel demo`."""


def show(table: Any, out: Path | None, printed: bool = False) -> None:
    """Print a table's notes, and say where it went; if nowhere, print it as CSV."""
    from gistel.store.tables import to_csv

    for note in table.attrs.get("notes", []):
        print(note, file=sys.stderr)
    print(f"Wrote {out}\n" if out else "" if printed else to_csv(table), end="")


Run = Annotated[Path, Argument(help="A run folder.")]
Inputs = Annotated[list[str], Argument(help="Files, folders or patterns.")]
ConfigFile = Annotated[Path | None, Option(help="A TOML file of settings.")]
Start = Annotated[str | None, Option(help="First day or time, UTC.")]
End = Annotated[str | None, Option(help="Last day or time, UTC, included.")]
Method = Annotated[str | None, Option(help="robust (default) or published.")]
ClearSky = Annotated[str | None, Option(help="Clear-sky model for G; see `gistel model list`.")]
Turbidity = Annotated[
    str | None, Option(help="pvlib (default), capderou, a number, or a NetCDF or GeoTIFF file.")
]
WorkerCount = Annotated[
    int | None, Option(min=1, help="Local processes; 1 stays in this one. Default: the cores, up to 8.")
]
Scheduler = Annotated[
    str | None, Option(help="Address of a Dask scheduler whose workers share the file system.")
]
ImageQuantity = Annotated[
    str | None, Option(help="What plain GeoTIFF or NetCDF images hold: reflectance, counts, ...")
]
SatelliteLon = Annotated[
    float | None, Option(help="The satellite's longitude, for plain GeoTIFF or NetCDF images.")
]
Site = Annotated[str | None, Option(help="A built-in site; with --lat and --lon, just a name.")]
Lat = Annotated[float | None, Option(help="Latitude, north positive.")]
Lon = Annotated[float | None, Option(help="Longitude, east positive.")]
Altitude = Annotated[float | None, Option(help="Metres. Default: from pvlib's grid.")]
Out = Annotated[Path | None, Option(help="File to write. Default: CSV on standard output.")]
StationFile = Annotated[Path, Argument(help="A station's file.")]
Force = Annotated[bool, Option("--force", help="Go on although the file's clock or unit looks wrong.")]
Tilt = Annotated[str | None, Option(help="Also give irradiance on a plane: degrees, or latitude.")]
Azimuth = Annotated[float, Option(help="Bearing of the plane; 180 faces south.")]
Transposition = Annotated[str, Option(help="Model for the tilted plane.")]
Albedo = Annotated[float, Option(help="Ground albedo, as a fraction.")]

# How to read a table.
Columns = Annotated[str | None, Option(help="Which column is which, as in time=Date+Heure,ghi=Pyr1.")]
Units = Annotated[
    str | None, Option(help="Unit of irradiance, or several, as in ghi=kJ/m2,relative_humidity=%.")
]
Clock = Annotated[
    str | None, Option(help="UTC, an offset such as +01:00, a zone such as Africa/Algiers, or solar.")
]
Label = Annotated[str | None, Option(help="What a time marks: start, middle or end of its interval.")]
DateOrder = Annotated[str | None, Option(help="dmy or mdy, for dates such as 01/02/2024.")]
DecimalMark = Annotated[str | None, Option(help="point or comma, for numbers such as 1,234.")]
Sheet = Annotated[str | None, Option(help="The sheet of a workbook.")]
