"""The typical weather of a place and season, from the shipped climatology. It is the fallback where none is given."""

from functools import lru_cache
from pathlib import Path

import numpy as np

from gistel.atmosphere.bilinear import Bilinear
from gistel.errors import warn
from gistel.geography import climatology
from gistel.models import air
from gistel.physics.arrays import Floats
from gistel.physics.sun import Places

FILE = Path(__file__).parent / "data" / "weather_climatology.nc"
LAST_LATITUDE = 66.5
# The file's temperatures are reduced to sea level with these rates, in K for each metre.
COOLING, DRYING = 0.0065, 0.001


class Climate:
    def __init__(self, places: Places, altitude: Floats) -> None:
        if np.abs(places.latitude).max() > LAST_LATITUDE:
            warn(
                f"The weather climatology ends at {LAST_LATITUDE}° of latitude, and its edge stands in beyond that. "
                "For such a place, give the weather, and --aerosol if it is needed."
            )
        inside = Places(places.latitude.clip(-LAST_LATITUDE, LAST_LATITUDE), places.longitude)
        temp_air, dew_point, daily_range = monthly_maps(FILE, ["t2m", "d2m", "t2m_range"], inside)
        self._temp_air = temp_air - np.float32(COOLING) * altitude
        self._dew_point = np.minimum(dew_point - np.float32(DRYING) * altitude, self._temp_air)
        self._daily_range = daily_range

    def on_day(self, day: np.datetime64) -> dict[str, Floats]:
        """Return a day's typical temperature [°C] and vapour pressure as (1, place), for `with_typical_weather`."""
        dew_point = climatology.on_day(self._dew_point, day)
        return {
            "usual_temp_air": climatology.on_day(self._temp_air, day)[None],
            "usual_vapour_pressure": air.saturation_pressure(dew_point)[None],
        }

    def daily_range(self, day: np.datetime64) -> Floats:
        """Return the day's typical temperature range, maximum minus minimum [K], by place."""
        return np.asarray(climatology.on_day(self._daily_range, day))


@lru_cache(maxsize=8)
def _box(path: Path, name: str, rows: range, columns: range) -> Floats:
    """Read a box of a shipped climatology as (month, row, column). Cached, as every stage asks for the same few."""
    import h5py

    with h5py.File(path, "r", locking=False) as file:
        variable = file[name]
        packed = variable[:, rows.start : rows.stop, columns.start : columns.stop]
        scale = float(np.ravel(variable.attrs["scale_factor"])[0])
        offset = float(np.ravel(variable.attrs.get("add_offset", 0))[0])
    return np.asarray(packed * scale + offset, np.float32)


def monthly_maps(path: Path, names: list[str], places: Places) -> list[Floats]:
    """Return variables of a shipped climatology, interpolated to the places, each as (month, place)."""
    import h5py

    with h5py.File(path, "r", locking=False) as file:
        sample = Bilinear(f"The shipped {path.name}", file["lat"][:], file["lon"][:], places)
    rows = range(sample.rows.span.start, sample.rows.span.stop)
    columns = range(sample.columns.span.start, sample.columns.span.stop)
    return [sample(_box(path, name, rows, columns)) for name in names]
