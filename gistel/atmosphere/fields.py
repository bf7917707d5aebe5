"""Sample the user's gridded file (turbidity, weather) at a row of places, a day at a time."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from gistel.errors import UsageError
from gistel.geography import climatology
from gistel.physics.arrays import Array
from gistel.physics.sun import Places

_AXES = {"latitude": "lat", "y": "lat", "longitude": "lon", "x": "lon", "valid_time": "time"}
_HOUR = np.timedelta64(1, "h")
_MID_HOURS = np.arange(24) + 0.5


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
        rows, north, south, down = self._rows
        columns, west, east, across = self._columns
        variable = self.data[name].isel(lat=rows, lon=columns).transpose(..., "lat", "lon")
        maps = self._maps(variable, np.datetime64(day, "D")).astype(np.float32)

        def blend(maps: Array) -> Array:
            upper = maps[:, north, west] * (1 - across) + maps[:, north, east] * across
            lower = maps[:, south, west] * (1 - across) + maps[:, south, east] * across
            return upper * (1 - down) + lower * down

        if np.isfinite(maps).all():
            return blend(maps)
        # Along a coast, take those of the four neighbours that have a value.
        weights = blend(np.isfinite(maps).astype(np.float32))
        if not weights.all():
            raise UsageError(
                f"{name} in {self.path} has missing values in the region on {day}. "
                "Fill them, or use a product that also covers the sea."
            )
        return blend(np.nan_to_num(maps)) / weights

    def _maps(self, variable: Any, day: Array) -> Array:
        axes = [name for name in variable.dims[:-2] if name != "expver"]
        if not axes:
            return _load(variable)[None]
        if len(axes) == 1 and variable[axes[0]].dtype.kind == "M":
            return self._dated(variable.transpose(axes[0], ...), day)
        if len(axes) == 1 and variable.sizes[axes[0]] == 12:
            return climatology.on_day(_load(variable), day)[None]
        raise UsageError(
            f"{variable.name} in {self.path} has the dimensions {dict(variable.sizes)}. "
            "Give one map, twelve monthly maps, or maps with dates."
        )

    def _dated(self, variable: Any, day: Array) -> Array:
        times = variable[variable.dims[0]].values
        days, months = times.astype("datetime64[D]"), times.astype("datetime64[M]")
        step = float(np.median(np.diff(np.sort(times)) / _HOUR)) if len(times) > 1 else 24.0
        # Monthly means, also by the hour, have one date a month.
        # Only ERA5's mark tells a lone one from a day.
        apart = np.diff(np.unique(days)).astype(int)
        is_mean = str(variable.attrs.get("GRIB_stepType")).startswith("avg")
        if (apart.min() >= 28) if len(apart) else is_mean:
            if len(own := np.flatnonzero(months == day.astype("datetime64[M]"))):
                hours = (times[own] - days[own]) / _HOUR
                return (
                    _load(variable[own]) if len(own) == 1 else _at_mid_hours(variable[own], hours, period=24)
                )
        elif step >= 24:
            if len(own := np.flatnonzero(days == day)):
                return _load(variable[own[:1]])
        else:
            hours = (times - day) / _HOUR
            own = np.flatnonzero((hours > -step) & (hours < 24 + step))
            own = own[np.argsort(hours[own])]
            if len(own) and np.abs(_MID_HOURS[:, None] - hours[own]).min(axis=1).max() <= step:
                return _at_mid_hours(variable[own], hours[own])
        raise UsageError(
            f"{self.path} ({days.min()} to {days.max()}) does not cover all of {day}. "
            "Fill or extend it, or use --start and --end. A map without a time axis holds for all days."
        )


def _load(variable: Any) -> Array:
    """Older ERA5 files keep final and preliminary data apart along `expver`, each empty where the other is not."""
    return (variable.max("expver") if "expver" in variable.dims else variable).values


def _at_mid_hours(variable: Any, hours: Array, period: int | None = None) -> Array:
    weights = [np.interp(_MID_HOURS, hours, unit, period=period) for unit in np.eye(len(hours))]
    return np.tensordot(np.stack(weights, axis=1), _load(variable), 1)


def _open(path: Path) -> Any:
    import xarray as xr

    try:
        with path.open("rb") as file:
            mark = file.read(2)
        if mark == b"PK":
            raise ValueError("it is a zip archive, so unpack it first")
        is_tiff = mark in (b"II", b"MM")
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
