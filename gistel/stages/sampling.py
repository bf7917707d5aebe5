"""Read the hourly files at a few sites."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gistel.errors import UsageError, unknown
from gistel.geography.grid import Region
from gistel.geography.sites import Site
from gistel.models import on_plane
from gistel.physics import periods, sun
from gistel.physics.arrays import Array
from gistel.stages import hours
from gistel.stages.job import stored_config
from gistel.stages.workers import Workers, batches
from gistel.store import cubes
from gistel.store.folder import RunFolder

LARGEST_WINDOW = 51
DAYS_A_TASK = 31
WORTH_WORKERS = 12_000  # days × (sites + 10); below it, starting them takes longer than they save


class Footprint(NamedTuple):
    """The cells behind some sites, and their weights as (cell, site)."""

    sites: list[Site]
    cells: Array
    weights: Array
    nearest: Array  # for each site, an index into `cells`

    def mean(self, values: Array) -> Array:
        """(..., site) from (..., cell). Flags are those of the nearest cell; a mean needs half of its weight."""
        if values.dtype.kind != "f":
            return values[..., self.nearest]
        weight = np.isfinite(values).astype(np.float32) @ self.weights
        return np.nan_to_num(values) @ self.weights / np.where(weight >= 0.5, weight, np.nan)


def _cell(region: Region, row: float, column: float) -> int:
    inside = 0 <= row < region.grid.rows and 0 <= column < region.grid.columns
    return int(region.index[int(row), int(column)]) if inside else -1


def _outside(region: Region, site: Site) -> UsageError:
    west, south, east, north = region.grid.box
    hint = "Check its coordinates, or make a run with another --bbox."
    if _cell(region, *region.grid.locate(site.longitude, site.latitude)) >= 0:
        hint = f"Latitude and longitude look swapped: try --lat {site.longitude:g} --lon {site.latitude:g}."
    return UsageError(
        f"{site.name} (latitude {site.latitude:g}, longitude {site.longitude:g}) lies outside the mapped region, "
        f"which is within latitudes {south:g} to {north:g} and longitudes {west:g} to {east:g}. {hint}"
    )


def footprint(region: Region, sites: list[Site], sampling: str = "nearest") -> Footprint:
    """`sampling` is nearest, bilinear, or an odd window such as 3x3."""
    size = sampling.lower().replace("×", "x").split("x")
    is_window = (
        len(set(size)) == 1 and size[0].isdecimal() and int(size[0]) % 2 and int(size[0]) <= LARGEST_WINDOW
    )
    if not is_window and sampling not in ("nearest", "bilinear"):
        raise unknown(
            "sampling",
            sampling,
            ["nearest", "bilinear", "3x3", "5x5", f"any odd size up to {LARGEST_WINDOW}"],
        )
    reach = int(size[0]) // 2 if is_window else 0
    shares = []
    own = []
    for site in sites:
        row, column = region.grid.locate(site.latitude, site.longitude)
        if (cell := _cell(region, row, column)) < 0:
            raise _outside(region, site)
        around = [(i, j, 1.0) for i in range(-reach, reach + 1) for j in range(-reach, reach + 1)]
        if sampling == "bilinear":
            y, x = row % 1 - 0.5, column % 1 - 0.5
            around = [
                (i, j, max(1 - abs(y - i), 0) * max(1 - abs(x - j), 0))
                for i in (-1, 0, 1)
                for j in (-1, 0, 1)
            ]
        shares.append({c: w for i, j, w in around if w and (c := _cell(region, row + i, column + j)) >= 0})
        own.append(cell)
    cells = np.unique([cell for share in shares for cell in share])
    weights = np.zeros((len(cells), len(sites)), np.float32)
    for i, share in enumerate(shares):
        weights[np.searchsorted(cells, list(share)), i] = np.array(list(share.values())) / sum(share.values())
    return Footprint(sites, cells, weights, np.searchsorted(cells, own))


class Tilted(NamedTuple):
    tilt: Array  # by site
    azimuth: float
    model: str
    albedo: float


class Request(NamedTuple):
    folder: RunFolder
    where: Footprint
    names: list[str]
    daily: bool = False  # daily means by the rule for missing data, with their coverage
    plane: Tilted | None = None


def _one_day(request: Request, day: Any, separation: str) -> dict[str, Array]:
    where = request.where
    region = request.folder.region()
    plane = request.plane
    needed = {*request.names, *["ghi", "dni", "dhi", "ghi_clear"] * bool(request.daily or plane)}
    with cubes.opened(request.folder.hourly(day), region) as cube:
        absent = np.full((24, len(where.sites)), np.nan, np.float32)
        values = {
            name: where.mean(cube.values(name, where.cells)) if name in cube else absent for name in needed
        }
    if not (request.daily or plane):
        return values
    places = sun.Places(*np.array([site[1:3] for site in where.sites], np.float32).T)
    track = sun.Track.at(sun.mid_hours(day))
    number = int(sun.day_number(day))
    sky = hours.HourlySun.of(places, track)
    if request.daily:
        filled, coverage = hours.fill(
            values, sky, number, region.altitude[where.cells[where.nearest]], separation
        )
        values |= filled
    if plane:
        # Transpose the sunlit part of the hour, since the models expect the sun to be up.
        ghi, dni, dhi = (values[name] / np.maximum(sky.fraction, 1e-3) for name in ("ghi", "dni", "dhi"))
        h, azimuth = sky.angles(places, track)
        parts = on_plane(
            plane.model, plane.tilt, plane.azimuth, h, azimuth, number, ghi, dni, dhi, plane.albedo
        )
        values |= {name: part * sky.fraction for name, part in parts._asdict().items()}
    if request.daily:
        values = {name: part.mean(axis=0, keepdims=True) for name, part in values.items()}
        values |= {"coverage": coverage[None], "kt": periods.ratio(values["ghi"], values["ghi_clear"])}
    return values


def _some_days(request: Request, separation: str, days: Sequence[Any]) -> dict[Any, dict[str, Array]]:
    return {day: _one_day(request, day, separation) for day in days}


def sample(request: Request, days: list[Any], workers: int | None = None) -> tuple[Array, dict[str, Array]]:
    """The times, and each variable as (time, site)."""
    task = partial(_some_days, request, stored_config(request.folder).separation)
    found: dict[Any, dict[str, Array]] = {}
    little = len(days) * (len(request.where.sites) + 10) < WORTH_WORKERS
    with Workers(workers or (1 if little else None)) as pool:
        for part in (
            pool.map(task, batches(days, DAYS_A_TASK), "Extract") if len(days) > DAYS_A_TASK else [task(days)]
        ):
            found |= part
    times = np.array(days, "datetime64[h]")[:, None] + np.arange(1 if request.daily else 24)
    return times.ravel().astype("datetime64[s]"), {
        name: np.concatenate([found[day][name] for day in days]) for name in found[days[0]]
    }


def about(folder: RunFolder, day: Any) -> tuple[list[str], bool]:
    """The variables of a day's file, and whether it is simulated."""
    with cubes.opened(folder.hourly(day), folder.region()) as cube:
        return cube.names(), cube.attribute("simulated") == "true"
