"""pvlib's world grids of altitude and Linke turbidity (1/12°), read for many places at once."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from gistel.physics.arrays import Floats, Ints


def _lookup(
    file: str, variable: str, latitude: ArrayLike, longitude: ArrayLike, margin: int = 0
) -> tuple[Ints, Ints, Ints]:
    """Read the coded values of a pvlib grid around the places. Return that box, and each place's row and column."""
    import h5py

    rows = np.rint((90 - np.asarray(latitude, float)) * 12 - 0.5).clip(0, 2159).astype(int)
    columns = np.rint((np.asarray(longitude, float) + 180) * 12 - 0.5).clip(0, 4319).astype(int)
    spec = find_spec("pvlib")
    assert spec and spec.origin
    with h5py.File(Path(spec.origin).parent / "data" / file, "r") as source:
        top = max(rows.min() - margin, 0)
        left = max(columns.min() - margin, 0)
        bottom = rows.max() + 1 + margin
        right = columns.max() + 1 + margin
        box = source[variable][top:bottom, left:right]
    return box, rows - top, columns - left


def altitude(latitude: ArrayLike, longitude: ArrayLike, reach: int = 0) -> Floats:
    """Return the altitude [m] as `pvlib.location.lookup_altitude` does, or its mean over `reach` cells each way."""
    coded, rows, columns = _lookup("Altitude.h5", "Altitude", latitude, longitude, reach)
    metres = np.where(coded == 255, 0, coded * 28.0 - 450)  # steps of 28 m from -450 m; 255 is no data
    metres = np.pad(metres, reach, "edge")
    for axis in (0, 1):
        metres = np.lib.stride_tricks.sliding_window_view(metres, 2 * reach + 1, axis).mean(axis=-1)
    return metres[rows, columns].astype(np.float32)


def monthly_turbidity(latitude: ArrayLike, longitude: ArrayLike) -> Floats:
    """Return pvlib's monthly Linke turbidity as (month, place)."""
    coded, rows, columns = _lookup("LinkeTurbidities.h5", "LinkeTurbidity", latitude, longitude)
    return np.ascontiguousarray(coded[rows, columns].T, np.float32) / 20


def on_day(monthly: Floats, day: np.datetime64) -> Floats:
    """Interpolate twelve monthly values to a day, between the middles of the months as pvlib does."""
    day = np.datetime64(day).astype("datetime64[D]")
    # The month before the day's, its own, and the two after it.
    months = day.astype("datetime64[M]") + np.arange(-1, 3).astype("timedelta64[M]")
    starts = (months.astype("datetime64[D]") - day).astype(float)  # in days from `day`
    middles = (starts[:-1] + starts[1:]) / 2 - 1
    before = 0 if middles[1] > 0 else 1
    after = before + 1
    weight = float(-middles[before] / (middles[after] - middles[before]))
    calendar_months = months.astype(int) % 12
    earlier, later = monthly[calendar_months[[before, after]]]
    return np.asarray((1 - weight) * earlier + weight * later)
