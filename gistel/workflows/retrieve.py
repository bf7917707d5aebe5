"""GISTEL on any cube of reflectance that fits in memory."""

from collections.abc import Iterable
from typing import Unpack

import numpy as np
import xarray as xr

from gistel import config as configuration
from gistel.atmosphere.state import Atmosphere
from gistel.config import Config, PathArg
from gistel.config.options import Settings
from gistel.docstrings import documented
from gistel.errors import UsageError
from gistel.methods.settings import described, method_of
from gistel.physics import sun
from gistel.physics.arrays import Floats, Times
from gistel.retrieval.cube import Solver, place
from gistel.retrieval.irradiance import check_sky
from gistel.stations import depths
from gistel.store import hourly

STEPS = ["rib", "rc", "rn"]
ONE_SITE = 1.0  # degrees


def in_order(names: Iterable[str]) -> list[str]:
    """The variables to give, in the order of the chain."""
    return list(
        dict.fromkeys([*STEPS, "kt", "ghi_clear", "ghi", *(name for name in names if name != "dni_clear")])
    )


def solver(
    config: Config,
    times: Times,
    reflectance: Floats,
    places: sun.Places,
    altitude: Floats | None,
    satellite_lon: float,
    calibrated: bool,
) -> Solver:
    """For reflectance as (time, place), in order of time."""
    check_sky(config.sky)
    cube = place(times, reflectance.astype(np.float32), places, satellite_lon, method_of(config))
    is_one_site = max(np.ptp(places.latitude), np.ptp(places.longitude)) <= ONE_SITE
    measured = (
        depths.measured(config, float(places.latitude[0]), float(places.longitude[0]), times)
        if is_one_site
        else None
    )
    atmosphere = Atmosphere(config.sky.with_ground_models(), places, altitude, measured=measured)
    atmosphere.warn_of_assumptions(times)
    return Solver(method_of(config), cube, atmosphere, config.channel, config.min_elevation, calibrated)


@documented()
def retrieve(
    reflectance: xr.DataArray,
    satellite_lon: float = 0.0,
    config: Config | PathArg | None = None,
    calibrated: bool = True,
    **options: Unpack[Settings],
) -> xr.Dataset:
    """Run GISTEL on a cube that fits in memory. The settings that concern files and grids have no effect.

    Returns
    -------
    xarray.Dataset
        For each sample: rib, rc, rn, kt, ghi_clear, ghi, dni, dhi and quality, and aod where aerosol is used.

    Examples
    --------
    >>> images = gistel.open_reflectance("gistel-demo/run", end="2021-01-20")
    >>> box = images["reflectance"].sel(lat=slice(28.5, 27.5), lon=slice(-1, 0))
    >>> gistel.retrieve(box)["ghi"].dims
    ('time', 'lat', 'lon')
    """

    settings = configuration.load(config, options)
    if not isinstance(reflectance, xr.DataArray):
        raise UsageError(
            "The reflectance must be a DataArray. Of a Dataset, give its variable `reflectance`."
        )
    names = [
        next((name for name in pair if name in reflectance.coords), "")
        for pair in (("lat", "latitude"), ("lon", "longitude"))
    ]
    if "time" not in reflectance.dims or not all(names) or not reflectance.size:
        raise UsageError("The reflectance needs values, a dimension `time`, and coordinates `lat` and `lon`.")
    cube = reflectance.transpose("time", ...)
    template = cube.isel(time=0, drop=True)

    def by_place(name: str) -> Floats:
        return cube[name].broadcast_like(template).transpose(*template.dims).values.astype(np.float32).ravel()

    index = cube.get_index("time")
    times = (index.tz_convert(None) if getattr(index, "tz", None) else index).to_numpy()
    order = np.argsort(times, kind="stable")
    places = sun.Places(*map(by_place, names))
    altitude = by_place("altitude") if "altitude" in cube.coords else None
    values = cube.values.reshape(len(times), -1)[order]
    result = solver(settings, times[order], values, places, altitude, satellite_lon, calibrated).at_instants()
    back = np.argsort(order)
    variables = {
        name: (
            cube.dims,
            result[name][back].reshape(cube.shape),
            None if name in STEPS else hourly.attributes(name),
        )
        for name in in_order(result)
    }
    about = {**described(settings), "clear_sky_model": settings.sky.clear_sky}
    return xr.Dataset(variables, cube.coords, about | {"separation_model": settings.sky.separation})
