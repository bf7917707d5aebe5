"""Read only the HRIT segments that hold the grid, with satpy's records and navigation."""

import io
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from datetime import datetime
from functools import partial
from typing import IO, Any, TypedDict, cast

import numpy as np
from numpy.typing import NDArray

from gistel.config import Config, ImageFile
from gistel.errors import GistelError, ImageError
from gistel.geography.grid import Region
from gistel.physics.arrays import Floats, Ints, Mask
from gistel.satellite import definitions, seviri
from gistel.satellite.header import Header, Scene, nominal_slot
from gistel.satellite.regrid import OUT_OF_SIGHT, Canvas, Geometry, PixelWindow, rows_seen
from gistel.satellite.sources import TRUNCATED, Source, read_at

HRV_SIZE = 3 * seviri.LINES
SEGMENT_LINES = 464
LARGEST_HEADER = 100_000
LARGEST_SEGMENT = 20_000_000
# Every HRIT file carries its original name, which identifies it even if it was renamed.
_NAME = re.compile(r"H-000-MSG\d?_*-MSG(\d)_(\w{7})-(\w{9})-(PRO|EPI|\d{6})_+-(\d{12})-[C_][E_]", re.ASCII)


class Records(TypedDict, total=False):
    """The header records that gistel uses, under satpy's names."""

    annotation_header: bytes
    projection_name: bytes
    total_header_length: int
    data_field_length: int
    number_of_lines: int
    number_of_columns: int
    number_of_bits_per_pixel: int
    compression_flag_for_data: int
    key_number: int
    segment_sequence_number: int
    cfac: int
    lfac: int
    coff: int
    loff: int
    image_segment_line_quality: NDArray[np.void]


def _records(file: IO[bytes], head: bytes) -> Records:
    length = int.from_bytes(head[4:8], "big")
    if not 16 <= length <= LARGEST_HEADER:
        raise ImageError("damaged: its HRIT header has an impossible length; fetch it again")
    data = head
    if length > len(head):
        data += read_at(file, len(head), length - len(head))
    record_types, repeated, texts = definitions.hrit_records()
    records: dict[str, object] = {}
    start = 0
    try:
        while start < length:  # each record starts with its number and its length
            dtype = record_types[data[start]]
            end = start + int.from_bytes(data[start + 1 : start + 3], "big")
            body = data[start + 3 : min(end, length)]
            if dtype in texts:
                records[texts[dtype]] = body
            elif dtype in repeated:
                records[repeated[dtype]] = np.frombuffer(body, dtype, len(body) // dtype.itemsize)
            else:
                values = np.frombuffer(body, dtype, 1)[0].tolist()
                records |= dict(zip(dtype.names, values, strict=True))
            start = max(end, start + 3)
    except (KeyError, ValueError, TypeError):
        raise ImageError("damaged, or HRIT of another instrument than SEVIRI") from None
    return cast(Records, records)


def original_name(records: Records) -> re.Match[str]:
    if name := _NAME.match(bytes(records.get("annotation_header", b"")).decode("latin-1")):
        return name
    raise ImageError("HRIT, but not a SEVIRI Level 1.5 image")


def probe(source: Source, file: IO[bytes], head: bytes, stated: ImageFile) -> Header | None:
    if not head.startswith(b"\x00\x00\x10") or len(head) < 16:
        return None
    records = _records(file, head)
    number, service, channel, part, time = original_name(records).groups()
    slot = nominal_slot(datetime.strptime(time, "%Y%m%d%H%M"), 1)
    header = Header(
        source, "hrit", slot, seviri.platform_name(320 + int(number)), rapid="RSS" in service, part=part
    )
    if not part.isdigit():
        return header
    longitude = re.search(rb"GEOS\(([+-]?\d+\.?\d*)\)", records.get("projection_name", b""))
    if not longitude or channel.rstrip("_") not in definitions.channel_names():
        raise ImageError("damaged: its HRIT header names no projection or channel; fetch it again")
    return header._replace(channels=(channel.rstrip("_"),), longitude=float(longitude[1]))


def records_of(header: Header) -> Records:
    with header.source.open() as file:
        return _records(file, read_at(file, 0, 16))


def _load(header: Header) -> tuple[Records, bytes]:
    """Read an HRIT file, and return its header records and all its bytes."""
    with header.source.open() as file:
        data = file.read(LARGEST_SEGMENT)
    records = _records(io.BytesIO(data), data[:16])
    if len(data) < int(records["total_header_length"]) + int(records["data_field_length"]) // 8:
        raise ImageError(TRUNCATED)
    return records, data


def _first_readable(copies: list[Header]) -> tuple[Records, bytes]:
    for copy in copies[:-1]:
        try:
            return _load(copy)
        except ImageError:
            continue
    return _load(copies[-1])


def parts_of(scene: Scene, channel: str, with_epilogue: bool) -> dict[str, list[Header]]:
    """Return the headers of the prologue, the epilogue and a channel's segments, as a list of duplicates per part."""
    parts = defaultdict(list)
    for header in scene.parts:
        if header.channels in ((), (channel,)):
            parts[header.part].append(header)
    if "PRO" not in parts or (with_epilogue and "EPI" not in parts):
        names = {"PRO": "prologue", "EPI": "epilogue"}
        absent = " and ".join(name for part, name in names.items() if part not in parts)
        raise ImageError(f"HRIT segments without their {absent}; add the slot's PRO and EPI files")
    return dict(parts)


def _field_reader(copies: list[Header], dtype: Any, name: str) -> Callable[..., Any]:
    """Return a function that reads a nested field of the prologue or the epilogue, given its path of field names."""
    try:
        records, data = _first_readable(copies)
    except ImageError as error:
        raise ImageError(f"its {name} is {error}") from None
    return partial(seviri.record, io.BytesIO(data), int(records["total_header_length"]), dtype)


def _disc(prologue: seviri.Prologue, records: Records, hrv: bool) -> Geometry:
    """Return the geometry of the full reference grid, from the navigation records of any one segment."""
    size = HRV_SIZE if hrv else seviri.LINES
    lines = int(records["number_of_lines"])
    if not (lines and records["cfac"] and records["lfac"]) or size % lines:
        raise ImageError("damaged: its HRIT header gives an impossible geometry; fetch it again")
    if prologue.image["Level15ImageProduction"]["ImageProcDirection"] == 0:
        raise seviri.Unusual
    loff = int(records["loff"]) + (int(records["segment_sequence_number"]) - 1) * lines
    factors = {
        "cfac": records["cfac"],
        "lfac": records["lfac"],
        "coff": 5566 if hrv else int(records["coff"]),
    }
    shape = {"nlines": size, "ncols": size, "loff": loff - size, "scandir": "S2N", "h": seviri.HEIGHT}
    extent = np.array(definitions.hrit_extent(factors | shape))
    if prologue.earth_model != 2:  # until December 2017, images lay 1.5 km north and west of their grid
        extent += [1500, -1500, 1500, -1500]
    return prologue.geometry(extent.tolist(), (size, size))


def no_decompressor() -> GistelError:
    return GistelError(
        "Compressed HRIT needs the package pyPublicDecompWT, which has no ready build for Python 3.14 or later. "
        "Use Python 3.13, or install a C++ compiler and run: pip install pyPublicDecompWT"
    )


def decompress(data: bytes) -> bytes:
    try:
        from pyPublicDecompWT import xRITDecompress
    except ImportError:
        raise no_decompressor() from None

    wavelet = xRITDecompress()
    wavelet.decompress(data)
    return bytes(wavelet.data())


def _packed_lines(records: Records, data: bytes) -> Ints:
    lines = int(records["number_of_lines"])
    columns = int(records["number_of_columns"])
    quality = records.get("image_segment_line_quality", ())
    if (
        records["number_of_bits_per_pixel"] != 10
        or columns % 4
        or columns > HRV_SIZE
        or len(quality) != lines
    ):
        raise ImageError("damaged: its header does not describe a SEVIRI segment")
    if records.get("key_number"):
        raise ImageError("encrypted; decrypt it with your EUMETCast key")
    try:
        if records["compression_flag_for_data"]:
            data = decompress(data)
        packed = np.frombuffer(data, np.uint8, lines * columns * 5 // 4, int(records["total_header_length"]))
    except (ValueError, RuntimeError):
        raise ImageError("damaged: its pixels cannot be decoded") from None
    return packed.reshape(lines, -1)


def _place(counts: Ints, packed: Ints, wanted: slice, first_column: int) -> None:
    """Unpack into `counts` those `wanted` columns that the packed lines hold; the lines start at `first_column`."""
    start = max(wanted.start, first_column)
    stop = min(wanted.stop, first_column + packed.shape[1] * 4 // 5)
    if start < stop and len(packed):
        columns = slice(start - first_column, stop - first_column)
        target = slice(start - wanted.start, stop - wanted.start)
        counts[:, target] = seviri.unpack_columns(packed[:, seviri.byte_range(columns)], columns)


def _fill(counts: Ints, packed: Ints, first_row: int, where: PixelWindow, hrv_bounds: Any) -> None:
    """Unpack a segment's lines into `counts`. HRV's lower and upper windows start at different columns."""
    if hrv_bounds is None:
        _place(counts, packed, where.columns, 0)
        return
    split = max(int(hrv_bounds["LowerNorthLineActual"]) - seviri.HRV_SEAM - first_row, 0)
    _place(counts[:split], packed[:split], where.columns, int(hrv_bounds["LowerEastColumnActual"]) - 1)
    _place(counts[split:], packed[split:], where.columns, int(hrv_bounds["UpperEastColumnActual"]) - 1)


def _require_any(channel: str, segments: Collection[int], needed: range) -> None:
    if not set(needed) & set(segments):
        raise ImageError(
            f"does not cover the region: it has {channel} segment {_listed(segments)}, and the region lies in "
            f"segment {_listed(needed)}; add those, or map another region with --bbox"
        )


def check(scene: Scene, channel: str, region: Region) -> None:
    """Raise ImageError if the headers alone show that the scene lacks a required part or misses the region."""
    parts = parts_of(scene, channel, with_epilogue=channel == "HRV")
    segments = [int(part) for part in parts if part.isdigit()]
    if not (rows := rows_seen(region, seviri.nominal_disc(scene.first.longitude))):
        raise ImageError(OUT_OF_SIGHT)
    segments_per_row = (3 if channel == "HRV" else 1) / SEGMENT_LINES  # the rows are those of the 3 km grid
    first_segment = int(rows.start * segments_per_row) + 1
    last_segment = int((rows.stop - 1) * segments_per_row) + 1
    _require_any(channel, segments, range(first_segment, last_segment + 1))


def read(scene: Scene, channel: str, config: Config, canvas: Canvas) -> None:
    hrit_prologue, hrit_epilogue = definitions.hrit_types()
    hrv = channel == "HRV"
    parts = parts_of(scene, channel, with_epilogue=hrv)
    prologue = seviri.Prologue(_field_reader(parts["PRO"], hrit_prologue, "prologue"))
    hrv_bounds = None
    if hrv:
        read_epilogue = _field_reader(parts["EPI"], hrit_epilogue, "epilogue")
        hrv_bounds = read_epilogue("ImageProductionStats", "ActualL15CoverageHRV")
    table = prologue.calibrate(canvas, channel, config.calibration)
    segments = {int(part): copies for part, copies in parts.items() if part.isdigit()}
    any_records = records_of(segments[min(segments)][0])
    geometry = _disc(prologue, any_records, hrv)
    lines = int(any_records["number_of_lines"])
    if not (where := canvas.window(geometry)):
        return
    first_segment = where.rows.start // lines + 1
    last_segment = (where.rows.stop - 1) // lines + 1
    needed = range(first_segment, last_segment + 1)
    _require_any(channel, segments, needed)
    counts = np.zeros(where.shape, np.uint16)
    seconds = np.full(len(counts), np.nan)
    bad = np.zeros(len(counts), bool)
    for number in needed:
        if number not in segments:
            continue
        first_row = (number - 1) * lines
        start = max(first_row, where.rows.start)
        stop = min(first_row + lines, where.rows.stop)
        in_segment = slice(start - first_row, stop - first_row)
        in_window = slice(start - where.rows.start, stop - where.rows.start)
        try:
            records, data = _first_readable(segments[number])
            if records["number_of_lines"] != lines:
                raise ImageError("damaged: its size differs from that of the others")
            packed = _packed_lines(records, data)[in_segment]
            _fill(counts[in_window], packed, start, where, hrv_bounds)
        except ImageError as error:
            canvas.notes.append(f"segment {number} is {error}")
            continue
        quality = records["image_segment_line_quality"][in_segment]
        seconds[in_window], bad[in_window] = line_quality(quality, scene.first.slot)
    if absent := [number for number in needed if number not in segments]:
        canvas.notes.append(f"segment {_listed(absent)} missing")
    seviri.add_lines(canvas, geometry, where, counts, seconds, bad, scene.first.rapid, table)


def line_quality(lines: Any, slot: str) -> tuple[Floats, Mask]:
    """Return each line's scan time [s after the slot's start], and whether it is flagged bad."""
    time = lines["line_mean_acquisition"]
    flags = lines["line_validity"], lines["line_radiometric_quality"], lines["line_geometric_quality"]
    return seviri.line_seconds(time["days"], time["milliseconds"], slot), seviri.bad_lines(*flags)


def _listed(numbers: Iterable[int]) -> str:
    return ", ".join(map(str, sorted(numbers)))
