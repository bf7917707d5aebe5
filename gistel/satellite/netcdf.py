"""The headers of the NetCDF images that satpy reads: EUMETSAT's SEVIRI and FIDUCEO's MVIRI."""

import re
from datetime import datetime, timedelta
from typing import IO, Any

import numpy as np

from gistel.config import ImageFile
from gistel.errors import ImageError
from gistel.satellite import definitions, seviri
from gistel.satellite.header import Header, nominal_slot
from gistel.satellite.sources import Source

SIGNATURES = b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05"
MVIRI_EASY = "toa_bidirectional_reflectance_vis"
# Meteosat-7 and its elders stood at these longitudes; their images are projected there.
_MVIRI_STATIONS = np.array([0.0, 10.0, 57.0, 63.0, 67.5, -50.0, -75.0])


def probe(source: Source, file: IO[bytes], head: bytes, stated: ImageFile) -> Header | None:
    """None for a file that is neither SEVIRI nor MVIRI as satpy reads them."""
    if not head.startswith(SIGNATURES):
        return None
    import netCDF4

    with source.as_file() as path, netCDF4.Dataset(path) as data:
        if "true_repeat_cycle_start_day" in data.ncattrs() and "num_rows_vis_ir" in data.dimensions:
            return _seviri(source, data)
        if {MVIRI_EASY, "count_vis"} & set(data.variables) and "y_ir_wv" in data.dimensions:
            return _mviri(source, data)
    return None


def _seviri(source: Source, file: Any) -> Header:
    days = int(file.true_repeat_cycle_start_day)
    milliseconds = int(file.true_repeat_cycle_start_mi_sec)
    rapid = file.nominal_image_scanning != "T"
    slot = nominal_slot(seviri.EPOCH + timedelta(days=days, milliseconds=milliseconds), 5 if rapid else 15)
    # satpy does not read HRV from this format.
    channels = tuple(
        name for i, name in enumerate(definitions.channel_names()[:11], 1) if f"ch{i}" in file.variables
    )
    if not channels:
        raise ImageError("has no channel that satpy reads from NetCDF; for HRV, order the native format")
    platform = seviri.platform_name(int(file.satellite_id))
    return Header(
        source, "netcdf", slot, platform, channels, float(np.ravel(file.longitude_of_SSP)[0]), rapid
    )


def _mviri(source: Source, file: Any) -> Header:
    name = re.search(r"MET(\d)-(?:E(\d{4})|(-?\d+\.\d+))_(\d{12})", source.name)
    if name:
        longitude = float(name[2]) / 100 if name[2] else float(name[3])
        start = datetime.strptime(name[4], "%Y%m%d%H%M")
        number = name[1]
    else:
        if "sub_satellite_longitude_start" not in file.variables:
            raise ImageError(
                "an MVIRI file that does not hold its satellite's longitude; restore its original name"
            )
        actual = float(np.ma.filled(file["sub_satellite_longitude_start"][...], np.nan))
        longitude = float(_MVIRI_STATIONS[np.argmin(np.abs(_MVIRI_STATIONS - actual))])
        if not abs(longitude - actual) < 2:
            raise ImageError("an MVIRI file whose projection is unclear; restore its original name")
        times = file["time_ir_wv" if "time_ir_wv" in file.variables else "time"]
        start = datetime(1970, 1, 1) + timedelta(seconds=float(times[:, times.shape[1] // 2].min()))
        number = "".join(filter(str.isdigit, str(getattr(file, "satellite", ""))))
    return Header(
        source, "mviri", nominal_slot(start, 30), f"Meteosat-{number}".rstrip("-"), ("VIS",), longitude
    )
