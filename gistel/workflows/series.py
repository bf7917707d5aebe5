"""GISTEL on one pixel's table of reflectance or counts."""

from collections.abc import Sequence
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd
import xarray as xr

from gistel import config as configuration
from gistel.config import Config, PathArg, TimeArg
from gistel.config.method import MethodObject
from gistel.config.options import TableOptions
from gistel.docstrings import documented
from gistel.errors import UsageError, unknown, warn
from gistel.geography import sites
from gistel.methods.settings import method_of
from gistel.physics import gistel, sun
from gistel.physics.arrays import Floats, Times
from gistel.physics.hourly_sun import HourlySun
from gistel.physics.periods import KWH_A_DAY
from gistel.products import means
from gistel.retrieval.irradiance import warn_of_idle_choices
from gistel.stations import formats, reader
from gistel.stations.record import utc_times
from gistel.stations.tables.table import Reading
from gistel.store import series as stored
from gistel.store import tables
from gistel.store.origin import Origin
from gistel.workflows import labelled
from gistel.workflows.retrieve import solve

PERIODS = "hourly", "daily"
DULLEST_CLOUD = 0.4  # reflectance of a thick cloud under a winter noon's sun


def _from_counts(
    counts: Floats, times: Times, settings: Config, k: float | None, bia: float
) -> tuple[Floats, bool]:
    """Convert counts to reflectance, and return it with whether it counts as calibrated."""
    if k is not None and k <= 0:
        raise UsageError(f"--k is {k:g}, but counts per W/m² must be positive; the paper has {gistel.K}.")
    calibrated = k is not None or bool(np.nanmax(counts, initial=0) > 255)
    if not calibrated and "cloud_albedo" in method_of(settings).constants:
        warn(
            "The paper's K does not calibrate 8-bit counts, so Rn comes from "
            "this pixel's brightest clouds. Give --k if you know it."
        )
    sea = gistel.sea_reflectance(settings.channel)
    known = np.where(counts > 0, counts, np.nan)
    reflectance = gistel.reflectance_from_counts(known, sea, sun.day_number(times), k or gistel.K, bia)
    if (
        calibrated
        and "cloud_albedo" in method_of(settings).constants
        and not (reflectance > DULLEST_CLOUD).any()
    ):
        warn("With this K, no value is as bright as thick cloud. If clouds did pass, --k is too large.")
    return reflectance, calibrated


def _means(hours: xr.Dataset, site: sites.Site, period: str) -> pd.DataFrame:
    times = hours["time"].values.astype("datetime64[s]")
    names = dict.fromkeys(("ghi", "dni", "dhi", "ghi_clear", "kt", *map(str, hours.data_vars)))
    columns = {name: hours[name].values[:, None] for name in names}
    if period == "hourly":
        return stored.to_frame(times, columns, [site])
    del columns["quality"]
    places = sun.Places(*np.array([[site.latitude], [site.longitude]], np.float32))
    altitude = np.array([site.height], np.float32)
    days = []
    for number, day in enumerate(times[::24].astype("datetime64[D]")):
        sky = HourlySun.of(places, sun.Track.at(sun.mid_hours(day)))
        of_day = {name: values[24 * number : 24 * (number + 1)] for name, values in columns.items()}
        filled, coverage = means.filled(of_day, sky, day, altitude, hours.attrs["separation_model"])
        daily = means.daily(filled)
        days.append(daily | {"irradiation_kwh_m2_day": daily["ghi"] * KWH_A_DAY, "coverage": coverage})
    by_name = {
        name: np.stack([day[name] for day in days]) for name in dict.fromkeys(("ghi", "dni", "dhi", *days[0]))
    }
    return stored.to_frame(times[::24], by_name, [site])


def _notes_on_method(found: xr.Dataset) -> list[str]:
    notes = [f"Method: {Origin.of(found.attrs).title}"]
    if used := found.attrs.get("cloud_albedo_used"):
        notes.append(f"Cloud albedo: {used}. {found.attrs.get('comment', '')}".strip())
    return notes


@documented()
def series(
    file: PathArg,
    lat: float,
    lon: float,
    satellite_lon: float = 0.0,
    altitude: float | None = None,
    out: PathArg | None = None,
    config: Config | PathArg | None = None,
    method: str | MethodObject | None = None,
    clear_sky: str | None = None,
    turbidity: float | PathArg | None = None,
    channel: str | None = None,
    k: float | None = None,
    bia: float = gistel.BIA,
    *,
    aerosol: float | PathArg | Sequence[PathArg] | None = None,
    period: str | None = None,
    k0: float | None = None,
    reference_days: int | None = None,
    reference_period: Sequence[TimeArg] | str | None = None,
    cloud_albedo: float | str | None = None,
    **reading: Unpack[TableOptions],
) -> pd.DataFrame:
    """Run GISTEL on one pixel's table of reflectance, or of counts with the paper's K and Bia.

    One pixel cannot show where a cloud's shadow falls, so Kt is not moved as it is in the maps.

    Returns
    -------
    pandas.DataFrame
        By UTC time: rib, rc, rn, kt, and the irradiances [W/m²]. With `period`, it has means as `extract` gives them.
        Its `attrs["notes"]` say how the file was understood.

    Examples
    --------
    >>> _ = gistel.pixel_series("gistel-demo/run", "Adrar", end="2021-01-31", out="pixel.csv")
    >>> days = gistel.series("pixel.csv", 27.88, -0.28, period="daily")
    >>> round(float(days["ghi"].mean()), -1)  # January's mean, W/m²
    170.0
    """
    if period not in (None, *PERIODS):
        raise unknown("period", str(period), PERIODS)
    site = sites.at(lat, lon, altitude)
    stated = Reading.of(reading)
    options = {"method": method, "clear_sky": clear_sky, "turbidity": turbidity, "channel": channel}
    constants = {"k0": k0, "reference_days": reference_days, "reference_period": reference_period}
    asked = configuration.stated(
        config, {**options, **constants, "cloud_albedo": cloud_albedo, "aerosol": aerosol}
    )
    settings = configuration.merge(asked, {}, config)
    warn_of_idle_choices(settings, asked)
    target = tables.target(out, file, config, *settings.files())
    table = formats.read(Path(file), stated, ("reflectance", "counts"))
    if not table.values or not table.has_clock:
        raise UsageError(
            f"{file} needs times of day and a column named reflectance or counts. It has: {table.about['headings']}."
        )
    for caution in table.cautions:
        warn(f"{file}: {caution}")
    name = "reflectance" if "reflectance" in table.values else "counts"
    frame = reader.in_order(table.utc(stated.clock, lon), {name: table.values[name]}, table.dropped)
    times = utc_times(frame)
    values = frame[name].to_numpy()
    calibrated = True
    if name == "counts":
        values, calibrated = _from_counts(values, times, settings, k, bia)
    pixel = xr.DataArray(values, {"time": times, "lat": lat, "lon": lon, "altitude": site.height}, "time")
    images, source = labelled.read(pixel, satellite_lon, settings.channel, calibrated)
    found = solve(images, source, settings, asked, is_hourly=period is not None)
    if period:
        result = _means(found, site, period)
    else:
        result = frame[[]].assign(
            **{str(name): found[name].values for name in found.data_vars if name != "quality"}
        )
    dropped = [f"Dropped: {count} {why}" for why, count in table.dropped.items() if count]
    result.attrs["notes"] = table.notes + dropped + _notes_on_method(found)
    return tables.write_if_asked(result, target)
