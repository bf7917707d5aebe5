"""A run's maps, read in the same way as a gridded product."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gistel.geography.raster import Raster
from gistel.physics.arrays import Floats, Times
from gistel.products import stored_days
from gistel.products.intercomparison.steps import Period
from gistel.store import cubes
from gistel.store.folder import RunFolder


@dataclass(frozen=True)
class RunProduct:
    folder: RunFolder
    days: list[np.datetime64]
    period: Period
    variables: list[str]
    simulated: bool

    @property
    def raster(self) -> Raster:
        return Raster.of(self.folder.region().grid)

    @property
    def span(self) -> tuple[np.datetime64, np.datetime64]:
        """The first and the last day."""
        return self.days[0], self.days[-1]

    def in_month(self, month: np.datetime64) -> Self | None:
        """Return the run cut to the days of one month; None if there are none."""
        days = [day for day in self.days if day.astype("datetime64[M]") == month]
        return replace(self, days=days) if days else None

    def read(self, starts: Times, ends: Times) -> dict[str, Floats]:
        """Return each variable's mean [W/m²] as (interval, row, column), for a day's 24 hours, a day or a month.

        A day or a month follows the rule for missing data, and comes with its `coverage`.
        """
        region = self.folder.region()
        days = [day for day in self.days if starts[0] <= day < ends[-1]]
        if not days:
            return {
                name: np.full((len(starts), *region.grid.shape), np.nan, np.float32)
                for name in self.variables
            }
        if self.period == "hourly":
            with cubes.opened(self.folder.hourly(days[0]), region) as cube:
                return {name: region.to_map(cube.values(name)) for name in {"ghi", *self.variables}}
        if self.period == "daily":
            means = stored_days.day_means(self.folder, days[0])
        else:
            means = stored_days.month_means(self.folder, days)
        return {
            name: region.to_map(means[name][None].astype(np.float32))
            for name in (*self.variables, "coverage")
        }
