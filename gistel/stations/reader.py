"""Read a station's file as means over intervals in UTC."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from gistel.errors import GistelError, warn
from gistel.geography import sites
from gistel.geography.sites import Site
from gistel.models import air
from gistel.physics.arrays import Floats, Numbers
from gistel.stations import formats
from gistel.stations.record import DAY, DISAGREE, MONTH, Station, Timing
from gistel.stations.tables import table, units
from gistel.stations.tables.headings import IRRADIANCES
from gistel.stations.tables.table import Reading

WEATHER = (
    "temp_air", "temp_max", "temp_min", "relative_humidity", "pressure", "vapour_pressure", "visibility",
    "precipitable_water", "linke_turbidity", "sunshine", "sunshine_fraction", "wind_speed",
)  # fmt: skip
SAME_PLACE_KM = 10
FEWEST_ROWS = 6
LONGEST_STEADY = 7 * DAY


def _step(source: table.Table) -> int:
    """Return the table's usual time step [s]: at most an hour, or DAY or MONTH. Raise GistelError for any other."""
    gaps = np.diff(np.unique(source.seconds))
    if not len(gaps):
        source.notes.append("Interval: ASSUMED from a single row")
        return 3600 if source.has_clock else DAY
    if gaps.min() >= 28 * DAY:
        return MONTH
    if gaps.min() >= table.SHORTEST_DAY:
        return DAY
    if np.median(gaps) > 55:  # a logger's clock may miss the full minute by a few seconds
        gaps = np.rint(gaps / 60) * 60
    lengths, counts = np.unique(gaps, return_counts=True)
    step = int(lengths[np.argmax(counts * (lengths > 0))])
    if step > 3600:
        raise GistelError(
            f"{source.path} has a row every {step / 3600:g} hours. Give hourly or finer values, or daily ones."
        )
    return max(step, 1)


def _starts(source: table.Table, reading: Reading, step: int, site: Site | None) -> Floats:
    """Return the start of each row's interval [s since 1970, UTC], and note how the times were read."""
    if step >= DAY:
        source.notes.append(f"Interval: {'a month' if step == MONTH else 'a day'}")
        seconds = source.seconds
        if (reading.label or source.label) == "end" and source.has_clock:
            seconds = seconds - DAY
        periods = seconds.astype("datetime64[s]").astype(
            "datetime64[M]" if step == MONTH else "datetime64[D]"
        )
        return periods.astype("datetime64[s]").astype(float)
    label = reading.label or source.label
    marks = f"the {label}" if label else "ASSUMED the start; if not, use --label"
    source.notes.append(f"Interval: {step / 60:g} min, whose time marks {marks}")
    times = source.utc(reading.clock, site.longitude if site else None)
    return times - {"middle": step / 2, "end": step}.get(label or "", 0)


def in_order(seconds: Numbers, values: dict[str, Floats], dropped: Counter[str]) -> Any:
    """Return a DataFrame sorted by UTC time, without the rows whose time is invalid.

    A repeated time is kept once, with NaN where its rows disagree. Both kinds of row are counted in `dropped`.
    """
    import pandas as pd

    valid = np.isfinite(seconds)
    dropped["rows at a time that the clock skips or repeats"] += int((~valid).sum())
    rows = slice(None) if valid.all() else valid
    index = pd.DatetimeIndex(seconds[rows].astype("datetime64[s]"), name="time").tz_localize("UTC")
    frame = pd.DataFrame({name: column[rows] for name, column in values.items()}, index, copy=False)
    frame = frame.sort_index(kind="stable")
    if (frame.index[1:] == frame.index[:-1]).any():
        groups = frame.groupby(level=0)
        low, high = groups.min(), groups.max()
        dropped["repeated rows"] += len(frame) - len(low)
        dropped[DISAGREE] += int((high > low).any(axis=1).sum())
        frame = low.where(low == high)
    return frame


def _site(source: table.Table, stated: Site | None) -> Site | None:
    """Return the site: as the user states it, else as the file does, else a built-in site that starts its name."""
    if stated and source.site and (distance := stated.distance(source.site)) > SAME_PLACE_KM:
        file_place = sites.place_name(source.site.latitude, source.site.longitude)
        source.notes.append(f"Site: as you state, though the file says {file_place}, {distance:.0f} km away")
        warn(
            f"{source.path} says that it is from {file_place}, {distance:.0f} km from {stated.name}. Check the site."
        )
    if stated or source.site:
        return stated or source.site
    stem = source.path.stem
    if site := sites.lookup(stem) or sites.lookup(stem.replace("-", "_").split("_")[0]):
        source.notes.append("Site: ASSUMED from the file's name; if not, use --site or --lat and --lon")
    return site


def _leave_out_placeholders(source: table.Table, step: int, is_measured: bool) -> None:
    """Remove constant columns, which are placeholders.

    Non-zero weather may be constant for up to a week, or in a file that holds only weather. GHI is always kept.
    """
    for name, values in list(source.values.items()):
        known = np.isfinite(values)
        if name == "ghi" or known.sum() < FEWEST_ROWS or np.nanmin(values) != np.nanmax(values):
            continue
        value = np.nanmax(values)
        is_long = is_measured and len(values) * step > LONGEST_STEADY
        if value == 0 or name in IRRADIANCES or is_long:
            del source.values[name]
            source.notes.append(f"Left out: {name}. It is {value:g} in every row.")


def _check_pressure(station: Station, site: Site) -> None:
    """Remove a pressure column that was reduced to sea level, and warn of any other that does not fit the altitude."""
    pressure = station.data["pressure"].dropna()
    if pressure.empty or air.suits_altitude(pressure, site.height):
        return
    usual = air.pressure_at(site.height)
    fault = (
        f"its pressure of {pressure.median():.0f} hPa does not suit {site.height:.0f} m (about {usual:.0f})"
    )
    if air.suits_altitude(pressure, 0):
        del station.data["pressure"]
        station.cautions.append(f"{fault}. It looks like the pressure at sea level, and is left out.")
    else:
        station.cautions.append(f"{fault}. Check its unit, and the site's --altitude.")


def read(path: Path, reading: Reading, site: Site | None = None, need_irradiance: bool = True) -> Station:
    """Read a station file, without quality control. `site` overrides the file's own."""
    optional = (*IRRADIANCES[1:], *WEATHER)
    source = formats.read(path, reading, ("ghi", *optional), optional if need_irradiance else ())
    if need_irradiance and not ("ghi" in source.values and np.isfinite(source.values["ghi"]).any()):
        raise GistelError(
            f"{path} has no irradiance column with global horizontal values. It has: {source.about['headings']}. "
            "If one of them is that, name it with --columns ghi=NAME."
        )
    if not source.values or not len(source.seconds):
        raise GistelError(
            f"{path} has no weather column that gistel knows. It has: {source.about['headings']}. "
            "Name one, as in --columns temp_air=NAME."
        )
    site = _site(source, site)
    step = _step(source)
    starts = _starts(source, reading, step, site)
    _leave_out_placeholders(source, step, need_irradiance)
    lengths = np.array([float(step)])
    if step == MONTH:
        months = starts.astype("datetime64[s]").astype("datetime64[M]")
        lengths = (months + np.timedelta64(1, "M")).astype("datetime64[s]").astype(float) - starts
    data = in_order(starts, units.convert(source, reading.units, lengths), source.dropped)
    if data.empty:
        raise GistelError(
            f"{path} has no row with both a valid time and a value. Check --clock and --columns."
        )
    if 2 * source.dropped[DISAGREE] > len(data):
        raise GistelError(
            f"{path} has several different rows for most of its times. If it holds several stations, "
            "give each its own file; if the time of day was not recognised, use --columns time=DATE+HOUR."
        )
    station = Station(
        path, site, step, data, notes=source.notes, dropped=source.dropped, cautions=source.cautions
    )
    station.timing = Timing(reading.clock or source.clock_in_force, reading.label or source.label or "start")
    if site and "pressure" in data:
        _check_pressure(station, site)
    return station
