"""Read only the grid's lines and columns of a SEVIRI native file, with satpy's records and navigation."""

import io
import math
from collections.abc import Iterator
from functools import partial
from typing import IO, Any

import numpy as np

from gistel.config import Config, ImageFile
from gistel.errors import ImageError
from gistel.geography.grid import Region
from gistel.physics.arrays import Ints, Mask
from gistel.satellite import definitions, seviri
from gistel.satellite.header import Header, Scene, nominal_slot
from gistel.satellite.regrid import METRES_PER_DEGREE, Canvas, Geometry, PixelWindow, rows_seen
from gistel.satellite.sources import Source, blocks, read_at, read_many

WORTH_SKIPPING = 10_000_000  # bytes of a zip that are not inflated, at the price of its checksum
SIMULATED_CENTRE = b"gistel SIMULATED"
_SATELLITE_ID = slice(39, 41)  # in a file without the archive header
_THUMBNAILS = b"\xff\xd8", b"\x89PNG"  # which may hold those two bytes by chance
_COVERAGE = "15TRAILER", "ImageProductionStats", "ActualL15CoverageHRV"


class Layout:
    """The layout of a native file, from its header: channels, rectangle and byte offsets."""

    def __init__(self, file: IO[bytes], head: bytes) -> None:
        archive = head.startswith(b"FormatName")
        dtype = definitions.header_type(archive)
        self.start = dtype.itemsize
        self.flagged = self.simulated = False
        order = dict(definitions.whole_disc())
        if archive:
            texts = np.dtype([(name, dtype[name]) for name in dtype.names[:2]])
            text_bytes = head + read_at(file, len(head), texts.itemsize - len(head))
            main, secondary = np.frombuffer(text_bytes, texts)[0]
            self.flagged = _text(main["QQOV"]) == "NOK"
            self.simulated = SIMULATED_CENTRE in main["CreatingCentre"]["Value"]
            order = {name: _text(secondary[name]) for name in order}
            self.prologue = seviri.Prologue(partial(seviri.record, file, 0, dtype, "15_DATA_HEADER"))
        else:
            whole = io.BytesIO(head + read_at(file, len(head), self.start - len(head)))
            self.prologue = seviri.Prologue(partial(seviri.record, whole, 0, dtype, "15_DATA_HEADER"))
        bands = zip(definitions.channel_names(), order.pop("SelectedBandIDs"), strict=False)
        self.channels = tuple(name for name, mark in bands if mark == "X")
        size = {name: int(text) if text.isdecimal() else -1 for name, text in order.items()}
        self.south = size["SouthLineSelectedRectangle"]
        self.east = size["EastColumnSelectedRectangle"]
        width = size["WestColumnSelectedRectangle"] - self.east + 1
        self.lines = size["NumberLinesVISIR"]
        self.columns = width + -width % 4  # rounded up to a multiple of four
        self.full_width = width >= seviri.LINES
        self.hrv_columns = 0
        if "HRV" in self.channels:
            self.hrv_columns = size["NumberColumnsHRV"] // (2 if self.full_width else 1)
        sizes = self.south, self.east, self.lines, self.columns
        fits_disc = all(0 < n <= seviri.LINES for n in sizes) and 0 <= self.hrv_columns <= 3 * seviri.LINES
        if not (self.channels and fits_disc):
            raise ImageError("damaged: its header gives an impossible size or no channel; fetch it again")
        self.line = definitions.line_type(self.channels, self.columns, self.hrv_columns)
        self.end = self.start + self.lines * self.line.itemsize

    @property
    def slot(self) -> str:
        return nominal_slot(self.prologue.start, 5 if self.prologue.rapid else 15)

    def pieces(self, file: IO[bytes], channel: str) -> Iterator[tuple[Geometry, int]]:
        """Yield the geometry and first row of each rectangle of a channel; HRV has two on the full disc."""
        if channel != "HRV":
            yield self._geometry(channel, self.south, self.east, self.lines, self.columns), 0
        elif self.hrv_columns % 4 or not self.hrv_columns or (self.full_width and self.lines < seviri.LINES):
            raise seviri.Unusual
        elif not self.full_width:
            south = 3 * self.south - 2
            east = 3 * self.east - 2
            yield self._geometry(channel, south, east, 3 * self.lines, self.hrv_columns), 0
        else:
            yield from seviri.fix_seam(self._hrv_windows(file))

    def _hrv_windows(self, file: IO[bytes]) -> list[tuple[Geometry, int]]:
        """Return the geometry and first row of HRV's lower and upper windows, from the trailer."""
        bounds = seviri.record(file, self.end, definitions.trailer_type(), *_COVERAGE)
        windows = []
        for half in ("Lower", "Upper"):
            south = bounds[f"{half}SouthLineActual"].astype(int)
            north = bounds[f"{half}NorthLineActual"].astype(int)
            east = bounds[f"{half}EastColumnActual"].astype(int)
            if 0 < south <= north <= 3 * seviri.LINES:
                geometry = self._geometry("HRV", south, east, north - south + 1, self.hrv_columns)
                windows.append((geometry, south - 1))
        return windows

    def run_for(self, region: Region) -> range:
        """Return the zero-based range of the line records that cover the region in any channel."""
        margin = 3 + math.ceil(region.grid.resolution * METRES_PER_DEGREE / 2 / seviri.LINE_STEP)
        rows = rows_seen(region, seviri.nominal_disc(self.prologue.longitude), margin)
        return range(max(rows.start - self.south + 1, 0), min(rows.stop - self.south + 1, self.lines))

    def holds(self, data: bytes, first: int) -> bool:
        """Return whether `data` holds the line records from index `first` on. An unfilled line has the number 0."""
        line_count = len(data) // self.line.itemsize
        line_records = np.frombuffer(data, self.line)
        numbers = line_records["visir"]["lineno"].reshape(line_count, -1)  # a column for each channel
        wrong = [_astray(stored, self.south + first) & (stored != 0) for stored in numbers.T]
        return bool(numbers.any() and not np.any(wrong))

    def ends_with(self, trailer: bytes) -> bool:
        """Return whether `trailer` can belong to this file: its satellite and its day, where filled in, must match."""
        statistics = seviri.record(io.BytesIO(trailer), 0, definitions.trailer_type(), *_COVERAGE[:2])
        day = int(statistics["ActualScanningSummary"]["ForwardScanStart"]["Days"])
        days_late = day - (self.prologue.start - seviri.EPOCH).days if day else 0
        return statistics["SatelliteId"] in (0, self.prologue.satellite_id) and abs(days_late) <= 1

    def _geometry(self, channel: str, south: int, east: int, rows: int, columns: int) -> Geometry:
        hrv = channel == "HRV"
        grid = self.prologue.image["ReferenceGridHRV" if hrv else "ReferenceGridVIS_IR"]
        if grid["GridOrigin"] != 2 or self.prologue.earth_model not in (1, 2):
            raise seviri.Unusual
        # Until December 2017, images lay 1.5 km north and west of their grid.
        shift = 0.0  # pixels
        if self.prologue.earth_model == 1:
            shift = 1.5 if hrv else 0.5
        bounds = {"south": south, "north": south + rows - 1, "east": east, "west": east + columns - 1}
        with np.errstate(all="ignore"):
            steps = {
                "column_step": grid["ColumnDirGridStep"] * 1000.0,
                "line_step": grid["LineDirGridStep"] * 1000.0,
            }
            origin = {
                "center_point": 5566.0 if hrv else 1856.0,
                "column_offset": shift,
                "line_offset": -shift,
            }
            extent = definitions.area_extent(bounds | steps | origin)
        return self.prologue.geometry(extent, (rows, columns))

    def read_lines(
        self, file: IO[bytes], channel: str, where: PixelWindow, first_row: int
    ) -> tuple[Any, Ints]:
        """Read a channel's pixel window, and return its line headers and its counts as (row, column)."""
        rows = np.arange(where.rows.start, where.rows.stop) + first_row
        position: Ints | int  # among the lines of one line record
        if channel == "HRV":  # a line record holds three lines of HRV
            block, block_offset = self.line.fields["hrv"][:2]
            line, position = np.divmod(rows, 3)
        else:
            block, block_offset = self.line.fields["visir"][:2]
            line = rows
            position = self.channels.index(channel)
        offsets = self.start + block_offset + line * self.line.itemsize + position * block.base.itemsize
        line_header = np.dtype([(name, block.base[name]) for name in block.base.names[:-1]])
        span = seviri.byte_range(where.columns)
        size = line_header.itemsize + span.stop
        data = read_many(file, offsets.tolist(), size)
        line_bytes = np.frombuffer(data, np.uint8).reshape(len(rows), size)
        headers = line_bytes[:, : line_header.itemsize].copy().view(line_header)[:, 0]
        if channel != "HRV":
            _check_numbers(headers["lineno"], self.south + int(rows[0]))
        packed = line_bytes[:, line_header.itemsize + span.start :]
        return headers, seviri.unpack_columns(packed, where.columns)


def _astray(stored: Ints, first: int) -> Mask:
    """Return a mask of the stored line numbers that differ by more than 1 from a count starting at `first`."""
    # satpy's record leaves the byte order of this field open, and one line's shift is within the navigation's error.
    expected = first + np.arange(len(stored))
    far_as_stored = np.abs(stored.astype(int) - expected) > 1
    far_when_swapped = np.abs(stored.byteswap().astype(int) - expected) > 1
    return np.asarray(far_as_stored & far_when_swapped)


def _check_numbers(stored: Ints, first: int) -> None:
    """Raise ImageError if most line numbers are wrong, which indicates a shifted layout. Unfilled lines have 0."""
    if 2 * np.count_nonzero(_astray(stored, first) & (stored != 0)) > np.count_nonzero(stored):
        raise ImageError("damaged: its lines are not where its header puts them; fetch it again")


def _text(entry: Any) -> str:
    return str(entry["Value"].decode("latin-1").split(":")[0].strip(" \n\0"))


def probe(source: Source, file: IO[bytes], head: bytes, stated: ImageFile) -> Header | None:
    has_id = 321 <= int.from_bytes(head[_SATELLITE_ID], "big") <= 324 and not head.startswith(_THUMBNAILS)
    if not (head.startswith(b"FormatName") or has_id):
        return None
    layout = Layout(file, head)
    prologue = layout.prologue
    header = Header(
        source, "native", layout.slot, prologue.platform, layout.channels, prologue.longitude, prologue.rapid
    )
    return header._replace(simulated=layout.simulated, flagged=layout.flagged)


def read(scene: Scene, channel: str, config: Config, canvas: Canvas) -> None:
    header = scene.first
    with header.source.open() as file:
        layout = Layout(file, read_at(file, 0, 512))
        table = layout.prologue.calibrate(canvas, channel, config.calibration)
        is_in_step = False
        for geometry, first_row in list(layout.pieces(file, channel)):
            if where := canvas.window(geometry):
                lines, counts = layout.read_lines(file, channel, where, first_row)
                is_in_step = (
                    channel != "HRV" and not _astray(lines["lineno"], layout.south + where.rows.start).any()
                )
                seconds = seviri.line_seconds(
                    lines["acq_time"]["Days"], lines["acq_time"]["Milliseconds"], header.slot
                )
                bad = seviri.bad_lines(lines["line_validity"], lines["line_rquality"], lines["line_gquality"])
                seviri.add_lines(canvas, geometry, where, counts, seconds, bad, header.rapid, table)
        # A zip's directory shows that it is complete. A corrupt stream would shift the line numbers after the damage.
        compressions = {step.kind for step in header.source.steps} - {"span"}
        if is_in_step and compressions == {"zip"} and layout.end - file.tell() > WORTH_SKIPPING:
            return
        # A truncated file is not trusted, even where the cut lies north of the region.
        read_at(file, layout.end - 1, 1)
        if compressions:  # at the end, the decompressor verifies its checksum
            for _ in blocks(file):
                pass
