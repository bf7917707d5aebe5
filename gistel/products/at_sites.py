"""The three other tables that `extract` can give, each as a function with only its own parameters."""

import pandas as pd

from gistel.config import Config, DaskClient, PathArg, TimeArg
from gistel.docstrings import documented
from gistel.models import air
from gistel.products.extract import extract


@documented()
def pv_yield(
    run: PathArg,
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
) -> pd.DataFrame:
    """Compute the yield of a PV plant at sites.

    Returns
    -------
    pandas.DataFrame
        By the UTC start of each interval: `ghi` [W/m²], and `pv_yield` [kWh/kWp] of the hour, or else of a day.
        With a `tilt` in degrees, also that plane's `poa_global` [W/m²]. `attrs["notes"]` describes the plant.

    Examples
    --------
    >>> fixed = gistel.pv_yield("gistel-demo/run", "Adrar", period="monthly")
    >>> tracking = gistel.pv_yield("gistel-demo/run", "Adrar", period="monthly", tracker=True)
    >>> bool(tracking["pv_yield"].mean() > fixed["pv_yield"].mean())
    True
    """
    return extract(
        run,
        site,
        lat=lat,
        lon=lon,
        sites=sites,
        out=out,
        start=start,
        end=end,
        variables="ghi",
        period=period,
        sampling=sampling,
        tilt=None if tilt == "latitude" else tilt,  # the plant's default
        azimuth=azimuth,
        transposition=transposition,
        albedo=albedo,
        pv=True,
        tracker=tracker,
        config=config,
        workers=workers,
        scheduler=scheduler,
    )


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
) -> pd.DataFrame:
    """Make a site's typical year: for each calendar month, the real month that is most like all the others.

    Returns
    -------
    pandas.DataFrame
        8760 hours by their local start, with the irradiances [W/m²] and the weather.

    Examples
    --------
    >>> len(gistel.typical_year("gistel-demo/run", "Adrar", out="adrar.epw"))
    8760
    """
    return extract(
        run,
        site,
        lat,
        lon,
        out=out,
        start=start,
        end=end,
        sampling=sampling,
        albedo=albedo,
        typical_year=True,
        utc_offset=utc_offset,
        config=config,
        workers=workers,
        scheduler=scheduler,
    )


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
    >>> bool(pixel["reflectance"].between(0, 1).all())
    True
    """
    return extract(run, site, lat, lon, out=out, start=start, end=end, sampling=sampling, reflectance=True)
