"""GISTEL on one pixel's table of reflectance or counts."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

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
from gistel.retrieval.cube import Solver
from gistel.retrieval.irradiance import warn_of_idle_choices
from gistel.stations import formats, reader
from gistel.stations.record import utc_times
from gistel.stations.tables.table import Reading
from gistel.store import series as stored
from gistel.store import tables
from gistel.workflows.retrieve import in_order, solver

PERIODS = "hourly", "daily"
DULLEST_CLOUD = 0.4  # reflectance of a thick cloud under a winter noon's sun


def _from_counts(
    counts: Floats, times: Times, settings: Config, k: float | None, bia: float
) -> tuple[Floats, bool]:
    """The reflectance, and whether its scale can be trusted."""
    if k is not None and k <= 0:
        raise UsageError(f"--k is {k:g}, but counts per W/m² must be positive; the paper has {gistel.K}.")
    calibrated = k is not None or bool(np.nanmax(counts, initial=0) > 255)
    if not calibrated and "cloud_albedo" in method_of(settings).constants:
        warn(
            "The paper's K does not calibrate 8-bit counts, so Rn comes from "
            "this pixel's brightest days. Give --k if you know it."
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


def _means(solved: Solver, site: sites.Site, period: str) -> pd.DataFrame:
    places = solved.atmosphere.places
    times = []
    days = []
    for day, values in solved.by_hour():
        if period == "daily":
            sky = HourlySun.of(places, sun.Track.at(sun.mid_hours(day)))
            hours: dict[str, Any] = {name: by_hour for name, by_hour in values.items() if name != "quality"}
            hours, coverage = means.filled(hours, sky, day, solved.atmosphere.altitude, solved.sky.separation)
            by_place = means.daily(hours)
            by_place |= {"irradiation_kwh_m2_day": by_place["ghi"] * KWH_A_DAY, "coverage": coverage}
            values = {name: mean[None] for name, mean in by_place.items()}
        times.append(day + np.arange(len(values["ghi"])).astype("timedelta64[h]"))
        days.append(values)
    columns = {
        name: np.concatenate([values[name] for values in days]) for name in ("ghi", "dni", "dhi", *days[0])
    }
    return stored.to_frame(np.concatenate(times).astype("datetime64[s]"), columns, [site])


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

    Returns
    -------
    pandas.DataFrame
        By UTC time: rib, rc, rn, kt, and the irradiances [W/m²]. With `period`, it has means as `extract` gives them.
        Its `attrs["notes"]` say how the file was understood.

    Examples
    --------
    >>> _ = gistel.pixel_series("gistel-demo/run", "Adrar", end="2021-01-31", out="pixel.csv")
    >>> len(gistel.series("pixel.csv", 27.88, -0.28, period="daily"))
    31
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
    places = sun.Places(*np.array([[lat], [lon]], np.float32))
    height = np.array([site.height])
    solved = solver(settings, times, values[:, None], places, height, satellite_lon, calibrated)
    by_instant = solved.at_instants()  # it warns of weak references
    if period:
        result = _means(solved, site, period)
    else:
        result = frame[[]].assign(
            **{name: by_instant[name][:, 0] for name in in_order(by_instant) if name != "quality"}
        )
    result.attrs["notes"] = table.notes + [
        f"Dropped: {count} {why}" for why, count in table.dropped.items() if count
    ]
    return tables.delivered(result, target)
