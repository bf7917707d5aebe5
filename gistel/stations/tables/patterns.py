"""Read unusual time stamps by the pattern that --time-format states."""

import re
from contextlib import suppress
from datetime import datetime, timedelta
from functools import cache

import numpy as np

from gistel.errors import UsageError
from gistel.physics.arrays import Texts
from gistel.stations.tables.stamps import TYPICAL_YEAR, UNREADABLE
from gistel.text import canonical

HOUR_OF_YEAR = "hour_of_year"


def check(pattern: str) -> None:
    if is_hour_of_year(pattern):
        return
    try:
        is_valid = datetime.strptime(datetime.now().astimezone().strftime(pattern), pattern) is not None
    except (ValueError, re.error):
        is_valid = False
    if not is_valid or not re.search("%[mbBj]", pattern):
        raise UsageError(
            f"--time-format {pattern!r} is no pattern of a date. Write it as for Python's strptime, "
            f"as in %Y%m%d%H:%M, or give {HOUR_OF_YEAR}."
        )


def is_hour_of_year(pattern: str) -> bool:
    return canonical(pattern) == HOUR_OF_YEAR


def has_time_of_day(pattern: str) -> bool:
    return is_hour_of_year(pattern) or bool(re.search("%[HI]", pattern))


def _parse(text: str, pattern: str) -> datetime:
    if is_hour_of_year(pattern):
        hour = float(text.replace(",", "."))
        if not 1 <= hour <= 8760:
            raise ValueError(text)
        return datetime(TYPICAL_YEAR, 1, 1) + timedelta(hours=hour)
    if not re.search("%[Yy]", pattern):
        text, pattern = f"{TYPICAL_YEAR} {text}", f"%Y {pattern}"
    return datetime.strptime(text, pattern)


def _in_iso(text: str, pattern: str) -> str:
    with suppress(ValueError):
        time = _parse(text, pattern)
        return time.isoformat(" ") if has_time_of_day(pattern) else time.date().isoformat()
    with suppress(ValueError):  # strptime does not know hour 24
        if "%H" in pattern:
            return _parse(text, pattern.replace("%H", "24")).isoformat(" ").replace(" 00:", " 24:")
    return UNREADABLE + text if any(map(str.isdigit, text)) else text


def in_iso(texts: Texts, pattern: str) -> Texts:
    """Rewrite time stamps as ISO times. One that has digits, but does not fit the pattern, is marked UNREADABLE."""
    rewrite = cache(lambda text: _in_iso(text.strip(), pattern))
    return np.array([rewrite(text) for text in texts], object)
