"""The weather in a gridded file, under the names and in the units of ERA5, ERA5-Land, MERRA-2 or CF."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gistel.atmosphere.climate import Climate
from gistel.atmosphere.fields import DayField, Fields
from gistel.errors import UsageError
from gistel.models import air
from gistel.models.quantities import QUANTITIES
from gistel.physics.arrays import Floats, Mask
from gistel.physics.sun import Places
from gistel.text import fold

STRONGEST_WIND = 60.0  # m/s, as an hour's mean


class _Quantity(NamedTuple):
    names: tuple[str, ...]  # in lower case
    standard_name: str
    # By a pattern for a file's unit: the factor and the offset that give ours. The first is assumed if it has none.
    units: Mapping[str, tuple[float, float]]
    limits: tuple[float, float]  # in our unit
    hint: str


def _limits(name: str) -> tuple[float, float]:
    return QUANTITIES[name].low, QUANTITIES[name].high


_TEMPERATURE = (
    {"(deg(rees?)?)?k(elvins?)?": (1.0, -air.KELVIN), "(deg(rees?)?|°)?c(elsius)?": (1.0, 0.0)},
    _limits("temp_air"),
    "ERA5's temperatures are in kelvins",
)
_PRESSURE = (
    {"pa(scals?)?": (0.01, 0.0), "hpa|mb(ar)?": (1.0, 0.0)},
    _limits("pressure"),
    "ERA5's sp is in pascals",
)
_WATER = {"kgm2|mm": (0.1, 0.0), "cm": (1.0, 0.0)}, _limits("precipitable_water"), "tcwv is in kg/m²"
_WIND = (
    {"ms1?": (1.0, 0.0), "kmh1?": (1 / 3.6, 0.0)},
    (-STRONGEST_WIND, STRONGEST_WIND),
    "The wind's unit is m/s",
)
_QUANTITIES = {
    "temp_air": _Quantity(("t2m", "2t", "tas"), "air_temperature", *_TEMPERATURE),
    "temp_dew": _Quantity(("d2m", "2d", "t2mdew"), "dew_point_temperature", *_TEMPERATURE),
    "specific_humidity": _Quantity(
        ("qv2m", "huss"), "specific_humidity", {"1|kgkg1?": (1.0, 0.0)}, (0, 0.05), "QV2M is in kg/kg"
    ),
    "pressure": _Quantity(("sp", "ps"), "surface_air_pressure", *_PRESSURE),
    "precipitable_water": _Quantity(("tcwv", "tqv"), "atmosphere_mass_content_of_water_vapor", *_WATER),
    "wind_speed": _Quantity(("si10", "10si", "sfcwind"), "wind_speed", *_WIND),
    "wind_east": _Quantity(("u10", "10u", "u10m"), "eastward_wind", *_WIND),
    "wind_north": _Quantity(("v10", "10v", "v10m"), "northward_wind", *_WIND),
}


class WeatherFile:
    """A user's gridded weather at a row of places. Only what is asked for is read.

    Values are (1 or 24, place). `needed` marks the hours that the file must cover; by default, all.
    """

    def __init__(self, path: Path, places: Places, altitude: Floats, climate: Climate) -> None:
        self.fields = Fields([path], places)
        self._altitude = altitude
        self._climate = climate
        found = {
            key: self.fields.find(known.names, known.standard_name) for key, known in _QUANTITIES.items()
        }
        self._names = {key: name for key, name in found.items() if name}
        if not self._names:
            raise UsageError(
                f"{self.fields.label} holds {', '.join(self.fields.names)}, but no weather that gistel knows. Download "
                "ERA5's t2m, d2m, sp or tcwv, or MERRA-2's T2M, T2MDEW, PS or TQV."
            )

    def has(self, quantity: str) -> bool:
        if quantity == "vapour_pressure":
            return self.has("temp_dew") or self.has("specific_humidity")
        return quantity in self._names

    def _conversion(self, name: str, known: _Quantity) -> tuple[float, float]:
        unit = self.fields.variables[name].units
        letters = re.sub(r"[ _*^/.~-]", "", fold(unit))
        for pattern, conversion in known.units.items():
            if not letters or re.fullmatch(pattern, letters):
                return conversion
        raise UsageError(
            f"{name} in {self.fields.label} has the unknown unit {unit!r}. {known.hint}. Convert it."
        )

    def _read(self, quantity: str, day: np.datetime64, needed: Mask | None) -> DayField:
        name = self._names[quantity]
        known = _QUANTITIES[quantity]
        field = self.fields.on_day(name, day, needed)
        factor, offset = self._conversion(name, known)
        values = field.values * factor + offset
        if not known.limits[0] <= values.min() <= values.max() <= known.limits[1]:
            raise UsageError(
                f"{name} in {self.fields.label} runs from {field.values.min():.4g} to {field.values.max():.4g} on "
                f"{day}, which is impossible. {known.hint}. Check its units."
            )
        return field._replace(values=values)

    def temp_air(self, day: np.datetime64, needed: Mask | None = None) -> Floats:
        """Return the air temperature [°C]. One instant a day is converted to a daily mean by the typical cycle."""
        values, _, hour = self._read("temp_air", day, needed)
        if (
            hour is None or hour == 0
        ):  # daily means are often dated at midnight, and still call themselves instants
            return values
        above_mean = air.temperature_cycle(hour, self.fields.places.longitude)
        return np.asarray(values - above_mean * self._climate.daily_range(day) / 2, np.float32)

    def _vapour_pressure(self, day: np.datetime64, needed: Mask | None, pressure: Floats) -> Floats:
        if self.has("temp_dew"):
            return np.asarray(air.saturation_pressure(self._read("temp_dew", day, needed).values))
        specific = self._read("specific_humidity", day, needed).values
        return specific * pressure / (0.622 + 0.378 * specific)  # 0.622 is water's molar mass over dry air's

    def air(self, day: np.datetime64, needed: Mask | None, with_water: bool) -> dict[str, Floats]:
        """Return the clear-sky models' inputs that the file has.

        Unless `with_water` asks for it, the water of the whole column is read only in place of the humidity.
        """
        values = {}
        if self.has("temp_air"):
            values["temp_air"] = self.temp_air(day, needed)
        pressure = air.pressure_at(self._altitude)
        if self.has("pressure"):
            pressure = values["pressure"] = self._read("pressure", day, needed).values
        if self.has("precipitable_water") and (with_water or not self.has("vapour_pressure")):
            values["precipitable_water"] = self._read("precipitable_water", day, needed).values
        if self.has("vapour_pressure"):
            vapour = self._vapour_pressure(day, needed, pressure)
            temp_air = values.get("temp_air", self._climate.on_day(day)["usual_temp_air"])
            values["relative_humidity"] = np.minimum(vapour / air.saturation_pressure(temp_air), 1)
        return values

    def wind_speed(self, day: np.datetime64, needed: Mask | None = None) -> Floats | None:
        """Return the wind speed at 10 m [m/s]; None if the file has none.

        Components are used only if they vary within the day, since the mean of a turning wind is nearly calm.
        """
        if self.has("wind_speed"):
            return np.abs(self._read("wind_speed", day, needed).values)
        if not (self.has("wind_east") and self.has("wind_north")):
            return None
        east = self._read("wind_east", day, needed)
        if east.is_monthly or len(east.values) == 1:
            return None
        return np.hypot(east.values, self._read("wind_north", day, needed).values)

    def cautions(self, day: np.datetime64) -> list[str]:
        """Return a warning if the file has only one instantaneous temperature a day, judging by this day."""
        if not self.has("temp_air"):
            return []
        hour = self._read("temp_air", day, self.fields.sunlit_hours(day)).instant_hour
        if hour is None:
            return []
        use = "The usual daily cycle is laid through it" if hour else "It is taken as the day's mean"
        return [
            f"{self.fields.label} has one temperature a day, of {hour:g} h UTC. {use}. Hourly values are better."
        ]
