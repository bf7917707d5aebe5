"""Choose and weight the grid cells that represent a site."""

import itertools
import re
from typing import NamedTuple

import numpy as np

from gistel.errors import UsageError, unknown
from gistel.geography.grid import Region
from gistel.geography.sites import Site
from gistel.physics.arrays import Floats, Ints

LARGEST_WINDOW = 51


class Footprint(NamedTuple):
    """The grid cells that represent some sites, and their weights as (cell, site)."""

    sites: list[Site]
    cells: Ints
    weights: Floats
    nearest: Ints  # for each site, an index into `cells`

    def mean(self, values: Floats) -> Floats:
        """Return each site's weighted mean, as (..., site) from (..., cell).

        It is NaN unless the known cells have half of the weight. Flags are those of the nearest cell.
        """
        if values.dtype.kind != "f":
            return values[..., self.nearest]
        known_weight = np.isfinite(values).astype(np.float32) @ self.weights
        weighted_sum = np.nan_to_num(values) @ self.weights
        return weighted_sum / np.where(known_weight >= 0.5, known_weight, np.nan)


def _cell(region: Region, row: float, column: float) -> int:
    """Return the index of the region's cell at a row and column of the grid, or -1 outside the region."""
    inside = 0 <= row < region.grid.rows and 0 <= column < region.grid.columns
    return int(region.index[int(row), int(column)]) if inside else -1


def _outside(region: Region, site: Site) -> UsageError:
    west, south, east, north = region.grid.box
    if south <= site.latitude <= north and west <= site.longitude <= east:
        limit = "beyond the border that it is masked with"
    else:
        limit = f"which is within latitudes {south:g} to {north:g} and longitudes {west:g} to {east:g}"
    hint = "Check its coordinates, or map another region with `gistel run --bbox`."
    swapped = map(float, region.grid.locate(site.longitude, site.latitude))
    if _cell(region, *swapped) >= 0:
        hint = f"Latitude and longitude look swapped: try --lat {site.longitude:g} --lon {site.latitude:g}."
    return UsageError(
        f"{site.name} (latitude {site.latitude:g}, longitude {site.longitude:g}) lies outside the mapped region, "
        f"{limit}. {hint}"
    )


def _reach(sampling: str) -> int:
    """Return how many cells a sampling method uses on each side of the site's own."""
    if sampling == "nearest":
        return 0
    if sampling == "bilinear":
        return 1
    # An odd number, alone or times itself: 3, 3x3 or 3×3.
    window = re.fullmatch(r"(\d*[13579])(?:[x×]\1)?", sampling.lower(), re.ASCII)
    if not window or int(window[1]) > LARGEST_WINDOW:
        choices = ["nearest", "bilinear", "3x3", "5x5", f"any odd size up to {LARGEST_WINDOW}"]
        raise unknown("sampling", sampling, choices)
    return int(window[1]) // 2


def _weights(region: Region, row: float, column: float, sampling: str) -> dict[int, float]:
    """Return the weight of each of the region's cells around a point. The weights are not normalised."""
    reach = _reach(sampling)
    # From the centre of the point's cell to the point, in cells.
    south = row % 1 - 0.5
    east = column % 1 - 0.5
    weights = {}
    for i, j in itertools.product(range(-reach, reach + 1), repeat=2):
        weight = 1.0
        if sampling == "bilinear":
            weight = max(1 - abs(south - i), 0) * max(1 - abs(east - j), 0)
        cell = _cell(region, row + i, column + j)
        if weight and cell >= 0:
            weights[cell] = weight
    return weights


def footprint(region: Region, sites: list[Site], sampling: str = "nearest") -> Footprint:
    """Choose and weigh the cells of each site. `sampling` is nearest, bilinear, or an odd window such as 3x3."""
    site_weights = []
    nearest_cells = []
    for site in sites:
        row, column = map(float, region.grid.locate(site.latitude, site.longitude))
        nearest = _cell(region, row, column)
        if nearest < 0:
            raise _outside(region, site)
        site_weights.append(_weights(region, row, column, sampling))
        nearest_cells.append(nearest)
    cells = np.unique([cell for by_cell in site_weights for cell in by_cell])
    weights = np.zeros((len(cells), len(sites)), np.float32)
    for i, by_cell in enumerate(site_weights):
        positions = np.searchsorted(cells, list(by_cell))
        weights[positions, i] = np.array(list(by_cell.values())) / sum(by_cell.values())
    return Footprint(sites, cells, weights, np.searchsorted(cells, nearest_cells))
