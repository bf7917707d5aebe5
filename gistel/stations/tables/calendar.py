"""The months' names in English and French, cut as short as people cut them."""

from collections.abc import Sequence

import numpy as np

from gistel.physics.arrays import Array
from gistel.text import fold

_NAMES = (
    ("january", "janvier"), ("february", "fevrier"), ("march", "mars"), ("april", "avril"), ("may", "mai"),
    ("june", "juin"), ("july", "juillet", "jt", "jlt", "juilt"), ("august", "aout"), ("september", "septembre"),
    ("october", "octobre"), ("november", "novembre"), ("december", "decembre"),
)  # fmt: skip
LONGEST_COLUMN = 5000  # rows; a longer one is no list of months


def months_named(text: str) -> set[int]:
    """The months, from 1, whose names start with this text. "jui" is June or July."""
    word = fold(text).rstrip(".")
    return {
        month
        for month, names in enumerate(_NAMES, 1)
        if word and any(name.startswith(word) for name in names)
    }


def by_place(texts: Sequence[str]) -> dict[int, int]:
    """The month of each place that names one, if there are twelve or more and they follow each other."""
    named = {place: months for place, text in enumerate(texts) if (months := months_named(text))}
    orders = [{place: (first + step) % 12 + 1 for step, place in enumerate(named)} for first in range(12)]
    fitting = [order for order in orders if all(order[place] in named[place] for place in named)]
    return fitting[0] if len(named) >= 12 and len(fitting) == 1 else {}


def numbered(column: Array) -> Array:
    """A column of months, with numbers for the names that only their order tells apart."""
    if len(column) > LONGEST_COLUMN or not (months := by_place(column)):
        return column
    return np.array([str(months.get(place, text)) for place, text in enumerate(column)], object)
