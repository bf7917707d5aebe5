"""The compiled loops that put a block's hours on planes."""

from typing import NamedTuple

import numpy as np

from gistel.compiler import compiled, elementary
from gistel.models import pv, tilts
from gistel.physics.arrays import Array, Floats, Ints, at_least, clip
from gistel.physics.gistel import K0
from gistel.physics.hourly_sun import southward
from gistel.store import hourly

SUNSHINE_DNI = 120.0  # W/m², the WMO's threshold
LIGHT = "ghi", "dni", "dhi", "ghi_clear"


class Sunlit(NamedTuple):
    """A block's sunlit hours as (hour, cell), in W/m², and the sun's mean direction in them."""

    ghi: Floats
    ghi_clear: Floats
    dni: Floats
    beam: Floats  # with the circumsolar light
    even: Floats
    fraction: Floats
    up: Floats
    equatorward: Floats


@elementary
def sunshine(ghi: Array, clear: Array, dni: Array, sunlit: Array) -> Array:
    """The part of an hour that Kt leaves cloudless, if the beam passes the WMO's threshold. Below K0 there is none."""
    kt = ghi / at_least(clear, np.float32(0.1))
    cloudless = clip((kt - np.float32(K0)) * np.float32(1 / (1 - K0)), np.float32(0), np.float32(1))
    return clip(dni * np.float32(0.5 / SUNSHINE_DNI), np.float32(0), sunlit) * cloudless


@compiled
def prepare(
    packed: tuple[Ints, ...],
    rows: Ints,
    first: int,
    e0: np.float32,
    sky: tuple[Floats, Floats],
    terms: tuple[Floats, ...],
) -> Floats:
    """The fields of `Sunlit`, from those of `LIGHT`."""
    (fraction, up), (sin_delta, sin_lat, cos_lat) = sky, terms
    found, step = np.empty((8, *up.shape), np.float32), np.float32(hourly.IRRADIANCE_STEP)
    found[5], found[6] = fraction, up
    for hour in range(len(rows)):
        ghi, dni, dhi, clear = (
            packed[0][rows[hour], first:],
            packed[1][rows[hour], first:],
            packed[2][rows[hour], first:],
            packed[3][rows[hour], first:],
        )
        for cell in range(up.shape[1]):
            found[0, hour, cell], found[1, hour, cell], found[2, hour, cell] = (
                ghi[cell] * step,
                clear[cell] * step,
                dni[cell] * step,
            )
        for cell in range(up.shape[1]):
            parts = tilts.sky_parts(
                dni[cell] * step, dhi[cell] * step, e0, fraction[hour, cell], up[hour, cell]
            )
            found[3, hour, cell], found[4, hour, cell] = parts
        for cell in range(up.shape[1]):
            south = southward(up[hour, cell], sin_delta[hour], sin_lat[cell], cos_lat[cell])
            found[7, hour, cell] = south if sin_lat[cell] >= 0 else -south
    return found


@elementary
def _power(
    light: Sunlit,
    hour: int,
    cell: int,
    plane: tuple[Array, Array],
    around: tuple[Array, Array, Array],
    plant: pv.Constants,
) -> Array:
    (cos_i, cos_tilt), (albedo, temp_air, heating), zero = plane, around, np.float32(0)
    direct = light.dni[hour, cell] * cos_i
    sky = light.beam[hour, cell] * cos_i - direct + tilts.spread_light(light.even[hour, cell], zero, cos_tilt)
    ground = tilts.spread_light(zero, albedo * light.ghi[hour, cell], cos_tilt)
    return pv.power(direct, cos_i, sky, ground, temp_air, heating, plant)


@compiled
def yields(
    light: Sunlit,
    albedo: np.float32,
    temp_air: Floats,
    heating: Floats,
    plant: pv.Constants,
    cos_tilt: Floats,
    sin_tilt: Floats,
) -> Floats:
    """The yield at each tilt as (row, cell). With no tilts, there is one row for a tracker."""
    hours, cells = light.up.shape
    sums = np.zeros((max(len(cos_tilt), 1), cells), np.float32)
    for hour in range(hours):
        for cell in range(0 if len(cos_tilt) else cells):
            plane = pv.tracking(light.up[hour, cell], light.equatorward[hour, cell], plant)
            around = albedo, temp_air[hour, cell], heating[hour, cell]
            sums[0, cell] += _power(light, hour, cell, plane, around, plant)
        for row in range(len(cos_tilt)):
            for cell in range(cells):
                cos_i = tilts.facing_equator(
                    light.up[hour, cell],
                    light.equatorward[hour, cell],
                    cos_tilt[row, cell],
                    sin_tilt[row, cell],
                )
                around = albedo, temp_air[hour, cell], heating[hour, cell]
                sums[row, cell] += _power(light, hour, cell, (cos_i, cos_tilt[row, cell]), around, plant)
    return sums


@compiled
def irradiation(light: Sunlit, albedo: np.float32, cos_tilt: Floats, sin_tilt: Floats) -> Floats:
    """The irradiation at each tilt, and last the sunshine, as (row, cell). The tilts are (row, cell) too."""
    hours, cells = light.up.shape
    sums, even, ghi = (
        np.zeros((len(cos_tilt) + 1, cells), np.float32),
        np.zeros(cells, np.float32),
        np.zeros(cells, np.float32),
    )
    for hour in range(hours):
        for cell in range(cells):
            even[cell] += light.even[hour, cell]
            ghi[cell] += light.ghi[hour, cell]
        for cell in range(cells):
            sums[-1, cell] += sunshine(
                light.ghi[hour, cell],
                light.ghi_clear[hour, cell],
                light.dni[hour, cell],
                light.fraction[hour, cell],
            )
        for row in range(len(cos_tilt)):
            for cell in range(cells):
                cos_i = tilts.facing_equator(
                    light.up[hour, cell],
                    light.equatorward[hour, cell],
                    cos_tilt[row, cell],
                    sin_tilt[row, cell],
                )
                sums[row, cell] += light.beam[hour, cell] * cos_i
    for row in range(len(cos_tilt)):
        for cell in range(cells):
            sums[row, cell] += tilts.spread_light(even[cell], albedo * ghi[cell], cos_tilt[row, cell])
    return sums
