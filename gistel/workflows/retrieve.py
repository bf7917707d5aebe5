"""GISTEL on any cube of reflectance that fits in memory."""

from typing import TYPE_CHECKING, Any

import numpy as np

from gistel import config as configuration
from gistel.atmosphere.state import Atmosphere
from gistel.config import Config, PathArg
from gistel.errors import UsageError
from gistel.physics import sun
from gistel.physics.arrays import Array
from gistel.retrieval.cube import place, solve
from gistel.store import cf

if TYPE_CHECKING:
    import xarray as xr

COLUMNS = ["rib", "rc", "rn", "kt", "ghi_clear", "ghi"]


def retrieve(
    reflectance: "xr.DataArray",
    satellite_lon: float = 0.0,
    config: Config | PathArg | None = None,
    calibrated: bool = True,
    **options: Any,
) -> "xr.Dataset":
    """Run GISTEL on a cube that fits in memory, and return rib, rc, rn, kt, ghi_clear, ghi and quality by sample.

    Parameters
    ----------
    reflectance : a fraction, not divided by the solar cosine. It needs a dimension `time` (of the scan, in
        UTC) and coordinates `lat` and `lon` of any shape; `altitude` [m] is optional.
    satellite_lon : degrees east
    config, **options : as for `run`; `method`, `channel`, `clear_sky`, `turbidity` and `min_elevation` matter
    calibrated : False if the scale is arbitrary; Rn then comes from the brightest noon values
    """
    import xarray as xr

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

    def by_place(name: str) -> Array:
        return cube[name].broadcast_like(template).transpose(*template.dims).values.astype(np.float32).ravel()

    index = cube.get_index("time")
    times = (index.tz_convert(None) if getattr(index, "tz", None) else index).to_numpy()
    order = np.argsort(times, kind="stable")
    places = sun.Places(*map(by_place, names))
    air = Atmosphere(settings, places, by_place("altitude") if "altitude" in cube.coords else None)
    values = cube.values.reshape(len(times), -1)[order].astype(np.float32)
    result = solve(place(times[order], values, places, satellite_lon), air, calibrated)
    about = {"ghi": {"units": "W m-2"}, "ghi_clear": {"units": "W m-2"}, "quality": cf.flag_attributes()}
    back = np.argsort(order)
    variables = {
        name: (cube.dims, result[name][back].reshape(cube.shape), about.get(name))
        for name in [*COLUMNS, "quality"]
    }
    return xr.Dataset(
        variables, cube.coords, {"method": settings.method, "clear_sky_model": settings.clear_sky_model}
    )
