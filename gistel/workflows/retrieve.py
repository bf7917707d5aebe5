"""GISTEL on any cube of reflectance, in memory or lazy."""

import math
import pickle
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, Unpack

import numpy as np
import xarray as xr

from gistel import config as configuration
from gistel.atmosphere.aerosol import MeasuredAerosol
from gistel.atmosphere.state import Atmosphere
from gistel.config import Config, PathArg
from gistel.config.options import RetrievalSettings
from gistel.docstrings import documented
from gistel.errors import GistelError, unknown, warn
from gistel.methods.settings import method_of
from gistel.physics import quality, robust
from gistel.physics.arrays import Ints, Numbers, sind
from gistel.retrieval import albedo
from gistel.retrieval.cube.graph import Cube, Graph, Result, at_once
from gistel.retrieval.cube.parts import STEPS, dtype_of
from gistel.retrieval.irradiance import check_sky, variable_names, warn_of_idle_choices
from gistel.runtime import lazy
from gistel.runtime.extensions import Extensions
from gistel.stations import depths
from gistel.store import hourly, origin
from gistel.workflows import labelled
from gistel.workflows.labelled import Labelled

ONE_SITE = 1.0  # degrees
WARNING_SHARE = 0.05  # of the values


def _site_aerosol(settings: Config, cube: Cube) -> MeasuredAerosol | None:
    """Return the aerosol optical depths of a site's table; None without one, or if the cube spans over 1°."""
    places = cube.field.places
    if max(np.ptp(places.latitude), np.ptp(places.longitude)) > ONE_SITE:
        return None
    return depths.measured(settings, float(places.latitude[0]), float(places.longitude[0]), cube.frames.times)


def _without_shading(settings: Config, cube: Cube, is_asked: bool) -> Config:
    """Return the settings with the parallax and shadow correction off, unless the cube is a regular grid."""
    if not method_of(settings).cloud_height or cube.field.steps:
        return settings
    if cube.field.latitude.size > 1 or is_asked:
        warn(
            "These places are no evenly spaced grid of latitude and longitude, so Kt cannot be moved to the clouds' "
            "shadows, and hourly errors are larger. Give such a grid, or cloud_height=0."
        )
    return settings.model_copy(update={"cloud_height": 0.0})


def _warn_of_weak_references(kt: Numbers, flags: Ints) -> None:
    troubles = {
        quality.THIN_REFERENCE: "references from too few days, or from days that disagree",
        quality.LOW_CONTRAST: "Rn close to Rc",
    }
    for bit, trouble in troubles.items():
        share = np.count_nonzero(flags & bit) / max(int(np.isfinite(kt).sum()), 1)
        if share > WARNING_SHARE:
            warn(
                f"{share:.0%} of the values have {trouble}, and are flagged "
                f"{quality.MEANINGS[bit]}. A longer series helps."
            )


def _in_memory(results: list[Result], names: list[str], shape: tuple[int, ...]) -> dict[str, Any]:
    """Concatenate the tasks' variables as (time, *shape). Each part is freed once it is copied."""
    variables = {}
    for name in names:
        periods = [np.concatenate([band.pop(name) for band in result.bands], axis=1) for result in results]
        variables[name] = np.concatenate(periods).reshape(-1, *shape)
    if not np.isfinite(variables["kt"]).any():
        raise GistelError("The series has no usable daylight value. Check its column, clock and place.")
    _warn_of_weak_references(variables["kt"], variables["quality"])
    return variables


def _lazy(results: list[Result], graph: Graph, names: list[str], shape: tuple[int, ...]) -> dict[str, Any]:
    row_cells = math.prod(shape[1:])
    rows = [(band.own.stop - band.own.start) // row_cells for band in graph.bands]
    shapes = [[(len(result.times), height, *shape[1:]) for height in rows] for result in results]
    tasks = [result.bands for result in results]
    variables = {name: lazy.from_tasks(tasks, shapes, name, dtype_of(name)) for name in names}
    return variables if shape else {name: values[:, 0] for name, values in variables.items()}


def _albedo_attributes(graph: Graph, cube: Cube) -> dict[str, str]:
    """Return the Dataset attributes that record the cloud albedos estimated from an in-memory cube."""
    by_stream = [
        [graph.cloud_albedo(stream, date) for date in graph.dates(stream)]
        for stream in range(len(cube.channels))
    ]
    values = sorted({cloud.value for of_stream in by_stream for cloud in of_stream})
    attributes = {
        "cloud_albedo_used": " to ".join(f"{value:g}" for value in dict.fromkeys([values[0], values[-1]]))
    }
    remarks = [
        text
        for of_stream in by_stream
        for text in albedo.remarks("the images", of_stream, cube.is_calibrated)
    ]
    return attributes | ({"comment": " ".join(remarks)} if remarks else {})


def _attributes(name: str, is_hourly: bool) -> Mapping[str, Any]:
    if name in STEPS:
        return {"long_name": name.capitalize(), "units": "1"}
    return hourly.attributes(name) | (
        {"cell_methods": "time: mean"} if is_hourly and name != "quality" else {}
    )


def solve(
    images: xr.DataArray, source: Labelled, settings: Config, asked: Iterable[str], is_hourly: bool
) -> xr.Dataset:
    """Run the retrieval on the results of `labelled.read`. `asked` names the settings that the user gave."""
    cube = source.cube
    check_sky(settings.sky)
    settings = _without_shading(settings, cube, "cloud_height" in asked)
    method = method_of(settings)
    sky = settings.sky.with_ground_models()
    measured = _site_aerosol(settings, cube)
    if settings.atmosphere_paths() or settings.weather.pressure:
        atmosphere = Atmosphere(sky, cube.field.places, cube.field.altitude.ravel(), measured=measured)
        atmosphere.warn_of_assumptions(cube.frames.times)
    is_lazy = lazy.is_lazy(cube.reflectance)
    if is_lazy:  # the tasks run later, when a variable that a user's function reads may have changed
        method = pickle.loads(pickle.dumps(method))
    if not is_lazy and cube.delays is not None:
        cube = cube._replace(delays=np.asarray(cube.delays))
    call = partial(lazy.later, Extensions.of_this_process()) if is_lazy else at_once
    graph = Graph(cube, method, sky, float(sind(settings.min_elevation)), measured, call)
    results = list(graph.by_hour() if is_hourly else graph.at_instants())

    names = variable_names(sky) + (["aod_from_climatology"] if measured else [])
    if not is_hourly:
        names = [*STEPS, *(name for name in names if name != "dni_clear")]
    attributes = origin.described(settings.model_copy(update={"models": ()}))
    if is_lazy:
        variables = _lazy(results, graph, names, source.shape)
        if len(np.unique(cube.frames.days)) < robust.FEWEST_SAMPLES:
            warn(
                "The references rest on too few days, and the values are flagged thin_reference. A longer series helps."
            )
    else:
        variables = _in_memory(results, names, source.shape)
        attributes |= _albedo_attributes(graph, cube) if albedo.is_measured(method) else {}

    coordinates: dict[Any, Any] = dict(images.coords.variables)
    if is_hourly:
        coordinates = {name: values for name, values in coordinates.items() if "time" not in values.dims}
        coordinates["time"] = np.concatenate([result.times for result in results]).astype("datetime64[ns]")
    elif (np.diff(source.order) < 0).any():
        variables = {name: values[np.argsort(source.order)] for name, values in variables.items()}
    coordinates.pop("scan_delay", None)
    dims = "time", *source.dims
    data = {name: (dims, values, _attributes(name, is_hourly)) for name, values in variables.items()}
    return xr.Dataset(data, coordinates, attributes).transpose(*images.transpose("time", ...).dims)


@documented()
def retrieve(
    reflectance: xr.DataArray | xr.Dataset,
    satellite_lon: float = 0.0,
    config: Config | PathArg | None = None,
    calibrated: bool = True,
    *,
    period: str | None = None,
    **options: Unpack[RetrievalSettings],
) -> xr.Dataset:
    """Run GISTEL on a cube of reflectance. If that is a Dask array, the result is lazy too.

    Returns
    -------
    xarray.Dataset
        For each sample: rib, rc, rn, kt, ghi_clear, ghi, dni, dhi and quality, and aod where aerosol is used. Hourly
        means have the variables of a run's maps. A lazy result does not warn of weak references: see `quality`.

    Examples
    --------
    >>> images = gistel.open_reflectance("gistel-demo/run", end="2021-01-20")
    >>> box = images["reflectance"].sel(lat=slice(28.5, 27.5), lon=slice(-1, 0))
    >>> hours = gistel.retrieve(box, period="hourly")
    >>> round(float(hours["ghi"].mean()), -1)  # W/m², over day and night
    160.0
    >>> round(float(hours["kt"].max()), 2)
    1.0
    """
    if period not in (None, "hourly"):
        raise unknown("period", str(period), ["hourly"])
    asked = configuration.stated(config, options)
    settings = configuration.merge(asked, {}, config)
    if idle := [name for name in asked if name not in RetrievalSettings.__annotations__]:
        warn(
            f"retrieve does not use {', '.join(idle)}, which concern files and grids. It takes all of the cube that "
            "it is given, so choose a period or a box with .sel()."
        )
    warn_of_idle_choices(settings, asked)
    images, source = labelled.read(reflectance, satellite_lon, settings.channel, calibrated)
    return solve(images, source, settings, asked, period == "hourly")
