"""Costly clear-sky models as tables over the sun's height, the aerosol, the water vapour and the pressure.

The nodes lie at fixed steps, so a cell's value does not depend on the region around it. Between them the
values are interpolated linearly. tests/retrieval/test_compiled.py holds the error to 2 W/m².
"""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gistel.atmosphere import state as atmosphere
from gistel.compiler import compiled
from gistel.models import CLEAR_SKY, Model, inputs
from gistel.physics import sun
from gistel.physics.arrays import Floats, Ints, asind

HEIGHTS = 64  # nodes, evenly spaced in the root of sin h, because the light changes fastest near the horizon
_EQUINOX = 94  # the day of the tables. These models depend on the day only through the sun's distance.
_ROUND = 4  # a table is made this many nodes larger than needed, so that it serves the next days too


class _Scale(NamedTuple):
    to_node: Callable[[Floats], Floats]
    from_node: Callable[[Floats], Floats]


_AEROSOL = _Scale(lambda depth: np.sqrt(depth) * 50, lambda node: (node / 50) ** 2)
_AXES = {
    "aod550": _AEROSOL,
    "angstrom_beta": _AEROSOL,
    "precipitable_water": _Scale(
        lambda water: np.log(water + 0.05) * 4 + 12, lambda node: np.exp(node / 4 - 3) - 0.0497
    ),
    "pressure": _Scale(lambda pressure: pressure / 50, lambda node: node * 50),
}


@lru_cache(maxsize=8)
def _table(model: str, spans: tuple[tuple[str, int, int], ...], spread: float, with_beam: bool) -> Floats:
    """As (first axis, second, third, height, ghi and dni)."""
    nodes = np.ix_(*(np.arange(first, last + 1.0) for _, first, last in spans), np.linspace(1e-3, 1, HEIGHTS))
    values = {name: _AXES[name].from_node(own) for (name, *_), own in zip(spans, nodes, strict=False)}
    values |= {"solar_elevation": asind(nodes[-1] ** 2)}
    sky = atmosphere.clear_sky(CLEAR_SKY[model], values | {"day_of_year": _EQUINOX, "aod_spread": spread})
    shape = [own.size for own in nodes]
    return np.stack([np.broadcast_to(part, shape) for part in sky[: 1 + with_beam]], axis=-1).astype(
        np.float32, "C"
    )


class ClearSkyTable(NamedTuple):
    """One model on one day. `nodes` is each cell's place in `values`, as (axis, 1 or 24 hours, cell)."""

    values: Floats
    nodes: Floats

    @classmethod
    def of(
        cls, model: Model, air: Mapping[str, Floats], cells: int, with_beam: bool
    ) -> "ClearSkyTable | None":
        """None if the model, or this atmosphere, has no table."""
        spread = np.unique(air.get("aod_spread", 0))
        names = ["pressure", "precipitable_water", "angstrom_beta"]
        if model.name == "rest2" and (depth := atmosphere.depth_in(air)) is not None and len(spread) == 1:
            air = {**air, "aod550": depth}
            names[-1] = "aod550"
        elif list(model.inputs) == ["solar_elevation"]:
            air = dict.fromkeys(names, np.ones((1, 1), np.float32))
        elif model.name != "hoyt" or "linke_turbidity" not in air:
            return None
        if not set(names) <= set(air):
            air = inputs.complete(inputs.with_typical_weather(air), names)
        places = [_AXES[name].to_node(air[name]) for name in names]
        firsts = [int(own.min()) // _ROUND * _ROUND for own in places]
        spans = tuple(
            (name, first, (int(own.max()) // _ROUND + 1) * _ROUND)
            for name, first, own in zip(names, firsts, places, strict=True)
        )
        values = _table(model.name, spans, float(spread[0]), with_beam)
        if "day_of_year" in model.inputs:
            values = values * np.float32(
                sun.eccentricity(air["day_of_year"].item()) / sun.eccentricity(_EQUINOX)
            )
        nodes = np.empty((len(names), max(map(len, places)), cells), np.float32)
        for row, own, first in zip(nodes, places, firsts, strict=True):
            np.subtract(own, first, out=row)
        return cls(values, nodes)

    def at(self, sin_h: Floats, hours: Ints, cells: slice) -> Floats:
        """As (ghi and dni, node, hour, cell)."""
        nodes = np.ascontiguousarray(
            self.nodes[:, hours, cells] if self.nodes.shape[1] > 1 else self.nodes[..., cells]
        )
        heights = (np.sqrt(sin_h) - np.float32(1e-3)) * np.float32((HEIGHTS - 1) / (1 - 1e-3))
        return look_up(self.values, nodes, heights.clip(0, HEIGHTS - 1.001))


@compiled
def look_up(table: Floats, nodes: Floats, heights: Floats) -> Floats:
    """Blend each cell's curve over the sun's height from the eight around it, then read the curve."""
    parts, rows = table.shape[4], nodes.shape[1]
    count, hours, cells = heights.shape
    found = np.empty((parts, count, hours, cells), np.float32)
    curve = np.empty(HEIGHTS * parts, np.float32)
    curves = table.reshape(-1, len(curve))
    one = np.float32(1)
    # Unsigned indices spare the tests for negative ones, which would keep the loops from vectorising.
    width = np.uint64(parts)
    down = np.uint64(table.shape[2])
    up = np.uint64(table.shape[1] * table.shape[2])
    for cell in range(cells):
        for row in range(rows):
            first = 0
            stop = hours
            low = np.uint64(0)
            high = np.uint64(len(curve))
            if rows > 1:  # the air changes by the hour, so only that hour's part of the curve is needed
                first = row
                stop = row + 1
                a, b, c = heights[0, row, cell], heights[1, row, cell], heights[2, row, cell]
                low = np.uint64(min(a, b, c)) * width
                high = np.uint64(max(a, b, c) + 2) * width
            x, y, z = nodes[0, row, cell], nodes[1, row, cell], nodes[2, row, cell]
            corner = np.uint64(x) * up + np.uint64(y) * down + np.uint64(z)
            x, y, z = x - np.floor(x), y - np.floor(y), z - np.floor(z)
            i, j, k, m, on = corner, corner + down, corner + up, corner + up + down, np.uint64(1)
            a, b, c, d = (one - x) * (one - y), (one - x) * y, x * (one - y), x * y
            for n in range(low, high):
                near = a * curves[i, n] + b * curves[j, n] + c * curves[k, n] + d * curves[m, n]
                far = (
                    a * curves[i + on, n]
                    + b * curves[j + on, n]
                    + c * curves[k + on, n]
                    + d * curves[m + on, n]
                )
                curve[n] = near + z * (far - near)
            for node in range(count):
                for hour in range(first, stop):
                    height = heights[node, hour, cell]
                    at = np.uint64(np.int32(height)) * width
                    share = height - np.floor(height)
                    found[0, node, hour, cell] = curve[at] + share * (curve[at + width] - curve[at])
                    if parts > 1:
                        at += on
                        found[1, node, hour, cell] = curve[at] + share * (curve[at + width] - curve[at])
    return found
