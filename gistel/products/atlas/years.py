"""From monthly means to years, and to the long term."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from itertools import groupby
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gistel.config import Uncertainty
from gistel.models import tilts
from gistel.physics import exceedance, periods
from gistel.physics.arrays import Floats, Times
from gistel.products.atlas.month import AtlasMonth
from gistel.products.means import days_in
from gistel.store import atlas as files
from gistel.store.folder import RunFolder

WITH_P90 = "ghi", "dni", "pv_yield"  # these get a P90 with the method's error
MOST_CELLS = 0.5  # share of the region that must have a month for it to count
_FIRST_VARIABLES = "ghi", "dni", "dhi", "gti", "pv_yield"

Maps: TypeAlias = dict[str, Floats]  # by variable
TotalsByYear: TypeAlias = dict[int, Floats]


class LongTerm(NamedTuple):
    monthly: Maps  # as (12, cell)
    months: list[int]  # the calendar months that most of the region has, from 0
    static: Maps  # the tilt, and the statistics of the years
    insufficient: list[str]  # the names of the months that most of the region lacks


class _Gathered(NamedTuple):
    """The monthly means and yearly totals from one pass over the months' files."""

    monthly: Maps  # the mean over the years, as (12, cell)
    totals: dict[str, TotalsByYear]  # of each of WITH_P90, in the years that have twelve months
    insufficient: list[str]


class _Optimum(NamedTuple):
    months: list[int]  # the calendar months that it holds for
    tilt: Floats
    reach: Floats  # how far the tilt may differ to each side [degrees] and be nearly as good


def _is_known_in_most_cells(ghi: Floats) -> bool:
    return bool(np.isfinite(ghi).mean() >= MOST_CELLS)


def _month_lengths(year: int) -> Floats:
    return days_in(np.datetime64(f"{year}-01") + np.arange(12), "M")


def _gather(folder: RunFolder, months: Iterable[AtlasMonth], choose: Callable[[Maps], Maps]) -> _Gathered:
    """Read the months' files, and return the mean of each calendar month and the totals of whole years.

    `choose` selects variables from a month's means, since all of them together need too much memory.
    """
    shape = 12, folder.region().size
    sums: Maps = defaultdict(lambda: np.zeros(shape, np.float32))
    counts: dict[str, NDArray[np.uint8]] = defaultdict(lambda: np.zeros(shape, np.uint8))
    totals: dict[str, TotalsByYear] = {name: {} for name in WITH_P90}
    insufficient = []
    months_in_year = Counter[int]()
    for month in months:
        means = month.load(folder)
        if not _is_known_in_most_cells(means["ghi"]):
            insufficient.append(month.name)
        months_in_year[month.year] += 1
        days = _month_lengths(month.year)[month.of_year]
        for name in WITH_P90:
            # The optimal tilt may not be known yet, but the spread between years hardly depends on it.
            mean_day = means[name] if name in means else means[f"{name}_at_30"]
            totals[name][month.year] = totals[name].get(month.year, 0) + mean_day * days
        for name, values in choose(means).items():
            is_known = np.isfinite(values)
            month_sum = sums[name][month.of_year]
            np.add(month_sum, values, out=month_sum, where=is_known)
            counts[name][month.of_year] += is_known

    for name, by_month in sums.items():  # each sum becomes a mean, in place
        by_month /= np.maximum(counts[name], 1)
        if name != "coverage":  # a month without maps has a coverage of 0
            by_month[counts[name] == 0] = np.nan
    whole_years = [year for year, count in months_in_year.items() if count == 12]
    whole_totals = {name: {year: totals[name][year] for year in whole_years} for name in WITH_P90}
    return _Gathered(dict(sums), whole_totals, insufficient)


def _at_tilt(means: Maps, tilt: Floats) -> Maps:
    """Return the means without the ladders of tilts. A missing gti or pv_yield is interpolated to `tilt`."""
    for name in ("gti", "pv_yield"):
        ladder = [means.pop(rung) for rung in tilts.rungs(name) if rung in means]
        if ladder and name not in means:
            means[name] = tilts.at_tilt(np.stack(ladder), tilt)
    other_variables = sorted(means.keys() - set(_FIRST_VARIABLES), reverse=True)
    return {name: means[name] for name in (*_FIRST_VARIABLES, *other_variables)}


def _p90_of_weather_alone(ghi_totals: TotalsByYear) -> Maps:
    """Return P50 and P90 of yearly GHI from interannual variability alone; nothing if there are too few years."""
    spread = exceedance.Spread.of(list(ghi_totals.values()))
    if np.max(spread.years) < exceedance.FEWEST_YEARS:
        return {}
    return {
        "ghi_p50": spread.mean,
        "ghi_p90": spread.mean - exceedance.deviations(90) * spread.deviation,
        "ghi_variability": 100 * spread.deviation / spread.mean,
        "years": spread.years,
    }


def _p90_with_error(gathered: _Gathered, errors: Uncertainty) -> Maps:
    """Return P90 and its uncertainty, from the method's error and the spread between years."""
    layers = {}
    for name in WITH_P90:
        spread = exceedance.Spread.of(list(gathered.totals[name].values()))
        percent = exceedance.uncertainty(getattr(errors, name), spread.percent(errors.between_years(name)))
        yearly_total = periods.MONTH_DAYS @ gathered.monthly[name]
        layers[f"{name}_p90_total"] = exceedance.level(yearly_total, percent, 90)
        layers[f"{name}_uncertainty"] = np.where(np.isnan(yearly_total), np.nan, percent)
    return {name: by_cell.astype(np.float32) for name, by_cell in layers.items()}


def _optimum(folder: RunFolder, months: list[AtlasMonth]) -> _Optimum:
    """Return each cell's optimal tilt, over the calendar months that are known in most of the region."""
    rungs = tilts.rungs("gti")
    monthly = _gather(folder, months, lambda means: {name: means[name] for name in ("ghi", *rungs)}).monthly
    known = [month for month in range(12) if _is_known_in_most_cells(monthly["ghi"][month])]
    ladder = [periods.over_months(monthly[rung], known or [0]) for rung in rungs]  # January is the fallback
    return _Optimum(known, *tilts.optimum(np.stack(ladder)))


def _tilt(folder: RunFolder, panel: tilts.PanelSetting, optimum: _Optimum) -> Floats:
    if panel.tilt == "optimal":
        return optimum.tilt
    return np.asarray(tilts.tilt_of(panel.tilt, folder.region().places.latitude))


def long_term(
    folder: RunFolder, panel: tilts.PanelSetting, months: list[AtlasMonth], errors: Uncertainty
) -> LongTerm:
    optimum = _optimum(folder, months)
    tilt = _tilt(folder, panel, optimum)
    gathered = _gather(folder, months, partial(_at_tilt, tilt=tilt))
    static = {"tilt": tilt} | _p90_of_weather_alone(gathered.totals["ghi"])
    if len(optimum.months) == 12:
        static |= {"optimal_tilt": optimum.tilt, "optimal_tilt_range": optimum.reach}
        static |= _p90_with_error(gathered, errors)
    return LongTerm(gathered.monthly, optimum.months, static, gathered.insufficient)


def write_years(
    folder: RunFolder,
    out: RunFolder,
    panel: tilts.PanelSetting,
    months: list[AtlasMonth],
    about: Mapping[str, object],
) -> None:
    """Write a NetCDF file of monthly means for each year, all at the tilt of the long-term atlas."""
    at_tilt = partial(_at_tilt, tilt=_tilt(folder, panel, _optimum(folder, months)))
    for year, its_months in groupby(months, lambda month: month.year):
        monthly = _gather(folder, its_months, at_tilt).monthly
        path = out.atlas / "years" / f"atlas_{year}.nc"
        attributes = {**about, "period": str(year)}
        files.write_means(path, folder.region(), monthly, _month_lengths(year), {}, attributes, year)


def each_month(
    folder: RunFolder, panel: tilts.PanelSetting, months: list[AtlasMonth], axis: Times
) -> Iterator[Maps]:
    """Yield the means of each month of `axis`, at the long-term tilt. A month without maps has a coverage of 0."""
    tilt = _tilt(folder, panel, _optimum(folder, months))
    by_name = {month.name: month for month in months}
    missing = np.full(folder.region().size, np.nan, np.float32)
    for name in map(str, axis):
        if name in by_name:
            yield _at_tilt(by_name[name].load(folder), tilt)
        else:
            yield {"ghi": missing, "ghi_clear": missing, "coverage": np.zeros_like(missing)}
