"""Georeferenced GeoTIFF and NetCDF images that satpy does not read. The `[image]` settings fill the gaps."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import IO, Any

import numpy as np

from gistel.config import Config, ImageFile
from gistel.errors import ImageError
from gistel.physics import gistel, sun
from gistel.physics.arrays import Floats
from gistel.satellite import netcdf
from gistel.satellite.header import Header, Scene, nominal_slot
from gistel.satellite.regrid import METRES_PER_DEGREE, Canvas, Geometry
from gistel.satellite.sources import Source

LARGEST_WINDOW = 100_000_000  # pixels
_TIFF = b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"
SIGNATURES = *_TIFF, *netcdf.SIGNATURES
_TIME_IN_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)-?(\d\d)-?(\d\d)[T_ -]?(\d\d)[:h-]?(\d\d)")


@contextmanager
def _opened(path: Path, stated: ImageFile) -> Iterator[Any]:
    import rasterio

    with path.open("rb") as file:
        tiff = file.read(4) in _TIFF
    name = str(path) if tiff else f'NETCDF:"{path}"' + (f":{stated.variable}" if stated.variable else "")
    with (
        warnings.catch_warnings(action="ignore"),
        rasterio.open(name, driver="GTiff" if tiff else "netCDF") as image,
    ):
        if image.subdatasets and not image.count:
            names = ", ".join(name.rpartition(":")[2] for name in image.subdatasets)
            raise ImageError(f"holds several variables ({names}); name the visible one as image.variable")
        yield image


def _geometry(image: Any) -> Geometry:
    step, crs = image.transform, image.crs
    in_degrees = image.driver == "netCDF" and any(
        "degree" in v for k, v in image.tags().items() if k.endswith("#units")
    )
    if step.is_identity or step.b or step.d or not (crs or in_degrees):
        raise ImageError(
            "is not georeferenced on a regular, unrotated grid; export it with a coordinate system, "
            "or with units of degrees on its axes"
        )
    unit = crs.linear_units_factor[1] if crs and crs.is_projected else METRES_PER_DEGREE
    return Geometry(
        crs.to_wkt() if crs else "EPSG:4326", step.c, step.f, step.a, step.e, image.height, image.width, unit
    )


def _time(name: str, stated: ImageFile) -> datetime:
    try:
        if stated.time_format:
            return datetime.strptime(name, stated.time_format)
        if found := _TIME_IN_NAME.search(name):
            return datetime.strptime("".join(found.groups()), "%Y%m%d%H%M")
    except ValueError:
        pass
    raise ImageError(
        'has no UTC time in its name; rename it, or set image.time_format, as in "vis_%d%m%y_%H%M.tif"'
    )


def probe(source: Source, file: IO[bytes], head: bytes, stated: ImageFile) -> Header | None:
    if not head.startswith(SIGNATURES):
        return None
    if not stated.quantity:
        raise ImageError("an image that does not say what its values are; state it with --image-quantity")
    with source.as_file() as path, _opened(path, stated) as image:
        _geometry(image)
        if (image.count > 1 and not stated.band) or (stated.band or 1) > image.count:
            raise ImageError(f"has {image.count} bands; give the visible one's number as image.band")
        projection = image.crs.to_dict() if image.crs else {}
    longitude = stated.satellite_longitude
    if longitude is None and projection.get("proj") == "geos":
        longitude = float(projection.get("lon_0", 0))
    if longitude is None:
        raise ImageError("does not say where the satellite stands; state it with --satellite-lon")
    if stated.quantity == "radiance" and not stated.band_irradiance:
        raise ImageError("radiance needs the band's solar irradiance; set image.band_irradiance")
    return Header(
        source, "raster", nominal_slot(_time(source.name, stated), 1), "unnamed", ("VIS",), longitude
    )


def _reflectance(values: Floats, stated: ImageFile, channel: str, slot: str, canvas: Canvas) -> Floats:
    day = int(sun.day_number(np.datetime64(slot)))
    canvas.calibration = f"{stated.quantity}, as stated"
    canvas.divided = stated.quantity == "reflectance_factor"
    if stated.quantity == "counts":
        k = stated.k or gistel.K
        bia = gistel.BIA if stated.bia is None else stated.bia
        canvas.calibration = f"{'counts' if stated.k else 'uncalibrated counts'}, K = {k:g}, Bia = {bia:g}"
        values[values <= 0] = np.nan
        return np.asarray(
            gistel.reflectance_from_counts(values, gistel.sea_reflectance(channel), day, k, bia)
        )
    if stated.quantity == "radiance":
        return np.pi * values / float(sun.eccentricity(day) * stated.band_irradiance)
    values = values / 100 if stated.quantity == "reflectance_percent" else values
    if (values > 2).sum() > (values <= 2).sum():
        raise ImageError(f"its values are too large for {stated.quantity}; check --image-quantity")
    return values


def read(scene: Scene, channel: str, config: Config, canvas: Canvas) -> None:
    header, stated = scene.first, config.image
    with header.source.as_file() as path, _opened(path, stated) as image:
        if not (where := canvas.window(_geometry(image))):
            return
        if where.shape[0] * where.shape[1] > LARGEST_WINDOW:
            raise ImageError(f"has more than {LARGEST_WINDOW:,} pixels over the region; coarsen it first")
        band = stated.band or 1
        box = tuple((part.start, part.stop) for part in (where.rows, where.columns))
        values = image.read(band, window=box, masked=True).astype(np.float32).filled(np.nan)
        values = values * image.scales[band - 1] + image.offsets[band - 1]
    seconds = np.full(len(values), stated.scan_minutes * 60)
    canvas.add(where, _reflectance(values, stated, channel, header.slot, canvas), seconds)
