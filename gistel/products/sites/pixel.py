"""One site's reflectance from a run's ingested images, as `gistel series` reads it."""

from typing import TYPE_CHECKING

from gistel.config import TimeArg
from gistel.errors import warn
from gistel.geography.footprint import Footprint
from gistel.store import catalogue, images
from gistel.store.folder import RunFolder

if TYPE_CHECKING:
    import pandas as pd


def reflectance_at(
    folder: RunFolder, where: Footprint, start: TimeArg | None, end: TimeArg | None
) -> "pd.DataFrame":
    """Return a site's reflectance, indexed by UTC scan time, from the channel and service with the most images."""
    import pandas as pd

    streams = images.by_stream(catalogue.stored_between(folder, start, end))
    name, slots = max(streams.items(), key=lambda item: len(item[1]))
    if len(streams) > 1:
        warn(
            f"The run mixes {', '.join(streams)}. The series holds only {name}; choose another with --start and --end."
        )
    rows = {}
    for slot in slots:
        reflectance, seconds = images.read_reflectance(folder, slot, where.cells)
        rows[slot.after(int(seconds[where.nearest[0]]))] = float(where.mean(reflectance)[0])
    index = pd.DatetimeIndex(list(rows), name="time", tz="UTC")
    frame = pd.DataFrame({"reflectance": list(rows.values())}, index).dropna()
    site = where.sites[0]
    last = slots[-1]
    frame.attrs["notes"] = [
        f"For `gistel series`, use --lat {site.latitude:g} --lon {site.longitude:g} "
        f"--satellite-lon {last.satellite_longitude:g} --channel {last.channel}"
    ]
    return frame.assign(simulated=True) if last.simulated else frame
