"""Read only the region's chunks of an FCI slot of Meteosat Third Generation. satpy navigates and calibrates."""

import re
from bisect import bisect_right
from datetime import datetime, timedelta
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from gistel.config import Config, ImageFile
from gistel.errors import ImageError
from gistel.geography.grid import Region
from gistel.physics.arrays import Floats
from gistel.satellite.header import Header, Scene, nominal_slot
from gistel.satellite.regrid import METRES_PER_DEGREE, OUT_OF_SIGHT, Canvas, Geometry, PixelWindow, rows_seen
from gistel.satellite.scenes import quietly
from gistel.satellite.sources import Source

SIGNATURE = b"\x89HDF"
CHUNKS, MINUTES = 40, 10  # a slot's chunks run from south to north
EPOCH = datetime(2000, 1, 1)
ROWS, RADIUS, POLAR_RADIUS, HEIGHT = 11136, 6378137.0, 6356752.3, 35786400.0  # of the 1 km grid
# The first row of each chunk, and the end. Most are 278 or 279 rows high, but those over North Africa are not.
# The figures are those that EUMETSAT's firecube-mtg-fci-l1c has measured on real files.
BORDERS = (
    *(number * ROWS // CHUNKS for number in range(26)),
    *(7258, 7556, 7856, 8133, 8391, 8649),
    *(number * ROWS // CHUNKS for number in range(32, CHUNKS + 1)),
)
SPARE_CHUNK = 0.5  # in case a product has other borders
# Bits of `pixel_quality`. A saturated pixel is still the brightest of clouds, so it must not be left out.
_UNUSABLE = 1 | 2 | 4 | 8  # missing, radiometric, noise, geolocation
_DOUBTFUL = 16 | 32 | 128  # saturation, stray light, saturation of the encoding
SIMULATED = "_GISTEL_SIMULATED_"
BANDS = {"VIS006": "vis_06", "VIS008": "vis_08", "IR_016": "nir_16"}
_CHANNELS = {"FDHSI": tuple(BANDS), "HRFI": ("VIS006",)}
_HALF = 500.0 * ROWS
_DISC = Geometry.geostationary(RADIUS, POLAR_RADIUS, HEIGHT, 0, (-_HALF, _HALF, _HALF, -_HALF), (ROWS, ROWS))
_NAME = re.compile(
    r"MTI(?P<number>\d).FCI-1C-RRAD-(?P<kind>\w+)-(?P<coverage>\w+)-.*_(?P<start>\d{14})_\d{14}_"
    r".*_(?P<cycle>\d{4})_(?P<chunk>\d{4})\.nc"
)
_COUNTS = np.arange(2**16, dtype=np.uint16)
_MEASURED = "effective_radiance", "x", "y", "start_position_row"
_CONSTANTS = "radiance_unit_conversion_coefficient", "channel_effective_solar_irradiance"
_COMMON = "data/mtg_geos_projection", "state/celestial/earth_sun_distance"


def chunk_number(name: str) -> int | None:
    """Return the chunk number in EUMETSAT's name for an FCI body chunk, or None for any other name."""
    match = _NAME.search(name)
    return int(match["chunk"]) if match and "-BODY-" in name else None


def chunks_for(region: Region, spare: float = 0.0) -> range:
    """Return the numbers of the FCI chunks that cover the region, with a margin of `spare` chunks on each side."""
    margin = region.grid.resolution * METRES_PER_DEGREE / 2000 + spare * ROWS / CHUNKS
    rows = rows_seen(region, _DISC, int(margin) + 1)
    if not rows:
        return rows
    first_chunk = bisect_right(BORDERS, rows.start)
    last_chunk = bisect_right(BORDERS, rows.stop - 1)
    return range(first_chunk, last_chunk + 1)


def _header(source: Source, number: str, kind: str, slot: datetime, chunk: int, simulated: bool) -> Header:
    header = Header(
        source, "fci", nominal_slot(slot, MINUTES), f"Meteosat-{11 + int(number)}", _CHANNELS[kind]
    )
    return header._replace(part=f"{chunk:04d}", simulated=simulated, variant=kind)


def by_name(source: Source, head: bytes) -> Header | None:
    """Return an FCI chunk's header from its EUMETSAT file name, without opening it; None for any other file."""
    if not head.startswith(SIGNATURE):
        return None
    name = _NAME.search(source.name)
    if not name:
        return None
    if "-TRAIL-" in source.name:
        return Header(source)
    if name["kind"] not in _CHANNELS or name["coverage"] != "FD":
        raise ImageError("FCI, but not chunks of the full disc; order the collection EO:EUM:DAT:0662 or 0665")
    midnight = datetime.strptime(name["start"][:8], "%Y%m%d")
    slot = midnight + timedelta(minutes=MINUTES * (int(name["cycle"]) - 1))
    return _header(source, name["number"], name["kind"], slot, int(name["chunk"]), SIMULATED in source.name)


def _group(kind: str, channel: str) -> str:
    """Return the path of the HDF5 group that holds a channel's pixels."""
    suffix = "_hr" if kind == "HRFI" else ""
    return f"data/{BANDS[channel]}{suffix}/measured"


def probe(source: Source, file: IO[bytes], head: bytes, stated: ImageFile) -> Header | None:
    """Return the header of a renamed FCI chunk from its content, or None for another format."""
    if not head.startswith(SIGNATURE):
        return None
    import h5py

    with source.as_file() as path, h5py.File(path, "r", locking=False) as data:
        platform = np.ravel(data.attrs.get("platform", "")).astype(str)[0]
        if not (name := re.fullmatch(r"MTI(\d)", platform)):
            return None
        kinds = [kind for kind in _CHANNELS if f"{_group(kind, 'VIS006')}/effective_radiance" in data]
        if not kinds:
            return Header(source)
        measured = data[_group(kinds[0], "VIS006")]
        rows, columns = measured["effective_radiance"].shape
        middle_row = measured["start_position_row"][()] + rows / 2
        chunk = bisect_right(BORDERS, middle_row * ROWS / columns)  # the borders are rows of the 1 km grid
        seconds = float(np.nanmin(data["time"]))
        simulated = "SIMULATED" in str(data.attrs.get("title", ""))
    slot = EPOCH + timedelta(minutes=(seconds + 5) // (60 * MINUTES) * MINUTES)
    return _header(source, name[1], kinds[0], slot, chunk, simulated)


class _Chunk(NamedTuple):
    """The part of the region's pixel window that lies in one FCI chunk."""

    rows: range  # of the disc
    where: PixelWindow | None
    reflectance: Floats
    seconds: Floats  # after the slot's start
    masked: int = 0  # number of pixels masked for their quality flags
    doubtful: int = 0


def _handler(path: Path, header: Header, group: str) -> Any:
    from satpy.readers.fci_l1c_nc import FCIL1cNCFileHandler

    slot = datetime.fromisoformat(header.slot)
    filename_info = {"coverage": "FD", "facility_or_tool": "", "start_time": slot, "repeat_cycle_in_day": 1}
    needed = [*(f"{group}/{name}" for name in _MEASURED + _CONSTANTS), *_COMMON]
    filetype_info = {"file_type": f"fci_l1c_{header.variant.lower()}", "required_netcdf_variables": needed}
    return FCIL1cNCFileHandler(str(path), filename_info, filetype_info)


def _disc(handler: Any, channel: str, first_row: int) -> Geometry:
    """Return the full-disc geometry from one chunk's area, rounded so that every chunk gives the same result."""
    area = handler.get_area_def({"name": BANDS[channel], "resolution": 1000})
    earth = area.crs.ellipsoid
    origin = float(handler["data/mtg_geos_projection/attr/longitude_of_projection_origin"])
    chunk_grid = Geometry.geostationary(
        earth.semi_major_metre, earth.semi_minor_metre, HEIGHT, origin, area.area_extent, area.shape
    )
    if abs(origin) > 0.05 or not 400 < chunk_grid.y_step < 1100:
        raise ImageError("not on the grid of FCI's service at 0°, the only one that gistel knows")
    x = round(chunk_grid.x, -1)
    y = round(chunk_grid.y - first_row * chunk_grid.y_step, -1)
    x_step = round(chunk_grid.x_step, 3)
    y_step = round(chunk_grid.y_step, 3)
    size = chunk_grid.columns  # the disc is square
    return Geometry(chunk_grid.crs, x, y, x_step, y_step, size, size, metres_per_unit=1.0)


class _Conversion(NamedTuple):
    """A chunk's geometry and calibration table from satpy. The slot's other chunks can usually reuse them."""

    disc: Geometry
    reflectance: Floats  # of each count that 16 bits can hold; NaN for one that is not valid


def _conversion(path: Path, header: Header, channel: str, first_row: int) -> _Conversion:
    import xarray as xr

    group = _group(header.variant, channel)
    handler = _handler(path, header, group)
    with handler.file_handle:
        attributes = handler[f"{group}/effective_radiance"].attrs
        low, high = attributes.get("valid_range", (0, 65534))
        valid = (low <= _COUNTS) & (high >= _COUNTS) & (attributes.get("_FillValue", 65535) != _COUNTS)
        counts = xr.DataArray(np.where(valid, _COUNTS, np.float32("nan")), attrs=attributes)
        percent = handler.calibrate(counts, {"name": BANDS[channel], "calibration": "reflectance"}).values
        return _Conversion(_disc(handler, channel, first_row), percent.clip(0) / 100)


def _conversion_inputs(measured: Any, first_row: int) -> str:
    """Return a cache key that is equal for chunks of a slot with the same grid and calibration.

    The sun's distance is rounded, since it changes by less than a millionth from the first chunk to the last.
    It is in the key so that a chunk with a corrupt distance does not calibrate the others.
    """
    names = "scale_factor", "add_offset", "valid_range", "_FillValue"
    stated = [
        measured[variable].attrs.get(name) for variable in ("effective_radiance", "x", "y") for name in names
    ]
    origin = measured.file["data/mtg_geos_projection"].attrs.get("longitude_of_projection_origin")
    columns, first_x, row_offset = len(measured["x"]), measured["x"][0], int(measured["y"][0]) - first_row
    distances = measured.file.get("state/celestial/earth_sun_distance", np.nan)
    constants = [measured[name][()] for name in _CONSTANTS]
    return repr([*stated, origin, columns, first_x, row_offset, f"{np.mean(distances):.4g}", *constants])


def _mask_flagged(measured: Any, window: tuple[slice, slice], reflectance: Floats) -> tuple[int, int]:
    """Set pixels flagged as unusable to NaN, which satpy does not do. Return the masked and the doubtful counts."""
    if "pixel_quality" not in measured:
        return 0, 0
    flags = measured["pixel_quality"][window]
    flagged = np.nonzero((flags > 0) & (flags <= 255))  # the fill value lies above that
    bits = np.where(np.isnan(reflectance[flagged]), 0, flags[flagged])
    is_unusable = (bits & _UNUSABLE) > 0
    reflectance[flagged] = np.where(is_unusable, np.nan, reflectance[flagged])
    return int(is_unusable.sum()), int(np.count_nonzero(bits[~is_unusable] & _DOUBTFUL))


def _seconds_by_index(file: Any, slot: str) -> Floats:
    """Return the seconds after the slot's start for each value of `index_map`; NaN where it points to no time."""
    times = file["time"][:] - (datetime.fromisoformat(slot) - EPOCH).total_seconds()
    first = int(np.min(file["index"]))
    seconds = np.full(len(_COUNTS) + len(times), np.nan, np.float32)  # room for any 16-bit `first`
    seconds[first : first + len(times)] = times
    return seconds


def _read_chunk(header: Header, channel: str, canvas: Canvas, conversions: dict[str, _Conversion]) -> _Chunk:
    """Read a chunk's window with h5py, which knows FCI's compression from hdf5plugin.

    `conversions` caches satpy's results for the slot's other chunks, since its handler reads a file's whole layout.
    """
    import h5py
    import hdf5plugin  # noqa: F401

    with header.source.as_file() as path, quietly(), h5py.File(path, "r", locking=False) as file:
        measured = file[_group(header.variant, channel)]
        first_row = int(measured["start_position_row"][()]) - 1
        rows = range(first_row, first_row + len(measured["effective_radiance"]))
        inputs = _conversion_inputs(measured, first_row)
        if inputs not in conversions:
            conversions[inputs] = _conversion(path, header, channel, first_row)
        if not (where := canvas.window(conversions[inputs].disc)):
            return _Chunk(rows, None, np.empty(0), np.empty(0))
        top = max(where.rows.start - first_row, 0)
        bottom = max(where.rows.stop - first_row, 0)
        in_chunk = slice(top, bottom), where.columns
        reflectance = conversions[inputs].reflectance.take(measured["effective_radiance"][in_chunk])
        masked, doubtful = _mask_flagged(measured, in_chunk, reflectance)
        seconds = _seconds_by_index(file, header.slot).take(measured["index_map"][in_chunk])
    return _Chunk(rows, where, reflectance, seconds, masked, doubtful)


def check(scene: Scene, channel: str, region: Region) -> None:
    """Raise ImageError if the region is out of the satellite's view, or if no chunk of the scene lies in or near it."""
    if not (needed := chunks_for(region)):
        raise ImageError(OUT_OF_SIGHT)
    nearby = chunks_for(region, SPARE_CHUNK)
    if not any(int(header.part) in nearby for header in scene.parts):
        raise ImageError(
            f"does not cover the region, which lies in FCI chunks {needed[0]} to {needed[-1]}; "
            "add those, or map another region with --bbox"
        )


def _is_whole(chunks: list[_Chunk]) -> bool:
    """Return whether the chunks together hold all rows of the region's window."""
    windows = [chunk.where for chunk in chunks if chunk.where]
    return bool(windows) and sum(len(chunk.reflectance) for chunk in chunks) == windows[0].shape[0]


def _gather(scene: Scene, channel: str, canvas: Canvas) -> list[_Chunk]:
    """Read the chunks that cover the region. Neighbouring chunks are opened only if rows are still missing."""
    needed = chunks_for(canvas.region)
    neighbours = [number for number in chunks_for(canvas.region, SPARE_CHUNK) if number not in needed]
    chunks: list[_Chunk] = []
    conversions: dict[str, _Conversion] = {}
    faults = {number: f"chunk {number} missing" for number in needed}
    for number in [*needed, *neighbours]:
        if _is_whole(chunks):
            break
        copies = [header for header in scene.parts if int(header.part) == number]
        for copy in copies:
            try:
                chunks.append(_read_chunk(copy, channel, canvas, conversions))
            except ImageError as error:
                faults[number] = f"chunk {number}: {error}"
            else:
                faults.pop(number, None)
                break
    if not _is_whole(chunks):
        canvas.notes += faults.values()
    if masked := sum(chunk.masked for chunk in chunks):
        canvas.notes.append(f"{masked} pixels flagged as missing, noisy or misplaced were masked")
    if doubtful := sum(chunk.doubtful for chunk in chunks):
        canvas.notes.append(f"{doubtful} pixels flagged for saturation or stray light were used")
    return chunks


def _cell_seconds(pixel_seconds: Floats, where: PixelWindow) -> Floats:
    """Return each cell's scan time [s after the slot's start].

    It is the later of the times at the cell's first and last sample point. If that does not lie in the slot, it is
    interpolated from the neighbouring rows.
    """
    first_and_last = where.pixels[:: max(len(where.pixels) - 1, 1)]
    point_seconds = np.append(pixel_seconds, np.float32("nan")).take(first_and_last)
    seconds = np.fmax.reduce(point_seconds)
    in_slot = (seconds > -60) & (seconds < 90 * MINUTES)
    if not in_slot.any():
        raise ImageError("its pixels' times do not lie in its slot; restore its original name")
    if in_slot.all():
        return np.asarray(seconds)
    timed_rows = where.cell_rows[in_slot]
    order = timed_rows.argsort()
    interpolated = np.interp(where.cell_rows, timed_rows[order], seconds[in_slot][order])
    return np.asarray(np.where(in_slot, seconds, interpolated))


def read(scene: Scene, channel: str, config: Config, canvas: Canvas) -> None:
    check(scene, channel, canvas.region)
    chunks = [chunk for chunk in _gather(scene, channel, canvas) if chunk.reflectance.size]
    where = chunks[0].where if chunks else None
    if not where:
        raise ImageError("; ".join(canvas.notes) or OUT_OF_SIGHT)
    reflectance, seconds = np.full((2, *where.shape), np.nan, np.float32)
    for chunk in chunks:
        if chunk.reflectance.shape[1] != where.shape[1] or not chunk.where or chunk.where.rows != where.rows:
            raise ImageError("its chunks do not lie on one grid; keep only those of one product")
        top = max(chunk.rows.start - where.rows.start, 0)
        rows = slice(top, top + len(chunk.reflectance))
        reflectance[rows] = chunk.reflectance
        seconds[rows] = chunk.seconds
    cell_seconds = _cell_seconds(seconds, where)
    canvas.calibration = "FCI Level 1c"
    canvas.add_timed(where, reflectance, cell_seconds)
