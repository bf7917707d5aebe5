"""The settings behind a planner's figures: the run's own, unless a command gives others."""

from typing import Any

from gistel import config as configuration
from gistel.atmosphere.weather import HourlyWeather, available
from gistel.config import Config, PathArg, Plant, Uncertainty, Weather
from gistel.errors import warn
from gistel.physics.arrays import Floats
from gistel.physics.sun import Places
from gistel.store.folder import RunFolder

_OWN = {"pv", "uncertainty", "weather"}


def settings(
    folder: RunFolder, config: Config | PathArg | None, tracker: bool | None
) -> tuple[Plant, Uncertainty, Weather]:
    remembered = folder.config().remembered()
    options = {} if tracker is None else {"pv": {"tracker": tracker}}
    asked = configuration.load(config, options, remembered)
    changed = {name for name, value in asked.remembered().items() if value != remembered[name]}
    if others := sorted(changed - _OWN):
        warn(
            f"Only [pv], [uncertainty] and [weather] count here, not {', '.join(others)}. Give those to `gistel maps`."
        )
    return asked.pv, asked.uncertainty, available(asked.weather)


def weather_origins(places: Places, altitude: Floats, weather: Weather, day: Any) -> dict[str, str]:
    """Return where the weather of these places comes from, and warn of what is assumed about it."""
    hourly = HourlyWeather(weather, places, altitude, 0)
    hourly.warn_of_assumptions(day)
    return hourly.origins(day)
