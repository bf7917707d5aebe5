"""Commands on finished maps, series and stations."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import gistel
from gistel.cli import options as o
from gistel.cli.app import app, show


@app.command()
def info(run: Path) -> None:
    """Say what a run folder holds, what is out of date, and what may be deleted."""
    print(gistel.info(run))


@app.command()
@o.groups(o.PLACE, o.STATION_TABLE)
def plot(
    run: Path,
    out: Annotated[Path, Option()],
    day: str | None = None,
    variable: str = "ghi",
    steps: Annotated[str | None, Option(metavar="TIME")] = None,
    language: str = "en",
    station: Path | None = None,
    references: o.Switch = False,
    force: o.Switch = False,
    month: str | None = None,
    anomaly: o.Switch = False,
    **shared: Any,
) -> None:
    """Draw a day's hourly maps, a site's curves, the references, the steps of the method, or a month."""
    gistel.plot(**o.every(locals()))
    print(f"Wrote {out}")


@app.command()
@o.groups(o.OF_REFERENCES, o.OF_KT, o.TABLE)
def series(
    file: Path,
    lat: Annotated[float, o.LATITUDE],
    lon: Annotated[float, o.LONGITUDE],
    satellite_lon: float = 0,
    altitude: float | None = None,
    method: str | None = None,
    clear_sky: str | None = None,
    turbidity: str | None = None,
    aerosol: list[str] | None = None,
    period: str | None = None,
    channel: str | None = None,
    k: float | None = None,
    bia: float = 12,
    config: Path | None = None,
    out: Path | None = None,
    **shared: Any,
) -> None:
    """Run GISTEL on one pixel's series."""
    show(gistel.series(**o.every(locals())), out)


@app.command()
@o.groups(o.PERIOD, o.CLUSTER)
def atlas(
    run: Path,
    out: Path | None = None,
    tilt: str | None = None,
    language: str | None = None,
    regions: Path | None = None,
    albedo: float | None = None,
    tracker: bool | None = None,
    config: Path | None = None,
    **shared: Any,
) -> None:
    """Make means, maps, tables and a page to browse. The atlas remembers its options."""
    print(gistel.atlas(**o.every(locals())))


@app.command()
@o.groups(o.PLACE, o.PERIOD, o.CLUSTER, o.OF_A_SITE, o.STATION_TABLE)
def extract(
    run: Path,
    sites: Path | None = None,
    out: Path | None = None,
    variables: str | None = None,
    period: str = "hourly",
    sampling: str = "nearest",
    tilt: str | None = None,
    azimuth: float = 180,
    transposition: str = "hay",
    albedo: float = 0.2,
    adapt: Path | None = None,
    reflectance: o.Switch = False,
    pv: o.Switch = False,
    tracker: bool | None = None,
    typical_year: o.Switch = False,
    utc_offset: int | None = None,
    config: Path | None = None,
    **shared: Any,
) -> None:
    """Take series at sites from the maps."""
    show(gistel.extract(**o.every(locals())), out)


@app.command()
@o.groups(o.PLACE, o.PERIOD, o.CLUSTER, o.OF_A_SITE, o.STATION_TABLE)
def site(
    run: Path,
    out: Annotated[Path, Option()],
    tilt: str = "optimal",
    azimuth: float = 180,
    tracker: bool | None = None,
    albedo: float = 0.2,
    sampling: str = "nearest",
    adapt: Path | None = None,
    config: Path | None = None,
    language: str = "en",
    **shared: Any,
) -> None:
    """Write the report on one site: totals, best tilt, P50 to P99, and a typical year."""
    print(gistel.site(**o.every(locals())))


@app.command()
@o.groups(o.PLACE, o.STATION_TABLE)
def station(file: Path, altitude: float | None = None, out: Path | None = None, **shared: Any) -> None:
    """Read and check a station's file, and show what was understood."""
    print(gistel.station(**o.every(locals())))
    if out:
        print(f"Wrote {out}")


@app.command()
@o.groups(o.PERIOD, o.PLACE, o.STATION_TABLE)
def validate(
    run: Path,
    files: list[Path],
    out: Path | None = None,
    sampling: str = "nearest",
    adapt: o.Switch = False,
    force: o.Switch = False,
    days: str | None = None,
    also: list[Path] | None = None,
    language: str = "en",
    **shared: Any,
) -> None:
    """Score the maps and the ground models against stations."""
    print(gistel.validate(**o.every(locals())))


@app.command()
@o.groups(o.PERIOD, o.texts("variable", "units", "label"), o.CLUSTER)
def compare(
    run: Path, other: list[Path], out: Annotated[Path, Option()], language: str = "en", **shared: Any
) -> None:
    """Score the maps against another run, or a gridded product such as SARAH or ERA5."""
    print(gistel.compare(**o.every(locals())))
