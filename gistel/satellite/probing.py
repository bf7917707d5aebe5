"""Recognise any input by its content, and read its header."""

import stat
import tempfile
from pathlib import Path
from typing import IO

from gistel.config import ImageFile
from gistel.errors import ImageError
from gistel.satellite import fci, formats, raster, sources
from gistel.satellite.header import Header
from gistel.satellite.labelled import reader as labelled
from gistel.satellite.labelled import stores
from gistel.satellite.sources import Source

_IMAGE_ENDINGS = (".nat", ".nc", ".tif", ".tiff", ".zip", ".tar", ".gz", ".bz2", "-C_", "-__")


def _identify(source: Source, file: IO[bytes], head: bytes, stated: ImageFile) -> Header:
    if header := fci.by_name(source, head):  # so that a chunk outside the region is never opened
        return header
    is_packed = source.steps and not source.copy
    if is_packed and head.startswith(raster.SIGNATURES):  # their libraries need a plain file
        with tempfile.TemporaryDirectory(prefix="gistel-", ignore_cleanup_errors=True) as folder:
            plain = source._replace(copy=sources.spool(file, Path(folder, "image"), head))
            return _identify(plain, file, head, stated)._replace(source=source)
    for probe_format in formats.PROBES:
        if header := probe_format(source, file, head, stated):
            return header
    if not head:
        raise ImageError("empty: the file has no bytes; fetch it again")
    if source.name.endswith(_IMAGE_ENDINGS) and not source.name.startswith("._"):
        raise ImageError(
            f"unreadable: its content is no satellite format that gistel knows; {sources.IN_DOUBT}"
        )
    return Header(source)


def probe(path: str, stated: ImageFile) -> list[Header]:
    """Return the header of a file or Zarr store, or of each member of an archive.

    Read errors are not raised, but returned in a header's `problem`.
    """
    if stores.is_store(path):
        try:
            return [labelled.probe_store(Source(path), stated)]
        except sources.FAULTS as error:
            return [Header(Source(path), problem=_reason(error))]
    headers = []
    try:
        if not stat.S_ISREG(Path(path).stat().st_mode):
            raise ImageError("unreadable: not a regular file, or a folder that may not be listed")
        with Source(path).open() as file:
            for member in sources.walk(Source(path), file):
                if isinstance(member, sources.FailedMember):
                    headers.append(Header(member.source, problem=str(member.error)))
                    continue
                try:
                    headers.append(_identify(member.source, member.file, member.head, stated))
                except sources.FAULTS as error:
                    headers.append(Header(member.source, problem=_reason(error)))
    except (ImageError, OSError) as error:
        headers.append(Header(Source(path), problem=_reason(error)))
    return headers or [Header(Source(path), problem="empty: the archive holds no file; fetch it again")]


def _reason(error: Exception) -> str:
    return str(error if isinstance(error, ImageError) else sources.unreadable(error))
