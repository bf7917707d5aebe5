"""Series at sites from a run's maps."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gistel import config
from gistel.config import PathArg
from gistel.errors import UsageError, unknown
from gistel.geography import sites as named_sites
from gistel.geography.footprint import footprint
from gistel.geography.sites import Site
from gistel.models import TRANSPOSITION, Plane, air
from gistel.models.plane import check_bearing
from gistel.models.quantities import check
from gistel.models.tilts import tilt_of
from gistel.physics.periods import KWH_A_DAY
from gistel.products import sampling as sampler
from gistel.products.pixel import pixel_series
from gistel.stations import adaptation, site_list
from gistel.store import cf, hourly, series, tables
from gistel.store.folder import RunFolder

if TYPE_CHECKING:
    import pandas as pd

PERIODS = ("hourly", "daily", "monthly")


def _sites(site: str | None, lat: float | None, lon: float | None, file: PathArg | None) -> list[Site]:
    one = named_sites.choose(site, lat, lon)
    if not isinstance(file, str | os.PathLike | None):
        raise UsageError("`sites` is the path of a table of name, latitude and longitude. Save yours as CSV.")
    if bool(one) == bool(file):
        raise UsageError("Say where, in one way: --site NAME, --lat and --lon, or --sites FILE.")
    return [one] if one else site_list.read(Path(file or ""))


def _names(variables: str | Sequence[str] | None, held: list[str], tilted: bool, period: str) -> list[str]:
    """The variables to give, in order."""
    first = ["ghi", "dni", "dhi"]
    offered = first + [
        name for name in held if name not in first and (period == "hourly" or name != "quality")
    ]
    if tilted:
        offered += Plane._fields
    if variables is None:
        return offered
    asked = variables.split(",") if isinstance(variables, str) else variables
    names = [name.strip().lower() for name in asked]
    for name in names:
        if name in Plane._fields and not tilted:
            raise UsageError(f"{name} needs --tilt.")
        if name not in offered:
            raise unknown("variable", name, offered)
    return [*names, "poa_global"] if tilted and not set(names) & set(Plane._fields) else names


def _series(
    request: sampler.Request, days: list[Any], period: str, adapt: PathArg | None, workers: int | None
) -> sampler.Sampled:
    """The requested variables, then those that the correction and the period add."""
    sites, names = request.where.sites, list(request.names)
    saved = adaptation.load(Path(adapt)) if adapt else None
    stored = [name for name in names if name not in Plane._fields]
    found = sampler.sample(
        request._replace(names=[*stored, "ghi", "ghi_clear"] if saved else stored), days, workers
    )
    if saved:
        saved.check(sites[0], found.origin._asdict())
        found.values["ghi_adapted"] = saved.correction.apply(found.values["ghi"], found.values["ghi_clear"])
        names.append("ghi_adapted")
    if period == "monthly":
        found = sampler.by_month(found, np.array([site.latitude for site in sites]))
    if period != "hourly":
        found.values["irradiation_kwh_m2_day"] = found.values["ghi"] * KWH_A_DAY
        names += ["irradiation_kwh_m2_day", "coverage"]
    return found._replace(values={name: found.values[name] for name in names})


def extract(
    run: PathArg,
    site: str | None = None,
    lat: float | None = None,
    lon: float | None = None,
    sites: PathArg | None = None,
    out: PathArg | None = None,
    start: Any = None,
    end: Any = None,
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
) -> "pd.DataFrame":
    """Series at a built-in site, at coordinates or at a file of sites, by the UTC start of each interval.

    Irradiances are means in W/m² for every `period`; daily and monthly ones come with `coverage` and
    `irradiation_kwh_m2_day`. `adapt` is a correction that `validate` wrote, and adds `ghi_adapted`.
    With `reflectance`, the result is the pixel series that `series` reads.
    """
    folder, places = RunFolder.existing(run), _sites(site, lat, lon, sites)
    inputs = sites, adapt, *folder.inputs()
    target = tables.target(out, *inputs, endings=tables.ENDINGS if reflectance else (*tables.ENDINGS, ".nc"))
    where = footprint(folder.region(), places, sampling)
    if period not in PERIODS:
        raise unknown("period", period, PERIODS)
    if (reflectance or adapt) and len(places) > 1:
        raise UsageError(
            "--reflectance and --adapt are for one site at a time. Use --site, or --lat and --lon."
        )
    if reflectance:
        if variables or adapt or tilt is not None or period != "hourly":
            raise UsageError(
                "--reflectance gives no irradiance. Leave out --variables, --period, --tilt and --adapt."
            )
        return tables.delivered(pixel_series(folder, where, start, end), target)

    asked = config.period(start, end)
    days, plane = folder.days(asked.start, asked.end), None
    names = _names(variables, hourly.variables(folder, days[-1]), tilt is not None, period)
    if tilt is not None:
        latitudes = np.array([place.latitude for place in places])
        check_bearing(azimuth, latitudes)
        check("albedo", albedo)
        tilts = tilt_of(tilt, latitudes)
        plane = sampler.Tilted(tilts, azimuth, TRANSPOSITION.find(transposition).name, albedo)
    request = sampler.Request(folder, where, names, period != "hourly", plane)
    times, values, origin = _series(request, days, period, adapt, workers)
    if period == "hourly":
        rows = np.array([asked.covers(str(time)) for time in times])
        times, values = times[rows], {name: part[rows] for name, part in values.items()}
    frame = series.to_frame(times, values, places)
    if origin.simulated:
        frame["simulated"] = True
    if target and target.suffix.lower() == ".nc":
        about = cf.provenance(f"Solar irradiance at sites, {period} means", **origin._asdict())
        series.write_netcdf(target, times, values, places, about)
        return frame
    return tables.delivered(frame, target)
