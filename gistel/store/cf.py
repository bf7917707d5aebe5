"""CF-1.8 coordinates and attributes, and a plain writer for files of a few maps."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from isal import isal_zlib

import gistel
from gistel.geography.grid import Grid, Region
from gistel.physics import quality
from gistel.physics.arrays import Numbers, Times
from gistel.store import atomic

SIMULATED = "SIMULATED: made from simulated images, not from observations"
DEFLATED = {"compression": "zlib", "complevel": 1, "shuffle": True}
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


@contextmanager
def chunk_by_chunk(path: Path, define: Callable[[Any], None]) -> Iterator[Any]:
    """A NetCDF file that `define` has laid out, open in h5py for chunks that are already shuffled and deflated."""
    import h5py
    import netCDF4

    with atomic.replacing(path) as temporary:
        with netCDF4.Dataset(temporary, "w") as file:
            define(file)
        # In memory, because HDF5 does not recover from a full disk.
        with h5py.File.in_memory(temporary.read_bytes(), block_size=1 << 24) as file:
            yield file
            file.flush()
            content = file.id.get_file_image()
        temporary.write_bytes(content)


def write(
    path: Path, region: Region, axes: list[Axis], layers: Mapping[str, Layer], attributes: Mapping[str, Any]
) -> Path:
    def define(file: Any) -> None:
        lay_out(file, region.grid, axes, attributes)
        for name, layer in layers.items():
            is_flag = layer.values.dtype == np.int8
            dimensions = (*filter(None, [layer.axis]), "lat", "lon")
            chunks = (1, *region.grid.shape)[-len(dimensions) :]
            fill = None if is_flag else np.nan
            variable = file.createVariable(
                name, "i1" if is_flag else "f4", dimensions, **DEFLATED, chunksizes=chunks, fill_value=fill
            )
            variable.setncatts({**layer.attributes, "grid_mapping": "crs"})

    with chunk_by_chunk(path, define) as file:
        for name, layer in layers.items():
            for step, values in enumerate(np.atleast_2d(layer.values)):
                one = (
                    region.to_map(values, quality.MISSING)
                    if values.dtype == np.int8
                    else region.to_map(values.astype("f4"))
                )
                shuffled = one.view(np.uint8).reshape(one.size, -1).T.tobytes()
                file[name].id.write_direct_chunk(
                    (step, 0, 0) if layer.axis else (0, 0), isal_zlib.compress(shuffled, 1)
                )
    return path
