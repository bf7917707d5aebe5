"""Read a CSV file in any encoding, gzipped or not, or an Excel workbook, as text."""

import csv
import gzip
import io
import re
import warnings
import zipfile
import zlib
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from gistel.errors import GistelError, UsageError
from gistel.text import decode

LARGEST_FILE = 600_000_000  # bytes, unpacked: about twenty years of minutes in a few columns


def _too_large(path: Path) -> GistelError:
    return GistelError(
        f"{path} holds more than {LARGEST_FILE // 10**6} MB, the limit for a table. Split it by year."
    )


def read_text(path: Path, sheet: str | None = None, mark: str = "") -> tuple[str, str]:
    """Return a file's text and its encoding, or "xlsx" for a workbook, whose sheet becomes tab-separated text.

    Of several sheets, those are preferred in which the pattern `mark` is found.
    """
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
        return _workbook(path, data, sheet, mark), "xlsx"
    text, encoding = decode(data)
    advice = "Give a table saved as CSV or xlsx."
    if not text.strip():
        raise GistelError(f"{path} is empty. {advice}")
    if "\0" in text[:4096]:
        kind = "an old Excel file" if data.startswith(b"\xd0\xcf") else "not text"
        raise GistelError(f"{path} is {kind}. {advice}")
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


def _workbook(path: Path, data: bytes, name: str | None, mark: str) -> str:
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
    tables = {title: text for title, text in texts.items() if mark and re.search(mark, text)} or tables
    if len(tables) != 1:
        contents = (
            f"tables on the sheets {', '.join(tables)}" if tables else f"no table on {name or 'any sheet'}"
        )
        raise UsageError(
            f"{path} has {contents}. Save the sheet to read as a file of its own.",
            advice="Or name it with --sheet.",
        )
    return next(iter(tables.values()))
