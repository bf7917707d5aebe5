"""Series at sites, as a table or as CF NetCDF. Values are (time, site)."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any
from zipfile import BadZipFile

import numpy as np

from gistel.errors import UsageError
from gistel.geography.sites import Site
from gistel.physics.arrays import Floats, Numbers, Times
from gistel.store import atomic, cf, hourly
from gistel.threads import ONE_AT_A_TIME

if TYPE_CHECKING:
    import pandas as pd


def to_frame(times: Times, values: Mapping[str, Numbers], sites: list[Site]) -> Any:
    """Return (time, site) arrays as a long DataFrame, one site after another, indexed by UTC time."""
    import pandas as pd

    index = pd.DatetimeIndex(np.tile(times, len(sites)), name="time", tz="UTC")
    columns = {"site": np.repeat(np.array([site.name for site in sites], object), len(times))}
    for name, series in values.items():
        columns[name] = series.T.ravel()
    return pd.DataFrame(columns, index)


def write_netcdf(
    path: Path, times: Times, values: Mapping[str, Floats], sites: list[Site], attributes: Mapping[str, Any]
) -> None:
    import xarray as xr

    names = np.array([site.name for site in sites], object)
    coordinates = {
        "site_name": ("site", names, {"cf_role": "timeseries_id", "long_name": "site"}),
        "lat": ("site", [site.latitude for site in sites], cf.LATITUDE),
        "lon": ("site", [site.longitude for site in sites], cf.LONGITUDE),
        "time": ("time", times.astype("datetime64[ns]"), cf.TIME),
    }
    variables = {
        name: (("site", "time"), series.T, hourly.attributes(name)) for name, series in values.items()
    }
    about = cf.global_attributes({**attributes, "featureType": "timeSeries"})
    data = xr.Dataset(variables, coordinates, about)
    unit = "hours" if (times == times.astype("datetime64[h]")).all() else "minutes"
    encoding: dict[str, dict[str, Any]] = {
        "lat": {"_FillValue": None},
        "lon": {"_FillValue": None},
        "time": {"units": f"{unit} since 1970-01-01", "dtype": "int32"},
    }
    with ONE_AT_A_TIME, atomic.replacing(path) as temporary:
        data.to_netcdf(temporary, engine="netcdf4", encoding=encoding)


def read(path: Path) -> "pd.DataFrame":
    """Read a series that gistel wrote as NetCDF, xlsx or CSV, and return a DataFrame indexed by UTC time."""
    import pandas as pd
    import xarray as xr

    try:
        if path.suffix.lower() == ".nc":
            data = xr.load_dataset(path)
            table = data.to_dataframe().reset_index()
            table = table.assign(site=table["site_name"])
            if data.attrs["simulated"] == "true":
                table = table.assign(simulated=True)
        elif path.suffix.lower() == ".xlsx":
            sheets = pd.read_excel(path, sheet_name=None, dtype={"site": str})
            table = pd.concat(sheets.values())
        else:
            table = pd.read_csv(path, dtype={"site": str}, index_col=False, encoding="utf-8-sig")
        irradiances = (table[name] for name in table if name.startswith(("ghi", "dni", "dhi")))
        if table.empty or any(column.dtype.kind not in "fi" for column in irradiances):
            raise ValueError("it has no rows, or text among its numbers")
        times = pd.to_datetime(table.pop("time"), utc=True, format="ISO8601")
        has_time = times.notna().to_numpy()
        return table.set_index(times)[has_time].sort_index(kind="stable")
    except (OSError, ValueError, KeyError, AttributeError, BadZipFile) as error:
        raise UsageError(
            f"{path} is neither a run folder nor a series as gistel writes it ({error}). "
            "Give the file of `gistel series` or `gistel extract` unchanged, before the stations' files."
        ) from None
