"""Read and check a station's file."""

from pathlib import Path
from typing import Any

from gistel.config import PathArg
from gistel.errors import warn
from gistel.geography import sites
from gistel.stations import control, reader
from gistel.stations.record import Station
from gistel.stations.tables.table import Reading
from gistel.store import tables


def station(
    file: PathArg,
    site: str | None = None,
    lat: float | None = None,
    lon: float | None = None,
    altitude: float | None = None,
    out: PathArg | None = None,
    **reading: Any,
) -> Station:
    """Read a station's file, check it, and average it by the UTC hour into `.means`.

    A suspect clock or unit is a warning here, and an error in `validate`. `reading` states what the file does
    not: `columns`, `units`, `clock`, `label`, `date_order`, `decimal` and `sheet`.
    """
    target = tables.target(out, file)
    result = control.check(
        reader.read(Path(file), Reading.of(reading), sites.choose(site, lat, lon, altitude))
    )
    for problem in result.cautions + result.problems:
        warn(f"{file}: {problem}")
    if target:
        tables.write(result.means, target)
    return result
