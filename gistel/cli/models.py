"""`gistel model`: the ground models."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import gistel
from gistel.cli import app as o

models = typer.Typer(
    no_args_is_help=True, rich_markup_mode=None, help="List, run, fit and compare ground models."
)
o.app.add_typer(models, name="model")

Name = Annotated[str, Argument(help="A name from `gistel model list`.")]
Table = Annotated[Path | None, Option(help="CSV or xlsx to write, with a PNG plot beside it.")]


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
def run(
    name: Name,
    site: o.Site = None,
    lat: o.Lat = None,
    lon: o.Lon = None,
    altitude: o.Altitude = None,
    start: o.Start = None,
    end: o.End = None,
    step: Annotated[str | None, Option(help="As in 5min (default), 1h, 1d or month.")] = None,
    weather: Annotated[Path | None, Option(help="A station's file with the inputs.")] = None,
    tilt: o.Tilt = None,
    azimuth: o.Azimuth = 180,
    transposition: o.Transposition = "hay",
    turbidity: o.Turbidity = None,
    temp_air: Annotated[float | None, Option(help="°C.")] = None,
    relative_humidity: Annotated[float | None, Option(help="A fraction: 0.6, not 60.")] = None,
    pressure: Annotated[float | None, Option(help="hPa.")] = None,
    vapour_pressure: Annotated[float | None, Option(help="hPa.")] = None,
    precipitable_water: Annotated[float | None, Option(help="cm.")] = None,
    visibility: Annotated[float | None, Option(help="km. Default: from the turbidity.")] = None,
    angstrom_beta: Annotated[float | None, Option(help="Default: from the turbidity.")] = None,
    sunshine_fraction: Annotated[float | None, Option(help="Sunshine over day length.")] = None,
    albedo: o.Albedo = 0.2,
    coefficients: Annotated[str | None, Option(help="Of a fitted model, as in 0.25,0.5.")] = None,
    out: Table = None,
    force: o.Force = False,
    columns: o.Columns = None,
    units: o.Units = None,
    clock: o.Clock = None,
    label: o.Label = None,
    date_order: o.DateOrder = None,
    decimal: o.DecimalMark = None,
    sheet: o.Sheet = None,
) -> None:
    """Run one model at a site."""
    o.show(gistel.run_model(**locals()), out)


@models.command()
def fit(
    name: Name,
    file: o.StationFile,
    site: o.Site = None,
    lat: o.Lat = None,
    lon: o.Lon = None,
    altitude: o.Altitude = None,
    force: o.Force = False,
    columns: o.Columns = None,
    units: o.Units = None,
    clock: o.Clock = None,
    label: o.Label = None,
    date_order: o.DateOrder = None,
    decimal: o.DecimalMark = None,
    sheet: o.Sheet = None,
) -> None:
    """Fit a monthly model's coefficients, with a cross-validated error."""
    print(gistel.fit_model(**locals()))


@models.command()
def compare(
    file: o.StationFile,
    site: o.Site = None,
    lat: o.Lat = None,
    lon: o.Lon = None,
    altitude: o.Altitude = None,
    tilt: Annotated[float | None, Option(help="Degrees, of the file's tilted pyranometer.")] = None,
    azimuth: o.Azimuth = 180,
    albedo: o.Albedo = 0.2,
    turbidity: o.Turbidity = None,
    out: Table = None,
    force: o.Force = False,
    columns: o.Columns = None,
    units: o.Units = None,
    clock: o.Clock = None,
    label: o.Label = None,
    date_order: o.DateOrder = None,
    decimal: o.DecimalMark = None,
    sheet: o.Sheet = None,
) -> None:
    """Rank every model that the file's columns allow."""
    scores = gistel.compare_models(**locals())
    from gistel.report.text import table

    print(table(scores.drop(columns=["mean", "mae", "r2"])))
    o.show(scores, out, printed=True)
