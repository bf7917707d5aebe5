"""Read a day of a run's hourly maps with its gaps filled, and average days and months over the whole region."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from gistel.geography.grid import Region
from gistel.physics import periods, sun, variables
from gistel.physics.arrays import Floats, Ints
from gistel.physics.gistel import K0
from gistel.physics.hourly_sun import HourlySun
from gistel.products import means
from gistel.retrieval import geometry
from gistel.store import cubes, hourly
from gistel.store.folder import RunFolder


class FilledBlock(NamedTuple):
    """One day's gap-filled values in a block of cells, for the hours in which any of them has sun."""

    cells: slice
    sunlit: slice  # of the day's 24 hours
    hours: dict[str, Floats]  # as (hour, cell), with the gaps of ghi, dni and dhi filled
    sky: HourlySun
    coverage: Floats


class StoredDay(NamedTuple):
    """A day's variables as they are stored, for the hours from the first to the last with any sun."""

    day: np.datetime64
    region: Region
    hours: slice
    packed: dict[str, Ints]
    separation: str
    k0: np.float32

    @classmethod
    def read(cls, folder: RunFolder, day: np.datetime64, more: Iterable[str] | None = None) -> Self:
        """Read ghi, dni, dhi, ghi_clear and those of `more` that the day has; by default, the models and aod."""
        with cubes.opened(folder.hourly(day), folder.region()) as cube:
            clear = cube.packed("ghi_clear")
            hours = hourly.sunlit(clear)
            if more is None:
                more = [*hourly.model_names(cube.names()), "aod"]
            names = dict.fromkeys([*means.COMPONENTS, *more])
            packed = {name: cube.packed(name, layers=hours) for name in names if name in cube}
            if "dni_clear" in cube and packed["ghi"].min(initial=0) == cubes.FILL:  # only gaps need it
                packed["dni_clear"] = cube.packed("dni_clear", layers=hours)
            packed["ghi_clear"] = clear[hours]
            k0 = np.float32(cube.attribute("k0") or K0)
            return cls(day, cube.region, hours, packed, cube.attribute("separation_model"), k0)

    def blocks(self) -> Iterator[FilledBlock]:
        """Yield each of the region's blocks of cells."""
        track = sun.Track.at(sun.mid_hours(self.day))
        for cells, places in self.region.blocks:
            rows = hourly.sunlit(self.packed["ghi_clear"][:, cells])
            stored = {
                name: cubes.unpack_block(packed[rows], cells, hourly.step(name))
                for name, packed in self.packed.items()
            }
            sunlit = slice(self.hours.start + rows.start, self.hours.start + rows.stop)
            sky = HourlySun.in_meridian(places, track, *geometry.sunlit_hours(places, track), sunlit)
            hours, coverage = means.filled(
                stored, sky, self.day, self.region.altitude[cells], self.separation
            )
            yield FilledBlock(cells, sunlit, hours, sky, coverage)


def day_means(folder: RunFolder, day: np.datetime64, more: Iterable[str] = ()) -> dict[str, Floats]:
    """Return a day's means over 24 hours by cell, and its coverage, for the variables of `StoredDay.read`."""
    size = folder.region().size
    by_cell: dict[str, Floats] = defaultdict(lambda: np.empty(size, np.float32))
    for block in StoredDay.read(folder, day, more).blocks():
        for name, values in (means.daily(block.hours) | {"coverage": block.coverage}).items():
            by_cell[name][block.cells] = values
    return dict(by_cell)


def month_means(
    folder: RunFolder, days: Sequence[np.datetime64], more: Sequence[str] = ()
) -> dict[str, Floats]:
    """Return the means of a month from those of its days that have maps, by the atlas's rule for missing data."""
    sums = periods.MonthSums()
    for day in days:
        sums.add(day, day_means(folder, day, [name for name in more if name not in variables.RATIOS]))
    month = sums.means(folder.region().places.latitude)
    for name, (numerator, denominator) in variables.RATIOS.items():
        month[name] = periods.ratio(month[numerator], month[denominator])
    return month


def by_month(days: Iterable[np.datetime64]) -> dict[np.datetime64, list[np.datetime64]]:
    """Return these days grouped by their month."""
    months = defaultdict(list)
    for day in days:
        months[day.astype("datetime64[M]")].append(day)
    return dict(months)
