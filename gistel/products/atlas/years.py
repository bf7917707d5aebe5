"""From monthly means to years, and to the long term."""

import calendar
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gistel.config import Uncertainty
from gistel.models import tilts
from gistel.physics import periods
from gistel.physics.arrays import Floats
from gistel.products.atlas.month import AtlasMonth
from gistel.store import atlas as files
from gistel.store.folder import RunFolder

P90 = 1.2816  # standard deviations below the mean of a normal distribution
FEWEST_YEARS = 2
_ORDER = ("ghi", "dni", "dhi", "gti", "pv_yield")
RISKED = "ghi", "dni", "pv_yield"  # these get a P90 with the method's error
_Years = dict[str, dict[int, Floats]]


class LongTerm(NamedTuple):
    monthly: dict[str, Floats]  # (12, cell)
    months: list[int]  # those that most of the region has, from 0
    static: dict[str, Floats]  # tilt, and the statistics of the years
    insufficient: list[str]


def _by_calendar_month(
    folder: RunFolder, months: Iterable[AtlasMonth], kept: Callable[[dict[str, Floats]], dict[str, Floats]]
) -> tuple[dict[str, Floats], _Years, list[str]]:
    """The mean over the years of each variable as (12, cell), each year's totals, and the insufficient months.

    `kept` chooses the variables from a month's means, since all of them together would take too much memory.
    """
    sums: dict[str, Floats] = defaultdict(lambda: np.zeros((12, folder.region().size), np.float32))
    counts: dict[str, NDArray[np.uint8]] = defaultdict(lambda: np.zeros((12, folder.region().size), np.uint8))
    years: _Years = {name: defaultdict(lambda: np.zeros(1, np.float32)) for name in RISKED}
    insufficient = []
    months_by_year = Counter[int]()
    for month in months:
        means = month.load(folder)
        if np.isfinite(means["ghi"]).mean() < 0.5:
            insufficient.append(month.name)
        months_by_year[month.year] += 1
        for name in RISKED:  # the spread between years hardly depends on the tilt
            mean_day = means[name] if name in means else means[f"{name}_at_30"]
            years[name][month.year] = years[name][month.year] + mean_day * _lengths(month.year)[month.of_year]
        for name, values in kept(means).items():
            known = np.isfinite(values)
            np.add(sums[name][month.of_year], values, out=sums[name][month.of_year], where=known)
            counts[name][month.of_year] += known
    for name, total in sums.items():
        total /= np.maximum(counts[name], 1)
        total[(counts[name] == 0) & (name != "coverage")] = np.nan
    whole_years = [year for year, count in months_by_year.items() if count == 12]
    whole = {name: {year: totals[year] for year in whole_years} for name, totals in years.items()}
    return dict(sums), whole, insufficient


def _at_tilt(monthly: dict[str, Floats], tilt: Floats) -> dict[str, Floats]:
    """Without the ladders, and with what they give at `tilt` if the days were not summed at it."""
    for name in ("gti", "pv_yield"):
        ladder = [monthly.pop(rung) for rung in tilts.rungs(name) if rung in monthly]
        if ladder and name not in monthly:
            monthly[name] = tilts.at_tilt(np.stack(ladder), tilt)
    return _ordered(monthly)


def _ordered(monthly: dict[str, Floats]) -> dict[str, Floats]:
    return {name: monthly[name] for name in (*_ORDER, *sorted(monthly.keys() - set(_ORDER), reverse=True))}


def _lengths(year: int) -> Floats:
    return np.array([calendar.monthrange(year, month)[1] for month in range(1, 13)], np.float32)


def _spread(totals: dict[int, Floats]) -> tuple[Floats, Floats, Floats]:
    """The mean and the standard deviation of the complete years, NaN where they are too few; and their number."""
    values = np.array(list(totals.values()) or [np.array([np.nan])])
    count = np.isfinite(values).sum(axis=0, dtype=np.float32)
    enough = np.where(count >= FEWEST_YEARS, count, np.nan)
    mean = np.nansum(values, axis=0) / enough
    return mean, np.sqrt(np.nansum((values - mean) ** 2, axis=0) / (enough - 1)), count


def _weather_alone(totals: dict[int, Floats]) -> dict[str, Floats]:
    """P50 and P90 from the spread between years, without the method's error."""
    mean, spread, count = _spread(totals)
    if np.max(count) < FEWEST_YEARS:
        return {}
    return {
        "ghi_p50": mean,
        "ghi_p90": mean - P90 * spread,
        "ghi_variability": 100 * spread / mean,
        "years": count,
    }


def _with_error(monthly: dict[str, Floats], years: _Years, errors: Uncertainty) -> dict[str, Floats]:
    """The method's error and the spread between years are independent, so their squares add up."""
    layers = {}
    for name in RISKED:
        mean, spread, _ = _spread(years[name])
        assumed = errors.dni_between_years if name == "dni" else errors.ghi_between_years
        total = periods.MONTH_DAYS @ monthly[name]
        between_years = np.nan_to_num(100 * periods.ratio(spread, mean), nan=assumed)
        percent = np.hypot(getattr(errors, name), between_years)
        layers[f"{name}_p90_total"] = total * (1 - P90 * percent / 100)
        layers[f"{name}_uncertainty"] = np.where(np.isnan(total), np.nan, percent)
    return {name: by_cell.astype(np.float32) for name, by_cell in layers.items()}


def _optimum(folder: RunFolder, months: list[AtlasMonth]) -> tuple[list[int], Floats, Floats]:
    """The calendar months that most of the region has; their optimal tilt; and its range."""
    names = ["ghi", *tilts.rungs("gti")]
    monthly, *_ = _by_calendar_month(folder, months, lambda means: {name: means[name] for name in names})
    known = [month for month in range(12) if np.isfinite(monthly["ghi"][month]).mean() >= 0.5]
    ladder = [periods.over_months(monthly[rung], np.array(known or [0])) for rung in tilts.rungs("gti")]
    return known, *tilts.optimum(np.stack(ladder))


def _tilt(folder: RunFolder, panel: tilts.PanelSetting, best: Floats) -> Floats:
    return best if panel.tilt == "optimal" else tilts.tilt_of(panel.tilt, folder.region().places.latitude)


def long_term(
    folder: RunFolder, panel: tilts.PanelSetting, months: list[AtlasMonth], errors: Uncertainty
) -> LongTerm:
    known, best, reach = _optimum(folder, months)
    tilt = _tilt(folder, panel, best)
    monthly, years, insufficient = _by_calendar_month(folder, months, partial(_at_tilt, tilt=tilt))
    static = {"tilt": tilt, **_weather_alone(years["ghi"])}
    if len(known) == 12:
        static |= {"optimal_tilt": best, "optimal_tilt_range": reach, **_with_error(monthly, years, errors)}
    return LongTerm(monthly, known, static, insufficient)


def write_years(
    folder: RunFolder,
    out: RunFolder,
    panel: tilts.PanelSetting,
    months: list[AtlasMonth],
    about: Mapping[str, object],
) -> None:
    """A file of each year's monthly means, at the tilt of the long term."""
    _, best, _ = _optimum(folder, months)
    at_tilt = partial(_at_tilt, tilt=_tilt(folder, panel, best))
    for year, its_months in groupby(months, lambda month: month.year):
        monthly, *_ = _by_calendar_month(folder, its_months, at_tilt)
        path = out.atlas / "years" / f"atlas_{year}.nc"
        files.write_means(path, folder.region(), monthly, _lengths(year), {}, {**about, "period": str(year)})
