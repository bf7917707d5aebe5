"""The tilt of a plane that faces the equator: the stated one, or the best of a ladder."""

from typing import NamedTuple

import numpy as np

from gistel.config import Plant, Weather
from gistel.errors import UsageError
from gistel.physics.arrays import Array

LADDER = np.arange(0, 80, 10)  # tilts among which the optimum is interpolated
NEARLY_BEST = 0.99  # of the irradiation at the optimum


def rungs(name: str) -> list[str]:
    """The names of a quantity at each tilt of the ladder."""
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
            f"--tilt is {tilt}. Give degrees from 0 to 90, or latitude; an atlas also takes optimal."
        )
    return np.full_like(latitude, degrees)


def optimum(ladder: Array) -> tuple[Array, Array]:
    """The top of the parabola through the best three of `ladder`, which is (tilt, cell).

    Also the degrees to each side of it within which the irradiation stays nearly the best.
    """
    best = np.nan_to_num(ladder).argmax(axis=0).clip(1, len(LADDER) - 2)
    low, middle, high = (np.take_along_axis(ladder, (best + i)[None], axis=0)[0] for i in (-1, 0, 1))
    bend = np.maximum(2 * middle - low - high, 1e-6)
    steps = best + (0.5 * (high - low) / bend).clip(-1, 1), np.sqrt(2 * (1 - NEARLY_BEST) * middle / bend)
    tilt, reach = (LADDER[1] * part.astype(np.float32) for part in steps)
    return tilt.astype(np.float32), reach.astype(np.float32)


def at_tilt(ladder: Array, tilt: Array) -> Array:
    """Interpolate `ladder`, which is (tilt, ..., cell), by parabolas."""
    position = tilt / LADDER[1]
    near = np.rint(np.nan_to_num(position)).astype(int).clip(1, len(LADDER) - 2)
    low, middle, high = (
        np.take_along_axis(ladder, np.broadcast_to(near + i, (1, *ladder.shape[1:])), axis=0)[0]
        for i in (-1, 0, 1)
    )
    x = (position - near).astype(np.float32)
    return middle + x * (high - low) / 2 + x**2 * (low + high - 2 * middle) / 2
