"""Read the region's window of a FIDUCEO file of Meteosat First Generation. satpy navigates and calibrates."""

import re
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from gistel.config import Config, ImageFile
from gistel.errors import ImageError
from gistel.physics.arrays import Floats
from gistel.satellite import seviri
from gistel.satellite.header import Header, Scene, nominal_slot
from gistel.satellite.regrid import Canvas, Geometry, PixelWindow
from gistel.satellite.sources import Source

EASY, FULL = "toa_bidirectional_reflectance_vis", "count_vis"  # the image in each of the two kinds of file
SCAN_SECONDS = 1500  # from south to north
# The longitudes at which Meteosat-7 and its predecessors stood; their images are projected there.
_STATIONS = np.array([0.0, 10.0, 57.0, 63.0, 67.5, -50.0, -75.0])
_COEFFICIENTS = "a0_vis", "a1_vis", "a2_vis", "mean_count_space_vis", "years_since_launch"


def _times(file: Any) -> Any:
    return file["time_ir_wv" if "time_ir_wv" in file.variables else "time"]


def _scalar(file: Any, name: str) -> float:
    return float(_filled(file[name][...]).item()) if name in file.variables else np.nan


def _station(file: Any, stated: float | None) -> float:
    """Return the nominal longitude [°E] of a renamed file's satellite, from the sub-satellite point or `stated`.

    The first release of the data wrote the latitude in place of the longitude at the start of the scan.
    """
    actual = stated
    for when in ("start", "end"):
        longitude = _scalar(file, f"sub_satellite_longitude_{when}")
        latitude = _scalar(file, f"sub_satellite_latitude_{when}")
        may_be_latitude = longitude == latitude or (when == "start" and np.isnan(latitude))
        if np.isfinite(longitude) and not may_be_latitude:
            actual = longitude
    if actual is not None:
        distances = np.abs(_STATIONS - actual)
        if distances.min() < 2:
            return float(_STATIONS[distances.argmin()])
    raise ImageError(
        "an MVIRI file that does not hold its satellite's longitude for sure; "
        "restore its original name, or state --satellite-lon as 0, 57 or 63"
    )


def header(source: Source, file: Any, stated: ImageFile) -> Header:
    name = re.search(r"MET(\d)-(?:E(\d{4})|(-?\d+\.\d+))_(\d{12})", source.name)
    if name:
        longitude = float(name[2]) / 100 if name[2] else float(name[3])
        start = datetime.strptime(name[4], "%Y%m%d%H%M")
        number = name[1]
    else:
        longitude = _station(file, stated.satellite_longitude)
        times = _times(file)
        middle_column = times[:, times.shape[1] // 2]
        start = datetime(1970, 1, 1) + timedelta(seconds=float(middle_column.min()))
        number = "".join(filter(str.isdigit, str(getattr(file, "satellite", ""))))
    return Header(
        source, "mviri", nominal_slot(start, 30), f"Meteosat-{number}".rstrip("-"), ("VIS",), longitude
    )


def _repaired(seconds: Floats, geometry: Geometry, rows: slice) -> Floats:
    """Return line times [s] with errors of whole days fixed, or the nominal scan times if no line time is valid."""
    seconds = (seconds + 43200) % 86400 - 43200
    if ((seconds >= 0) & (seconds < seviri.LATEST_SCAN)).any():
        return seconds
    y = geometry.y + geometry.y_step * (np.arange(rows.start, rows.stop) + 0.5)
    return SCAN_SECONDS * (0.5 + y / abs(geometry.y_step * geometry.rows))


def _filled(values: Any) -> Floats:
    """Convert a masked array to floats, with NaN for the masked values."""
    return np.asarray(np.ma.filled(np.ma.asarray(values, float), np.nan))


def _row_seconds(file: Any, rows: slice, size: int, slot: str) -> Floats:
    """Return each row's mean scan time [s after the slot's start]. The file's times may lie on a coarser grid."""
    times = _times(file)
    time_rows = np.arange(rows.start, rows.stop) * len(times) // size
    means = _filled(np.ma.asarray(times[time_rows[0] : time_rows[-1] + 1], float).mean(axis=1))
    return np.asarray(means[time_rows - time_rows[0]] - np.datetime64(slot, "s").astype(float))


def _from_easy(file: Any, where: PixelWindow) -> Floats:
    """Read the window's reflectance from an "easy" file, which stores it divided by the solar cosine."""
    return _filled(file[EASY][where.rows, where.columns])


def _from_counts(file: Any, where: PixelWindow) -> Floats:
    """Calibrate the window's counts in a "full" file to reflectance.

    The result is not divided by the solar cosine, so the file's coarse grid of angles is not needed.
    """
    import xarray as xr
    from satpy.readers.mviri_l1b_fiduceo_nc import VISCalibrator

    names = *_COEFFICIENTS, "distance_sun_earth", "solar_irradiance_vis"
    if absent := [name for name in names if name not in file.variables]:
        raise ImageError(f'an MVIRI "full" file without {", ".join(absent)}; order the "easy" kind')
    constants = {name.removesuffix("_vis"): _filled(file[name][...]).item() for name in names}
    counts = xr.DataArray(_filled(file[FULL][where.rows, where.columns]))
    radiance = VISCalibrator(constants).calibrate(counts, "radiance").values
    return np.asarray(np.pi * radiance * constants["distance_sun_earth"] ** 2 / constants["solar_irradiance"])


def read(scene: Scene, channel: str, config: Config, canvas: Canvas) -> None:
    import netCDF4
    from satpy.readers.mviri_l1b_fiduceo_nc import ALTITUDE, EQUATOR_RADIUS, POLE_RADIUS, Navigator

    first = scene.first
    with first.source.as_file() as path, netCDF4.Dataset(path) as file:
        canvas.calibration = "FIDUCEO"
        canvas.divided = EASY in file.variables
        size = len(file[EASY if canvas.divided else FULL])
        extent = Navigator().get_area_def(size, first.longitude).area_extent
        geometry = Geometry.geostationary(
            EQUATOR_RADIUS, POLE_RADIUS, ALTITUDE, first.longitude, extent, (size, size)
        )
        if not (where := canvas.window(geometry)):
            return
        values = _from_easy(file, where) if canvas.divided else _from_counts(file, where)
        if "quality_pixel_bitmask" in file.variables:
            # Only the first flag, "invalid": "use with caution" can cover a whole image.
            invalid = np.ma.getdata(file["quality_pixel_bitmask"][where.rows, where.columns]) % 2 == 1
            if count := np.count_nonzero(invalid & np.isfinite(values)):
                values[invalid] = np.nan
                canvas.notes.append(f"{count} pixels flagged invalid were masked")
        seconds = _repaired(_row_seconds(file, where.rows, size, first.slot), geometry, where.rows)
    no_bad_lines = np.zeros(len(values), bool)
    seviri.add_lines(canvas, geometry, where, values, seconds, no_bad_lines, rapid=False)
