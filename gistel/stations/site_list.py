"""Read a file of sites."""

from pathlib import Path

import numpy as np

from gistel.errors import UsageError, warn_of_lost_letters
from gistel.geography import sites
from gistel.geography.sites import Site
from gistel.stations import files, numbers, table
from gistel.stations.table import Reading


def read(path: Path) -> list[Site]:
    """A table of name, latitude, longitude and optional altitude."""
    places = ("latitude", "longitude", "altitude")
    found, roles = table.cells_of(path, files.read_text(path)[0], Reading(), ("name", *places))
    if not {"latitude", "longitude"} <= set(roles):
        raise UsageError(
            f"{path} needs columns named latitude and longitude. It has: {', '.join(found.headings)}."
        )
    cells = found.cells[(found.cells.map(str.strip) != "").any(axis=1)]
    cells = cells[cells[roles["latitude"]].str.strip() != found.headings[roles["latitude"]]]
    # A coordinate never reaches a thousand, so its mark is always the decimal one.
    columns = {
        name: cells[roles[name]].str.replace(",", ".").str.rstrip("° ") for name in places if name in roles
    }
    values, _ = numbers.parse(path, columns, found.separator, "point")
    result = []
    for row, line in enumerate(cells.index):
        lat, lon, altitude = (float(values[name][row]) if name in values else np.nan for name in places)
        name = cells[roles["name"]].iloc[row].strip() if "name" in roles else ""
        if np.isnan(lat + lon):
            raise UsageError(f"{path}, line {line}: a coordinate is missing. Fill it in, or delete the row.")
        if not (abs(lat) <= 90 and abs(lon) <= 180):
            raise UsageError(
                f"{path}, line {line}: {lat:g}, {lon:g} is no place. Give latitude and longitude in decimal degrees."
            )
        result.append(
            Site(name or sites.place_name(lat, lon), lat, lon, None if np.isnan(altitude) else altitude)
        )
    warn_of_lost_letters(path, (site.name for site in result))
    return result
