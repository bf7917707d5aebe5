"""The plant, uncertainty and weather behind PV yield and P90: the run's settings, unless a command overrides them."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from gistel import config as configuration
from gistel.atmosphere.weather import HourlyWeather, available
from gistel.config import Config, PathArg, Plant, Uncertainty, Weather
from gistel.errors import warn
from gistel.physics.arrays import Floats
from gistel.physics.sun import Places
from gistel.report.words import words
from gistel.store.folder import RunFolder
from gistel.store.origin import Origin

Tables = dict[str, dict[str, Any]]  # settings by their table and key, as JSON holds them
_OWN = "pv", "uncertainty", "weather"
# The published method's errors in percent. docs/atlas.md derives them from the scores at stations.
_PUBLISHED_ERRORS = {"ghi": 6.0, "dni": 31.0, "pv_yield": 7.0}


class MethodErrors(NamedTuple):
    """The uncertainties behind P90, and their source. `basis` is also a key of the reports' translations."""

    percent: Uncertainty
    basis: Literal["default_errors", "stated_errors", "published_errors", "unmeasured_errors"]

    @property
    def caution(self) -> str:
        """The warning that goes with these errors; empty if they are the user's own, or measured for this method."""
        return "" if self.basis in ("default_errors", "stated_errors") else words("en")[self.basis]


def method_errors(origin: Origin, settings: Uncertainty) -> MethodErrors:
    """Return the uncertainties [%] for maps of this origin. The defaults hold only for the default method and sky."""
    unstated = [name for name in _PUBLISHED_ERRORS if getattr(settings, name) == getattr(Uncertainty(), name)]
    is_default_method = (origin.method, origin.clear_sky_model, origin.remark) == ("robust", "rest2", "")
    if is_default_method or not unstated:
        is_stated = len(unstated) < len(_PUBLISHED_ERRORS)
        return MethodErrors(settings, "stated_errors" if is_stated else "default_errors")
    if "published" in origin.method.split(" + "):
        own = {name: _PUBLISHED_ERRORS[name] for name in unstated}
        return MethodErrors(settings.model_copy(update=own), "published_errors")
    return MethodErrors(settings, "unmeasured_errors")


def stated_tables(folder: RunFolder, config: Config | PathArg | None, tracker: bool | None) -> Tables:
    """Return the keys of [pv], [uncertainty] and [weather] that a command states. Warns of any other change."""
    remembered = folder.config().remembered()
    stated = configuration.stated(config, {} if tracker is None else {"pv": {"tracker": tracker}})
    asked = configuration.merge(stated, remembered, config).remembered()
    if others := sorted(name for name in asked if name not in _OWN and asked[name] != remembered[name]):
        warn(
            f"Only [pv], [uncertainty] and [weather] count here, not {', '.join(others)}. Give those to `gistel maps`."
        )
    return {name: {key: asked[name][key] for key in stated[name]} for name in _OWN if name in stated}


def settings(folder: RunFolder, tables: Mapping[str, Any]) -> tuple[Plant, Uncertainty, Weather]:
    """Return the run's plant, uncertainty and weather, with the keys of `tables` in place of its own."""
    asked = configuration.merge(tables, folder.config().remembered(), None)
    return asked.pv, asked.uncertainty, available(asked.weather)


def weather_origins(places: Places, altitude: Floats, weather: Weather, day: Any) -> dict[str, str]:
    """Return where the weather of these places comes from, and warn of what is assumed about it."""
    hourly = HourlyWeather(weather, places, altitude, 0)
    hourly.warn_of_assumptions(day)
    return hourly.origins(day)
