"""The atlas as one HTML page that opens from disk."""

import base64
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gistel.geography.boundaries import Area
from gistel.geography.grid import Region
from gistel.geography.zones import Zones
from gistel.physics.arrays import Floats
from gistel.report import layers, maps, pages
from gistel.report.atlas_words import WORDS
from gistel.report.layers import Edition
from gistel.report.words import words
from gistel.store import cubes, tables

LARGEST_MAPS = 13_500_000  # characters; the rest of the page stays under a million
BORDER_TOLERANCE = 0.001  # degrees
_FIRST = ("ghi", "dni", "pv_yield", "gti", "dhi")


def _encode(region: Region, values: Floats, decimals: int, stride: int) -> str:
    """Encode a map for the page as base64: integers at the shown precision, delta-coded, byte-shuffled and deflated."""
    grid = region.to_map(cubes.pack(values.astype(float), 10.0**-decimals), cubes.FILL)
    for _ in range(stride - 1):  # so that no cell at a border takes its value from outside
        for shifted in (np.roll(grid, -1, axis=1), np.roll(grid, -1, axis=0)):
            grid = np.where((grid == cubes.FILL) & (region.index < 0), shifted, grid)
    steps = np.diff(grid[::stride, ::stride].ravel(), prepend=np.int16(0)).astype("<i2")
    zigzag = (steps << 1) ^ (steps >> 15)
    return base64.b64encode(zlib.compress(zigzag.view(np.uint8).reshape(-1, 2).T.tobytes(), 4)).decode()


def _colour_scale(name: str, values: Floats, palette: str) -> dict[str, Any]:
    """Return the edges and the colours of the bands."""
    from matplotlib import colormaps

    edges = layers.bands(name, values)
    colours = colormaps[palette].resampled(len(edges) - 1)(np.arange(len(edges) - 1), bytes=True)
    return {"edges": edges.tolist(), "colours": colours.tolist()}


def _layer(
    zones: Zones, name: str, by_period: Mapping[str, Floats], edition: Edition, stride: int
) -> dict[str, Any]:
    """Return a layer as the page's script reads it. Its months share one colour scale, and an empty map has none."""
    shown = layers.layer(name, edition)
    months = [values for period, values in by_period.items() if period != "all"]
    overall_scale = _colour_scale(name, by_period["all"], shown.palette)
    month_scale = _colour_scale(name, np.concatenate(months), shown.palette) if months else overall_scale
    result = {}
    for period, values in by_period.items():
        result[period] = {
            "data": _encode(zones.region, values, shown.decimals, stride),
            "means": [
                None if np.isnan(mean) else mean for mean in np.round(zones.means(values), tables.DECIMALS)
            ],
        }
        if np.isfinite(values).any():
            result[period] |= overall_scale if period == "all" else month_scale
    return {
        "name": name,
        "listed": layers.is_listed(name),
        "title": shown.title,
        "short": words(edition.language).get(f"short_{name}", shown.title),
        "plane": layers.plane_of(name, edition),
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
    """Write the atlas's HTML page. `values` holds each layer's maps by period.

    If the maps are too large, they are subsampled, the less important layers first.
    """
    region = zones.region
    say = words(edition.language, WORDS)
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
        "periods": {"all": edition.period, **periods},
        "mask": _encode(region, np.zeros(region.size), 0, 1),
        "kind": kind,
        "areas": [
            {
                "code": area.code,
                "name": area.name,
                "arabic": area.name_ar,
                "size": len(cells),
                "rings": _rings(area),
            }
            for area, cells in zip(zones.areas, zones.cells, strict=True)
        ],
        "boundary": [ring for area in edition.boundary for ring in _rings(area)],
        "tilt": edition.tilt,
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
    )


def _rings(area: Area) -> list[list[float]]:
    """Return each ring of an area, simplified, as a flat list of longitude, latitude, longitude and so on."""
    from shapely import LineString

    lines = (LineString(ring).simplify(BORDER_TOLERANCE) for ring in area.rings())
    return [np.round(line.coords, 4).ravel().tolist() for line in lines]
