"""Irradiance on a tilted plane: Gt = B cos i + Rd D + ρ G (1 − F)."""

from typing import NamedTuple

import numpy as np

from gistel.errors import warn
from gistel.models import air
from gistel.models.quantities import check
from gistel.models.registry import TRANSPOSITION
from gistel.physics import sun
from gistel.physics.arrays import Array, cosd, sind

CLEAR_DAY = 0.5
SIN_ONE_DEGREE = 0.01745


def check_bearing(surface_azimuth: float, latitude: Array) -> None:
    check("surface_azimuth", surface_azimuth)
    if surface_azimuth == 180 and np.min(latitude) < 0:
        warn("South of the equator, a plane at azimuth 180 faces the pole. Use --azimuth 0 to face the sun.")


def cos_incidence(
    surface_tilt: Array, surface_azimuth: Array, solar_elevation: Array, solar_azimuth: Array
) -> Array:
    """Return the cosine of the angle of incidence on a plane; 0 if the sun is behind it. Angles are in degrees."""
    facing = cosd(solar_elevation) * cosd(solar_azimuth - surface_azimuth)
    return np.maximum(sind(solar_elevation) * cosd(surface_tilt) + facing * sind(surface_tilt), 0)


class Plane(NamedTuple):
    """Irradiance on the plane [W/m²], under pvlib's names."""

    poa_global: Array
    poa_direct: Array
    poa_sky_diffuse: Array
    poa_ground_diffuse: Array


def on_plane(
    model: str,
    surface_tilt: Array,
    surface_azimuth: Array,
    solar_elevation: Array,
    solar_azimuth: Array,
    day_of_year: Array,
    ghi: Array,
    dni: Array,
    dhi: Array,
    albedo: Array = air.ALBEDO,
) -> Plane:
    """Transpose irradiance from any source (a clear-sky model, the maps, a station) with the named model."""
    inputs = dict(locals())
    sky = TRANSPOSITION.find(inputs.pop("model"))(**inputs)
    direct = dni * cos_incidence(surface_tilt, surface_azimuth, solar_elevation, solar_azimuth)
    ground = albedo * ghi * (1 - cosd(surface_tilt)) / 2
    return Plane(direct + sky + ground, direct, sky, ground)


def daily_extraterrestrial(
    latitude: float, day_of_year: Array, surface_tilt: float, surface_azimuth: float = 180
) -> Array:
    """Return a day's extraterrestrial irradiation on a tilted plane [Wh/m²], summed in steps of a minute."""
    days = np.asarray(day_of_year)[..., None]
    omega = (np.arange(1440) + 0.5) / 4 - 180
    h, azimuth = sun.direction(latitude, sun.declination(days), omega)
    return (
        sun.extraterrestrial(days) * cos_incidence(surface_tilt, surface_azimuth, h, azimuth) * (h > 0)
    ).sum(axis=-1) / 60


def classify_day(
    irradiation: Array, latitude: float, day_of_year: Array, surface_tilt: float, surface_azimuth: float = 180
) -> Array:
    """Classify each day as Talbi and Harrouni do: "clear" from half its extraterrestrial irradiation, else "cloudy".

    `irradiation` is the day's total on the plane [Wh/m²]; a missing one has no class.
    """
    total = np.asarray(irradiation)
    half = CLEAR_DAY * daily_extraterrestrial(latitude, day_of_year, surface_tilt, surface_azimuth)
    return np.where(np.isnan(total), "", np.where(total >= half, "clear", "cloudy"))
