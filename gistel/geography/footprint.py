"""The cells of a grid that stand for a site."""

import itertools
import re
from typing import NamedTuple

import numpy as np

from gistel.errors import UsageError, unknown
from gistel.geography.grid import Region
from gistel.geography.sites import Site
from gistel.physics.arrays import Array

LARGEST_WINDOW = 51


class Footprint(NamedTuple):
    """The cells behind some sites, and their weights as (cell, site)."""

    sites: list[Site]
    cells: Array
    weights: Array
    nearest: Array  # for each site, an index into `cells`

    def mean(self, values: Array) -> Array:
        """(..., site) from (..., cell). Flags are those of the nearest cell; a mean needs half of its weight."""
        if values.dtype.kind != "f":
            return values[..., self.nearest]
        weight = np.isfinite(values).astype(np.float32) @ self.weights
        return np.nan_to_num(values) @ self.weights / np.where(weight >= 0.5, weight, np.nan)


def _cell(region: Region, row: float, column: float) -> int:
    inside = 0 <= row < region.grid.rows and 0 <= column < region.grid.columns
    return int(region.index[int(row), int(column)]) if inside else -1


def _outside(region: Region, site: Site) -> UsageError:
    west, south, east, north = region.grid.box
    if south <= site.latitude <= north and west <= site.longitude <= east:
        limit = "beyond the border that it is masked with"
    else:
        limit = f"which is within latitudes {south:g} to {north:g} and longitudes {west:g} to {east:g}"
    hint = "Check its coordinates, or map another region with `gistel run --bbox`."
    if _cell(region, *region.grid.locate(site.longitude, site.latitude)) >= 0:
        hint = f"Latitude and longitude look swapped: try --lat {site.longitude:g} --lon {site.latitude:g}."
    return UsageError(
        f"{site.name} (latitude {site.latitude:g}, longitude {site.longitude:g}) lies outside the mapped region, "
        f"{limit}. {hint}"
    )


def _reach(sampling: str) -> int:
    """How many cells a sampling takes on each side of the site's own."""
    if sampling in ("nearest", "bilinear"):
        return int(sampling == "bilinear")
    window = re.fullmatch(r"(\d*[13579])(?:[x×]\1)?", sampling.lower(), re.ASCII)
    if not window or int(window[1]) > LARGEST_WINDOW:
        choices = ["nearest", "bilinear", "3x3", "5x5", f"any odd size up to {LARGEST_WINDOW}"]
        raise unknown("sampling", sampling, choices)
    return int(window[1]) // 2


def _weights(region: Region, row: float, column: float, sampling: str) -> dict[int, float]:
    reach = _reach(sampling)
    weights = {}
    y, x = row % 1 - 0.5, column % 1 - 0.5
    for i, j in itertools.product(range(-reach, reach + 1), repeat=2):
        weight = max(1 - abs(y - i), 0) * max(1 - abs(x - j), 0) if sampling == "bilinear" else 1.0
        if weight and (cell := _cell(region, row + i, column + j)) >= 0:
            weights[cell] = weight
    return weights


def footprint(region: Region, sites: list[Site], sampling: str = "nearest") -> Footprint:
    """`sampling` is nearest, bilinear, or an odd window such as 3x3."""
    shares = []
    own = []
    for site in sites:
        row, column = region.grid.locate(site.latitude, site.longitude)
        if (cell := _cell(region, row, column)) < 0:
            raise _outside(region, site)
        shares.append(_weights(region, row, column, sampling))
        own.append(cell)
    cells = np.unique([cell for share in shares for cell in share])
    weights = np.zeros((len(cells), len(sites)), np.float32)
    for i, share in enumerate(shares):
        weights[np.searchsorted(cells, list(share)), i] = np.array(list(share.values())) / sum(share.values())
    return Footprint(sites, cells, weights, np.searchsorted(cells, own))
