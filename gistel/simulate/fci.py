"""Write FCI Level 1c chunks, marked as simulated. Rows count from 0 in the south, columns from 0 in the west."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from gistel.physics import sun
from gistel.physics.arrays import Floats, Ints
from gistel.satellite import fci
from gistel.simulate.native import seen_at
from gistel.store import atomic

_STEP = 2.79435763233999e-05  # radians
_GAIN = 0.00729
_OFFSET = -1.487
_IRRADIANCE = 69.0
_AU = 149597870.7
_BANDS = "vis_04 vis_05 vis_06 vis_08 vis_09 nir_13 nir_16 nir_22 ir_38 wv_63 wv_73 ir_87 ir_97 ir_105 ir_123 ir_133"
_SCALARS = [
    *(
        f"radiance_to_bt_conversion_{name}"
        for name in ("constant_c1", "constant_c2", "coefficient_wavenumber")
    ),
    *(f"radiance_to_bt_conversion_coefficient_{name}" for name in "ab"),
    "radiance_unit_conversion_coefficient",
]
_STATE = {
    "celestial/subsolar_latitude": 0,
    "celestial/subsolar_longitude": 0,
    "celestial/sun_satellite_distance": _AU,
    "platform/platform_altitude": fci.HEIGHT,
    "platform/subsatellite_latitude": 0,
    "platform/subsatellite_longitude": 0,
}


def locate(rows: Ints, columns: Ints) -> tuple[Floats, Floats]:
    """Return the latitude and longitude [°] of the centres of pixels of FCI's 1 km grid."""
    x, y = ((index + 0.5 - fci.ROWS / 2) * _STEP for index in (columns, rows))
    return seen_at(x, y, fci.RADIUS / 1000, fci.POLAR_RADIUS / 1000, (fci.RADIUS + fci.HEIGHT) / 1000)


def seconds(rows: Ints, columns: Ints) -> Floats:
    """Return each pixel's scan time [s after the slot's start]: 70 swaths of 8 s, alternately east and west."""
    swath = rows * 70 // fci.ROWS
    along = columns / fci.ROWS
    into_swath: Floats = np.floor(8 * np.where(swath % 2, 1 - along, along))
    return 8 * swath + into_swath


@dataclass(frozen=True)
class FciSlot:
    slot: datetime
    shift: int = 0  # rows by which the borders of the chunks lie north of the real ones
    quality: int = 0  # the flags of every pixel

    def rows(self, chunk: int) -> range:
        return range(fci.BORDERS[chunk - 1] + self.shift, fci.BORDERS[chunk] + self.shift)

    def name(self, chunk: int) -> str:
        start, end = (f"{self.slot + timedelta(seconds=14 * n):%Y%m%d%H%M%S}" for n in (chunk - 1, chunk))
        cycle = (self.slot.hour * 60 + self.slot.minute) // fci.MINUTES + 1
        return (
            "W_XX-EUMETSAT-Darmstadt,IMG+SAT,MTI1+FCI-1C-RRAD-FDHSI-FD--CHK-BODY---NC4E_C_EUMT_"
            f"{end}{fci.SIMULATED}{start}_{end}_N__O_{cycle:04d}_{chunk:04d}.nc"
        )

    def write(self, folder: Path, reflectance: Floats, south: int, west: int) -> list[Path]:
        """Write the chunks that hold `reflectance` in the channel vis_06, and return their paths.

        The array starts at row `south` and column `west`. All other pixels have no data.
        """
        import netCDF4

        distance = float(sun.eccentricity(sun.day_number(np.datetime64(self.slot)))) ** -0.5
        counts = np.rint((reflectance * _IRRADIANCE / (np.pi * distance**2) - _OFFSET) / _GAIN)
        counts = np.nan_to_num(counts.clip(0, 4095), nan=65535).astype(np.uint16)
        paths = []
        for chunk in range(1, fci.CHUNKS + 1):
            rows = self.rows(chunk)
            first = max(rows.start, south)
            last = min(rows.stop, south + len(counts))
            if first < last:
                paths.append(folder / self.name(chunk))
                with atomic.replacing(paths[-1]) as temporary, netCDF4.Dataset(temporary, "w") as file:
                    measured = self._lay_out(file, rows, distance)
                    box = slice(first - rows.start, last - rows.start), slice(west, west + counts.shape[1])
                    measured["effective_radiance"][box] = counts[first - south : last - south]
                    measured["pixel_quality"][box] = self.quality
                    measured["index_map"][box] = 1 + seconds(*np.ogrid[first:last, box[1]])
        return paths

    def _lay_out(self, file: Any, rows: range, distance: float) -> Any:
        file.setncatts({"platform": "MTI1", "title": "SIMULATED FCI Level 1c"})
        file.createDimension("index", 600)
        file.createVariable("index", "u2", "index")[:] = 1 + np.arange(600)
        start = (self.slot - fci.EPOCH).total_seconds()
        file.createVariable("time", "f8", "index")[:] = start + np.arange(600)
        for name, value in (_STATE | {"celestial/earth_sun_distance": distance * _AU}).items():
            file.createVariable(f"state/{name}", "f4", "index")[:] = value
        for name in ("direction", "number"):
            file.createVariable(f"data/swath_{name}", "u2", "index")
        file.createVariable("data/mtg_geos_projection", "i4").setncatts(
            {
                "semi_major_axis": fci.RADIUS,
                "inverse_flattening": 298.257223563,
                "perspective_point_height": fci.HEIGHT,
                "longitude_of_projection_origin": 0.0,
                "sweep_angle_axis": "y",
            }
        )
        for band in _BANDS.split():
            _band(file.createGroup(f"data/{band}/measured"), rows)
        file.set_auto_maskandscale(False)
        return file["data/vis_06/measured"]


def _band(group: Any, rows: range) -> None:
    for name, numbers, step in (("y", rows, _STEP), ("x", range(fci.ROWS), -_STEP)):
        group.createDimension(name, len(numbers))
        axis = group.createVariable(name, "i2", name)
        axis[:] = np.array(numbers) + 1
        axis.setncatts({"scale_factor": step, "add_offset": -step * (fci.ROWS + 1) / 2})
    constants = {"start_position_row": rows.start + 1, "end_position_row": rows.stop}
    for name, value in constants.items():
        group.createVariable(name, "u2")[...] = value
    for name, number in (
        dict.fromkeys(_SCALARS, 1.0) | {"channel_effective_solar_irradiance": _IRRADIANCE}
    ).items():
        group.createVariable(name, "f4")[...] = number
    packing = {
        "compression": "zlib",
        "complevel": 1,
        "chunksizes": (len(rows), fci.ROWS),
        "fill_value": 65535,
    }
    for name in ("effective_radiance", "index_map", "pixel_quality"):
        group.createVariable(name, "u2", ("y", "x"), **packing)
    scales = {"scale_factor": _GAIN, "add_offset": _OFFSET, "warm_scale_factor": 1, "warm_add_offset": 0}
    group["effective_radiance"].setncatts(
        {name: np.float32(value) for name, value in scales.items()}
        | {"valid_range": np.array([0, 4095], "u2"), "ancillary_variables": "pixel_quality"}
        | {"units": "mW m-2 sr-1 (cm-1)-1", "long_name": "Effective radiance"}
    )
