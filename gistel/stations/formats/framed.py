"""Convert the formats that are not plain tables, which are read as a DataFrame with pvlib's names, to a Table."""

from typing import Any, NamedTuple

import numpy as np

from gistel.errors import UsageError, warn
from gistel.stations.tables import headings
from gistel.stations.tables.hints import Declared
from gistel.stations.tables.table import ReadOptions, Table

_UNITS = {"pressure": "hPa", "temp_air": "°C", "relative_humidity": "%"}


class Framed(NamedTuple):
    frame: Any
    declared: Declared  # its `columns` give the file's own headings by pvlib's names
    cautions: tuple[str, ...] = ()  # for a user who has not chosen the columns


def to_table(options: ReadOptions, framed: Framed) -> Table:
    import pandas as pd

    frame, declared, cautions = framed
    table = options.table()
    if not options.stated:
        for caution in cautions:
            table.notes.append(f"Values: {caution}")
            warn(f"{options.path}: {caution}")
    names = list(frame.columns)
    columns = {name: name for name in (*headings.IRRADIANCES, *_UNITS) if name in names}
    by_heading = {heading.casefold(): name for name, heading in declared.columns.items() if name in names}
    for key, name in options.stated.items():
        if key in ("time", *headings.TIME_PARTS):
            raise UsageError(f"The format of {options.path} fixes its times. Leave {key}= out of --columns.")
        columns[key] = by_heading.get(name.casefold()) or names[headings.find(options.path, names, name)]
    columns = {key: name for key, name in columns.items() if key in options.wanted}
    times = frame.index if frame.index.tz is None else frame.index.tz_convert(None)
    table.seconds = (times.to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s") + declared.shift
    table.values = {
        key: pd.to_numeric(frame[name], errors="coerce").to_numpy(float, copy=True)
        for key, name in columns.items()
    }
    units = dict.fromkeys(headings.IRRADIANCES, "W/m2") | _UNITS | dict(declared.units)
    table.about = {key: units.get(key, "") for key in columns} | {"headings": ", ".join(names)}
    table.site = declared.site
    table.clock = declared.clock or "UTC"
    table.label = declared.label
    if options.stated:
        table.notes.append("Columns: " + ", ".join(f"{key} = {name}" for key, name in columns.items()))
    table.notes += headings.not_used([str(name) for name in names if name not in columns.values()])
    return table
