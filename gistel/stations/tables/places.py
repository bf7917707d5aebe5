"""Columns of latitude and longitude."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from gistel.errors import warn
from gistel.geography import coordinates
from gistel.geography.sites import Site
from gistel.physics.arrays import Texts
from gistel.stations.tables import hints
from gistel.stations.tables.sheet import Sheet
from gistel.text import spaced

AXES = "latitude", "longitude"
SIDES = {axis: f"{axis}_side" for axis in AXES}  # the roles of the columns that hold only N or S, and E or W
ONE_PLACE = 0.05  # degrees
_SIDE_HEADING = re.compile(
    r"|n ?s|s ?n|e ?[wo]|[wo] ?e|dir|direction|.*\b(hem\w*|sens|side|cote|lat\w*|lon\w*)\b.*"
)


def side_columns(path: Path, sheet: Sheet, columns: Mapping[str, int]) -> dict[str, int]:
    """Return the columns that hold the coordinates' hemispheres (N/S, E/W), by their role in `SIDES`.

    "Ouest" may also be a region, and "S" the way that a panel faces. So a column counts only if its heading
    allows it, or if each of the two coordinates is followed by one.
    """
    candidates = {}
    for axis in AXES:
        candidates[axis] = [
            column
            for column in range(len(sheet.headings))
            if (cells := sheet.first_cells(column)) and all(coordinates.is_side(cell, axis) for cell in cells)
        ]
    are_both_followed = all(columns[axis] + 1 in candidates[axis] for axis in AXES)
    sides = {}
    for axis in AXES:
        following = columns[axis] + 1
        headed = [i for i in candidates[axis] if _SIDE_HEADING.fullmatch(spaced(sheet.headings[i]))]
        if are_both_followed or following in headed:
            sides[SIDES[axis]] = following
        elif headed:
            sides[SIDES[axis]] = headed[0]
        elif following in candidates[axis] and any(map(hints.counts_backwards, sheet.first_cells(following))):
            warn(
                f"{path}: the column {sheet.headings[following]!r} is not taken as the side of the {axis}. "
                "If it is that, give it the heading hemisphere."
            )
    return sides


def degrees(cell: str, axis: str, heading: str, side: str = "") -> float:
    """Parse a cell's coordinate [°], or raise ValueError. `side` is the cell of its hemisphere column, if any."""
    if side.strip() and not coordinates.names_a_side(cell):
        cell = f"{cell} {side.strip('°. ')}"
    return hints.degrees(cell, axis, heading)


def _distinct(cells: Mapping[str, Texts], axis: str, heading: str) -> list[float]:
    """Return the distinct latitudes or longitudes [°] that the rows give."""
    import pandas as pd

    texts = [text.strip() for text in pd.unique(cells[axis]) if text.strip()]
    if axis == "longitude":  # models count them up to 360
        texts = [f"{float(text) - 360:f}" if _is_beyond_180(text) else text for text in texts]
    sides = [side for side in set(cells.get(SIDES[axis], ())) if side.strip()] or [""]
    return [degrees(text, axis, heading, side) for text in texts for side in sides]


def _is_beyond_180(text: str) -> bool:
    return text.replace(".", "", 1).isdecimal() and 180 < float(text) <= 360


def site_in_rows(path: Path, cells: Mapping[str, Texts], headings: Mapping[str, str]) -> Site:
    """Return the site that all rows of a station file give. Raise ValueError if it is missing or varies."""
    lat, lon = (_distinct(cells, axis, headings[axis]) for axis in AXES)
    if not (lat and lon):
        raise ValueError("they are empty")
    if max(np.ptp(lat), np.ptp(lon)) > ONE_PLACE:
        raise ValueError("they change from row to row; if the file holds several stations, give each its own")
    names = set(cells["name"][:1000]) - {""} if "name" in cells else set()
    return Site(names.pop().strip() if len(names) == 1 else path.stem, lat[0], lon[0])
