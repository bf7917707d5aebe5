"""Read a file of sites."""

import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from gistel.errors import GistelError, UsageError, warn, warn_of_lost_letters, without_options
from gistel.geography import sites
from gistel.geography.sites import Site
from gistel.stations.tables import files, hints, numbers, roles, sheet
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


def read(path: Path) -> list[Site]:
    """A table of name, latitude, longitude and optional altitude."""
    import pandas as pd

    def faulty(name: str, error: GistelError) -> None:
        text = without_options(error) + " Keep only one of them." * ("could each be" in str(error))
        if name != "altitude":
            raise type(error)(text)
        warn(f"{text} The altitudes are left out.")

    found = sheet.parse(
        path, files.read_text(path)[0], lambda cell: roles.knowing({})(cell).replace(sheet.TIME, "")
    )
    columns = roles.assign(path, found, {}, {}, _PLACES, faulty)
    if not {"latitude", "longitude"} <= set(columns):
        raise UsageError(
            f"{path} needs columns named latitude and longitude. It has: {', '.join(found.headings)}."
        )
    cells = pd.concat(found.blocks()).fillna("")
    cells = cells[(cells.map(str.strip) != "").any(axis=1)]
    cells = cells[cells[columns["latitude"]].str.strip() != found.headings[columns["latitude"]]]
    # A coordinate never reaches a thousand, so its mark is always the decimal one.
    texts = {
        name: cells[i].str.replace(",", ".").str.rstrip("° ").to_numpy(object) for name, i in columns.items()
    }
    values, _ = numbers.parse(path, cells.index, texts, found.separator, "point", faulty)
    for name in ("latitude", "longitude"):
        if hints.counts_backwards(found.headings[columns[name]]):
            values[name] = -np.abs(values[name])
    naming, result = _name_columns(found, cells, set(columns.values())), []
    for row, line in enumerate(cells.index):
        lat, lon, altitude = (float(values[name][row]) if name in values else np.nan for name in _PLACES)
        name = next((text for column in naming if (text := cells[column].iloc[row].strip())), "")
        if np.isnan(lat + lon):
            raise UsageError(f"{path}, line {line}: a coordinate is missing. Fill it in, or delete the row.")
        if not (abs(lat) <= 90 and abs(lon) <= 180):
            raise UsageError(
                f"{path}, line {line}: {lat:g}, {lon:g} is no place. Give latitude and longitude in decimal degrees."
            )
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
