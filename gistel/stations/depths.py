"""A site's table of aerosol optical depths."""

from collections import Counter
from pathlib import Path

import numpy as np

from gistel.atmosphere import aerosol
from gistel.config import Config
from gistel.errors import GistelError, UsageError, warn
from gistel.geography.sites import Site
from gistel.physics.arrays import Times
from gistel.stations import aerosol_series, formats, reader
from gistel.stations.record import utc_times
from gistel.stations.tables.table import Reading

FAR_KM = 150


def _table(path: Path, longitude: float) -> aerosol_series.DepthSeries:
    """Read a user's own table of optical depths, with the columns time and aod550."""
    try:
        table = formats.read(path, Reading(), ("aod550",))
        seconds = table.utc(None, longitude) + (0 if table.has_clock else aerosol_series.NOON)
    except GistelError as error:  # the options that it names are for another file
        raise type(error)(
            f"{error.cause} Write the columns time and aod550, with rows such as 2021-06-30T12:00Z,0.35."
        ) from None
    for caution in table.cautions:
        warn(f"{path}: {caution}")
    depths = table.values.get("aod550", np.empty(0))
    if not aerosol_series.are_depths(depths):
        raise UsageError(
            f"{path} needs a column aod550 with depths from 0 to 10. It has: {table.about['headings']}."
        )
    return aerosol_series.DepthSeries(seconds, depths)


def measured(
    config: Config, latitude: float, longitude: float, times: Times
) -> aerosol.MeasuredAerosol | None:
    """Return the measured optical depths from the tables that the setting `aerosol` names, or None if it names none.

    Warn if they do not cover all `times`, and raise UsageError if they cover none.
    """
    if not (paths := aerosol.tables_among(config.aerosol)):
        return None
    series = []
    for path in paths:
        series += aerosol_series.read(path) or [_table(path, longitude)]
    here = Site("", latitude, longitude)
    for site in {one.site for one in series if one.site}:
        if (distance := here.distance(site)) > FAR_KM:
            warn(f"The aerosol was measured at {site.name}, {distance:.0f} km away, and may not hold here.")
    seconds = np.concatenate([one.seconds for one in series])
    depths = {"aod550": np.concatenate([one.depths for one in series])}
    frame = reader.in_order(seconds, depths, Counter()).dropna()
    is_monthly = all(one.is_monthly for one in series)
    table = aerosol.MeasuredAerosol(utc_times(frame), frame["aod550"].to_numpy(), is_monthly)
    is_far = table.is_far(times)
    if is_far.all():
        raise UsageError(
            f"{paths[0]} has no depth in the period asked for. Give another table, or --aerosol cams."
        )
    if is_far.any():
        warn(
            f"{paths[0]} has no depth within a day of {is_far.mean():.0%} of the times. "
            "They take the climatology, and are marked in aod_from_climatology."
        )
    return table
