"""Write tables as CSV or xlsx, so that text stays text and times say their offset."""

import glob
import io
import os
from pathlib import Path
from typing import Any

import numpy as np

from gistel.config import PathArg
from gistel.errors import UsageError
from gistel.store import atomic

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
ENDINGS = ".csv", ".xlsx"
XLSX_ROWS = 1_048_575


def spare(path: Path, *inputs: object) -> None:
    """Refuse to write over an input: a file under any of its names, or one in an input folder or pattern."""
    if not path.exists():
        return
    for source in (Path(one).expanduser() for one in inputs if isinstance(one, str | os.PathLike)):
        for match in [source] if source.exists() else map(Path, glob.glob(str(source), recursive=True)):  # noqa: PTH207
            if any(own.samefile(match) for own in (path, *path.resolve().parents)):
                raise UsageError(f"{path} is also an input, and would be overwritten. Choose another --out.")


def target(out: PathArg | None, *inputs: object, endings: tuple[str, ...] = ENDINGS) -> Path | None:
    """Check a path that the user wants written, if any, before the work is done."""
    if not out:
        return None
    path = Path(out).expanduser()
    if path.suffix.lower() not in endings:
        raise UsageError(f"Cannot tell the format of {path}. End its name in {' or '.join(endings)}.")
    spare(path, *inputs)
    return path


def _iso_times(times: Any) -> Any:
    """Aware times as ISO text in UTC."""
    naive = times.dt.tz_convert("UTC").dt.tz_localize(None).to_numpy()
    unique, inverse = np.unique(naive.astype("datetime64[s]"), return_inverse=True)
    return np.array([f"{time}+00:00" for time in unique], object)[inverse]


def defuse(value: Any) -> Any:
    """A spreadsheet runs a CSV cell that starts like a formula, unless an apostrophe leads it."""
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS) else value


def _plain(table: Any) -> Any:
    table = table.reset_index() if any(table.index.names) else table.copy()
    for name in table.columns:
        if getattr(table[name].dtype, "tz", None) is not None:
            table[name] = _iso_times(table[name])
        elif table[name].dtype.kind == "f":
            table[name] = table[name].astype(float).round(5 if table[name].dtype.itemsize > 4 else 4) + 0.0
    return table


def to_csv(table: Any) -> str:
    table = _plain(table)
    for name in table.columns:
        if table[name].dtype.kind == "O":
            changed = {value: defuse(value) for value in table[name].unique() if defuse(value) is not value}
            table[name] = table[name].replace(changed) if changed else table[name]
        elif table[name].dtype.kind == "f":
            # Long series repeat their values, and formatting is the slow part.
            codes, unique = table[name].factorize()
            table[name] = np.array([*map(repr, unique.tolist()), ""], object)[codes]
    return str(table.rename(columns=defuse).to_csv(index=False, lineterminator="\n"))


def write(table: Any, path: Path) -> Path:
    """Write a DataFrame; a name that ends in .xlsx makes a workbook."""
    if path.suffix.lower() != ".xlsx":
        return atomic.write_bytes(path, to_csv(table).encode())
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    book = Workbook(write_only=True)
    table = _plain(table)

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return None if value != value else value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", value))
        text.data_type = "s"
        return text

    for start in range(0, max(len(table), 1), XLSX_ROWS):
        sheet = book.create_sheet()
        sheet.append([cell(name) for name in table.columns])
        for row in table.iloc[start : start + XLSX_ROWS].itertuples(index=False):
            sheet.append([cell(value) for value in row])
    buffer = io.BytesIO()
    book.save(buffer)
    return atomic.write_bytes(path, buffer.getbuffer())


def delivered(table: Any, path: Path | None) -> Any:
    """The table, written first if a path was asked for."""
    if path:
        write(table, path)
    return table
