"""The tilt of a plane that faces the equator: stated, or the optimum from a "ladder" of tilts 10° apart."""

from typing import NamedTuple

import numpy as np

from gistel.config import Plant, Weather
from gistel.errors import UsageError
from gistel.physics.arrays import Array, Floats, Ints

RUNG = 10  # degrees
LADDER = np.arange(0, 80, RUNG)  # tilts among which the optimum is interpolated
NEARLY_BEST = 0.99  # of the irradiation at the optimum


def rungs(name: str) -> list[str]:
    """Return the variable names of a quantity at each tilt of LADDER, such as "gti_at_30"."""
    return [f"{name}_at_{tilt}" for tilt in LADDER]


class PanelSetting(NamedTuple):
    tilt: str  # degrees, "latitude" or "optimal"
    albedo: float
    plant: Plant
    weather: Weather


def tilt_of(tilt: float | str, latitude: Array) -> Array:
    if str(tilt).lower() == "latitude":
        return np.abs(latitude)
    try:
        degrees = float(tilt)
    except ValueError:
        degrees = np.nan
    if not 0 <= degrees <= 90:
        raise UsageError(
            f"--tilt is {tilt}. Give degrees from 0 to 90, or latitude; a run's maps also take optimal."
        )
    return np.full_like(latitude, degrees)


def _three_rungs(ladder: Floats, middle: Ints) -> list[Floats]:
    """Return each cell's values of `ladder` at the tilt index `middle` and at its two neighbours, lowest first."""
    middles = np.broadcast_to(middle, (1, *ladder.shape[1:]))
    return [np.take_along_axis(ladder, middles + shift, axis=0)[0] for shift in (-1, 0, 1)]


def optimum(ladder: Floats) -> tuple[Floats, Floats]:
    """Return the optimal tilt [degrees], from a parabola through the best three of `ladder`, which is (tilt, cell).

    Also return how many degrees to each side of it the irradiation stays within 1 % of its maximum.
    """
    best = np.nan_to_num(ladder).argmax(axis=0).clip(1, len(LADDER) - 2)
    low, middle, high = _three_rungs(ladder, best)
    bend = np.maximum(2 * middle - low - high, 1e-6)
    top = best + (0.5 * (high - low) / bend).clip(-1, 1)  # in rungs, as is the reach
    reach = np.sqrt(2 * (1 - NEARLY_BEST) * middle / bend)
    return RUNG * top.astype(np.float32), RUNG * reach.astype(np.float32)


def at_tilt(ladder: Floats, tilt: Floats) -> Floats:
    """Interpolate values at the tilts of LADDER, as (tilt, ..., cell), to `tilt` [degrees] by parabolas."""
    position = tilt.astype(float) / RUNG
    nearest = np.rint(np.nan_to_num(position)).astype(int).clip(1, len(LADDER) - 2)
    low, middle, high = _three_rungs(ladder, nearest)
    x = (position - nearest).astype(np.float32)
    return np.asarray(middle + x * (high - low) / 2 + x**2 * (low + high - 2 * middle) / 2)
