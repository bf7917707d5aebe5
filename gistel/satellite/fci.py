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
from gistel.physics.arrays import Floats, Ints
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
_MEASURED = "effective_radiance", "x", "y", "start_position_row"
_CONSTANTS = "radiance_unit_conversion_coefficient", "channel_effective_solar_irradiance"
_COMMON = "data/mtg_geos_projection", "state/celestial/earth_sun_distance"


def chunk_number(name: str) -> int | None:
    """That of a file with EUMETSAT's name for a chunk of the image."""
    found = _NAME.search(name)
    return int(found["chunk"]) if found and "-BODY-" in name else None


def chunks_for(region: Region, spare: float = 0.0) -> range:
    """The chunks that hold the region, with a `spare` share of a chunk on each side."""
    margin = region.grid.resolution * METRES_PER_DEGREE / 2000 + spare * ROWS / CHUNKS
    rows = rows_seen(region, _DISC, int(margin) + 1)
    return (
        range(bisect_right(BORDERS, rows.start), bisect_right(BORDERS, rows.stop - 1) + 1) if rows else rows
    )


def _header(source: Source, number: str, kind: str, slot: datetime, chunk: int, simulated: bool) -> Header:
    header = Header(
        source, "fci", nominal_slot(slot, MINUTES), f"Meteosat-{11 + int(number)}", _CHANNELS[kind]
    )
    return header._replace(part=f"{chunk:04d}", simulated=simulated, variant=kind)


def by_name(source: Source, head: bytes) -> Header | None:
    if not (head.startswith(SIGNATURE) and (name := _NAME.search(source.name))):
        return None
    if "-TRAIL-" in source.name:
        return Header(source)
    if name["kind"] not in _CHANNELS or name["coverage"] != "FD":
        raise ImageError("FCI, but not chunks of the full disc; order the collection EO:EUM:DAT:0662 or 0665")
    slot = datetime.strptime(name["start"][:8], "%Y%m%d") + timedelta(
        minutes=MINUTES * (int(name["cycle"]) - 1)
    )
    return _header(source, name["number"], name["kind"], slot, int(name["chunk"]), SIMULATED in source.name)


def _group(kind: str, channel: str) -> str:
    return f"data/{BANDS[channel]}{'_hr' * (kind == 'HRFI')}/measured"


def probe(source: Source, file: IO[bytes], head: bytes, stated: ImageFile) -> Header | None:
    """For a chunk that was renamed."""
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
        chunk = bisect_right(BORDERS, (measured["start_position_row"][()] + rows / 2) * ROWS / columns)
        seconds = float(np.nanmin(data["time"]))
        simulated = "SIMULATED" in str(data.attrs.get("title", ""))
    slot = EPOCH + timedelta(minutes=(seconds + 5) // (60 * MINUTES) * MINUTES)
    return _header(source, name[1], kinds[0], slot, chunk, simulated)


class _Chunk(NamedTuple):
    rows: range  # of the disc
    where: PixelWindow | None
    reflectance: Floats
    seconds: Floats  # after the slot's start
    masked: int = 0  # pixels, for their flags
    doubtful: int = 0


def _handler(path: Path, header: Header, group: str) -> Any:
    from satpy.readers.fci_l1c_nc import FCIL1cNCFileHandler

    slot = datetime.fromisoformat(header.slot)
    about = {"coverage": "FD", "facility_or_tool": "", "start_time": slot, "repeat_cycle_in_day": 1}
    needed = [*(f"{group}/{name}" for name in _MEASURED + _CONSTANTS), *_COMMON]
    kind = {"file_type": f"fci_l1c_{header.variant.lower()}", "required_netcdf_variables": needed}
    return FCIL1cNCFileHandler(str(path), about, kind)


def _disc(handler: Any, channel: str, first: int) -> Geometry:
    """The whole grid, from one chunk. It is rounded, so that every chunk gives the same."""
    area = handler.get_area_def({"name": BANDS[channel], "resolution": 1000})
    earth = area.crs.ellipsoid
    origin = float(handler["data/mtg_geos_projection/attr/longitude_of_projection_origin"])
    own = Geometry.geostationary(
        earth.semi_major_metre, earth.semi_minor_metre, HEIGHT, origin, area.area_extent, area.shape
    )
    if abs(origin) > 0.05 or not 400 < own.y_step < 1100:
        raise ImageError("not on the grid of FCI's service at 0°, the only one that gistel knows")
    x, y = round(own.x, -1), round(own.y - first * own.y_step, -1)
    return Geometry(own.crs, x, y, round(own.x_step, 3), round(own.y_step, 3), own.columns, own.columns)


def _flags(measured: Any, window: tuple[slice, slice]) -> Ints:
    """satpy does not apply these. A pixel for which none were written has none."""
    if "pixel_quality" not in measured:
        return np.zeros(1, np.uint8)
    flags = measured["pixel_quality"][window]
    return np.asarray(np.where(flags > 255, 0, flags))


def _read_chunk(header: Header, channel: str, canvas: Canvas) -> _Chunk:
    """h5py reads the pixels, since it can take a window of them, and knows their compression from hdf5plugin."""
    import h5py
    import hdf5plugin  # noqa: F401
    import xarray as xr

    group = _group(header.variant, channel)
    start = (datetime.fromisoformat(header.slot) - EPOCH).total_seconds()
    with header.source.as_file() as path, quietly(), h5py.File(path, "r", locking=False) as file:
        handler = _handler(path, header, group)
        measured = file[group]
        with handler.file_handle:
            first = int(measured["start_position_row"][()]) - 1
            rows = range(first, first + len(measured["effective_radiance"]))
            if not (where := canvas.window(_disc(handler, channel, first))):
                return _Chunk(rows, None, np.empty(0), np.empty(0))
            own = slice(max(where.rows.start - first, 0), max(where.rows.stop - first, 0)), where.columns
            counts = measured["effective_radiance"][own]
            about = handler[f"{group}/effective_radiance"].attrs
            low, high = about.get("valid_range", (0, 65534))
            valid = (counts >= low) & (counts <= high) & (counts != about.get("_FillValue", 65535))
            flags = np.where(valid, _flags(measured, own), 0)
            valid &= flags & _UNUSABLE == 0
            image = xr.DataArray(np.where(valid, counts, np.float32("nan")), attrs=about)
            percent = handler.calibrate(image, {"name": BANDS[channel], "calibration": "reflectance"}).values
        times = np.append(file["time"][:] - start, np.nan).astype(np.float32)
        index = measured["index_map"][own].astype(np.int32) - int(np.min(file["index"]))
    seconds = times[np.where((index >= 0) & (index < len(times)), index, -1)]
    masked = np.count_nonzero(flags & _UNUSABLE)
    doubtful = np.count_nonzero(flags[valid] & _DOUBTFUL)
    return _Chunk(rows, where, percent.clip(0) / 100, seconds, int(masked), int(doubtful))


def check(scene: Scene, channel: str, region: Region) -> None:
    """Raise what `read` would, as far as the headers tell."""
    if not (needed := chunks_for(region)):
        raise ImageError(OUT_OF_SIGHT)
    if not any(int(part.part) in chunks_for(region, SPARE_CHUNK) for part in scene.parts):
        raise ImageError(
            f"does not cover the region, which lies in FCI chunks {needed[0]} to {needed[-1]}; "
            "add those, or map another region with --bbox"
        )


def _is_whole(chunks: list[_Chunk]) -> bool:
    """Whether these hold all the rows of the region."""
    windows = [chunk.where for chunk in chunks if chunk.where]
    return bool(windows) and sum(len(chunk.reflectance) for chunk in chunks) == windows[0].shape[0]


def _gather(scene: Scene, channel: str, canvas: Canvas) -> list[_Chunk]:
    """The chunks that hold the region. Their neighbours are opened only if some rows are still lacking."""
    needed = chunks_for(canvas.region)
    neighbours = [number for number in chunks_for(canvas.region, SPARE_CHUNK) if number not in needed]
    chunks: list[_Chunk] = []
    faults = {number: f"chunk {number} missing" for number in needed}
    for number in [*needed, *neighbours]:
        if _is_whole(chunks):
            break
        for copy in (part for part in scene.parts if int(part.part) == number):
            try:
                chunks.append(_read_chunk(copy, channel, canvas))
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


def read(scene: Scene, channel: str, config: Config, canvas: Canvas) -> None:
    check(scene, channel, canvas.region)
    chunks = [chunk for chunk in _gather(scene, channel, canvas) if chunk.reflectance.size]
    if not (chunks and (where := chunks[0].where)):
        raise ImageError("; ".join(canvas.notes) or OUT_OF_SIGHT)
    reflectance, seconds = np.full((2, *where.shape), np.nan, np.float32)
    for chunk in chunks:
        if chunk.reflectance.shape[1] != where.shape[1] or not chunk.where or chunk.where.rows != where.rows:
            raise ImageError("its chunks do not lie on one grid; keep only those of one product")
        top = max(chunk.rows.start - where.rows.start, 0)
        rows = slice(top, top + len(chunk.reflectance))
        reflectance[rows], seconds[rows] = chunk.reflectance, chunk.seconds
    points = np.append(seconds, np.float32("nan")).take(where.pixels[:: max(len(where.pixels) - 1, 1)])
    by_cell = np.fmax.reduce(points)
    if not (known := (by_cell > -60) & (by_cell < 90 * MINUTES)).any():
        raise ImageError("its pixels' times do not lie in its slot; restore its original name")
    rows = where.cell_rows[known].argsort()
    nearby = np.interp(where.cell_rows, where.cell_rows[known][rows], by_cell[known][rows])
    canvas.calibration = "FCI Level 1c"
    canvas.add_timed(where, reflectance, np.where(known, by_cell, nearby))
