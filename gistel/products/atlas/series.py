"""Every month of every year as a series: maps on a time axis, and tables by area."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from gistel.geography.boundaries import Area
from gistel.geography.zones import Zones
from gistel.physics import periods
from gistel.physics.arrays import Floats, Times
from gistel.products import means
from gistel.products.atlas.years import Maps
from gistel.store import areas, atlas_variables, tables
from gistel.store import atlas as files

WITH_ANOMALY = "ghi", "dni", "pv_yield"
FEWEST_YEARS = 2  # with one, a month is its own long-term mean


class SeriesArguments(NamedTuple):
    """The months, areas and metadata of the atlas's monthly series."""

    months: Times  # all from the first to the last, also those without maps
    zones: Mapping[str, Zones]  # by the stem of their table: "wilayas" or "regions"
    whole: Area  # the names of the whole region
    provisional: str | None  # the first day whose maps can still change
    about: Mapping[str, object]  # the files' attributes


def _area_means(zones: Zones, maps: Maps) -> dict[str, list[float]]:
    """Return each variable's mean over the whole region, and then over each area."""
    return {name: [zones.mean_of_all(values), *zones.means(values)] for name, values in maps.items()}


def _table(args: SeriesArguments, zones: Zones, by_month: list[dict[str, list[float]]]) -> pd.DataFrame:
    """Return a row for each area and month. `by_month` has the `_area_means` of each month."""
    named = [args.whole, *zones.areas]
    absent = [np.nan] * len(named)
    names = [name for name in files.IN_SERIES if any(name in month for month in by_month)]
    columns: dict[str, Floats] = {
        name: np.array([month.get(name, absent) for month in by_month]) for name in names
    }
    of_year = args.months.astype(int) % 12
    is_known = np.isfinite(columns["ghi"])
    years = np.array([is_known[of_year == month].sum(axis=0) for month in of_year])
    for name in WITH_ANOMALY:
        long_term = means.by_calendar_month(args.months, columns[name])[of_year]
        columns[f"{name}_anomaly"] = np.where(
            years >= FEWEST_YEARS, periods.anomaly(columns[name], long_term), np.nan
        )

    rows = [(area.code, area.name, area.name_ar, str(month)) for area in named for month in args.months]
    table = pd.DataFrame(rows, columns=["code", "name", "name_ar", "month"])
    table = table.assign(
        **{name: values.T.ravel() for name, values in columns.items()}, years=years.T.ravel()
    )
    table["provisional"] = table["month"] >= args.provisional[:7] if args.provisional else False
    return areas.with_units(table, columns)


def write(out: Path, args: SeriesArguments, months: Iterable[Maps]) -> None:
    """Write monthly.nc and the monthly tables, in one pass over the means of each of `args.months`."""
    area_means: dict[str, list[dict[str, list[float]]]] = {stem: [] for stem in args.zones}

    def tabulated() -> Iterator[Maps]:
        for month in months:
            derived = atlas_variables.with_derived(month)
            maps = {name: derived[name] for name in files.IN_SERIES if name in derived}
            for stem, zones in args.zones.items():
                area_means[stem].append(_area_means(zones, maps))
            yield maps

    files.write_months(out / "monthly.nc", args.zones["wilayas"].region, args.months, tabulated(), args.about)
    for stem, zones in args.zones.items():
        table = _table(args, zones, area_means[stem])
        tables.write_report(table, out / f"{stem}_monthly.csv", args.about["simulated"] == "true")
