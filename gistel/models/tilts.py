"""Planes that face the equator: a day's irradiation at one tilt or many, and the best tilt."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from gistel.errors import UsageError
from gistel.models.plane import SIN_ONE_DEGREE
from gistel.physics.arrays import Array, cosd
from gistel.physics.hourly_sun import HourlySun

LADDER = np.arange(0, 75, 5)  # tilts among which the optimum is interpolated
RUNGS = [f"gti_at_{tilt}" for tilt in LADDER]  # the irradiation at each


class Panel(NamedTuple):
    tilt: str  # degrees, "latitude" or "optimal"
    albedo: float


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


def daily_sums(
    light: Mapping[str, Array], sky: HourlySun, e0: float, latitude: Array, panel: Panel
) -> dict[str, Array]:
    """`gti`, or all RUNGS, from hourly ghi, dni and dhi. This is `hay`, rearranged so that more tilts are cheap."""
    circumsolar = light["dhi"] * light["dni"] / (e0 * np.maximum(sky.fraction, 1e-3))
    beam = light["dni"] + circumsolar / np.maximum(sky.up, SIN_ONE_DEGREE)
    even = (light["dhi"] - circumsolar).sum(axis=0)
    ground = panel.albedo * light["ghi"].sum(axis=0)

    def at(tilt: Array) -> Array:
        diffuse = (even * (1 + cosd(tilt)) + ground * (1 - cosd(tilt))) / 2
        return (beam * sky.facing_equator(tilt, latitude)).sum(axis=0) + diffuse

    if panel.tilt == "optimal":
        return dict(zip(RUNGS, map(at, LADDER.astype(np.float32)), strict=True))
    return {"gti": at(tilt_of(panel.tilt, latitude))}


def optimum(ladder: Array) -> Array:
    """The tilt at the top of the parabola through the best three of `ladder`, which is (tilt, cell)."""
    best = np.nan_to_num(ladder).argmax(axis=0).clip(1, len(LADDER) - 2)
    low, middle, high = (np.take_along_axis(ladder, (best + i)[None], axis=0)[0] for i in (-1, 0, 1))
    shift = 0.5 * (high - low) / np.maximum(2 * middle - low - high, 1e-6)
    return (LADDER[1] * (best + shift.clip(-1, 1))).astype(np.float32)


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
