"""pvlib's world grids of altitude and Linke turbidity (1/12°), read for many places at once."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np

from gistel.physics.arrays import Array


def _lookup(
    file: str, variable: str, latitude: Array, longitude: Array, margin: int = 0
) -> tuple[Array, Array, Array]:
    """The box around the places, and each one's row and column in it."""
    import h5py

    rows = np.rint((90 - np.asarray(latitude, float)) * 12 - 0.5).clip(0, 2159).astype(int)
    columns = np.rint((np.asarray(longitude, float) + 180) * 12 - 0.5).clip(0, 4319).astype(int)
    spec = find_spec("pvlib")
    assert spec and spec.origin
    with h5py.File(Path(spec.origin).parent / "data" / file, "r") as source:
        top, left = max(rows.min() - margin, 0), max(columns.min() - margin, 0)
        box = source[variable][top : rows.max() + 1 + margin, left : columns.max() + 1 + margin]
    return box, rows - top, columns - left


def altitude(latitude: Array, longitude: Array, reach: int = 0) -> Array:
    """Metres, as `pvlib.location.lookup_altitude` gives them; or their mean over `reach` cells to each side."""
    coded, rows, columns = _lookup("Altitude.h5", "Altitude", latitude, longitude, reach)
    metres = np.pad(np.where(coded == 255, 0, coded * 28.0 - 450), reach, "edge")
    for axis in (0, 1):
        metres = np.lib.stride_tricks.sliding_window_view(metres, 2 * reach + 1, axis).mean(axis=-1)
    return metres[rows, columns].astype(np.float32)


def monthly_turbidity(latitude: Array, longitude: Array) -> Array:
    """Linke turbidity as (month, place)."""
    coded, rows, columns = _lookup("LinkeTurbidities.h5", "LinkeTurbidity", latitude, longitude)
    return np.ascontiguousarray(coded[rows, columns].T, np.float32) / 20


def on_day(monthly: Array, day: Array) -> Array:
    """Twelve monthly values, interpolated between the middles of the months as pvlib does."""
    day = np.datetime64(day, "D")
    months = day.astype("datetime64[M]") + np.arange(-1, 3).astype("timedelta64[M]")
    starts = (months.astype("datetime64[D]") - day).astype(float)
    middles = (starts[:-1] + starts[1:]) / 2 - 1
    first = 0 if middles[1] > 0 else 1
    weight = float(-middles[first] / (middles[first + 1] - middles[first]))
    index = months.astype(int) % 12
    return (1 - weight) * monthly[index[first]] + weight * monthly[index[first + 1]]
