"""Read and check a station's file."""

from pathlib import Path
from typing import Unpack

from gistel.config import PathArg
from gistel.config.options import TableOptions
from gistel.docstrings import documented
from gistel.errors import warn
from gistel.geography import sites
from gistel.stations import control, reader
from gistel.stations.record import Station
from gistel.stations.tables.table import Reading
from gistel.store import tables


@documented()
def station(
    file: PathArg,
    site: str | None = None,
    lat: float | None = None,
    lon: float | None = None,
    altitude: float | None = None,
    out: PathArg | None = None,
    **reading: Unpack[TableOptions],
) -> Station:
    """Read a station's file, check it, and average it by the UTC hour.

    A suspect clock or unit is a warning here, and an error in `validate`.

    Returns
    -------
    Station
        The rows in `data`, their hourly means in `means`, and what was assumed or dropped.

    Examples
    --------
    >>> laghouat = gistel.station("gistel-demo/stations/laghouat_simulated.csv")
    >>> round(float(laghouat.means["ghi"].mean()))  # the year's mean, W/m²
    225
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
