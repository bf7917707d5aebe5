"""Read and check a station's file."""

from pathlib import Path
from typing import Any

from gistel.config import PathArg
from gistel.errors import GistelError, warn
from gistel.geography import sites
from gistel.stations import control, reader
from gistel.stations.record import Station
from gistel.stations.table import Reading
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
    for problem in result.problems:
        warn(f"{file}: {problem}")
    if target:
        tables.write(result.means, target)
    return result


def trusted(
    file: PathArg, site: sites.Site | None, reading: dict[str, Any], force: bool, need_irradiance: bool = True
) -> Station:
    """A checked station with a known place, whose errors can be put down to a model."""
    result = reader.read(Path(file), Reading.of(reading), site, need_irradiance)
    if not result.site:
        raise sites.unplaced(str(file))
    for problem in control.check(result).problems:
        if not force:
            raise GistelError(f"{file}: {problem} See `gistel station`, or go on regardless with --force.")
        warn(f"{file}: {problem}")
    return result
