"""Read a horizon: PVGIS's CSV or JSON, PVsyst's .hor, or a table of azimuth and elevation."""

import json
import re
from pathlib import Path

import numpy as np

from gistel.errors import UsageError
from gistel.physics.arrays import Floats
from gistel.physics.horizon import Horizon
from gistel.text import decode

SOUTH = 180  # PVGIS and PVsyst count their azimuths from there, with east negative
WIDEST_GAP = 180  # degrees between two points
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)")  # but not a spreadsheet's error, such as #DIV/0!
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)


def _cells(line: str) -> list[str]:
    """Split a line into lower-case cells. A comma is a decimal mark only in a line with semicolons or tabs."""
    if re.search(r"[;\t]", line.strip()):
        cells = re.split(r";|\t+", line.strip().replace(",", "."))
    else:
        cells = line.split(",") if "," in line else line.split()
    return [cell.strip().strip('"').lower() for cell in cells]


def _starts_with_number(cells: list[str]) -> bool:
    return bool(cells and _NUMBER.fullmatch(cells[0]))


def _columns(rows: list[list[str]], first: int, second: int) -> Floats:
    for row in rows:
        if len(row) <= max(first, second) or not all(
            _NUMBER.fullmatch(row[column]) for column in (first, second)
        ):
            raise ValueError(f"the row {' '.join(row)[:40]!r} is not an azimuth and an elevation")
    return np.array([(row[first], row[second]) for row in rows], float).reshape(-1, 2).T


def _points(text: str, is_pvsyst: bool) -> tuple[Floats, Floats]:
    """Parse a horizon file's text, and return the azimuths [° from north] and the elevations [°]."""
    if text.lstrip().startswith("{"):
        profile = json.loads(text)["outputs"]["horizon_profile"]
        azimuth, elevation = np.array([(point["A"], point["H_hor"]) for point in profile], float).T
        return azimuth + SOUTH, elevation
    rows = [_cells(line) for line in text.splitlines() if line.strip() and not _COMMENT.match(line)]
    if is_pvsyst or any(row[:2] == ["a", "h_hor"] for row in rows):
        azimuth, elevation = _columns([row for row in rows if _starts_with_number(row)], 0, 1)
        return azimuth + SOUTH, elevation
    for number, row in enumerate(rows, 1):
        heading = [re.sub(r"[ _(\[].*", "", cell) for cell in row]
        if "azimuth" not in heading or "elevation" not in heading:
            continue
        data = [row for row in rows[number:] if any(row)]
        if any(len(row) != len(heading) for row in data):
            raise ValueError("a row has another number of cells than the heading")
        azimuth, elevation = _columns(data, heading.index("azimuth"), heading.index("elevation"))
        if len(azimuth) and not 0 <= azimuth.min() <= azimuth.max() <= 360:
            raise ValueError(
                "its azimuths must run from 0 to 360, from north. If yours count from south, add 180"
            )
        return azimuth, elevation
    if rows and all(len(row) == 1 and _starts_with_number(row) for row in rows):  # as one uploads it to PVGIS
        return np.arange(len(rows)) * 360 / len(rows), np.array(rows, float).ravel()
    raise ValueError("it has no heading with azimuth and elevation, so its north is not known")


def _checked(azimuth: Floats, elevation: Floats) -> Horizon:
    if not len(azimuth):
        raise ValueError("it has no points")
    if not -90 <= elevation.min() <= elevation.max() < 90:
        raise ValueError("its elevations must be degrees below 90")
    directions = np.sort(azimuth % 360)
    gap = np.diff(directions, append=directions[0] + 360).max()
    is_constant = np.ptp(elevation) == 0
    if gap > WIDEST_GAP and not (is_constant and np.ptp(azimuth) >= 360):
        raise ValueError(f"it has no point across {gap:.0f}° of azimuth. Give degrees, and points all around")
    # Points of one azimuth are a vertical edge, so they are set a little apart, in the order in which the file runs.
    is_clockwise = np.median(np.diff(azimuth)) >= 0 if len(azimuth) > 1 else True
    order = np.arange(len(azimuth))[:: 1 if is_clockwise else -1]
    azimuth, elevation = azimuth[order], elevation[order]
    apart = azimuth + 1e-6 * np.arange(len(azimuth))
    if azimuth[-1] - azimuth[0] == 360:  # the last point comes just before the first
        apart -= np.where(azimuth == azimuth[-1], 1e-6 * len(azimuth), 0)
    return Horizon(apart, elevation)


def read(path: Path) -> Horizon:
    try:
        return _checked(*_points(decode(path.read_bytes())[0], path.suffix.lower() == ".hor"))
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise UsageError(
            f"Cannot read a horizon from {path}: {error}. Give PVGIS's file, PVsyst's .hor, or a CSV file with the "
            "columns azimuth (from north, clockwise) and elevation."
        ) from None
