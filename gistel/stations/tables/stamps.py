"""Columns of text as dates and times. Only distinct dates and clock times are parsed, so long files are quick."""

import re
from collections.abc import Callable, Mapping
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gistel.errors import GistelError, UsageError
from gistel.physics.arrays import Array
from gistel.stations.tables import calendar
from gistel.text import fold

# How the names of the months start, in English or French.
_MONTHS = (
    "jan", "f[ev]", "mar", "a[pv]r", "ma[yi]", "jun|juin", "jul|juil", "aug|aou", "sep", "oct", "nov", "dec",
)  # fmt: skip
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun|lun|mardi|mer|jeu|ven|sam|dim)[a-z]*\.?,? ")
_CLOCK_STARTS = re.compile(
    r"(?<![\d:])\d\d?(?::\d\d(?!\d)| ?[hH](?![a-zA-Z]))|(?<=\d{8}[T :_])\d{4}|(?<=^\d{8})\d{4}"
)
_CLOCK = re.compile(
    (
        r"(\d\d?)(?: ?[:h] ?)?(?:(\d\d)(?:(?::|mn|min|m)?(\d\d(?:[.,]\d+)?)?s?)?)? "
        r"?(?:([ap])(?:\.?m\.?)?)? ?(z|utc|gmt|tu)? ?(?:([-+])(\d\d?):?(\d\d)?)?"
    ),
    re.ASCII,
)
_EPOCH = date(1970, 1, 1).toordinal()
_EXCEL_EPOCH = date(1899, 12, 30).toordinal()
TYPICAL_YEAR = 2001  # for tables of months without a year


class Stamps(NamedTuple):
    seconds: Array  # since 1970 on the file's clock; NaN for rows that are not data
    offsets: Array  # of that clock from UTC in seconds, if the file says; else None
    has_clock: bool
    has_hour_24: bool
    order: str  # "dmy" or "mdy", if the dates were written that way


def _month(word: str) -> int | None:
    return next((number for number, pattern in enumerate(_MONTHS, 1) if re.match(pattern, word)), None)


def _fields(text: str) -> tuple[str, list[int]] | None:
    """How a date is written and its numbers: "ymd", "??y" for day and month in either order, or "days"."""
    text = _WEEKDAY.sub("", fold(text)).removesuffix("t").removesuffix(" a").strip(" ,:_-")
    if re.fullmatch(r"\d{5}([.,]\d+)?", text, re.ASCII):  # Excel's count of days
        return "seconds", [round((float(text.replace(",", ".")) + _EXCEL_EPOCH - _EPOCH) * 1440) * 60]
    if re.fullmatch(r"(19|20)\d{6}", text, re.ASCII):
        return "ymd", [int(text[:4]), int(text[4:6]), int(text[6:])]
    words = re.findall(r"[a-z]+|[0-9]+", re.sub(r"(?<=\d)(st|nd|rd|th|er)\b", "", text))
    numbers = [int(w[:9]) for w in words if w.isdigit()]
    named = [_month(w) for w in words if not w.isdigit()]
    if len(named) == 1 and named[0] and len(numbers) in (1, 2):
        year, day = (numbers[0], 1) if len(numbers) == 1 else numbers if numbers[0] > 31 else numbers[::-1]
        return ("ymd", [year, named[0], day]) if len(numbers) == 2 or year > 1000 else None
    if not named and len(numbers) == 3:
        return ("ymd" if numbers[0] > 31 else "??y"), numbers
    if not named and len(numbers) == 2 and max(numbers) > 1000:
        return "ymd", [max(numbers), min(numbers), 1]
    return None


def _order(path: Path, fields: list[list[int]], stated: str | None, hinted: str | None) -> str:
    possible = {"dmy": all(f[1] <= 12 for f in fields), "mdy": all(f[0] <= 12 for f in fields)}
    if stated or not fields:
        return stated or ""
    if hinted and possible[hinted]:
        return hinted
    if all(possible.values()) and any(f[0] != f[1] for f in fields):
        example = "{:02d}/{:02d}/{}".format(*next(f for f in fields if f[0] != f[1]))
        raise UsageError(
            f"{path}: in {example} the day or the month may come first. "
            "Settle it with --date-order dmy or --date-order mdy."
        )
    return "dmy" if possible["dmy"] or not possible["mdy"] else "mdy"


def _day_seconds(year: int, month: int, day: int) -> float:
    year += 0 if year > 99 else 2000 if year < 70 else 1900
    return (date(year, month, day).toordinal() - _EPOCH) * 86400.0 if 1900 <= year <= 2100 else np.nan


def _refuse(path: Path, lines: Array, wrong: Array, texts: Array, what: str) -> None:
    if wrong.any():
        row = int(np.argmax(wrong))
        raise GistelError(
            f"{path}, line {lines[row]}: {str(texts[row])[:40]!r} is not {what}. "
            "Correct it, or name the right columns with --columns time=DATE+HOUR."
        )


def _dates(
    path: Path, lines: Array, texts: Array, stated: str | None, hinted: str | None
) -> tuple[Array, str]:
    import pandas as pd

    codes, unique = pd.factorize(texts)
    parsed = [_fields(text) for text in unique]
    order = _order(path, [found[1] for found in parsed if found and found[0] == "??y"], stated, hinted)
    seconds = np.full(len(unique), np.nan)
    for i, found in enumerate(parsed):
        if found and found[0] == "seconds":
            seconds[i] = found[1][0]
        elif found:
            a, b, c = found[1]
            try:
                seconds[i] = _day_seconds(
                    *((a, b, c) if found[0] == "ymd" else (c, b, a) if order == "dmy" else (c, a, b))
                )
            except ValueError:
                continue
    # Words in the column are a footer or a repeated heading; anything that starts with a digit was meant as a date.
    meant = np.array(
        [text.strip()[:1].isdigit() or found is not None for text, found in zip(unique, parsed, strict=True)],
        bool,
    )
    _refuse(path, lines, (meant & np.isnan(seconds))[codes], texts, "a date")
    return seconds[codes], order if any(found and found[0] == "??y" for found in parsed) else ""


def _clock(text: str, compact: bool, fractions: bool) -> tuple[float, float]:
    """Seconds after midnight, and the offset from UTC or NaN."""
    text = re.sub(r"^(1899-12-3\d|1900-01-00)[ t]", "", fold(text)).partition("/")[0]
    if re.fullmatch(r"\d{1,4}([.,]\d*)?", text, re.ASCII):
        number = float(text.replace(",", "."))
        hours = number * 24 if fractions else number // 100 + number % 100 / 60 if compact else number
        return (round(hours * 60) * 60 if hours <= 24 else np.nan), np.nan
    if not (found := _CLOCK.fullmatch(text)):
        return np.nan, np.nan
    hour, minute, second, half, utc, sign, offset_hours, offset_minutes = found.groups()
    hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    seconds = hours * 3600 + int(minute or 0) * 60 + round(float((second or "0").replace(",", ".")))
    offset = (
        int(f"{sign}1") * (int(offset_hours) * 3600 + int(offset_minutes or 0) * 60)
        if sign
        else 0
        if utc
        else np.nan
    )
    return (seconds if seconds <= 86400 and int(minute or 0) < 60 else np.nan), offset


def _clocks(texts: Array, is_data: Array) -> tuple[Array, Array]:
    import pandas as pd

    codes, unique = pd.factorize(texts)
    bare = [
        float(t.replace(",", "."))
        for t in unique[np.bincount(codes[is_data], minlength=len(unique)) > 0]
        if re.fullmatch(r"\s*\d{1,4}([.,]\d*)?\s*", t, re.ASCII)
    ]
    compact = max(bare, default=0) > 24
    fractions = max(bare, default=2) <= 1 and any(0 < x < 1 for x in bare)
    table = np.array(
        [_clock(text, compact, fractions) if text.strip() else (0, np.nan) for text in unique], float
    ).reshape(-1, 2)
    return table[codes, 0], table[codes, 1]


def cut(texts: Array) -> tuple[Array, Array]:
    """Each text's date and clock time. Equal ones share their memory."""
    import pandas as pd

    if len(texts) and re.fullmatch(r"\s*1\d{9}(\d{3})?\s*", texts[0], re.ASCII):  # Unix time
        texts = [f"{np.datetime64(int(t.strip()[:10]), 's')}Z" if t.strip().isdecimal() else t for t in texts]
    search = _CLOCK_STARTS.search
    cuts = [found.start() if (found := search(text)) else len(text) for text in texts]
    halves = (
        [t[:c] for t, c in zip(texts, cuts, strict=True)],
        [t[c:] for t, c in zip(texts, cuts, strict=True)],
    )
    dates, clocks = (
        unique[codes] for codes, unique in (pd.factorize(np.array(half, object)) for half in halves)
    )
    return dates, clocks


def _combined(columns: list[Array], join: Callable[[tuple[str, ...]], str]) -> Array:
    """`join` of each row, computed once for each distinct one."""
    import pandas as pd

    key = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        codes, unique = pd.factorize(column)
        key = pd.factorize(key * len(unique) + codes)[0]
    rows = np.unique(key, return_index=True)[1]
    return np.array(
        [join(values) for values in zip(*(column[rows] for column in columns), strict=True)], object
    )[key]


def _assemble(columns: Mapping[str, Any]) -> Array:
    """ISO dates from columns of year, month and day, or of year and day of the year."""
    names = [name for name in ("year", "month", "day", "day_of_year") if name in columns]

    def join(values: tuple[str, ...]) -> str:
        part = {name: fold(value).removesuffix(".0") for name, value in zip(names, values, strict=True)}
        year = part.get("year", str(TYPICAL_YEAR))
        month = part.get("month", "")
        if (
            not month
            and year.isdecimal()
            and (day := part.get("day_of_year", part.get("day", ""))).isdecimal()
            and len(year + day) < 8
        ):
            return str(np.datetime64(f"{int(year):04d}-01-01") + np.timedelta64(int(day) - 1, "D"))
        if "year" not in part and _fields(month):
            return month
        return (
            f"{year}-{_month(month) or month}-{part.get('day', 1)}"
            if _month(month) or month.isdecimal()
            else ""
        )

    return _combined([columns[name] for name in names], join)


def parse(
    path: Path, lines: Array, columns: Mapping[str, Array], stated: str | None, hinted: str | None
) -> Stamps:
    """Read `date` and `with_date`, as `cut` gives them, or the parts of a date; and `clock` and `minute`."""
    if "month" in columns:
        columns = {**columns, "month": calendar.numbered(columns["month"])}
    dates = columns["date"] if "date" in columns else _assemble(columns)
    clocks = columns.get("with_date")
    seconds, order = _dates(path, lines, dates, stated, hinted)
    is_data = np.isfinite(seconds)
    if "clock" in columns:
        clocks = columns["clock"]
        if "minute" in columns:
            clocks = _combined(
                [clocks, columns["minute"]], lambda both: f"{both[0].strip()}:{both[1].strip():0>2}"
            )
        _refuse(path, lines, is_data & (clocks == ""), dates, "given a time of day")
        undated = ~is_data & (dates == "")
        undated[undated] = [text[:1].isdigit() for text in clocks[undated]]
        _refuse(path, lines, undated, clocks, "given a date")
    if clocks is None or not (clocks[is_data] != "").any():
        return Stamps(seconds, None, bool((seconds[is_data] % 86400).any()), False, order)
    within, offsets = _clocks(clocks, is_data)
    _refuse(path, lines, is_data & np.isnan(within), clocks, "a time of day")
    has_offset = np.isfinite(offsets[is_data]).any()
    if has_offset:
        _refuse(path, lines, is_data & np.isnan(offsets), clocks, "given a UTC offset like the other rows")
    return Stamps(
        seconds + within, offsets if has_offset else None, True, bool((within[is_data] == 86400).any()), order
    )
