"""Read the hourly files at a few sites."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from gistel.atmosphere.state import Atmosphere
from gistel.geography.footprint import Footprint
from gistel.physics import sun
from gistel.physics.arrays import Floats, Times
from gistel.products.sites import quarter_hours
from gistel.products.sites.recipe import INPUTS, Derivation, Recipe
from gistel.runtime.workers import Workers, batches
from gistel.stages.job import Job
from gistel.stages.maps.review import review_days
from gistel.store import cubes
from gistel.store.folder import RunFolder
from gistel.store.origin import Origin

DAYS_A_TASK = 31
WORTH_WORKERS = 12_000  # days × (sites + 10); below it, starting workers takes longer than they save


class Request(NamedTuple):
    """Which variables to read at which sites, and what to derive from them."""

    folder: RunFolder
    where: Footprint
    names: list[str]
    recipe: Recipe = Recipe()
    by_quarter: bool = False  # of an hour


class Sampled(NamedTuple):
    times: Times  # the start of each interval
    values: dict[str, Floats]  # as (time, site)
    origin: Origin


def places_of(request: Request) -> tuple[sun.Places, Floats]:
    """Return the sites, and the altitudes of their cells."""
    where = request.where
    places = sun.Places(*np.array([(site.latitude, site.longitude) for site in where.sites], np.float32).T)
    return places, request.folder.region().altitude[where.cells[where.nearest]]


def _some_days(request: Request, days: Sequence[np.datetime64]) -> dict[np.datetime64, dict[str, Floats]]:
    folder, where = request.folder, request.where
    config = folder.config()
    derivation = Derivation(request.recipe, *places_of(request), config.sky)
    is_plain = request.recipe.changes_nothing and not request.by_quarter
    names = request.names if is_plain else {*request.names, *INPUTS}
    absent = np.full((24, len(where.sites)), np.nan, np.float32)
    course_of = None
    if request.by_quarter:
        course_of = partial(
            quarter_hours.course, Job.of(folder, config), where, Atmosphere(config.sky, *places_of(request))
        )
    by_day = {}
    for day in days:
        with cubes.opened(folder.hourly(day), folder.region()) as cube:
            values = {
                name: where.mean(cube.values(name, where.cells)) if name in cube else absent for name in names
            }
            separation = cube.attribute("separation_model")
            images = cube.attribute("images") if course_of else ""
        course = course_of(day, images) if course_of else None
        by_day[day] = values if is_plain else derivation.of_day(values, day, separation, course)
    return by_day


def sample(request: Request, days: list[np.datetime64], workers: Workers | None = None) -> Sampled:
    """Return the requested series for these days. Without `workers`, local ones start only for a large request."""
    origin = review_days(request.folder, days)
    work = len(days) * (
        len(request.where.sites) + 10 + request.by_quarter * request.folder.region().size // 200
    )
    with workers or Workers(1 if work < WORTH_WORKERS else None) as pool:
        by_batch = pool.run(partial(_some_days, request), batches(days, DAYS_A_TASK), "Extract")
    by_day = {day: variables for batch in by_batch for day, variables in batch.items()}
    minutes = 1440 if request.recipe.daily else 15 if request.by_quarter else 60
    times = np.array(days, "datetime64[m]")[:, None] + np.arange(0, 1440, minutes).astype("timedelta64[m]")
    values = {name: np.concatenate([by_day[day][name] for day in days]) for name in by_day[days[0]]}
    return Sampled(times.ravel().astype("datetime64[s]"), values, origin)
