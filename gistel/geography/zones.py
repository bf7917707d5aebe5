"""Area-weighted means over named areas."""

import numpy as np

from gistel.errors import UsageError
from gistel.geography.boundaries import Area, bounds
from gistel.geography.grid import Grid, Region
from gistel.physics.arrays import Floats, Ints

LEAST_KNOWN = 0.9  # share of an area that must have values
POINTS_A_SIDE = 100


def _may_overlap(grid: Grid, area: Area) -> bool:
    west, south, east, north = bounds([area])
    grid_west, grid_south, grid_east, grid_north = grid.box
    return west <= grid_east and east >= grid_west and south <= grid_north and north >= grid_south


def _mapped_share(region: Region, area: Area) -> float:
    """Return the share of an area that lies in the region's cells, by sampling it on a fine grid."""
    box = west, south, east, north = bounds([area])
    fine = Grid.covering(box, max(east - west, north - south) / POINTS_A_SIDE)
    rows, columns = np.nonzero(fine.burn([area.geometry], all_touched=False) == 0)
    if not len(rows):
        return 1.0
    lat, lon = fine.lat[rows], fine.lon[columns]
    row, column = (np.floor(place).astype(int) for place in region.grid.locate(lat, lon))
    is_mapped = (row >= 0) & (row < region.grid.rows) & (column >= 0) & (column < region.grid.columns)
    is_mapped[is_mapped] = region.index[row[is_mapped], column[is_mapped]] >= 0
    return float(np.average(is_mapped, weights=np.cos(np.radians(lat))))


class Zones:
    """The areas that overlap a region, each with the cells whose centres it holds, or else those it touches."""

    def __init__(self, region: Region, areas: list[Area], required: bool = False) -> None:
        self.region = region
        self.areas = list[Area]()
        self.cells = list[Ints]()
        for area in areas:
            if not _may_overlap(region.grid, area):
                continue
            for touched in (False, True):
                cells = np.flatnonzero(region.from_map(region.grid.burn([area.geometry], touched)) == 0)
                if len(cells):
                    self.areas.append(area)
                    self.cells.append(cells)
                    break
        self.mapped_shares = [_mapped_share(region, area) for area in self.areas]
        if required and not self.areas:
            raise UsageError(
                "None of the regions lies on the run's grid. Check --regions, and that longitude comes first."
            )

    def cut(self) -> list[str]:
        """Return the names of the areas that have no mean because under LEAST_KNOWN of each is mapped."""
        return [
            area.name
            for area, share in zip(self.areas, self.mapped_shares, strict=True)
            if share < LEAST_KNOWN
        ]

    def _mean(self, values: Floats, cells: Ints | slice, mapped_share: float) -> float:
        in_area = values[cells]
        weights = self.region.weights[cells]
        known = np.isfinite(in_area)
        is_enough = mapped_share * weights[known].sum() >= LEAST_KNOWN * weights.sum()
        return float(np.average(in_area[known], weights=weights[known])) if is_enough else np.nan

    def means(self, values: Floats) -> list[float]:
        """Return the area-weighted mean of each area; NaN if under LEAST_KNOWN of it has values."""
        return [
            self._mean(values, cells, share)
            for cells, share in zip(self.cells, self.mapped_shares, strict=True)
        ]

    def mean_of_all(self, values: Floats) -> float:
        """Return the area-weighted mean of the whole region; NaN if under LEAST_KNOWN of it has values."""
        return self._mean(values, slice(None), 1)
