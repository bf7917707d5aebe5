"""Open a run's maps and images as lazy xarray Datasets."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from gistel.config import PathArg, period
from gistel.geography.grid import Region
from gistel.physics.arrays import Array
from gistel.runtime import lazy
from gistel.stages.maps.review import days_between, review_days
from gistel.store import cf, cubes, images
from gistel.store.folder import RunFolder
from gistel.threads import ONE_AT_A_TIME, ForXarray


def _on_grid(region: Region, day: xr.Dataset) -> xr.Dataset:
    cubes.require_grid(day.encoding["source"], day["lat"].values, day["lon"].values, region)
    return day


def open_maps(run: PathArg, start: Any = None, end: Any = None) -> xr.Dataset:
    """All hourly maps of a run, or those of the hours that start from `start` to `end`, as one lazy Dataset."""
    folder, asked = RunFolder.existing(run), period(start, end)
    chosen = days_between(folder, asked.start, asked.end)
    review_days(folder, chosen)
    with ONE_AT_A_TIME:
        days = xr.open_mfdataset(
            [folder.hourly(day) for day in chosen],
            preprocess=partial(_on_grid, folder.region()),
            chunks=dict.fromkeys(("time", "lat", "lon"), -1),
            engine="netcdf4",
            lock=ForXarray(),
            combine="nested",
            concat_dim="time",
            combine_attrs="drop_conflicts",
            decode_coords="all",
            data_vars="minimal",
            coords="minimal",
            compat="override",
            join="override",
        )
    for variable in days.data_vars.values():
        if "scale_factor" in variable.encoding:  # saved again after arithmetic, 16 bits would overflow
            variable.encoding = {"grid_mapping": "crs", "zlib": True, "complevel": 1}
    hours = days.sel(time=slice(asked.start, asked.end))
    hours.set_close(days.close)
    return hours


def _image(folder: RunFolder, slot: images.Slot) -> Array:
    return folder.region().to_map(np.array(images.read_reflectance(folder, slot), np.float32))


def open_reflectance(run: PathArg, start: Any = None, end: Any = None) -> xr.Dataset:
    """The ingested images as one lazy Dataset, by nominal `time`.

    `reflectance` is a fraction that is not divided by the solar cosine, missing where the sun is below 3°.
    `scan_seconds` is how long after `time` each cell was scanned.
    """
    folder = RunFolder.existing(run)
    slots, grid = images.between(folder, start, end), folder.region().grid
    pairs = lazy.stack(partial(_image, folder), slots, (2, *grid.shape))
    dimensions = "time", "lat", "lon"
    times = np.array([slot.time for slot in slots], "datetime64[ns]")
    about = {
        name: ("time", [getattr(slot, name) for slot in slots])
        for name in ("stream", "platform", "satellite_longitude", "simulated")
    }
    return xr.Dataset(
        {"reflectance": (dimensions, pairs[:, 0]), "scan_seconds": (dimensions, pairs[:, 1])},
        {
            "time": times,
            "lat": ("lat", grid.lat, cf.LATITUDE),
            "lon": ("lon", grid.lon, cf.LONGITUDE),
            **about,
        },
    )
