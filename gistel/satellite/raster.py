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
from gistel.geography.grid import Region
from gistel.physics import gistel, sun
from gistel.physics.arrays import Floats
from gistel.satellite import definitions, netcdf, seviri
from gistel.satellite.header import Header, Scene, nominal_slot
from gistel.satellite.regrid import METRES_PER_DEGREE, Canvas, Geometry, rows_of
from gistel.satellite.sources import Source

LARGEST_WINDOW = 100_000_000  # pixels
_TIFF = b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"
SIGNATURES = *_TIFF, *netcdf.SIGNATURES
_SEVIRI = re.compile(r"SEVIRI|MSG[1-4]-SEVI", re.IGNORECASE)
_SOLAR = "VIS006", "VIS008", "IR_016", "HRV"
_NO_IRRADIANCE = "radiance needs the band's solar irradiance; set image.band_irradiance"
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
        is_seviri = bool(_SEVIRI.search(_description(source.name, image, stated.band or 1)))
    longitude = stated.satellite_longitude
    if longitude is None and projection.get("proj") == "geos":
        longitude = float(projection.get("lon_0", 0))
    if longitude is None:
        raise ImageError("does not say where the satellite stands; state it with --satellite-lon")
    if stated.quantity == "radiance" and not (stated.band_irradiance or is_seviri):
        raise ImageError(_NO_IRRADIANCE)
    slot = nominal_slot(_time(source.name, stated), 1)
    return Header(source, "raster", slot, "unnamed", ("VIS",), longitude, variant="SEVIRI" * is_seviri)


def _description(name: str, image: Any, band: int) -> str:
    """The name and the metadata in one text, with what concerns the band first."""
    own = [image.descriptions[band - 1] or "", *image.tags(band).values()]
    return " ".join([*own, "|", name, *(value for key, value in image.tags().items() if "wkt" not in key)])


def _band_irradiance(description: str, channel: str) -> float:
    """SEVIRI's, for the band that the file or the settings name. The four satellites differ by at most 1 %."""
    names = definitions.channel_names()
    for text in (description.partition("|")[0], description):
        named = {name for name in _SOLAR if name in text.upper()}
        named |= {
            names[int(n) - 1]
            for n in re.findall(r"(?i)(?<![a-z])(?:channel_|ch)0?(1[0-2]|[1-9])(?!\d)", text)
        }
        if named:
            break
    band = named.pop() if len(named) == 1 else channel
    if band not in _SOLAR:
        raise ImageError(_NO_IRRADIANCE)
    satellite = re.search(r"(?i)MSG-?([1-4])(?!\d)|Meteosat-?(8|9|10|11)(?!\d)", description)
    number = 4 if not satellite else int(satellite[1] or int(satellite[2]) - 7)
    return definitions.band_irradiance(320 + number, band)


def _seviri_seconds(header: Header, description: str, region: Region) -> Floats:
    """Each cell's scan time. The name may give the start of the scan or its end, and both lie in its repeat cycle."""
    rapid = bool(re.search(r"(?i)(?<![a-z])RSS(?![a-z])", description))
    lines = np.nan_to_num(rows_of(region, seviri.nominal_disc(header.longitude)), posinf=0, neginf=0) + 0.5
    return seviri.steady_seconds(lines, rapid) - 60 * (int(header.slot[-2:]) % (5 if rapid else 15))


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
        description = _description(header.source.name, image, band)
    if stated.quantity == "radiance" and not stated.band_irradiance:
        stated = stated.model_copy(update={"band_irradiance": _band_irradiance(description, channel)})
    if header.variant and not stated.scan_minutes:
        seconds = _seviri_seconds(header, description, canvas.region)
    else:
        seconds = np.full(canvas.region.size, stated.scan_minutes * 60)
    canvas.add_timed(where, _reflectance(values, stated, channel, header.slot, canvas), seconds)
