"""Plain images: GeoTIFF, and NetCDF that does not describe itself. The `[image]` settings fill the gaps."""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import IO, Any

import numpy as np

from gistel.config import Config, ImageFile, moment
from gistel.errors import ImageError, UsageError
from gistel.geography.grid import Region
from gistel.physics.arrays import Floats
from gistel.satellite import definitions, netcdf, quantities, seviri
from gistel.satellite.header import Header, Scene, nominal_slot
from gistel.satellite.regrid import METRES_PER_DEGREE, Canvas, Geometry
from gistel.satellite.sources import Source

LARGEST_WINDOW = 100_000_000  # pixels
SAME_SCAN = timedelta(minutes=30)  # a name may hold the end of the scan
_TIFF = b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"
SIGNATURES = *_TIFF, *netcdf.SIGNATURES
_SEVIRI = re.compile(r"SEVIRI|MSG[1-4]-SEVI", re.IGNORECASE)
_SOLAR = "VIS006", "VIS008", "IR_016", "HRV"
_CHANNEL_NUMBER = re.compile(r"(?i)(?<![a-z])(?:channel_|ch)0?(1[0-2]|[1-9])(?!\d)")
_SATELLITE = re.compile(r"(?i)MSG-?(?P<msg>[1-4])(?!\d)|Meteosat-?(?P<meteosat>8|9|10|11)(?!\d)")
_TIME_IN_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)-?(\d\d)-?(\d\d)[T_ -]?(\d\d)[:h-]?(\d\d)")


@contextmanager
def _opened(path: Path, stated: ImageFile) -> Iterator[Any]:
    import rasterio

    with path.open("rb") as file:
        tiff = file.read(4) in _TIFF
    if tiff:
        name = str(path)
    elif stated.variable:
        name = f'NETCDF:"{path}":{stated.variable}'
    else:
        name = f'NETCDF:"{path}"'
    with (
        warnings.catch_warnings(action="ignore"),
        rasterio.open(name, driver="GTiff" if tiff else "netCDF") as image,
    ):
        if image.subdatasets and not image.count:
            names = ", ".join(name.rpartition(":")[2] for name in image.subdatasets)
            raise ImageError(f"holds several variables ({names}); name the visible one as image.variable")
        yield image


def _geometry(image: Any) -> Geometry:
    transform = image.transform
    crs = image.crs
    in_degrees = image.driver == "netCDF" and any(
        "degree" in value for key, value in image.tags().items() if key.endswith("#units")
    )
    if transform.is_identity or transform.b or transform.d or not (crs or in_degrees):
        raise ImageError(
            "is not georeferenced on a regular, unrotated grid; export it with a coordinate system, "
            "or with units of degrees on its axes"
        )
    metres_per_unit = crs.linear_units_factor[1] if crs and crs.is_projected else METRES_PER_DEGREE
    wkt = crs.to_wkt() if crs else "EPSG:4326"
    return Geometry(
        wkt, transform.c, transform.f, transform.a, transform.e, image.height, image.width, metres_per_unit
    )


def time_in_name(name: str, stated: ImageFile) -> datetime:
    try:
        if stated.time_format:
            return datetime.strptime(name, stated.time_format)
        if match := _TIME_IN_NAME.search(name):
            return datetime.strptime("".join(match.groups()), "%Y%m%d%H%M")
    except ValueError:
        pass
    raise ImageError(
        'has no UTC time in its name; rename it, or set image.time_format, as in "vis_%d%m%y_%H%M.tif"'
    )


def has_time_in_name(name: str, stated: ImageFile) -> bool:
    try:
        time_in_name(name, stated)
    except ImageError:
        return False
    return True


def time_of(name: str, tags: Mapping[str, Any], stated: ImageFile) -> tuple[datetime, list[str]]:
    """Return an image's time from its name, or else from its tag time_coverage_start, and a warning if they differ.

    The name comes first, since an image that was cut from a cube may have kept the cube's tag.
    """
    in_tags = None
    for key, value in tags.items():
        if key.lower().endswith("time_coverage_start") and len(str(value)) > len("2021-06-15"):
            with suppress(UsageError):
                in_tags = moment(str(value))
    if in_tags and not stated.time_format and not has_time_in_name(name, stated):
        return in_tags, []
    in_name = time_in_name(name, stated)
    if in_tags and abs(in_name - in_tags) > SAME_SCAN:
        return in_name, [
            "the time in its name is used, but its time_coverage_start gives another; check which is right"
        ]
    return in_name, []


def _quantity_said(image: Any, band: int) -> str | None:
    """Return the quantity that the file's tags state. Data Tailor's NetCDF holds radiance, unless it has a unit."""
    tags = image.tags(band)
    unit = image.units[band - 1] or tags.get("units", "")
    if unit in ("", "1") and tags.get("standard_name") in quantities.BY_STANDARD_NAME:
        return quantities.BY_STANDARD_NAME[tags["standard_name"]]
    is_tailored = any(key.endswith("EPCT_product_name") for key in image.tags())
    return "radiance" if quantities.is_radiance_unit(unit) or (is_tailored and not unit) else None


def _has_colours(image: Any) -> bool:
    colours = {colour.name for colour in image.colorinterp}
    return image.dtypes[0] == "uint8" and bool(colours & {"alpha", "palette", "red"})


def _may_be_stretched(image: Any) -> bool:
    """Return whether an image may be stretched for display: 8-bit colour, or satpy's 8-bit grey.

    satpy's grey pictures are recognised by their date tag and fill value.
    """
    is_satpys = "TIFFTAG_DATETIME" in image.tags() and image.nodata is not None and image.scales[0] == 1
    return _has_colours(image) or (image.dtypes[0] == "uint8" and is_satpys)


def _meaning(image: Any, stated: ImageFile) -> tuple[ImageFile, list[str]]:
    """Return the [image] settings with the quantity resolved against the file's tags, and any warnings."""
    is_band_of_counts = stated.quantity == "counts" and (stated.band or image.count == 1)
    if (_has_colours(image) and not is_band_of_counts) or (_may_be_stretched(image) and not stated.quantity):
        raise ImageError(quantities.STRETCHED)
    if (image.count > 1 and not stated.band) or (stated.band or 1) > image.count:
        raise ImageError(f"has {image.count} bands; give the visible one's number as image.band")
    quantity, disagreement = quantities.choose(_quantity_said(image, stated.band or 1), stated.quantity)
    cautions = [disagreement] if disagreement else []
    if _may_be_stretched(image):
        cautions.append(f"may be {quantities.STRETCHED}")
    return stated.model_copy(update={"quantity": quantity}), cautions


def probe(source: Source, file: IO[bytes], head: bytes, stated: ImageFile) -> Header | None:
    if not head.startswith(SIGNATURES):
        return None
    with source.as_file() as path, _opened(path, stated) as image:
        meaning, cautions = _meaning(image, stated)
        _geometry(image)
        tags = image.tags()
        projection = image.crs.to_dict() if image.crs else {}
        is_seviri = bool(_SEVIRI.search(_description(source.name, image, stated.band or 1)))
    longitude = stated.satellite_longitude
    if longitude is None and projection.get("proj") == "geos":
        longitude = float(projection.get("lon_0", 0))
    if longitude is None:
        raise ImageError(quantities.NO_SATELLITE)
    if meaning.quantity == "radiance" and not (stated.band_irradiance or is_seviri):
        raise ImageError(quantities.NO_IRRADIANCE)
    time, time_cautions = time_of(source.name, tags, stated)
    slot = nominal_slot(time, 1)
    header = Header(source, "raster", slot, "unnamed", ("VIS",), longitude)
    return header._replace(variant="SEVIRI" if is_seviri else "", cautions=(*cautions, *time_cautions))


def _description(name: str, image: Any, band: int) -> str:
    """Join the file's name and metadata into one searchable text, with the band's own metadata first, before "|"."""
    band_texts = [image.descriptions[band - 1] or "", *image.tags(band).values()]
    file_texts = [value for key, value in image.tags().items() if "wkt" not in key]
    return " ".join([*band_texts, "|", name, *file_texts])


def _channels_named(text: str) -> set[str]:
    """Return the SEVIRI channels that a text mentions: the solar ones by name, and any by number."""
    names = definitions.channel_names()
    by_name = {name for name in _SOLAR if name in text.upper()}
    by_number = {names[int(number) - 1] for number in _CHANNEL_NUMBER.findall(text)}
    return by_name | by_number


def _msg_number(description: str) -> int:
    """Return the MSG number that a text names, from 1 (Meteosat-8) to 4 (Meteosat-11); 4 if it names no satellite."""
    satellite = _SATELLITE.search(description)
    if not satellite:
        return 4
    if satellite["msg"]:
        return int(satellite["msg"])
    return int(satellite["meteosat"]) - 7


def _band_irradiance(description: str, channel: str) -> float:
    """Return SEVIRI's solar irradiance in the band that the file's description names, or else in `channel`.

    The four satellites differ by at most 1 %.
    """
    band_description = description.partition("|")[0]
    named = _channels_named(band_description) or _channels_named(description)
    band = named.pop() if len(named) == 1 else channel
    if band not in _SOLAR:
        raise ImageError(quantities.NO_IRRADIANCE)
    return definitions.band_irradiance(320 + _msg_number(description), band)


def _seviri_seconds(header: Header, description: str, region: Region) -> Floats:
    """Return each cell's nominal SEVIRI scan time [s after the header's slot].

    The file name may give the start of the scan or its end; both lie in the same repeat cycle.
    """
    rapid = bool(re.search(r"(?i)(?<![a-z])RSS(?![a-z])", description))
    lines = seviri.nominal_lines(region, header.longitude)
    minutes_into_cycle = int(header.slot[-2:]) % (5 if rapid else 15)
    return seviri.steady_seconds(lines, rapid) - 60 * minutes_into_cycle


def refuse_large_window(pixels: int) -> None:
    if pixels > LARGEST_WINDOW:
        raise ImageError(f"has more than {LARGEST_WINDOW:,} pixels over the region; coarsen it first")


def read(scene: Scene, channel: str, config: Config, canvas: Canvas) -> None:
    header = scene.first
    stated = config.image
    with header.source.as_file() as path, _opened(path, stated) as image:
        if not (where := canvas.window(_geometry(image))):
            return
        refuse_large_window(where.shape[0] * where.shape[1])
        stated, _ = _meaning(image, stated)
        band = stated.band or 1
        box = (where.rows.start, where.rows.stop), (where.columns.start, where.columns.stop)
        values = image.read(band, window=box, masked=True).astype(np.float32).filled(np.nan)
        values = values * image.scales[band - 1] + image.offsets[band - 1]
        quantities.refuse_stretched(values, np.dtype(image.dtypes[band - 1]), str(stated.quantity))
        description = _description(header.source.name, image, band)
    if stated.quantity == "radiance" and not stated.band_irradiance:
        stated = stated.model_copy(update={"band_irradiance": _band_irradiance(description, channel)})
    if header.variant and not stated.scan_minutes:
        seconds = _seviri_seconds(header, description, canvas.region)
    else:
        seconds = np.full(canvas.region.size, stated.scan_minutes * 60)
    reflectance = quantities.to_reflectance(values, stated, channel, header.slot, canvas)
    canvas.add_timed(where, reflectance, seconds)
