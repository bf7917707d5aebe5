"""GISTEL on one pixel's table of reflectance or counts."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gistel import config as configuration
from gistel.config import Config, PathArg
from gistel.errors import UsageError, warn
from gistel.geography import sites
from gistel.physics import gistel, sun
from gistel.physics.arrays import Array
from gistel.stations import formats, reader
from gistel.stations.record import utc_times
from gistel.stations.table import Reading
from gistel.store import tables
from gistel.workflows.retrieve import COLUMNS, retrieve

if TYPE_CHECKING:
    import pandas as pd


DULLEST_CLOUD = 0.4  # reflectance of a thick cloud under a winter noon's sun


def _from_counts(
    counts: Array, times: Array, settings: Config, k: float | None, bia: float
) -> tuple[Array, bool]:
    """The reflectance, and whether its scale can be trusted."""
    if k is not None and k <= 0:
        raise UsageError(f"--k is {k:g}, but counts per W/m² must be positive; the paper has {gistel.K}.")
    calibrated = k is not None or bool(np.nanmax(counts, initial=0) > 255)
    if not calibrated and settings.method == "robust":
        warn(
            "The paper's K does not calibrate 8-bit counts, so Rn comes from "
            "this pixel's brightest days. Give --k if you know it."
        )
    sea, known = gistel.sea_reflectance(settings.channel), np.where(counts > 0, counts, np.nan)
    reflectance = gistel.reflectance_from_counts(known, sea, sun.day_number(times), k or gistel.K, bia)
    if calibrated and settings.method == "robust" and not (reflectance > DULLEST_CLOUD).any():
        warn("With this K, no value is as bright as thick cloud. If clouds did pass, --k is too large.")
    return reflectance, calibrated


def series(
    file: PathArg,
    lat: float,
    lon: float,
    satellite_lon: float = 0.0,
    altitude: float | None = None,
    out: PathArg | None = None,
    config: Config | PathArg | None = None,
    method: str | None = None,
    clear_sky: str | None = None,
    turbidity: Any = None,
    channel: str | None = None,
    k: float | None = None,
    bia: float = gistel.BIA,
    **reading: Any,
) -> "pd.DataFrame":
    """`retrieve` on one pixel's table of `time` and `reflectance`, or of `counts` with the paper's K and Bia.

    `reading` is as for `station`. The result's `attrs["notes"]` says how the file was understood.
    """
    import xarray as xr

    target, site, stated = tables.target(out, file), sites.at(lat, lon, altitude), Reading.of(reading)
    options = {"method": method, "clear_sky": clear_sky, "turbidity": turbidity, "channel": channel}
    settings = configuration.load(config, options)
    table = formats.read(Path(file), stated, ("reflectance", "counts"))
    if not table.values or not table.has_clock:
        raise UsageError(
            f"{file} needs times of day and a column named reflectance or counts. It has: {table.about['headings']}."
        )
    name = "reflectance" if "reflectance" in table.values else "counts"
    frame = reader.in_order(table.utc(stated.clock, lon), {name: table.values[name]}, table.dropped)
    times, values, calibrated = utc_times(frame), frame[name].to_numpy(), True
    if name == "counts":
        values, calibrated = _from_counts(values, times, settings, k, bia)
    pixel = xr.DataArray(values, {"time": times, "lat": lat, "lon": lon, "altitude": site.height}, "time")
    result = (
        retrieve(pixel, satellite_lon, settings, calibrated).to_dataframe()[COLUMNS].set_axis(frame.index)
    )
    result.attrs["notes"] = table.notes + [
        f"Dropped: {count} {why}" for why, count in table.dropped.items() if count
    ]
    return tables.delivered(result, target)
