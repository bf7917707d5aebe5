"""Commands from the archive to hourly maps. Each passes its options on by name."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import gistel
from gistel import glossary
from gistel.cli import options as o
from gistel.cli.app import app

Required = Annotated[str, Option()]
OutRun = Annotated[Path, Option()]
EVERY = {"every": o.optional(int, metavar="MINUTES")}
IMAGE = {
    **o.texts("image_quantity"),
    "satellite_lon": o.optional(float, help=glossary.setting("image.satellite_longitude")[1]),
}
REGION = {
    "resolution": float | None,
    "bbox": o.optional(tuple[float, float, float, float], metavar="W S E N"),
    **o.texts("boundary"),
}
SELECTION = {**o.texts("channel"), **REGION, "use_flagged": o.optional(bool, "--use-flagged"), **EVERY}
INGEST = {**SELECTION, **o.texts("calibration", "reader"), "strict": o.optional(bool, "--strict"), **IMAGE}
_BOTH = {**o.texts("turbidity"), "pictures": bool | None}
REFERENCES = o.texts("method", "references") | o.OF_REFERENCES | _BOTH
MAPS = {
    **o.OF_KT,
    "cloud_height": float | None,
    **o.texts("models", "clear_sky", "separation"),
    "aerosol": list[str] | None,
    "geotiff": bool | None,
    **_BOTH,
}


def _with_image(options: dict[str, Any]) -> dict[str, Any]:
    image = {"quantity": options.pop("image_quantity"), "satellite_longitude": options.pop("satellite_lon")}
    return options | {"image": {key: value for key, value in image.items() if value is not None} or None}


@app.command()
def demo(out: Annotated[Path, Argument()] = Path("gistel-demo"), workers: o.Count = None) -> None:
    """Simulate a year, then run everything on it."""
    print(gistel.demo(out, workers))


@app.command()
@o.groups(o.PERIOD, SELECTION, IMAGE)
def scan(inputs: list[str], config: Path | None = None, workers: o.Count = None, **shared: Any) -> None:
    """Say what an archive holds, and where its gaps are."""
    print(gistel.scan(inputs, config, workers=workers, **_with_image(shared)))


@app.command()
@o.groups(o.PERIOD, REFERENCES, MAPS, INGEST, o.CLUSTER)
def run(inputs: list[str], out: OutRun, config: Path | None = None, **shared: Any) -> None:
    """From an archive to hourly maps: ingest, references and maps."""
    print(gistel.run(inputs, out, config, **_with_image(shared)))


@app.command()
@o.groups(o.PERIOD, INGEST, o.CLUSTER)
def ingest(inputs: list[str], out: OutRun, config: Path | None = None, **shared: Any) -> None:
    """Put each daylight image on the grid."""
    print(gistel.ingest(inputs, out, config, **_with_image(shared)))


@app.command()
@o.groups(REFERENCES, o.CLUSTER)
def references(run: Path, config: Path | None = None, **shared: Any) -> None:
    """Make the ground and cloud references, Rc and Rn."""
    print(gistel.references(run, config, **shared))


@app.command()
@o.groups(o.PERIOD, MAPS, o.CLUSTER)
def maps(run: Path, config: Path | None = None, **shared: Any) -> None:
    """Make the hourly maps."""
    print(gistel.maps(run, config, **shared))


@app.command()
@o.groups(EVERY, REGION)
def download(
    start: Required,
    end: Required,
    out: Path | None = None,
    service: str = "0deg",
    hourly: o.Switch = False,
    dry_run: o.Switch = False,
    ingest: Path | None = None,
    connections: int = 3,
    config: Path | None = None,
    via: str | None = None,
    **shared: Any,
) -> None:
    """Fetch daylight slots from the EUMETSAT Data Store."""
    print(gistel.download(**o.every(locals())))
