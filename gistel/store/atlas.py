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

DAILY_STEP = 0.001
ENERGY = "kW h m-2"
MONTH_NAMES = [
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
]  # fmt: skip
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
    **{
        f"{name}_{kind}": (text.format(name), "percent" if kind == "uncertainty" else unit)
        for name, unit in {"ghi": ENERGY, "dni": ENERGY, "pv_yield": hourly.YIELD}.items()
        for kind, text in {
            "p90_total": "yearly {} exceeded with a chance of 90 %, counting the weather and the method's error",
            "uncertainty": "standard deviation of one year's {}, from the weather and the method's error",
        }.items()
    },
    "years": ("number of complete years", "1"),
}


def describe(name: str, period: str = "") -> dict[str, str]:
    kind, _, model = name.partition("_")
    other = f"{model} model minus GISTEL" if kind == "difference" else f"{model} model"
    meaning, unit = _VARIABLES.get(name, (other, ENERGY))
    return {"long_name": f"{meaning}, {period}" if period else meaning, "units": unit}


def with_derived(means: Mapping[str, Floats]) -> dict[str, Floats]:
    """Add Kt, and each ground model's difference from GISTEL."""
    models = {
        f"difference_{name.removeprefix('ghi_')}": means[name] - means["ghi"]
        for name in hourly.model_names(list(means))
    }
    return {**means, "kt": periods.ratio(means["ghi"], means["ghi_clear"]), **models}


def pack_day(values: Mapping[str, Floats]) -> dict[str, Ints]:
    return {name: cubes.pack(part, DAILY_STEP) for name, part in with_derived(values).items()}


def write_daily(
    path: Path, region: Region, days: list[Any], packed: list[dict[str, Ints]], about: Mapping[str, Any]
) -> None:
    """`packed` is emptied on the way, so that a month is never held twice."""
    absent = np.full(region.size, cubes.FILL, np.int16)
    scale = {"scale_factor": np.float32(DAILY_STEP)}
    names = dict.fromkeys(name for day in packed for name in day)
    variables = {
        name: cubes.Variable(
            np.stack([day.pop(name, absent) for day in packed]), describe(name, "of the day") | scale
        )
        for name in names
    }
    cubes.write(
        path, region, cf.time_axis(np.array(days), np.array(days) + np.timedelta64(1, "D")), variables, about
    )


def write_means(
    path: Path,
    region: Region,
    monthly: Mapping[str, Floats],
    lengths: Floats,
    more: Mapping[str, Floats],
    about: Mapping[str, Any],
) -> None:
    """Means by month, season and year from (12, cell), with yearly totals where all twelve months are known."""

    def over(months: list[int]) -> dict[str, Floats]:
        return with_derived(
            {name: periods.over_months(part, np.array(months), lengths) for name, part in monthly.items()}
        )

    seasons = [over(months) for months in periods.SEASONS.values()]
    year = over(list(range(12)))
    layers = {}
    for name, part in with_derived(monthly).items():
        layers[f"{name}_monthly"] = cf.Layer(part, describe(name, "mean day of the month"), "month")
        layers[f"{name}_seasonal"] = cf.Layer(
            np.stack([s[name] for s in seasons]), describe(name, "mean day of the season"), "season"
        )
        layers[f"{name}_yearly"] = cf.Layer(year[name], describe(name, "mean day of the year"))
        if name in ("ghi", "dni", "dhi", "gti", "pv_yield", "sunshine"):
            layers[f"{name}_yearly_total"] = cf.Layer(
                year[name] * lengths.sum(), describe(name, "total of the year")
            )
    axes = [
        cf.Axis("month", np.arange(1, 13, dtype=np.int32), {"long_name": "calendar month", "units": "1"}),
        cf.Axis(
            "season",
            np.arange(1, 5, dtype=np.int32),
            {"long_name": "season: 1 DJF, 2 MAM, 3 JJA, 4 SON", "units": "1"},
        ),
    ]
    cf.write(
        path,
        region,
        axes,
        layers | {name: cf.Layer(part, describe(name)) for name, part in more.items()},
        about,
    )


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

    for name, part in monthly.items():
        write(f"{name}_monthly", part, MONTH_NAMES, describe(name, "mean day"))
    for name, part in yearly.items():
        write(f"{name}_yearly", part[None], [name], describe(name, "mean day"))
    for name, part in static.items():
        write(name, part[None], [name], describe(name))


def clear_away(atlas: Path, spare: Collection[Path]) -> None:
    """Remove the files of an atlas that is not on record, but nothing that the user has put beside them."""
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
    paths += [atlas / "index.html", atlas / "atlas.nc"]
    paths += [*atlas.glob(f"years/atlas_{'[0-9]' * 4}.nc"), *atlas.glob(f"daily/daily_{'[0-9]' * 6}.nc")]
    for path in set(paths).difference(spare):
        path.unlink(missing_ok=True)
