"""Read a file of sites."""

import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from gistel.errors import GistelError, UsageError, warn, warn_of_lost_letters
from gistel.geography import sites
from gistel.geography.sites import Site
from gistel.physics.arrays import Floats
from gistel.stations.tables import files, headings, numbers, places, roles, sheet
from gistel.text import spaced

_PLACES = "latitude", "longitude", "altitude"
# Words in the heading of a column of names, from the likeliest to the least likely.
_NAMING = [
    r"^(name|nom|site|station|(ال)?اسم)( (name|fr|en|latin))?$",
    r"(?<!country )(?<!region )(?<!state )(name|nom|اسم|libelle|label|designation)",
    r"\b(site|station|city|town|place|location|ville|commune|localite|lieu)\b|مدين|موقع|بلدي|محط",
    r"wilaya|daira|province|region|ولاي",
]


def _heading_rank(heading: str) -> int:
    """Return the index of the first pattern in `_NAMING` that a heading matches, or len(_NAMING) if none does."""
    return next((i for i, words in enumerate(_NAMING) if re.search(words, spaced(heading))), len(_NAMING))


def _name_columns(table: sheet.Sheet, cells: Any, taken: set[int]) -> list[int]:
    """Return the columns that may hold site names, best first: by heading, or else those with unique text values."""
    ranks = {}
    for column, heading in enumerate(table.headings):
        texts = cells[column].str.strip()
        has_words = 2 * texts.str.contains(r"[^\W\d]").sum() >= (texts != "").sum() > 0
        rank = _heading_rank(heading)
        if column not in taken and (rank < len(_NAMING) or (has_words and texts.is_unique)):
            is_code = not has_words or bool(re.search(r"\b(id|code)\b", spaced(heading)))
            ranks[column] = is_code, rank, -texts.nunique()
    return sorted(ranks, key=ranks.__getitem__)


def _name(row: Any, name_columns: list[int]) -> str:
    """Return the row's first non-empty cell among `name_columns`, or an empty string."""
    return next((text for column in name_columns if (text := row[column].strip())), "")


def _without_totals(path: Path, cells: Any, name_columns: list[int], coordinate_columns: list[int]) -> Any:
    """Return the rows without those labelled as a total or a mean, and warn of any that are dropped."""
    totals = {}
    for line, row in cells.iterrows():
        # A row that has no name may have its label in any cell, such as that of the latitude.
        label = _name(row, name_columns) or _name(row, [*coordinate_columns, *cells.columns])
        if headings.is_total(label):
            totals[line] = label
    if totals:
        listed = ", ".join(f"line {line} ({label})" for line, label in list(totals.items())[:5])
        warn(f"{path}: a total or a mean is no site. Left out: {listed}. If it is a site, rename it.")
    return cells.drop(index=list(totals))


def _position(row: Any, table: sheet.Sheet, columns: dict[str, int]) -> list[float]:
    """Return a row's latitude and longitude [°]. Raise ValueError if one is missing or invalid."""
    position = []
    for axis in places.AXES:
        column = columns[axis]
        if not row[column].strip():
            raise ValueError("a coordinate is missing. Fill it in, or delete the row")
        side = row[columns[places.SIDES[axis]]] if places.SIDES[axis] in columns else ""
        position.append(places.degrees(row[column], axis, table.headings[column], side))
    return position


def _altitudes(path: Path, cells: Any, columns: dict[str, int], faulty: roles.Faulty) -> list[float]:
    """Return each row's altitude [m], with NaN where it is missing."""
    values: dict[str, Floats] = {}
    if "altitude" in columns:
        texts = cells[columns["altitude"]].str.replace(",", ".").str.rstrip("m ").to_numpy(object)
        values, _ = numbers.parse(path, cells.index, {"altitude": texts}, "", "point", faulty)
    return [float(height) for height in values.get("altitude", np.full(len(cells), np.nan))]


def read(path: Path) -> list[Site]:
    """Read sites from a table of name, latitude, longitude and optional altitude, skipping rows such as "Total"."""
    import pandas as pd

    def faulty(name: str, error: GistelError) -> None:
        # The error's own advice names options, which do not apply to a list of sites.
        text = error.cause + (" Keep only one of them." if isinstance(error, roles.AmbiguousColumn) else "")
        if name != "altitude":
            raise type(error)(text)
        warn(f"{text} The altitudes are left out.")

    try:
        text, _ = files.read_text(path, mark=r"(?i)\blat(itude)?\b|عرض")
    except GistelError as error:
        raise type(error)(error.cause) from None
    table = sheet.parse(path, text, lambda cell: roles.knowing({})(cell).replace(sheet.TIME, ""))
    columns = roles.assign(path, table, {}, {}, _PLACES, faulty)
    if not {"latitude", "longitude"} <= set(columns):
        raise UsageError(
            f"{path} needs columns named latitude and longitude. It has: {', '.join(table.headings)}."
        )
    columns |= places.side_columns(path, table, columns)
    cells = pd.concat(table.blocks()).fillna("")
    cells = cells[(cells.map(str.strip) != "").any(axis=1)]
    cells = cells[cells[columns["latitude"]].str.strip() != table.headings[columns["latitude"]]]
    name_columns = _name_columns(table, cells, set(columns.values()))
    cells = _without_totals(path, cells, name_columns, [columns[axis] for axis in places.AXES])
    if cells.empty:
        raise UsageError(f"{path} has no site. Give a row with a name, a latitude and a longitude for each.")
    altitudes = _altitudes(path, cells, columns, faulty)
    result = []
    for (line, row), altitude in zip(cells.iterrows(), altitudes, strict=True):
        try:
            lat, lon = _position(row, table, columns)
        except ValueError as error:
            raise UsageError(f"{path}, line {line}: {error}.") from None
        name = _name(row, name_columns) or sites.place_name(lat, lon)
        result.append(Site(name, lat, lon, None if np.isnan(altitude) else altitude))
    if name_columns and _heading_rank(heading := table.headings[name_columns[0]]) == len(_NAMING):
        warn(f"{path} has no column called name, so the sites are named from {heading!r}.")
    if repeated := [name for name, count in Counter(site.name for site in result).items() if count > 1]:
        warn(
            f"{path} gives several sites the name {repeated[0]}. Rename them, or their rows cannot be told apart."
        )
    warn_of_lost_letters(path, (site.name for site in result))
    return result
