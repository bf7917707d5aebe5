"""Open a file, or what lies inside zip, tar, gzip and bzip2 without unpacking it."""

import bz2
import errno
import io
import itertools
import os
import re
import struct
import sys
import tarfile
import tempfile
import traceback
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Any, NamedTuple, cast

from isal import igzip, igzip_lib, isal_zlib

from gistel.errors import ImageError
from gistel.satellite.streams import Inflated, Span

LARGEST_MEMBER = 1_000_000_000  # bytes; a full native file has 271 million
MOST_MEMBERS = 200_000
DEEPEST = 4
TRUNCATED = "truncated: the file ends early; fetch it again"
CHANGED = "it changed while it was read; run the command again"
IN_DOUBT = (
    "if it is damaged, fetch it again; if other programs open it, order the native format or FCI's chunks"
)
_OF_THE_MACHINE = {
    errno.EACCES: "check its permissions",
    errno.EPERM: "check its permissions",
    errno.ENOENT: "check that it is still there, and that a link leads to a file",
    errno.ENOSPC: "free some space in the folder for temporary files",
    errno.EIO: "check the disk",
}
_OF_THE_PACKING: tuple[type[Exception], ...] = (
    EOFError,
    zipfile.BadZipFile,
    tarfile.TarError,
    zlib.error,
    cast(type[Exception], isal_zlib.error),
    cast(type[Exception], igzip_lib.IsalError),
)
# What the standard library's readers raise on damaged input.
DAMAGE: tuple[type[Exception], ...] = (
    *_OF_THE_PACKING,
    OSError,
    ValueError,
    OverflowError,
    RuntimeError,
    struct.error,
)

# Those, and what parsing malformed content can raise.
MALFORMED: tuple[type[Exception], ...] = (*DAMAGE, KeyError, IndexError, TypeError, AttributeError)
FAULTS: tuple[type[Exception], ...] = (ImageError, *MALFORMED)
_FILE_LIBRARIES = "satpy", "pyresample", "xarray", "zarr", "numcodecs", "netCDF4", "h5py", "rasterio"


class Step(NamedTuple):
    """One layer of packing. A "span" is a member stored as it is, in a tar or a zip."""

    kind: str  # zip, span, gz or bz2
    name: str = ""
    offset: int = 0  # of a span, in bytes; for "zip", the member's number in the archive
    size: int = 0


class Source(NamedTuple):
    """A file, or a member at any depth inside one."""

    path: str
    steps: tuple[Step, ...] = ()
    copy: str = ""  # the path of a temporary unpacked copy, if one exists
    time: str = ""  # for one image of a cube, its slot

    @property
    def stream(self) -> "Source | None":
        """The compressed tar that holds this, if any. Its members can only be reached one after the other."""
        if self.time:  # a cube is copied out by its reader
            return None
        for depth, (outer, inner) in enumerate(itertools.pairwise(self.steps), 1):
            if outer.kind in ("gz", "bz2") and inner.kind == "span":
                return Source(self.path, self.steps[:depth])
        return None

    @property
    def label(self) -> str:
        return "!".join(filter(None, [self.path, *(step.name for step in self.steps), self.time]))

    @property
    def name(self) -> str:
        members = [step.name for step in self.steps if step.name]
        return Path(members[-1] if members else self.path).name

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        try:
            with ExitStack() as stack:
                file: IO[bytes] = stack.enter_context(Path(self.copy or self.path).open("rb", buffering=0))
                if not self.copy:  # a copy is already unpacked
                    for step in self.steps:
                        file = stack.enter_context(unpack(file, step))
                yield file
        except DAMAGE as error:
            raise unreadable(error) from error

    @contextmanager
    def as_file(self) -> Iterator[Path]:
        """Yield the path of a plain file with this content, for libraries that need one.

        An archive member is copied to a temporary file under a fixed name, never under its own.
        """
        if self.copy or not self.steps:
            yield Path(self.copy or self.path)
            return
        with tempfile.TemporaryDirectory(prefix="gistel-", ignore_cleanup_errors=True) as folder:
            yield self.copy_to(Path(folder) / "image")

    def copy_to(self, path: Path) -> Path:
        """Link or copy the content to `path` and return it, for libraries that need a plain file."""
        if self.copy or not self.steps:
            try:
                path.symlink_to(Path(self.copy or self.path).resolve())
            except OSError:
                pass  # Windows allows links only to some users
            else:
                return path
        with self.open() as file:
            return Path(spool(file, path))


class Unreadable(ImageError):
    """The file could not be read or decoded, so nothing is known about the image in it."""


def is_programming_error(error: Exception) -> bool:
    """Return whether an error looks like a bug in a reader's code, and not like a library failing on a bad file."""
    if not isinstance(error, AttributeError | TypeError | NameError):
        return False
    if re.match(
        r"(float|int)\(\) argument|only .* arrays can be", str(error)
    ):  # a file's attribute is no number
        return False
    for frame, _ in traceback.walk_tb(error.__traceback__):
        package = frame.f_globals.get("__name__", "").partition(".")[0]
        is_wrong_attribute = package == "xarray" and frame.f_code.co_name == "__getattr__"
        if package in _FILE_LIBRARIES and not is_wrong_attribute:
            return False
    return True


def unreadable(error: Exception) -> Unreadable:
    """Convert a read error to an Unreadable with advice. Re-raise it if it is a bug in a reader's own code."""
    if is_programming_error(error):
        raise error
    reason = getattr(error, "strerror", None) or str(error) or type(error).__name__
    if isinstance(error, NotImplementedError) or "encrypted" in reason:
        advice = "unpack it with another program first"
    elif isinstance(error, OSError) and error.errno in _OF_THE_MACHINE:
        advice = _OF_THE_MACHINE[error.errno]
    elif isinstance(error, _OF_THE_PACKING):
        advice = "fetch it again"
    else:
        advice = IN_DOUBT
    return Unreadable(f"unreadable ({reason}); {advice}")


def _too_large() -> ImageError:
    return ImageError(f"expands to more than {LARGEST_MEMBER / 1e9:g} GB, the limit for one image")


def blocks(file: IO[bytes]) -> Iterator[bytes]:
    """Yield the rest of a file in blocks, up to the size limit. At the end, a decompressor verifies its checksum."""
    while block := file.read(1 << 20):
        if file.tell() > LARGEST_MEMBER:
            raise _too_large()
        yield block


def read_at(file: IO[bytes], offset: int, size: int) -> bytes:
    """Read exactly `size` bytes at `offset`. Raise ImageError if the file is too short or the range is impossible."""
    if offset + size > LARGEST_MEMBER or min(offset, size) < 0:
        raise ImageError("damaged: its header gives an impossible size; fetch it again")
    file.seek(offset)
    data = file.read(size)
    if len(data) < size:
        raise ImageError(TRUNCATED)
    return data


def _is_in_memory(descriptor: int, offsets: list[int]) -> bool:
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):  # conda's Python is built without RWF_NOWAIT
            return all(os.preadv(descriptor, [bytearray(1)], offset, os.RWF_NOWAIT) for offset in offsets)
    return False


def read_many(file: IO[bytes], offsets: list[int], size: int) -> bytes:
    """Read `size` bytes at each of many ascending offsets, and return them concatenated."""
    if sys.platform != "linux" or not isinstance(file, io.FileIO):
        return b"".join([read_at(file, offset, size) for offset in offsets])
    # Ask for all pieces at once, so that the disk works on them together and reads nothing between them.
    descriptor = file.fileno()
    sampled_offsets = offsets[:: len(offsets) // 8 + 1]
    if not _is_in_memory(descriptor, sampled_offsets):
        for offset in offsets:
            os.posix_fadvise(descriptor, offset, size, os.POSIX_FADV_WILLNEED)
    data = b"".join([os.pread(descriptor, size, offset) for offset in offsets])
    if len(data) < size * len(offsets):
        raise ImageError(TRUNCATED)
    return data


def _data_start(file: IO[bytes], info: zipfile.ZipInfo) -> int:
    """Return the offset of a zip member's data. Its local header has 30 bytes, then a name and an extra field."""
    file.seek(info.header_offset + 26)
    name_length, extra_length = struct.unpack("<HH", file.read(4))
    return info.header_offset + 30 + int(name_length + extra_length)


def _is_encrypted(info: zipfile.ZipInfo) -> bool:
    return bool(info.flag_bits & 1)


def _is_tar(head: bytes) -> bool:
    return head[257:262] == b"ustar"


def unpack(file: IO[bytes], step: Step, archive: zipfile.ZipFile | None = None) -> Any:
    """Open the file inside one layer of archive or compression. `archive` is `file` as a ZipFile, if already open."""
    if step.kind == "span":
        return Span(file, step.offset, step.size)
    if step.kind == "zip":
        archive = archive or zipfile.ZipFile(file)
        info = archive.infolist()[step.offset]
        if info.compress_type != zipfile.ZIP_DEFLATED or _is_encrypted(info):
            return archive.open(info)
        return Inflated(Span(file, _data_start(file, info), info.compress_size), info.file_size, info.CRC)
    file.seek(0)
    return igzip.IGzipFile(fileobj=file, mode="rb") if step.kind == "gz" else bz2.BZ2File(file)


def _steps_inside(file: IO[bytes], head: bytes) -> Iterator[tuple[Step, zipfile.ZipFile | None]]:
    if head.startswith(b"PK"):
        archive = zipfile.ZipFile(file)
        for number, info in enumerate(archive.infolist()):
            if info.is_dir():
                continue
            if info.compress_type == zipfile.ZIP_STORED and not _is_encrypted(info) and info.file_size > 1e8:
                yield Step("span", info.filename, _data_start(file, info), info.file_size), None
            else:
                yield Step("zip", info.filename, number, info.file_size), archive
    elif _is_tar(head):
        file.seek(0)
        with tarfile.open(fileobj=file, mode="r:") as tar:
            for member in tar:
                if member.isreg():
                    yield Step("span", member.name, member.offset_data, member.size), None
    else:
        yield Step("gz" if head.startswith(b"\x1f\x8b") else "bz2"), None


class Member(NamedTuple):
    """An open file that is not itself packed."""

    source: Source
    file: IO[bytes]
    head: bytes  # its first 512 bytes


class FailedMember(NamedTuple):
    """A file or a member that could not be unpacked."""

    source: Source
    error: ImageError


def walk(source: Source, file: IO[bytes]) -> Iterator[Member | FailedMember]:
    """Unpack a file recursively and yield each innermost member, or the error that it gave."""
    try:
        head = file.read(512)
        is_zip_gz_or_bz2 = head.startswith((b"PK\x03\x04", b"PK\x05\x06", b"\x1f\x8b", b"BZh"))
        if not (is_zip_gz_or_bz2 or _is_tar(head)):
            if source.steps and source.steps[-1].size > LARGEST_MEMBER:
                raise _too_large()
            yield Member(source, file, head)
            return
        if len(source.steps) >= DEEPEST:
            raise ImageError(f"packed more than {DEEPEST} levels deep; unpack it first")
        for count, (step, archive) in enumerate(_steps_inside(file, head)):
            if count >= MOST_MEMBERS:
                raise ImageError(f"has more than {MOST_MEMBERS:,} members; unpack it first")
            with unpack(file, step, archive) as member:
                yield from walk(Source(source.path, (*source.steps, step)), member)
    except ImageError as error:
        yield FailedMember(source, error)
    except DAMAGE as error:
        yield FailedMember(source, unreadable(error))


def spool(file: IO[bytes], path: Path, head: bytes = b"") -> str:
    """Write `head` and the rest of a file to `path`."""
    with path.open("wb") as copy:
        copy.writelines(itertools.chain([head], blocks(file)))
    return str(path)
