"""Write tables as CSV or xlsx, so that text is never run as a formula and times carry their UTC offset."""

import glob
import io
import os
from pathlib import Path
from typing import Any

import numpy as np

import gistel
from gistel.config import PathArg
from gistel.errors import UsageError
from gistel.store import atomic

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
ENDINGS = ".csv", ".xlsx"
DECIMALS = 5  # of a number in a table; one fewer for float32
XLSX_ROWS = 1_048_575


def refuse_overwriting(path: Path, *inputs: object) -> None:
    """Raise UsageError if `path` would overwrite an input: a file under any name, or one in a folder or pattern."""
    if not path.exists():
        return
    for given in inputs:
        if isinstance(given, str | os.PathLike) and _is_within(path, Path(given).expanduser()):
            raise UsageError(f"{path} is also an input, and would be overwritten. Choose another --out.")


def _is_within(path: Path, source: Path) -> bool:
    """Return whether `path` is `source` or lies in it. A `source` that does not exist is taken as a glob pattern."""
    matches = [str(source)] if source.exists() else glob.glob(str(source), recursive=True)  # noqa: PTH207
    path_and_parents = path, *path.resolve().parents
    return any(place.samefile(match) for match in matches for place in path_and_parents)


def target(out: PathArg | None, *inputs: object, endings: tuple[str, ...] = ENDINGS) -> Path | None:
    """Return the user's output path, or None. Raise UsageError for an unknown suffix, or if it is also an input."""
    if not out:
        return None
    path = Path(out).expanduser()
    if path.suffix.lower() not in endings:
        raise UsageError(f"Cannot tell the format of {path}. End its name in {' or '.join(endings)}.")
    refuse_overwriting(path, *inputs)
    return path


def _iso_times(times: Any) -> Any:
    """Return timezone-aware times as ISO 8601 text in UTC."""
    naive = times.dt.tz_convert("UTC").dt.tz_localize(None).to_numpy()
    unique, inverse = np.unique(naive.astype("datetime64[s]"), return_inverse=True)
    return np.array([f"{time}+00:00" for time in unique], object)[inverse]


def defuse(value: Any) -> Any:
    """Put an apostrophe before text that starts like a formula, so that a spreadsheet does not run it."""
    if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS):
        return f"'{value}"
    return value


def _plain(table: Any) -> Any:
    """Return a copy for writing: a named index becomes columns, aware times become text, and floats are rounded."""
    table = table.reset_index() if any(table.index.names) else table.copy()
    for name in table.columns:
        column = table[name]
        if getattr(column.dtype, "tz", None) is not None:
            table[name] = _iso_times(column)
        elif column.dtype.kind == "f":
            decimals = DECIMALS if column.dtype.itemsize > 4 else DECIMALS - 1
            table[name] = column.astype(float).round(decimals) + 0.0  # adding zero turns -0.0 into 0.0
    return table


def to_csv(table: Any) -> str:
    table = _plain(table)
    for name in table.columns:
        column = table[name]
        if column.dtype.kind == "O":
            defused = {value: defuse(value) for value in column.unique() if defuse(value) is not value}
            if defused:
                table[name] = column.replace(defused)
        elif column.dtype.kind == "f":
            # Long series repeat their values, and formatting is the slow part.
            codes, unique = column.factorize()
            texts = [repr(value) for value in unique.tolist()]
            texts.append("")  # for NaN, whose code is -1
            table[name] = np.array(texts, object)[codes]
    return str(table.rename(columns=defuse).to_csv(index=False, lineterminator="\n"))


def write(table: Any, path: Path) -> Path:
    """Write a DataFrame; a name that ends in .xlsx makes a workbook."""
    if path.suffix.lower() != ".xlsx":
        return atomic.write_bytes(path, to_csv(table).encode())
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    book = Workbook(write_only=True)
    book.properties.creator = f"gistel {gistel.__version__}"
    table = _plain(table)

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return None if value != value else value  # NaN leaves the cell empty
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", value))
        text.data_type = "s"  # a string, even if it starts like a formula
        return text

    for start in range(0, max(len(table), 1), XLSX_ROWS):
        sheet = book.create_sheet()
        sheet.append([cell(name) for name in table.columns])
        for row in table.iloc[start : start + XLSX_ROWS].itertuples(index=False):
            sheet.append([cell(value) for value in row])
    buffer = io.BytesIO()
    book.save(buffer)
    return atomic.write_bytes(path, buffer.getbuffer())


def write_report(table: Any, path: Path, simulated: bool = False) -> Path:
    """Write a table of results, with a column `gistel_version`, and a column `simulated` if it is simulated."""
    marks = {"simulated": True} if simulated else {}
    return write(table.assign(**marks, gistel_version=gistel.__version__), path)


def write_if_asked(table: Any, path: Path | None) -> Any:
    """Write the table to `path` if one is given, and return the table."""
    if path:
        write(table, path)
    return table
