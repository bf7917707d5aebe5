"""A station's file as means over intervals in UTC."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from gistel.errors import GistelError, UsageError
from gistel.geography import sites
from gistel.geography.sites import Site
from gistel.physics.arrays import Array
from gistel.stations import formats, numbers, sheet, table, units
from gistel.stations.headings import IRRADIANCES
from gistel.stations.table import Reading
from gistel.stations.units import DAY

WEATHER = (
    "temp_air", "temp_max", "temp_min", "relative_humidity", "pressure", "vapour_pressure", "visibility",
    "precipitable_water", "linke_turbidity", "sunshine", "sunshine_fraction",
)  # fmt: skip
MONTH = 30 * DAY


@dataclass
class Station:
    """A station's file as it was understood. `str()` gives the account of it.

    `data` holds the file's own intervals and `means` the hourly ones (or a daily or monthly file's own),
    both by their start in UTC. `problems` are suspicions of a wrong clock, unit or instrument.
    """

    path: Path
    site: Site | None
    step: int  # seconds; 30 days stand for a month
    data: Any
    means: Any = None
    notes: list[str] = field(default_factory=list)
    dropped: Counter[str] = field(default_factory=Counter)
    problems: list[str] = field(default_factory=list)

    @property
    def middles(self) -> Array:
        return self.data.index.tz_localize(None).to_numpy() + np.timedelta64(self.step // 2, "s")

    def __str__(self) -> str:
        site = f"{self.site.name} at {sites.place_name(*self.site[1:3])}" if self.site else "unknown"
        first, last = self.data.index[[0, -1]]
        lines = [
            *self.notes,
            f"Site: {site}",
            f"Period: {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M} UTC, {len(self.data)} rows",
        ]
        lines += [f"Dropped: {count} {reason}" for reason, count in self.dropped.items() if count] or [
            "Dropped: nothing"
        ]
        if self.means is not None and "ghi" in self.means:
            known = self.means["ghi"].dropna()
            total = f", in all {known.sum():.0f} Wh/m²" if self.step < DAY else ""
            lines.append(f"Kept: {len(known)} {'hours' if self.step < DAY else 'rows'} of ghi{total}")
        return "\n".join(
            [str(self.path), *(f"  {line}" for line in [*lines, *(f"PROBLEM: {p}" for p in self.problems)])]
        )


def _step(found: table.Table) -> int:
    gaps = np.diff(np.unique(found.seconds))
    if not len(gaps):
        found.notes.append("Interval: ASSUMED from a single row")
        return 3600 if found.has_clock else DAY
    if gaps.min() >= 28 * DAY:
        return MONTH
    if gaps.min() >= 0.9 * DAY:
        return DAY
    lengths, counts = np.unique(np.rint(gaps / 60) * 60 if np.median(gaps) > 55 else gaps, return_counts=True)
    step = int(lengths[np.argmax(counts * (lengths > 0))])
    if step > 3600:
        raise GistelError(
            f"{found.path} has a row every {step / 3600:g} hours. Give hourly or finer values, or daily ones."
        )
    return max(step, 1)


def _starts(found: table.Table, reading: Reading, step: int, site: Site | None) -> Array:
    if step >= DAY:
        found.notes.append(f"Interval: {'a month' if step == MONTH else 'a day'}")
        days = (
            found.seconds - (DAY if (reading.label or found.label) == "end" and found.has_clock else 0)
        ).astype("datetime64[s]")
        return (
            days.astype("datetime64[M]" if step == MONTH else "datetime64[D]")
            .astype("datetime64[s]")
            .astype(float)
        )
    label = reading.label or found.label
    marks = f"the {label}" if label else "ASSUMED the start; if not, use --label"
    found.notes.append(f"Interval: {step / 60:g} min, whose time marks {marks}")
    times = found.utc(reading.clock, site.longitude if site else None)
    return times - {"middle": step / 2, "end": step}.get(label or "", 0)


def in_order(seconds: Array, values: dict[str, Array], dropped: Counter[str]) -> Any:
    """A frame by UTC time. A repeated time is kept once; where its rows disagree, its value is unknown."""
    import pandas as pd

    valid = np.isfinite(seconds)
    dropped["rows at a time that the clock skips or repeats"] += int((~valid).sum())
    index = pd.DatetimeIndex(seconds[valid].astype("datetime64[s]"), name="time").tz_localize("UTC")
    frame = pd.DataFrame({name: column[valid] for name, column in values.items()}, index).sort_index(
        kind="stable"
    )
    if frame.index.has_duplicates:
        groups = frame.groupby(level=0)
        low, high = groups.min(), groups.max()
        dropped["repeated rows"] += len(frame) - len(low)
        dropped["times whose repeated rows disagree"] += int((high > low).any(axis=1).sum())
        frame = low.where(low == high)
    return frame


def read(path: Path, reading: Reading, site: Site | None = None, need_irradiance: bool = True) -> Station:
    """Read without quality control. `site` overrides the file's own; a file named after a built-in site is there."""
    found = formats.read(path, reading, (*IRRADIANCES, *WEATHER))
    if need_irradiance and not ("ghi" in found.values and np.isfinite(found.values["ghi"]).any()):
        raise GistelError(
            f"{path} has no irradiance column with global horizontal values. It has: {found.about['headings']}. "
            "If one of them is that, name it with --columns ghi=NAME."
        )
    if not found.values or not len(found.seconds):
        raise GistelError(
            f"{path} has no weather column that gistel knows. It has: {found.about['headings']}. Use --columns."
        )
    site = site or found.site
    if not site and (
        site := sites.lookup(path.stem) or sites.lookup(path.stem.replace("-", "_").split("_")[0])
    ):
        found.notes.append("Site: ASSUMED from the file's name; if not, use --site or --lat and --lon")
    step = _step(found)
    starts = _starts(found, reading, step, site)
    lengths = np.full(len(starts), float(step))
    if step == MONTH:
        months = starts.astype("datetime64[s]").astype("datetime64[M]")
        lengths = (months + 1).astype("datetime64[s]").astype(float) - starts
    data = in_order(starts, units.convert(found, reading.units, lengths), found.dropped)
    if data.empty:
        raise GistelError(
            f"{path} has no row with both a valid time and a value. Check --clock and --columns."
        )
    return Station(path, site, step, data, notes=found.notes, dropped=found.dropped)


def read_sites(path: Path) -> list[Site]:
    """A table of name, latitude, longitude and optional altitude."""
    places = ("latitude", "longitude", "altitude")
    found, roles = table.cells_of(path, sheet.read_text(path)[0], Reading(), ("name", *places))
    if not {"latitude", "longitude"} <= set(roles):
        raise UsageError(
            f"{path} needs columns named latitude and longitude. It has: {', '.join(found.headings)}."
        )
    cells = found.cells[(found.cells.map(str.strip) != "").any(axis=1)]
    cells = cells[cells[roles["latitude"]].str.strip() != found.headings[roles["latitude"]]]
    # A coordinate never reaches a thousand, so its mark is always the decimal one.
    columns = {
        name: cells[roles[name]].str.replace(",", ".").str.rstrip("° ") for name in places if name in roles
    }
    values, _ = numbers.parse(path, columns, found.separator, "point")
    result = []
    for row, line in enumerate(cells.index):
        lat, lon, altitude = (float(values[name][row]) if name in values else np.nan for name in places)
        name = cells[roles["name"]].iloc[row].strip() if "name" in roles else ""
        if not (abs(lat) <= 90 and abs(lon) <= 180):
            raise UsageError(
                f"{path}, line {line}: {lat:g}, {lon:g} is no place. Give latitude and longitude in decimal degrees."
            )
        result.append(
            Site(name or sites.place_name(lat, lon), lat, lon, None if np.isnan(altitude) else altitude)
        )
    return result
