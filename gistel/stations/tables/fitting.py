"""Check whether a column's unit and values fit the role that its heading suggests."""

import re
from collections import Counter
from itertools import pairwise

from gistel.stations.tables import headings
from gistel.stations.tables.sheet import Sheet
from gistel.text import fold

# How a bracket, or the row of units, names each kind of unit.
_KINDS = {
    "share": r"%|percent|pct",
    "temperature": r"° ?[cf]|deg(re+s?)?[ _.]?[cf]|[ck] ?°?|celsius|kelvin",
    "pressure": r"[hk]?pa|mb(ar)?|mm ?hg",
    "length": r"[kcm]?m",
    "speed": r"m ?/ ?s|km ?/ ?h",
}
_SUITING = {
    **dict.fromkeys(headings.TIME_PARTS, ()),
    **dict.fromkeys(headings.IRRADIANCES, ("energy",)),
    **dict.fromkeys(("temp_air", "temp_max", "temp_min"), ("temperature",)),
    **dict.fromkeys(("pressure", "vapour_pressure"), ("pressure",)),
    **dict.fromkeys(("relative_humidity", "sunshine_fraction"), ("share",)),
    **dict.fromkeys(("visibility", "precipitable_water"), ("length",)),
    "wind_speed": ("speed",),
    "sunshine": (),
}
_HIGHEST = {"minute": 60, "month": 12, "day_of_year": 366}
_TIME_OF_DAY = re.compile(r"(?<![\d:])(\d\d?)[:h]\d\d")
_DATE = re.compile(r"\d[-/.]\d+[-/.]\d")
EARLIEST_YEAR = 1900


def unit_kind(heading: str, unit: str) -> str | None:
    """Return the kind of unit, such as "energy" or "pressure", in a heading or the cell below it; None if unknown."""
    text = fold(f"{heading} ({unit})")
    if headings.ENERGY_UNIT.search(text):
        return "energy"
    for inside in re.findall(r"[(\[] ?(?:en |in )?(?:[\d.,/]+ ?)?(.*?) ?[)\]]", text):
        if kind := next((kind for kind, names in _KINDS.items() if re.fullmatch(names, inside)), None):
            # A bare "m" may be months or minutes, or what is left of a sensor's height such as "2m".
            return None if inside == "m" else kind
    return "share" if "%" in text else None


def _numbers(cells: list[str]) -> list[float]:
    return [float(cell.replace(",", ".")) for cell in cells if re.fullmatch(r"-?\d+([.,]\d*)?", cell)]


def _hours_elsewhere(sheet: Sheet, column: int) -> list[float] | None:
    """Return the hours of the first rows from another column that surely holds the time of day, or None."""
    for other, heading in enumerate(sheet.headings):
        if other == column:
            continue
        cells = sheet.first_cells(other)
        meanings = [role for role, _ in headings.meanings(heading)]
        times = [time for cell in cells if (time := _TIME_OF_DAY.search(cell))]
        is_time_column = bool({"date", "clock"} & set(meanings)) or any(map(_DATE.search, cells[:1]))
        if is_time_column and len({time[0] for time in times}) > 1:
            return [float(time[1]) for time in times]
        if meanings == ["clock"] and (hours := _numbers(cells)):
            return hours
    return None


def _has_a_date_for_each_row(sheet: Sheet) -> bool:
    """Return whether the first rows mostly have distinct days or months, and so need no time of day."""
    date_columns = [
        column
        for column, heading in enumerate(sheet.headings)
        if headings.meaning(heading) in ("date", "year", "month", "day", "day_of_year")
    ]
    dates = {tuple(row[column] for column in date_columns) for row in sheet.sample}
    return len(dates) > 1 and 3 * len(dates) > 2 * len(sheet.sample)


def _runs_like_a_clock(sheet: Sheet, column: int) -> bool:
    """Return whether an ambiguous column such as "HR", which may also be humidity, holds the time of day."""
    cells = sheet.first_cells(column)
    numbers = _numbers(cells)
    if not numbers:
        return any(re.match(r"\d\d?[:h]", cell) for cell in cells)
    if 100 < max(numbers) <= 2400 and all(number % 100 < 60 for number in numbers):  # as in 1330
        return True
    if max(numbers) > 24:
        return False
    if hours := _hours_elsewhere(sheet, column):
        # The two may be in different time zones.
        offsets = {(number - hour) // 1 % 24 for number, hour in zip(numbers, hours, strict=False)}
        return len(offsets) == 1 and (len(set(hours)) > 1 or offsets == {0})
    if _has_a_date_for_each_row(sheet):
        return False
    steps = Counter(round(later - earlier, 3) for earlier, later in pairwise(numbers) if later != earlier)
    if not steps:
        return len(numbers) == 1 or "minute" in map(headings.meaning, sheet.headings)
    return 2 * max(steps.values()) >= steps.total()


def _fits(role: str, sheet: Sheet, column: int, has_other_meanings: bool) -> bool:
    """Return whether a column's unit and first values are plausible for this role."""
    kind = unit_kind(sheet.headings[column], sheet.units[column])
    is_date_pattern = role in headings.TIME_PARTS and kind == "length"  # as in "Month (mm)"
    if kind and role in _SUITING and kind not in _SUITING[role] and not is_date_pattern:
        return False
    if role == "clock" and has_other_meanings:
        return _runs_like_a_clock(sheet, column)
    if role in _HIGHEST and (numbers := _numbers(sheet.first_cells(column))):
        is_mostly_in_range = 2 * sum(0 <= number <= _HIGHEST[role] for number in numbers) > len(numbers)
        includes_the_year = max(numbers) > EARLIEST_YEAR  # as the month 2021.03 does
        return is_mostly_in_range or includes_the_year
    return True


def column_roles(sheet: Sheet) -> dict[int, tuple[str, bool]]:
    """Return (role, is_sure) by column: the first meaning of its heading that fits its unit and values."""
    roles = {}
    for column, heading in enumerate(sheet.headings):
        meanings = headings.meanings(heading)
        for role, is_sure in meanings:
            if _fits(role, sheet, column, has_other_meanings=len(meanings) > 1):
                roles[column] = role, is_sure
                break
    return roles
