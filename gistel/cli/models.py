"""`gistel model`: the ground models."""

from pathlib import Path
from typing import Any

import gistel
from gistel.cli import options as o
from gistel.cli.app import Commands, app, show

models = Commands(
    no_args_is_help=True, rich_markup_mode=None, help="List, run, fit and compare ground models."
)
app.add_typer(models, name="model")

WEATHER = {
    "temp_air": o.optional(float, help="°C."),
    "relative_humidity": o.optional(float, help="A fraction: 0.6, not 60."),
    "pressure": o.optional(float, help="hPa."),
    "vapour_pressure": o.optional(float, help="hPa."),
    "precipitable_water": o.optional(float, help="cm."),
    "visibility": o.optional(float, help="km. Default: from the turbidity."),
    "angstrom_beta": o.optional(float, help="Default: from the turbidity."),
    "sunshine_fraction": o.optional(float, help="Sunshine over day length."),
}


@models.command(name="list")
def list_models(kind: str | None = None) -> None:
    """Each model's inputs (? marks an optional one), units, valid range and source."""
    for row in gistel.list_models(kind).itertuples():
        fitted = f", with {row.to_fit} coefficients to fit" if row.to_fit else ""
        print(f"{row.name}: {row.kind}, gives {row.gives}{fitted}\n  inputs: {row.inputs}")
        print(f"  source: {row.source}; valid for {row.valid}")
        if row.caveat:
            print(f"  caveat: {row.caveat}")


@models.command(name="run")
@o.groups(o.PLACE, o.PERIOD, WEATHER, o.STATION_TABLE)
def run_model(
    name: str,
    altitude: float | None = None,
    step: str | None = None,
    weather: Path | None = None,
    tilt: str | None = None,
    azimuth: float = 180,
    transposition: str = "hay",
    turbidity: str | None = None,
    aerosol: list[str] | None = None,
    albedo: float = 0.2,
    coefficients: str | None = None,
    out: Path | None = None,
    force: o.Switch = False,
    **shared: Any,
) -> None:
    """Run one model at a site."""
    show(gistel.run_model(**o.every(locals())), out)


@models.command(name="fit")
@o.groups(o.PLACE, o.STATION_TABLE)
def fit_model(
    name: str, file: Path, altitude: float | None = None, force: o.Switch = False, **shared: Any
) -> None:
    """Fit a monthly model's coefficients, with a cross-validated error."""
    print(gistel.fit_model(**o.every(locals())))


@models.command(name="compare")
@o.groups(o.PLACE, o.STATION_TABLE)
def compare_models(
    file: Path,
    altitude: float | None = None,
    tilt: float | None = None,
    azimuth: float = 180,
    albedo: float = 0.2,
    turbidity: str | None = None,
    aerosol: list[str] | None = None,
    out: Path | None = None,
    force: o.Switch = False,
    **shared: Any,
) -> None:
    """Rank every model that the file's columns allow."""
    scores = gistel.compare_models(**o.every(locals()))
    from gistel.report.text import table

    print(table(scores.drop(columns=["mean", "mae", "r2"])))
    show(scores, out, printed=True)
