"""The atlas's variables: what each means, its unit, and whether it is a daily mean or a total."""

from collections.abc import Mapping
from typing import Literal

from gistel.physics import periods
from gistel.physics.arrays import Floats
from gistel.store import hourly

# Irradiation, yield and sunshine add up over time. Their maps hold the mean day of a period, or its total.
Statistic = Literal["daily mean", "total"]

ENERGY = "kW h m-2"
MAIN = "ghi", "dni", "dhi", "gti", "pv_yield", "sunshine"  # these also get a yearly total
_P90_TOTAL = "yearly total of {} exceeded with a chance of 90 %, counting the weather and the method's error"
_UNCERTAINTY = "standard deviation of one year's {}, from the weather and the method's error"
# Each variable's meaning and its unit in the CF conventions. A ground model's variables add up too.
_SUMS = {
    "ghi": ("global horizontal irradiation", ENERGY),
    "dni": ("direct normal irradiation", ENERGY),
    "dhi": ("diffuse horizontal irradiation", ENERGY),
    "gti": ("global irradiation on the tilted plane", ENERGY),
    "pv_yield": ("PV yield", hourly.YIELD),
    "ghi_clear": ("clear-sky global horizontal irradiation", ENERGY),
    "sunshine": ("sunshine duration", "h"),
}
_OTHERS = {
    "kt": ("Kt = ghi / ghi_clear", "1"),
    "aod": ("aerosol optical depth at 550 nm", "1"),
    "coverage": ("share of the clear-sky energy that falls in known hours", "1"),
    "tilt": ("tilt of the plane, which faces the equator", "degree"),
    "ghi_p50": ("yearly total of global irradiation exceeded in half of the years", ENERGY),
    "ghi_p90": ("yearly total of global irradiation exceeded in nine years of ten", ENERGY),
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
NAMES = (*_SUMS, *_OTHERS)
_PLAIN_UNITS = {ENERGY: "kWh/m2", hourly.YIELD: "kWh/kWp", "percent": "%", "1": "dimensionless"}


def _meaning_and_unit(name: str) -> tuple[str, str]:
    """Return a variable's description and CF unit. Unlisted names are taken as ghi_MODEL or difference_MODEL."""
    if listed := _SUMS.get(name) or _OTHERS.get(name):
        return listed
    kind, _, model = name.partition("_")
    return f"{model} model minus GISTEL" if kind == "difference" else f"{model} model", ENERGY


def describe(name: str, period: str = "", statistic: Statistic = "daily mean") -> dict[str, str]:
    """Return a variable's `long_name` and `units`, for a `period` such as "the month"."""
    meaning, unit = _meaning_and_unit(name)
    if name in _OTHERS:
        return {"long_name": f"{meaning}, over {period}" if period else meaning, "units": unit}
    return {
        "long_name": f"{meaning}, {statistic} of {period}",
        "units": f"{unit} day-1" if statistic == "daily mean" else unit,
    }


def describe_in_time(name: str, period: str, statistic: Statistic = "daily mean") -> dict[str, str]:
    """Return the `long_name`, `units` and `cell_methods` of a variable on a time axis."""
    is_total = statistic == "total" and name not in _OTHERS
    return describe(name, period, statistic) | {"cell_methods": f"time: {'sum' if is_total else 'mean'}"}


def table_unit(name: str) -> str:
    """Return the unit of a table's column in plain words, such as "kWh/m2 per day (daily mean)"."""
    if name.endswith("_anomaly"):
        return "% of the long-term mean of this calendar month"
    _, unit = _meaning_and_unit(name)
    plain = _PLAIN_UNITS.get(unit, unit)
    if name not in _OTHERS:
        return f"{plain} per day (daily mean)"
    return f"{plain} per year (total)" if unit in (ENERGY, hourly.YIELD) else plain


def with_derived(means: Mapping[str, Floats]) -> dict[str, Floats]:
    """Return the means with Kt = ghi / ghi_clear added, and each clear-sky model's GHI minus the satellite's."""
    differences = {
        f"difference_{name.removeprefix('ghi_')}": means[name] - means["ghi"]
        for name in hourly.model_names(list(means))
    }
    return {**means, "kt": periods.ratio(means["ghi"], means["ghi_clear"]), **differences}
