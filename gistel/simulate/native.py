"""Write SEVIRI native files, marked as simulated. Lines count from 1 in the south, columns from 1 in the east."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from gistel.physics.arrays import Floats, Ints
from gistel.satellite import definitions, native, seviri
from gistel.store import atomic

FULL_DISC = (1, 3712, 1, 3712)
ALGERIA = (2521, 3096, 1441, 2152)  # south and north lines, east and west columns, from 0°
_A, _B, _ORBIT = 6378.169, 6356.5838, 42164.0  # km
_STEP = 3.0004031658  # km
_HRV_WINDOWS = {"Lower": (1, 8064, 1, 5568), "Upper": (8065, 11136, 2064, 7631)}


def pack_counts(counts: Ints) -> Ints:
    """Pack rows of 10-bit counts into bytes, most significant bit first."""
    a, b, c, d = (counts[:, i::4].astype(np.uint16) for i in range(4))
    parts = a >> 2, a << 6 | b >> 4, b << 4 | c >> 6, c << 2 | d >> 8, d
    return np.stack(parts, axis=-1).astype(np.uint8).reshape(len(counts), -1)


def seen_at(x: Floats, y: Floats, a: float, b: float, orbit: float) -> tuple[Floats, Floats]:
    """Convert geostationary scan angles [rad] to latitude and to longitude relative to the satellite [°].

    `x` is positive to the east and `y` to the north. The earth's semi-axes `a` and `b` and the radius of the `orbit`
    are in km.
    """
    flat = (a / b) ** 2
    along = np.cos(x) * np.cos(y)
    bulge = np.cos(y) ** 2 + flat * np.sin(y) ** 2
    with np.errstate(invalid="ignore"):
        distance = (orbit * along - np.sqrt((orbit * along) ** 2 - bulge * (orbit**2 - a**2))) / bulge
    s1, s2, s3 = orbit - distance * along, distance * np.sin(x) * np.cos(y), distance * np.sin(y)
    return np.degrees(np.arctan(flat * s3 / np.hypot(s1, s2))), np.degrees(np.arctan2(s2, s1))


def _set_time(record: Any, time: datetime) -> None:
    since = time - seviri.EPOCH
    record["Days"] = since.days
    record["Milliseconds"] = since.seconds * 1000 + since.microseconds // 1000


def _set_text(record: Any, name: str, value: object) -> None:
    record[name]["Name"] = f"{name:<28}: "
    record[name]["Value"] = f"{value!s:<49}\n"


@dataclass(frozen=True)
class NativeFile:
    slot: datetime
    channels: tuple[str, ...] = ("VIS006",)
    box: tuple[int, int, int, int] = ALGERIA
    satellite: int = 324
    longitude: float = 0.0
    archive_header: bool = True  # without it, a file holds all channels of the full disc
    shifted: bool = False  # as before December 2017
    rapid: bool = False
    flagged: bool = False
    slope: float | None = None  # by default the drift-corrected one, so that both calibrations agree

    @property
    def name(self) -> str:
        end = self.slot + timedelta(seconds=256 if self.rapid else 763)
        return f"MSG{self.satellite - 320}-SEVI-MSG15-0100-NA-{end:%Y%m%d%H%M%S}.000000000Z-SIMULATED.nat"

    def locate(self, lines: Ints, columns: Ints, hrv: bool = False) -> tuple[Floats, Floats]:
        """Return the pixel centres' latitude and longitude [°], by the CGMS formulas and not by satpy; NaN in space."""
        centre, step = (5566, _STEP / 3) if hrv else (1856, _STEP)
        shift = self.shifted * _STEP / 2
        x = ((centre - columns) * step + shift) / (_ORBIT - _A)
        y = ((lines - centre) * step - shift) / (_ORBIT - _A)
        lat, lon = seen_at(x, y, _A, _B, _ORBIT)
        return lat, lon + self.longitude

    def seconds(self, lines: Ints | int) -> Floats:
        """Return the scan time of lines of the 3 km grid [s after the slot's start]."""
        return seviri.steady_seconds(np.asarray(lines, float), self.rapid)

    def gain(self, channel: str) -> float:
        return (
            self.slope
            or definitions.drift_corrected_slope(self.satellite, channel, self.slot, "meirink-2023")
            or 0.03
        )

    def counts(self, reflectance: Floats, channel: str = "VIS006") -> Ints:
        distance = 1 - 0.0167 * np.cos(2 * np.pi * (self.slot.timetuple().tm_yday - 3) / 365.25)
        band_irradiance = definitions.band_irradiance(self.satellite, channel)
        counts_per_unit = band_irradiance / (np.pi * distance**2 * self.gain(channel))
        counts = np.rint(reflectance * counts_per_unit + seviri.SPACE_COUNT).clip(1, 1023)
        return np.asarray(np.nan_to_num(counts), np.uint16)

    @property
    def _sizes(self) -> tuple[int, int, int]:
        """The numbers of lines, columns and HRV columns that the file stores."""
        south, north, east, west = self.box
        width = west - east + 1
        columns = width + -width % 4  # four counts fill five bytes
        hrv_columns = 0
        if "HRV" in self.channels:
            hrv_columns = 5568 if columns == 3712 else 3 * columns
        return north - south + 1, columns, hrv_columns

    def header(self) -> Any:
        header = np.zeros(1, definitions.header_type(self.archive_header))[0]
        if self.archive_header:
            self._describe_order(header["15_MAIN_PRODUCT_HEADER"], header["15_SECONDARY_PRODUCT_HEADER"])
        data = header["15_DATA_HEADER"]
        data["SatelliteStatus"]["SatelliteDefinition"] = self.satellite, self.longitude, 1
        orbit = data["SatelliteStatus"]["Orbit"]["OrbitPolynomial"][0]
        _set_time(orbit["StartTime"], self.slot - timedelta(hours=3))
        _set_time(orbit["EndTime"], self.slot + timedelta(hours=3))
        orbit["X"][0], orbit["Y"][0] = (2 * _ORBIT * f(np.radians(self.longitude)) for f in (np.cos, np.sin))
        planned = data["ImageAcquisition"]["PlannedAcquisitionTime"]
        _set_time(planned["TrueRepeatCycleStart"], self.slot + timedelta(seconds=10))
        _set_time(planned["PlannedRepeatCycleEnd"], self.slot + timedelta(seconds=310 if self.rapid else 910))
        image = data["ImageDescription"]
        image["ProjectionDescription"] = 1, self.longitude
        image["ReferenceGridVIS_IR"] = 3712, 3712, _STEP, _STEP, 2
        image["ReferenceGridHRV"] = 11136, 11136, _STEP / 3, _STEP / 3, 2
        image["Level15ImageProduction"] = 1, 0, 2
        for band, channel in enumerate(definitions.channel_names()):
            data["RadiometricProcessing"]["Level15ImageCalibration"][band] = (
                self.gain(channel),
                -seviri.SPACE_COUNT * self.gain(channel),
            )
        data["GeometricProcessing"]["EarthModel"] = 1 if self.shifted else 2, _A, _B, _B
        return header

    def _describe_order(self, main: Any, secondary: Any) -> None:
        _set_text(main, "FormatName", "NATIVE")
        _set_text(main, "CreatingCentre", native.SIMULATED_CENTRE.decode())
        _set_text(main, "QQOV", "NOK" if self.flagged else "OK")
        _set_text(
            secondary,
            "SelectedBandIDs",
            "".join("X" if n in self.channels else "-" for n in definitions.channel_names()),
        )
        for name, value in zip(("SouthLine", "NorthLine", "EastColumn", "WestColumn"), self.box, strict=True):
            _set_text(secondary, f"{name}SelectedRectangle", value)
        lines, columns, _ = self._sizes
        for name, value in {
            "LinesVISIR": lines,
            "ColumnsVISIR": columns,
            "LinesHRV": 3 * lines,
            "ColumnsHRV": 3 * columns,
        }.items():
            _set_text(secondary, f"Number{name}", value)

    def trailer(self) -> Any:
        trailer = np.zeros(1, definitions.trailer_type())[0]
        statistics = trailer["15TRAILER"]["ImageProductionStats"]
        scan = statistics["ActualScanningSummary"]
        scan["NominalImageScanning"] = not self.rapid
        scan["ReducedScan"] = self.rapid
        _set_time(scan["ForwardScanStart"], self.slot + timedelta(seconds=10))
        _set_time(scan["ForwardScanEnd"], self.slot + timedelta(seconds=float(self.seconds(3712))))
        statistics["ActualL15CoverageHRV"] = (*_HRV_WINDOWS["Lower"], *_HRV_WINDOWS["Upper"])
        return trailer

    def write(
        self,
        path: Path,
        counts: Ints,
        south: int,
        east: int,
        channel: str = "VIS006",
        bad_lines: Collection[int] = (),
    ) -> Path:
        """Write a native file with `counts` from line `south` and column `east` on. The rest is a sparse hole."""
        lines, columns, hrv_columns = self._sizes
        hrv = channel == "HRV"
        record = definitions.line_type(self.channels, columns, hrv_columns)
        block, start = record.fields["hrv" if hrv else "visir"][:2]
        numbers = south + np.arange(len(counts))
        first = np.full(len(counts), 3 * self.box[2] - 2 if hrv else self.box[2])
        if hrv and columns == 3712:
            first = np.where(
                numbers < _HRV_WINDOWS["Lower"][1], _HRV_WINDOWS["Lower"][2], _HRV_WINDOWS["Upper"][2]
            )
        stored = np.zeros((len(counts), hrv_columns if hrv else columns), np.uint16)
        for column in np.unique(first):
            left = max(east, column)
            right = min(east + counts.shape[1], column + stored.shape[1])
            stored[first == column, left - column : right - column] = counts[
                first == column, left - east : right - east
            ]
        line, position = np.divmod(numbers - 1, 3) if hrv else (numbers - 1, self.channels.index(channel))
        rows = np.zeros(len(counts), block.base)
        rows["line_data"] = pack_counts(stored)
        rows["lineno"] = numbers.astype(">u4").view(rows["lineno"].dtype)
        rows["line_validity"] = np.where(np.isin(numbers, list(bad_lines)), 3, 1)
        _set_time(rows["acq_time"], self.slot)
        rows["acq_time"]["Milliseconds"] += (self.seconds(line + 1) * 1000).astype(np.uint32)
        header = self.header().tobytes()
        offsets = (
            len(header) + (line + 1 - self.box[0]) * record.itemsize + start + position * block.base.itemsize
        )
        with atomic.replacing(path) as temporary, temporary.open("wb") as file:
            file.write(header)
            for offset, row in zip(offsets.tolist(), rows.view(np.uint8).reshape(len(rows), -1), strict=True):
                file.seek(offset)
                file.write(row.data)
            file.seek(len(header) + lines * record.itemsize)
            file.write(self.trailer().tobytes())
        return path
