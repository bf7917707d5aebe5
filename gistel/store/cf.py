"""CF-1.8 coordinates and attributes, and a plain writer for files of a few maps."""

import io
from collections.abc import Callable, Iterable, Iterator, Mapping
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
    """Return a CF time axis of intervals, in whole hours since 1970."""
    start_hours = np.asarray(starts).astype("datetime64[h]").astype(np.int32)
    end_hours = np.asarray(ends).astype("datetime64[h]").astype(np.int32)
    attributes = TIME | {"calendar": "standard", "units": "hours since 1970-01-01 00:00:00", "axis": "T"}
    return Axis(name, start_hours, attributes, end_hours)


def flag_attributes() -> dict[str, Any]:
    masks = np.array(list(quality.MEANINGS), np.int8)
    return {
        "long_name": "quality flags",
        "flag_masks": masks,
        "flag_meanings": " ".join(quality.MEANINGS.values()),
    }


def provenance(title: str, simulated: bool, **more: Any) -> dict[str, Any]:
    """Return the global attributes that say what a file is, and whether its images were real or simulated."""
    return {
        "title": f"{title} (simulated)" if simulated else title,
        "source": SIMULATED if simulated else "Meteosat visible images, © EUMETSAT",
        "simulated": "true" if simulated else "false",
        **more,
    }


def global_attributes(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Return `attributes` with those that every file has: `Conventions`, `gistel_version` and `history`."""
    history = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} written by gistel {gistel.__version__}"
    return {"Conventions": "CF-1.8", **attributes, "gistel_version": gistel.__version__, "history": history}


def lay_out(file: Any, grid: Grid, axes: list[Axis], attributes: Mapping[str, Any]) -> None:
    """Write the global attributes, axes and coordinate system to an open netCDF4 Dataset."""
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
    """One variable to write: float32 values or int8 flags, as (cell) or (step of `axis`, cell), with attributes."""

    values: Numbers
    attributes: Mapping[str, Any]
    axis: str | None = None


@contextmanager
def chunk_by_chunk(path: Path, define: Callable[[Any], None]) -> Iterator[Any]:
    """Create a NetCDF file with `define`, and yield it open in h5py, for writing shuffled and deflated chunks."""
    import h5py
    import netCDF4

    with atomic.replacing(path) as temporary:
        with netCDF4.Dataset(temporary, "w") as file:
            define(file)
        # In memory, because HDF5 does not recover from a full disk.
        # Not with `File.in_memory`: before HDF5 2.0, the image of such a file has a wrong checksum.
        content = io.BytesIO(temporary.read_bytes())
        with h5py.File(content, "r+") as file:
            yield file
        temporary.write_bytes(content.getbuffer())


def write(
    path: Path, region: Region, axes: list[Axis], layers: Mapping[str, Layer], attributes: Mapping[str, Any]
) -> Path:
    """Write layers of the region's cells as maps on its grid, with one chunk for each map."""

    def define(file: Any) -> None:
        lay_out(file, region.grid, axes, attributes)
        for name, layer in layers.items():
            _define_layer(file, name, layer, region.grid)

    with chunk_by_chunk(path, define) as file:
        for name, layer in layers.items():
            for step, values in enumerate(np.atleast_2d(layer.values)):
                corner = (step, 0, 0) if layer.axis else (0, 0)
                file[name].id.write_direct_chunk(corner, _deflated_map(values, region))
    return path


def write_steps(
    path: Path,
    region: Region,
    axis: Axis,
    steps: Iterable[Mapping[str, Layer]],
    attributes: Mapping[str, Any],
) -> None:
    """Write a series of any length, with one step in memory at a time. A layer that a step lacks is missing there."""
    import netCDF4

    with atomic.replacing(path) as temporary, netCDF4.Dataset(temporary, "w") as file:
        lay_out(file, region.grid, [axis], attributes)
        for step, layers in enumerate(steps):
            for name, layer in layers.items():
                if name not in file.variables:
                    _define_layer(file, name, layer._replace(axis=axis.name), region.grid)
                    file[name].set_var_chunk_cache(0)  # each chunk is written once, and whole
                file[name][step] = region.to_map(layer.values)


def _define_layer(file: Any, name: str, layer: Layer, grid: Grid) -> None:
    dimensions = ["lat", "lon"]
    chunk_shape = list(grid.shape)
    if layer.axis:
        dimensions.insert(0, layer.axis)
        chunk_shape.insert(0, 1)
    is_flag = layer.values.dtype == np.int8
    dtype = "i1" if is_flag else "f4"
    fill = None if is_flag else np.nan
    variable = file.createVariable(
        name, dtype, dimensions, **DEFLATED, chunksizes=chunk_shape, fill_value=fill
    )
    variable.setncatts({**layer.attributes, "grid_mapping": "crs"})


def _deflated_map(values: Numbers, region: Region) -> bytes:
    """Return one map as an HDF5 chunk: shuffled (every value's first byte, then every second, ...) and deflated."""
    is_flag = values.dtype == np.int8
    on_grid = region.to_map(values, quality.MISSING) if is_flag else region.to_map(values.astype("f4"))
    bytes_by_value = on_grid.view(np.uint8).reshape(on_grid.size, -1)
    return isal_zlib.compress(bytes_by_value.T.tobytes(), 1)
