"""Which column holds which quantity."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path

from gistel.errors import GistelError, UsageError
from gistel.stations.tables import calendar, fitting, headings, hints
from gistel.stations.tables.headings import TIME_PARTS
from gistel.stations.tables.sheet import TIME, Knowing, Sheet
from gistel.text import fold

# Told of a fault in one quantity's column. It raises the error if that column is needed.
Faulty = Callable[[str, GistelError], None]
_Candidates = dict[str, dict[bool, list[int]]]  # by quantity, and by whether the heading is sure


def knowing(stated: Mapping[str, str]) -> Knowing:
    named = {fold(part): key for key, name in stated.items() for part in name.split("+")}

    def kind(cell: str) -> str:
        name = named.get(fold(cell)) or headings.meaning(cell)
        is_month = len(cell) > 2 and calendar.months_named(cell)
        return TIME if name in TIME_PARTS or is_month else name

    return kind


def _time_roles(sheet: Sheet, columns: list[int]) -> dict[str, int]:
    """The roles of the columns that --columns time= names, in their order."""
    if len(columns) > 3:
        return dict(zip(("year", "month", "day", "clock", "minute"), columns, strict=False))
    meanings = [headings.meaning(sheet.headings[column]) for column in columns]
    if sorted(meanings) in (["month", "year"], ["day", "month", "year"]):
        return dict(zip(meanings, columns, strict=True))
    if len(columns) == 1:
        cells = sheet.first_cells(columns[0])
        if calendar.by_place(cells) or (
            meanings == ["month"] and all(len(cell) < 3 or cell.isalpha() for cell in cells)
        ):
            return {"month": columns[0]}
    return dict(zip(("date", "clock", "minute"), columns, strict=False))


def _stated(path: Path, sheet: Sheet, stated: Mapping[str, str], usual: Mapping[str, str]) -> dict[str, int]:
    """The columns that the user names, and then those that have the format's usual headings."""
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


def _one_edge(sheet: Sheet, candidates: _Candidates) -> None:
    """Of the columns for an interval's start and for its end, keep the first kind."""
    if columns := candidates.get("date", {}).get(True):
        edges = [hints.label_in(sheet.headings[column]) for column in columns]
        if "start" in edges:
            columns[:] = [
                column for column, edge in zip(columns, edges, strict=True) if edge in ("start", None)
            ]


def assign(
    path: Path,
    sheet: Sheet,
    stated: Mapping[str, str],
    usual: Mapping[str, str],
    wanted: tuple[str, ...],
    faulty: Faulty,
) -> dict[str, int]:
    """The column of each `wanted` quantity: as `stated` by the user, as `usual` in the format, or by heading."""
    roles = _stated(path, sheet, stated, usual)
    candidates = _Candidates()
    for column, (name, is_sure) in fitting.column_roles(sheet).items():
        if column not in roles.values():
            candidates.setdefault(name, {}).setdefault(is_sure, []).append(column)
    if "time" in stated:
        for name in TIME_PARTS:
            if name != "year" or "month" not in roles:  # months that are named alone keep their years
                candidates.pop(name, None)
    elif "date" in wanted:
        _one_edge(sheet, candidates)
        _sort_out_time(sheet, candidates, roles)
    for name, by_certainty in candidates.items():
        columns = by_certainty.get(True) or by_certainty[False]
        if name in wanted and name not in roles and len(columns) == 1:
            roles[name] = columns[0]
        elif name in wanted and name not in roles:
            names = ", ".join(repr(sheet.headings[column]) for column in columns)
            faulty(
                name,
                UsageError(
                    f"{path}: {names} could each be {name}. Choose with --columns {name}=NAME, or by number."
                ),
            )
    folded = [fold(heading) for heading in sheet.headings]
    if "dni" in wanted and {"gh", "dh", "i"} <= set(folded):
        roles.setdefault("dni", folded.index("i"))
    if "date" in roles and "clock" not in roles and ":" not in sheet.first[roles["date"]]:
        beside = sheet.first[roles["date"] + 1 : roles["date"] + 2]  # a time of day under an unknown heading
        roles |= {"clock": roles["date"] + 1} if re.match(r"\d\d?:\d\d", "".join(beside)) else {}
    return {name: column for name, column in roles.items() if name in wanted}


def _sort_out_time(sheet: Sheet, candidates: _Candidates, roles: dict[str, int]) -> None:
    """Headings such as "time" and "jour" are loose, so look at the first value under them."""
    first = sheet.first
    dated = [i for i, cell in enumerate(first) if re.search(r"\d[-/.]\d+[-/.]\d", cell)]
    loose = [
        i
        for name in ("date", "day", "clock")
        for i in candidates.get(name, {}).get(True, [])
        if name == "date" or i in dated
    ]
    if "date" in roles:
        candidates.setdefault("clock", {True: [i for i in loose if i not in dated]})
        for name in (
            "date",
            "year",
            "month",
            "day",
            "day_of_year",
            *["clock"] * (not candidates["clock"][True]),
        ):
            candidates.pop(name, None)
    if "date" in roles or not (loose or (dated and "month" not in candidates)):
        return
    for name in ("day", "clock"):
        if set(candidates.get(name, {}).get(True, [])) & set(dated):
            del candidates[name]
    has_date = bool(set(loose) & set(dated)) or len(loose) > 1 or "month" in candidates
    clocks = [
        i
        for i in loose
        if has_date
        and i not in dated
        and re.fullmatch(r"\d{1,4}([:h.,].*)?", first[i].strip(), re.IGNORECASE)
    ]
    if clocks:
        candidates.setdefault("clock", {True: clocks})
    candidates.pop("date", None)
    if dates := [i for i in loose if i not in clocks] or dated[:1]:
        candidates["date"] = {True: dates}
        for name in ("year", "month", "day", "day_of_year"):
            candidates.pop(name, None)
        if re.search(r"\d:\d\d", first[dates[0]]) and not re.search(r"[ T]0?0:00(:00)?$", first[dates[0]]):
            candidates.pop("clock", None)
