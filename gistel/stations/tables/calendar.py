"""Recognise the names of months in English and French, including informal abbreviations."""

import re
from collections.abc import Sequence

import numpy as np

from gistel.physics.arrays import Texts
from gistel.text import fold

_NAMES = (
    ("january", "janvier"), ("february", "fevrier"), ("march", "mars"), ("april", "avril"), ("may", "mai"),
    ("june", "juin"), ("july", "juillet", "jt", "jlt", "juilt"), ("august", "aout"), ("september", "septembre"),
    ("october", "octobre"), ("november", "novembre"), ("december", "decembre"),
)  # fmt: skip
_ROMAN = "i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii"
LONGEST_COLUMN = 5000  # rows; a longer one is no list of months
LONGEST_CONTRACTION = 4  # letters
MOST_CLOSING_LABELS = 3  # after the twelve months, such as "M" for their mean


def months_named(text: str) -> set[int]:
    """Return the months (1 to 12) whose names start with this text. "jui" gives both June and July."""
    word = fold(text).rstrip(".")
    return {
        month
        for month, names in enumerate(_NAMES, 1)
        if word and any(name.startswith(word) for name in names)
    }


def _months_contracted(text: str) -> set[int]:
    """Return the months that a text may stand for, also as a Roman numeral or a contraction such as "At" or "Jl"."""
    word = fold(text).rstrip(".")
    if word in _ROMAN:
        return {_ROMAN.index(word) + 1}
    if not word.isalpha() or len(word) > LONGEST_CONTRACTION:
        return months_named(text)
    letters_in_order = ".*".join(word)
    return {
        month
        for month, names in enumerate(_NAMES, 1)
        if any(re.match(letters_in_order, name) for name in names)
    }


def _in_calendar_order(places: list[int], possible: dict[int, set[int]]) -> dict[int, int]:
    """Return the month at each position if there are twelve or more, and just one calendar order fits; else {}."""
    orders = [{place: (first + step) % 12 + 1 for step, place in enumerate(places)} for first in range(12)]
    fitting = [order for order in orders if all(order[place] in possible[place] for place in places)]
    return fitting[0] if len(places) >= 12 and len(fitting) == 1 else {}


def by_place(texts: Sequence[str]) -> dict[int, int]:
    """Return the month by position in `texts`, if twelve or more name consecutive months; else an empty dict.

    A label that only looks like a month is skipped if it follows a whole year, or heads it.
    """
    for months_of in (_months_contracted, months_named):
        possible = {place: months for place, text in enumerate(texts) if (months := months_of(text))}
        places = list(possible)
        choices = [places]
        if len(places) % 13 == 0:  # each year may end with a total
            choices.append([place for count, place in enumerate(places, 1) if count % 13])
        if len(places) <= 12 + MOST_CLOSING_LABELS:
            before_closing_labels = places[:12]
            after_a_heading = places[1:13]
            choices += [before_closing_labels, after_a_heading]
        for choice in choices:
            if order := _in_calendar_order(choice, possible):
                return order
    return {}


def numbered(column: Texts) -> Texts:
    """Replace a column's month names by numbers if they run in calendar order, which resolves ambiguous names."""
    if len(column) > LONGEST_COLUMN or not (months := by_place(column.tolist())):
        return column
    return np.array([str(months.get(place, text)) for place, text in enumerate(column)], object)
