"""Arrays that are read or computed only when they are used."""

import uuid
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
from dask.delayed import delayed
from numpy.typing import DTypeLike

from gistel.physics.arrays import Numbers
from gistel.runtime.extensions import Extensions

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
        given_axes = sum(selector is not None for selector in key)
        whole_axes = [slice(None)] * (self.ndim - given_axes)
        sizes = iter(self.shape)
        box: list[slice] = []
        within: list[Any] = []
        for selector in (*key, *whole_axes):
            if selector is None:  # a new axis
                within.append(None)
            else:
                span, within_span = _span_around(selector, next(sizes))
                box.append(span)
                within.append(within_span)
        shape = [span.stop - span.start for span in box]
        piece, start = divmod(box[0].start, self.length)
        box[0] = slice(start, start + shape[0])
        values: Numbers = self.read(piece, tuple(box)) if all(shape) else np.empty(shape, self.dtype)
        return np.asarray(values[tuple(within)])


def _span_around(selector: Any, size: int) -> tuple[slice, Any]:
    """Return the shortest slice of an axis of `size` that holds a selection, and the selection within that slice."""
    is_slice = isinstance(selector, slice)
    indices = np.array(range(size)[selector]) if is_slice else np.asarray(selector) % size
    span = slice(int(indices.min()), int(indices.max()) + 1) if indices.size else slice(0, 0)
    if is_slice:
        return span, slice(None, None, selector.step)
    return span, indices - span.start


def joined(read: Read, pieces: int, shape: tuple[int, ...], dtype: DTypeLike) -> da.Array:
    """Return a Dask array of `pieces` arrays of one `shape`, concatenated along their first axis.

    A selection reads only the box around it.
    """
    whole = _Pieces(read, (pieces * shape[0], *shape[1:]), np.dtype(dtype), shape[0])
    meta = np.empty((0,) * whole.ndim, dtype)
    lazy: da.Array = da.from_array(whole, shape, f"gistel-{uuid.uuid4().hex}", meta=meta)
    return lazy


def is_lazy(values: object) -> bool:
    return isinstance(values, da.Array)


class _Task:
    """A function whose bound arguments are hidden from Dask, which would search them for other tasks."""

    def __init__(self, function: Callable[..., Any], extensions: Extensions) -> None:
        self._function = function
        self._extensions = extensions

    def __call__(self, *arguments: Any) -> Any:
        self._extensions.install()
        return self._function(*arguments)


def later(extensions: Extensions, function: Callable[..., Any], *arguments: Any) -> Any:
    """Return a task that calls a function. Its arguments may be lazy arrays, other tasks, or lists of tasks."""
    name = getattr(getattr(function, "func", function), "__name__", "task").strip("_").lower()
    # Not optimised one by one, so that the tasks which share an input chunk read it once.
    inputs = [
        argument.rechunk(-1).to_delayed(optimize_graph=False).item() if is_lazy(argument) else argument
        for argument in arguments
    ]
    task = delayed(_Task(function, extensions), name=f"{name}-{uuid.uuid4().hex}", traverse=False)
    return task(*inputs, dask_key_name=f"{name}-{uuid.uuid4().hex}")


def _reshaped(variables: Mapping[str, Numbers], name: str, shape: tuple[int, ...]) -> Numbers:
    return variables[name].reshape(shape)


def from_tasks(
    tasks: list[list[Any]], shapes: list[list[tuple[int, ...]]], name: str, dtype: DTypeLike
) -> da.Array:
    """Return one variable of a 2-D list of tasks as a Dask array, with the tasks as chunks along two axes."""
    rows = []
    for row_tasks, row_shapes in zip(tasks, shapes, strict=True):
        chunks = [
            da.from_delayed(delayed(_reshaped)(task, name, shape), shape, dtype)
            for task, shape in zip(row_tasks, row_shapes, strict=True)
        ]
        rows.append(da.concatenate(chunks, axis=1))
    joined_rows: da.Array = da.concatenate(rows)
    return joined_rows
