"""The atlas's NetCDF and GeoTIFF files."""

from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gistel.geography.grid import Region
from gistel.models import CLEAR_SKY
from gistel.physics import periods
from gistel.physics.arrays import Floats, Ints, Times
from gistel.store import cf, cubes, geotiff
from gistel.store.atlas_variables import MAIN, NAMES, describe, describe_in_time, with_derived

LAYOUT = 2  # raise it when the atlas's files change, so that stored atlases are written again
DAILY_STEP = 0.001
IN_SERIES = (*MAIN, "ghi_clear", "kt", "aod", "coverage")  # the variables on a time axis of months
MONTH_NAMES = [
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
]  # fmt: skip


def pack_day(values: Mapping[str, Floats]) -> dict[str, Ints]:
    """Return a day's maps and the variables derived from them, packed as int16 for `write_daily`."""
    return {name: cubes.pack(day_map, DAILY_STEP) for name, day_map in with_derived(values).items()}


def write_daily(
    path: Path, region: Region, days: list[Any], packed: list[dict[str, Ints]], about: Mapping[str, Any]
) -> None:
    """Write a month of daily maps. The dicts in `packed` are emptied, so that the month is never in memory twice."""
    absent = np.full(region.size, cubes.FILL, np.int16)
    scale = {"scale_factor": np.float32(DAILY_STEP)}
    names = dict.fromkeys(name for day in packed for name in day)
    variables = {}
    for name in names:
        values = np.stack([day.pop(name, absent) for day in packed])
        variables[name] = cubes.Variable(values, describe_in_time(name, "the day", "total") | scale)
    starts = np.array(days)
    axis = cf.time_axis(starts, starts + np.timedelta64(1, "D"))
    cubes.write(path, region, axis, variables, about)


def _month_axis(months: Times) -> cf.Axis:
    return cf.time_axis(months, months + np.timedelta64(1, "M"))


def write_means(
    path: Path,
    region: Region,
    monthly: Mapping[str, Floats],
    lengths: Floats,
    more: Mapping[str, Floats],
    about: Mapping[str, Any],
    year: int | None = None,
) -> None:
    """Write the means by month, season and year, with yearly totals where all twelve months are known.

    `monthly` holds mean days as (12, cell), and `lengths` the days in each month. `more` holds single
    maps, which are written as they are. The months of a single `year` also get a time axis, as in `write_months`.
    """

    def mean_over(months: list[int]) -> dict[str, Floats]:
        chosen = np.array(months)
        means = {name: periods.over_months(by_month, chosen, lengths) for name, by_month in monthly.items()}
        return with_derived(means)

    seasons = [mean_over(months) for months in periods.SEASONS.values()]
    yearly = mean_over(list(range(12)))
    layers = {}
    for name, by_month in with_derived(monthly).items():
        by_season = np.stack([season[name] for season in seasons])
        layers[f"{name}_monthly"] = cf.Layer(by_month, describe(name, "the month"), "month")
        layers[f"{name}_seasonal"] = cf.Layer(by_season, describe(name, "the season"), "season")
        layers[f"{name}_yearly"] = cf.Layer(yearly[name], describe(name, "the year"))
        if year and name in IN_SERIES:
            layers[name] = cf.Layer(by_month, describe_in_time(name, "the month"), "time")
        if name in MAIN:
            total = yearly[name] * lengths.sum()
            layers[f"{name}_yearly_total"] = cf.Layer(
                total, describe(name, f"a year of {lengths.sum():g} days", "total")
            )
    for name, values in more.items():
        layers[name] = cf.Layer(values, describe(name))
    axes = [
        cf.Axis("month", np.arange(1, 13, dtype=np.int32), {"long_name": "calendar month", "units": "1"}),
        cf.Axis(
            "season",
            np.arange(1, 5, dtype=np.int32),
            {"long_name": "season: 1 DJF, 2 MAM, 3 JJA, 4 SON", "units": "1"},
        ),
    ]
    if year:
        axes.append(_month_axis(np.datetime64(f"{year}-01") + np.arange(12)))
    cf.write(path, region, axes, layers, about)


def write_months(
    path: Path, region: Region, months: Times, maps: Iterable[Mapping[str, Floats]], about: Mapping[str, Any]
) -> None:
    """Write each month's daily means on a time axis. `maps` yields them by variable, a month at a time."""
    steps = (
        {name: cf.Layer(values, describe_in_time(name, "the month")) for name, values in month.items()}
        for month in maps
    )
    cf.write_steps(path, region, _month_axis(months), steps, about)


def write_geotiffs(
    folder: Path,
    region: Region,
    monthly: Mapping[str, Floats],
    yearly: Mapping[str, Floats],
    static: Mapping[str, Floats],
    about: Mapping[str, Any],
) -> None:
    """Write a GeoTIFF of twelve bands for each `monthly` variable, and of one band for each yearly or static one."""

    def write(stem: str, bands: Floats, labels: list[str], described: dict[str, str]) -> None:
        maps = region.to_map(bands)
        tags = {**about, **described}
        geotiff.write(folder / f"{stem}.tif", region.grid, maps, labels, described["units"], tags)

    for name, values in monthly.items():
        write(f"{name}_monthly", values, MONTH_NAMES, describe(name, "the month"))
    for name, values in yearly.items():
        write(f"{name}_yearly", values[None], [name], describe(name, "the year"))
    for name, values in static.items():
        write(name, values[None], [name], describe(name))


def possible_files(atlas: Path) -> list[Path]:
    """Return the paths in an atlas's folder that gistel may write, whether or not they exist."""
    models = [f"{kind}_{model}" for kind in ("ghi", "difference") for model in CLEAR_SKY]
    patterns = (
        "maps/{}.png",
        "maps/{}.pdf",
        "geotiff/{}.tif",
        "geotiff/{}_monthly.tif",
        "geotiff/{}_yearly.tif",
    )
    paths = [atlas / pattern.format(name) for name in (*NAMES, *models) for pattern in patterns]
    endings = ".csv", ".geojson", "_monthly.csv"
    paths += [atlas / f"{stem}{ending}" for stem in ("regions", "wilayas") for ending in endings]
    paths += [atlas / name for name in ("index.html", "atlas.nc", "monthly.nc", "atlas.json")]
    paths += atlas.glob("years/atlas_[0-9][0-9][0-9][0-9].nc")
    paths += atlas.glob("daily/daily_[0-9][0-9][0-9][0-9][0-9][0-9].nc")
    return paths


def clear_away(atlas: Path, keep: Collection[Path]) -> None:
    """Delete an atlas's files, except those in `keep`. Files that the user has put beside them are kept."""
    for path in set(possible_files(atlas)).difference(keep):
        path.unlink(missing_ok=True)
