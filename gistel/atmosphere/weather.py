"""The weather of each hour, for PV yield and for typical years."""

from typing import NamedTuple

import numpy as np

from gistel.atmosphere.climate import Climate
from gistel.atmosphere.reanalysis import WeatherFile
from gistel.config import Weather
from gistel.errors import warn
from gistel.models import air, inputs
from gistel.physics.arrays import Floats, Mask
from gistel.physics.sun import Places

TYPICAL = (
    "The temperature is the climatology's typical weather, not a measurement. For better, set weather.file."
)


def available(weather: Weather) -> Weather:
    """Return the weather settings; if their file is gone, warn and fall back to typical weather."""
    if weather.file and not weather.file.exists():
        warn(
            f"{weather.file} is gone, so typical weather stands in. Restore it, or name another in --config."
        )
        return Weather()
    return weather


class PlantWeather(NamedTuple):
    """A day's air temperature [°C] and wind speed [m/s] as (hour, place). The wind may be one row, or one number."""

    temp_air: Floats
    wind_speed: Floats


class HourlyWeather:
    """The hourly weather at some places. `wind_speed` [m/s] is the fallback where the weather file has no wind."""

    def __init__(self, weather: Weather, places: Places, altitude: Floats, wind_speed: float) -> None:
        self._climate = Climate(places, altitude)
        self._file = WeatherFile(weather.file, places, altitude, self._climate) if weather.file else None
        self._altitude = altitude
        self._weather = weather
        self._wind_speed = wind_speed
        self._daily_cycle = np.asarray(air.daily_cycle(places.longitude), np.float32)

    def _by_hour(self, temp_air: Floats, day: np.datetime64) -> Floats:
        """Return the temperature [°C] as (24, place), adding the typical daily cycle to a daily mean.

        Hourly values and a stated constant stay as they are.
        """
        if len(temp_air) > 1 or self._weather.temp_air is not None:
            return np.broadcast_to(temp_air.astype(np.float32), self._daily_cycle.shape)
        amplitude = self._climate.daily_range(day) / 2
        hours = amplitude * self._daily_cycle
        hours += temp_air
        return hours

    def _wind(self, day: np.datetime64, needed: Mask | None = None) -> Floats:
        speed = self._file.wind_speed(day, needed) if self._file else None
        return np.full((1, 1), self._wind_speed, np.float32) if speed is None else speed

    def _usual_or_stated(self, day: np.datetime64) -> dict[str, Floats]:
        stated = self._weather.model_dump(exclude_none=True, exclude={"file"})
        known = {name: np.full((1, 1), value, np.float32) for name, value in stated.items()}
        return {"pressure": air.pressure_at(self._altitude)[None]} | self._climate.on_day(day) | known

    def for_plant(self, day: np.datetime64) -> PlantWeather:
        """Return a day's temperature and wind for the PV yield. A file need hold no other quantity, and no night."""
        sunlit = self._file.fields.sunlit_hours(day) if self._file else None
        if self._file and self._file.has("temp_air"):
            temp_air = self._file.temp_air(day, sunlit)
        else:
            temp_air = inputs.with_typical_weather(self._usual_or_stated(day))["temp_air"]
        return PlantWeather(self._by_hour(temp_air, day), self._wind(day, sunlit))

    def on_day(self, day: np.datetime64) -> dict[str, Floats]:
        """Return a day's temperature, dew point, humidity, pressure and wind as (hour, place).

        The vapour pressure is held constant when the daily cycle is added to the temperature, up to saturation.
        """
        in_file = self._file.air(day, None, with_water=False) if self._file else {}
        known = inputs.with_typical_weather(self._usual_or_stated(day) | in_file)
        temp_air = self._by_hour(known["temp_air"], day)
        saturated = air.saturation_pressure(temp_air)
        vapour = np.minimum(
            known["relative_humidity"] * air.saturation_pressure(known["temp_air"]), saturated
        )
        return {
            "temp_air": temp_air,
            "temp_dew": air.dew_point(vapour),
            "relative_humidity": vapour / saturated,
            "pressure": np.broadcast_to(known["pressure"], temp_air.shape),
            "wind_speed": np.broadcast_to(self._wind(day), temp_air.shape),
        }

    def origins(self, day: np.datetime64) -> dict[str, str]:
        """Return the source of each quantity: "file", "stated", "typical", or for the wind "assumed"."""
        file = self._file
        in_file = {"temp_air": "temp_air", "relative_humidity": "vapour_pressure", "pressure": "pressure"}
        origins = {}
        for name, quantity in in_file.items():
            if file and file.has(quantity):
                origins[name] = "file"
            else:
                origins[name] = "typical" if getattr(self._weather, name) is None else "stated"
        has_wind = file and file.wind_speed(day, file.fields.sunlit_hours(day)) is not None
        return origins | {"wind_speed": "file" if has_wind else "assumed"}

    def warn_of_assumptions(self, day: np.datetime64) -> None:
        for caution in self._file.cautions(day) if self._file else []:
            warn(caution)
