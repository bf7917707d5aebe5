"""Read the hourly files at a few sites."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gistel.atmosphere.weather import HourlyWeather, PlantWeather
from gistel.config import Plant, Weather
from gistel.geography.footprint import Footprint
from gistel.models import on_plane, pv
from gistel.models.plane import cos_incidence
from gistel.physics import periods, sun
from gistel.physics.arrays import Array
from gistel.physics.hourly_sun import HourlySun
from gistel.products import gaps
from gistel.runtime.workers import Workers, batches
from gistel.stages.maps.review import review_days
from gistel.store import cubes
from gistel.store.folder import RunFolder
from gistel.store.origin import Origin

DAYS_A_TASK = 31
WORTH_WORKERS = 12_000  # days × (sites + 10); below it, starting them takes longer than they save


class Tilted(NamedTuple):
    tilt: Array  # by site
    azimuth: Array
    model: str
    albedo: float


class Powered(NamedTuple):
    plane: Tilted  # for a tracker, only its model and albedo count
    plant: Plant
    weather: Weather


class Request(NamedTuple):
    folder: RunFolder
    where: Footprint
    names: list[str]
    daily: bool = False  # daily means by the rule for missing data, with their coverage
    plane: Tilted | None = None
    pv: Powered | None = None
    filled: bool = False  # hours with their gaps filled by the same rule, and marked in `filled`


class Sampled(NamedTuple):
    times: Array  # the start of each interval
    values: dict[str, Array]  # as (time, site)
    origin: Origin


def _on_plane(
    plane: Tilted, values: dict[str, Array], sky: HourlySun, angles: tuple[Array, Array], day_of_year: int
) -> dict[str, Array]:
    """Transpose the sunlit part of each hour, since the models expect the sun to be up."""
    ghi, dni, dhi = (values[name] / np.maximum(sky.fraction, 1e-3) for name in ("ghi", "dni", "dhi"))
    parts = on_plane(
        plane.model, plane.tilt, plane.azimuth, *angles, day_of_year, ghi, dni, dhi, plane.albedo
    )
    return {name: part * sky.fraction for name, part in parts._asdict().items()}


def _yield(
    powered: Powered,
    values: dict[str, Array],
    sky: HourlySun,
    angles: tuple[Array, Array],
    day: Any,
    weather: PlantWeather,
) -> Array:
    """kWh/kWp in each hour."""
    plane, plant = powered.plane, pv.constants(powered.plant)
    if powered.plant.tracker:
        tilt = np.degrees(np.arccos(pv.tracking(sky.up, sky.south, plant)[1]))
        plane = plane._replace(tilt=tilt, azimuth=np.where(angles[1] < 180, 90.0, 270.0))
    _, direct, diffuse, ground = _on_plane(plane, values, sky, angles, int(sun.day_number(day))).values()
    cos_i, heating = cos_incidence(plane.tilt, plane.azimuth, *angles), pv.heating(weather.wind_speed)
    return pv.power(direct, cos_i, diffuse, ground, weather.temp_air, heating, plant) / 1000


def places_of(request: Request) -> tuple[sun.Places, Array]:
    """The sites, and the altitudes of their cells."""
    where = request.where
    places = sun.Places(*np.array([(site.latitude, site.longitude) for site in where.sites], np.float32).T)
    return places, request.folder.region().altitude[where.cells[where.nearest]]


def _one_day(request: Request, day: Any, weather: HourlyWeather | None) -> dict[str, Array]:
    where, region = request.where, request.folder.region()
    derived = request.daily or request.plane or request.pv or request.filled
    needed = {*request.names, "ghi", "dni", "dhi", "ghi_clear", "dni_clear"} if derived else request.names
    with cubes.opened(request.folder.hourly(day), region) as cube:
        absent = np.full((24, len(where.sites)), np.nan, np.float32)
        values = {
            name: where.mean(cube.values(name, where.cells)) if name in cube else absent for name in needed
        }
        separation = cube.attribute("separation_model")
    if not derived:
        return values
    places, altitude = places_of(request)
    track, number = sun.Track.at(sun.mid_hours(day)), int(sun.day_number(day))
    sky = HourlySun.of(places, track)
    if request.daily or request.filled:
        filled, coverage = gaps.fill(values, sky, number, altitude, separation)
        values |= filled | ({"filled": np.isnan(values["ghi"])} if request.filled else {})
    if request.plane:
        values |= _on_plane(request.plane, values, sky, sky.angles(places, track), number)
    if request.pv and weather:
        hours = _yield(request.pv, values, sky, sky.angles(places, track), day, weather.for_plant(day))
        values["pv_yield"] = hours * (24 if request.daily else 1)
    if request.daily:
        values = gaps.day_means(values) | {"coverage": coverage[None]}
    return values


def _some_days(request: Request, days: Sequence[Any]) -> dict[Any, dict[str, Array]]:
    weather = (
        HourlyWeather(request.pv.weather, *places_of(request), request.pv.plant.wind_speed)
        if request.pv
        else None
    )
    return {day: _one_day(request, day, weather) for day in days}


def sample(request: Request, days: list[Any], workers: Workers | None = None) -> Sampled:
    """Without `workers`, local ones are started if the work is worth it."""
    origin = review_days(request.folder, days)
    is_little = len(days) * (len(request.where.sites) + 10) < WORTH_WORKERS
    with workers or Workers(1 if is_little else None) as pool:
        parts = pool.run(partial(_some_days, request), batches(days, DAYS_A_TASK), "Extract")
    found = {day: result for part in parts for day, result in part.items()}
    by_day = [found[day] for day in days]
    times = np.array(days, "datetime64[h]")[:, None] + np.arange(1 if request.daily else 24).astype(
        "timedelta64[h]"
    )
    values = {name: np.concatenate([own[name] for own in by_day]) for name in by_day[0]}
    return Sampled(times.ravel().astype("datetime64[s]"), values, origin)


def by_month(daily: Sampled, latitude: Array) -> Sampled:
    """Monthly means from daily ones, by the rule for missing data."""
    months: dict[Any, periods.MonthSums] = defaultdict(periods.MonthSums)
    for row, day in enumerate(daily.times):
        months[day.astype("datetime64[M]")].add(day, {name: part[row] for name, part in daily.values.items()})
    rows = [sums.means(latitude) for sums in months.values()]
    values = {name: np.stack([row[name] for row in rows]) for name in daily.values}
    values["kt"] = periods.ratio(values["ghi"], values["ghi_clear"])
    return Sampled(np.array(list(months), "datetime64[s]"), values, daily.origin)
