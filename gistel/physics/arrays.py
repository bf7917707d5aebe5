"""Elementwise helpers that keep the type of their input: NumPy, pandas or lazy xarray."""

from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = Any
"""A number, a NumPy array, a pandas Series or an xarray DataArray."""

DEGREE = float(np.pi / 180)


def sind(degrees: Array) -> Array:
    return np.sin(degrees * DEGREE)


def cosd(degrees: Array) -> Array:
    return np.cos(degrees * DEGREE)


def asind(sine: Array) -> Array:
    return np.arcsin(clip(sine, -1, 1)) / DEGREE


def clip(values: Array, low: Array, high: Array) -> Array:
    if isinstance(values, np.ndarray):
        return values.clip(low, high)
    return np.minimum(np.maximum(values, low), high)


def power(base: Array, exponent: Array) -> Array:
    """`base ** exponent` for a positive base; in float32 this is twice as fast as the operator."""
    return np.exp(exponent * np.log(base))


def choose(condition: Array, yes: Array, no: Array) -> Array:
    """`np.where` for finite values, without turning a Series or a DataArray into an ndarray."""
    return condition * yes + np.logical_not(condition) * no
