"""Pair two products on the coarser of their grids, a month at a time, and keep only the sums that the scores need."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from gistel.geography.raster import Raster, average
from gistel.geography.zones import LEAST_KNOWN, Zones
from gistel.physics import periods
from gistel.physics.arrays import Floats, Mask, Times
from gistel.products import means
from gistel.products.intercomparison.files import FileProduct
from gistel.products.intercomparison.runs import RunProduct
from gistel.products.intercomparison.steps import ANY_YEAR, DAY, HOUR, MONTH, Period
from gistel.stations import metrics

NIGHT = 1.0  # W/m²; other products have some noise at night
# The pairs that are kept for the scatter plot, of each day, month or year.
SAMPLE = {"hourly": 400, "daily": 400, "monthly": 2000, "calendar months": 4000, "long-term": 20_000}
Product = FileProduct | RunProduct


class Cells(NamedTuple):
    """The grid on which the products are paired, and the weight of its cells in each area."""

    raster: Raster
    weights: (
        Any  # a sparse matrix of (area, cell), in square degrees at the equator; the whole region comes first
    )

    @classmethod
    def of(cls, zones: Zones, other: Raster) -> Self:
        from scipy import sparse

        own = Raster.of(zones.region.grid)
        raster = other if other.cell_size > 1.001 * own.cell_size else own
        cell_areas = np.repeat(raster.cell_size * np.cos(np.radians(raster.lat)), raster.columns)
        rows = [sparse.csr_array(cell_areas[None])]
        for cells in zones.cells:
            inside = np.zeros(zones.region.size, np.float32)
            inside[cells] = 1
            shares = average(zones.region.to_map(inside[None], 0), own, raster, least_known=0)
            rows.append(sparse.csr_array(np.nan_to_num(shares).reshape(1, -1) * cell_areas))
        return cls(raster, sparse.vstack(rows, format="csr"))


@dataclass
class Tally:
    """The sums of some pairs of one variable."""

    by_area: Floats  # the fields of `metrics.Sums`, weighted by area, as (area, field)
    by_cell: (
        Floats  # the number of pairs, the other product's sum, and the sum of the differences, as (3, cell)
    )
    by_hour: Floats  # the sum of each hour of the day, as (ours or the other's, 24)
    sample: Floats  # some pairs, as (ours or the other's, pair)

    @classmethod
    def of(cls, ours: Floats, other: Floats, is_paired: Mask, cells: Cells, period: Period) -> Self:
        """Sum the pairs of two arrays of (interval, cell): the hours of a day, or one longer interval."""
        is_hourly = period == "hourly"
        sums = np.zeros((len(metrics.Sums._fields), ours.shape[1]))
        by_hour = np.zeros((2, 24))
        for step in np.flatnonzero(is_paired.any(axis=1)):
            where = np.flatnonzero(is_paired[step])
            observed = other[step, where].astype(float)
            terms = metrics.terms(
                ours[step, where] - observed, observed, metrics.DAYLIGHT if is_hourly else 0
            )
            for field, term in zip(sums, terms, strict=True):
                field[where] += term
            by_hour[:, step] = ours[step, where].sum(), observed.sum()
        paired = np.flatnonzero(is_paired)
        chosen = np.random.default_rng(len(paired)).choice(
            paired, min(len(paired), SAMPLE[period]), replace=False
        )
        named = metrics.Sums(*sums)
        by_cell = np.array([named.n, named.o, named.d], np.float32)
        return cls(
            cells.weights @ sums.T, by_cell, by_hour, np.array([ours.ravel()[chosen], other.ravel()[chosen]])
        )

    def __add__(self, more: "Tally") -> "Tally":
        sample = np.hstack([self.sample, more.sample])
        return Tally(
            self.by_area + more.by_area, self.by_cell + more.by_cell, self.by_hour + more.by_hour, sample
        )


class Part(NamedTuple):
    """The pairs of one month, of one calendar month, or of the long-term year."""

    name: str  # such as "2021-03" or "3"; empty for the year
    tallies: dict[str, Tally]  # by variable
    days: int  # on which there are pairs
    coverage: float = 1.0  # the share of a month's sunlight that the run observed


def _on_cells(
    values: Mapping[str, Floats], names: list[str], source: Raster, cells: Cells
) -> dict[str, Floats]:
    """Return these variables on the grid of the pairs, as (interval, cell)."""
    return {
        name: average(values[name], source, cells.raster, LEAST_KNOWN).reshape(len(values[name]), -1)
        for name in names
    }


def _tallies(
    ours: Mapping[str, Floats], other: Mapping[str, Floats], cells: Cells, period: Period
) -> dict[str, Tally]:
    """Return each variable's sums over the values that both products have, without hours that are night in both."""
    tallies = {}
    for name, theirs in other.items():
        is_paired = np.isfinite(ours[name]) & np.isfinite(theirs)
        if period == "hourly":
            is_paired &= (ours["ghi"] > 0) | (theirs > NIGHT)
        tallies[name] = Tally.of(ours[name], theirs, is_paired, cells, period)
    return tallies


def _edges(ours: RunProduct) -> Iterator[Times]:
    """Yield the edges of the intervals that are read together: each day's hours, each day, or the month."""
    if ours.period == "monthly":
        month = ours.days[0].astype("datetime64[M]")
        yield np.array([month, month + MONTH], "datetime64[s]")
        return
    for day in ours.days:
        yield day + (np.arange(25) * HOUR if ours.period == "hourly" else np.arange(2) * DAY)


def of_month(cells: Cells, products: tuple[RunProduct, Product]) -> Part:
    """Return, by variable, the sums from which one month's errors of a run against another product are computed."""
    ours, other = products
    total: dict[str, Tally] = {}
    days = 0
    coverage = 1.0
    for edges in _edges(ours):
        theirs = _on_cells(other.read(edges[:-1], edges[1:]), other.variables, other.raster, cells)
        if not any(np.isfinite(values).any() for values in theirs.values()):
            continue
        values = ours.read(edges[:-1], edges[1:])
        names = [name for name in values if name != "coverage"]
        tallies = _tallies(_on_cells(values, names, ours.raster, cells), theirs, cells, ours.period)
        if not any(tally.by_cell[0].any() for tally in tallies.values()):
            continue
        total = {name: total[name] + tally if name in total else tally for name, tally in tallies.items()}
        days += 1
        if ours.period == "monthly":
            days, coverage = len(ours.days), float(np.nanmean(values["coverage"]))
    return Part(str(ours.days[0].astype("datetime64[M]")), total, days, coverage)


def month_on_cells(cells: Cells, ours: RunProduct) -> tuple[np.datetime64, dict[str, Floats]]:
    """Return the start of the month to which a run is cut, and its monthly means on the comparison grid."""
    (edges,) = _edges(ours)
    return edges[0], _on_cells(ours.read(edges[:-1], edges[1:]), ours.variables, ours.raster, cells)


def calendar_means(
    by_month: Mapping[np.datetime64, Mapping[str, Floats]], names: list[str]
) -> dict[str, Floats]:
    """Return each calendar month's mean over the years, as (12, cell), from the results of `month_on_cells`."""
    months = np.array(list(by_month))
    return {
        name: means.by_calendar_month(months, np.vstack([each[name] for each in by_month.values()]))
        for name in names
    }


def of_long_term(cells: Cells, calendar: Mapping[str, Floats], other: FileProduct) -> Iterator[Part]:
    """Yield the pairs of a run's `calendar_means` with a product without dates. A cell's year needs all twelve."""
    edges = ANY_YEAR.astype("datetime64[s]")
    if other.period == "long-term":
        year = {name: periods.over_months(maps, list(range(12)))[None] for name, maps in calendar.items()}
        theirs = _on_cells(other.read(edges[:1], edges[-1:]), other.variables, other.raster, cells)
        yield Part("", _tallies(year, theirs, cells, other.period), 0)
        return
    theirs = _on_cells(other.read(edges[:-1], edges[1:]), other.variables, other.raster, cells)
    for month in range(12):
        one = [{name: maps[month, None] for name, maps in product.items()} for product in (calendar, theirs)]
        yield Part(str(month + 1), _tallies(one[0], one[1], cells, other.period), 0)
