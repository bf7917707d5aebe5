"""Read a file of sites."""

import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from gistel.errors import GistelError, UsageError, warn, warn_of_lost_letters, without_options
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


def _name_columns(found: sheet.Sheet, cells: Any, taken: set[int]) -> list[int]:
    """The columns that may hold the names, the best first: by their headings, or else those of distinct words."""
    ranks = {}
    for column, heading in enumerate(found.headings):
        texts = cells[column].str.strip()
        has_words = 2 * texts.str.contains(r"[^\W\d]").sum() >= (texts != "").sum() > 0
        rank = next((i for i, words in enumerate(_NAMING) if re.search(words, spaced(heading))), len(_NAMING))
        if column not in taken and (rank < len(_NAMING) or (has_words and texts.is_unique)):
            is_code = not has_words or bool(re.search(r"\b(id|code)\b", spaced(heading)))
            ranks[column] = is_code, rank, -texts.nunique()
    return sorted(ranks, key=ranks.__getitem__)


def _altitudes(path: Path, cells: Any, columns: dict[str, int], faulty: roles.Faulty) -> list[float]:
    """NaN where there is none."""
    values: dict[str, Floats] = {}
    if "altitude" in columns:
        texts = cells[columns["altitude"]].str.replace(",", ".").str.rstrip("m ").to_numpy(object)
        values, _ = numbers.parse(path, cells.index, {"altitude": texts}, "", "point", faulty)
    return [float(height) for height in values.get("altitude", np.full(len(cells), np.nan))]


def read(path: Path) -> list[Site]:
    """A table of name, latitude, longitude and optional altitude. A row such as "Total" is no site."""
    import pandas as pd

    def faulty(name: str, error: GistelError) -> None:
        text = without_options(error) + (" Keep only one of them." if "could each be" in str(error) else "")
        if name != "altitude":
            raise type(error)(text)
        warn(f"{text} The altitudes are left out.")

    try:
        text, _ = files.read_text(path, mark=r"(?i)\blat(itude)?\b|عرض")
    except GistelError as error:
        raise type(error)(without_options(error)) from None
    found = sheet.parse(path, text, lambda cell: roles.knowing({})(cell).replace(sheet.TIME, ""))
    columns = roles.assign(path, found, {}, {}, _PLACES, faulty)
    if not {"latitude", "longitude"} <= set(columns):
        raise UsageError(
            f"{path} needs columns named latitude and longitude. It has: {', '.join(found.headings)}."
        )
    cells = pd.concat(found.blocks()).fillna("")
    cells = cells[(cells.map(str.strip) != "").any(axis=1)]
    cells = cells[cells[columns["latitude"]].str.strip() != found.headings[columns["latitude"]]]
    cells = cells[~cells.map(headings.is_total).any(axis=1)]
    altitudes = _altitudes(path, cells, columns, faulty)
    naming = _name_columns(found, cells, set(columns.values()))
    result = []
    for (line, row), altitude in zip(cells.iterrows(), altitudes, strict=True):
        if not all(row[columns[axis]].strip() for axis in places.AXES):
            raise UsageError(f"{path}, line {line}: a coordinate is missing. Fill it in, or delete the row.")
        try:
            lat, lon = (
                places.degrees(row[columns[axis]], axis, found.headings[columns[axis]])
                for axis in places.AXES
            )
        except ValueError as error:
            raise UsageError(f"{path}, line {line}: {error}.") from None
        name = next((text for column in naming if (text := row[column].strip())), "")
        result.append(
            Site(name or sites.place_name(lat, lon), lat, lon, None if np.isnan(altitude) else altitude)
        )
    if naming and not any(re.search(words, spaced(found.headings[naming[0]])) for words in _NAMING):
        warn(f"{path} has no column called name, so the sites are named from {found.headings[naming[0]]!r}.")
    if repeated := [name for name, count in Counter(site.name for site in result).items() if count > 1]:
        warn(
            f"{path} gives several sites the name {repeated[0]}. Rename them, or their rows cannot be told apart."
        )
    warn_of_lost_letters(path, (site.name for site in result))
    return result
