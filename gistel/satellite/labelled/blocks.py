"""Load a block of a band's pixels, with NaN for missing data."""

from collections.abc import Hashable
from itertools import pairwise, product

import numpy as np

from gistel.physics.arrays import Floats
from gistel.satellite.labelled import clock
from gistel.satellite.labelled.bands import Band


def chunk_length(band: Band, axis: Hashable | None) -> int:
    """Return the length of the stored chunks along an axis; 1 if the band is not chunked."""
    return int(band.values.encoding.get("preferred_chunks", {}).get(axis, 1))


def frames_a_chunk(band: Band) -> int:
    return chunk_length(band, clock.time_axis(band))


def _by_chunk(band: Band, axis: Hashable, span: slice) -> list[slice]:
    """Split a span of an axis at the borders of the chunks. The parts count from the start of the span."""
    length = chunk_length(band, axis)
    first_border = -span.start % length or length
    size = span.stop - span.start
    return [slice(*ends) for ends in pairwise([0, *range(first_border, size, length), size])]


def _unwritten_value(band: Band) -> float | None:
    """Return the stored value of a pixel that was never written, if it differs from the declared `_FillValue`."""
    import netCDF4

    encoding = band.values.encoding
    dtype = np.dtype(encoding.get("dtype", band.values.dtype))
    if "fill_value" in encoding:  # Zarr
        return float(encoding["fill_value"])
    if "_FillValue" in encoding or dtype.itemsize == 1:
        return None
    return float(netCDF4.default_fillvals.get(dtype.str[1:], np.nan))


def _mask_unwritten(band: Band, block: Floats, rows: slice, columns: slice) -> None:
    """Set the unwritten pixels to NaN. xarray unpacks them like any others, so that they may pass for cloud."""
    stored = _unwritten_value(band)
    if stored is None or np.isnan(stored):
        return
    scale = float(band.values.encoding.get("scale_factor", 1))
    unpacked = stored * scale + float(band.values.encoding.get("add_offset", 0))
    is_whole_numbers = np.dtype(band.values.encoding.get("dtype", band.values.dtype)).kind in "iu"
    is_fill = np.isclose(block, unpacked, rtol=1e-7, atol=abs(scale) / 2 if is_whole_numbers else 0)
    if "fill_value" not in band.values.encoding:
        block[is_fill] = np.nan
    elif is_fill.any():
        # Zarr's fill value, often 0, may also be real data. It marks an absent chunk only if it fills the whole chunk.
        for in_rows, in_columns in product(_by_chunk(band, band.y, rows), _by_chunk(band, band.x, columns)):
            is_absent = is_fill[:, in_rows, in_columns].all(axis=(1, 2))
            block[is_absent, in_rows, in_columns] = np.nan


def load(band: Band, frames: slice, rows: slice, columns: slice) -> Floats:
    """Load a block of the band, as (frame, row, column)."""
    axis = clock.time_axis(band)
    selection: dict[Hashable, int | slice] = dict.fromkeys(band.other_axes, 0)
    selection[band.y] = rows
    selection[band.x] = columns
    if axis:
        selection[axis] = frames
    loaded = band.values.variable.isel(selection).load().transpose(..., band.y, band.x)
    block = np.array(loaded.values, np.float32).reshape(-1, *loaded.shape[-2:])
    _mask_unwritten(band, block, rows, columns)
    return block
