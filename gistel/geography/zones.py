"""Area-weighted means over named areas."""

import numpy as np

from gistel.errors import UsageError
from gistel.geography.boundaries import Area
from gistel.geography.grid import Region
from gistel.physics.arrays import Array

LEAST_KNOWN = 0.9  # share of an area that must have values


class Zones:
    """The areas that the region reaches. Each has the cells whose centres it holds, or else those it touches."""

    def __init__(self, region: Region, areas: list[Area], required: bool = False) -> None:
        self.region = region
        self.areas = list[Area]()
        self.cells = list[Array]()
        for area in areas:
            for touched in (False, True):
                cells = np.flatnonzero(region.from_map(region.grid.burn([area.geometry], touched)) == 0)
                if len(cells):
                    self.areas.append(area)
                    self.cells.append(cells)
                    break
        if required and not self.areas:
            raise UsageError(
                "None of the regions lies on the run's grid. Check --regions, and that longitude comes first."
            )

    def means(self, values: Array) -> list[float]:
        result = []
        for cells in self.cells:
            own, weights = values[cells], self.region.weights[cells]
            known = np.isfinite(own)
            enough = weights[known].sum() >= LEAST_KNOWN * weights.sum()
            result.append(float(np.average(own[known], weights=weights[known])) if enough else np.nan)
        return result

    def index(self) -> Array:
        """For each cell, the number of its area, or NaN."""
        result = np.full(self.region.size, np.nan, np.float32)
        for number, cells in sorted(enumerate(self.cells), key=lambda item: -len(item[1])):
            result[cells] = number
        return result
