"""Extract metadata from a file's preamble and headings: site, clock, interval label, units and missing-value codes."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

from gistel.geography import coordinates
from gistel.geography.sites import Site
from gistel.stations.tables import clocks
from gistel.text import fold, spaced

LONGEST_COORDINATE = 100  # characters
_SPAN = r"(?:(?:of|de|du) )?(?:(?:the|each|la|l) )?(?:\w+ )?(?:interval(?:le)?|periode?|hour|heure|time ?step)s?\b"
_UNIT = r"( ?[(\[][^)\]\n]*[)\]])?"  # in brackets, after a key
_PLACES = {
    "start": "start|starting|beginning|begin|debut",
    "middle": "middle|mid|midpoint|center|centre|milieu",
    "end": "end|ending|fin",
}


@dataclass(frozen=True)
class Declared:
    """The conventions that a file format fixes. What it leaves open is inferred from the preamble and headings."""

    site: Site | None = None
    clock: str | None = None
    label: str | None = None
    shift: float = 0.0  # seconds to add to each time
    columns: Mapping[str, str] = field(default_factory=dict)  # by quantity, a pattern for its heading
    units: Mapping[str, str] = field(default_factory=dict)  # by quantity
    missing: tuple[float, ...] = ()
    subdaily_label: str | None = None  # in place of `label`, if the rows are less than a day apart
    may_be_cumulative: bool = False  # whether ghi may be the sum since midnight
    has_sea_level_pressure: bool = False


def as_text(rows: list[list[str]]) -> str:
    """Join the rows above the table into text. A row of keys over a row of values becomes lines of `key: value`."""
    lines = [", ".join(row).rstrip(", ") for row in rows]
    for i, (keys, values) in enumerate(pairwise(rows)):
        has_latitude = {"lat", "latitude"} & {re.sub(r"\W.*", "", fold(key)) for key in keys}
        is_value_beside = re.search(r"(?i)lat\w*\W+\d", lines[i])
        if has_latitude and not is_value_beside:
            pairs = (f"{key}: {value}" for key, value in zip(keys, values, strict=False) if key)
            lines[i] = "\n".join(pairs)
            lines[i + 1] = ""
    return "\n".join(lines).replace("\xa0", " ")


def counts_backwards(text: str) -> bool:
    """Return whether a coordinate's heading or unit says west or south, as in "Longitude (°W)"."""
    words = set(spaced(text).split())
    says_backwards = bool(words & {"w", "o", "s", "west", "ouest", "south", "sud"})
    says_forwards = bool(words & {"e", "n", "east", "est", "north", "nord"})
    return says_backwards and not says_forwards


def degrees(text: str, axis: str, heading: str) -> float:
    """Parse a latitude or longitude to signed degrees, or raise ValueError.

    A heading such as "Longitude (°W)" gives the hemisphere of a coordinate that names none.
    """
    value = coordinates.parse(text, axis)
    return -abs(value) if counts_backwards(heading) and not coordinates.names_a_side(text) else value


def _number(pattern: str, text: str) -> float | None:
    written = re.search(
        rf"(?i)\b(?:{pattern})\b{_UNIT}[ \t:=;,\"]*([-+]?\d+(?:[.,]\d+)?)(?![\d°'′]|[.,]\d)", text
    )
    return float(written[2].replace(",", ".")) if written else None


def _coordinate(keys: str, axis: str, preamble: str) -> float | None:
    """Return the first coordinate [°] that follows one of `keys` in the preamble, or None."""
    for line in map(coordinates.plain, preamble.replace("\t", " | ").splitlines()):
        for key in re.finditer(rf"\b(?:{keys})\b{_UNIT}[ |:=;,\"]*", line):
            with suppress(ValueError):
                written = coordinates.at_start(line[key.end() :][:LONGEST_COORDINATE], axis)
                return degrees(written, axis, heading=key[1] or "")
    return None


def site(preamble: str, path: Path) -> Site | None:
    lat = _coordinate("latitude|lat", "latitude", preamble)
    lon = _coordinate("longitude|lon|long|lng", "longitude", preamble)
    if lat is None or lon is None:
        return None
    name = re.search(
        r"(?im)^[#\s]*(?:(?:station|site)(?: name)?|city)[ \t]*[:=][ \t;,]*(.*?\w.*?)[ \t;,]*$", preamble
    )
    name = name or re.search(r"Event\(s\):\s*\w+ \((.+?)\)", preamble)
    altitude = _number("altitude|elevation", preamble)
    return Site(
        name[1] if name else path.stem, lat, lon, altitude if altitude and -500 < altitude < 9000 else None
    )


def clock(headings: str, preamble: str) -> str | None:
    """Return the clock that the time headings or else the preamble state, or None.

    A line "Local Time Zone" is ignored: it tells where the site is, not which clock the timestamps use.
    """
    preamble = re.sub(r"(?im)^local time ?zone\b.*", "", preamble)
    in_headings = clocks.stated_in(headings)
    if in_headings not in (None, "local"):
        return in_headings
    if (seconds := _number("utc.offset.seconds", preamble)) is not None:
        return f"{seconds / 3600:+g}"
    key = r"time[ _]?zone|tz|utc[ _]offset|fuseau(?: horaire)?"
    if zone := re.search(rf"(?i)\b(?:{key})\b[ \t:=,]*([a-z]+/[a-z_/-]+)", preamble):
        return zone[1]
    if (hours := _number(key, re.sub(r"(?<=\d):00\b", "", preamble))) is not None and abs(hours) <= 14:
        exact = re.search(rf"(?i)\b(?:{key})\b[ \t:=,]*([-+]?\d\d?:\d\d)", preamble)
        return exact[1] if exact else f"{hours:+g}"
    in_preamble = clocks.stated_in(preamble)
    return in_headings if in_headings and in_preamble == "UTC" else in_preamble or in_headings


def label_in(heading: str) -> str | None:
    words = spaced(heading)
    return next(
        (label for label, place in _PLACES.items() if re.search(rf"\b(?:period)?(?:{place})\b", words)), None
    )


def label(headings: Iterable[str], preamble: str) -> str | None:
    """Return the part of its interval that a timestamp marks: "start", "middle", "end", or None if not stated."""
    if in_headings := next(filter(None, map(label_in, headings)), None):
        return in_headings
    # "Period end: 2021-03-20" gives a date, not a rule.
    text = "\n".join(
        spaced(line) for line in preamble.splitlines() if not re.search(r"\d{4}", line) or len(line) > 60
    )
    patterns = {
        name: rf"\blabel (?:{place})\b|\b(?:{place}) {_SPAN}|\b(?:interval|period|hour) (?:{place})\b"
        for name, place in _PLACES.items()
    }
    named = [name for name, pattern in patterns.items() if re.search(pattern, text)]
    if len(named) == 1:
        return named[0]
    return "middle" if re.search(r"\binstant(aneous|anees?)\b", text) else None


def date_order(text: str) -> str | None:
    if pattern := re.search(r"(?i)\b(dd|jj|mm)[-./](?:dd|jj|mm)[-./][ya]{2}", text):
        return "mdy" if pattern[1].lower() == "mm" else "dmy"
    return None


def _line_about(heading: str, preamble: str) -> str:
    line = re.search(rf"(?im)^[#\s]*{re.escape(heading)}(?![\w(])(.*)", preamble) if heading else None
    return line[1] if line else ""


def unit(heading: str, preamble: str) -> str:
    """Return a column's unit from the preamble, in parentheses, or an empty string.

    It reads lines such as "GHI Units: w/m2", "GHI - global [Wh/m2]" or "T2M  Temperature (C)".
    """
    line = _line_about(heading, preamble)
    named = (
        re.findall(r"(?i)^ units?\W+(.*)", line)
        or re.findall(r"\[(.*?)\]", line)
        or re.findall(r"\((.*?)\)", line)
    )
    return f"({named[-1]})" if named else ""


def missing(heading: str, others: Iterable[str], preamble: str) -> list[float]:
    """Return a column's missing-value codes from the preamble, ignoring the lines about other columns."""
    for other in others:
        if other != heading and (line := _line_about(other, preamble)):
            preamble = preamble.replace(other + line, "")
    words = r"no[ _-]?data|no[ _]?value|missing|fill[ _]?value|manquante?s?"
    codes = re.findall(
        rf"(?i)\b(?:{words})\b(?:[ _](?:values?|data|code|flag|are|is|as))*[ \t:=,\"']+(-\d+\.?\d*|9{{2,}}\.?\d*)",
        preamble,
    )
    return list(map(float, codes))
