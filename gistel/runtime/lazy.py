"""Arrays that are read only when they are used."""

from collections.abc import Callable, Iterable
from typing import TypeVar

import dask.array as da
import numpy as np
from dask.delayed import delayed

from gistel.physics.arrays import Floats

T = TypeVar("T")


def stack(read: Callable[[T], Floats], items: Iterable[T], shape: tuple[int, ...]) -> da.Array:
    """What `read` gives for each item, along a new first axis."""
    stacked: da.Array = da.stack([da.from_delayed(delayed(read)(item), shape, np.float32) for item in items])
    return stacked
