"""Read and check a station's record before a model is scored on it."""

from collections.abc import Mapping
from pathlib import Path

from gistel.config import PathArg
from gistel.errors import GistelError, warn
from gistel.geography import sites
from gistel.stations import control, reader
from gistel.stations.record import Station
from gistel.stations.tables.table import Reading


def trusted(
    file: PathArg,
    site: sites.Site | None,
    reading: Mapping[str, object],
    force: bool,
    need_irradiance: bool = True,
) -> Station:
    """Read a station and run its quality control, so that remaining errors can be attributed to a model.

    Raise an error if its site is unknown, or if the checks find a problem; with `force`, a problem only warns.
    """
    result = reader.read(Path(file), Reading.of(reading), site, need_irradiance)
    if not result.site:
        raise sites.unplaced(str(file))
    for problem in control.check(result).problems:
        if not force:
            raise GistelError(f"{file}: {problem} See `gistel station`, or go on regardless with --force.")
        warn(f"{file}: {problem}")
    for caution in result.cautions:
        warn(f"{file}: {caution}")
    return result
