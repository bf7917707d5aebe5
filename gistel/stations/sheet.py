"""The text of a table as cells under their headings."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from gistel.errors import GistelError

MOST_COLUMNS = 2000
MOST_CELLS = 300_000_000
HEAD_LINES = 400
_SEPARATORS = ("\t", ";", "|", ",", " ")
_STARTS_WITH_DIGIT = re.compile(r"\s*[-+−]?[.,]?\d")


class Sheet(NamedTuple):
    headings: list[str]
    units: list[str]  # from a row below the headings
    cells: Any  # a DataFrame of text, with columns 0, 1, ... and the file's line numbers as its index
    preamble: str
    separator: str


def _split(line: str, separator: str) -> list[str]:
    line = " ".join(line.split()) if separator == " " else line
    try:
        return [
            cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        ]
    except csv.Error:
        return [line]


def _separator(lines: list[str]) -> str:
    """The first that splits most lines with numbers alike. A comma may be a decimal mark, so it comes late."""
    rows = [line for line in lines if re.search(r"\d", line) and not line.startswith("#")][-40:] or lines
    for separator in _SEPARATORS:
        if 2 * sum(len(_split(row, separator)) > 1 for row in rows) >= len(rows):
            return separator
    return ","


def parse(path: Path, text: str, known: Callable[[str], bool]) -> Sheet:
    """Find the headings, which are the row with most `known` names, and read the rows below."""
    lines = [line[:100_000] for line in text[:2_000_000].split("\n")[:HEAD_LINES]]
    # PANGAEA and NASA POWER mark the end of their description.
    described = next((i + 1 for i, line in enumerate(lines) if line.strip() in ("*/", "-END HEADER-")), 0)
    description = lines[:described]
    lines = [""] * described + lines[described:]
    separator = _separator(lines)
    rows = [
        _split(line.lstrip("# "), separator) if line.startswith("#") else _split(line, separator)
        for line in lines
    ]
    numeric = [sum(bool(_STARTS_WITH_DIGIT.match(cell)) for cell in row) for row in rows]
    scores = Counter(
        {
            i: sum(map(known, row[:MOST_COLUMNS]))
            for i, row in enumerate(rows)
            if not numeric[i] or numeric[i] < len(row) / 3
        }
    )
    if not scores or not any(numeric):
        raise GistelError(f"{path} has no rows of numbers under a row of headings. Give a table with both.")
    if max(scores.values()):
        top = scores.most_common(1)[0][0]
    else:
        first = next((i for i, count in enumerate(numeric) if count > 1), 0)
        top = max((i for i in scores if i < first and any(rows[i])), default=-1)
    start = next((i for i in range(top + 1, len(rows)) if numeric[i] and not lines[i].startswith("#")), None)
    # A quoted line break in the first row leaves that row's first line without numbers.
    start = next((i for i in range(top + 1, start or 0) if lines[i].count('"') % 2), start)
    if top < 0 or start is None:
        raise GistelError(
            f"{path} has no {'headings' if top < 0 else 'data'}. It needs a row such as time,ghi with values below."
        )
    headings = rows[top]
    below = next((row for row in rows[top + 1 : start] if any(row)), [])
    width = max(
        len(headings),
        *(len(row) for i, row in enumerate(rows) if i >= start and not lines[i].startswith("#")),
    )
    if width > MOST_COLUMNS or width * text.count("\n") > MOST_CELLS:
        raise GistelError(
            f"{path} has {width} columns, too many for its length. Keep only those that are needed."
        )
    cells = _read_rows(path, text, separator, start, width)
    if separator == " " and width == len(headings) + 1 and cells[1].astype(str).str.contains(":").any():
        headings = [headings[0], "heure", *headings[1:]]  # a date and a time under one heading
    for column in range(len(headings), width):
        if len(filled := cells.index[cells[column].astype(str).str.strip() != ""]):
            raise GistelError(
                f"{path}, line {filled[0]}: more values than the {len(headings)} headings. "
                "If commas both separate values and mark decimals, save it again with semicolons."
            )
    units = [*below, *[""] * len(headings)][: len(headings)]
    return Sheet(headings, units, cells, "\n".join(description + lines[described:top]), separator)


def _read_rows(path: Path, text: str, separator: str, start: int, width: int) -> Any:
    import pandas as pd

    offset = 0
    for _ in range(start):
        offset = text.index("\n", offset) + 1
    body = text[offset:]
    if "\n#" in body:
        body = re.sub(r"(?m)^#.*$", "", body)
    options = {
        "header": None,
        "names": range(width),
        "index_col": False,
        "na_filter": False,
        "skip_blank_lines": False,
    }
    try:
        sep = r"\s+" if separator == " " else separator
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            cells = pd.read_csv(
                io.BytesIO(body.encode(errors="replace")),
                sep=sep,
                dtype=object,
                skipinitialspace=True,
                **options,
            )
    except (ValueError, pd.errors.ParserWarning) as error:
        line = re.search(r"(?:line|row) (\d+)", str(error))
        where = f", near line {int(line[1]) + start}" if line else ""
        raise GistelError(
            f"{path}{where}: a row has too many values or an unclosed quote. Mend that row."
        ) from None
    cells.index += start + 1
    return cells
