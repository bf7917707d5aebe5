"""Read only the region's chunks of an FCI slot of Meteosat Third Generation. satpy navigates and calibrates."""

import re
from datetime import datetime, timedelta
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from gistel.config import Config, ImageFile
from gistel.errors import ImageError
from gistel.geography.grid import Region
from gistel.physics.arrays import Floats
from gistel.satellite.header import Header, Scene, nominal_slot
from gistel.satellite.regrid import METRES_PER_DEGREE, OUT_OF_SIGHT, Canvas, Geometry, Window, rows_seen
from gistel.satellite.scenes import quietly
from gistel.satellite.sources import Source

SIGNATURE = b"\x89HDF"
CHUNKS, MINUTES = 40, 10  # a slot's chunks run from south to north
EPOCH = datetime(2000, 1, 1)
ROWS, RADIUS, POLAR_RADIUS, HEIGHT = 11136, 6378137.0, 6356752.3, 35786400.0  # of the 1 km grid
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
    """The chunks that hold the region if all are equally high, with a `spare` share of a chunk on each side."""
    margin = region.grid.resolution * METRES_PER_DEGREE / 2000 + spare * ROWS / CHUNKS
    rows = rows_seen(region, _DISC, int(margin) + 1)
    return range(rows.start * CHUNKS // ROWS + 1, (rows.stop - 1) * CHUNKS // ROWS + 2) if rows else rows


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
        chunk = int((measured["start_position_row"][()] + rows / 2) * CHUNKS / columns) + 1
        seconds = float(np.nanmin(data["time"]))
        simulated = "SIMULATED" in str(data.attrs.get("title", ""))
    slot = EPOCH + timedelta(minutes=(seconds + 5) // (60 * MINUTES) * MINUTES)
    return _header(source, name[1], kinds[0], slot, chunk, simulated)


class _Chunk(NamedTuple):
    rows: range  # of the disc
    where: Window | None
    reflectance: Floats
    seconds: Floats  # after the slot's start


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
    earth, origin = (
        area.crs.ellipsoid,
        float(handler["data/mtg_geos_projection/attr/longitude_of_projection_origin"]),
    )
    own = Geometry.geostationary(
        earth.semi_major_metre, earth.semi_minor_metre, HEIGHT, origin, area.area_extent, area.shape
    )
    if abs(origin) > 0.05 or not 400 < own.y_step < 1100:
        raise ImageError("not on the grid of FCI's service at 0°, the only one that gistel knows")
    x, y = round(own.x, -1), round(own.y - first * own.y_step, -1)
    return Geometry(own.crs, x, y, round(own.x_step, 3), round(own.y_step, 3), own.columns, own.columns)


def _read_chunk(header: Header, channel: str, canvas: Canvas) -> _Chunk:
    """h5py reads the pixels, since it can take a window of them, and knows their compression from hdf5plugin."""
    import h5py
    import hdf5plugin  # noqa: F401
    import xarray as xr

    group, start = (
        _group(header.variant, channel),
        (datetime.fromisoformat(header.slot) - EPOCH).total_seconds(),
    )
    with header.source.as_file() as path, quietly(), h5py.File(path, "r", locking=False) as file:
        handler, measured = _handler(path, header, group), file[group]
        with handler.file_handle:
            first = int(measured["start_position_row"][()]) - 1
            rows = range(first, first + len(measured["effective_radiance"]))
            if not (where := canvas.window(_disc(handler, channel, first))):
                return _Chunk(rows, None, np.empty(0), np.empty(0))
            own = slice(max(where.rows.start - first, 0), max(where.rows.stop - first, 0)), where.columns
            counts, about = measured["effective_radiance"][own], handler[f"{group}/effective_radiance"].attrs
            low, high = about.get("valid_range", (0, 65534))
            valid = (counts >= low) & (counts <= high) & (counts != about.get("_FillValue", 65535))
            image = xr.DataArray(np.where(valid, counts, np.float32("nan")), attrs=about)
            percent = handler.calibrate(image, {"name": BANDS[channel], "calibration": "reflectance"}).values
        times = np.append(file["time"][:] - start, np.nan).astype(np.float32)
        index = measured["index_map"][own].astype(np.int32) - int(np.min(file["index"]))
    seconds = times[np.where((index >= 0) & (index < len(times)), index, -1)]
    return _Chunk(rows, where, percent.clip(0) / 100, seconds)


def check(scene: Scene, channel: str, region: Region) -> None:
    """Raise what `read` would, as far as the headers tell."""
    if not (needed := chunks_for(region)):
        raise ImageError(OUT_OF_SIGHT)
    if not any(int(part.part) in needed for part in scene.parts):
        raise ImageError(
            f"does not cover the region, which lies in FCI chunks {needed[0]} to {needed[-1]}; "
            "add those, or map another region with --bbox"
        )


def _gather(scene: Scene, channel: str, canvas: Canvas) -> dict[int, _Chunk]:
    """The chunks that hold the region. Their heights vary, so a neighbour is opened if the rows ask for it."""
    chunks, needed = dict[int, _Chunk](), chunks_for(canvas.region)

    def take(number: int) -> None:
        faults = []
        for copy in (part for part in scene.parts if int(part.part) == number):
            try:
                chunks[number] = _read_chunk(copy, channel, canvas)
                return
            except ImageError as error:
                faults.append(f"chunk {number}: {error}")
        canvas.notes.append(faults[0] if faults else f"chunk {number} missing")

    for number in needed:
        take(number)
    if (lowest := chunks.get(needed[0])) and lowest.where and lowest.where.rows.start < lowest.rows.start:
        take(needed[0] - 1)
    if (highest := chunks.get(needed[-1])) and highest.where and highest.where.rows.stop > highest.rows.stop:
        take(needed[-1] + 1)
    windows = [chunk.where for chunk in chunks.values() if chunk.where]
    if windows and sum(len(chunk.reflectance) for chunk in chunks.values()) == windows[0].shape[0]:
        canvas.notes.clear()  # what is missing was not needed after all
    return chunks


def read(scene: Scene, channel: str, config: Config, canvas: Canvas) -> None:
    check(scene, channel, canvas.region)
    chunks = [chunk for chunk in _gather(scene, channel, canvas).values() if chunk.reflectance.size]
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
