"""From hours to days, months and years, by the rule for missing data in `physics.periods`.

Variables are passed as mappings by name, each as (hour, place) or (day, place).
"""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from gistel.models import Irradiance, air
from gistel.models.separation import separate
from gistel.physics import periods, sun, variables
from gistel.physics.arrays import Floats, Times
from gistel.physics.hourly_sun import HourlySun

COMPONENTS = "ghi", "dni", "dhi"
HOURS = 24
PERIODS = "daily", "monthly", "yearly"


def filled(
    hours: Mapping[str, Floats], sky: HourlySun, day: np.datetime64, altitude: Floats, separation: str
) -> tuple[dict[str, Floats], Floats]:
    """Return a day's hourly values with the gaps of ghi, dni and dhi filled, and the day's coverage by place.

    Where a day has too few observations for that, these three are NaN in all its hours.
    """
    if not np.isnan(hours["ghi"].sum()):
        return dict(hours), np.ones(len(altitude), np.float32)
    kt, coverage = periods.day_clearness(hours["ghi"], hours["ghi_clear"])
    gaps = np.nonzero(np.isnan(hours["ghi"]) & np.isfinite(kt))
    _, places = gaps
    clear = Irradiance(*(hours[name][gaps] for name in ("ghi_clear", "dni_clear") if name in hours))
    whole = {name: hours[name].copy() for name in COMPONENTS}
    if len(places):
        in_gaps = separate(
            separation,
            kt[places] * clear.ghi,
            sky.up[gaps],
            np.float32(sun.day_number(day)),
            air.pressure_at(altitude[places]),
            sky.fraction[gaps],
            clear,
        )
        for name in COMPONENTS:
            whole[name][gaps] = getattr(in_gaps, name)
    for name in COMPONENTS:
        whole[name][:, np.isnan(kt)] = np.nan
    return {**hours, **whole}, coverage


def _with_ratios(means: dict[str, Floats]) -> dict[str, Floats]:
    """Recompute each ratio variable, such as Kt, as the ratio of the means, in place, and return the means."""
    for name, (numerator, denominator) in variables.RATIOS.items():
        if name in means:
            means[name] = periods.ratio(means[numerator], means[denominator])
    return means


def daily(hours: Mapping[str, Floats]) -> dict[str, Floats]:
    """Return a day's means by place, from hourly values whose gaps are filled. Night hours may be left out."""
    means = {}
    for name, values in hours.items():
        means[name] = periods.known_mean(values) if name in variables.STATES else values.sum(axis=0) / HOURS
    return _with_ratios(means)


def daily_without_sun(hours: Mapping[str, Floats]) -> dict[str, Floats]:
    """Return a day's means without solar geometry: each variable's gaps take its own ratio to the clear-sky GHI."""
    clear = hours["ghi_clear"]
    return daily({name: periods.day_clearness(values, clear)[0] * clear for name, values in hours.items()})


def monthly(days: Times, values: Mapping[str, Floats], latitude: Floats) -> tuple[Times, dict[str, Floats]]:
    """Return the start of each month and the means of its days. `values` must hold ghi, ghi_clear and coverage."""
    months: dict[np.datetime64, periods.MonthSums] = defaultdict(periods.MonthSums)
    for row, day in enumerate(days):
        months[day.astype("datetime64[M]")].add(day, {name: by_day[row] for name, by_day in values.items()})
    rows = [sums.means(latitude) for sums in months.values()]
    means = {name: np.stack([row[name] for row in rows]) for name in values}
    return np.array(list(months), "datetime64[s]"), _with_ratios(means)


def days_in(starts: Times, unit: str) -> Floats:
    """Return the number of days of each month ("M") or year ("Y")."""
    first = starts.astype(f"datetime64[{unit}]")
    return np.asarray(
        ((first + 1).astype("datetime64[D]") - first.astype("datetime64[D]")).astype(np.float32)
    )


def yearly(months: Times, values: Mapping[str, Floats]) -> tuple[Times, dict[str, Floats]]:
    """Return the start of each year, and the means of its months. A year needs all twelve."""
    of_months = months.astype("datetime64[Y]")
    years = np.unique(of_months)
    weights = days_in(months, "M")[:, None] / days_in(months, "Y")[:, None]
    is_whole = np.array([np.count_nonzero(of_months == year) == 12 for year in years])[:, None]
    means = {}
    for name, by_month in values.items():
        sums = np.array([(by_month * weights)[of_months == year].sum(axis=0) for year in years])
        means[name] = sums if name == "coverage" else np.where(is_whole, sums, np.nan)
    return years.astype("datetime64[s]"), _with_ratios(means)


def by_calendar_month(months: Times, values: Floats) -> Floats:
    """Return each calendar month's mean over the years that have it, as (12, place)."""
    of_year = months.astype("datetime64[M]").astype(int) % 12
    return np.array([periods.known_mean(values[of_year == month]) for month in range(12)])
