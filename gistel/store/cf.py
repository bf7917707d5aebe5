"""CF-1.8 coordinates and attributes, and a plain writer for files of a few maps."""

from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import gistel
from gistel.geography.grid import Grid, Region
from gistel.physics import quality
from gistel.physics.arrays import Numbers, Times
from gistel.store import atomic

SIMULATED = "SIMULATED: made from simulated images, not from observations"
LATITUDE = {"standard_name": "latitude", "units": "degrees_north"}
LONGITUDE = {"standard_name": "longitude", "units": "degrees_east"}
TIME = {"standard_name": "time", "long_name": "start of the interval, UTC"}
_WGS84 = (
    'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],PRIMEM["Greenwich",0],'
    'UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]'
)


class Axis(NamedTuple):
    name: str
    values: Numbers
    attributes: Mapping[str, Any]
    ends: Numbers | None = None  # with these, the values are the starts of intervals


def time_axis(starts: Times, ends: Times, name: str = "time") -> Axis:
    hours = [np.asarray(times).astype("datetime64[h]").astype(np.int32) for times in (starts, ends)]
    attributes = TIME | {"calendar": "standard", "units": "hours since 1970-01-01 00:00:00", "axis": "T"}
    return Axis(name, hours[0], attributes, hours[1])


def flag_attributes() -> dict[str, Any]:
    masks = np.array(list(quality.MEANINGS), np.int8)
    return {
        "long_name": "quality flags",
        "flag_masks": masks,
        "flag_meanings": " ".join(quality.MEANINGS.values()),
    }


def provenance(title: str, simulated: bool, **more: Any) -> dict[str, Any]:
    return {
        "title": f"{title} (simulated)" if simulated else title,
        "source": SIMULATED if simulated else "Meteosat visible images, © EUMETSAT",
        "simulated": "true" if simulated else "false",
        **more,
    }


def global_attributes(own: Mapping[str, Any]) -> dict[str, Any]:
    history = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} written by gistel {gistel.__version__}"
    return {"Conventions": "CF-1.8", **own, "history": history}


def lay_out(file: Any, grid: Grid, axes: list[Axis], attributes: Mapping[str, Any]) -> None:
    """Give an open netCDF4 Dataset its attributes, axes and coordinate system."""
    file.setncatts(global_attributes(attributes))
    lat = Axis("lat", grid.lat, LATITUDE | {"axis": "Y"})
    lon = Axis("lon", grid.lon, LONGITUDE | {"axis": "X"})
    for axis in [*axes, lat, lon]:
        file.createDimension(axis.name, len(axis.values))
        variable = file.createVariable(axis.name, axis.values.dtype, (axis.name,))
        variable.setncatts(axis.attributes)
        variable[:] = axis.values
        if axis.ends is not None:
            if "bnds" not in file.dimensions:
                file.createDimension("bnds", 2)
            variable.bounds = f"{axis.name}_bnds"
            bounds = file.createVariable(variable.bounds, axis.values.dtype, (axis.name, "bnds"))
            bounds[:] = np.stack([axis.values, axis.ends], axis=1)
    ellipsoid = {"semi_major_axis": 6378137.0, "inverse_flattening": 298.257223563}
    crs = file.createVariable("crs", "i4")
    crs.setncatts({"grid_mapping_name": "latitude_longitude", "crs_wkt": _WGS84, **ellipsoid})
    crs.assignValue(0)


class Layer(NamedTuple):
    """float32 values, or int8 flags, as (cell) or as (step of `axis`, cell)."""

    values: Numbers
    attributes: Mapping[str, Any]
    axis: str | None = None


def write(
    path: Path, region: Region, axes: list[Axis], layers: Mapping[str, Layer], attributes: Mapping[str, Any]
) -> Path:
    import netCDF4

    with atomic.replacing(path) as temporary, netCDF4.Dataset(temporary, "w") as file:
        lay_out(file, region.grid, axes, attributes)
        for name, layer in layers.items():
            is_flag = layer.values.dtype == np.int8
            maps = (
                region.to_map(layer.values, quality.MISSING)
                if is_flag
                else region.to_map(layer.values.astype("f4"))
            )
            dimensions = (layer.axis, "lat", "lon") if layer.axis else ("lat", "lon")
            variable = file.createVariable(
                name,
                maps.dtype.str,
                dimensions,
                compression="zlib",
                complevel=1,
                fill_value=None if is_flag else np.nan,
            )
            variable.setncatts({**layer.attributes, "grid_mapping": "crs"})
            variable[:] = maps
    return path
