"""A forward model of Algeria as a satellite and a pyranometer would see it.

It is not GISTEL run backwards. Light passes through Rayleigh air and an Eddington cloud to a ground that is
brighter with the sun behind the viewer. The true clear sky is pvlib's Bird model. It shares one thing with
the retrieval: its usual aerosol is the shipped climatology, so it cannot test that climatology.
"""

import math
from datetime import date
from functools import cached_property, lru_cache

import numpy as np

from gistel.atmosphere.aerosol import Aerosol
from gistel.atmosphere.climate import Climate
from gistel.geography import climatology
from gistel.models import inputs
from gistel.physics import sun
from gistel.physics.arrays import Array, asind, cosd, sind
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
_CLOUD_HEIGHT = 0.027  # 3 km, in degrees
_STORM_DEPTH, _DUST_ALBEDO, _DUST_ALPHA = 2.2, 0.33, 0.3
_WIND = 0.35  # degrees an hour


@lru_cache(maxsize=4)
def _texture(seed: int, slope: float) -> Array:
    """Periodic fractal noise with unit variance."""
    frequency = np.hypot(np.fft.fftfreq(_TEXELS)[:, None], np.fft.rfftfreq(_TEXELS))
    white = np.fft.rfft2(np.random.default_rng(seed).normal(size=(_TEXELS, _TEXELS)))
    noise = np.fft.irfft2(white * np.hypot(frequency, 0.004) ** -slope)
    return ((noise - noise.mean()) / noise.std()).astype(np.float32).ravel()


def _sample(texture: Array, lat: Array, lon: Array) -> Array:
    row, column = ((x * (1 / _TEXEL) + 8 * _TEXELS).astype(np.int32) & (_TEXELS - 1) for x in (lat, lon))
    return texture.take(row * _TEXELS + column)


class World:
    """The simulated ground and sky at a row of places."""

    def __init__(
        self,
        lat: Array,
        lon: Array,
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
        green = 1 / (1 + np.exp((34.6 + 0.06 * self.lon - self.lat) / 0.6))
        albedo = 0.31 - 0.22 * green
        for y, x, height, width, change in _FEATURES:
            albedo += change * np.exp(
                -np.minimum(((self.lat - y) / height) ** 2 + ((self.lon - x) / width) ** 2, 50)
            )
        albedo *= 1 + 0.07 * _sample(_texture(1_000_003, 1.3), self.lat, self.lon)
        self.albedo = np.where((self.altitude == 0) & (self.lat > 35), np.float32(0.02), albedo)
        # The noise must pass this to make cloud: about 45 % of the time at the coast, 8 % in the south.
        self._threshold = np.interp(self.lat, [26, 31, 36.5], [1.4, 1.0, 0.12]).astype(np.float32)
        apart = self.lon - satellite_longitude
        view = np.stack(
            [-sind(apart), -sind(self.lat) * cosd(apart), cosd(self.lat) * cosd(apart) - 1 / ORBIT_RATIO]
        )
        self._view = view / np.linalg.norm(view, axis=0)  # east, north, up
        self._sin_lat, self._cos_lat = sind(self.lat), cosd(self.lat)

    def _sun(self, time: Array, seconds: Array) -> tuple[Array, Array, Array]:
        delta, longitude = map(float, sun.subsolar_point(time))
        omega = self.lon - longitude + seconds / 240
        sin_d = float(sind(delta))
        cos_d = float(cosd(delta))
        along = cos_d * cosd(omega)
        return (
            -cos_d * sind(omega),
            self._cos_lat * sin_d - self._sin_lat * along,
            self._sin_lat * sin_d + self._cos_lat * along,
        )

    @cached_property
    def _usual(self) -> Aerosol:
        return Aerosol("cams", sun.Places(self.lat, self.lon), self.altitude, None)

    @cached_property
    def _climate(self) -> Climate:
        return Climate(sun.Places(self.lat, self.lon), self.altitude)

    def _storm_depth(self, time: Array) -> Array:
        """A plume that crosses the central Sahara from the east, and is thickest at noon of its day."""
        days = (time - np.datetime64(f"{self.storm}T12")) / np.timedelta64(24, "h") if self.storm else np.inf
        if abs(days) > 4:
            return np.zeros_like(self.lat)
        apart = ((self.lat - 24.5) / 4) ** 2 + ((self.lon - 4.5 + 3 * float(days)) / 6) ** 2
        return _STORM_DEPTH * np.exp(-np.minimum(apart + float(days / 1.3) ** 2, 50))

    def aerosol(self, time: Array) -> Array:
        """The true optical depth at 550 nm."""
        return self._usual.on_day(time).aod550[0] + self._storm_depth(time)

    def _optical_depth(self, time: Array, seconds: Array, north: Array = 0, east: Array = 0) -> Array:
        hours = float(np.datetime64(time, "s").astype(float)) / 3600
        period = _TEXELS * _TEXEL
        lat = self.lat + north + hours * 0.083 % period
        lon = self.lon + east - hours * _WIND % period - seconds * (_WIND / 3600)
        # Summer has fewer clouds.
        summer = 0.5 * math.cos(2 * math.pi * (hours / 24 - 200) / 365.25) * self.seasons
        excess = np.maximum(_sample(_texture(self.seed, 1.7), lat, lon) - self._threshold - summer, 0)
        return self.clouds * excess * (6 + 14 * excess)

    def _cloud(
        self, time: Array, seconds: Array, towards_sun: tuple[Array, Array, Array], mu: Array
    ) -> tuple[Array, Array]:
        """The share of clear-sky light that reaches the ground, and the optical depth overhead."""
        reach = _CLOUD_HEIGHT / np.maximum(mu, 0.15)
        shading = self._optical_depth(time, seconds, towards_sun[1] * reach, towards_sun[0] * reach)
        overhead = self._optical_depth(time, seconds)
        diffuse = _cloud_albedo(overhead, 2 / 3)
        return (1 - _cloud_albedo(shading, mu)) * (1 - 0.08 * diffuse) / (1 - diffuse * self.albedo), overhead

    def reflectance(self, time: Array, seconds: Array = 0.0) -> Array:
        """At 0.635 µm, `seconds` after `time`, with noise; not divided by the solar cosine."""
        towards_sun = self._sun(time, seconds)
        mu = np.maximum(towards_sun[2], 0.01)
        mu_view = self._view[2]
        phase = sum(a * b for a, b in zip(towards_sun, self._view, strict=True))
        ground = self.albedo * (0.86 + 0.2 * phase + 0.08 * np.exp(30 * (np.maximum(phase, -0.5) - 1)))
        veil = 1 - np.exp(-0.1 * self._storm_depth(time) * (1 / mu + 1 / mu_view))
        ground += (_DUST_ALBEDO - ground) * veil
        lit, overhead = self._cloud(time, seconds, towards_sun, mu)
        scene = _cloud_albedo(overhead, mu) * (0.8 + 0.3 * mu) + lit * ground * (
            1 - _cloud_albedo(overhead, mu_view)
        )
        paths = 1 / mu + 1 / mu_view
        rayleigh = 0.75 * (1 + phase**2) * (1 - np.exp(-_RAYLEIGH * paths)) / (4 * (mu + mu_view))
        seen = (rayleigh + scene * np.exp(-0.4 * _RAYLEIGH * paths)) * np.exp(-0.5 * _OZONE * paths)
        stamp = int(np.datetime64(time, "s").astype(int))
        haze = float(np.random.default_rng([self.seed, stamp // 86400]).normal(0, 0.003))
        noise = np.random.default_rng([self.seed, stamp]).standard_normal(len(mu), np.float32)
        return (seen + haze) * np.maximum(towards_sun[2], 0) + 0.0006 * noise

    def irradiance(self, times: Array) -> tuple[Array, Array]:
        """The true global irradiance, and that of a cloudless sky, as (time, place) [W/m²]."""
        from pvlib.clearsky import bird

        ghi = []
        clear = []
        for day in np.unique(times.astype("datetime64[D]")):
            today = times[times.astype("datetime64[D]") == day]
            number = int(sun.day_number(day))
            known = {"altitude": self.altitude} | {
                name: row[0] for name, row in self._climate.on_day(day).items()
            }
            known = inputs.complete(inputs.with_typical_weather(known), ["precipitable_water", "pressure"])
            suns = [self._sun(time, 0.0) for time in today]
            mu = np.maximum([towards[2] for towards in suns], 0)
            h = asind(np.maximum(mu, 1e-4))
            depth = self._usual.on_day(day).aod550 + np.array([self._storm_depth(time) for time in today])
            depths = (depth * (0.55 / wavelength) ** _DUST_ALPHA for wavelength in (0.38, 0.5))
            optics = {
                "pressure": known["pressure"] * 100,
                "dni_extra": sun.extraterrestrial(number),
                "albedo": self.albedo,
            }
            sky = bird(90 - h, sun.airmass(h), *depths, known["precipitable_water"], **optics)["ghi"] * (
                mu > 0
            )
            lit = [
                self._cloud(time, 0.0, towards, np.maximum(towards[2], 0.01))[0]
                if towards[2].max() > 0
                else mu[0] * 0
                for time, towards in zip(today, suns, strict=True)
            ]
            ghi.append(sky * np.array(lit))
            clear.append(sky)
        return np.concatenate(ghi), np.concatenate(clear)


def _cloud_albedo(optical_depth: Array, mu: Array) -> Array:
    """The delta-Eddington albedo of a cloud that absorbs nothing, for a beam of cosine `mu`."""
    scaled = (1 - _ASYMMETRY) * optical_depth
    thinned = (1 - _ASYMMETRY**2) * optical_depth
    return (scaled + (2 / 3 - mu) * (1 - np.exp(-np.minimum(thinned / mu, 50)))) / (4 / 3 + scaled)
