"""Columns of text as numbers, with a point or a comma as the decimal mark."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gistel.errors import GistelError, UsageError
from gistel.physics.arrays import Array

MISSING_NUMBERS = (
    -999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -99.9, -7999, -6999, 9999, 9999.9, 99999, 999999,
)  # fmt: skip
_MISSING_TEXT = re.compile(
    r"|[-–—/?.*]+|[-+]?(nan|inf)|#?n[/.]?[ad]\.?|null|none|nil|missing|manquant|m|#[\w/]+[!?]?", re.IGNORECASE
)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,3})?", re.IGNORECASE | re.ASCII)
# The true minus sign, the Arabic decimal mark, and the spaces and apostrophes that group thousands.
_CLEAN = str.maketrans("−٫", "-,", " \t\xa0\u202f\u2009\u200b'’")
_NAMES = {".": "point", ",": "comma"}


def _could_group(text: str, mark: str) -> bool:
    """Whether `mark` could be a thousands separator in this text."""
    return bool(
        re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([{',' if mark == '.' else '.'}]\d*)?", text)
    )


def _decimal_mark(path: Path, texts: list[str], separator: str) -> str:
    marked = {mark: [text for text in texts if mark in text and any(map(str.isdigit, text))] for mark in ".,"}
    sure = [mark for mark in ".," if not all(_could_group(text, mark) for text in marked[mark])]
    if len(sure) == 1:
        return sure[0]
    if not sure and (marked[","] or (marked["."] and separator == ";")):
        example = (marked[","] or marked["."])[0]
        raise UsageError(
            f"{path}: {example} may have a decimal mark or thousands. "
            "Settle it with --decimal point or --decimal comma."
        )
    return "."


def parse(
    path: Path, columns: Mapping[str, Any], separator: str, decimal: str | None
) -> tuple[dict[str, Array], str]:
    """Floats with NaN for the usual marks of a missing value, and the name of the decimal mark."""
    import pandas as pd

    distinct = {name: pd.factorize(column.to_numpy()) for name, column in columns.items()}
    texts = {name: [text.translate(_CLEAN) for text in unique] for name, (_, unique) in distinct.items()}
    mark = (
        {"point": ".", "comma": ","}[decimal]
        if decimal
        else _decimal_mark(path, [t for own in texts.values() for t in own], separator)
    )
    other, result = "," if mark == "." else ".", {}
    for name, (codes, unique) in distinct.items():
        values = np.full(len(unique), np.nan)
        for i, text in enumerate(texts[name]):
            plain = (
                text.replace(other, "") if other in text and _could_group(text, other) else text
            ).removesuffix("%")
            if other not in plain and _NUMBER.fullmatch(plain := plain.replace(",", ".")):
                values[i] = float(plain)
            elif not _MISSING_TEXT.fullmatch(text):
                line = columns[name].index[np.argmax(codes == i)]
                raise GistelError(
                    f"{path}, line {line}: {unique[i][:40]!r} under {name} is "
                    f"not a number with a decimal {_NAMES[mark]}. "
                    "Correct it, or leave the cell empty."
                )
        values[np.isin(values, MISSING_NUMBERS) | (np.abs(values) > 1e30)] = np.nan
        result[name] = values[codes]
    return result, _NAMES[mark]
