"""The PV yield, the typical year and the pixel series of a site."""

from typing import Any, Unpack, overload

import pandas as pd
import xarray as xr

from gistel.config import Config, DaskClient, PathArg, TimeArg
from gistel.config.options import SiteOptions
from gistel.docstrings import documented
from gistel.errors import UsageError
from gistel.geography.footprint import footprint
from gistel.models import air
from gistel.products import labelled
from gistel.products.sites import series, typical
from gistel.products.sites.choices import Choices, sites_of
from gistel.products.sites.pixel import reflectance_at
from gistel.products.sites.recipe import Recipe
from gistel.store import tables, weather_files
from gistel.store.folder import RunFolder


@overload
def pv_yield(run: PathArg, site: str | None = None, **options: Any) -> pd.DataFrame: ...


@overload
def pv_yield(run: xr.Dataset, site: None = None, **options: Any) -> xr.Dataset: ...


@documented()  # type: ignore[misc]  # the overloads leave out the options, which would otherwise stand three times
def pv_yield(
    run: PathArg | xr.Dataset,
    site: str | None = None,
    *,
    lat: float | None = None,
    lon: float | None = None,
    sites: PathArg | None = None,
    start: TimeArg | None = None,
    end: TimeArg | None = None,
    period: str = "hourly",
    tilt: float | str = "latitude",
    azimuth: float = 180.0,
    tracker: bool | None = None,
    transposition: str = "hay",
    albedo: float = air.ALBEDO,
    sampling: str = "nearest",
    config: Config | PathArg | None = None,
    out: PathArg | None = None,
    workers: int | None = None,
    scheduler: str | DaskClient | None = None,
    **options: Unpack[SiteOptions],
) -> pd.DataFrame | xr.Dataset:
    """Compute the yield of a PV plant: at sites of a run, or at every place of an hourly Dataset.

    Returns
    -------
    pandas.DataFrame
        By the UTC start of each interval: `ghi` [W/m²], and `pv_yield` [kWh/kWp] of the hour, or else of a day.
        With a `tilt`, also that plane's `poa_global` [W/m²]. `attrs["notes"]` describes the plant.
        For a Dataset, it is a Dataset of `pv_yield`, which is lazy if the input is.

    Examples
    --------
    >>> fixed = gistel.pv_yield("gistel-demo/run", "Adrar", period="monthly")
    >>> tracking = gistel.pv_yield("gistel-demo/run", "Adrar", period="monthly", tracker=True)
    >>> bool(tracking["pv_yield"].mean() > fixed["pv_yield"].mean())
    True
    """
    if isinstance(run, xr.Dataset):
        of_runs = {
            "site": site,
            "lat": lat,
            "lon": lon,
            "sites": sites,
            "start": start,
            "end": end,
            "out": out,
            **options,
        }
        if given := [name for name, value in of_runs.items() if value is not None]:
            raise UsageError(
                f"{given[0]} is for a run folder. From a Dataset, choose places and times with .sel()."
            )
        return labelled.pv_yield_of(run, period, (tilt, azimuth, transposition, albedo), tracker, config)
    series.check_period(period)
    choices = Choices.of(
        run, sites_of(site, lat, lon, sites), options, start=start, end=end, cells=sampling, needs_weather=True,
        config=config, tracker=tracker, workers=workers, scheduler=scheduler,
    )  # fmt: skip
    target = tables.target(out, sites, *choices.inputs, endings=series.ENDINGS)
    plane = choices.plane(tilt, azimuth, transposition, albedo)
    recipe = Recipe(plane=None if tilt == "latitude" else plane, pv=choices.plant_on(plane))
    return series.table(choices, "ghi", period, recipe, target)


@documented()
def typical_year(
    run: PathArg,
    site: str | None = None,
    *,
    lat: float | None = None,
    lon: float | None = None,
    start: TimeArg | None = None,
    end: TimeArg | None = None,
    utc_offset: int | None = None,
    albedo: float = air.ALBEDO,
    sampling: str = "nearest",
    config: Config | PathArg | None = None,
    out: PathArg | None = None,
    workers: int | None = None,
    scheduler: str | DaskClient | None = None,
    **options: Unpack[SiteOptions],
) -> pd.DataFrame:
    """Make a site's typical year: for each calendar month, the real month that is most like all the others.

    Returns
    -------
    pandas.DataFrame
        8760 hours by their local start, with the irradiances [W/m²] and the weather.

    Examples
    --------
    >>> year = gistel.typical_year("gistel-demo/run", "Adrar", out="adrar.epw")
    >>> round(float(year["ghi"].sum()) / 1000, -1)  # kWh/m² a year
    2160.0
    """
    choices = Choices.of(
        run, sites_of(site, lat, lon), options, start=start, end=end, cells=sampling, needs_weather=True,
        config=config, tracker=None, workers=workers, scheduler=scheduler,
    )  # fmt: skip
    return typical_table(choices, utc_offset, albedo, out)


def typical_table(
    choices: Choices, utc_offset: int | None, albedo: float, out: PathArg | None
) -> pd.DataFrame:
    target = tables.target(out, *choices.inputs, endings=weather_files.ENDINGS)
    return weather_files.write_if_asked(typical.year(choices, utc_offset)._replace(albedo=albedo), target)


@documented()
def pixel_series(
    run: PathArg,
    site: str | None = None,
    *,
    lat: float | None = None,
    lon: float | None = None,
    start: TimeArg | None = None,
    end: TimeArg | None = None,
    sampling: str = "nearest",
    out: PathArg | None = None,
) -> pd.DataFrame:
    """Take a site's reflectance from the ingested images, as `series` reads it.

    Returns
    -------
    pandas.DataFrame
        By the UTC time of the scan: `reflectance`, a fraction that is not divided by the solar cosine.

    Examples
    --------
    >>> pixel = gistel.pixel_series("gistel-demo/run", "Adrar", start="2021-06-01", end="2021-06-30")
    >>> round(float(pixel["reflectance"].median()), 2)
    0.19
    """
    folder = RunFolder.existing(run)
    where = footprint(folder.region(), sites_of(site, lat, lon), sampling)
    target = tables.target(out, *folder.inputs())
    return tables.write_if_asked(reflectance_at(folder, where, start, end), target)
