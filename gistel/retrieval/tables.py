"""Costly clear-sky models as tables over the pressure, the water vapour, the aerosol and the sun's height.

The nodes lie at fixed steps, so a cell's value does not depend on the region around it. Between them the
values are interpolated linearly. tests/retrieval/test_compiled.py holds the error to 2 W/m².
A model asks for a table with `table_aerosol`, where it is registered.
"""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gistel.atmosphere import state
from gistel.compiler import compiled
from gistel.models import CLEAR_SKY, Model, inputs
from gistel.physics import sun
from gistel.physics.arrays import Floats, Ints, asind

HEIGHTS = 64  # nodes, evenly spaced in the root of sin h, because the light changes fastest near the horizon
_LOWEST_ROOT = 1e-3  # the root of sin h at the first of them
# The day of the tables. These models depend on the day only through the sun's distance.
_MEAN_DISTANCE_DAY = 94
_ROUND = 4  # a table is made up to this many nodes larger than needed, so that it serves the next days too


class _Scale(NamedTuple):
    """The conversion of a quantity to its fractional node index in a table, and back."""

    to_node: Callable[[Floats], Floats]
    from_node: Callable[[Floats], Floats]


_AEROSOL = _Scale(lambda depth: np.sqrt(depth) * 50, lambda node: (node / 50) ** 2)
_SCALES = {
    "aod550": _AEROSOL,
    "angstrom_beta": _AEROSOL,
    "precipitable_water": _Scale(
        lambda water: np.log(water + 0.05) * 4 + 12, lambda node: np.exp(node / 4 - 3) - 0.0497
    ),
    "pressure": _Scale(lambda pressure: pressure / 50, lambda node: node * 50),
}


class _Span(NamedTuple):
    """The nodes of one quantity that a table holds."""

    quantity: str
    first: int
    last: int

    @classmethod
    def around(cls, quantity: str, nodes: Floats) -> "_Span":
        return cls(quantity, int(nodes.min()) // _ROUND * _ROUND, (int(nodes.max()) // _ROUND + 1) * _ROUND)


@lru_cache(maxsize=8)
def _tabulate(model: str, _digest: str, spans: tuple[_Span, ...], spread: float, with_beam: bool) -> Floats:
    """Return a clear-sky table as (pressure, water, aerosol, solar height, ghi and dni).

    The digest is only a cache key, which tells versions of a model apart.
    """
    lines = [np.arange(span.first, span.last + 1.0) for span in spans]
    *nodes, roots = np.ix_(*lines, np.linspace(_LOWEST_ROOT, 1, HEIGHTS))
    arguments = {"solar_elevation": asind(roots**2), "day_of_year": _MEAN_DISTANCE_DAY, "aod_spread": spread}
    for span, numbers in zip(spans, nodes, strict=True):
        arguments[span.quantity] = _SCALES[span.quantity].from_node(numbers)
    clear = state.clear_sky(CLEAR_SKY[model], arguments)
    components = [clear.ghi, clear.dni] if with_beam else [clear.ghi]
    shape = [*map(len, lines), HEIGHTS]
    return np.stack([np.broadcast_to(values, shape) for values in components], axis=-1).astype(
        np.float32, "C"
    )


def _axes(model: Model, atmosphere: Mapping[str, Floats]) -> dict[str, Floats] | None:
    """Return the pressure, water vapour and aerosol that index a model's table, at each cell.

    Return None if the model has no table in this atmosphere.
    """
    names = ["pressure", "precipitable_water", model.table_aerosol or "angstrom_beta"]
    if list(model.inputs) == ["solar_elevation"]:  # any atmosphere will do
        return dict.fromkeys(names, np.ones((1, 1), np.float32))
    if model.table_aerosol == "aod550":
        depth = state.depth_in(atmosphere)
        has_one_spread = len(np.unique(atmosphere.get("aod_spread", 0))) == 1
        if depth is None or not has_one_spread:
            return None
        atmosphere = {**atmosphere, "aod550": depth}
    elif model.table_aerosol == "angstrom_beta":
        if "linke_turbidity" not in atmosphere:  # the fallback, Capderou's, changes with the sun's height
            return None
    else:
        return None
    if not set(names) <= set(atmosphere):
        atmosphere = inputs.complete(inputs.with_typical_weather(atmosphere), names)
    return {name: atmosphere[name] for name in names}


class ClearSkyTable(NamedTuple):
    """A clear-sky model's lookup table for one day.

    `nodes` is each cell's fractional index into `values`, as (axis, 1 or 24 hours, cell).
    """

    values: Floats
    nodes: Floats

    @classmethod
    def of(
        cls, model: Model, atmosphere: Mapping[str, Floats], cells: int, with_beam: bool
    ) -> "ClearSkyTable | None":
        """Return a model's table for one day's atmosphere; None if it cannot be tabulated in that atmosphere."""
        axes = _axes(model, atmosphere)
        if axes is None:
            return None
        positions = {name: _SCALES[name].to_node(quantity) for name, quantity in axes.items()}
        spans = tuple(_Span.around(name, position) for name, position in positions.items())
        spread = float(np.min(atmosphere.get("aod_spread", 0)))
        values = _tabulate(model.name, model.digest, spans, spread, with_beam)
        if "day_of_year" in model.inputs:
            today = sun.eccentricity(atmosphere["day_of_year"].item())
            values = values * np.float32(today / sun.eccentricity(_MEAN_DISTANCE_DAY))
        hours = max(len(position) for position in positions.values())
        nodes = np.empty((len(spans), hours, cells), np.float32)
        for axis, span in enumerate(spans):
            np.subtract(positions[span.quantity], span.first, out=nodes[axis])
        return cls(values, nodes)

    def at(self, sin_h: Floats, hours: Ints, cells: slice) -> Floats:
        """Return the interpolated clear-sky irradiance [W/m²] as (ghi and dni, moment in the hour, hour, cell)."""
        is_hourly = self.nodes.shape[1] > 1
        nodes = self.nodes[:, hours, cells] if is_hourly else self.nodes[..., cells]
        heights = (np.sqrt(sin_h) - np.float32(_LOWEST_ROOT)) * np.float32((HEIGHTS - 1) / (1 - _LOWEST_ROOT))
        return look_up(self.values, np.ascontiguousarray(nodes), heights.clip(0, HEIGHTS - 1.001))


@compiled
def look_up(table: Floats, nodes: Floats, heights: Floats) -> Floats:
    """Interpolate a clear-sky table linearly, and return the values as (component, moment, hour, cell).

    Each cell's curve over the sun's height is blended from the eight curves around it, and then read.

    A curve holds ghi and dni in turn. Its indices are unsigned, because tests for negative ones would keep
    the loops from vectorising.
    """
    components = table.shape[4]
    moments, hours, cells = heights.shape
    rows = nodes.shape[1]  # 1, or one for each hour
    result = np.empty((components, moments, hours, cells), np.float32)
    curve = np.empty(HEIGHTS * components, np.float32)
    curves = table.reshape(-1, len(curve))
    one = np.float32(1)
    width = np.uint64(components)
    # From a curve to the next one along each axis:
    x_step = np.uint64(table.shape[1] * table.shape[2])
    y_step = np.uint64(table.shape[2])
    z_step = np.uint64(1)
    for cell in range(cells):
        for row in range(rows):
            first_hour, stop_hour = 0, hours
            low, high = np.uint64(0), np.uint64(len(curve))
            if rows > 1:  # the air changes by the hour, so only that hour's part of the curve is needed
                first_hour, stop_hour = row, row + 1
                early, middle, late = heights[0, row, cell], heights[1, row, cell], heights[2, row, cell]
                low = np.uint64(min(early, middle, late)) * width
                high = np.uint64(max(early, middle, late) + 2) * width

            # The four corners a to d of the lower face, and their weights.
            x, y, z = nodes[0, row, cell], nodes[1, row, cell], nodes[2, row, cell]
            a = np.uint64(x) * x_step + np.uint64(y) * y_step + np.uint64(z)
            b, c, d = a + y_step, a + x_step, a + x_step + y_step
            x, y, z = x - np.floor(x), y - np.floor(y), z - np.floor(z)
            wa, wb, wc, wd = (one - x) * (one - y), (one - x) * y, x * (one - y), x * y
            for n in range(low, high):
                lower = wa * curves[a, n] + wb * curves[b, n] + wc * curves[c, n] + wd * curves[d, n]
                upper = (
                    wa * curves[a + z_step, n]
                    + wb * curves[b + z_step, n]
                    + wc * curves[c + z_step, n]
                    + wd * curves[d + z_step, n]
                )
                curve[n] = lower + z * (upper - lower)

            for moment in range(moments):
                for hour in range(first_hour, stop_hour):
                    height = heights[moment, hour, cell]
                    at = np.uint64(np.int32(height)) * width
                    share = height - np.floor(height)
                    result[0, moment, hour, cell] = curve[at] + share * (curve[at + width] - curve[at])
                    if components > 1:
                        at += np.uint64(1)
                        result[1, moment, hour, cell] = curve[at] + share * (curve[at + width] - curve[at])
    return result
