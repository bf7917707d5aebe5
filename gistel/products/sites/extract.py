"""`extract`: one entry point for all tables that can be taken from a run at sites."""

from collections.abc import Mapping, Sequence
from typing import Unpack

import pandas as pd

from gistel.config import Config, DaskClient, PathArg, TimeArg
from gistel.config.options import SiteOptions, TableOptions
from gistel.docstrings import documented
from gistel.errors import UsageError, warn
from gistel.models import air
from gistel.products.sites import series
from gistel.products.sites.choices import Choices, sites_of
from gistel.products.sites.recipe import Recipe
from gistel.products.sites.tables import pixel_series, typical_table
from gistel.store import tables


def _refuse_mixtures(table: str, others: Mapping[str, object], sites: int) -> None:
    """Raise UsageError if the option `table`, which selects its own table, comes with several sites or `others`."""
    if sites > 1:
        raise UsageError(f"{table} is for one site at a time. Use --site, or --lat and --lon.")
    if given := [option for option, value in others.items() if value is not None and value is not False]:
        raise UsageError(f"{table} gives a table of its own. Leave out {', '.join(given)}.")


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
    altitude: float | None = None,
    horizon: PathArg | None = None,
    weather: PathArg | None = None,
    **reading: Unpack[TableOptions],
) -> pd.DataFrame:
    """Take series from the maps: at a built-in site, at coordinates, or at a file of sites.

    `pv_yield`, `typical_year` and `pixel_series` do what the switches `pv`, `typical_year` and `reflectance` do.

    Returns
    -------
    pandas.DataFrame
        One site after another, by the UTC start of each interval. Irradiances are means [W/m²] for every `period`.
        Those of a day or more come with `coverage` and `irradiation_kwh_m2_day`, and yearly ones with their totals.
        `attrs["notes"]` says what was assumed.

    Examples
    --------
    >>> months = gistel.extract("gistel-demo/run", "Adrar", period="monthly", variables="ghi,dni")
    >>> months.loc["2021-01-01", ["ghi", "dni"]].astype(float).round(-1).tolist()  # January's means, W/m²
    [170.0, 230.0]
    """
    places = sites_of(site, lat, lon, sites)
    pv = pv or bool(tracker)
    series.check_period(period)
    if utc_offset is not None and not typical_year:
        raise UsageError("--utc-offset is only for --typical-year. Every other series is in UTC.")
    if azimuth != 180 and tilt is None and not pv:
        warn("--azimuth has no effect without --tilt or --pv.")
    of_series = {"--variables": variables, "--period": period != "hourly", "--tilt": tilt, "--pv": pv}
    if reflectance:
        of_sites = {"--adapt": adapt, "--altitude": altitude, "--horizon": horizon, "--weather": weather}
        _refuse_mixtures(
            "--reflectance", of_series | of_sites | {"--typical-year": typical_year}, len(places)
        )
        name, latitude, longitude = places[0][:3]
        tables.target(out, sites)
        return pixel_series(
            run, name, lat=latitude, lon=longitude, start=start, end=end, sampling=sampling, out=out
        )
    if typical_year:
        _refuse_mixtures("--typical-year", of_series, len(places))
    options = SiteOptions(altitude=altitude, adapt=adapt, horizon=horizon, weather=weather, **reading)
    choices = Choices.of(
        run, places, options, start=start, end=end, cells=sampling, needs_weather=pv or typical_year,
        config=config, tracker=tracker, workers=workers, scheduler=scheduler,
    )  # fmt: skip
    choices.inputs.append(sites)
    if typical_year:
        return typical_table(choices, utc_offset, albedo, out)
    target = tables.target(out, *choices.inputs, endings=series.ENDINGS)
    recipe = Recipe()
    if tilt is not None or pv:
        plane = choices.plane("latitude" if tilt is None else tilt, azimuth, transposition, albedo)
        recipe = Recipe(plane=None if tilt is None else plane, pv=choices.plant_on(plane) if pv else None)
    return series.table(choices, variables, period, recipe, target)
