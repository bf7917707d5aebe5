"""Commands from the archive to hourly maps. Each passes its options on by name."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import gistel
from gistel.cli import options as o
from gistel.cli.app import app

OutRun = Annotated[Path, Option(help="The run folder.")]
IMAGE = {
    "image_quantity": o.optional(
        str, "What GeoTIFF, NetCDF or Zarr images hold, if they do not say: reflectance, counts, ..."
    ),
    "satellite_lon": o.optional(float, "The satellite's longitude, for images that do not say it."),
}
EVERY = o.optional(int, "Take at most one slot in each such interval.", metavar="MINUTES")
SELECTION = {
    "channel": o.optional(str, "VIS006, VIS008, HRV or IR_016. Default: the first visible one present."),
    "resolution": o.optional(float, "Cell size in degrees. Default: 0.03."),
    "bbox": o.optional(tuple[float, float, float, float], "Map this box, not Algeria.", metavar="W S E N"),
    "boundary": o.optional(str, "A GeoJSON file to mask with, or algeria."),
    "use_flagged": o.optional(bool, "Also read files that EUMETSAT flags NOK.", "--use-flagged"),
    "every": EVERY,
}
INGEST = {
    **SELECTION,
    "calibration": o.optional(str, "meirink-2023 (default; corrects drift) or nominal."),
    "reader": o.optional(str, "windowed (default), or satpy to read through its Scene."),
    "strict": o.optional(bool, "Stop at the first faulty file.", "--strict"),
    **IMAGE,
}
_BOTH = {
    "turbidity": o.Turbidity,
    "pictures": o.optional(bool, "Draw PNG pictures. Default: yes.", "--pictures/--no-pictures"),
}
REFERENCES = {
    "method": o.Method,
    "references": o.optional(str, "Take the references of this run; none for the run's own."),
    **_BOTH,
}
MAPS = {
    "models": o.optional(str, "Ground models, as NAME,... or none. Default: hoyt,liu_jordan."),
    "clear_sky": o.ClearSky,
    "aerosol": o.Aerosol,
    "geotiff": o.optional(bool, "Write hourly GeoTIFFs. Default: yes.", "--geotiff/--no-geotiff"),
    **_BOTH,
}


def _with_image(options: dict[str, Any]) -> dict[str, Any]:
    image = {"quantity": options.pop("image_quantity"), "satellite_longitude": options.pop("satellite_lon")}
    return options | {"image": {key: value for key, value in image.items() if value is not None} or None}


@app.command()
def demo(
    out: Annotated[Path, Argument(help="Folder to make.")] = Path("gistel-demo"),
    workers: o.WorkerCount = None,
) -> None:
    """Simulate a year, then run everything on it."""
    print(gistel.demo(out, workers))


@app.command()
@o.groups(o.PERIOD, SELECTION, IMAGE)
def scan(inputs: o.Inputs, config: o.ConfigFile = None, workers: o.WorkerCount = None, **shared: Any) -> None:
    """Say what an archive holds, and where its gaps are."""
    print(gistel.scan(inputs, config, workers=workers, **_with_image(shared)))


@app.command()
@o.groups(o.PERIOD, REFERENCES, MAPS, INGEST, o.CLUSTER)
def run(inputs: o.Inputs, out: OutRun, config: o.ConfigFile = None, **shared: Any) -> None:
    """From an archive to hourly maps: ingest, references and maps."""
    print(gistel.run(inputs, out, config, **_with_image(shared)))


@app.command()
@o.groups(o.PERIOD, INGEST, o.CLUSTER)
def ingest(inputs: o.Inputs, out: OutRun, config: o.ConfigFile = None, **shared: Any) -> None:
    """Put each daylight image on the grid."""
    print(gistel.ingest(inputs, out, config, **_with_image(shared)))


@app.command()
@o.groups(REFERENCES, o.CLUSTER)
def references(run: o.Run, config: o.ConfigFile = None, **shared: Any) -> None:
    """Make the ground and cloud references, Rc and Rn."""
    print(gistel.references(run, config, **shared))


@app.command()
@o.groups(o.PERIOD, MAPS, o.CLUSTER)
def maps(run: o.Run, config: o.ConfigFile = None, **shared: Any) -> None:
    """Make the hourly maps."""
    print(gistel.maps(run, config, **shared))


@app.command()
@o.groups({"every": EVERY})
def download(
    start: Annotated[str, Option(help="First day or time, UTC.")],
    end: Annotated[str, Option(help="Last day or time, UTC, included.")],
    out: Annotated[
        Path | None, Option(help="Folder for the files; optional with --ingest or --dry-run.")
    ] = None,
    service: Annotated[str, Option(help="0deg, iodc, rapid or mtg.")] = "0deg",
    hourly: Annotated[bool, Option("--hourly", help="One slot an hour.")] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="Only count the files and their size.")] = False,
    ingest: Annotated[
        Path | None, Option(help="Ingest each file into this run folder, then delete it.")
    ] = None,
    connections: Annotated[int, Option(help="At once, from 1 to 3.")] = 3,
    config: o.ConfigFile = None,
    via: Annotated[
        str | None,
        Option(
            help="range, tailor or whole: how much of a slot travels. Default: range with --ingest, else whole."
        ),
    ] = None,
    **shared: Any,
) -> None:
    """Fetch daylight slots from the EUMETSAT Data Store."""
    print(gistel.download(**o.every(locals())))
