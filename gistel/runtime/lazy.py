"""Arrays that are read only when they are used."""

import uuid
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
from numpy.typing import DTypeLike

from gistel.physics.arrays import Numbers

Read = Callable[[int, tuple[slice, ...]], Numbers]  # takes a piece's number, and what is wanted of that piece


@dataclass(frozen=True)
class _Pieces:
    """An array whose pieces lie along its first axis. Dask hands a user's selection down to `__getitem__`."""

    read: Read
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    length: int  # of a piece

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __getitem__(self, key: tuple[Any, ...]) -> Numbers:
        """Read the box around what is selected, which lies in one piece, and then select within the box."""
        sizes = iter(self.shape)
        box: list[slice] = []
        within: list[Any] = []
        for selector in (*key, *[slice(None)] * (self.ndim - sum(own is not None for own in key))):
            if selector is None:  # a new axis
                within.append(None)
                continue
            size = next(sizes)
            chosen = (
                np.array(range(size)[selector])
                if isinstance(selector, slice)
                else np.asarray(selector) % size
            )
            first, last = (int(chosen.min()), int(chosen.max())) if chosen.size else (0, -1)
            box.append(slice(first, last + 1))
            within.append(slice(None, None, selector.step) if isinstance(selector, slice) else chosen - first)
        piece, start = divmod(box[0].start, self.length)
        box[0] = slice(start, start + box[0].stop - box[0].start)
        shape = [own.stop - own.start for own in box]
        values: Numbers = self.read(piece, tuple(box)) if all(shape) else np.empty(shape, self.dtype)
        return np.asarray(values[tuple(within)])


def joined(read: Read, pieces: int, shape: tuple[int, ...], dtype: DTypeLike) -> da.Array:
    """So many pieces of one `shape`, end to end along their first axis. A selection reads only its own box."""
    whole = _Pieces(read, (pieces * shape[0], *shape[1:]), np.dtype(dtype), shape[0])
    meta = np.empty((0,) * whole.ndim, dtype)
    lazy: da.Array = da.from_array(whole, shape, f"gistel-{uuid.uuid4().hex}", meta=meta)
    return lazy
