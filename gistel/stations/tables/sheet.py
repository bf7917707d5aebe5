"""Split the text of a table into its preamble, headings and cells."""

import csv
import io
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from gistel.errors import GistelError

MOST_COLUMNS = 2000
MOST_CELLS = 300_000_000
HEAD_LINES = 400
BLOCK = 4_000_000  # characters that are parsed at a time
TIME = "time"  # what `Knowing` answers for any heading of a date or a time
_SEPARATORS = ("\t", ";", "|", ",", " ")
_STARTS_WITH_DIGIT = re.compile(r"\s*[-+−]?[.,]?\d")

# Classifies a cell as a heading: TIME, the name of a known quantity, or an empty string.
Knowing = Callable[[str], str]


@dataclass
class Sheet:
    headings: list[str]
    units: list[str]  # from a row below the headings
    preamble: list[list[str]]  # the rows above them
    separator: str
    # The rows, some at a time: DataFrames of text, with columns 0, 1, ... and the file's line numbers as their index.
    blocks: Callable[[], Iterator[Any]]
    sample: list[list[str]]  # the first rows
    # What was left out when a table with a column per month was reshaped: other columns, and rows by line number.
    unused_headings: list[str] = field(default_factory=list)
    unread_years: dict[int, str] = field(default_factory=dict)

    @property
    def first(self) -> list[str]:
        return self.sample[0]

    def first_cells(self, column: int) -> list[str]:
        return [row[column].strip() for row in self.sample if row[column].strip()]


def split(line: str, separator: str) -> list[str]:
    line = " ".join(line.split()) if separator == " " else line
    try:
        return [
            cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        ]
    except csv.Error:
        return [line]


def _separator(lines: list[str]) -> str:
    """Return the first separator that splits at least half of the lines with digits.

    A comma may be a decimal mark, so it is tried late.
    """
    rows = [line for line in lines if re.search(r"\d", line) and not line.startswith("#")][-40:] or lines
    for separator in _SEPARATORS:
        if 2 * sum(len(split(row, separator)) > 1 for row in rows) >= len(rows):
            return separator
    return ","


class _Score(NamedTuple):
    """How much a row looks like the headings. A table of metadata may have more known ones, but it has no time."""

    has_time: bool
    known_headings: int


def _score(row: list[str], knowing: Knowing) -> _Score:
    known = [kind for cell in row[:MOST_COLUMNS] if (kind := knowing(cell))]
    return _Score(TIME in known and len(row) > 1, len(known))


def _top(path: Path, rows: list[list[str]], numeric: list[int], knowing: Knowing) -> int:
    """Return the index of the heading row, or -1. `numeric` counts each row's cells that start like a number."""
    scores = {
        i: _score(row, knowing) for i, row in enumerate(rows) if not numeric[i] or numeric[i] < len(row) / 3
    }
    if not scores or not any(numeric):
        raise GistelError(f"{path} has no rows of numbers under a row of headings. Give a table with both.")
    above_data = [i for i in scores if any(numeric[i + 1 :])] or list(scores)
    best = max(above_data, key=scores.__getitem__)
    if scores[best].known_headings:
        return best
    first_data = next((i for i, count in enumerate(numeric) if count > 1), 0)
    return max((i for i in scores if i < first_data and any(rows[i])), default=-1)


def _joined(upper: list[str], lower: list[str], knowing: Knowing) -> list[str] | None:
    """Merge two rows into one row of headings, if that is recognised better than either alone; else return None."""
    if sum(map(bool, upper)) < 2 or abs(len(upper) - len(lower)) > 1:
        return None
    if any(map(_STARTS_WITH_DIGIT.match, upper)):
        return None

    def merit(row: list[str]) -> tuple[bool, _Score]:
        return "ghi" in map(knowing, row), _score(row, knowing)

    joined = [f"{above} {below}".strip() for above, below in zip([*upper, ""], lower, strict=False)]
    loses_time = _score(lower, knowing).has_time and not _score(joined, knowing).has_time
    return joined if not loses_time and merit(joined) > max(merit(upper), merit(lower)) else None


def _padded(row: list[str], width: int) -> list[str]:
    """Return the row, truncated or padded with empty cells to `width`."""
    return row[:width] + [""] * (width - len(row))


def parse(path: Path, text: str, knowing: Knowing) -> Sheet:
    """Parse a table's text into a Sheet: find the separator, the headings, the units and the data rows."""
    lines = [line[:100_000] for line in text[:2_000_000].split("\n", HEAD_LINES)[:HEAD_LINES]]
    # PANGAEA and NASA POWER mark the end of their description.
    described = next((i + 1 for i, line in enumerate(lines) if line.strip() in ("*/", "-END HEADER-")), 0)
    description = [[line] for line in lines[:described]]
    lines = [""] * described + lines[described:]
    separator = _separator(lines)
    rows = [split(line.lstrip("# ") if line.startswith("#") else line, separator) for line in lines]
    numeric = [sum(bool(_STARTS_WITH_DIGIT.match(cell)) for cell in row) for row in rows]
    top = _top(path, rows, numeric, knowing)
    start = next((i for i in range(top + 1, len(rows)) if numeric[i] and not lines[i].startswith("#")), None)
    # A quoted line break in the first row leaves that row's first line without numbers.
    start = next((i for i in range(top + 1, start or 0) if lines[i].count('"') % 2), start)
    if top < 0 or start is None:
        raise GistelError(
            f"{path} has no {'headings' if top < 0 else 'data'}. It needs a row such as time,ghi with values below."
        )
    headings = rows[top]
    below = next((row for row in rows[top + 1 : start] if any(row)), [])
    if top and (joined := _joined(rows[top - 1], headings, knowing)):
        headings = joined
        top = top - 1
    width = max(
        len(headings), *(len(row) for i, row in enumerate(rows) if i >= start and lines[i][:1] != "#")
    )
    if width > MOST_COLUMNS or width * text.count("\n") > MOST_CELLS:
        raise GistelError(
            f"{path} has {width} columns, too many for its length. Keep only those that are needed."
        )
    if separator == " " and width == len(headings) + 1 and ":" in "".join(rows[start][1:2]):
        headings = [headings[0], "heure", *headings[1:]]  # a date and a time under one heading
    body = _Body(path, text, separator, start, width, len(headings))
    units = _padded(below, len(headings))
    above = [
        [line] if separator == " " else row
        for line, row in zip(lines[described:top], rows[described:], strict=False)
    ]
    sampled = [
        rows[start],
        *(rows[i] for i in range(start + 1, len(rows)) if numeric[i] and lines[i][:1] != "#"),
    ]
    sample = [_padded(row, width) for row in sampled]
    return Sheet(headings, units, description + above, separator, body.blocks, sample)


@dataclass
class _Body:
    path: Path
    text: str
    separator: str
    start: int  # lines above it
    width: int
    headed: int  # columns that have a heading

    def blocks(self) -> Iterator[Any]:
        text = self.text
        offset = 0
        line = self.start
        for _ in range(line):
            offset = text.index("\n", offset) + 1
        while offset < len(text):
            end = text.find("\n", offset + BLOCK) + 1 or len(text)
            if text.count('"', offset, end) % 2:  # do not cut a quoted line break
                closing_quote = text.find('"', end)
                end = len(text) if closing_quote < 0 else text.find("\n", closing_quote) + 1 or len(text)
            if (block := text[offset:end]).strip():
                yield self._read(re.sub(r"(?m)^#.*$", "", block) if "#" in block else block, line)
            offset = end
            line = line + block.count("\n")

    def _read(self, block: str, line: int) -> Any:
        import pandas as pd

        try:
            with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
                cells = pd.read_csv(
                    io.BytesIO(block.encode(errors="replace")),
                    sep=r"\s+" if self.separator == " " else self.separator,
                    header=None,
                    names=range(self.width),
                    dtype=object,
                    index_col=False,
                    na_filter=False,
                    skip_blank_lines=False,
                    skipinitialspace=True,
                )
        except (ValueError, pd.errors.ParserWarning) as error:
            numbered = re.search(r"(?:line|row) (\d+)", str(error))
            where = f", near line {int(numbered[1]) + line}" if numbered else ""
            raise GistelError(
                f"{self.path}{where}: a row has too many values or an unclosed quote. Fix that row."
            ) from None
        cells.index += line + 1
        for column in range(self.headed, self.width):
            if len(filled := cells[cells[column].astype(str).str.strip() != ""]):
                raise self._too_many(filled)
        return cells

    def _too_many(self, rows: Any) -> GistelError:
        values = [str(cell) for cell in rows.iloc[0] if cell]
        # A decimal comma leaves a cell of bare digits, and no number has a point.
        is_comma = self.separator == "," and values[-1].isdecimal()
        is_comma = is_comma and not any(re.fullmatch(r"-?\d*\.\d+", value) for value in values)
        advice = (
            "If commas both separate values and mark decimals, save it again with semicolons."
            if is_comma
            else "Give every column a heading, and put a second table in a file of its own."
        )
        return GistelError(
            f"{self.path}, line {rows.index[0]}: more values than the {self.headed} headings. {advice}"
        )
