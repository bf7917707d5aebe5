"""Commands from the archive to hourly maps. Each passes its options on by name."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import gistel
from gistel.cli import app as o
from gistel.cli.app import app

OutRun = Annotated[Path, Option(help="The run folder.")]
Channel = Annotated[
    str | None, Option(help="VIS006, VIS008, HRV or IR_016. Default: the first visible one present.")
]
Calibration = Annotated[str | None, Option(help="meirink-2023 (default; corrects drift) or nominal.")]
Resolution = Annotated[float | None, Option(help="Cell size in degrees. Default: 0.03.")]
Box = Annotated[
    tuple[float, float, float, float] | None, Option(metavar="W S E N", help="Map this box, not Algeria.")
]
Boundary = Annotated[str | None, Option(help="A GeoJSON file to mask with, or algeria.")]
Reader = Annotated[str | None, Option(help="windowed (default), or satpy to read through its Scene.")]
Strict = Annotated[bool | None, Option("--strict", help="Stop at the first faulty file.")]
References = Annotated[str | None, Option(help="Take the references of this run; none for the run's own.")]
Models = Annotated[str | None, Option(help="Ground models, as NAME,... or none. Default: hoyt,liu_jordan.")]
Geotiff = Annotated[
    bool | None, Option("--geotiff/--no-geotiff", help="Write hourly GeoTIFFs. Default: yes.")
]
Pictures = Annotated[bool | None, Option("--pictures/--no-pictures", help="Draw PNG pictures. Default: yes.")]


def _with_image(options: dict[str, Any]) -> dict[str, Any]:
    image = {"quantity": options.pop("image_quantity"), "satellite_longitude": options.pop("satellite_lon")}
    return options | {"image": {key: value for key, value in image.items() if value is not None} or None}


@app.command()
def demo(
    out: Annotated[Path, Argument(help="Folder to make.")] = Path("gistel-demo"),
    workers: o.WorkerCount = None,
) -> None:
    """Simulate a small archive, then run everything on it."""
    print(gistel.demo(out, workers))


@app.command()
def scan(
    inputs: o.Inputs,
    config: o.ConfigFile = None,
    image_quantity: o.ImageQuantity = None,
    satellite_lon: o.SatelliteLon = None,
    workers: o.WorkerCount = None,
) -> None:
    """Say what an archive holds, and where its gaps are."""
    print(gistel.scan(**_with_image(locals())))


@app.command()
def run(
    inputs: o.Inputs,
    out: OutRun,
    config: o.ConfigFile = None,
    start: o.Start = None,
    end: o.End = None,
    method: o.Method = None,
    channel: Channel = None,
    calibration: Calibration = None,
    resolution: Resolution = None,
    bbox: Box = None,
    boundary: Boundary = None,
    models: Models = None,
    clear_sky: o.ClearSky = None,
    turbidity: o.Turbidity = None,
    geotiff: Geotiff = None,
    pictures: Pictures = None,
    references: References = None,
    reader: Reader = None,
    strict: Strict = None,
    image_quantity: o.ImageQuantity = None,
    satellite_lon: o.SatelliteLon = None,
    workers: o.WorkerCount = None,
    scheduler: o.Scheduler = None,
) -> None:
    """From an archive to hourly maps: ingest, references and maps."""
    print(gistel.run(**_with_image(locals())))


@app.command()
def ingest(
    inputs: o.Inputs,
    out: OutRun,
    config: o.ConfigFile = None,
    start: o.Start = None,
    end: o.End = None,
    channel: Channel = None,
    calibration: Calibration = None,
    resolution: Resolution = None,
    bbox: Box = None,
    boundary: Boundary = None,
    reader: Reader = None,
    strict: Strict = None,
    image_quantity: o.ImageQuantity = None,
    satellite_lon: o.SatelliteLon = None,
    workers: o.WorkerCount = None,
    scheduler: o.Scheduler = None,
) -> None:
    """Put each daylight image on the grid."""
    print(gistel.ingest(**_with_image(locals())))


@app.command(name="references")
def make_references(
    run: o.Run,
    config: o.ConfigFile = None,
    method: o.Method = None,
    turbidity: o.Turbidity = None,
    references: References = None,
    pictures: Pictures = None,
    workers: o.WorkerCount = None,
    scheduler: o.Scheduler = None,
) -> None:
    """Make the ground and cloud references, Rc and Rn."""
    print(gistel.references(**locals()))


@app.command()
def maps(
    run: o.Run,
    config: o.ConfigFile = None,
    start: o.Start = None,
    end: o.End = None,
    models: Models = None,
    clear_sky: o.ClearSky = None,
    turbidity: o.Turbidity = None,
    geotiff: Geotiff = None,
    pictures: Pictures = None,
    workers: o.WorkerCount = None,
    scheduler: o.Scheduler = None,
) -> None:
    """Make the hourly maps."""
    print(gistel.maps(**locals()))


@app.command()
def download(
    start: Annotated[str, Option(help="First day or time, UTC.")],
    end: Annotated[str, Option(help="Last day or time, UTC, included.")],
    out: Annotated[
        Path | None, Option(help="Folder for the files; optional with --ingest or --dry-run.")
    ] = None,
    service: Annotated[str, Option(help="0deg, iodc or rapid.")] = "0deg",
    hourly: Annotated[bool, Option("--hourly", help="One slot an hour.")] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="Only count the files and their size.")] = False,
    ingest: Annotated[
        Path | None, Option(help="Ingest each file into this run folder, then delete it.")
    ] = None,
    connections: Annotated[int, Option(help="At once, from 1 to 3.")] = 3,
    config: o.ConfigFile = None,
) -> None:
    """Fetch daylight slots from the EUMETSAT Data Store."""
    print(gistel.download(**locals()))
