"""Columns of latitude and longitude."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from gistel.geography import coordinates
from gistel.geography.sites import Site
from gistel.physics.arrays import Array
from gistel.stations.tables import hints

AXES = "latitude", "longitude"
ONE_PLACE = 0.05  # degrees


def degrees(cell: str, axis: str, heading: str) -> float:
    """A heading such as "Longitude (°W)" gives the side of a cell that has none. Raises ValueError."""
    value = coordinates.parse(cell, axis)
    return -abs(value) if hints.counts_backwards(heading) and not coordinates.names_a_side(cell) else value


def _distinct(cells: Array, axis: str, heading: str) -> list[float]:
    import pandas as pd

    texts = [text.strip() for text in pd.unique(cells) if text.strip()]
    if axis == "longitude":  # models count them up to 360
        texts = [f"{float(text) - 360:f}" if _is_beyond_180(text) else text for text in texts]
    return [degrees(text, axis, heading) for text in texts]


def _is_beyond_180(text: str) -> bool:
    return text.replace(".", "", 1).isdecimal() and 180 < float(text) <= 360


def site_in_rows(path: Path, cells: Mapping[str, Array], headings: Mapping[str, str]) -> Site:
    """The one place that every row of a station's file gives. Raises ValueError if there is none."""
    lat, lon = (_distinct(cells[axis], axis, headings[axis]) for axis in AXES)
    if not (lat and lon):
        raise ValueError("they are empty")
    if max(np.ptp(lat), np.ptp(lon)) > ONE_PLACE:
        raise ValueError("they change from row to row; if the file holds several stations, give each its own")
    names = set(cells["name"][:1000]) - {""} if "name" in cells else set()
    return Site(names.pop().strip() if len(names) == 1 else path.stem, lat[0], lon[0])
