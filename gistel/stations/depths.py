"""A site's table of aerosol optical depths."""

from collections import Counter

import numpy as np

from gistel.atmosphere import aerosol
from gistel.config import Config
from gistel.errors import GistelError, UsageError, warn, without_options
from gistel.physics.arrays import Times
from gistel.stations import formats, reader
from gistel.stations.record import utc_times
from gistel.stations.tables.table import Reading


def measured(config: Config, longitude: float, times: Times) -> aerosol.Measured | None:
    """The depths of the tables that `aerosol` names, if any. Warns of the `times` that they do not cover."""
    if not (paths := aerosol.tables_among(config.aerosol)):
        return None
    try:
        tables = [formats.read(path, Reading(), ("aod550",)) for path in paths]
        seconds = np.concatenate(
            [table.utc(None, longitude) + (0 if table.has_clock else 43200) for table in tables]
        )
    except GistelError as error:  # the options that it names are for another file
        raise type(error)(
            f"{without_options(error)} Write the columns time and aod550, with rows such as 2021-06-30T12:00Z,0.35."
        ) from None
    for table in tables:
        values = table.values.get("aod550", np.empty(0))
        if not np.isfinite(values).any() or np.nanmin(values) < -0.05 or np.nanmax(values) > 10:
            raise UsageError(
                f"{table.path} needs a column aod550 with depths from 0 to 10. It has: {table.about['headings']}."
            )
    depths = {"aod550": np.concatenate([table.values["aod550"] for table in tables])}
    frame = reader.in_order(seconds, depths, Counter()).dropna()
    own, reach = utc_times(frame), np.timedelta64(aerosol.TABLE_REACH, "h")
    is_far = np.searchsorted(own, times - reach) == np.searchsorted(own, times + reach, "right")
    if is_far.all():
        raise UsageError(
            f"{paths[0]} has no depth in the period asked for. Give another table, or --aerosol cams."
        )
    if is_far.any():
        warn(
            f"{paths[0]} has no depth within a day of {is_far.mean():.0%} of the times. "
            "They take the climatology, and are marked in aod_from_climatology."
        )
    return aerosol.Measured(own, frame["aod550"].to_numpy())
