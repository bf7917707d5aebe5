"""Cloud Optimized GeoTIFF."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import gistel
from gistel.geography.grid import Grid
from gistel.physics.arrays import Floats
from gistel.store import atomic


def _tile_size(grid: Grid) -> int:
    """Return a tile size from 128 to 512 that covers the map with little waste. GDAL deflates the padding too."""
    longest = max(grid.shape)
    tiles = math.ceil(longest / 512)
    return max(16 * math.ceil(longest / tiles / 16), 128)


def _overview_count(grid: Grid) -> int:
    """Return how often the map must be halved until it has at most 256 cells on a side."""
    return max(math.ceil(math.log2(max(grid.shape) / 256)), 0)


def write(
    path: Path,
    grid: Grid,
    bands: Floats,
    names: Sequence[str],
    unit: str,
    tags: Mapping[str, Any],
    overviews: str = "average",
) -> Path:
    """Write (band, row, column) as a GeoTIFF of plain float32 with NaN for missing, so no reader can miss a scale.

    `overviews` is how the coarser copies for viewers are made. "nearest" halves the time of the whole file.
    """
    from rasterio import Env
    from rasterio.io import MemoryFile

    profile = {
        "width": grid.columns,
        "height": grid.rows,
        "count": len(bands),
        "dtype": "float32",
        "nodata": np.nan,
    }
    options = {
        "compress": "deflate",
        "level": 1,
        "blocksize": _tile_size(grid),
        "overview_count": _overview_count(grid),
        "overview_resampling": overviews,
    }
    with Env(COG_TMP_COMPRESSION="NONE"), MemoryFile() as memory:
        with memory.open(
            driver="COG", crs="EPSG:4326", transform=grid.transform, **profile, **options
        ) as file:
            file.write(bands.astype(np.float32, copy=False))
            file.descriptions = tuple(names)
            file.units = (unit,) * len(bands)
            file.update_tags(**{**tags, "gistel_version": gistel.__version__})
        return atomic.write_bytes(path, memory.read())
