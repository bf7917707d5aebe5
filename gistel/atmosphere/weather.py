"""The weather of each hour, for PV yield and for typical years."""

from typing import NamedTuple

import numpy as np

from gistel.atmosphere.state import Atmosphere
from gistel.config import Weather, choose_sky
from gistel.errors import UsageError, warn
from gistel.models import air, inputs
from gistel.physics.arrays import Floats
from gistel.physics.sun import Places

STRONGEST_WIND = 60.0  # m/s, as an hour's mean
TYPICAL = (
    "The temperature is the climatology's typical weather, not a measurement. For better, set weather.file."
)


def available(weather: Weather) -> Weather:
    """A run's weather file may be gone by the time that its maps are used."""
    if weather.file and not weather.file.exists():
        warn(
            f"{weather.file} is gone, so typical weather stands in. Restore it, or name another in --config."
        )
        return Weather()
    return weather


class PlantWeather(NamedTuple):
    """What a PV plant feels on one day, as (hour, place). The wind may be one row, or one number."""

    temp_air: Floats
    wind_speed: Floats


class HourlyWeather:
    """`wind_speed` [m/s] stands in where the weather file has no wind."""

    def __init__(self, weather: Weather, places: Places, altitude: Floats, wind_speed: float) -> None:
        sky = choose_sky(weather=weather, turbidity=3.0)  # so that nothing but the weather is read
        self._atmosphere = Atmosphere(sky, places, altitude, np.empty(0))
        self._weather = weather
        self._wind_speed = wind_speed
        self._daily_cycle = np.asarray(air.daily_cycle(places.longitude), np.float32)

    def _by_hour(self, temp_air: Floats, day: np.datetime64) -> Floats:
        """A day's mean gets the usual daily range. Hourly values and a stated constant stay as they are."""
        if len(temp_air) > 1 or self._weather.temp_air is not None:
            return np.broadcast_to(temp_air.astype(np.float32), self._daily_cycle.shape)
        amplitude = self._atmosphere.climate.daily_range(day) / 2
        hours = amplitude * self._daily_cycle
        hours += temp_air
        return hours

    def _wind_in_file(self, day: np.datetime64) -> Floats | None:
        """At 10 m. ERA5's components count only by the hour, since the mean of a turning wind is nearly calm."""
        fields = self._atmosphere.weather_file
        if fields and "si10" in fields.names:
            speed = fields.on_day("si10", day).values
        elif fields and {"u10", "v10"} <= set(fields.names):
            east, north = fields.on_day("u10", day), fields.on_day("v10", day)
            if east.is_monthly or len(east.values) == 1:
                return None
            speed = np.hypot(east.values, north.values)
        else:
            return None
        if not 0 <= speed.min() <= speed.max() <= STRONGEST_WIND:
            raise UsageError(
                f"The wind in {fields.label} runs from {speed.min():.3g} to {speed.max():.3g} on {day}. "
                "Check that its unit is m/s."
            )
        return speed

    def _wind(self, day: np.datetime64) -> Floats:
        speed = self._wind_in_file(day)
        return np.full((1, 1), self._wind_speed, np.float32) if speed is None else speed

    def for_plant(self, day: np.datetime64) -> PlantWeather:
        known = inputs.with_typical_weather(self._atmosphere.on_day(day))
        return PlantWeather(self._by_hour(known["temp_air"], day), self._wind(day))

    def on_day(self, day: np.datetime64) -> dict[str, Floats]:
        """Temperature, dew point, humidity, pressure and wind as (hour, place). The daily cycle keeps the vapour."""
        known = inputs.with_typical_weather(self._atmosphere.on_day(day))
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
        """Where each quantity comes from: "file", "stated", "typical", or for the wind "assumed"."""
        from_file = self._weather.file is not None and "temp_air" in self._atmosphere.on_day(day)
        origins = {}
        for name in ("temp_air", "relative_humidity", "pressure"):
            is_stated = getattr(self._weather, name) is not None
            if from_file:
                origins[name] = "file"
            else:
                origins[name] = "stated" if is_stated else "typical"
        return origins | {"wind_speed": "assumed" if self._wind_in_file(day) is None else "file"}
