"""Elementwise helpers that keep the type of their input: NumPy, pandas or lazy xarray."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gistel.compiler import on_numbers
from gistel.errors import UsageError

Array: TypeAlias = Any
"""A number, a NumPy array, a pandas Series or an xarray DataArray."""

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]
Pixels: TypeAlias = NDArray[np.uint8]  # of a picture
Texts: TypeAlias = NDArray[np.object_]  # of str
Times: TypeAlias = NDArray[np.datetime64]
Numbers: TypeAlias = NDArray[np.number[Any]]  # packed or not

NAN = np.float32(np.nan)
DEGREE = float(np.pi / 180)
# A polynomial for arccos(x)/√(1 − x) in degrees, highest power first, fitted at Chebyshev nodes on [0, 1].
_NODES = (1 + np.cos(np.pi * (np.arange(8) + 0.5) / 8)) / 2
_ARCSINE = np.linalg.solve(np.vander(_NODES), np.arccos(_NODES) / np.sqrt(1 - _NODES) / DEGREE).tolist()


def sind(degrees: Array) -> Array:
    return np.sin(degrees * DEGREE)


def _cosine(degrees: Any) -> Any:
    """Return the cosine of an angle [°] to float32 precision, by the Taylor series of the half angle's sine.

    Unlike the library's cosine, it vectorises.
    """
    x = (degrees - np.float32(360) * np.rint(degrees * np.float32(1 / 360))) * np.float32(DEGREE / 2)
    square = x * x
    series = np.float32(1)
    for divisor in (1 / 156, 1 / 110, 1 / 72, 1 / 42, 1 / 20, 1 / 6):
        series = np.float32(1) - square * np.float32(divisor) * series
    return np.float32(1) - np.float32(2) * square * series * series


@on_numbers(_cosine)
def cosd(degrees: Array) -> Array:
    return np.cos(degrees * DEGREE)


def asind(sine: Array) -> Array:
    if not (isinstance(sine, np.ndarray) and sine.dtype == np.float32 and sine.ndim):
        return np.arcsin(clip(sine, -1, 1)) / DEGREE
    # NumPy's arcsine is not vectorised on most processors. This is as exact as float32, and far faster.
    size = np.minimum(np.abs(sine), 1)
    angle = size * _ARCSINE[0]
    for coefficient in _ARCSINE[1:-1]:
        angle += coefficient
        angle *= size
    angle += _ARCSINE[-1]
    angle *= np.sqrt(1 - size)
    return np.copysign(90 - angle, sine, out=angle)


@on_numbers(lambda values, low, high: low if values < low else high if values > high else values)
def clip(values: Array, low: Array, high: Array) -> Array:
    if isinstance(values, np.ndarray):
        return values.clip(low, high)
    return np.minimum(np.maximum(values, low), high)


@on_numbers(lambda values, low: low if values < low else values)
def at_least(values: Array, low: Array) -> Array:
    """Return the values, raised to `low` where they are below it. NaN values stay NaN."""
    return np.maximum(values, low)


@on_numbers(lambda condition, yes, no: yes if condition else no)
def where(condition: Array, yes: Array, no: Array) -> Array:
    return np.where(condition, yes, no)


def power(base: Array, exponent: Array) -> Array:
    """Return `base ** exponent` for a positive base. In float32 this is twice as fast as the operator."""
    return np.exp(exponent * np.log(base))


def choose(condition: Array, yes: Array, no: Array) -> Array:
    """Select between finite values like `np.where`, without turning a Series or a DataArray into an ndarray."""
    return condition * yes + np.logical_not(condition) * no


def require_same_index(*values: Array) -> None:
    """Raise UsageError if the Series among the values have different indexes.

    Call it before pairing values by position, which would silently ignore their labels.
    """
    indexes = [series.index for series in values if hasattr(series, "iloc")]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise UsageError("The Series have different indexes. Pair them first, as columns of one DataFrame.")
