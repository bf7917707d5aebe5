"""A simulated archive of native files, and simulated station files to go with it."""

from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from gistel.geography.grid import Grid
from gistel.geography.sites import Site
from gistel.physics.arrays import Floats
from gistel.satellite import definitions, seviri
from gistel.simulate.native import ALGERIA, FULL_DISC, NativeFile
from gistel.simulate.world import World
from gistel.store import atomic


@dataclass(frozen=True)
class Archive:
    """Simulated Meteosat-11 images in VIS006, from `hours[0]` up to `hours[1]` UTC."""

    folder: Path
    minutes: int = 15
    hours: tuple[int, int] = (5, 19)
    box: tuple[int, int, int, int] = ALGERIA
    clouds: bool = True
    seed: int = 0
    full_disc: bool = False  # sparse files of 271 MB, with data only in `box`
    storm: date | None = None  # the day of a dust storm
    seasons: bool = False  # fewer clouds in summer
    grid: Grid | None = None  # if given, each pixel shows the centre of its cell

    @property
    def slot_minutes(self) -> range:
        """The start of each image of a day, in minutes after midnight."""
        return range(self.hours[0] * 60, self.hours[1] * 60, self.minutes)

    def world(self, lat: ArrayLike, lon: ArrayLike) -> World:
        return World(lat, lon, self.seed, self.clouds, storm=self.storm, seasons=self.seasons)

    def write_day(self, day: date) -> list[Path]:
        midnight = datetime(day.year, day.month, day.day)
        return [self.write(midnight + timedelta(minutes=minute)) for minute in self.slot_minutes]

    def write(self, slot: datetime) -> Path:
        file = NativeFile(slot, box=self.box)
        if self.full_disc:
            file = replace(file, box=FULL_DISC, channels=tuple(definitions.channel_names()))
        world, seconds = _pixels(self)
        south, north, east, _ = self.box
        reflectance = world.reflectance(np.datetime64(slot), seconds).reshape(north - south + 1, -1)
        return file.write(self.folder / f"{slot:%Y%m%d}" / file.name, file.counts(reflectance), south, east)

    def hourly_truth(self, lat: Floats, lon: Floats, first: date, days: int) -> tuple[Floats, Floats]:
        """Return the true hourly means of GHI and of clear-sky GHI [W/m²], each of shape (hour, place)."""
        times = np.datetime64(first, "s") + np.arange(150, days * 86400, 300).astype("timedelta64[s]")
        ghi, clear = self.world(lat, lon).irradiance(times)
        return ghi.reshape(-1, 12, len(lat)).mean(axis=1), clear.reshape(-1, 12, len(lat)).mean(axis=1)

    def write_aerosol(self, path: Path, first: date, days: int) -> Path:
        """Write the true aerosol optical depth over Algeria as a NetCDF file in CAMS's layout, and return its path."""
        import xarray as xr

        times = np.datetime64(first, "ns") + np.arange(0, 24 * days, 3).astype("timedelta64[h]")
        lat = np.arange(37.5, 18, -0.75)
        lon = np.arange(-9, 12.1, 0.75)
        world = World(np.repeat(lat, len(lon)), np.tile(lon, len(lat)), storm=self.storm)
        depths = np.reshape([world.aerosol(time) for time in times], (-1, len(lat), len(lon)))
        field = xr.DataArray(
            depths, {"valid_time": times, "latitude": lat, "longitude": lon}, attrs={"units": "~"}
        )
        dataset = xr.Dataset({"aod550": field}, attrs={"title": "SIMULATED aerosol"})
        with atomic.replacing(path) as temporary:
            dataset.to_netcdf(temporary, engine="netcdf4")
        return path

    def write_station(self, path: Path, site: Site, first: date, days: int, minutes: int = 10) -> Path:
        """Write a CSV file of GHI [W/m²] from a simulated pyranometer with 1 % noise, and return its path."""
        starts = np.datetime64(first, "m") + np.arange(0, days * 1440, minutes).astype("timedelta64[m]")
        middles = starts + np.timedelta64(minutes // 2, "m")
        ghi = self.world([site.latitude], [site.longitude]).irradiance(middles)[0][:, 0]
        ghi *= np.random.default_rng(self.seed).normal(1, 0.01, len(ghi))
        about = [
            f"station: {site.name} (simulated)",
            f"latitude: {site.latitude}",
            f"longitude: {site.longitude}",
            "label: start",
        ]
        lines = [
            *(f"# {line}" for line in about),
            "time,ghi [W/m2]",
            *(f"{t}Z,{g:.1f}" for t, g in zip(starts, ghi, strict=True)),
        ]
        return atomic.write_bytes(path, "\n".join([*lines, ""]).encode())


@lru_cache(maxsize=1)
def _pixels(archive: Archive) -> tuple[World, Floats]:
    """Return the simulated world at the archive's pixels, and each pixel's scan time [s after the slot's start]."""
    south, north, east, west = archive.box
    file = NativeFile(seviri.EPOCH)
    lines, columns = (axis.ravel() for axis in np.mgrid[south : north + 1, east : west + 1])
    lat, lon = file.locate(lines, columns)
    if archive.grid:
        lat, lon = centres(archive.grid, lat, lon)
    return archive.world(lat, lon), file.seconds(lines).astype(np.float32)


def centres(grid: Grid, lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats]:
    """Return the latitude and longitude [°] of the centres of the grid cells that contain these points."""
    row, column = (np.floor(part) + 0.5 for part in grid.locate(lat, lon))
    return grid.north - row * grid.resolution, grid.west + column * grid.resolution
