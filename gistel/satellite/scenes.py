"""Read through satpy's Scene: SEVIRI's NetCDF, and as a fallback the files that the windowed readers cannot read."""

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
from gistel.physics.arrays import Mask
from gistel.satellite import definitions, hrit, seviri
from gistel.satellite.header import Header, Scene
from gistel.satellite.regrid import Canvas, Geometry
from gistel.satellite.sources import IN_DOUBT, is_programming_error

SATPY_READERS = {
    "native": "seviri_l1b_native",
    "hrit": "seviri_l1b_hrit",
    "netcdf": "seviri_l1b_nc",
}


@contextmanager
def quietly() -> Iterator[None]:
    """Silence satpy's warnings and logs, and turn its errors into ImageError, to be reported as the file's outcome.

    A NullHandler keeps its log off the screen, while a program that configures logging still gets it.
    """
    silent = logging.NullHandler()
    loggers = [logging.getLogger(name) for name in ("satpy", "pyresample", "pyorbital")]
    for logger in loggers:
        logger.addHandler(silent)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (ImageError, MemoryError):
        raise
    except Exception as error:
        if is_programming_error(error):
            raise
        if isinstance(error, ImportError) and error.name == "pyPublicDecompWT":
            raise hrit.no_decompressor() from None
        raise ImageError(f"satpy cannot read it ({type(error).__name__}: {error}); {IN_DOUBT}") from error
    finally:
        for logger in loggers:
            logger.removeHandler(silent)


def _stage(scene: Scene, channel: str, folder: Path) -> list[str]:
    """Link a scene's files into `folder` and return the paths. satpy recognises files by name, so they are renamed."""
    first = scene.first
    if first.format == "hrit":
        paths = []
        for copies in hrit.parts_of(scene, channel, with_epilogue=True).values():
            header = copies[0]
            name = hrit.original_name(hrit.records_of(header))[0]
            paths.append(str(header.source.copy_to(folder / name)))
        return paths
    time = f"{datetime.fromisoformat(first.slot):%Y%m%d%H%M}"
    path = first.source.copy_to(folder / "image")
    if first.format == "netcdf":
        name = f"W_XX-EUMETSAT-Darmstadt,VIS+IR+HRV+IMAGERY,MSG1+SEVIRI_C_EUMG_{time}00.nc"
    else:
        name = f"MSG1-SEVI-MSG15-0100-NA-{time}00.000000000Z-NA.nat"
    return [str(path.rename(folder / name))]


def _options(header: Header, channel: str, calibration: str, canvas: Canvas) -> dict[str, Any]:
    """Return the keyword arguments for satpy's reader, and record the selected calibration on the canvas."""
    satellite_id = 313 + int(header.platform.rpartition("-")[2])  # Meteosat-8 is 321
    slope = definitions.drift_corrected_slope(
        satellite_id, channel, datetime.fromisoformat(header.slot), calibration
    )
    canvas.calibration = calibration if slope else "nominal"
    coefficients = {}
    if slope:
        coefficients[channel] = {"gain": slope, "offset": -seviri.SPACE_COUNT * slope}
    options: dict[str, Any] = {"ext_calib_coefs": coefficients}
    if header.format != "native":
        options["mask_bad_quality_scan_lines"] = False  # `_bad_rows` has one rule for all formats
    return options


def _band(handler: Any, header: Header, channel: str) -> int:
    """Return a channel's index in a NetCDF file's per-line tables, which list all channels or only those ordered."""
    if handler.nc.sizes["channels_vis_ir_dim"] == len(header.channels):
        return header.channels.index(channel)
    return definitions.channel_names().index(channel)


def _repair(handler: Any, header: Header, channel: str) -> None:
    """Patch satpy's file handler, so that it finds the line times of a file that has only some of the channels."""
    if header.format == "native" and len(header.channels) == 1 and channel != "HRV":
        # With one channel, the channel axis of length 1 stays where satpy expects it gone.
        times = handler._get_acq_time_visir
        handler._get_acq_time_visir = lambda dataset_id: times(dataset_id).ravel()
    if header.format == "netcdf":  # satpy expects every channel in the tables
        lines = handler.nc.isel(channels_vis_ir_dim=_band(handler, header, channel))
        handler._get_acq_time_visir = lambda _: tuple(
            lines[f"channel_data_visir_data_l10_line_mean_acquisition_{name}"]
            for name in ("time_day", "msec")
        )


def _bad_rows(handlers: list[Any], header: Header, channel: str, rows: int) -> Mask:
    """Return a mask of the lines flagged bad, in the loaded image's row order, by the windowed readers' rule."""
    bad = np.zeros(rows, bool)
    if header.format == "native":
        records = handlers[0]._dask_array
        lines = records["hrv"] if channel == "HRV" else records["visir"][:, header.channels.index(channel)]
        lines = lines[["line_validity", "line_rquality", "line_gquality"]].compute().ravel()
        bad = seviri.bad_lines(*(lines[name] for name in lines.dtype.names))
    elif header.format == "netcdf":
        names = "validity", "radiometric_quality", "geometric_quality"
        band = _band(handlers[0], header, channel)
        flags = [handlers[0].nc[f"channel_data_visir_data_line_{name}"][:, band].values for name in names]
        bad = seviri.bad_lines(*flags)[::-1]
    elif header.format == "hrit":
        for handler in handlers:
            if (lines := handler.mda.get("image_segment_line_quality")) is not None:
                first = (int(handler.mda["segment_sequence_number"]) - 1) * len(lines)
                bad[first : first + len(lines)] = hrit.line_quality(lines, header.slot)[1]
    return bad


def _paint(image: Any, bad: Mask, header: Header, canvas: Canvas) -> None:
    """Add the image that satpy has loaded to the canvas. Its area may have several pieces, as HRV's has."""
    area = image.attrs["area"]
    orbit = image.attrs["orbital_parameters"]
    projection = float(orbit["projection_longitude"])
    canvas.satellite_longitude = seviri.true_longitude(
        float(orbit.get("satellite_nominal_longitude", projection)), projection
    )
    pieces = []
    first_row = 0
    for piece in getattr(area, "defs", [area]):
        earth = piece.crs.ellipsoid
        height = float(orbit["projection_altitude"])
        if piece.shape[0]:
            geometry = Geometry.geostationary(
                earth.semi_major_metre,
                earth.semi_minor_metre,
                height,
                projection,
                piece.area_extent,
                piece.shape,
            )
            pieces.append((geometry, first_row))
        first_row += piece.shape[0]
    if header.format == "native":
        pieces = seviri.fix_seam(pieces)
    for geometry, first_row in pieces:
        if where := canvas.window(geometry):
            rows = slice(first_row + where.rows.start, first_row + where.rows.stop)
            window = image[rows, where.columns].compute(scheduler="synchronous")
            seconds = (window["acq_time"].values - np.datetime64(header.slot)) / np.timedelta64(1, "s")
            values = window.values / 100
            seviri.add_lines(canvas, geometry, where, values, seconds, bad[rows], header.rapid)


def read(scene: Scene, channel: str, config: Config, canvas: Canvas) -> None:
    import satpy

    header = scene.first
    reader = SATPY_READERS[header.format]
    with tempfile.TemporaryDirectory(prefix="gistel-", ignore_cleanup_errors=True) as folder, quietly():
        options = _options(header, channel, config.calibration, canvas)
        loaded = satpy.Scene(_stage(scene, channel, Path(folder)), reader=reader, reader_kwargs=options)
        handlers = [handler for kind in loaded._readers[reader].file_handlers.values() for handler in kind]
        _repair(handlers[0], header, channel)
        loaded.load([channel], calibration="reflectance")
        if channel not in loaded:
            raise ImageError(f"satpy cannot load {channel} from it; {IN_DOUBT}")
        image = loaded[channel]
        _paint(image, _bad_rows(handlers, header, channel, len(image)), header, canvas)
