"""From monthly means to years, and to the long term."""

import calendar
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from gistel.models import tilts
from gistel.physics import periods
from gistel.physics.arrays import Array
from gistel.products.atlas.month import Month
from gistel.store import atlas as files
from gistel.store.folder import RunFolder

P90 = 1.2816  # standard deviations below the mean of a normal distribution
FEWEST_YEARS = 2
_ORDER = ("ghi", "dni", "dhi", "gti")


class LongTerm(NamedTuple):
    monthly: dict[str, Array]  # (12, cell)
    months: list[int]  # those that most of the region has, from 0
    static: dict[str, Array]  # tilt, and the statistics of the years
    insufficient: list[str]


def _by_calendar_month(
    folder: RunFolder, months: Iterable[Month]
) -> tuple[dict[str, Array], dict[str, Array]]:
    """The mean over the years of each variable as (12, cell), and each month's own ghi."""
    sums: dict[str, Array] = defaultdict(lambda: np.zeros((12, folder.region().size), np.float32))
    counts: dict[str, Array] = defaultdict(lambda: np.zeros((12, folder.region().size), np.uint8))
    ghi = {}
    for month in months:
        means = month.load(folder)
        ghi[month.name] = means["ghi"]
        for name, values in means.items():
            sums[name][month.of_year] += np.nan_to_num(values)
            counts[name][month.of_year] += np.isfinite(values)
    for name, total in sums.items():
        total /= np.maximum(counts[name], 1)
        total[(counts[name] == 0) & (name != "coverage")] = np.nan
    return dict(sums), ghi


def _take_ladder(monthly: dict[str, Array]) -> Array:
    return np.stack([monthly.pop(name) for name in tilts.RUNGS])


def _ordered(monthly: dict[str, Array]) -> dict[str, Array]:
    return {name: monthly[name] for name in (*_ORDER, *sorted(monthly.keys() - set(_ORDER), reverse=True))}


def _lengths(year: int) -> Array:
    return np.array([calendar.monthrange(year, month)[1] for month in range(1, 13)], np.float32)


def _year_statistics(ghi: dict[str, Array]) -> dict[str, Array]:
    names = {int(name[:4]): [f"{name[:4]}-{month:02d}" for month in range(1, 13)] for name in ghi}
    totals = np.array(
        [
            _lengths(year) @ np.array([ghi[n] for n in own])
            for year, own in names.items()
            if set(own) <= set(ghi)
        ]
    )
    count = np.isfinite(totals).sum(axis=0, dtype=np.float32)
    if np.max(count) < FEWEST_YEARS:
        return {}
    enough = np.where(count >= FEWEST_YEARS, count, np.nan)
    mean = np.nansum(totals, axis=0) / enough
    spread = np.sqrt(np.nansum((totals - mean) ** 2, axis=0) / (enough - 1))
    return {
        "ghi_p50": mean,
        "ghi_p90": mean - P90 * spread,
        "ghi_variability": 100 * spread / mean,
        "years": count,
    }


def long_term(folder: RunFolder, panel: tilts.Panel, months: list[Month]) -> LongTerm:
    monthly, ghi = _by_calendar_month(folder, months)
    known = [month for month in range(12) if np.isfinite(monthly["ghi"][month]).mean() >= 0.5]
    if panel.tilt == "optimal":
        ladder = _take_ladder(monthly)
        tilt = tilts.optimum(np.stack([periods.over_months(part, np.array(known or [0])) for part in ladder]))
        monthly["gti"] = tilts.at_tilt(ladder, tilt)
    else:
        tilt = tilts.tilt_of(panel.tilt, folder.region().places.latitude)
    insufficient = [name for name, values in ghi.items() if np.isfinite(values).mean() < 0.5]
    return LongTerm(_ordered(monthly), known, {"tilt": tilt, **_year_statistics(ghi)}, insufficient)


def write_year(folder: RunFolder, months: list[Month], tilt: Array, about: Mapping[str, object]) -> None:
    monthly = _by_calendar_month(folder, months)[0]
    year = months[0].year
    if "gti" not in monthly:
        monthly["gti"] = tilts.at_tilt(_take_ladder(monthly), tilt)
    path = folder.atlas / "years" / f"atlas_{year}.nc"
    files.write_means(
        path, folder.region(), _ordered(monthly), _lengths(year), {}, {**about, "period": str(year)}
    )
