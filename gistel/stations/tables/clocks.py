"""Recognise a file's time zone or solar time, and convert its times to UTC."""

import re
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from gistel.errors import UsageError
from gistel.physics import sun
from gistel.physics.arrays import Floats
from gistel.text import fold

_SOLAR = ("solar", "tst", "tsv")
_OFFSET = re.compile(r"(?:utc|gmt|tu|z)?(?:([-+]?)(\d\d?)(?::?(\d\d)|(\.\d+))?)?")


def fixed_offset(clock: str) -> float | None:
    """Return a clock's UTC offset [s], or None if it is not written as a fixed offset."""
    written = _OFFSET.fullmatch(fold(clock).replace(" ", ""))
    if not (clock and written):
        return None
    sign, hours, minutes, decimals = written.groups(default="0")
    if int(hours) > 14:
        return None
    size = (int(hours) + float(decimals)) * 3600 + int(minutes) * 60
    return -size if sign == "-" else size


def _from_solar_time(seconds: Floats, longitude: float) -> Floats:
    """Convert true solar time to UTC [s since 1970], by removing the longitude and the equation of time."""
    nearly_utc = seconds - longitude * 240  # 240 seconds to a degree
    true_hour_angle = sun.hour_angle(nearly_utc.astype("datetime64[s]"), 0)
    mean_hour_angle = nearly_utc % 86400 / 240 - 180
    equation_of_time = (true_hour_angle - mean_hour_angle + 180) % 360 - 180
    return np.asarray(np.rint(nearly_utc - equation_of_time * 240))


def to_utc(seconds: Floats, clock: str, longitude: float | None) -> Floats:
    """Convert seconds since 1970 from `clock` to UTC; NaN for a time that a zone skips or repeats."""
    import pandas as pd

    text = fold(clock).replace(" ", "")
    if text in _SOLAR:
        if longitude is None:
            raise UsageError(
                "True solar time needs the site's longitude.", advice="Give --site, or --lat and --lon."
            )
        return _from_solar_time(seconds, longitude)
    if (offset := fixed_offset(clock)) is not None:
        return seconds - offset
    try:
        zone = ZoneInfo(clock)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise UsageError(
            f"Unknown clock {clock!r}. Use UTC, an offset such as +01:00, a zone such as Africa/Algiers, or solar."
        ) from None
    local = pd.DatetimeIndex(seconds.astype("datetime64[s]"))
    utc = local.tz_localize(zone, ambiguous="NaT", nonexistent="NaT").tz_convert(None).to_numpy()
    return np.asarray((utc - np.datetime64(0, "s")) / np.timedelta64(1, "s"))


def stated_in(text: str) -> str | None:
    """Return the clock that a text names: a UTC offset, "solar", "UTC" or "local"; None if it names none."""
    text = fold(text).replace("_", " ")
    if offset := re.search(r"\b(?:utc|gmt|tu) ?([-+] ?\d\d?(?::\d\d)?)", text):
        return offset[1].replace(" ", "")
    kinds = {
        r"\b(tsv|tst|solaire vrai|true solar)\b": "solar",
        r"\b(utc|gmt|tu)\b": "UTC",
        r"(heure|time).{0,3}(locale?|legale|lst)\b|local (standard )?time": "local",
    }
    return next((clock for pattern, clock in kinds.items() if re.search(pattern, text)), None)
