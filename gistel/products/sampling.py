"""Read the hourly files at a few sites."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from gistel.atmosphere.weather import HourlyWeather, PlantWeather
from gistel.config import Plant, Weather
from gistel.geography.footprint import Footprint
from gistel.models import pv
from gistel.physics import sun
from gistel.physics.arrays import Floats, Times
from gistel.physics.hourly_sun import HourlySun
from gistel.products import means, planes
from gistel.products.planes import Orientation, Sunlight
from gistel.runtime.workers import Workers, batches
from gistel.stages.maps.review import review_days
from gistel.store import cubes
from gistel.store.folder import RunFolder
from gistel.store.origin import Origin

DAYS_A_TASK = 31
WORTH_WORKERS = 12_000  # days × (sites + 10); below it, starting them takes longer than they save


class PlaneRequest(NamedTuple):
    orientation: Orientation
    model: str
    albedo: float


class PlantRequest(NamedTuple):
    plane: PlaneRequest  # for a tracker, only its model and albedo count
    plant: Plant
    weather: Weather


class Request(NamedTuple):
    """Which variables to read at which sites, and what to derive from them."""

    folder: RunFolder
    where: Footprint
    names: list[str]
    daily: bool = False  # daily means by the rule for missing data, with their coverage
    plane: PlaneRequest | None = None
    pv: PlantRequest | None = None
    filled: bool = False  # hours with their gaps filled by the same rule, and marked in `filled`


class Sampled(NamedTuple):
    times: Times  # the start of each interval
    values: dict[str, Floats]  # as (time, site)
    origin: Origin


def _yield(asked: PlantRequest, sunlight: Sunlight, weather: PlantWeather) -> Floats:
    plane = asked.plane
    plant = pv.constants(asked.plant)
    orientation = plane.orientation
    if asked.plant.tracker:
        sunlight = sunlight._replace(sky=sunlight.sky.of_unit_length)
        orientation = Orientation.tracking(sunlight.sky, plant)
    return planes.pv_yield(sunlight, orientation, plane.albedo, weather, plant, plane.model)


def places_of(request: Request) -> tuple[sun.Places, Floats]:
    """The sites, and the altitudes of their cells."""
    where = request.where
    places = sun.Places(*np.array([(site.latitude, site.longitude) for site in where.sites], np.float32).T)
    return places, request.folder.region().altitude[where.cells[where.nearest]]


def _one_day(request: Request, day: np.datetime64, weather: HourlyWeather | None) -> dict[str, Floats]:
    where = request.where
    region = request.folder.region()
    needs_sun = request.daily or request.plane or request.pv or request.filled
    needed = {*request.names, "ghi", "dni", "dhi", "ghi_clear", "dni_clear"} if needs_sun else request.names
    with cubes.opened(request.folder.hourly(day), region) as cube:
        absent = np.full((24, len(where.sites)), np.nan, np.float32)
        values = {
            name: where.mean(cube.values(name, where.cells)) if name in cube else absent for name in needed
        }
        separation = cube.attribute("separation_model")
    if not needs_sun:
        return values
    places, altitude = places_of(request)
    sky = HourlySun.of(places, sun.Track.at(sun.mid_hours(day)))
    if request.filled:
        values["filled"] = np.isnan(values["ghi"])
    if request.daily or request.filled:
        values, coverage = means.filled(values, sky, day, altitude, separation)
    sunlight = Sunlight.of(values, sky, day)
    if plane := request.plane:
        values |= planes.irradiance(sunlight, plane.orientation, plane.albedo, plane.model)._asdict()
    if request.pv and weather:
        values["pv_yield"] = _yield(request.pv, sunlight, weather.for_plant(day))
    if not request.daily:
        return values
    by_site = means.daily(values) | {"coverage": coverage}
    if "pv_yield" in by_site:
        by_site["pv_yield"] *= means.HOURS  # the yield of the day, and not of its mean hour
    return {name: mean[None] for name, mean in by_site.items()}


def _some_days(request: Request, days: Sequence[np.datetime64]) -> dict[np.datetime64, dict[str, Floats]]:
    weather = None
    if request.pv:
        places, altitude = places_of(request)
        weather = HourlyWeather(request.pv.weather, places, altitude, request.pv.plant.wind_speed)
    return {day: _one_day(request, day, weather) for day in days}


def sample(request: Request, days: list[np.datetime64], workers: Workers | None = None) -> Sampled:
    """Without `workers`, local ones are started if the work is worth it."""
    origin = review_days(request.folder, days)
    is_little = len(days) * (len(request.where.sites) + 10) < WORTH_WORKERS
    with workers or Workers(1 if is_little else None) as pool:
        by_batch = pool.run(partial(_some_days, request), batches(days, DAYS_A_TASK), "Extract")
    by_day = {day: variables for batch in by_batch for day, variables in batch.items()}
    hours = np.arange(1 if request.daily else 24).astype("timedelta64[h]")
    times = np.array(days, "datetime64[h]")[:, None] + hours
    values = {name: np.concatenate([by_day[day][name] for day in days]) for name in by_day[days[0]]}
    return Sampled(times.ravel().astype("datetime64[s]"), values, origin)
