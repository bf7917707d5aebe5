"""Call a pvlib function, which accepts only NumPy and pandas, on any of our array types."""

import sys
from collections.abc import Callable

import numpy as np

from gistel.physics.arrays import Array, require_same_index


def elementwise(function: Callable[..., Array], *arguments: Array) -> Array:
    """Apply a function of NumPy arrays; a Series keeps its index and a DataArray stays lazy."""

    def plain(*values: Array) -> Array:
        arrays = [np.asarray(value) if np.ndim(value) else value for value in values]
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(function(*arrays))[()]

    xarray = sys.modules.get("xarray")
    pandas = sys.modules.get("pandas")
    if xarray and any(isinstance(argument, xarray.DataArray) for argument in arguments):
        return xarray.apply_ufunc(plain, *arguments, dask="parallelized", output_dtypes=[float])
    require_same_index(*arguments)
    for argument in arguments:
        if pandas and isinstance(argument, pandas.Series):
            return pandas.Series(plain(*arguments), index=argument.index)
    return plain(*arguments)
