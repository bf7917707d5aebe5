"""Reshape a table with a column for each month into one with a row for each month."""

import re
from calendar import month_name
from dataclasses import replace
from pathlib import Path
from typing import Any

from gistel.errors import GistelError, warn
from gistel.stations.tables import calendar, headings, numbers
from gistel.stations.tables.sheet import Sheet

_YEAR = re.compile(r"\W*(\d{4}|\d\d)(?:[.,]0)?\W*(?:\(\w\))?\s*")  # perhaps with the mark of a footnote
ROUNDING_OF_A_SUM = 6  # of twelve whole numbers


def _month_columns(sheet: Sheet) -> dict[int, int]:
    """Return the month (1 to 12) by column; empty unless each of the twelve months has exactly one column."""
    months = calendar.by_place(sheet.headings)
    if not months:
        for column, heading in enumerate(sheet.headings):
            possible = calendar.months_named(heading)
            if len(heading) > 2 and len(possible) == 1:
                months[column] = possible.pop()
    return months if sorted(months.values()) == list(range(1, 13)) else {}


def _holds_years(path: Path, cells: Any, column: int, months: dict[int, int]) -> bool:
    """Return whether a column "Année" after the months holds years. More often it holds each row's total or mean."""
    years = []
    is_sum = []
    for _, row in cells.iterrows():
        if not row[column].strip() or headings.is_total_of_times(row[column]):
            continue
        if not (year := _YEAR.fullmatch(row[column])) or not 1900 <= int(year[1]) <= 2100:
            return False
        years.append(year[1])
        total = sum(numbers.as_number(row[month]) for month in months if numbers.is_number(row[month]))
        is_sum.append(abs(total - int(year[1])) <= ROUNDING_OF_A_SUM)
    if all(is_sum):
        return False
    if len(years) == 1:
        warn(
            f"{path}: {years[0]}, after the months, is ASSUMED to be a total and not the year. "
            "If it is the year, move its column before the months."
        )
    return len(years) > 1


def _year_column(path: Path, sheet: Sheet, cells: Any, months: dict[int, int]) -> int | None:
    for column, heading in enumerate(sheet.headings):
        if column in months or headings.meaning(heading) != "year":
            continue
        if column < min(months) or _holds_years(path, cells, column, months):
            return column
    return None


def _warn_of_split_years(path: Path, months: dict[int, int]) -> None:
    """Warn if the month columns run across New Year, as from September to August.

    Such a row usually spans two years, but does not say which of them it names.
    """
    in_order = [months[column] for column in sorted(months)]
    first = in_order[0]
    if first != 1 and in_order == [*range(first, 13), *range(1, first)]:
        warn(
            f"{path}: each row starts with {month_name[first]}, and all its months are ASSUMED to lie in the year "
            "that it names. If a row spans two years, rewrite the table with a row for each calendar year."
        )


def _rows_by_month(cells: Any, years: Any, quantities: Any, months: dict[int, int]) -> Any:
    """Return a DataFrame with a row per month, indexed by line number: year, month, and a column per quantity.

    The quantities of one month share a row. If a year has one of them twice, every value keeps its own row.
    """
    import pandas as pd

    names = list(quantities.unique())
    has_repeats = len(set(zip(years, quantities, strict=True))) < len(cells)
    rows: dict[tuple[object, int], list[Any]] = {}
    for (line, row), year, quantity in zip(cells.iterrows(), years, quantities, strict=True):
        for column, month in months.items():
            key = (line, month) if has_repeats else (year, month)
            month_row = rows.setdefault(key, [line, year, str(month), *("" for _ in names)])
            month_row[3 + names.index(quantity)] = row[column]
    return pd.DataFrame(list(rows.values()), dtype=object).set_index(0)


def downward(path: Path, sheet: Sheet) -> Sheet:
    """Reshape a sheet with a column per month to a row per month. Return any other sheet unchanged.

    A column of text, if there is one, names the quantity of each row.
    """
    import pandas as pd

    if not (months := _month_columns(sheet)):
        return sheet
    cells = pd.concat(sheet.blocks()).fillna("")
    cells = cells[cells[list(months)].map(lambda cell: bool(re.search(r"\d", cell))).any(axis=1)]
    if cells.empty:
        return sheet
    year_column = _year_column(path, sheet, cells, months)
    years = pd.Series("", cells.index)
    unread_years = {}
    if year_column is not None:
        labels = cells[year_column]
        years = labels.map(lambda label: year[1] if (year := _YEAR.fullmatch(label)) else "")
        unread_years = labels[years == ""].to_dict()
        cells = cells[years != ""]
        years = years[years != ""]
        if cells.empty:
            raise GistelError(
                f"{path}, line {labels.index[0]}: {labels.iloc[0][:40]!r} is not a year. "
                "Give each row one calendar year, or delete the column of years."
            )
        _warn_of_split_years(path, months)
    others = [column for column in range(len(sheet.headings)) if column not in (*months, year_column)]
    columns_of_words = [column for column in others if cells[column].str.contains(r"[^\W\d]").all()]
    quantity_column = columns_of_words[0] if columns_of_words else None
    quantities = pd.Series("value", cells.index)
    if quantity_column is not None:
        quantities = cells[quantity_column].str.strip()
    table = _rows_by_month(cells, years, quantities, months)
    new_headings = ["year", "month", *quantities.unique()]
    if year_column is None:
        table = table.iloc[:, 1:]
        new_headings.remove("year")
    table.columns = range(table.shape[1])
    return replace(
        sheet,
        headings=new_headings,
        units=[""] * len(new_headings),
        blocks=lambda: iter([table]),
        sample=table.iloc[:100].to_numpy().tolist(),
        unused_headings=[sheet.headings[column] for column in others if column != quantity_column],
        unread_years=unread_years,
    )
