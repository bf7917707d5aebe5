"""Members of archives as files that can be read from any position."""

import io
from typing import IO, Any

from isal import igzip_lib

_STEP = 1 << 18  # bytes inflated at a time, which stay in the processor's cache


class Span(io.RawIOBase):
    """A part of a file, stored as it is."""

    def __init__(self, file: IO[bytes], offset: int, size: int) -> None:
        self._file = file
        self._offset = offset
        self._size = size
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        origin = (0, self._position, self._size)[whence]  # SEEK_SET, SEEK_CUR or SEEK_END
        self._position = max(origin + offset, 0)
        return self._position

    def readinto(self, buffer: Any) -> int:
        self._file.seek(self._offset + self._position)
        remaining = max(self._size - self._position, 0)
        data = self._file.read(min(len(buffer), remaining))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


class Inflated(Span):
    """A deflated member of a zip, through ISA-L. Its checksum is verified if it is read to its end."""

    def __init__(self, packed: Span, size: int, checksum: int) -> None:
        super().__init__(io.BufferedReader(packed), 0, size)
        self._checksum = checksum
        self._rewind()

    def _rewind(self) -> None:
        self._file.seek(0)
        self._inflater = igzip_lib.IgzipDecompressor(flag=igzip_lib.DECOMP_GZIP_NO_HDR)
        self._start = 0
        self._block = b""

    def _advance(self) -> bool:
        """Inflate the next block. Return False at the end of the member."""
        if self._inflater.eof:
            return False
        data = self._file.read(_STEP) if self._inflater.needs_input else b""
        input_ran_out = self._inflater.needs_input and not data
        self._start += len(self._block)
        self._block = self._inflater.decompress(data, _STEP)
        end = self._start + len(self._block)
        is_whole = (self._inflater.crc, end) == (self._checksum, self._size)
        is_cut_short = input_ran_out and not self._block and not self._inflater.eof
        is_too_long = end > self._size
        ends_wrongly = self._inflater.eof and not is_whole
        if is_cut_short or is_too_long or ends_wrongly:
            raise OSError("its content does not match its checksum")
        return True

    def readinto(self, buffer: Any) -> int:
        if self._position < self._start:
            self._rewind()
        done = 0
        while done < len(buffer):
            rest_of_block = memoryview(self._block)[self._position - self._start :]
            piece = rest_of_block[: len(buffer) - done]
            if not piece and not self._advance():
                break
            buffer[done : done + len(piece)] = piece
            done += len(piece)
            self._position += len(piece)
        return done
