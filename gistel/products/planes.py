"""Transpose a day's hourly irradiances to tilted planes, and compute the PV yield on them.

A site's series needs hourly values on one plane. The atlas needs daily sums on many, which compiled loops make with
the same equations.
"""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np

from gistel.atmosphere.weather import PlantWeather
from gistel.compiler import compiled, elementary
from gistel.models import Plane, on_plane, pv
from gistel.models.plane import SIN_ONE_DEGREE
from gistel.physics import sun
from gistel.physics.arrays import Array, Floats, at_least, cosd, sind
from gistel.physics.hourly_sun import HourlySun

HAY = "hay"
KILO = 1000


@compiled
def _sky_parts(dni: Floats, dhi: Floats, e0: np.float32, sunlit: Floats, up: Floats) -> tuple[Floats, Floats]:
    """Return DNI plus the circumsolar diffuse, and the isotropic diffuse [W/m²], each as (hour, place).

    This is Hay's model, rearranged so that each further plane is cheap.
    """
    beam, isotropic = np.empty_like(dni), np.empty_like(dni)
    for hour in range(len(dni)):
        for place in range(dni.shape[1]):
            at = hour, place
            circumsolar = dhi[at] * dni[at] / (e0 * at_least(sunlit[at], np.float32(1e-3)))
            beam[at] = dni[at] + circumsolar / at_least(up[at], np.float32(SIN_ONE_DEGREE))
            isotropic[at] = dhi[at] - circumsolar
    return beam, isotropic


class Sunlight(NamedTuple):
    """One day's hourly mean irradiances [W/m²] as (hour, place), with Hay's split and the sun's direction."""

    ghi: Floats
    dni: Floats
    dhi: Floats
    beam: Floats  # dni plus the circumsolar diffuse, at normal incidence
    isotropic: Floats  # the rest of dhi
    sky: HourlySun
    day_of_year: int

    @classmethod
    def of(cls, hours: Mapping[str, Floats], sky: HourlySun, day: np.datetime64) -> Self:
        day_of_year = int(sun.day_number(day))
        e0 = np.float32(sun.extraterrestrial(day_of_year))
        beam, isotropic = _sky_parts(hours["dni"], hours["dhi"], e0, sky.fraction, sky.up)
        return cls(hours["ghi"], hours["dni"], hours["dhi"], beam, isotropic, sky, day_of_year)


class Orientation(NamedTuple):
    """A plane's tilt and azimuth [degrees; 180 faces south] by place, and for a tracker also by hour."""

    tilt: Floats
    azimuth: Floats

    @classmethod
    def facing_equator(cls, tilt: Floats, latitude: Floats) -> Self:
        return cls(tilt.astype(np.float32), np.where(latitude < 0, np.float32(0), np.float32(180)))

    @classmethod
    def tracking(cls, sky: HourlySun, plant: pv.Constants) -> Self:
        _, cos_tilt = pv.tracking(sky.up, sky.south, plant)
        return cls(np.degrees(np.arccos(cos_tilt)), np.where(sky.west > 0, np.float32(270), np.float32(90)))

    @property
    def normal(self) -> tuple[Floats, Floats, Floats]:
        """The plane's unit normal, as its components up, south and west."""
        return cosd(self.tilt), -sind(self.tilt) * cosd(self.azimuth), -sind(self.tilt) * sind(self.azimuth)


@elementary
def _cos_incidence(to_sun: tuple[Array, Array, Array], normal: tuple[Array, Array, Array]) -> Array:
    """Return the cosine of the angle of incidence; 0 if the sun is behind the plane."""
    return at_least(to_sun[0] * normal[0] + to_sun[1] * normal[1] + to_sun[2] * normal[2], np.float32(0))


@elementary
def _hay(
    dni: Array, beam: Array, isotropic: Array, reflected: Array, cos_i: Array, cos_tilt: Array
) -> tuple[Array, Array, Array]:
    """Return the direct, sky-diffuse and ground-reflected irradiance on a plane [W/m²], by Hay's model.

    `reflected` is ghi times the albedo.
    """
    half, one = np.float32(0.5), np.float32(1)
    from_sky = (beam - dni) * cos_i + isotropic * half * (one + cos_tilt)
    return dni * cos_i, from_sky, reflected * half * (one - cos_tilt)


def _incidence(sky: HourlySun, plane: Orientation) -> Floats:
    return np.asarray(_cos_incidence((sky.up, sky.south, sky.west), plane.normal))


def irradiance(sunlight: Sunlight, plane: Orientation, albedo: float, model: str = HAY) -> Plane:
    """Return the hourly mean plane-of-array irradiance and its components [W/m²], as (hour, place).

    Hay's model is computed as in the atlas; any other comes from `gistel.models`.
    """
    sky = sunlight.sky
    if model == HAY:
        direct, from_sky, from_ground = _hay(
            sunlight.dni,
            sunlight.beam,
            sunlight.isotropic,
            albedo * sunlight.ghi,
            _incidence(sky, plane),
            cosd(plane.tilt),
        )
        return Plane(direct + from_sky + from_ground, direct, from_sky, from_ground)
    # The models expect the sun to be up, so they get the sunlit part of each hour.
    ghi, dni, dhi = (
        mean / np.maximum(sky.fraction, 1e-3) for mean in (sunlight.ghi, sunlight.dni, sunlight.dhi)
    )
    sunlit = on_plane(
        model, plane.tilt, plane.azimuth, *sky.angles, sunlight.day_of_year, ghi, dni, dhi, albedo
    )
    return Plane(*(component * sky.fraction for component in sunlit))


def pv_yield(
    sunlight: Sunlight,
    plane: Orientation,
    albedo: float,
    weather: PlantWeather,
    plant: pv.Constants,
    model: str,
) -> Floats:
    """Return the PV yield of each hour [kWh/kWp], as (hour, place)."""
    _, direct, from_sky, from_ground = irradiance(sunlight, plane, albedo, model)
    cos_i = _incidence(sunlight.sky, plane)
    heating = pv.heating(weather.wind_speed)
    return np.asarray(pv.power(direct, cos_i, from_sky, from_ground, weather.temp_air, heating, plant) / KILO)


@compiled
def _sum_irradiance(sunlight: tuple[Floats, ...], to_sun: tuple[Floats, ...], normals: Floats) -> Floats:
    """Return a day's irradiation [Wh/m²] as (plane, place), for normals as (plane, direction, place)."""
    dni, beam, isotropic, reflected = sunlight
    up, south, west = to_sun
    sums = np.zeros((len(normals), up.shape[1]), np.float32)
    for hour in range(len(up)):
        for plane in range(len(normals)):
            for place in range(up.shape[1]):
                at = hour, place
                normal = normals[plane, 0, place], normals[plane, 1, place], normals[plane, 2, place]
                cos_i = _cos_incidence((up[at], south[at], west[at]), normal)
                direct, sky, ground = _hay(dni[at], beam[at], isotropic[at], reflected[at], cos_i, normal[0])
                sums[plane, place] += direct + sky + ground
    return sums


@compiled
def sum_power(
    sunlight: tuple[Floats, ...],
    to_sun: tuple[Floats, ...],
    normals: Floats,
    weather: tuple[Floats, Floats],
    plant: pv.Constants,
) -> Floats:
    """Return a day's PV yield [Wh/kWp] as (plane, place), for normals as (plane, direction, place)."""
    dni, beam, isotropic, reflected = sunlight
    up, south, west = to_sun
    temp_air, heating = weather
    sums = np.zeros((len(normals), up.shape[1]), np.float32)
    for hour in range(len(up)):
        for plane in range(len(normals)):
            for place in range(up.shape[1]):
                at = hour, place
                normal = normals[plane, 0, place], normals[plane, 1, place], normals[plane, 2, place]
                cos_i = _cos_incidence((up[at], south[at], west[at]), normal)
                direct, sky, ground = _hay(dni[at], beam[at], isotropic[at], reflected[at], cos_i, normal[0])
                sums[plane, place] += pv.power(direct, cos_i, sky, ground, temp_air[at], heating[at], plant)
    return sums


@compiled
def _sum_tracked_power(
    sunlight: tuple[Floats, ...],
    up: Floats,
    south: Floats,
    weather: tuple[Floats, Floats],
    plant: pv.Constants,
) -> Floats:
    dni, beam, isotropic, reflected = sunlight
    temp_air, heating = weather
    sums = np.zeros(up.shape[1], np.float32)
    for hour in range(len(up)):
        for place in range(len(sums)):
            at = hour, place
            cos_i, cos_tilt = pv.tracking(up[at], south[at], plant)
            direct, sky, ground = _hay(dni[at], beam[at], isotropic[at], reflected[at], cos_i, cos_tilt)
            sums[place] += pv.power(direct, cos_i, sky, ground, temp_air[at], heating[at], plant)
    return sums


class FixedPlanes:
    """Named fixed planes, whose normals are computed once for many days."""

    def __init__(self, planes: Mapping[str, Orientation]) -> None:
        self.names = list(planes)
        self.normals = np.array([plane.normal for plane in planes.values()], np.float32)


def _hays_inputs(sunlight: Sunlight, albedo: float) -> tuple[Floats, ...]:
    return sunlight.dni, sunlight.beam, sunlight.isotropic, np.float32(albedo) * sunlight.ghi


def daily_irradiation(sunlight: Sunlight, planes: FixedPlanes, albedo: float) -> dict[str, Floats]:
    """Return a day's irradiation [kWh/m²] by place, for each named plane."""
    to_sun = sunlight.sky.up, sunlight.sky.south, sunlight.sky.west
    sums = _sum_irradiance(_hays_inputs(sunlight, albedo), to_sun, planes.normals)
    return dict(zip(planes.names, sums / KILO, strict=True))


def daily_yields(
    sunlight: Sunlight, planes: FixedPlanes | None, albedo: float, weather: PlantWeather, plant: pv.Constants
) -> dict[str, Floats]:
    """Return a day's PV yield [kWh/kWp] by place, for each named plane, or without planes a tracker's as "pv_yield"."""
    sky = sunlight.sky
    inputs = _hays_inputs(sunlight, albedo)
    heating = np.broadcast_to(pv.heating(weather.wind_speed), weather.temp_air.shape)
    temp_and_heating = np.ascontiguousarray(weather.temp_air, np.float32), np.ascontiguousarray(heating)
    if planes is None:
        return {"pv_yield": _sum_tracked_power(inputs, sky.up, sky.south, temp_and_heating, plant) / KILO}
    sums = sum_power(inputs, (sky.up, sky.south, sky.west), planes.normals, temp_and_heating, plant)
    return dict(zip(planes.names, sums / KILO, strict=True))
