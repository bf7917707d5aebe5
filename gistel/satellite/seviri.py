"""Code shared by SEVIRI's formats: header records, calibration, line flags and line times."""

from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from typing import IO, Any

import numpy as np

from gistel.errors import ImageError
from gistel.geography.grid import Region
from gistel.physics.arrays import Floats, Ints, Mask, Numbers
from gistel.satellite import definitions, loops
from gistel.satellite.regrid import Canvas, Geometry, PixelWindow, rows_of
from gistel.satellite.sources import read_at

HEIGHT = 35785831.0
EPOCH = datetime(1958, 1, 1)
LINES = 3712
SPACE_COUNT = 51
HRV_SEAM = 1  # in real files the line named LowerNorthLine already belongs to the upper window
FIRST_RAPID_LINE = 2321
LINE_STEP = 3000.403
# Measured on real files: the scan starts 10 s into the slot, and takes 752 s for the disc.
SCAN_START = 10
SECONDS_PER_LINE = 752 / LINES
SECONDS_PER_RAPID_LINE = 246 / 1392
LATEST_SCAN = 2400  # seconds; a first-generation scan takes 25 minutes


class Unusual(Exception):
    """A valid file that the windowed readers leave to satpy's Scene."""


def record(file: IO[bytes], start: int, dtype: Any, *path: str) -> Any:
    """Read one nested field of a record with a satpy dtype, without reading the half megabyte around it."""
    for name in path:
        dtype, offset = dtype.fields[name][:2]
        start += offset
    values = np.frombuffer(read_at(file, start, dtype.itemsize), dtype.base)
    return values if dtype.shape else values[0]


def cds_time(time: Any) -> datetime:
    return EPOCH + timedelta(days=int(time["Days"]), milliseconds=int(time["Milliseconds"]))


def platform_name(satellite_id: int) -> str:
    if satellite_id not in definitions.platforms():
        raise ImageError(f"unknown satellite number {satellite_id}; only Meteosat-8 to 11 carry SEVIRI")
    return definitions.platforms()[satellite_id]


class Prologue:
    """The fields that gistel needs from a Level 1.5 header, read in the order that they are stored."""

    def __init__(self, read: Callable[..., Any]) -> None:
        satellite = read("SatelliteStatus", "SatelliteDefinition")
        self.satellite_id = int(satellite["SatelliteId"])
        self.platform = platform_name(self.satellite_id)
        planned = read("ImageAcquisition", "PlannedAcquisitionTime")
        self.start = cds_time(planned["TrueRepeatCycleStart"])
        cycle = cds_time(planned["PlannedRepeatCycleEnd"]) - self.start
        self.rapid = timedelta(0) < cycle < timedelta(minutes=7)
        self.image = read("ImageDescription")
        self.longitude = float(self.image["ProjectionDescription"]["LongitudeOfSSP"])
        self.nominal_longitude = float(satellite["NominalLongitude"])
        self.coefficients = read("RadiometricProcessing", "Level15ImageCalibration")
        earth = read("GeometricProcessing", "EarthModel")
        self.earth_model = int(earth["TypeOfEarthModel"])
        self.a = float(earth["EquatorialRadius"]) * 1000
        self.b = (float(earth["NorthPolarRadius"]) + float(earth["SouthPolarRadius"])) * 500
        if not (abs(self.longitude) <= 180 and 6.3e6 < self.b <= self.a < 6.4e6):
            raise ImageError("damaged: its header gives an impossible projection; fetch it again")

    def geometry(self, extent: Sequence[float], shape: tuple[int, int]) -> Geometry:
        geometry = Geometry.geostationary(self.a, self.b, HEIGHT, self.longitude, extent, shape)
        if not all(500 < abs(step) < 5000 for step in (geometry.x_step, geometry.y_step)):
            raise ImageError("damaged: its header gives an impossible pixel size; fetch it again")
        return geometry

    def calibrate(self, canvas: Canvas, channel: str, mode: str) -> Floats:
        """Return the reflectance of each of the 1024 counts, with NaN for count 0 (no data).

        The slope is Meirink's if `mode` selects it and satpy has one, and else the header's nominal one. The
        calibration's name and the satellite's longitude are recorded on the canvas.
        """
        from pyorbital.astronomy import sun_earth_distance_correction

        nominal = self.coefficients[definitions.channel_names().index(channel)]
        slope = float(nominal["CalSlope"])
        offset = float(nominal["CalOffset"])
        if not (0.005 < slope < 0.2 and abs(offset) < 20):
            raise ImageError(
                f"it has no valid calibration for {channel}; choose another --channel, or leave it out"
            )
        corrected_slope = definitions.drift_corrected_slope(self.satellite_id, channel, self.start, mode)
        canvas.calibration = mode if corrected_slope else "nominal"
        canvas.satellite_longitude = true_longitude(self.nominal_longitude, self.longitude)
        if corrected_slope:
            slope = corrected_slope
            offset = -SPACE_COUNT * corrected_slope
        radiance = (np.arange(1024) * slope + offset).clip(0)
        table: Floats = (
            np.pi
            * radiance
            * sun_earth_distance_correction(self.start) ** 2
            / definitions.band_irradiance(self.satellite_id, channel)
        )
        table[0] = np.nan
        return table.astype(np.float32)


def nominal_disc(longitude: float) -> Geometry:
    """Return SEVIRI's nominal 3 km grid, from south to north. It is right to within a pixel, and needs no header."""
    half = LINES / 2 * LINE_STEP
    return Geometry.geostationary(
        6378169, 6356583.8, HEIGHT, longitude, (half, half, -half, -half), (LINES, LINES)
    )


def nominal_lines(region: Region, longitude: float) -> Floats:
    """Return the fractional line of SEVIRI's nominal 3 km grid in which each cell lies."""
    return np.nan_to_num(rows_of(region, nominal_disc(longitude)), posinf=0, neginf=0) + 0.5


def fix_seam(windows: list[tuple[Geometry, int]]) -> list[tuple[Geometry, int]]:
    """Return HRV's two windows and their first rows, with the lines at the seam moved from the lower to the upper."""
    if len(windows) != 2:
        return windows
    (lower, lower_first_row), (upper, upper_first_row) = windows
    lower = lower._replace(rows=lower.rows - HRV_SEAM)
    upper = upper._replace(y=upper.y - HRV_SEAM * upper.y_step, rows=upper.rows + HRV_SEAM)
    return [(lower, lower_first_row), (upper, upper_first_row - HRV_SEAM)]


def true_longitude(nominal: float, projection: float) -> float:
    """Return the satellite's longitude [°E], which may differ by some degrees from that of the projection.

    The projection's longitude is the fallback if `nominal` is 15° or more away from it.
    """
    return round(nominal if abs(nominal - projection) < 15 else projection, 2)


def unpack_columns(packed: Ints, columns: slice) -> Ints:
    """Unpack the 10-bit counts of `columns` from rows of bytes that start at `byte_range(columns)`."""
    return loops.unpack_counts(np.array(packed), columns.start % 4, columns.stop - columns.start)


def byte_range(columns: slice) -> slice:
    """Return the slice of a line's bytes that holds these columns. Four 10-bit counts fill five bytes."""
    first_group = columns.start // 4
    end_group = (columns.stop + 3) // 4
    return slice(5 * first_group, 5 * end_group)


def bad_lines(validity: Ints, radiometric: Ints, geometric: Ints) -> Mask:
    """Return a mask of lines based on missing or corrupt data (validity 2, 3), or marked "do not use" (quality 4)."""
    return np.isin(validity, (2, 3)) | np.equal(radiometric, 4) | np.equal(geometric, 4)


def line_seconds(days: Ints, milliseconds: Ints, slot: str) -> Floats:
    """Convert days since EPOCH and milliseconds of the day to seconds after the slot's start."""
    start = (datetime.fromisoformat(slot) - EPOCH).total_seconds()
    return np.asarray(days.astype(float) * 86400 - start + milliseconds / 1000)


def steady_seconds(line: Floats, rapid: bool) -> Floats:
    """Return the nominal scan time of each line of the 3 km grid [s after the slot's start]."""
    if rapid:
        return SCAN_START + (line - FIRST_RAPID_LINE) * SECONDS_PER_RAPID_LINE
    return SCAN_START + line * SECONDS_PER_LINE


def add_lines(
    canvas: Canvas,
    geometry: Geometry,
    where: PixelWindow,
    values: Numbers,
    seconds: Floats,
    bad: Mask,
    rapid: bool,
    table: Floats | None = None,
) -> None:
    """Add a window of lines to the canvas, masking flagged lines and filling missing times from the nominal scan."""
    if bad.any():
        values[bad] = np.nan if table is None else 0
        canvas.notes.append(f"{bad.sum()} lines flagged bad were masked")
    y = geometry.y + geometry.y_step * (np.arange(where.rows.start, where.rows.stop) + 0.5)
    steady = steady_seconds(LINES / 2 + y / LINE_STEP, rapid)
    has_time = (seconds > -120) & (seconds < LATEST_SCAN)
    if not has_time.any():
        seconds = steady
    elif not has_time.all():
        rows = np.arange(len(steady))
        delay = seconds - steady
        seconds = steady + np.interp(rows, rows[has_time], delay[has_time])
    canvas.add(where, values, seconds, table)
