"""Read a station's file as means over intervals in UTC."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from gistel.errors import GistelError, warn
from gistel.geography import sites
from gistel.geography.sites import Site
from gistel.physics.arrays import Array
from gistel.stations import formats, table, units
from gistel.stations.headings import IRRADIANCES
from gistel.stations.record import DAY, MONTH, Station
from gistel.stations.table import Reading

WEATHER = (
    "temp_air", "temp_max", "temp_min", "relative_humidity", "pressure", "vapour_pressure", "visibility",
    "precipitable_water", "linke_turbidity", "sunshine", "sunshine_fraction",
)  # fmt: skip
SAME_PLACE_KM = 10
_DISAGREE = "times whose repeated rows disagree"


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
        dropped[_DISAGREE] += int((high > low).any(axis=1).sum())
        frame = low.where(low == high)
    return frame


def _site(found: table.Table, stated: Site | None) -> Site | None:
    """The user's word, else the file's, else a built-in site that starts the file's name."""
    if stated and found.site and (distance := stated.distance(found.site)) > SAME_PLACE_KM:
        own = sites.place_name(found.site.latitude, found.site.longitude)
        found.notes.append(f"Site: as you state, though the file says {own}, {distance:.0f} km away")
        warn(
            f"{found.path} says that it is from {own}, {distance:.0f} km from {stated.name}. Check the site."
        )
    if stated or found.site:
        return stated or found.site
    stem = found.path.stem
    if site := sites.lookup(stem) or sites.lookup(stem.replace("-", "_").split("_")[0]):
        found.notes.append("Site: ASSUMED from the file's name; if not, use --site or --lat and --lon")
    return site


def read(path: Path, reading: Reading, site: Site | None = None, need_irradiance: bool = True) -> Station:
    """Read without quality control. `site` overrides the file's own."""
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
    site = _site(found, site)
    step = _step(found)
    starts = _starts(found, reading, step, site)
    lengths = np.full(len(starts), float(step))
    if step == MONTH:
        months = starts.astype("datetime64[s]").astype("datetime64[M]")
        lengths = (months + np.timedelta64(1, "M")).astype("datetime64[s]").astype(float) - starts
    data = in_order(starts, units.convert(found, reading.units, lengths), found.dropped)
    if data.empty:
        raise GistelError(
            f"{path} has no row with both a valid time and a value. Check --clock and --columns."
        )
    if 2 * found.dropped[_DISAGREE] > len(data):
        raise GistelError(
            f"{path} has several different rows for most of its times. If it holds several stations, "
            "give each its own file; if the time of day was not recognised, name it with --columns."
        )
    return Station(path, site, step, data, notes=found.notes, dropped=found.dropped)
