"""`gistel model`: the ground models."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import gistel
from gistel.cli import options as o
from gistel.cli.app import Commands, app, show

models = Commands(
    no_args_is_help=True, rich_markup_mode=None, help="List, run, fit and compare ground models."
)
app.add_typer(models, name="model")

Name = Annotated[str, Argument(help="A name from `gistel model list`.")]
Table = Annotated[Path | None, Option(help="CSV or xlsx to write, with a PNG plot beside it.")]
WEATHER = {
    "temp_air": o.optional(float, "°C."),
    "relative_humidity": o.optional(float, "A fraction: 0.6, not 60."),
    "pressure": o.optional(float, "hPa."),
    "vapour_pressure": o.optional(float, "hPa."),
    "precipitable_water": o.optional(float, "cm."),
    "visibility": o.optional(float, "km. Default: from the turbidity."),
    "angstrom_beta": o.optional(float, "Default: from the turbidity."),
    "sunshine_fraction": o.optional(float, "Sunshine over day length."),
}


@models.command(name="list")
def list_models(
    kind: Annotated[str | None, Option(help="clear-sky, transposition or monthly.")] = None,
) -> None:
    """Each model's inputs (? marks an optional one), units, valid range and source."""
    for row in gistel.list_models(kind).itertuples():
        fitted = f", with {row.to_fit} coefficients to fit" if row.to_fit else ""
        print(f"{row.name}: {row.kind}, gives {row.gives}{fitted}\n  inputs: {row.inputs}")
        print(
            f"  source: {row.source}; valid for {row.valid}" + f"\n  caveat: {row.caveat}" * bool(row.caveat)
        )


@models.command()
@o.groups(o.PLACE, o.PERIOD, WEATHER, o.STATION_TABLE)
def run(
    name: Name,
    altitude: o.Altitude = None,
    step: Annotated[
        str | None, Option(help="As in 5min (default) or 1h for instants; 1d or month for means.")
    ] = None,
    weather: Annotated[Path | None, Option(help="A station's file with the inputs.")] = None,
    tilt: o.Tilt = None,
    azimuth: o.Azimuth = 180,
    transposition: o.Transposition = "hay",
    turbidity: o.Turbidity = None,
    aerosol: o.Aerosol = None,
    albedo: o.Albedo = 0.2,
    coefficients: Annotated[str | None, Option(help="Of a fitted model, as in 0.25,0.5.")] = None,
    out: Table = None,
    force: o.Force = False,
    **shared: Any,
) -> None:
    """Run one model at a site."""
    show(gistel.run_model(**o.every(locals())), out)


@models.command()
@o.groups(o.PLACE, o.STATION_TABLE)
def fit(
    name: Name, file: o.StationFile, altitude: o.Altitude = None, force: o.Force = False, **shared: Any
) -> None:
    """Fit a monthly model's coefficients, with a cross-validated error."""
    print(gistel.fit_model(**o.every(locals())))


@models.command()
@o.groups(o.PLACE, o.STATION_TABLE)
def compare(
    file: o.StationFile,
    altitude: o.Altitude = None,
    tilt: Annotated[float | None, Option(help="Degrees, of the file's tilted pyranometer.")] = None,
    azimuth: o.Azimuth = 180,
    albedo: o.Albedo = 0.2,
    turbidity: o.Turbidity = None,
    aerosol: o.Aerosol = None,
    out: Table = None,
    force: o.Force = False,
    **shared: Any,
) -> None:
    """Rank every model that the file's columns allow."""
    scores = gistel.compare_models(**o.every(locals()))
    from gistel.report.text import table

    print(table(scores.drop(columns=["mean", "mae", "r2"])))
    show(scores, out, printed=True)
