"""GISTEL on any cube of reflectance that fits in memory."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gistel import config as configuration
from gistel.atmosphere import state as atmosphere
from gistel.atmosphere.state import Atmosphere
from gistel.config import Config, PathArg
from gistel.errors import GistelError, UsageError, warn
from gistel.models import CLEAR_SKY
from gistel.physics import factor, gistel, published, quality, robust, sun
from gistel.physics.arrays import Array, sind
from gistel.retrieval import hourly, windows
from gistel.store import cf

if TYPE_CHECKING:
    import xarray as xr

COLUMNS = ["rib", "rc", "rn", "kt", "ghi_clear", "ghi"]
LEAST_SATELLITE_ELEVATION = 5.0
SLOT_SECONDS = 300
WARNING_SHARE = 0.05  # of the values


class _Cube(NamedTuple):
    """Arrays as (time, place), in order of time."""

    times: Array
    packed: Array
    sin_h: Array
    hv: Array
    noon: Array  # indices


def _calendar(times: Array) -> windows.Calendar:
    """Times of day in classes of five minutes, centred on the scans so that their jitter splits none."""
    seconds = times.astype("datetime64[s]").astype(np.int64)
    phase = (
        np.angle(np.exp(2j * np.pi * (seconds % SLOT_SECONDS) / SLOT_SECONDS).sum())
        * SLOT_SECONDS
        / (2 * np.pi)
    )
    days, slots = np.divmod(np.rint((seconds - phase) / SLOT_SECONDS).astype(int), 86400 // SLOT_SECONDS)
    return windows.Calendar(days, slots * (SLOT_SECONDS // 60), np.ones(len(times)))


def _cloud_albedo(cube: _Cube, calendar: windows.Calendar, dates: Array, calibrated: bool) -> Array:
    """For each sample, that of a reference date. Uncalibrated counts need the whole series to find a cloud."""
    shapes = robust.cloud_shape(np.maximum(cube.sin_h[cube.noon], factor.SIN_LOWEST_SUN), sind(cube.hv))
    images = factor.unpack(cube.packed[cube.noon]) / shapes
    daily = np.array([robust.thick_cloud_albedo(image, calibrated) for image in images])
    albedo = np.empty(dates.shape, np.float32)
    for date in calendar.dates():
        near = daily[np.isin(cube.noon, calendar.around(date))] if calibrated else daily
        albedo[dates == date] = robust.cloud_albedo(near, calibrated)[0]
    return albedo


def _ground(cube: _Cube, calendar: windows.Calendar, dates: Array) -> robust.Ground:
    """For each sample, Rc of its time of day at a reference date."""
    shape = *dates.shape, cube.packed.shape[1]
    ground = robust.Ground(np.empty(shape, np.uint16), np.empty(shape, np.int8))
    for date in calendar.dates():
        sides, rows = np.nonzero(dates == date)
        for minute, window in calendar.windows(date).items():
            own = calendar.minutes[rows] == minute
            users = sides[own], rows[own]
            ground.rc[users], ground.flags[users] = robust.ground_reference(
                cube.packed[window.images], window.borrowed
            )
    return ground


def _robust(cube: _Cube, calibrated: bool) -> robust.Retrieval:
    """The steps that a run spreads over `references` and `maps`, with arrays in place of their files."""
    calendar = _calendar(cube.times)
    calendar.weights = (cube.packed != factor.NO_VALUE).any(axis=1)
    around = np.array([windows.reference_dates(day) for day in calendar.days.tolist()], np.float32).T
    dates, weight = around[:2], around[2, :, None]  # the dates before and after, as (side, sample)
    before, after = map(robust.Ground, *_ground(cube, calendar, dates))
    first, second = _cloud_albedo(cube, calendar, dates, calibrated)[..., None]
    albedo = first + weight * (second - first)
    return robust.retrieve(
        factor.unpack(cube.packed), cube.sin_h, sind(cube.hv), (before, after), weight, albedo
    )


def _chain(cube: _Cube, config: Config, inputs: dict[str, Array], calibrated: bool) -> dict[str, Array]:
    is_published = config.method == "published"
    sea = gistel.sea_reflectance(config.channel)
    linke = inputs["linke_turbidity"] if is_published else robust.DISPLAY_TURBIDITY

    def as_rib(values: Array) -> Array:
        return published.rib(values, cube.sin_h, sea, inputs["day_of_year"], linke, cube.hv)

    rib = as_rib(factor.unpack(cube.packed))
    if not is_published:
        found = _robust(cube, calibrated)
        return {
            "rib": rib,
            "rc": as_rib(found.rc),
            "rn": as_rib(found.rn),
            "kt": found.kt,
            "quality": found.flags,
        }
    if not len(cube.noon):
        raise GistelError(
            "The published method needs samples near solar noon, and there are none. Use --method robust."
        )
    ends = published.extremes(rib[cube.noon], rib.shape[1])
    every = {"rc": ends.rc, "rn": ends.rn, "quality": ends.flags()}
    return {"rib": rib, "kt": ends.clearness(rib)} | {
        name: np.tile(values, (len(rib), 1)) for name, values in every.items()
    }


def _cube(times: Array, reflectance: Array, places: sun.Places, satellite_lon: float) -> _Cube:
    """Add the geometry, and refuse what does not fit it."""
    hv = gistel.satellite_elevation(places.latitude, places.longitude - satellite_lon)
    if hv.min() < LEAST_SATELLITE_ELEVATION:
        raise UsageError(
            f"A satellite at {satellite_lon:g}°E does not see this place. Check --satellite-lon and the sign of --lon."
        )
    sin_h = places.sin_h(sun.Track.at(times))
    if np.count_nonzero(reflectance > 2) > 0.2 * np.count_nonzero(sin_h > 0.2):
        raise UsageError(
            "The reflectance is too large for a fraction. Divide a percentage by 100, or call the column counts."
        )
    bright = reflectance > 0.08
    if np.count_nonzero(bright & (sin_h < -0.05)) > 0.01 * np.count_nonzero(bright):
        warn("The series is bright while the sun is down. Check its clock (--clock) and the longitude.")
    packed = factor.from_reflectance(reflectance, sin_h)
    seen = np.flatnonzero((packed != factor.NO_VALUE).any(axis=1))
    if not len(seen):
        raise GistelError("The series has no usable daylight value. Check its column, clock and place.")
    noon = seen[windows.noon_series(times[seen], float(places.longitude.mean()))]
    return _Cube(times, packed, sin_h, hv, noon)


def _carry_to_low_sun(cube: _Cube, kt: Array, flags: Array, min_elevation: float) -> tuple[Array, Array]:
    """Kt and flags, with those of a low sun taken from the nearest reliable samples."""
    low, night = cube.sin_h < sind(min_elevation), cube.sin_h <= 0
    seconds = (cube.times - cube.times[0]) / np.timedelta64(1, "s")
    samples = hourly.Samples(np.where(low, np.nan, kt), seconds, flags)
    kt = np.select([night, low], [np.nan, samples.filled(hourly.LOW_SUN_REACH)], kt)
    flags = np.select(
        [night, np.isnan(kt), low],
        [quality.NIGHT, quality.MISSING, samples.nearest(seconds)[1] | quality.LOW_SUN],
        flags | quality.OBSERVED,
    )
    return kt, flags.astype(np.int8)


def _warn_of_weak_references(kt: Array, flags: Array) -> None:
    troubles = {
        quality.THIN_REFERENCE: "references from too few days",
        quality.LOW_CONTRAST: "Rn close to Rc",
    }
    for bit, trouble in troubles.items():
        share = np.count_nonzero(flags & bit) / max(int(np.isfinite(kt).sum()), 1)
        if share > WARNING_SHARE:
            warn(
                f"{share:.0%} of the values have {trouble}, and are flagged "
                f"{quality.MEANINGS[bit]}. A longer series helps."
            )


def _solve(cube: _Cube, air: Atmosphere, calibrated: bool) -> dict[str, Array]:
    inputs = air.at(cube.times, cube.sin_h)
    result = _chain(cube, air.config, inputs, calibrated)
    kt, flags = _carry_to_low_sun(cube, result["kt"], result["quality"], air.config.min_elevation)
    _warn_of_weak_references(kt, flags)
    clear = atmosphere.clear_sky(CLEAR_SKY.find(air.config.clear_sky_model), inputs).ghi
    ghi = np.where(cube.sin_h > 0, kt * clear, 0)
    return result | {"kt": kt, "ghi_clear": clear, "ghi": ghi, "quality": flags}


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
    result = _solve(_cube(times[order], values, places, satellite_lon), air, calibrated)
    about = {"ghi": {"units": "W m-2"}, "ghi_clear": {"units": "W m-2"}, "quality": cf.flag_attributes()}
    back = np.argsort(order)
    variables = {
        name: (cube.dims, result[name][back].reshape(cube.shape), about.get(name))
        for name in [*COLUMNS, "quality"]
    }
    return xr.Dataset(
        variables, cube.coords, {"method": settings.method, "clear_sky_model": settings.clear_sky_model}
    )
