"""Tell the kinds of NetCDF image apart: EUMETSAT's SEVIRI, FIDUCEO's MVIRI, and plain georeferenced ones."""

import re
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from gistel.errors import ImageError
from gistel.satellite import seviri
from gistel.satellite.header import Header, nominal_slot
from gistel.satellite.sources import Source

MVIRI_EASY = "toa_bidirectional_reflectance_vis"
# Meteosat-7 and its elders stood at these longitudes; their images are projected there.
_MVIRI_STATIONS = np.array([0.0, 10.0, 57.0, 63.0, 67.5, -50.0, -75.0])


def recognise(head: bytes) -> bool:
    return head.startswith((b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05"))


def probe(source: Source, path: Path) -> Header | None:
    """None for a file that is neither SEVIRI nor MVIRI as satpy reads them."""
    import netCDF4

    with netCDF4.Dataset(path) as file:
        if "true_repeat_cycle_start_day" in file.ncattrs() and "num_rows_vis_ir" in file.dimensions:
            return _seviri(source, file)
        if {MVIRI_EASY, "count_vis"} & set(file.variables) and "y_ir_wv" in file.dimensions:
            return _mviri(source, file)
    return None


def _seviri(source: Source, file: Any) -> Header:
    days = int(file.true_repeat_cycle_start_day)
    milliseconds = int(file.true_repeat_cycle_start_mi_sec)
    rapid = file.nominal_image_scanning != "T"
    slot = nominal_slot(seviri.EPOCH + timedelta(days=days, milliseconds=milliseconds), 5 if rapid else 15)
    # satpy does not read HRV from this format.
    channels = tuple(
        name for i, name in enumerate(seviri.channel_names()[:11], 1) if f"ch{i}" in file.variables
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
