"""A forward model of Algeria as a satellite and a pyranometer would see it.

It is not GISTEL run backwards. Light passes through Rayleigh air and an Eddington cloud to a ground that is
brighter with the sun behind the viewer. Rays to the sun and to the satellite meet the cloud at its height, which
changes from day to day. The true clear sky is pvlib's Bird model. It shares one thing with
the retrieval: its usual aerosol is the shipped climatology, so it cannot test that climatology.
"""

import math
from datetime import date
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gistel.atmosphere.aerosol import Aerosol
from gistel.atmosphere.climate import Climate
from gistel.geography import climatology
from gistel.models import inputs
from gistel.physics import sun
from gistel.physics.arrays import Floats, Ints, Times, asind, cosd, sind
from gistel.physics.gistel import ORBIT_RATIO

# Latitude, longitude, half-widths in degrees, and change of albedo.
_FEATURES = [
    (30.6, 0.6, 1.0, 2.0, 0.12),  # Grand Erg Occidental
    (30.2, 7.6, 1.6, 1.7, 0.13),  # Grand Erg Oriental
    (25.3, -2.4, 1.4, 1.8, 0.12),  # Erg Chech
    (27.0, -5.8, 0.7, 1.8, 0.09),  # Erg Iguidi
    (23.3, 5.8, 1.3, 1.5, -0.17),  # Hoggar
    (25.6, 8.3, 0.8, 1.5, -0.12),  # Tassili n'Ajjer
    (28.4, 2.9, 0.7, 1.6, -0.08),  # Tademaït
    (34.2, 6.3, 0.15, 0.35, 0.25),  # Chott Melrhir
]
_TEXELS, _TEXEL = 1024, 0.035  # the texture's side, and degrees per texel
_RAYLEIGH, _OZONE = 0.054, 0.022  # optical depths at 0.635 µm
_ASYMMETRY = 0.85
_EARTH_RADIUS = 6371.0  # km
_CLOUD_HEIGHTS = 1.5, 7.5  # km above the ground; each day has one height in this range
_STORM_DEPTH, _DUST_ALBEDO, _DUST_ALPHA = 2.2, 0.33, 0.3
_WEST_WIND, _NORTH_WIND = 0.35, 0.083  # degrees an hour
_GROUND_SEED = 1_000_003


class _Direction(NamedTuple):
    """A unit vector at each place."""

    east: Floats
    north: Floats
    up: Floats


@lru_cache(maxsize=4)
def _texture(seed: int, slope: float) -> Floats:
    """Return periodic fractal noise of unit variance, flattened. A steeper spectral `slope` makes it smoother."""
    frequency = np.hypot(np.fft.fftfreq(_TEXELS)[:, None], np.fft.rfftfreq(_TEXELS))
    white = np.fft.rfft2(np.random.default_rng(seed).normal(size=(_TEXELS, _TEXELS)))
    noise = np.fft.irfft2(white * np.hypot(frequency, 0.004) ** -slope)
    return np.asarray((noise - noise.mean()) / noise.std(), np.float32).ravel()


def _texel_at(degrees: Floats) -> Ints:
    """Return the row or column of the periodic texture at a latitude or longitude [°]."""
    positive = degrees * (1 / _TEXEL) + 8 * _TEXELS
    return positive.astype(np.int32) & (_TEXELS - 1)


def _sample(texture: Floats, lat: Floats, lon: Floats) -> Floats:
    return texture.take(_texel_at(lat) * _TEXELS + _texel_at(lon))


def _land_albedo(lat: Floats, lon: Floats) -> Floats:
    """Return the simulated land albedo: bright desert, a green north, the great ergs and massifs, and fine noise."""
    green = 1 / (1 + np.exp((34.6 + 0.06 * lon - lat) / 0.6))
    albedo: Floats = 0.31 - 0.22 * green
    for centre_lat, centre_lon, height, width, change in _FEATURES:
        squared_distance = ((lat - centre_lat) / height) ** 2 + ((lon - centre_lon) / width) ** 2
        albedo += change * np.exp(-np.minimum(squared_distance, 50))
    return albedo * (1 + 0.07 * _sample(_texture(_GROUND_SEED, 1.3), lat, lon))


def _towards_satellite(lat: Floats, lon_from_satellite: Floats) -> _Direction:
    east = -sind(lon_from_satellite)
    north = -sind(lat) * cosd(lon_from_satellite)
    up = cosd(lat) * cosd(lon_from_satellite) - 1 / ORBIT_RATIO
    vectors = np.stack([east, north, up])
    return _Direction(*vectors / np.linalg.norm(vectors, axis=0))


def _cloud_albedo(optical_depth: Floats, mu: Floats | float) -> Floats:
    """Return the delta-Eddington albedo of a non-absorbing cloud, for a beam whose zenith cosine is `mu`."""
    scaled = (1 - _ASYMMETRY) * optical_depth
    thinned = (1 - _ASYMMETRY**2) * optical_depth
    scattered: Floats = 1 - np.exp(-np.minimum(thinned / mu, 50))
    return (scaled + (2 / 3 - mu) * scattered) / (4 / 3 + scaled)


class World:
    """The simulated ground and sky at a row of places.

    `mu` is the cosine of the sun's zenith angle, and `seconds` are each place's delay after `time`.
    """

    def __init__(
        self,
        lat: ArrayLike,
        lon: ArrayLike,
        seed: int = 0,
        clouds: bool = True,
        satellite_longitude: float = 0,
        storm: date | None = None,
        seasons: bool = False,
    ) -> None:
        self.lat = np.asarray(lat, np.float32)
        self.lon = np.asarray(lon, np.float32)
        self.seed = seed
        self.clouds = clouds
        self.storm = storm
        self.seasons = seasons
        self.altitude = climatology.altitude(self.lat, self.lon)
        is_sea = (self.altitude == 0) & (self.lat > 35)
        self.albedo = np.where(is_sea, np.float32(0.02), _land_albedo(self.lat, self.lon))
        # The noise must pass this to make cloud: about 45 % of the time at the coast, 8 % in the south.
        self._threshold = np.interp(self.lat, [26, 31, 36.5], [1.4, 1.0, 0.12]).astype(np.float32)
        self._view = _towards_satellite(self.lat, self.lon - satellite_longitude)
        self._places = sun.Places(self.lat, self.lon)

    def _towards_sun(self, time: np.datetime64, seconds: Floats | float) -> _Direction:
        delta, sun_longitude = map(float, sun.subsolar_point(time))
        omega = self.lon - sun_longitude + seconds / 240
        sin_delta = float(sind(delta))
        cos_delta = float(cosd(delta))
        along_meridian = cos_delta * cosd(omega)
        return _Direction(
            east=-cos_delta * sind(omega),
            north=self._places.cos_lat * sin_delta - self._places.sin_lat * along_meridian,
            up=self._places.sin_lat * sin_delta + self._places.cos_lat * along_meridian,
        )

    @cached_property
    def _usual_aerosol(self) -> Aerosol:
        return Aerosol("cams", self._places, self.altitude, None)

    @cached_property
    def _climate(self) -> Climate:
        return Climate(self._places, self.altitude)

    def _storm_depth(self, time: np.datetime64) -> Floats:
        """Return the dust storm's optical depth at each place.

        The plume crosses the central Sahara from the east, and is thickest at noon of the storm's day.
        """
        days = math.inf
        if self.storm:
            days = float((time - np.datetime64(f"{self.storm}T12")) / np.timedelta64(24, "h"))
        if abs(days) > 4:
            return np.zeros_like(self.lat)
        squared_distance = ((self.lat - 24.5) / 4) ** 2 + ((self.lon - 4.5 + 3 * days) / 6) ** 2
        return np.asarray(_STORM_DEPTH * np.exp(-np.minimum(squared_distance + (days / 1.3) ** 2, 50)))

    def aerosol(self, time: np.datetime64) -> Floats:
        """Return the true aerosol optical depth at 550 nm at each place."""
        return np.asarray(self._usual_aerosol.on_day(time).aod550[0] + self._storm_depth(time))

    def _cloud_depth(
        self,
        time: np.datetime64,
        seconds: Floats | float,
        north: Floats | float = 0,
        east: Floats | float = 0,
    ) -> Floats:
        """Return the optical depth of the drifting clouds at an offset `north` and `east` [°] from each place."""
        hours = float(time.astype("datetime64[s]").astype(float)) / 3600
        period = _TEXELS * _TEXEL
        lat = self.lat + north + hours * _NORTH_WIND % period
        lon = self.lon + east - hours * _WEST_WIND % period - seconds * (_WEST_WIND / 3600)
        summer = 0.5 * math.cos(2 * math.pi * (hours / 24 - 200) / 365.25) * self.seasons  # has fewer clouds
        excess = np.maximum(_sample(_texture(self.seed, 1.7), lat, lon) - self._threshold - summer, 0)
        return np.asarray(self.clouds * excess * (6 + 14 * excess))

    def cloud_height(self, time: np.datetime64) -> float:
        """Return the height of the day's clouds above the ground [km]."""
        day = int(time.astype("datetime64[D]").astype(int))
        return float(np.random.default_rng([self.seed, day, 1]).uniform(*_CLOUD_HEIGHTS))

    def _along(self, ray: _Direction, rise: Floats | float) -> tuple[Floats, Floats]:
        """Return the offsets north and east [°] at which a ray from each place is `rise` km above a spherical earth."""
        length = (
            np.sqrt((_EARTH_RADIUS * ray.up) ** 2 + rise * (2 * _EARTH_RADIUS + rise))
            - _EARTH_RADIUS * ray.up
        )
        degrees = np.degrees(length / (_EARTH_RADIUS + rise))
        return ray.north * degrees, ray.east * degrees / self._places.cos_lat

    def _lit_share(self, time: np.datetime64, seconds: Floats | float, to_sun: _Direction) -> Floats:
        """Return the true clear-sky index at each place: GHI under the clouds over clear-sky GHI."""
        if to_sun.up.max() <= 0:
            return np.zeros_like(self.lat)
        mu = np.maximum(to_sun.up, 0.01)
        shading = self._cloud_depth(
            time, seconds, *self._along(to_sun._replace(up=mu), self.cloud_height(time))
        )
        diffuse_albedo = _cloud_albedo(self._cloud_depth(time, seconds), 2 / 3)
        transmitted = (1 - _cloud_albedo(shading, mu)) * (1 - 0.08 * diffuse_albedo)
        return np.asarray(transmitted / (1 - diffuse_albedo * self.albedo))  # with the bounces off the ground

    def reflectance(self, time: np.datetime64, seconds: Floats | float = 0.0) -> Floats:
        """Return each place's top-of-atmosphere reflectance at 0.635 µm, `seconds` after `time`.

        It includes noise, and is not divided by the solar cosine.
        """
        to_sun = self._towards_sun(time, seconds)
        mu = np.maximum(to_sun.up, 0.01)
        mu_view = self._view.up
        airmass = 1 / mu + 1 / mu_view  # down and up again
        phase = to_sun.east * self._view.east + to_sun.north * self._view.north + to_sun.up * self._view.up

        hot_spot = 0.08 * np.exp(30 * (np.maximum(phase, -0.5) - 1))
        ground = self.albedo * (0.86 + 0.2 * phase + hot_spot)
        dust_veil = 1 - np.exp(-0.1 * self._storm_depth(time) * airmass)
        ground += (_DUST_ALBEDO - ground) * dust_veil

        # A pixel's line of sight ends at sea level, and on its way down it passes the cloud somewhere else.
        in_sight = self._cloud_depth(
            time, seconds, *self._along(self._view, self.cloud_height(time) + self.altitude / 1000)
        )
        from_cloud = _cloud_albedo(in_sight, mu) * (0.8 + 0.3 * mu)
        from_ground = self._lit_share(time, seconds, to_sun) * ground * (1 - _cloud_albedo(in_sight, mu_view))
        from_air = 0.75 * (1 + phase**2) * (1 - np.exp(-_RAYLEIGH * airmass)) / (4 * (mu + mu_view))
        below_ozone = from_air + (from_cloud + from_ground) * np.exp(-0.4 * _RAYLEIGH * airmass)
        factor = below_ozone * np.exp(-0.5 * _OZONE * airmass)

        stamp = int(time.astype("datetime64[s]").astype(int))
        haze_of_the_day = float(np.random.default_rng([self.seed, stamp // 86400]).normal(0, 0.003))
        noise = np.random.default_rng([self.seed, stamp]).standard_normal(len(mu), np.float32)
        return np.asarray((factor + haze_of_the_day) * np.maximum(to_sun.up, 0) + 0.0006 * noise)

    def _clear_sky(self, day: np.datetime64, times: Times, mu: Floats) -> Floats:
        """Return the Bird model's clear-sky GHI [W/m²] at `times` of one day, as (time, place)."""
        from pvlib.clearsky import bird

        weather = {name: hours[0] for name, hours in self._climate.on_day(day).items()}
        weather = inputs.with_typical_weather({"altitude": self.altitude} | weather)
        weather = inputs.complete(weather, ["precipitable_water", "pressure"])
        h = asind(np.maximum(mu, 1e-4))
        aod550 = self._usual_aerosol.on_day(day).aod550 + np.array(
            [self._storm_depth(time) for time in times]
        )
        irradiances = bird(
            zenith=90 - h,
            airmass_relative=sun.airmass(h),
            aod380=aod550 * (0.55 / 0.38) ** _DUST_ALPHA,
            aod500=aod550 * (0.55 / 0.5) ** _DUST_ALPHA,
            precipitable_water=weather["precipitable_water"],
            pressure=weather["pressure"] * 100,
            dni_extra=sun.extraterrestrial(int(sun.day_number(day))),
            albedo=self.albedo,
        )
        return np.asarray(irradiances["ghi"] * (mu > 0))

    def irradiance(self, times: Times) -> tuple[Floats, Floats]:
        """Return the true GHI and clear-sky GHI [W/m²], each of shape (time, place)."""
        dates = times.astype("datetime64[D]")
        ghi = []
        clear = []
        for day in np.unique(dates):
            today = times[dates == day]
            suns = [self._towards_sun(time, 0.0) for time in today]
            clear_sky = self._clear_sky(day, today, mu=np.maximum([to_sun.up for to_sun in suns], 0))
            lit_shares = [
                self._lit_share(time, 0.0, to_sun) for time, to_sun in zip(today, suns, strict=True)
            ]
            ghi.append(clear_sky * np.array(lit_shares))
            clear.append(clear_sky)
        return np.concatenate(ghi), np.concatenate(clear)
