"""A table of any layout as numbers on a clock: the one reader behind every command that takes a table."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Self

import numpy as np

from gistel.errors import GistelError, UsageError, unknown
from gistel.geography.sites import Site
from gistel.physics.arrays import Array
from gistel.stations import clocks, headings, numbers, sheet, stamps
from gistel.text import fold

_CHOICES = {"label": ("start", "middle", "end"), "date_order": ("dmy", "mdy"), "decimal": ("point", "comma")}
_SEPARATORS = {"\t": "tabs", " ": "spaces", ";": "semicolons", ",": "commas", "|": "bars"}


@dataclass(frozen=True)
class Reading:
    """What the user states about a table; docs/stations.md describes each."""

    columns: str | None = None
    units: str | None = None
    clock: str | None = None
    label: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    sheet: str | None = None

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Self:
        names = [known.name for known in fields(cls)]
        for key, value in options.items():
            if key not in names:
                raise unknown("option", key, names)
            if value is not None and value not in _CHOICES.get(key, [value]):
                raise unknown(f"--{key.replace('_', '-')}", value, _CHOICES[key])
        return cls(**options)


@dataclass
class Table:
    """Columns as the file has them, with whatever it says about itself."""

    path: Path
    seconds: Array  # since 1970, on the file's clock
    values: dict[str, Array]
    about: dict[str, str]  # the text that describes each column, in which its unit may stand
    offsets: Array = None
    clock: str | None = None
    label: str | None = None
    has_clock: bool = True
    site: Site | None = None
    notes: list[str] = field(default_factory=list)
    dropped: Counter[str] = field(default_factory=Counter)

    def utc(self, stated: str | None, longitude: float | None) -> Array:
        """Seconds since 1970 in UTC; NaN for a time that its zone skips or repeats."""
        if self.offsets is not None:
            if stated:
                self.notes.append(f"Clock: {stated} as you state, in place of the file's own UTC offsets")
            else:
                self.notes.append("Clock: the file gives each time's UTC offset")
                return self.seconds - self.offsets
        clock = stated or self.clock
        if clock == "local":
            raise UsageError(
                f"{self.path} is in local time. Say which with --clock, as in --clock +01:00 or --clock Africa/Algiers."
            )
        if self.offsets is None:
            self.notes.append(f"Clock: {clock}" if clock else "Clock: ASSUMED UTC; if it is not, use --clock")
        return clocks.to_utc(self.seconds, clock or "UTC", longitude)


def _stated_site(preamble: str, path: Path) -> Site | None:
    def number(pattern: str) -> float | None:
        found = re.search(
            (
                rf"(?i)\b(?:{pattern})\b(?: ?\([^)\n]*\))?[ \t:=;,\"]*([-+]?\d+(?:[.,]\d+)?)[ "
                r"°]*([NSEWO]\b)?(?![\d°'′]| \d+['′]|[.,]\d)"
            ),
            preamble,
        )
        return (
            float(found[1].replace(",", ".")) * (-1 if (found[2] or "n").lower() in "swo" else 1)
            if found
            else None
        )

    lat, lon = number("latitude|lat"), number("longitude|lon")
    if lat is None or lon is None or abs(lat) > 90 or abs(lon) > 180:
        return None
    name = re.search(r"(?im)^[#\s]*(?:station|site)[ \t]*[:=][ \t;,]*(.+?)[ \t;,]*$", preamble)
    name = name or re.search(r"Event\(s\):\s*\w+ \((.+?)\)", preamble)
    altitude = number("altitude|elevation")
    return Site(
        name[1] if name else path.stem,
        lat,
        lon,
        altitude if altitude is not None and -500 < altitude < 9000 else None,
    )


def cells_of(
    path: Path, text: str, reading: Reading, wanted: tuple[str, ...]
) -> tuple[sheet.Sheet, dict[str, int]]:
    """The sheet, and the column of each wanted quantity that it has."""
    stated = headings.parse_pairs(reading.columns, "--columns")
    names = {fold(part) for name in stated.values() for part in name.split("+")}
    found = sheet.parse(path, text, lambda cell: fold(cell) in names or bool(headings.meaning(cell)))
    return found, headings.assign(path, found, stated, wanted)


def parse(path: Path, text: str, encoding: str, reading: Reading, wanted: tuple[str, ...]) -> Table:
    """Read a general table with times."""
    found, roles = cells_of(path, text, reading, (*headings.TIME_PARTS, *wanted))
    time_columns = {
        name: found.cells[column] for name, column in roles.items() if name in headings.TIME_PARTS
    }
    if not {"date", "month", "day_of_year"} & set(time_columns):
        raise UsageError(
            f"{path} has no column of dates among: {', '.join(found.headings)}. Name it with --columns time=NAME."
        )
    times = stamps.parse(path, time_columns, reading.date_order)
    is_data = np.isfinite(times.seconds)
    if not is_data.any():
        raise GistelError(f"{path} has no row with a date. Name the right column with --columns time=NAME.")
    columns = {name: found.cells[roles[name]][is_data] for name in wanted if name in roles}
    values, mark = numbers.parse(path, columns, found.separator, reading.decimal)
    about = {name: f"{found.headings[roles[name]]} {found.units[roles[name]]}" for name in values}
    table = Table(
        path,
        times.seconds[is_data],
        values,
        about,
        has_clock=times.has_clock,
        site=_stated_site(found.preamble, path),
    )
    table.offsets = None if times.offsets is None else times.offsets[is_data]
    time_headings = " ".join(
        f"{found.headings[roles[name]]} {found.units[roles[name]]}" for name in time_columns
    )
    table.clock = clocks.stated_in(time_headings) or clocks.stated_in(found.preamble)
    label = re.search(r"(?im)^#\s*label: (start|middle|end)\b", found.preamble)
    table.label = label[1].lower() if label else "end" if times.has_hour_24 else None
    layout = [encoding] if encoding == "xlsx" else [encoding, _SEPARATORS[found.separator], f"decimal {mark}"]
    table.notes += [f"Layout: {', '.join(layout + [f'dates as {times.order}'] * bool(times.order))}"]
    table.notes += [
        "Columns: " + ", ".join(f"{name} = {found.headings[column]}" for name, column in roles.items())
    ]
    if others := int((found.cells[~is_data] != "").any(axis=1).sum()):
        table.dropped["rows without a date"] = others
    table.about["headings"] = ", ".join(found.headings)
    return table
