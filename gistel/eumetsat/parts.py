"""Fetch only a region's part of a product: the lines of a native file, or the chunks of an FCI slot."""

import io
import re
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from gistel.eumetsat.datastore import Product, hidden
from gistel.eumetsat.service import Absent, Broken, Denied, Incomplete, Service
from gistel.geography.grid import Region
from gistel.satellite import definitions, fci, native, seviri, sources
from gistel.satellite.regrid import rows_seen

HEADER, LINE, TRAILER = 450_400, 72_830, 380_363  # bytes, in a whole native file


class NotServed(Exception):
    """The server does not deliver the requested byte range or chunk."""


def lines_size(region: Region, longitude: float) -> int:
    """Estimate the bytes to download for the region's lines of a native file, with its header and trailer."""
    return HEADER + LINE * len(rows_seen(region, seviri.nominal_disc(longitude), 4)) + TRAILER


def cut_size(region: Region, longitude: float) -> int:
    """Estimate the size [bytes] of a native file with one channel, cut to the region's bounding box.

    Pixels are about 3.4 km wide there.
    """
    columns = min(region.grid.columns * region.grid.resolution * 111 / 3.4, seviri.LINES)
    lines = len(rows_seen(region, seviri.nominal_disc(longitude), 4))
    line_bytes = 65 + 1.25 * columns  # a line's header, and 10 bits for each pixel
    return round(HEADER + lines * line_bytes + TRAILER)


def chunks_share(region: Region) -> float:
    return len(fci.chunks_for(region, fci.SPARE_CHUNK)) / fci.CHUNKS


def _entries(service: Service, product: Product) -> list[str]:
    return service.attempt(product.name, lambda: list(product.handle.entries))


def _part(service: Service, product: Product, what: str, read: Callable[[], bytes]) -> bytes:
    """Read a part of a product, with retries.

    A refusal raises NotServed, since the whole product may still be available. A 403 is re-raised as Denied.
    """
    try:
        return service.attempt(product.name, read)
    except Denied:
        raise
    except (Absent, Broken) as error:
        raise NotServed(f"it refuses {what} ({error.answer})") from None


def _bytes(service: Service, product: Product, entry: str, start: int, stop: int) -> bytes:
    def read() -> bytes:
        plain = {"Accept-Encoding": "identity"}
        with product.handle.open(entry=entry, chunk=(start, stop), custom_headers=plain) as stream:
            if stream.status != 206:
                raise NotServed("it ignores the range")
            content_range = stream.headers.get("Content-Range", f"bytes {start}-{stop - 1}")
            sent = re.match(r"bytes[ =](\d+)-(\d+)", content_range)
            length = int(stream.headers.get("Content-Length", stop - start))
            if not sent or (int(sent[1]), int(sent[2]) + 1, length) != (start, stop, stop - start):
                raise NotServed("it sends another range than was asked for")
            data = b"".join(service.blocks(stream, stop - start))
        if len(data) < stop - start:
            raise Incomplete("the answer ended early")
        return data

    return _part(service, product, "the range", read)


def fetch_lines(service: Service, product: Product, region: Region, path: Path) -> None:
    """Download the region's lines by byte ranges, and write them as a sparse native file without the other lines."""
    native_files = [name for name in _entries(service, product) if name.endswith(".nat")]
    entry = native_files[0] if native_files else f"{product.handle}.nat"
    read = partial(_bytes, service, product, entry)
    header = read(0, HEADER)
    try:
        layout = native.Layout(io.BytesIO(header), header[:512])
        is_right = layout.slot == product.slot
    except sources.FAULTS:
        is_right = False
    if not is_right:
        raise NotServed("its first bytes are not this slot's header")
    pieces = {0: header[: layout.start]}
    lines = layout.run_for(region)
    if lines:
        start = layout.start + lines.start * layout.line.itemsize
        stop = layout.start + lines.stop * layout.line.itemsize
        pieces[start] = read(start, stop)
        if not layout.holds(pieces[start], lines.start):
            raise NotServed("its lines do not carry the numbers that were asked for")
    pieces[layout.end] = read(layout.end, layout.end + definitions.trailer_type().itemsize)
    if not layout.ends_with(pieces[layout.end]):
        raise NotServed("its last bytes are not this slot's trailer")
    with hidden(path).open("wb") as file:
        for offset, data in pieces.items():
            file.seek(offset)
            file.write(data)
    hidden(path).replace(path)


def _chunk(service: Service, product: Product, entry: str) -> bytes:
    with product.handle.open(entry=entry) as stream:
        if stream.read(len(fci.SIGNATURE)) != fci.SIGNATURE:
            raise NotServed("it sends something else than the chunk")
        return fci.SIGNATURE + b"".join(service.blocks(stream, sources.LARGEST_MEMBER))


def fetch_chunks(service: Service, product: Product, region: Region, path: Path) -> None:
    """Download the region's FCI chunks into a zip file. A chunk that the product lacks leaves its cells missing."""
    wanted = fci.chunks_for(region, fci.SPARE_CHUNK)
    entries = [name for name in _entries(service, product) if fci.chunk_number(name) in wanted]
    if not entries:
        raise NotServed("it does not list the region's chunks")
    with zipfile.ZipFile(hidden(path), "w") as packed:
        for entry in entries:
            data = _part(service, product, "a single chunk", partial(_chunk, service, product, entry))
            packed.writestr(entry.rpartition("/")[2], data)
    hidden(path).replace(path)
