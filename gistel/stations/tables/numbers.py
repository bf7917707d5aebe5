"""Parse columns of text as numbers, with a point or a comma as the decimal mark."""

import re
from collections.abc import Mapping
from contextlib import suppress
from itertools import chain
from pathlib import Path

import numpy as np

from gistel.errors import GistelError, UsageError
from gistel.physics.arrays import Floats, Ints, Texts
from gistel.stations.tables.roles import Faulty

MISSING_NUMBERS = (
    -999, -999.9, -999.99, -9999, -9999.9, -9999.99, -9900, -99999, -99.9, -7999, -6999, 9999, 9999.9, 99999, 999999,
)  # fmt: skip
_MISSING_TEXT = re.compile(
    r"|[-–—/?.*]+|[-+]?(nan|inf)|#?n[/.]?[ad]\.?|null|none|nil|missing|manquant|m|#[\w/]+[!?]?", re.IGNORECASE
)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,3})?", re.IGNORECASE | re.ASCII)
_MARKED = re.compile(r"[-+]?\d*[.,][\d.,]*(e[-+]?\d+)?%?", re.IGNORECASE | re.ASCII)
# The true minus sign, the Arabic decimal mark, and the spaces and apostrophes that group thousands.
_CLEAN = str.maketrans("−٫", "-,", " \t\xa0\u202f\u2009\u200b'’")
# Arabic, Persian and full-width digits.
_CLEAN |= {zero + digit: ord(str(digit)) for zero in map(ord, "٠۰０") for digit in range(10)}
_NAMES = {".": "point", ",": "comma"}


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text.translate(_CLEAN).replace(",", ".")))


def as_number(text: str) -> float:
    """Parse a text that passes `is_number` as a float, with either decimal mark."""
    return float(text.translate(_CLEAN).replace(",", "."))


def _could_group(text: str, mark: str) -> bool:
    """Return whether `mark` could be a thousands separator in this text."""
    return bool(
        re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([{',' if mark == '.' else '.'}]\d*)?", text)
    )


def _decimal_mark(path: Path, texts: list[str], separator: str) -> str:
    """Infer the decimal mark, "." or ","; return "" if the texts use both or neither. Raise UsageError if ambiguous."""
    marked = {mark: [text for text in texts if mark in text and any(map(str.isdigit, text))] for mark in ".,"}
    sure = [mark for mark in ".," if not all(_could_group(text, mark) for text in marked[mark])]
    if len(sure) == 1:
        return sure[0]
    if not sure and (marked[","] or (marked["."] and separator == ";")):
        example = (marked[","] or marked["."])[0]
        raise UsageError(
            f"{path}: {example} may have a decimal mark or thousands.",
            advice="Settle it with --decimal point or --decimal comma.",
        )
    return ""


def _numbers(path: Path, name: str, lines: Ints, column: Texts, mark: str) -> Floats:
    """Parse a column as floats, with `mark` as the decimal mark. The other mark may separate thousands."""
    import pandas as pd

    codes, distinct = pd.factorize(column)
    other_mark = "," if mark == "." else "."
    values = np.full(len(distinct), np.nan)
    for code, cell in enumerate(distinct):
        text = cell.translate(_CLEAN)
        digits = text
        if other_mark in text and _could_group(text, other_mark):
            digits = text.replace(other_mark, "")
        digits = digits.removesuffix("%")
        is_numeric = _NUMBER.fullmatch(digits.replace(",", "."))
        if is_numeric and other_mark not in digits:
            values[code] = float(digits.replace(",", "."))
        elif not _MISSING_TEXT.fullmatch(text):
            fault = "is not a number"
            if is_numeric:
                fault = f"has a decimal {_NAMES[other_mark]}, but {_NAMES[mark]}s are expected"
            raise GistelError(
                f"{path}, line {lines[np.argmax(codes == code)]}: {cell[:40]!r} under {name} {fault}. "
                "Correct it, or leave the cell empty."
            )
    values[np.isin(values, MISSING_NUMBERS) | (np.abs(values) > 1e30)] = np.nan
    return np.asarray(values[codes])


def parse(
    path: Path,
    lines: Ints,
    columns: Mapping[str, Texts],
    separator: str,
    decimal: str | None,
    faulty: Faulty,
) -> tuple[dict[str, Floats], str]:
    """Parse text columns as floats, with NaN for the usual missing-value codes. Also return the decimal mark's name."""
    import pandas as pd

    with_marks = {}
    for name, column in columns.items():
        texts = (text.translate(_CLEAN) for text in pd.unique(column))
        with_marks[name] = list(filter(_MARKED.fullmatch, texts))
    mark = {"point": ".", "comma": ",", None: ""}[decimal]
    with suppress(UsageError):  # then each column must settle it alone
        mark = mark or _decimal_mark(path, list(chain(*with_marks.values())), separator)
    result = {}
    for name, column in columns.items():
        try:
            column_mark = mark or _decimal_mark(path, with_marks[name], separator) or "."
            result[name] = _numbers(path, name, lines, column, column_mark)
        except GistelError as error:
            faulty(name, error)
    return result, _NAMES[mark or "."]
