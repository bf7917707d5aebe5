"""Read through satpy's Scene: NetCDF, MVIRI, and whatever the windowed readers hand over."""

import logging
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from gistel.config import Config
from gistel.errors import ImageError
from gistel.physics.arrays import Floats, Mask
from gistel.satellite import definitions, hrit, netcdf, seviri
from gistel.satellite.header import Header, Scene
from gistel.satellite.regrid import Canvas, Geometry

MVIRI_SCAN_SECONDS = 1500  # from south to north
SATPY_READERS = {
    "native": "seviri_l1b_native",
    "hrit": "seviri_l1b_hrit",
    "netcdf": "seviri_l1b_nc",
    "mviri": "mviri_l1b_fiduceo_nc",
}


@contextmanager
def _quietly() -> Iterator[None]:
    """satpy warns and logs about each file; what matters is reported as the file's outcome instead."""
    logging.disable(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (ImageError, MemoryError):
        raise
    except Exception as error:
        raise ImageError(f"satpy cannot read it ({type(error).__name__}: {error}); fetch it again") from error
    finally:
        logging.disable(logging.NOTSET)


def _stage(scene: Scene, channel: str, folder: Path) -> list[str]:
    """satpy knows files by name alone, so link them under the names that it expects."""
    first = scene.first
    if first.format == "hrit":
        parts = [copies[0] for copies in hrit.parts_of(scene, channel, with_epilogue=True).values()]
        return [
            str(part.source.copy_to(folder / hrit.original_name(hrit.records_of(part))[0])) for part in parts
        ]
    time = f"{datetime.fromisoformat(first.slot):%Y%m%d%H%M}"
    path = first.source.copy_to(folder / "image")
    if first.format == "mviri":
        import netCDF4

        with netCDF4.Dataset(path) as file:
            kind = "EASY" if netcdf.MVIRI_EASY in file.variables else "FULL"
        name = f"FIDUCEO_FCDR_L15_MVIRI_MET7-{first.longitude:.1f}_{time}_{time}_{kind}_v2.6_fv3.1.nc"
    elif first.format == "netcdf":
        name = f"W_XX-EUMETSAT-Darmstadt,VIS+IR+HRV+IMAGERY,MSG1+SEVIRI_C_EUMG_{time}00.nc"
    else:
        name = f"MSG1-SEVI-MSG15-0100-NA-{time}00.000000000Z-NA.nat"
    return [str(path.rename(folder / name))]


def _options(header: Header, channel: str, calibration: str, canvas: Canvas) -> dict[str, Any]:
    if header.format == "mviri":
        canvas.calibration, canvas.divided = "FIDUCEO", True
        return {}
    satellite_id = 313 + int(header.platform.rpartition("-")[2])
    slope = definitions.drift_corrected_slope(
        satellite_id, channel, datetime.fromisoformat(header.slot), calibration
    )
    canvas.calibration = calibration if slope else "nominal"
    if header.format == "netcdf":  # this reader has no calibration modes; `_mend` completes the coefficients
        return {
            "mask_bad_quality_scan_lines": False,
            "ext_calib_coefs": {channel: {"gain": slope}} if slope else {},
        }
    unmasked = {"mask_bad_quality_scan_lines": False} if header.format == "hrit" else {}
    return {"calib_mode": canvas.calibration, **unmasked}


def _mend(handler: Any, header: Header, channel: str) -> None:
    if header.format == "native" and len(header.channels) == 1 and channel != "HRV":
        # With one channel, the channel axis of length 1 stays where satpy expects it gone.
        times = handler._get_acq_time_visir
        handler._get_acq_time_visir = lambda dataset_id: times(dataset_id).ravel()
    if header.format == "netcdf" and handler.ext_calib_coefs:
        variable = handler.nc[f"ch{definitions.channel_names().index(channel) + 1}"]
        handler.ext_calib_coefs[channel]["offset"] = float(variable.attrs["add_offset"])


def _bad_rows(handlers: list[Any], header: Header, channel: str, rows: int) -> Mask:
    """The flagged lines, in the order of the loaded image, by the same rule as the windowed readers."""
    bad = np.zeros(rows, bool)
    if header.format == "native":
        records = handlers[0]._dask_array
        lines = records["hrv"] if channel == "HRV" else records["visir"][:, header.channels.index(channel)]
        lines = lines[["line_validity", "line_rquality", "line_gquality"]].compute().ravel()
        bad = seviri.bad_lines(*(lines[name] for name in lines.dtype.names))
    elif header.format == "netcdf":
        names = "validity", "radiometric_quality", "geometric_quality"
        band = definitions.channel_names().index(channel)
        bad = seviri.bad_lines(
            *(handlers[0].nc[f"channel_data_visir_data_line_{n}"][:, band].values for n in names)
        )[::-1]
    elif header.format == "hrit":
        for handler in handlers:
            if (lines := handler.mda.get("image_segment_line_quality")) is not None:
                first = (int(handler.mda["segment_sequence_number"]) - 1) * len(lines)
                bad[first : first + len(lines)] = hrit.line_quality(lines, header.slot)[1]
    return bad


def _mviri_seconds(seconds: Floats, geometry: Geometry, rows: slice) -> Floats:
    """Line times that are whole days off are mended, and without any the scan's steady pace stands in."""
    seconds = (seconds + 43200) % 86400 - 43200
    if ((seconds >= 0) & (seconds < seviri.LATEST_SCAN)).any():
        return seconds
    y = geometry.y + geometry.y_step * (np.arange(rows.start, rows.stop) + 0.5)
    return MVIRI_SCAN_SECONDS * (0.5 + y / abs(geometry.y_step * geometry.rows))


def _paint(image: Any, bad: Mask, invalid: Any, header: Header, canvas: Canvas) -> None:
    area = image.attrs["area"]
    orbit = image.attrs["orbital_parameters"]
    projection = float(orbit["projection_longitude"])
    canvas.satellite_longitude = seviri.true_longitude(
        float(orbit.get("satellite_nominal_longitude", projection)), projection
    )
    first = 0
    for piece in getattr(area, "defs", [area]):
        earth = piece.crs.ellipsoid
        shape = earth.semi_major_metre, earth.semi_minor_metre, float(orbit["projection_altitude"])
        geometry = Geometry.geostationary(*shape, projection, piece.area_extent, piece.shape)
        if piece.shape[0] and (where := canvas.window(geometry)):
            rows = slice(first + where.rows.start, first + where.rows.stop)
            part = image[rows, where.columns].compute(scheduler="synchronous")
            seconds = (part["acq_time"].values - np.datetime64(header.slot)) / np.timedelta64(1, "s")
            values = part.values / 100
            if header.format == "mviri":
                seconds = _mviri_seconds(seconds, geometry, where.rows)
                masked = invalid[rows, where.columns].compute(scheduler="synchronous").values
                if count := np.count_nonzero(masked & np.isfinite(values)):
                    values[masked] = np.nan
                    canvas.notes.append(f"{count} pixels flagged invalid were masked")
            seviri.add_lines(canvas, geometry, where, values, seconds, bad[rows], header.rapid)
        first += piece.shape[0]


def read(scene: Scene, channel: str, config: Config, canvas: Canvas) -> None:
    import satpy

    header = scene.first
    reader = SATPY_READERS[header.format]
    with tempfile.TemporaryDirectory(prefix="gistel-", ignore_cleanup_errors=True) as folder, _quietly():
        options = _options(header, channel, config.calibration, canvas)
        loaded = satpy.Scene(_stage(scene, channel, Path(folder)), reader=reader, reader_kwargs=options)
        handlers = [handler for kind in loaded._readers[reader].file_handlers.values() for handler in kind]
        _mend(handlers[0], header, channel)
        loaded.load([channel], calibration="reflectance")
        if channel not in loaded:
            raise ImageError(f"satpy cannot load {channel} from it; fetch it again")
        image = loaded[channel]
        # Of MVIRI's flags only the first, "invalid": "use with caution" can cover a whole image.
        invalid = handlers[0].nc["quality_pixel_bitmask"] % 2 == 1 if header.format == "mviri" else None
        _paint(image, _bad_rows(handlers, header, channel, len(image)), invalid, header, canvas)
