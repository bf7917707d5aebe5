"""Series at sites from a run's maps."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gistel.config import Config, PathArg, moment
from gistel.errors import GistelError, UsageError, unknown, warn
from gistel.geography import sites as named_sites
from gistel.geography.sites import Site
from gistel.models import TRANSPOSITION, Plane, air
from gistel.models.quantities import check
from gistel.physics import factor, periods, sun
from gistel.physics.arrays import Array
from gistel.stages import sampling as sampler
from gistel.stages.ingest import in_period
from gistel.stages.job import output_path
from gistel.stations import adaptation, reader
from gistel.store import atomic, cf, hourly, images, tables
from gistel.store.folder import RunFolder

if TYPE_CHECKING:
    import pandas as pd

PERIODS = ("hourly", "daily", "monthly")


def _sites(site: str | None, lat: float | None, lon: float | None, file: PathArg | None) -> list[Site]:
    one = named_sites.choose(site, lat, lon)
    if bool(one) == bool(file):
        raise UsageError("Say where, in one way: --site NAME, --lat and --lon, or --sites FILE.")
    return [one] if one else reader.read_sites(Path(file or ""))


def tilt_of(tilt: float | str, latitude: Array) -> Array:
    if str(tilt).lower() == "latitude":
        return np.abs(latitude)
    try:
        degrees = float(tilt)
    except ValueError:
        degrees = np.nan
    if not 0 <= degrees <= 90:
        raise UsageError(
            f"--tilt is {tilt}. Give degrees from 0 to 90, or latitude; an atlas also takes optimal."
        )
    return np.full_like(latitude, degrees)


def monthly_means(days: Array, daily: dict[str, Array], latitude: Array) -> tuple[Array, dict[str, Array]]:
    """Monthly means from daily ones, by the rule for missing data."""
    months, rows = np.unique(days.astype("datetime64[M]")), []
    for month in months:
        own = {name: values[days.astype("datetime64[M]") == month] for name, values in daily.items()}
        clear = own["ghi_clear"]
        whole, length = periods.month_clear_sky(
            clear.sum(axis=0), days[days.astype("datetime64[M]") == month].astype("datetime64[D]"), latitude
        )
        coverage = periods.ratio((clear * own["coverage"] * np.isfinite(own["ghi"])).sum(axis=0), whole)
        row = {
            name: periods.month_mean(
                np.nansum(v, axis=0), (clear * np.isfinite(v)).sum(axis=0), whole, length, coverage
            )
            for name, v in own.items()
        }
        rows.append(row | {"coverage": coverage, "kt": periods.ratio(row["ghi"], row["ghi_clear"])})
    return months.astype("datetime64[s]"), {name: np.stack([row[name] for row in rows]) for name in daily}


def _frame(times: Array, values: dict[str, Array], sites: list[Site]) -> "pd.DataFrame":
    import pandas as pd

    index = pd.DatetimeIndex(np.tile(times, len(sites)), name="time").tz_localize("UTC")
    columns = {"site": np.repeat(np.array([site.name for site in sites], object), len(times))}
    return pd.DataFrame(columns | {name: part.T.ravel() for name, part in values.items()}, index)


def _write_netcdf(
    path: Path, times: Array, values: dict[str, Array], sites: list[Site], attributes: dict[str, Any]
) -> None:
    import xarray as xr

    places = {
        "site_name": (
            "site",
            np.array([site.name for site in sites], object),
            {"cf_role": "timeseries_id", "long_name": "site"},
        ),
        "lat": (
            "site",
            [site.latitude for site in sites],
            {"standard_name": "latitude", "units": "degrees_north"},
        ),
        "lon": (
            "site",
            [site.longitude for site in sites],
            {"standard_name": "longitude", "units": "degrees_east"},
        ),
        "time": (
            "time",
            times.astype("datetime64[ns]"),
            {"standard_name": "time", "long_name": "start of the interval, UTC"},
        ),
    }
    variables = {name: (("site", "time"), part.T, hourly.attributes(name)) for name, part in values.items()}
    data = xr.Dataset(variables, places, cf.global_attributes(attributes | {"featureType": "timeSeries"}))
    plain = {name: {"_FillValue": None} for name in ("lat", "lon")}
    with atomic.replacing(path) as temporary:
        data.to_netcdf(
            temporary,
            engine="netcdf4",
            encoding=plain | {"time": {"units": "hours since 1970-01-01", "dtype": "int32"}},
        )


def _pixel_series(folder: RunFolder, where: sampler.Footprint, period: Config) -> "pd.DataFrame":
    import pandas as pd

    region = folder.region()
    slots = [slot for slot in images.catalogue(folder) if in_period(slot.slot, period)]
    if not slots:
        raise GistelError(f"{folder.root} has no ingested images in that period. Check --start and --end.")
    streams = images.by_stream(slots)
    name, slots = max(streams.items(), key=lambda item: len(item[1]))
    if len(streams) > 1:
        warn(
            f"The run mixes {', '.join(streams)}. The series holds only {name}; choose another with --start and --end."
        )
    places = sun.Places(region.places.latitude[where.cells], region.places.longitude[where.cells])
    rows = {}
    for slot in slots:
        packed, seconds = (part[where.cells] for part in images.read(folder, slot, region.size))
        reflectance = (
            factor.unpack(packed) * places.sin_h(sun.Track.at(slot.time), seconds.astype(np.float32))[0]
        )
        rows[slot.time + int(seconds[where.nearest[0]])] = float(where.mean(reflectance)[0])
    frame = pd.DataFrame(
        {"reflectance": list(rows.values())}, pd.DatetimeIndex(list(rows), name="time").tz_localize("UTC")
    ).dropna()
    site = where.sites[0]
    options = (
        f"--lat {site.latitude:g} --lon {site.longitude:g} --satellite-lon {slots[-1].satellite_longitude:g}"
    )
    frame.attrs["notes"] = [f"For `gistel series`, use {options} --channel {slots[-1].channel}"]
    return frame.assign(simulated=True) if slots[-1].simulated else frame


def _names(variables: str | Sequence[str] | None, held: list[str], tilted: bool, period: str) -> list[str]:
    offered = [name for name in held if period == "hourly" or name != "quality"] + list(
        Plane._fields
    ) * tilted
    if variables is None:
        return sorted(
            offered,
            key=lambda name: ("ghi", "dni", "dhi").index(name) if name in ("ghi", "dni", "dhi") else 3,
        )
    names = [
        name.strip().lower() for name in (variables.split(",") if isinstance(variables, str) else variables)
    ]
    for name in names:
        if name not in offered:
            raise (
                UsageError(f"{name} needs --tilt.")
                if name in Plane._fields
                else unknown("variable", name, offered)
            )
    return names + ["poa_global"] * (tilted and not set(names) & set(Plane._fields))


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
    folder = RunFolder.existing(run)
    places = _sites(site, lat, lon, sites)
    target = (
        output_path(out, [sites] if sites else [], (".csv", ".xlsx", *[".nc"] * (not reflectance)))
        if out
        else None
    )
    where = sampler.footprint(folder.region(), places, sampling)
    if period not in PERIODS:
        raise unknown("period", period, PERIODS)
    if (reflectance or adapt) and len(places) > 1:
        raise UsageError(
            "--reflectance and --adapt are for one site at a time. Use --site, or --lat and --lon."
        )
    if reflectance:
        frame = _pixel_series(folder, where, Config(start=moment(start), end=moment(end, end=True)))
        if target:
            tables.write(frame, target)
        return frame

    days = folder.days(moment(start), moment(end))
    latitude = np.array([place.latitude for place in places])
    held, simulated = sampler.about(folder, days[-1])
    names = _names(variables, held, tilt is not None, period)
    plane = None
    if tilt is not None:
        check("surface_azimuth", azimuth)
        check("albedo", albedo)
        plane = sampler.Tilted(
            tilt_of(tilt, latitude), azimuth, TRANSPOSITION.find(transposition).name, albedo
        )
    correction = adaptation.load(Path(adapt), places[0]) if adapt else None
    stored = [name for name in held if name in names or (correction and name in ("ghi", "ghi_clear"))]
    times, values = sampler.sample(
        sampler.Request(folder, where, stored, period != "hourly", plane), days, workers
    )
    if correction:
        names = [*names, "ghi_adapted"]
        values = values | {"ghi_adapted": correction.apply(values["ghi"], values["ghi_clear"])}
    if period == "monthly":
        times, values = monthly_means(times, values, latitude)
    if period != "hourly":
        names = [*names, "irradiation_kwh_m2_day", "coverage"]
        values = values | {"irradiation_kwh_m2_day": values["ghi"] * 0.024}
    values = {name: values[name] for name in names}
    frame = _frame(times, values, places)
    frame = frame.assign(simulated=True) if simulated else frame
    if target and target.suffix.lower() == ".nc":
        _write_netcdf(
            target,
            times,
            values,
            places,
            cf.provenance(f"Solar irradiance at sites, {period} means", simulated),
        )
    elif target:
        tables.write(frame, target)
    return frame
