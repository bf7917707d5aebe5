"""Read the headers of two known NetCDF products: EUMETSAT's SEVIRI and FIDUCEO's MVIRI."""

from datetime import timedelta
from typing import IO, Any

import numpy as np

from gistel.config import ImageFile
from gistel.errors import ImageError
from gistel.satellite import definitions, mviri, seviri
from gistel.satellite.header import Header, nominal_slot
from gistel.satellite.sources import Source

SIGNATURES = b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05"


def probe(source: Source, file: IO[bytes], head: bytes, stated: ImageFile) -> Header | None:
    """Return the header of a SEVIRI or MVIRI NetCDF file, or None for any other file."""
    if not head.startswith(SIGNATURES):
        return None
    import netCDF4

    with source.as_file() as path, netCDF4.Dataset(path) as data:
        if "true_repeat_cycle_start_day" in data.ncattrs() and "num_rows_vis_ir" in data.dimensions:
            return _seviri(source, data)
        if {mviri.EASY, mviri.FULL} & set(data.variables):
            return mviri.header(source, data, stated)
        has_top_image = any(variable.ndim > 1 for variable in data.variables.values())
        if data.groups and not has_top_image and not stated.quantity:
            raise ImageError(
                f"keeps its images in the groups {', '.join(data.groups)}; save them without groups"
            )
    return None


def _seviri(source: Source, file: Any) -> Header:
    days = int(file.true_repeat_cycle_start_day)
    milliseconds = int(file.true_repeat_cycle_start_mi_sec)
    rapid = file.nominal_image_scanning != "T"
    start = seviri.EPOCH + timedelta(days=days, milliseconds=milliseconds)
    slot = nominal_slot(start, 5 if rapid else 15)
    # satpy does not read HRV from this format.
    channels = tuple(
        name for i, name in enumerate(definitions.channel_names()[:11], 1) if f"ch{i}" in file.variables
    )
    if not channels:
        raise ImageError("has no channel that satpy reads from NetCDF; for HRV, order the native format")
    platform = seviri.platform_name(int(file.satellite_id))
    longitude = float(np.ravel(file.longitude_of_SSP)[0])
    return Header(source, "netcdf", slot, platform, channels, longitude, rapid)
