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
_UNPLANNED = configuration.Plant(), None, configuration.Weather()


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
    first = ["ghi", "dni", "dhi"]
    offered = first + [
        name for name in stored if name not in first and (period == "hourly" or name != "quality")
    ]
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
    return [*names, "poa_global"] if tilted and not set(names) & set(Plane._fields) else names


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
    stored = [name for name in names if name not in Plane._fields]
    if request.pv:
        names.append("pv_yield")
    sampled = sampler.sample(
        request._replace(names=[*stored, "ghi", "ghi_clear"] if saved else stored), days, workers
    )
    if saved:
        saved.check(sites[0], sampled.origin._asdict())
        sampled.values["ghi_adapted"] = saved.correction.apply(
            sampled.values["ghi"], sampled.values["ghi_clear"]
        )
        names.append("ghi_adapted")
    if period == "monthly":
        times, values = means.monthly(
            sampled.times, sampled.values, np.array([site.latitude for site in sites])
        )
        sampled = sampled._replace(times=times, values=values)
    if period != "hourly":
        sampled.values["irradiation_kwh_m2_day"] = sampled.values["ghi"] * KWH_A_DAY
        names += ["irradiation_kwh_m2_day", "coverage"]
    return sampled._replace(values={name: sampled.values[name] for name in names})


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


def _refuse_mixtures(asked: dict[str, object], sites: int) -> None:
    """`asked` tells for each option whether it was given."""
    given = [f"--{name}" for name, value in asked.items() if value]
    for name in ("--reflectance", "--typical-year", "--adapt"):
        if name in given and sites > 1:
            raise UsageError(f"{name} is for one site at a time. Use --site, or --lat and --lon.")
        if name in given and name != "--adapt" and (others := [other for other in given if other != name]):
            raise UsageError(f"{name} gives a table of its own. Leave out {', '.join(others)}.")


def _note(plant_request: sampler.PlantRequest, temperature: str) -> list[str]:
    plant = plant_request.plant
    tilts = sorted({f"{tilt:.0f}°" for tilt in plant_request.plane.orientation.tilt})
    if plant.tracker:
        plane = "a one-axis tracker"
    else:
        tilt = tilts[0] if len(tilts) == 1 else "the latitude"
        plane = (
            f"a plane tilted at {tilt}, facing {plant_request.plane.orientation.azimuth[0]:g}° (180 is south)"
        )
    about = f"pv_yield is for {plane}, with {plant.soiling:g} % of soiling and {plant.losses:g} % of other losses."
    return [about, TYPICAL] if temperature == "typical" else [about]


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
    endings = tables.ENDINGS if reflectance else (*tables.ENDINGS, ".nc")
    if typical_year:
        endings = weather_files.ENDINGS
    plant, _, weather = (
        planning.settings(folder, config, tracker) if pv or tracker or typical_year else _UNPLANNED
    )
    target = tables.target(out, sites, adapt, config, weather.file, *folder.inputs(), endings=endings)
    where = footprint(folder.region(), places, sampling)
    pv = pv or bool(tracker)
    if period not in PERIODS:
        raise unknown("period", period, PERIODS)
    given = {
        "variables": variables,
        "period": period != "hourly",
        "tilt": tilt is not None,
        "adapt": adapt,
        "pv": pv,
    }
    _refuse_mixtures(given | {"reflectance": reflectance, "typical-year": typical_year}, len(places))
    if utc_offset is not None and not typical_year:
        raise UsageError("--utc-offset is only for --typical-year. Every other series is in UTC.")
    if azimuth != 180 and tilt is None and not pv:
        warn("--azimuth has no effect without --tilt or --pv.")
    if pv and plant.tracker and tilt is not None:
        warn(
            "A tracker has no fixed tilt. The yield is the tracker's, but poa_* is for the fixed plane of --tilt."
        )
    if reflectance:
        return tables.delivered(reflectance_at(folder, where, start, end), target)

    asked = configuration.period(start, end)
    days = days_between(folder, asked.start, asked.end)
    pool = Workers(workers, scheduler) if workers or scheduler else None
    if typical_year:
        year = typical.year(
            sampler.Request(folder, where, []), days, weather, plant.wind_speed, utc_offset, pool
        )
        return weather_files.delivered(year._replace(albedo=albedo), target)
    names = _names(variables, hourly.variables(folder, days[-1]), tilt is not None, period, pv)
    plane = None
    if pv or tilt is not None:
        plane = _plane(places, "latitude" if tilt is None else tilt, azimuth, transposition, albedo)
    plant_request = sampler.PlantRequest(plane, plant, weather) if pv and plane else None
    request = sampler.Request(
        folder, where, names, period != "hourly", None if tilt is None else plane, plant_request
    )
    times, values, origin = _series(request, days, period, adapt, pool)
    if period == "hourly":
        rows = np.array([asked.covers(str(time)) for time in times])
        times = times[rows]
        values = {name: by_time[rows] for name, by_time in values.items()}
    frame = series.to_frame(times, values, places)
    if origin.simulated:
        frame["simulated"] = True
    if plant_request:
        frame.attrs["notes"] = _note(
            plant_request, planning.weather_origins(folder, weather, days[0])["temp_air"]
        )
    if target and target.suffix.lower() == ".nc":
        about = cf.provenance(f"Solar irradiance at sites, {period} means", **origin._asdict())
        if plant_request:
            about["comment"] = " ".join(frame.attrs["notes"])
        series.write_netcdf(target, times, values, places, about)
        return frame
    return tables.delivered(frame, target)
