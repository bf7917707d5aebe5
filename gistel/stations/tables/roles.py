"""Assign a table's columns to quantities and to the parts of the time."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path

from gistel.errors import GistelError, UsageError
from gistel.stations.tables import calendar, fitting, headings, hints
from gistel.stations.tables.headings import TIME_PARTS
from gistel.stations.tables.sheet import TIME, Knowing, Sheet
from gistel.text import fold

# A callback for an error in one quantity's column. It raises the error if that column is required.
Faulty = Callable[[str, GistelError], None]
_Candidates = dict[str, dict[bool, list[int]]]  # by quantity, and by whether the heading is sure
_DATE_PARTS = "year", "month", "day", "day_of_year"
_CLOCK_CELL = re.compile(r"\d{1,4}([:h.,].*)?", re.IGNORECASE)


def knowing(stated: Mapping[str, str]) -> Knowing:
    """Return a function that classifies a cell as a heading: TIME, a quantity's name, or an empty string.

    The columns that the user names in `stated` take precedence.
    """
    named = {fold(part): key for key, name in stated.items() for part in name.split("+")}

    def kind(cell: str) -> str:
        name = named.get(fold(cell)) or headings.meaning(cell)
        is_month = len(cell) > 2 and calendar.months_named(cell)
        return TIME if name in TIME_PARTS or is_month else name

    return kind


class AmbiguousColumn(UsageError):
    """Several columns of a table could hold the same quantity."""


def _time_roles(sheet: Sheet, columns: list[int]) -> dict[str, int]:
    """Return the column of each part of the time (date, clock, year ...), from those that --columns time= lists."""
    if len(columns) > 3:
        return dict(zip(("year", "month", "day", "clock", "minute"), columns, strict=False))
    meanings = [headings.meaning(sheet.headings[column]) for column in columns]
    if sorted(meanings) in (["month", "year"], ["day", "month", "year"]):
        return dict(zip(meanings, columns, strict=True))
    if len(columns) == 1:
        cells = sheet.first_cells(columns[0])
        has_only_months = meanings == ["month"] and all(len(cell) < 3 or cell.isalpha() for cell in cells)
        if has_only_months or calendar.by_place(cells):
            return {"month": columns[0]}
    return dict(zip(("date", "clock", "minute"), columns, strict=False))


def _stated(path: Path, sheet: Sheet, stated: Mapping[str, str], usual: Mapping[str, str]) -> dict[str, int]:
    """Return the column by role: those that the user names, then those with the format's usual headings."""
    roles = {key: headings.find(path, sheet.headings, name) for key, name in stated.items() if key != "time"}
    if "time" in stated:
        time_columns = [headings.find(path, sheet.headings, name) for name in stated["time"].split("+")]
        roles |= _time_roles(sheet, time_columns)
    for key, patterns in usual.items():
        free_columns = [
            column
            for pattern in patterns.split("|")
            for column, heading in enumerate(sheet.headings)
            if re.match(rf"{pattern}\b", fold(heading)) and column not in roles.values()
        ]
        if free_columns:
            roles.setdefault(key, free_columns[0])
    return roles


def _sure(candidates: _Candidates, name: str) -> list[int]:
    """Return the columns whose headings name this quantity for certain."""
    return candidates.get(name, {}).get(True, [])


def _prefer_interval_start(sheet: Sheet, candidates: _Candidates) -> None:
    """Drop the date candidates for an interval's middle and end, if there is one for its start."""
    edges = {column: hints.label_in(sheet.headings[column]) for column in _sure(candidates, "date")}
    if "start" in edges.values():
        candidates["date"][True] = [column for column, edge in edges.items() if edge in ("start", None)]


def _forget(candidates: _Candidates, *names: str) -> None:
    for name in names:
        candidates.pop(name, None)


def _tell_dates_from_clocks(sheet: Sheet, candidates: _Candidates, is_date_stated: bool) -> None:
    """Sort the time columns in `candidates` into dates and times of day, by their first cell.

    The heading is not enough: "time" or "jour" may head a whole date or a part of one.
    """
    first_row = sheet.first
    with_dates = [column for column, cell in enumerate(first_row) if re.search(r"\d[-/.]\d+[-/.]\d", cell)]
    time_columns = list(_sure(candidates, "date"))
    for name in ("day", "clock"):
        time_columns += [column for column in _sure(candidates, name) if column in with_dates]
    without_dates = [column for column in time_columns if column not in with_dates]
    if is_date_stated:
        _forget(candidates, "date", *_DATE_PARTS)
        if without_dates:
            candidates.setdefault("clock", {True: without_dates})
        return
    if not time_columns and (not with_dates or "month" in candidates):
        return

    for name in ("day", "clock"):
        if set(_sure(candidates, name)) & set(with_dates):
            del candidates[name]
    has_date = bool(set(time_columns) & set(with_dates)) or len(time_columns) > 1 or "month" in candidates
    clock_columns = []
    if has_date:
        clock_columns = [
            column for column in without_dates if _CLOCK_CELL.fullmatch(first_row[column].strip())
        ]
    if clock_columns:
        candidates.setdefault("clock", {True: clock_columns})

    _forget(candidates, "date")
    date_columns = [column for column in time_columns if column not in clock_columns] or with_dates[:1]
    if date_columns:
        candidates["date"] = {True: date_columns}
        _forget(candidates, *_DATE_PARTS)
        first_date = first_row[date_columns[0]]
        is_midnight = re.search(r"[ T]0?0:00(:00)?$", first_date)  # a spreadsheet adds it to a bare date
        if re.search(r"\d:\d\d", first_date) and not is_midnight:
            _forget(candidates, "clock")


def _clock_beside(sheet: Sheet, date_column: int) -> dict[str, int]:
    """Return {"clock": column} if a time of day follows a bare date column, whatever its heading; else {}."""
    date, *following = sheet.first[date_column:]
    if ":" not in date and following and re.match(r"\d\d?:\d\d", following[0]):
        return {"clock": date_column + 1}
    return {}


def assign(
    path: Path,
    sheet: Sheet,
    stated: Mapping[str, str],
    usual: Mapping[str, str],
    wanted: tuple[str, ...],
    faulty: Faulty,
) -> dict[str, int]:
    """Return the column of each `wanted` quantity: as `stated` by the user, as `usual` in the format, or by heading."""
    roles = _stated(path, sheet, stated, usual)
    candidates = _Candidates()
    for column, (name, is_sure) in fitting.column_roles(sheet).items():
        if column not in roles.values():
            candidates.setdefault(name, {}).setdefault(is_sure, []).append(column)
    if "time" in stated:
        _forget(candidates, *(name for name in TIME_PARTS if name != "year"))
        if "month" not in roles:  # months that are named alone keep their years
            _forget(candidates, "year")
    elif "date" in wanted:
        _prefer_interval_start(sheet, candidates)
        _tell_dates_from_clocks(sheet, candidates, is_date_stated="date" in roles)
    for name, by_certainty in candidates.items():
        if name not in wanted or name in roles:
            continue
        columns = by_certainty.get(True) or by_certainty[False]
        if len(columns) == 1:
            roles[name] = columns[0]
        else:
            rivals = ", ".join(repr(sheet.headings[column]) for column in columns)
            advice = f"Choose with --columns {name}=NAME, or by number."
            faulty(name, AmbiguousColumn(f"{path}: {rivals} could each be {name}.", advice=advice))
    folded = [fold(heading) for heading in sheet.headings]
    if "dni" in wanted and {"gh", "dh", "i"} <= set(folded):  # beside Gh and Dh, I is the direct irradiance
        roles.setdefault("dni", folded.index("i"))
    if "date" in roles and "clock" not in roles:
        roles |= _clock_beside(sheet, roles["date"])
    return {name: column for name, column in roles.items() if name in wanted}
