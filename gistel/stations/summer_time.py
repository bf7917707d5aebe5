"""Recognise a clock that changes by an hour, and find the time zones that it may follow."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from importlib.resources import files
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from gistel.geography.sites import Site
from gistel.physics.arrays import Floats, Times
from gistel.stations.tables import clocks

NEAREST_ZONES, OFFERED_ZONES = 30, 3
TOLERANCE = 15  # minutes
# A line of zone.tab, such as "DZ  +3647+00303  Africa/Algiers". An angle is a sign, degrees, minutes and maybe seconds.
_ZONE_LINE = re.compile(r"(?m)^\w\w\t([-+])(\d\d)(\d\d)\d*([-+])(\d{3})(\d\d)\d*\t(\S+)")


def changes(lags: Floats) -> bool:
    """Return whether the clear days' lags [min], in time order, form a few runs an hour apart, as with summer time."""
    if not len(lags):
        return False
    is_late = lags > (lags.min() + lags.max()) / 2
    days_on_rarer_clock = min(np.count_nonzero(is_late), np.count_nonzero(~is_late))
    if days_on_rarer_clock < (3 if len(lags) > 12 else 2):
        return False
    is_an_hour = abs(np.median(lags[is_late]) - np.median(lags[~is_late]) - 60) <= TOLERANCE
    # A stray day makes two switches. A season makes two as well, but lasts some four clear days or more.
    switches = np.count_nonzero(np.diff(is_late))
    most_switches = days_on_rarer_clock / 2 + 1
    return bool(is_an_hour and switches <= most_switches)


def _offsets(clock: str, days: Times) -> Floats | None:
    """Return a clock's UTC offset [min] at noon UTC of each day; None for solar time or an unknown zone."""
    if (fixed := clocks.fixed_offset(clock)) is not None:
        return np.full(len(days), fixed / 60)
    try:
        zone = ZoneInfo(clock)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None
    noons = (datetime.fromisoformat(f"{day}T12:00").replace(tzinfo=UTC).astimezone(zone) for day in days)
    return np.array(
        [offset.total_seconds() / 60 for noon in noons if (offset := noon.utcoffset()) is not None]
    )


def _degrees(sign: str, degrees: str, minutes: str) -> float:
    size = int(degrees) + int(minutes) / 60
    return -size if sign == "-" else size


def _zones() -> Iterator[Site]:
    """Yield each IANA time zone as a Site, located at the city that it is named after."""
    table = files("tzdata").joinpath("zoneinfo", "zone.tab").read_text("utf-8")
    for line in _ZONE_LINE.finditer(table):
        yield Site(line[7], _degrees(*line.group(1, 2, 3)), _degrees(*line.group(4, 5, 6)))


def clocks_that_fit(site: Site, clock: str, days: Times, lags: Floats) -> list[str]:
    """Return the UTC offset or nearby time zones that would remove the daily `lags` [min] of a record.

    `clock` is the one that the record was read with.
    """
    if (in_force := _offsets(clock, days)) is None:
        return []
    needed = in_force + lags
    steady = f"{round(float(np.median(needed)) / 60):+03d}:00"
    nearby = [zone.name for zone in sorted(_zones(), key=site.distance)[:NEAREST_ZONES]]
    fitting = []
    for name in (steady, *nearby):
        offsets = _offsets(name, days)
        if offsets is not None and np.mean(np.abs(offsets - needed) <= TOLERANCE) > 0.9:
            fitting.append(name)
    return [steady] if steady in fitting else fitting[:OFFERED_ZONES]
