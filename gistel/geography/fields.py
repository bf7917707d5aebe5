"""Sample the user's gridded file (turbidity, weather) at a row of places, a day at a time."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from gistel.errors import UsageError
from gistel.geography import climatology
from gistel.physics.arrays import Array
from gistel.physics.sun import Places, mid_hours

_AXES = {"latitude": "lat", "y": "lat", "longitude": "lon", "x": "lon", "valid_time": "time"}
_HOUR = np.timedelta64(1, "h")


class Fields:
    """Variables on latitude and longitude: constant, by calendar month, or dated."""

    def __init__(self, path: Path, places: Places) -> None:
        self.path = path
        data = _open(path)
        renames = {old: new for old, new in _AXES.items() if old in data.dims and new not in data.variables}
        data = data.rename(renames)
        if not {"lat", "lon"} <= set(data.dims) & set(data.coords):
            raise UsageError(f"{path} has no latitude and longitude axes. Regrid it to EPSG:4326.")
        self.data = data.squeeze(
            [d for d in data.dims if d not in ("lat", "lon", "time") and data.sizes[d] == 1]
        )
        self.names = [str(n) for n, v in self.data.data_vars.items() if {"lat", "lon"} <= set(v.dims)]
        self._rows = self._weights(data["lat"].values, places.latitude, "latitude")
        self._columns = self._weights((data["lon"].values + 180) % 360 - 180, places.longitude, "longitude")

    def _weights(self, axis: Array, wanted: Array, name: str) -> tuple[slice, Array, Array, Array]:
        """The span to read, and the two neighbours in it of each place with the second's weight."""
        order = np.argsort(axis)
        ranked = axis[order]
        slack = np.median(np.diff(ranked)) if len(axis) > 1 else 0.5
        if wanted.min() < ranked[0] - slack or wanted.max() > ranked[-1] + slack:
            raise UsageError(
                f"{self.path} covers {name}s {ranked[0]:g} to {ranked[-1]:g}, but {wanted.min():.2f} to "
                f"{wanted.max():.2f} are needed. Use a file that covers the region, in degrees."
            )
        position = np.interp(wanted, ranked, np.arange(len(axis)))
        low = position.astype(int)
        first = order[low]
        second = order[np.minimum(low + 1, len(axis) - 1)]
        start = min(first.min(), second.min())
        stop = max(first.max(), second.max()) + 1
        return slice(start, stop), first - start, second - start, (position - low).astype(np.float32)

    def on_day(self, name: str, day: Array) -> Array:
        """Bilinear values as (1, place), or (24, place) if the file has several a day."""
        (rows, north, south, down) = self._rows
        (columns, west, east, across) = self._columns
        maps = self._maps(self.data[name].isel(lat=rows, lon=columns), np.datetime64(day, "D")).astype(
            np.float32
        )
        upper = maps[:, north, west] * (1 - across) + maps[:, north, east] * across
        lower = maps[:, south, west] * (1 - across) + maps[:, south, east] * across
        values = upper * (1 - down) + lower * down
        if np.isnan(values).any():
            raise UsageError(
                f"{name} in {self.path} has missing values in the region on {day}. Fill them first."
            )
        return values

    def _maps(self, variable: Any, day: Array) -> Array:
        variable = variable.transpose(..., "lat", "lon")
        if variable.ndim == 2:
            return variable.values[None]
        steps = variable[variable.dims[0]].values
        if variable.ndim == 3 and steps.dtype.kind == "M":
            return self._dated(variable, steps, day)
        if variable.ndim == 3 and len(steps) == 12:
            return climatology.on_day(variable.values, day)[None]
        raise UsageError(
            f"{variable.name} in {self.path} has the dimensions {dict(variable.sizes)}. "
            "Give one map, twelve monthly maps, or maps with dates."
        )

    def _dated(self, variable: Any, times: Array, day: Array) -> Array:
        order = np.argsort(times)
        hours = (times[order] - day) / _HOUR
        step = float(np.median(np.diff(hours))) if len(times) > 1 else 24.0
        if step < 24:
            wanted = (mid_hours(day) - day) / _HOUR
            near = np.flatnonzero((hours > -step) & (hours < 24 + step))
            if near.size and np.abs(wanted[:, None] - hours[near]).min(axis=1).max() <= step:
                weights = np.stack(
                    [np.interp(wanted, hours[near], unit) for unit in np.eye(len(near))], axis=1
                )
                return np.tensordot(weights, variable[order[near]].values, 1)
        else:
            unit = "datetime64[M]" if step > 27 * 24 else "datetime64[D]"
            if (match := np.flatnonzero(times.astype(unit) == day.astype(unit))).size:
                return variable[match[:1]].values
        span = " to ".join(str(t.astype("datetime64[D]")) for t in (times.min(), times.max()))
        raise UsageError(
            f"{self.path} ({span}) does not cover all of {day}. Extend it, or use --start and --end."
        )


def _open(path: Path) -> Any:
    import xarray as xr

    try:
        with path.open("rb") as file:
            is_tiff = file.read(2) in (b"II", b"MM")
        return _open_geotiff(path) if is_tiff else xr.open_dataset(path, engine="netcdf4", cache=False)
    except (OSError, ValueError) as error:
        raise UsageError(
            f"Cannot read {path} as NetCDF or GeoTIFF: {error}. Check the path and the format."
        ) from None


def _open_geotiff(path: Path) -> Any:
    import rasterio
    import xarray as xr
    from rasterio.vrt import WarpedVRT

    with warnings.catch_warnings(action="ignore"), rasterio.open(path) as source:
        if not source.crs:
            raise ValueError("it has no coordinate system")
        options = (
            {} if source.crs.is_geographic else {"crs": "EPSG:4326", "dtype": "float32", "nodata": np.nan}
        )
        with WarpedVRT(source, **options) as view:
            bands = (
                view.read(masked=True).astype(np.float32).filled(np.nan) * source.scales[0]
                + source.offsets[0]
            )
            lon = view.transform.c + view.transform.a * (np.arange(view.width) + 0.5)
            lat = view.transform.f + view.transform.e * (np.arange(view.height) + 0.5)
    return xr.Dataset({"band": (("month", "lat", "lon"), bands)}, {"lat": lat, "lon": lon})
