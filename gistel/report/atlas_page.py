"""The atlas as one HTML page that opens from disk."""

import base64
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gistel.geography.grid import Region
from gistel.geography.zones import Zones
from gistel.physics.arrays import Floats
from gistel.report import layers, maps, pages
from gistel.report.layers import Edition
from gistel.report.words import words
from gistel.store import cubes

LARGEST_MAPS = 13_500_000  # characters; the rest of the page stays under a million
_FIRST = ("ghi", "dni", "pv_yield", "gti", "dhi")


def _encode(region: Region, values: Floats, decimals: int, stride: int) -> str:
    """Whole numbers at the shown precision, as differences along the rows, split into bytes and deflated."""
    grid = region.to_map(cubes.pack(values.astype(float), 10.0**-decimals), cubes.FILL)
    for _ in range(stride - 1):  # so that no cell at a border takes its value from outside
        for shifted in (np.roll(grid, -1, axis=1), np.roll(grid, -1, axis=0)):
            grid = np.where((grid == cubes.FILL) & (region.index < 0), shifted, grid)
    steps = np.diff(grid[::stride, ::stride].ravel(), prepend=np.int16(0)).astype("<i2")
    zigzag = (steps << 1) ^ (steps >> 15)
    return base64.b64encode(zlib.compress(zigzag.view(np.uint8).reshape(-1, 2).T.tobytes(), 4)).decode()


def _layer(
    zones: Zones, name: str, by_period: Mapping[str, Floats], edition: Edition, stride: int
) -> dict[str, Any]:
    from matplotlib import colormaps

    shown = layers.layer(name, edition)
    result = {}
    for period, values in by_period.items():
        edges = layers.bands(name, values)
        result[period] = {
            "data": _encode(zones.region, values, shown.decimals, stride),
            "edges": edges.tolist(),
            "colours": colormaps[shown.palette]
            .resampled(len(edges) - 1)(np.arange(len(edges) - 1), bytes=True)
            .tolist(),
            "means": [
                None if np.isnan(mean) else round(mean, shown.decimals + 1) for mean in zones.means(values)
            ],
        }
    return {
        "name": name,
        "listed": layers.is_listed(name),
        "title": shown.title,
        "unit": shown.unit,
        "decimals": shown.decimals,
        "stride": stride,
        "periods": result,
    }


def write(
    path: Path,
    zones: Zones,
    values: Mapping[str, Mapping[str, Floats]],
    periods: Mapping[str, str],
    edition: Edition,
    kind: str,
) -> Path:
    """`values` holds each layer's maps by period. If they are too large, the lesser layers are thinned first."""
    region = zones.region
    say = words(edition.language)
    shown = {name: _layer(zones, name, by_period, edition, 1) for name, by_period in values.items()}

    def size(name: str) -> int:
        return sum(len(period["data"]) for period in shown[name]["periods"].values())

    while sum(map(size, shown)) > LARGEST_MAPS:
        name = max(shown, key=lambda name: size(name) / (16 if name == "ghi" else 4 if name in _FIRST else 1))
        shown[name] = _layer(zones, name, values[name], edition, shown[name]["stride"] + 1)
    grid = region.grid
    data = {
        "grid": {
            "west": grid.west,
            "north": grid.north,
            "step": grid.resolution,
            "rows": grid.rows,
            "columns": grid.columns,
        },
        "layers": list(shown.values()),
        "zones": _encode(region, np.nan_to_num(zones.index(), nan=-1), 0, 1),
        "areas": [
            {
                "code": a.code,
                "name": a.name,
                "arabic": a.name_ar,
                "rings": [_thin(ring, grid.resolution) for ring in a.rings()],
            }
            for a in zones.areas
        ],
        "towns": [town[:3] for town in layers.towns(region, edition.language)],
        "say": say,
        "language": edition.language,
        "simulated": edition.simulated,
    }
    credit = maps.credit(edition.simulated, edition.language)
    return pages.write(
        path,
        "atlas.html",
        data=data,
        say=say,
        edition=edition,
        periods=periods,
        credit=credit,
        kind=say[kind],
    )


def _thin(ring: Floats, resolution: float) -> list[float]:
    """Drop the points that a cell's third cannot tell apart."""
    moved = np.diff(np.rint(ring * 3 / resolution), axis=0, prepend=np.inf).any(axis=1)
    return list(ring[moved].round(3).ravel().tolist())
