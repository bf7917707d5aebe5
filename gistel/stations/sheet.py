"""Any CSV or xlsx file as cells of text under their headings."""

import csv
import gzip
import io
import re
import warnings
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from gistel.errors import GistelError, UsageError
from gistel.text import decode

LARGEST_FILE = 600_000_000  # bytes, unpacked: about twenty years of minutes in a few columns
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


def _too_large(path: Path) -> GistelError:
    return GistelError(
        f"{path} holds more than {LARGEST_FILE // 10**6} MB, the limit for a table. Split it by year."
    )


def read_text(path: Path, sheet: str | None = None) -> tuple[str, str]:
    """A file's text and what it was stored as. A workbook's sheet becomes tab-separated text."""
    try:
        if path.stat().st_size > LARGEST_FILE:
            raise _too_large(path)
        data = path.read_bytes()
    except OSError as error:
        raise UsageError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(LARGEST_FILE + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise GistelError(f"{path} is a damaged gzip file ({error}). Fetch it again.") from None
        if len(data) > LARGEST_FILE:
            raise _too_large(path)
    if data.startswith(b"PK\x03\x04"):
        return _workbook(path, data, sheet), "xlsx"
    text, encoding = decode(data)
    if "\0" in text[:4096] or not text.strip():
        kind = (
            "empty"
            if not text.strip()
            else "an old Excel file"
            if data.startswith(b"\xd0\xcf")
            else "not text"
        )
        raise GistelError(f"{path} is {kind}. Give a table saved as CSV or xlsx.")
    return text, encoding


def _cell(value: Any) -> str:
    if isinstance(value, datetime):  # Excel's times are fractions of a day, and miss the second slightly
        return f"{value + timedelta(milliseconds=500):%Y-%m-%d %H:%M:%S}"
    if isinstance(value, time):
        value = timedelta(
            hours=value.hour, minutes=value.minute, seconds=value.second + value.microsecond / 1e6
        )
    if isinstance(value, timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"
    return "" if value is None else " ".join(str(value).split())


def _workbook(path: Path, data: bytes, name: str | None) -> str:
    from openpyxl import load_workbook

    try:
        if sum(info.file_size for info in zipfile.ZipFile(io.BytesIO(data)).infolist()) > LARGEST_FILE:
            raise _too_large(path)
        with warnings.catch_warnings(action="ignore"):
            texts = {}
            for sheet in load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
                if sheet.title == name or (name is None and sheet.sheet_state == "visible"):
                    sheet.reset_dimensions()
                    buffer = io.StringIO()
                    writer = csv.writer(buffer, delimiter="\t", lineterminator="\n")
                    writer.writerows(
                        [_cell(value) for value in row] for row in sheet.iter_rows(values_only=True)
                    )
                    texts[sheet.title] = buffer.getvalue()
    except GistelError:
        raise
    except Exception as error:
        raise GistelError(
            f"{path} is no readable xlsx workbook ({error}). Unzip it, or save it as CSV."
        ) from None
    tables = {title: text for title, text in texts.items() if re.search(r"\t[-+]?\d", text)}
    if len(tables) != 1:
        found = (
            f"tables on the sheets {', '.join(tables)}" if tables else f"no table on {name or 'any sheet'}"
        )
        raise UsageError(f"{path} has {found}. Name the sheet to read with --sheet.")
    return next(iter(tables.values()))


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
