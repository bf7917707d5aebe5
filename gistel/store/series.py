"""Series at sites, as a table or as CF NetCDF. Values are (time, site)."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gistel.geography.sites import Site
from gistel.physics.arrays import Floats, Times
from gistel.store import atomic, cf, hourly


def to_frame(times: Times, values: Mapping[str, Floats], sites: list[Site]) -> Any:
    """One site after another, indexed by UTC time."""
    import pandas as pd

    index = pd.DatetimeIndex(np.tile(times, len(sites)), name="time", tz="UTC")
    columns = {"site": np.repeat(np.array([site.name for site in sites], object), len(times))}
    return pd.DataFrame(columns | {name: part.T.ravel() for name, part in values.items()}, index)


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
    variables = {name: (("site", "time"), part.T, hourly.attributes(name)) for name, part in values.items()}
    data = xr.Dataset(
        variables, coordinates, cf.global_attributes({**attributes, "featureType": "timeSeries"})
    )
    encoding: dict[str, dict[str, Any]] = {
        "lat": {"_FillValue": None},
        "lon": {"_FillValue": None},
        "time": {"units": "hours since 1970-01-01", "dtype": "int32"},
    }
    with atomic.replacing(path) as temporary:
        data.to_netcdf(temporary, engine="netcdf4", encoding=encoding)
