"""The atlas's NetCDF and GeoTIFF files, and what its variables are."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gistel.geography.grid import Region
from gistel.models import CLEAR_SKY
from gistel.physics import periods
from gistel.physics.arrays import Floats, Ints
from gistel.store import cf, cubes, geotiff, hourly

LAYOUT = 2  # raise it when the atlas's files change, so that stored atlases are written again
DAILY_STEP = 0.001
ENERGY = "kW h m-2"
MONTH_NAMES = [
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
]  # fmt: skip
_P90_TOTAL = "yearly {} exceeded with a chance of 90 %, counting the weather and the method's error"
_UNCERTAINTY = "standard deviation of one year's {}, from the weather and the method's error"
_WITH_YEARLY_TOTAL = "ghi", "dni", "dhi", "gti", "pv_yield", "sunshine"
# Each variable's meaning and unit.
_VARIABLES = {
    "ghi": ("global horizontal irradiation", ENERGY),
    "dni": ("direct normal irradiation", ENERGY),
    "dhi": ("diffuse horizontal irradiation", ENERGY),
    "gti": ("global irradiation on the tilted plane", ENERGY),
    "pv_yield": ("PV yield", hourly.YIELD),
    "ghi_clear": ("clear-sky global horizontal irradiation", ENERGY),
    "kt": ("Kt = ghi / ghi_clear", "1"),
    "aod": ("aerosol optical depth at 550 nm", "1"),
    "sunshine": ("sunshine duration", "h"),
    "coverage": ("share of the clear-sky energy that falls in known hours", "1"),
    "tilt": ("tilt of the plane, which faces the equator", "degree"),
    "ghi_p50": ("yearly global irradiation exceeded in half of the years", ENERGY),
    "ghi_p90": ("yearly global irradiation exceeded in nine years of ten", ENERGY),
    "ghi_variability": ("standard deviation of the yearly global irradiation, over its mean", "percent"),
    "optimal_tilt": ("tilt that gets the most irradiation in a year", "degree"),
    "optimal_tilt_range": (
        "distance from the optimal tilt at which 1 % of the irradiation is lost",
        "degree",
    ),
    "ghi_p90_total": (_P90_TOTAL.format("ghi"), ENERGY),
    "ghi_uncertainty": (_UNCERTAINTY.format("ghi"), "percent"),
    "dni_p90_total": (_P90_TOTAL.format("dni"), ENERGY),
    "dni_uncertainty": (_UNCERTAINTY.format("dni"), "percent"),
    "pv_yield_p90_total": (_P90_TOTAL.format("pv_yield"), hourly.YIELD),
    "pv_yield_uncertainty": (_UNCERTAINTY.format("pv_yield"), "percent"),
    "years": ("number of complete years", "1"),
}


def describe(name: str, period: str = "") -> dict[str, str]:
    """A variable's `long_name` and `units`. Besides those listed, there are ghi_MODEL and difference_MODEL."""
    if name in _VARIABLES:
        meaning, unit = _VARIABLES[name]
    else:
        kind, _, model = name.partition("_")
        meaning = f"{model} model minus GISTEL" if kind == "difference" else f"{model} model"
        unit = ENERGY
    if period:
        meaning = f"{meaning}, {period}"
    return {"long_name": meaning, "units": unit}


def with_derived(means: Mapping[str, Floats]) -> dict[str, Floats]:
    """Add Kt, and each ground model's difference from GISTEL."""
    differences = {
        f"difference_{name.removeprefix('ghi_')}": means[name] - means["ghi"]
        for name in hourly.model_names(list(means))
    }
    return {**means, "kt": periods.ratio(means["ghi"], means["ghi_clear"]), **differences}


def pack_day(values: Mapping[str, Floats]) -> dict[str, Ints]:
    """A day's maps and those derived from them, as int16 for `write_daily`."""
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
        variables[name] = cubes.Variable(values, describe(name, "of the day") | scale)
    starts = np.array(days)
    axis = cf.time_axis(starts, starts + np.timedelta64(1, "D"))
    cubes.write(path, region, axis, variables, about)


def write_means(
    path: Path,
    region: Region,
    monthly: Mapping[str, Floats],
    lengths: Floats,
    more: Mapping[str, Floats],
    about: Mapping[str, Any],
) -> None:
    """Write the means by month, season and year, with yearly totals where all twelve months are known.

    `monthly` holds mean days as (12, cell), and `lengths` the days in each month. `more` holds single
    maps, which are written as they are.
    """

    def mean_over(months: list[int]) -> dict[str, Floats]:
        chosen = np.array(months)
        means = {name: periods.over_months(by_month, chosen, lengths) for name, by_month in monthly.items()}
        return with_derived(means)

    seasons = [mean_over(months) for months in periods.SEASONS.values()]
    year = mean_over(list(range(12)))
    layers = {}
    for name, by_month in with_derived(monthly).items():
        by_season = np.stack([season[name] for season in seasons])
        layers[f"{name}_monthly"] = cf.Layer(by_month, describe(name, "mean day of the month"), "month")
        layers[f"{name}_seasonal"] = cf.Layer(by_season, describe(name, "mean day of the season"), "season")
        layers[f"{name}_yearly"] = cf.Layer(year[name], describe(name, "mean day of the year"))
        if name in _WITH_YEARLY_TOTAL:
            total = year[name] * lengths.sum()
            layers[f"{name}_yearly_total"] = cf.Layer(total, describe(name, "total of the year"))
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
    cf.write(path, region, axes, layers, about)


def write_geotiffs(
    folder: Path,
    region: Region,
    monthly: Mapping[str, Floats],
    yearly: Mapping[str, Floats],
    static: Mapping[str, Floats],
    about: Mapping[str, Any],
) -> None:
    """One file of twelve bands for each of `monthly`, and of one band for each of the others."""

    def write(stem: str, bands: Floats, labels: list[str], described: dict[str, str]) -> None:
        maps = region.to_map(bands)
        tags = {**about, **described}
        geotiff.write(folder / f"{stem}.tif", region.grid, maps, labels, described["units"], tags)

    for name, values in monthly.items():
        write(f"{name}_monthly", values, MONTH_NAMES, describe(name, "mean day"))
    for name, values in yearly.items():
        write(f"{name}_yearly", values[None], [name], describe(name, "mean day"))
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
    paths = [atlas / pattern.format(name) for name in (*_VARIABLES, *models) for pattern in patterns]
    paths += [atlas / f"{stem}.{ending}" for stem in ("regions", "wilayas") for ending in ("csv", "geojson")]
    paths += [atlas / "index.html", atlas / "atlas.nc", atlas / "atlas.json"]
    paths += atlas.glob("years/atlas_[0-9][0-9][0-9][0-9].nc")
    paths += atlas.glob("daily/daily_[0-9][0-9][0-9][0-9][0-9][0-9].nc")
    return paths


def clear_away(atlas: Path, spare: Collection[Path]) -> None:
    """Remove an atlas's files, except those in `spare`. Whatever the user has put beside them stays."""
    for path in set(possible_files(atlas)).difference(spare):
        path.unlink(missing_ok=True)
