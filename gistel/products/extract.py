"""Series at sites from a run's maps."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from gistel import config as configuration
from gistel.atmosphere.weather import TYPICAL
from gistel.config import Config, DaskClient, PathArg, TimeArg
from gistel.docstrings import documented
from gistel.errors import UsageError, unknown, warn
from gistel.geography import sites as named_sites
from gistel.geography.footprint import footprint
from gistel.geography.sites import Site
from gistel.models import TRANSPOSITION, Plane, air
from gistel.models.plane import check_bearing
from gistel.models.quantities import check
from gistel.models.tilts import tilt_of
from gistel.physics.periods import KWH_A_DAY
from gistel.products import means, planning, typical
from gistel.products import sampling as sampler
from gistel.products.pixel import reflectance_at
from gistel.products.planes import Orientation
from gistel.runtime.workers import Workers
from gistel.stages.maps.review import days_between
from gistel.stations import adaptation, site_list
from gistel.store import cf, hourly, series, tables, weather_files
from gistel.store.folder import RunFolder

PERIODS = ("hourly", "daily", "monthly")


def _sites(site: str | None, lat: float | None, lon: float | None, file: PathArg | None) -> list[Site]:
    place = named_sites.choose(site, lat, lon)
    if not isinstance(file, str | os.PathLike | None):
        raise UsageError("`sites` is the path of a table of name, latitude and longitude. Save yours as CSV.")
    if bool(place) == bool(file):
        raise UsageError("Say where, in one way: --site NAME, --lat and --lon, or --sites FILE.")
    return [place] if place else site_list.read(Path(file or ""))


def _names(
    variables: str | Sequence[str] | None, stored: list[str], tilted: bool, period: str, pv: bool
) -> list[str]:
    """The variables to give, in order."""
    offered = list(dict.fromkeys([*means.COMPONENTS, *stored]))
    if period != "hourly" and "quality" in offered:  # flags have no mean
        offered.remove("quality")
    if tilted:
        offered += Plane._fields
    if variables is None:
        return offered
    asked = variables.split(",") if isinstance(variables, str) else variables
    names = [word.strip().lower() for word in asked]
    if pv:  # the yield is added later
        names = [name for name in names if name != "pv_yield"]
    for name in names:
        if name in Plane._fields and not tilted:
            raise UsageError(f"{name} needs --tilt.")
        if name == "pv_yield":
            raise UsageError("pv_yield needs --pv.")
        if name not in offered:
            raise unknown("variable", name, offered)
    if tilted and set(names).isdisjoint(Plane._fields):
        names.append("poa_global")
    return names


def _series(
    request: sampler.Request,
    days: list[np.datetime64],
    period: str,
    adapt: PathArg | None,
    workers: Workers | None,
) -> sampler.Sampled:
    """The requested variables, then those that the correction and the period add."""
    sites = request.where.sites
    names = list(request.names)
    saved = adaptation.load(Path(adapt)) if adapt else None
    to_read = [name for name in names if name not in Plane._fields]
    if saved:
        to_read += ["ghi", "ghi_clear"]
    times, values, origin = sampler.sample(request._replace(names=to_read), days, workers)
    if request.pv:
        names.append("pv_yield")
    if saved:
        saved.check(sites[0], origin.attributes())
        values["ghi_adapted"] = saved.correction.apply(values["ghi"], values["ghi_clear"])
        names.append("ghi_adapted")
    if period == "monthly":
        latitudes = np.array([site.latitude for site in sites])
        times, values = means.monthly(times, values, latitudes)
    if period != "hourly":
        values["irradiation_kwh_m2_day"] = values["ghi"] * KWH_A_DAY
        names += ["irradiation_kwh_m2_day", "coverage"]
    return sampler.Sampled(times, {name: values[name] for name in names}, origin)


def _plane(
    places: list[Site], tilt: float | str, azimuth: float, transposition: str, albedo: float
) -> sampler.PlaneRequest:
    latitudes = np.array([place.latitude for place in places])
    check_bearing(azimuth, latitudes)
    check("albedo", albedo)
    return sampler.PlaneRequest(
        Orientation(tilt_of(tilt, latitudes), np.full_like(latitudes, azimuth)),
        TRANSPOSITION.find(transposition).name,
        albedo,
    )


def _refuse_mixtures(is_given: dict[str, bool], sites: int) -> None:
    """Refuse options that do not go together, or not with so many `sites`."""
    given = [option for option in is_given if is_given[option]]
    for option in given:
        if option in ("--reflectance", "--typical-year", "--adapt") and sites > 1:
            raise UsageError(f"{option} is for one site at a time. Use --site, or --lat and --lon.")
    for option in ("--reflectance", "--typical-year"):
        others = [other for other in given if other != option]
        if option in given and others:
            raise UsageError(f"{option} gives a table of its own. Leave out {', '.join(others)}.")


def _endings(reflectance: bool, typical_year: bool) -> tuple[str, ...]:
    """Those that `out` may have."""
    if typical_year:
        return weather_files.ENDINGS
    return tables.ENDINGS if reflectance else (*tables.ENDINGS, ".nc")


def _notes_on_yield(
    request: sampler.Request, asked: sampler.PlantRequest, first_day: np.datetime64
) -> list[str]:
    """What the yield assumes."""
    plant = asked.plant
    orientation = asked.plane.orientation
    if plant.tracker:
        plane = "a one-axis tracker"
    else:
        tilts = {f"{tilt:.0f}°" for tilt in orientation.tilt}
        tilt = tilts.pop() if len(tilts) == 1 else "the latitude"
        plane = f"a plane tilted at {tilt}, facing {orientation.azimuth[0]:g}° (180 is south)"
    losses = f"{plant.soiling:g} % of soiling and {plant.losses:g} % of other losses"
    notes = [f"pv_yield is for {plane}, with {losses}."]
    if (
        planning.weather_origins(*sampler.places_of(request), asked.weather, first_day)["temp_air"]
        == "typical"
    ):
        notes.append(TYPICAL)
    return notes


def _within(sampled: sampler.Sampled, period: Config) -> sampler.Sampled:
    """Whole days were read, but --start and --end may have a time of day."""
    rows = np.array([period.covers(str(time)) for time in sampled.times])
    values = {name: by_time[rows] for name, by_time in sampled.values.items()}
    return sampler.Sampled(sampled.times[rows], values, sampled.origin)


def _delivered(
    sampled: sampler.Sampled, places: list[Site], period: str, notes: list[str], target: Path | None
) -> pd.DataFrame:
    """The series as a table. It is also written to `target`, if there is one."""
    times, values, origin = sampled
    frame = series.to_frame(times, values, places)
    if origin.simulated:
        frame["simulated"] = True
    if notes:
        frame.attrs["notes"] = notes
    if not (target and target.suffix.lower() == ".nc"):
        return tables.delivered(frame, target)
    attributes = cf.provenance(f"Solar irradiance at sites, {period} means", **origin.attributes())
    if notes:
        attributes["comment"] = " ".join(notes)
    series.write_netcdf(target, times, values, places, attributes)
    return frame


@documented()
def extract(
    run: PathArg,
    site: str | None = None,
    lat: float | None = None,
    lon: float | None = None,
    sites: PathArg | None = None,
    out: PathArg | None = None,
    start: TimeArg | None = None,
    end: TimeArg | None = None,
    variables: str | Sequence[str] | None = None,
    period: str = "hourly",
    sampling: str = "nearest",
    tilt: float | str | None = None,
    azimuth: float = 180.0,
    transposition: str = "hay",
    albedo: float = air.ALBEDO,
    adapt: PathArg | None = None,
    reflectance: bool = False,
    workers: int | None = None,
    pv: bool = False,
    tracker: bool | None = None,
    typical_year: bool = False,
    utc_offset: int | None = None,
    config: Config | PathArg | None = None,
    *,
    scheduler: str | DaskClient | None = None,
) -> pd.DataFrame:
    """Take series from the maps: at a built-in site, at coordinates, or at a file of sites.

    `pv_yield`, `typical_year` and `pixel_series` do what the switches `pv`, `typical_year` and `reflectance` do.

    Returns
    -------
    pandas.DataFrame
        One site after another, by the UTC start of each interval. Irradiances are means [W/m²] for every `period`.
        Daily and monthly ones come with `coverage` and `irradiation_kwh_m2_day`.
        `attrs["notes"]` says what was assumed.

    Examples
    --------
    >>> months = gistel.extract("gistel-demo/run", "Adrar", period="monthly", variables="ghi,dni")
    >>> months.shape[0], list(months.columns[:3])
    (12, ['site', 'ghi', 'dni'])
    """
    folder = RunFolder.existing(run)
    places = _sites(site, lat, lon, sites)
    pv = pv or bool(tracker)
    plant, weather = configuration.Plant(), configuration.Weather()
    if pv or typical_year:
        plant, _, weather = planning.settings(folder, config, tracker)
    inputs = sites, adapt, config, weather.file, *folder.inputs()
    target = tables.target(out, *inputs, endings=_endings(reflectance, typical_year))
    where = footprint(folder.region(), places, sampling)
    if period not in PERIODS:
        raise unknown("period", period, PERIODS)
    is_tilted = tilt is not None
    is_given = {
        "--variables": bool(variables),
        "--period": period != "hourly",
        "--tilt": is_tilted,
        "--adapt": bool(adapt),
        "--pv": pv,
        "--reflectance": reflectance,
        "--typical-year": typical_year,
    }
    _refuse_mixtures(is_given, len(places))
    if utc_offset is not None and not typical_year:
        raise UsageError("--utc-offset is only for --typical-year. Every other series is in UTC.")
    if azimuth != 180 and not (is_tilted or pv):
        warn("--azimuth has no effect without --tilt or --pv.")
    if pv and plant.tracker and is_tilted:
        warn(
            "A tracker has no fixed tilt. The yield is the tracker's, but poa_* is for the fixed plane of --tilt."
        )
    if reflectance:
        return tables.delivered(reflectance_at(folder, where, start, end), target)

    asked = configuration.period(start, end)
    days = days_between(folder, asked.start, asked.end)
    pool = Workers(workers, scheduler) if workers or scheduler else None
    if typical_year:
        request = sampler.Request(folder, where, names=[])
        year = typical.year(request, days, weather, plant.wind_speed, utc_offset, pool)
        return weather_files.delivered(year._replace(albedo=albedo), target)

    names = _names(variables, hourly.variables(folder, days[-1]), is_tilted, period, pv)
    request = sampler.Request(folder, where, names, daily=period != "hourly")
    if is_tilted or pv:
        plane = _plane(places, "latitude" if tilt is None else tilt, azimuth, transposition, albedo)
        if is_tilted:
            request = request._replace(plane=plane)
        if pv:
            request = request._replace(pv=sampler.PlantRequest(plane, plant, weather))
    sampled = _series(request, days, period, adapt, pool)
    if period == "hourly":
        sampled = _within(sampled, asked)
    notes = _notes_on_yield(request, request.pv, days[0]) if request.pv else []
    return _delivered(sampled, places, period, notes, target)
