"""Parse text columns as dates and times. Only distinct values are parsed, so long files are fast."""

import re
from collections.abc import Callable, Mapping
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gistel.errors import GistelError, UsageError
from gistel.physics.arrays import Floats, Ints, Mask, Texts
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
_BARE_NUMBER = re.compile(r"\s*\d{1,4}([.,]\d*)?\s*", re.ASCII)
_UNIX_TIME = re.compile(r"\s*1\d{9}(\d{3})?\s*", re.ASCII)
_EPOCH = date(1970, 1, 1).toordinal()
_EXCEL_EPOCH = date(1899, 12, 30).toordinal()
TYPICAL_YEAR = 2001  # for tables of months without a year
UNREADABLE = "\0"  # before a stamp that does not fit the stated pattern, so that it is read in no other way
MOST_UNREADABLE = 0.01  # share of the rows that may be left out for their stamps


class Stamps(NamedTuple):
    seconds: Floats  # since 1970 on the file's clock; NaN for rows that are not data
    offsets: Floats | None  # of that clock from UTC in seconds, if the file says; else None
    has_clock: bool
    has_hour_24: bool
    order: str  # "dmy" or "mdy", if the dates were written that way


def _month(word: str) -> int | None:
    return next((number for number, pattern in enumerate(_MONTHS, 1) if re.match(pattern, word)), None)


class _WrittenDate(NamedTuple):
    form: str  # "ymd"; "??y" for a day and a month in either order; or "seconds" since 1970
    numbers: list[int]


def _written_date(text: str) -> _WrittenDate | None:
    """Parse a date into its form and its numbers; return None if the text is not a date."""
    if text.startswith(UNREADABLE):
        return None
    text = _WEEKDAY.sub("", fold(text)).removesuffix("t").removesuffix(" a").strip(" ,:_-")
    if re.fullmatch(r"\d{5}([.,]\d+)?", text, re.ASCII):  # Excel's count of days
        days = float(text.replace(",", ".")) + _EXCEL_EPOCH - _EPOCH
        return _WrittenDate("seconds", [round(days * 1440) * 60])
    if re.fullmatch(r"(19|20)\d{6}", text, re.ASCII):
        return _WrittenDate("ymd", [int(text[:4]), int(text[4:6]), int(text[6:])])
    words = re.findall(r"[a-z]+|[0-9]+", re.sub(r"(?<=\d)(st|nd|rd|th|er)\b", "", text))
    numbers = [int(word[:9]) for word in words if word.isdigit()]
    months = [_month(word) for word in words if not word.isdigit()]
    if len(months) == 1 and (month := months[0]):
        if len(numbers) == 2:
            year, day = numbers if numbers[0] > 31 else reversed(numbers)
            return _WrittenDate("ymd", [year, month, day])
        if len(numbers) == 1 and numbers[0] > 1000:
            return _WrittenDate("ymd", [numbers[0], month, 1])
    if not months and len(numbers) == 3:
        return _WrittenDate("ymd" if numbers[0] > 31 else "??y", numbers)
    if not months and len(numbers) == 2 and max(numbers) > 1000:
        return _WrittenDate("ymd", [max(numbers), min(numbers), 1])
    return None


def _order(path: Path, dates: list[list[int]], stated: str | None, hinted: str | None) -> str:
    """Return the order, "dmy" or "mdy", of dates that end with the year; "" if neither stated nor needed."""
    if stated or not dates:
        return stated or ""
    possible = {
        "dmy": all(second <= 12 for _, second, _ in dates),
        "mdy": all(first <= 12 for first, _, _ in dates),
    }
    if hinted and possible[hinted]:
        return hinted
    ambiguous = [f"{first:02d}/{second:02d}/{year}" for first, second, year in dates if first != second]
    if all(possible.values()) and ambiguous:
        raise UsageError(
            f"{path}: in {ambiguous[0]} the day or the month may come first.",
            advice="Settle it with --date-order dmy or --date-order mdy.",
        )
    return "dmy" if possible["dmy"] or not possible["mdy"] else "mdy"


def _date_seconds(written: _WrittenDate | None, order: str) -> float:
    """Convert a parsed date to seconds since 1970; NaN if it is invalid."""
    if written is None:
        return np.nan
    if written.form == "seconds":
        return written.numbers[0]
    if written.form == "ymd":
        year, month, day = written.numbers
    elif order == "dmy":
        day, month, year = written.numbers
    else:
        month, day, year = written.numbers
    if year <= 99:
        year += 2000 if year < 70 else 1900
    if not 1900 <= year <= 2100:
        return np.nan
    try:
        return (date(year, month, day).toordinal() - _EPOCH) * 86400.0
    except ValueError:
        return np.nan


def _refuse(path: Path, lines: Ints, wrong: Mask, texts: Texts, what: str) -> None:
    if wrong.any():
        row = int(np.argmax(wrong))
        raise GistelError(
            f"{path}, line {lines[row]}: {str(texts[row]).lstrip(UNREADABLE)[:40]!r} is not {what}.",
            advice="Correct it, or name the right columns with --columns time=DATE+HOUR. If the stamps have an unusual "
            "form, state it, as in --time-format %Y%m%d%H:%M or --time-format hour_of_year.",
        )


def _refuse_many(path: Path, lines: Ints, wrong: Mask, texts: Texts, what: str) -> None:
    """Raise GistelError if too many timestamps are unreadable. A few only lose their rows, which are reported."""
    if wrong.mean() > MOST_UNREADABLE:
        _refuse(path, lines, wrong, texts, what)


def _dates(
    path: Path, lines: Ints, texts: Texts, stated: str | None, hinted: str | None
) -> tuple[Floats, str]:
    """Return each row's date [s since 1970], and the order of day and month if the dates needed one."""
    import pandas as pd

    codes, distinct = pd.factorize(texts)
    dates = [_written_date(text) for text in distinct]
    year_last = [written.numbers for written in dates if written and written.form == "??y"]
    order = _order(path, year_last, stated, hinted)
    seconds = np.array([_date_seconds(written, order) for written in dates], float)
    # Words in the column are a footer or a repeated heading; anything that starts with a digit was meant as a date.
    is_meant = np.array(
        [
            text.strip()[:1].isdigit() or text.startswith(UNREADABLE) or written is not None
            for text, written in zip(distinct, dates, strict=True)
        ],
        bool,
    )
    _refuse_many(path, lines, (is_meant & np.isnan(seconds))[codes], texts, "a date")
    return seconds[codes], order if year_last else ""


def _clock(text: str, is_hhmm: bool, is_day_fraction: bool) -> tuple[float, float]:
    """Parse a time of day into seconds after midnight and its UTC offset [s], each NaN if unreadable or absent.

    A bare number means hours, unless `is_hhmm` or `is_day_fraction` is set.
    """
    text = re.sub(r"^(1899-12-3\d|1900-01-00)[ t]", "", fold(text)).partition("/")[0]
    if _BARE_NUMBER.fullmatch(text):
        hours = float(text.replace(",", "."))
        if is_day_fraction:
            hours *= 24
        elif is_hhmm:
            hours = hours // 100 + hours % 100 / 60
        return (round(hours * 60) * 60 if hours <= 24 else np.nan), np.nan
    if not (written := _CLOCK.fullmatch(text)):
        return np.nan, np.nan
    hour, minute, second, am_or_pm, utc, sign, offset_hours, offset_minutes = written.groups()
    hours = int(hour)
    if am_or_pm:
        hours = hours % 12 + (12 if am_or_pm == "p" else 0)
    seconds = hours * 3600 + int(minute or 0) * 60 + round(float((second or "0").replace(",", ".")))
    offset = 0.0 if utc else np.nan
    if sign:
        size = int(offset_hours) * 3600 + int(offset_minutes or 0) * 60
        offset = -size if sign == "-" else size
    return (seconds if seconds <= 86400 and int(minute or 0) < 60 else np.nan), offset


def _clocks(texts: Texts, is_data: Mask) -> tuple[Floats, Floats]:
    """Parse a column of times of day into seconds after midnight and UTC offsets [s].

    The range of its bare numbers decides whether they are hours, HHMM as in 1330, or fractions of a day.
    """
    import pandas as pd

    codes, distinct = pd.factorize(texts)
    in_data = distinct[np.bincount(codes[is_data], minlength=len(distinct)) > 0]
    numbers = [float(text.replace(",", ".")) for text in in_data if _BARE_NUMBER.fullmatch(text)]
    is_hhmm = any(number > 24 for number in numbers)
    is_day_fraction = all(number <= 1 for number in numbers) and any(0 < number < 1 for number in numbers)
    parsed = [_clock(text, is_hhmm, is_day_fraction) if text.strip() else (0, np.nan) for text in distinct]
    seconds, offsets = np.array(parsed, float).reshape(-1, 2).T
    return seconds[codes], offsets[codes]


def _sharing_memory(texts: list[str]) -> Texts:
    """Return an object array in which equal strings are one object, to save memory."""
    import pandas as pd

    codes, distinct = pd.factorize(np.array(texts, object))
    return np.asarray(distinct[codes])


def _from_unix_time(text: str) -> str:
    """Convert a Unix time in seconds or milliseconds to an ISO time. Return any other text unchanged."""
    digits = text.strip()
    return f"{np.datetime64(int(digits[:10]), 's')}Z" if digits.isdecimal() else text


def cut(texts: Texts) -> tuple[Texts, Texts]:
    """Split timestamps into two arrays of text: the dates, and the times of day."""
    if len(texts) and _UNIX_TIME.fullmatch(texts[0]):
        texts = np.array([_from_unix_time(text) for text in texts], object)
    search = _CLOCK_STARTS.search
    starts = [
        clock.start() if not text.startswith(UNREADABLE) and (clock := search(text)) else len(text)
        for text in texts
    ]
    dates = _sharing_memory([text[:start] for text, start in zip(texts, starts, strict=True)])
    clocks = _sharing_memory([text[start:] for text, start in zip(texts, starts, strict=True)])
    return dates, clocks


def _combined(columns: list[Texts], join: Callable[[tuple[str, ...]], str]) -> Texts:
    """Apply `join` to each row's cells, calling it only once for each distinct row."""
    import pandas as pd

    key = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        codes, unique = pd.factorize(column)
        key = pd.factorize(key * len(unique) + codes)[0]
    first_rows = np.unique(key, return_index=True)[1]
    distinct_rows = zip(*(column[first_rows] for column in columns), strict=True)
    return np.array([join(cells) for cells in distinct_rows], object)[key]


def _assemble(columns: Mapping[str, Texts]) -> Texts:
    """Build ISO dates from columns of year, month and day, or of year and day of the year."""
    names = [name for name in ("year", "month", "day", "day_of_year") if name in columns]

    def join(values: tuple[str, ...]) -> str:
        cells = {name: fold(value).removesuffix(".0") for name, value in zip(names, values, strict=True)}
        year = cells.get("year", str(TYPICAL_YEAR))
        month = cells.get("month", "")
        day_of_year = cells.get("day_of_year", cells.get("day", ""))
        if not month and year.isdecimal() and day_of_year.isdecimal() and len(year + day_of_year) < 8:
            return str(np.datetime64(f"{int(year):04d}-01-01") + np.timedelta64(int(day_of_year) - 1, "D"))
        if "year" not in cells and _written_date(month):  # as in "2021-03"
            return month
        if _month(month) or month.isdecimal():
            return f"{year}-{_month(month) or month}-{cells.get('day', 1)}"
        return ""

    return _combined([columns[name] for name in names], join)


def parse(
    path: Path, lines: Ints, columns: Mapping[str, Texts], stated: str | None, hinted: str | None
) -> Stamps:
    """Parse a table's time columns into timestamps on the file's clock.

    `columns` holds `date` and `with_date`, as `cut` gives them, or the parts of a date; and optionally `clock` and
    `minute`. `stated` and `hinted` are the date order from the user and from the file.
    """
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
    time_of_day, offsets = _clocks(clocks, is_data)
    _refuse_many(path, lines, is_data & np.isnan(time_of_day), clocks, "a time of day")
    is_data &= np.isfinite(time_of_day)
    has_offset = np.isfinite(offsets[is_data]).any()
    if has_offset:
        _refuse(path, lines, is_data & np.isnan(offsets), clocks, "given a UTC offset like the other rows")
    return Stamps(
        seconds + time_of_day,
        offsets if has_offset else None,
        True,
        bool((time_of_day[is_data] == 86400).any()),
        order,
    )
