"""Means, tilted planes and PV yield from a Dataset of hours, as `open_maps` and `retrieve` give it."""

from functools import partial

import numpy as np
import xarray as xr

from gistel import config as configuration
from gistel.atmosphere.weather import TYPICAL
from gistel.config import Config, PathArg
from gistel.docstrings import documented
from gistel.errors import UsageError, unknown
from gistel.geography import climatology
from gistel.models import Plane, air
from gistel.physics import sun
from gistel.physics.arrays import Floats, Times
from gistel.physics.hourly_sun import HourlySun
from gistel.products import means as averages
from gistel.products.planes import Orientation
from gistel.products.sites.choices import plane_at, yield_note
from gistel.products.sites.recipe import Derivation, PlaneRequest, PlantRequest, Recipe
from gistel.products.sites.weather import WeatherSource
from gistel.store import hourly

CLOSURE = 0.03
_HOUR = np.timedelta64(1, "h")
_OF_MONTHS = "ghi", "ghi_clear", "coverage"  # what `means.monthly` needs


def _by_day_and_hour(hours: xr.Dataset, names: list[str], needs_whole_days: bool) -> xr.Dataset:
    """Return these variables with the dimensions day and hour in place of time."""
    times = hours["time"].values
    if (
        times.dtype.kind != "M"
        or (times != times.astype("datetime64[h]")).any()
        or (np.diff(times) < _HOUR).any()
    ):
        raise UsageError(
            'The times must be starts of hours, in order. Use open_maps, or retrieve with period="hourly".'
        )
    if len(times) > 1 and np.diff(times).min() > _HOUR:
        raise UsageError(
            "No two of these times are an hour apart, so they look like longer means. Give hourly ones."
        )
    days = np.unique(times.astype("datetime64[D]"))
    whole = (days[:, None] + np.arange(24) * _HOUR).ravel().astype(times.dtype)
    chosen = hours[names]
    if len(whole) > len(times):
        if needs_whole_days or "coverage" in hours:
            raise UsageError("This needs all 24 hours of each UTC day. Select whole days of hourly values.")
        chosen = chosen.reindex(time=whole)
    if chosen.chunks:
        chosen = chosen.chunk(time=24 * max(chosen.chunksizes["time"][0] // 24, 1))
    chosen = chosen.drop_vars([name for name, values in chosen.coords.items() if "time" in values.dims])
    return chosen.coarsen(time=24).construct(time=("day", "hour")).assign_coords(day=days.astype(times.dtype))


def _coordinates(hours: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """Return the latitude and longitude of every place."""
    lat, lon = (
        next((hours[name] for name in pair if name in hours.coords), None)
        for pair in (("lat", "latitude"), ("lon", "longitude"))
    )
    if lat is None or lon is None:
        raise UsageError("The hours need the coordinates lat and lon.")
    return xr.broadcast(lat, lon)


def _places(hours: xr.Dataset) -> list[xr.DataArray]:
    """Return the latitude, longitude and altitude of every place."""
    lat, lon = _coordinates(hours)
    if "altitude" in hours.coords:
        return [lat, lon, hours["altitude"].broadcast_like(lat)]
    found = climatology.altitude(*(np.nan_to_num(degrees.values).ravel() for degrees in (lat, lon)))
    return [lat, lon, lat.copy(data=found.reshape(lat.shape))]


def _refuse_unless_closed(hours: dict[str, Floats], sky: HourlySun) -> None:
    """Raise UsageError unless DNI · sin h + DHI closes with GHI over the day.

    The plane-of-array irradiance follows from DNI and DHI, so a change of GHI alone would be lost.
    """
    excess = np.nansum(hours["dni"] * sky.up + hours["dhi"] - hours["ghi"])
    if abs(excess) > CLOSURE * np.nansum(hours["ghi"]) + 10:
        raise UsageError(
            "dni · sin h + dhi differs from ghi by more than 3 % of a day's sum. If you have changed one of the "
            "three, change the others too. The times must be in UTC, and mark the start of each hour."
        )


def _of_block(
    recipe: Recipe, separation: str, inputs: list[str], outputs: list[str], *arrays: Floats
) -> Floats:
    """Apply a recipe to arrays of (day, ..., hour), and return an array of (day, ..., variable, interval)."""
    *values, days, latitude, longitude, altitude, tilt = arrays
    shape = values[0].shape[1:-1]

    def by_place(array: Floats) -> Floats:
        return np.nan_to_num(np.broadcast_to(array, (1, *shape))).astype(np.float32).ravel()

    def tilted_here(plane: PlaneRequest) -> PlaneRequest:
        return plane._replace(orientation=Orientation(by_place(tilt), plane.orientation.azimuth[:1]))

    if recipe.plane:
        recipe = recipe._replace(plane=tilted_here(recipe.plane))
    if recipe.pv:
        recipe = recipe._replace(pv=recipe.pv._replace(plane=tilted_here(recipe.pv.plane)))
    derivation = Derivation(recipe, sun.Places(by_place(latitude), by_place(longitude)), by_place(altitude))
    results = []
    for row, day in enumerate(np.ravel(days).astype("datetime64[D]")):
        hours = {
            name: np.ascontiguousarray(array[row].reshape(-1, 24).T, np.float32)
            for name, array in zip(inputs, values, strict=True)
        }
        if recipe.plane or recipe.pv:
            _refuse_unless_closed(hours, derivation.sun_on(day))
        derived = derivation.of_day(hours, day, separation)
        results.append(
            np.stack([derived[name].T for name in outputs], axis=1).reshape(*shape, len(outputs), -1)
        )
    return np.array(results, np.float32)


def _of_period(unit: str, times: Times, names: list[str], values: Floats, latitude: Floats) -> Floats:
    """Return the means of one month ("M") or year ("Y") as (..., variable), from (..., variable, time)."""
    by_name = {name: values[..., number, :].reshape(-1, len(times)).T for number, name in enumerate(names)}
    if unit == "M":
        _, means = averages.monthly(times, by_name, np.broadcast_to(latitude, values.shape[:-2]).ravel())
    else:
        _, means = averages.yearly(times, by_name)
    return np.stack([means[name][0] for name in names], axis=-1).reshape(values.shape[:-1]).astype(np.float32)


def _coarser(values: xr.DataArray, latitude: xr.DataArray, names: list[str], unit: str) -> xr.DataArray:
    """Return the means of each month ("M") from days, or of each year ("Y") from months."""
    times = values["time"].values
    starts = times.astype(f"datetime64[{unit}]")
    parts = []
    for start in np.unique(starts):
        own = values.isel(time=starts == start)
        function = partial(_of_period, unit, own["time"].values.astype("datetime64[D]"), names)
        mean = xr.apply_ufunc(
            function,
            own.chunk(time=-1) if own.chunks else own,
            latitude,
            input_core_dims=[["variable", "time"], []],
            output_core_dims=[["variable"]],
            dask="parallelized",
            output_dtypes=[np.float32],
        )
        parts.append(mean.expand_dims(time=[start.astype(times.dtype)]))
    joined: xr.DataArray = xr.concat(parts, "time", coords="minimal", compat="override", join="override")
    return joined


def _derived(
    hours: xr.Dataset, recipe: Recipe, period: str, wanted: list[str], tilt: xr.DataArray | float = 0
) -> xr.Dataset:
    """Return the wanted variables as means over `period`. Those that `hours` lacks are derived by the recipe."""
    recipe = recipe._replace(daily=period != "hourly")
    needed = [*averages.COMPONENTS, *(["ghi_clear"] if recipe.daily else [])]
    if absent := [name for name in needed if name not in hours]:
        raise UsageError(f"The hours have no {absent[0]}. Give the whole Dataset of open_maps or retrieve.")
    is_derived = recipe.plane or recipe.pv
    extra = ["dni_clear", *([] if is_derived else wanted)] if recipe.daily else []
    inputs = list(dict.fromkeys(name for name in (*needed, *extra) if name in hours))
    outputs = list(dict.fromkeys([*wanted, *_OF_MONTHS])) if recipe.daily else wanted
    separation = str(hours.attrs.get("separation_model"))
    if separation not in ("disc", "erbs"):
        separation = "hammer" if "dni_clear" in hours else "disc"
    by_day = _by_day_and_hour(hours, inputs, recipe.daily)
    places = _places(hours)
    result = xr.apply_ufunc(
        partial(_of_block, recipe, separation, inputs, outputs),
        *(by_day[name].transpose("day", ...) for name in inputs),
        by_day["day"],
        *places,
        tilt,
        input_core_dims=[["hour"]] * len(inputs) + [[]] * 5,
        output_core_dims=[["variable", "interval"]],
        dask="parallelized",
        output_dtypes=[np.float32],
        dask_gufunc_kwargs={
            "output_sizes": {"variable": len(outputs), "interval": 1 if recipe.daily else 24}
        },
    ).transpose("day", "interval", ...)
    times = (by_day["day"].values[:, None] + np.arange(result.sizes["interval"]) * _HOUR).ravel()
    coordinates = {
        name: values.variable for name, values in hours.coords.items() if "time" not in values.dims
    }
    values = xr.DataArray(
        result.data.reshape(len(times), *result.shape[2:]), {"time": times}, ("time", *result.dims[2:])
    )
    values = values.assign_coords(coordinates)
    for unit in {"monthly": "M", "yearly": "MY"}.get(period, ""):
        values = _coarser(values, places[0], outputs, unit)
    if not recipe.daily and len(times) > hours.sizes["time"]:
        values = values.sel(time=hours["time"].values)
    names = [*wanted, "coverage"] if recipe.daily else wanted
    variables = {
        name: values.isel(variable=outputs.index(name)).assign_attrs(hourly.attributes(name))
        for name in names
    }
    return xr.Dataset(variables, attrs=hours.attrs | {"period": period})


def _check(hours: object, period: str, periods: tuple[str, ...]) -> None:
    if not isinstance(hours, xr.Dataset) or "time" not in hours.dims or not hours.sizes["time"]:
        raise UsageError(
            "The hours must be a Dataset with the dimension time, as from open_maps or retrieve."
        )
    if hours.attrs.get("period", "hourly") != "hourly":
        raise UsageError(f"These values are {hours.attrs['period']} means, but hourly ones are needed.")
    if period not in periods:
        raise unknown("period", period, periods)


def _plane(
    hours: xr.Dataset, tilt: float | str, azimuth: float, model: str, albedo: float
) -> tuple[PlaneRequest, xr.DataArray]:
    latitude, _ = _coordinates(hours)
    if str(tilt).lower() == "optimal":
        raise UsageError(
            "The optimal tilt is for a run folder: use extract, site or atlas. Give degrees, or latitude."
        )
    plane = plane_at(np.nan_to_num(latitude.values).astype(float).ravel(), tilt, azimuth, model, albedo)
    return plane, latitude.copy(data=plane.orientation.tilt.reshape(latitude.shape))


@documented()
def means(hours: xr.Dataset, period: str = "daily") -> xr.Dataset:
    """Average hourly values over days, months or years, by the rule for missing data. A lazy input stays lazy.

    Returns
    -------
    xarray.Dataset
        The mean of each variable but `quality`, by the UTC start of each period, and `coverage`.

    Examples
    --------
    >>> hours = gistel.open_maps("gistel-demo/run", end="2021-02-28").sel(lat=27.9, lon=-0.3, method="nearest")
    >>> months = gistel.means(hours, "monthly")
    >>> months["ghi"].values.round(-1).tolist()  # W/m²
    [170.0, 200.0]
    >>> months["coverage"].values.round(1).tolist()
    [1.0, 1.0]
    """
    _check(hours, period, averages.PERIODS)
    names = [
        str(name)
        for name, values in hours.data_vars.items()
        if "time" in values.dims and values.dtype.kind == "f"
    ]
    return _derived(hours, Recipe(), period, names)


@documented()
def tilted(
    hours: xr.Dataset,
    tilt: float | str = "latitude",
    azimuth: float = 180.0,
    *,
    transposition: str = "hay",
    albedo: float = air.ALBEDO,
    period: str = "hourly",
) -> xr.Dataset:
    """Transpose hourly irradiances to a tilted plane. A lazy input stays lazy.

    Returns
    -------
    xarray.Dataset
        The means of `poa_global` and of its parts [W/m²].

    Examples
    --------
    >>> hours = gistel.open_maps("gistel-demo/run", end="2021-01-02").sel(lat=27.9, lon=-0.3, method="nearest")
    >>> bool(gistel.tilted(hours, 30)["poa_global"].sum() > 1.2 * hours["ghi"].sum())
    True
    """
    _check(hours, period, ("hourly", *averages.PERIODS))
    plane, degrees = _plane(hours, tilt, azimuth, transposition, albedo)
    return _derived(hours, Recipe(plane=plane), period, list(Plane._fields), degrees)


def pv_yield_of(
    hours: xr.Dataset,
    period: str,
    plane_options: tuple[float | str, float, str, float],
    tracker: bool | None,
    config: Config | PathArg | None,
) -> xr.Dataset:
    """Return `gistel.pv_yield` of a Dataset. `plane_options` are the tilt, azimuth, transposition and albedo."""
    _check(hours, period, ("hourly", *averages.PERIODS))
    settings = configuration.load(config, {} if tracker is None else {"pv": {"tracker": tracker}})
    plane, degrees = _plane(hours, *plane_options)
    plant = PlantRequest(plane, settings.pv, WeatherSource(settings.weather, settings.pv.wind_speed))
    is_typical = not settings.weather.file and settings.weather.temp_air is None
    notes = [yield_note(settings.pv, plane.orientation), *([TYPICAL] if is_typical else [])]
    return _derived(hours, Recipe(pv=plant), period, ["pv_yield"], degrees).assign_attrs(
        comment=" ".join(notes)
    )
