"""Parse a table of any layout into timestamps and numbers: the one reader behind every command that takes a table."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from gistel.errors import GistelError, UsageError, unknown, warn
from gistel.geography.sites import Site
from gistel.physics.arrays import Floats, Ints, Mask, Texts
from gistel.stations.record import DAY
from gistel.stations.tables import (
    clocks,
    headings,
    hints,
    months,
    numbers,
    patterns,
    places,
    roles,
    rows,
    sheet,
    stamps,
)
from gistel.stations.tables.hints import Declared
from gistel.text import fold

SHORTEST_DAY = 0.9 * DAY  # between daily rows, whose clock may change
_CHOICES = {"label": ("start", "middle", "end"), "date_order": ("dmy", "mdy"), "decimal": ("point", "comma")}
_OF_A_PLACE = *places.AXES, *places.SIDES.values(), "name"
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
    time_format: str | None = None

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Self:
        names = [known.name for known in fields(cls)]
        for key, value in options.items():
            if key not in names:
                raise unknown("option", key, names)
            if value is not None and value not in _CHOICES.get(key, [value]):
                raise unknown(f"--{key.replace('_', '-')}", value, _CHOICES[key])
        if options.get("time_format"):
            patterns.check(options["time_format"])
        return cls(**options)


class ReadOptions(NamedTuple):
    """A request to read a file: its path, the user's options and the quantities wanted."""

    path: Path
    reading: Reading
    wanted: tuple[str, ...]
    optional: Collection[str] = ()  # among the wanted

    @property
    def stated(self) -> dict[str, str]:
        return headings.parse_pairs(self.reading.columns, "--columns")

    def table(self) -> "Table":
        """Return an empty Table to fill. A quantity that the user names in --columns or --units is not optional."""
        named = {*self.stated, *headings.parse_pairs(self.reading.units, "--units")}
        return Table(self.path, np.empty(0), {}, {}, optional=set(self.optional) - named, named=named)


@dataclass
class Table:
    """A file's columns in its own units and clock, with the metadata that it states."""

    path: Path
    seconds: Floats  # since 1970, on the file's clock
    values: dict[str, Floats]
    about: dict[str, str]  # the text that describes each column, in which its unit may stand
    offsets: Floats | None = None  # of each row's clock from UTC in seconds, if the file gives them
    clock: str | None = None
    label: str | None = None
    has_clock: bool = True
    site: Site | None = None
    notes: list[str] = field(default_factory=list)
    dropped: Counter[str] = field(default_factory=Counter)
    optional: Collection[str] = ()  # the quantities whose faults do not stop the reading
    named: Collection[str] = ()  # those whose column or unit the user has stated
    cautions: list[str] = field(default_factory=list)
    unit_cells: dict[str, str] = field(default_factory=dict)  # by quantity, the text below its heading

    @property
    def clock_in_force(self) -> str:
        """The clock by which the times are read, unless the user states another; empty if its offset varies."""
        if self.offsets is None:
            return self.clock or "UTC"
        return f"{self.offsets[0] / 3600:+g}" if np.ptp(self.offsets) == 0 else ""

    @property
    def is_subdaily(self) -> bool:
        """Whether its rows have times of day, and are not a day or more apart."""
        gaps = np.diff(np.unique(self.seconds))
        return self.has_clock and (not len(gaps) or bool(gaps.min() < SHORTEST_DAY))

    def faulty(self, name: str, error: GistelError) -> None:
        """Handle an error in a column: leave the quantity out with a note if it is optional, or else raise `error`."""
        if name not in self.optional:
            raise error
        self.leave_out(name, error)

    def leave_out(self, name: str, error: GistelError) -> None:
        self.notes.append(f"Left out: {name}. {str(error).removeprefix(str(self.path)).lstrip(',: ')}")

    def utc(self, stated: str | None, longitude: float | None) -> Floats:
        """Return the rows' times [s since 1970, UTC]; NaN for a time that its zone skips or repeats."""
        if self.offsets is not None:
            if stated:
                self.notes.append(f"Clock: {stated} as you state, in place of the file's own UTC offsets")
            else:
                self.notes.append("Clock: the file gives each time's UTC offset")
                return self.seconds - self.offsets
        clock = stated or self.clock
        if clock == "local":
            raise UsageError(
                f"{self.path} is in local time.",
                advice="Say which with --clock, as in --clock +01:00 or --clock Africa/Algiers.",
            )
        if self.offsets is None:
            self.notes.append(f"Clock: {clock}" if clock else "Clock: ASSUMED UTC; if it is not, use --clock")
        return clocks.to_utc(self.seconds, clock or "UTC", longitude)


def _gather(
    source: sheet.Sheet, columns: Mapping[str, int], time_format: str | None
) -> tuple[Ints, dict[str, Texts]]:
    """Return the line numbers and the cells of `columns`. A long file is read in blocks, to limit memory."""
    lines = []
    blocks = defaultdict(list)
    for block in source.blocks():
        lines.append(block.index.to_numpy(np.int32))
        cells = {
            name: block[column].fillna("").to_numpy(object, copy=True) for name, column in columns.items()
        }
        if "date" in cells and time_format:
            if patterns.has_time_of_day(time_format):  # then it covers the columns of the time too
                for part in ("clock", "minute"):
                    if part in cells:
                        if time_format.endswith("%H%M"):  # loggers write 01:00 as 100
                            cells[part] = np.array([text.strip().zfill(4) for text in cells[part]], object)
                        cells["date"] = cells["date"] + " " + cells.pop(part)
            cells["date"] = patterns.in_iso(cells["date"], time_format)
        if "date" in cells:
            cells["date"], cells["with_date"] = stamps.cut(cells["date"])
        for name, texts in cells.items():
            blocks[name].append(texts)
    return np.concatenate(lines), {name: np.concatenate(blocks.pop(name)) for name in list(blocks)}


def _second_table(names: Mapping[str, str], lines: Ints, cells: Mapping[str, Texts]) -> float:
    """Return the line at which a second table with other headings starts, or infinity.

    The rows given are those without a date. A second heading row repeats some of the headings in `names`, and has
    another known heading in place of one.
    """
    for line, *row in zip(lines[:1000], *(cells[name] for name in names), strict=False):
        changed = [
            cell for cell, heading in zip(row, names.values(), strict=True) if fold(cell) != fold(heading)
        ]
        if len(changed) < len(row) and any(map(headings.meaning, changed)):
            return int(line)
    return np.inf


def _note_undated(
    table: Table, lines: Ints, cells: Mapping[str, Texts], unread_years: Mapping[int, str]
) -> None:
    """Count the rows without a date as dropped, and add a caution if any hold numbers and are not totals."""
    time_columns = [texts for name, texts in cells.items() if name in headings.TIME_PARTS]
    value_columns = [texts for name, texts in cells.items() if name not in headings.TIME_PARTS]
    filled_rows = np.flatnonzero(np.any([texts != "" for texts in cells.values()], axis=0))
    table.dropped["rows without a date"] = len(filled_rows) + len(unread_years)
    lost = [(line, label) for line, label in unread_years.items() if not headings.is_total_of_times(label)]
    for row in filled_rows:
        labels = [texts[row] for texts in time_columns]
        has_numbers = any(numbers.is_number(texts[row]) for texts in value_columns)
        if has_numbers and not any(map(headings.is_total_of_times, labels)):
            lost.append((lines[row], " ".join(labels)))
    if lost:
        line, label = lost[0]
        table.cautions.append(
            f"{len(lost)} rows have numbers but no date that can be read, and are left out. "
            f"The first is line {line}, with {label.strip().lstrip(stamps.UNREADABLE)[:40]!r}. Correct their dates."
        )


def _place_in_rows(table: Table, names: Mapping[str, str], cells: Mapping[str, Texts]) -> Site | None:
    if not all(axis in cells for axis in places.AXES):
        return None
    try:
        return places.site_in_rows(table.path, cells, names)
    except ValueError as error:
        table.cautions.append(f"The columns of latitude and longitude are not used: {error}.")
    return None


def _describe(
    table: Table, source: sheet.Sheet, columns: Mapping[str, int], preamble: str, declared: Declared
) -> None:
    """Fill in the table's site, clock, interval label and units from the format and the file; mask missing values."""
    about = {name: f"{source.headings[column]} {source.units[column]}" for name, column in columns.items()}
    time_headings = [about[name] for name in columns if name in headings.TIME_PARTS]
    table.site = declared.site or hints.site(preamble, table.path) or table.site
    table.clock = declared.clock or hints.clock(" ".join(time_headings), preamble)
    declared_label = declared.label
    if declared.subdaily_label and table.is_subdaily:
        declared_label = declared.subdaily_label
    table.label = hints.label(time_headings, "") or declared_label or hints.label([], preamble)
    for name, values in table.values.items():
        heading = source.headings[columns[name]]
        table.unit_cells[name] = source.units[columns[name]]
        table.about[name] = about[name]
        if not re.search(r"[(\[]..+[)\]]", about[name]):
            unit = hints.unit(heading, preamble) or declared.units.get(name, "")
            table.about[name] += f" {unit}"
        missing = [*declared.missing, *hints.missing(heading, source.headings, preamble)]
        values[np.isin(values, missing)] = np.nan
    table.about["headings"] = ", ".join(source.headings)
    instants = {name: "instant" in fold(about[name]) for name in headings.IRRADIANCES if name in table.values}
    for name, is_instant in instants.items():
        if is_instant != instants.get("ghi", is_instant):
            table.faulty(
                name, GistelError(f"{table.path}: one of {name} and ghi holds instants, and the other means.")
            )
            del table.values[name]


def _columns(options: ReadOptions, table: Table, source: sheet.Sheet, declared: Declared) -> dict[str, int]:
    """Return the column of each part of the time, each wanted quantity, and the coordinates if the rows have them."""
    path = options.path
    wanted = (*headings.TIME_PARTS, *options.wanted)
    columns = roles.assign(path, source, options.stated, declared.columns, wanted, table.faulty)
    of_place = roles.assign(path, source, options.stated, {}, _OF_A_PLACE, lambda *_: None)
    if all(axis in of_place for axis in places.AXES):
        sides = places.side_columns(path, source, of_place)
        columns = {name: column for name, column in columns.items() if column not in sides.values()}
        of_place |= sides
        columns |= {name: column for name, column in of_place.items() if column not in columns.values()}
    if not {"date", "month", "day_of_year"} & set(columns):
        raise UsageError(
            f"{path} has no column of dates among: {', '.join(source.headings)}.",
            advice="Name it with --columns time=NAME.",
        )
    return columns


def _data_rows(
    table: Table,
    source: sheet.Sheet,
    names: Mapping[str, str],
    lines: Ints,
    cells: Mapping[str, Texts],
    seconds: Floats,
) -> Mask:
    """Return a mask of the first table's dated, regular rows. The others are counted in `table.dropped`."""
    is_data = np.isfinite(seconds)
    if not is_data.any():
        cause = f"{table.path} has no row with a date."
        if "month" in names and "date" not in names:
            raise GistelError(
                f"{cause} Write the months under {names['month']!r} in full, or as numbers from 1 to 12."
            )
        raise GistelError(cause, advice="Name the right column with --columns time=NAME.")
    undated = {name: cells[name][~is_data] for name in names}
    without_place = {name: undated[name] for name in names if name not in _OF_A_PLACE}
    _note_undated(table, lines[~is_data], without_place, source.unread_years)
    end = _second_table(names, lines[~is_data], undated)
    if end < np.inf:
        table.dropped["rows of a second table"] = int(np.count_nonzero(is_data & (lines > end)))
        warn(f"{table.path}, line {end}: a second table starts, with other columns. Only the first is read.")
        is_data &= lines < end
    stray_rows = np.flatnonzero(is_data)[rows.stray(seconds[is_data])]
    if len(stray_rows):
        is_data[stray_rows] = False
        table.dropped["stray rows"] = len(stray_rows)
        table.cautions.append(
            f"{len(stray_rows)} rows lie between the regular times, and are left out. "
            f"The first is line {lines[stray_rows[0]]}."
        )
    return is_data


def _undo_accumulation(table: Table, stated_label: str | None) -> None:
    if not table.is_subdaily:
        is_daily = len(table.seconds) > 1 and np.median(np.diff(np.unique(table.seconds))) == DAY
        if is_daily and table.has_clock and not stated_label:
            table.cautions.append(
                "each sum is taken as that of its own date. In ERA5-Land, the row of 00:00 holds the sum of the "
                "day before: then give --label end."
            )
        return
    in_utc = table.seconds - (0 if table.offsets is None else table.offsets)
    hours = rows.hourly_from_cumulative(in_utc, table.values["ghi"])
    if hours is not None:
        table.values["ghi"] = hours
        table.notes.append("Sums: ghi runs from midnight, as in ERA5-Land, so each hour is a difference")


def _column_notes(source: sheet.Sheet, columns: Mapping[str, int]) -> list[str]:
    """Return notes that list the columns used, with their roles, and those not used."""
    used = [f"{name} = {source.headings[column]}" for name, column in columns.items()]
    unused = [heading for column, heading in enumerate(source.headings) if column not in columns.values()]
    unused = [heading for heading in unused + source.unused_headings if heading]
    return ["Columns: " + ", ".join(used), *headings.not_used(unused)]


def parse(options: ReadOptions, text: str, encoding: str, declared: Declared) -> Table:
    """Read a table with times, in any layout."""
    path = options.path
    reading = options.reading
    table = options.table()
    source = months.downward(path, sheet.parse(path, text, roles.knowing(options.stated)))
    preamble = hints.as_text(source.preamble)
    columns = _columns(options, table, source, declared)
    if reading.time_format and "date" not in columns:
        raise UsageError(
            f"{path}: --time-format needs the column of the time stamps. Give --columns time=NAME."
        )
    lines, cells = _gather(source, columns, reading.time_format)
    names = {name: source.headings[column] for name, column in columns.items() if name in cells}

    hinted_order = hints.date_order(f"{names.get('date')} {source.units[columns.get('date', 0)]} {preamble}")
    times = stamps.parse(path, lines, cells, reading.date_order, hinted_order)
    is_data = _data_rows(table, source, names, lines, cells, times.seconds)
    table.seconds = times.seconds[is_data] + declared.shift
    table.has_clock = times.has_clock
    table.offsets = None if times.offsets is None else times.offsets[is_data]

    table.site = _place_in_rows(
        table, names, {name: cells[name][is_data] for name in _OF_A_PLACE if name in cells}
    )
    cells = {name: cells.pop(name)[is_data] for name in options.wanted if name in cells}
    table.values, mark = numbers.parse(
        path, lines[is_data], cells, source.separator, reading.decimal, table.faulty
    )
    _describe(table, source, columns, preamble, declared)
    if not table.label and (times.has_hour_24 or patterns.is_hour_of_year(reading.time_format or "")):
        table.label = "end"
    if declared.may_be_cumulative and "ghi" in table.values:
        _undo_accumulation(table, reading.label)
    if declared.has_sea_level_pressure and "pressure" in table.values.keys() - table.named:
        del table.values["pressure"]
        table.cautions.append("its pressure is the pressure at sea level, and is left out.")

    layout = [encoding]
    if encoding != "xlsx":
        layout += [_SEPARATORS[source.separator], f"decimal {mark}"]
    if times.order:
        layout.append(f"dates as {times.order}")
    table.notes[:0] = [f"Layout: {', '.join(layout)}", *_column_notes(source, columns)]
    return table
