"""The weather of each hour, for PV yield and for typical years."""

from functools import cached_property

import numpy as np

from gistel.atmosphere.state import Atmosphere
from gistel.config import Config, Weather
from gistel.errors import warn
from gistel.models import air, inputs
from gistel.physics.arrays import Array, Floats
from gistel.physics.sun import Places


def available(weather: Weather) -> Weather:
    """A run's weather file may be gone by the time that its maps are used."""
    if weather.file and not weather.file.exists():
        warn(
            f"{weather.file} is gone, so typical weather stands in. Restore it, or name another in --config."
        )
        return Weather()
    return weather


class HourlyWeather:
    def __init__(self, weather: Weather, places: Places, altitude: Array) -> None:
        settings = Config(weather=weather, turbidity=3.0)  # so that nothing but the weather is read
        self._air, self._weather = Atmosphere(settings, places, altitude, np.empty(0)), weather

    @cached_property
    def _swing(self) -> Floats:
        return np.asarray(air.daily_swing(self._air.places.longitude), np.float32)

    def temperature(self, day: Array) -> tuple[Floats, Floats]:
        """Two parts whose sum is each hour's temperature. The second is (hour, place), and the first may be one row."""
        base = inputs.with_typical_weather(self._air.on_day(day))["temp_air"].astype(np.float32)
        is_whole = len(base) > 1 or self._weather.temp_air is not None
        return base, np.zeros_like(self._swing) if is_whole else self._swing

    def on_day(self, day: Array) -> dict[str, Floats]:
        """Temperature, dew point, humidity and pressure as (hour, place). The swing leaves the vapour as it is."""
        known, temp_air = inputs.with_typical_weather(self._air.on_day(day)), np.add(*self.temperature(day))
        most = air.saturation_pressure(temp_air)
        vapour = np.minimum(known["relative_humidity"] * air.saturation_pressure(known["temp_air"]), most)
        values = {"temp_air": temp_air, "temp_dew": air.dew_point(vapour), "relative_humidity": vapour / most}
        return values | {"pressure": np.broadcast_to(known["pressure"], temp_air.shape)}

    def origins(self, day: Array) -> dict[str, str]:
        """Where each quantity comes from: "file", "stated" or "typical"."""
        from_file = self._weather.file is not None and "temp_air" in self._air.on_day(day)
        names = "temp_air", "relative_humidity", "pressure"
        return {
            n: "file" if from_file else "typical" if getattr(self._weather, n) is None else "stated"
            for n in names
        }


TYPICAL = "The temperature is only gistel's typical weather, not a measurement. For better, set weather.file."
