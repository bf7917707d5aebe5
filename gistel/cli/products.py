"""Commands on series, stations and the atlas."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import gistel
from gistel.cli import options as o
from gistel.cli.app import app, show

Sampling = Annotated[str, Option(help="nearest, bilinear, or a mean such as 3x3.")]
Tracker = Annotated[
    bool | None, Option("--tracker/--no-tracker", help="Put the PV modules on a one-axis tracker.")
]


@app.command()
@o.groups(o.TABLE)
def series(
    file: Annotated[Path, Argument(help="A table of time and reflectance, or counts.")],
    lat: Annotated[float, Option(help="Latitude, north positive.")],
    lon: Annotated[float, Option(help="Longitude, east positive.")],
    satellite_lon: Annotated[float, Option(help="The satellite's longitude.")] = 0,
    altitude: o.Altitude = None,
    method: o.Method = None,
    clear_sky: o.ClearSky = None,
    turbidity: o.Turbidity = None,
    aerosol: o.Aerosol = None,
    period: Annotated[
        str | None, Option(help="hourly or daily, for means. Default: the file's times.")
    ] = None,
    channel: Annotated[str | None, Option(help="Sets the sea term of Rib. Default: VIS006.")] = None,
    k: Annotated[
        float | None,
        Option(help="Counts per W/m²; stating it declares them calibrated. Else the paper's 0.514."),
    ] = None,
    bia: Annotated[float, Option(help="Count over clear sea.")] = 12,
    config: o.ConfigFile = None,
    out: o.Out = None,
    **shared: Any,
) -> None:
    """Run GISTEL on one pixel's series."""
    show(gistel.series(**o.every(locals())), out)


@app.command()
@o.groups(o.CLUSTER)
def atlas(
    run: o.Run,
    tilt: Annotated[str, Option(help="Degrees, latitude or optimal.")] = "latitude",
    language: Annotated[str, Option(help="en or fr.")] = "en",
    regions: Annotated[Path | None, Option(help="A GeoJSON file of your own areas.")] = None,
    albedo: o.Albedo = 0.2,
    tracker: Tracker = None,
    config: o.ConfigFile = None,
    **shared: Any,
) -> None:
    """Make means, maps, tables and a page to browse."""
    print(gistel.atlas(**o.every(locals())))


@app.command()
@o.groups(o.PLACE, o.PERIOD, o.CLUSTER)
def extract(
    run: o.Run,
    sites: Annotated[Path | None, Option(help="A table of name, latitude and longitude.")] = None,
    out: Annotated[
        Path | None, Option(help="A .csv, .xlsx or .nc file. Default: CSV on standard output.")
    ] = None,
    variables: Annotated[str | None, Option(help="As in ghi,dni. Default: all.")] = None,
    period: Annotated[str, Option(help="hourly, daily or monthly.")] = "hourly",
    sampling: Sampling = "nearest",
    tilt: o.Tilt = None,
    azimuth: o.Azimuth = 180,
    transposition: o.Transposition = "hay",
    albedo: o.Albedo = 0.2,
    adapt: Annotated[Path | None, Option(help="A correction from `gistel validate --adapt`.")] = None,
    reflectance: Annotated[
        bool, Option("--reflectance", help="The pixel series that `gistel series` reads.")
    ] = False,
    pv: Annotated[bool, Option("--pv", help="Add the PV yield, in kWh/kWp.")] = False,
    tracker: Tracker = None,
    typical_year: Annotated[
        bool, Option("--typical-year", help="Write a typical year to --out, as .epw or SAM's .csv.")
    ] = False,
    utc_offset: Annotated[
        int | None, Option(help="The typical year's hours ahead of UTC. Default: 1 in Algeria.")
    ] = None,
    config: o.ConfigFile = None,
    **shared: Any,
) -> None:
    """Take series at sites from the maps."""
    show(gistel.extract(**o.every(locals())), out)


@app.command()
@o.groups(o.PLACE, o.STATION_TABLE)
def station(
    file: o.StationFile,
    altitude: o.Altitude = None,
    out: Annotated[Path | None, Option(help="CSV or xlsx for the hourly UTC means.")] = None,
    **shared: Any,
) -> None:
    """Read and check a station's file, and show what was understood."""
    print(gistel.station(**o.every(locals())))
    if out:
        print(f"Wrote {out}")


@app.command()
@o.groups(o.PLACE, o.STATION_TABLE)
def validate(
    run: Annotated[Path, Argument(help="A run folder, or a file written by series or extract.")],
    files: Annotated[list[Path], Argument(help="Station files.")],
    out: Annotated[
        Path | None,
        Option(help="Folder for the report. Default: validation, in the run or beside the series."),
    ] = None,
    sampling: Sampling = "nearest",
    adapt: Annotated[bool, Option("--adapt", help="Also fit a bias correction for each station.")] = False,
    force: o.Force = False,
    **shared: Any,
) -> None:
    """Score the maps and the ground models against stations."""
    print(gistel.validate(**o.every(locals())))
