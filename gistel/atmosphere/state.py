"""The inputs of the clear-sky models at a row of places: turbidity, weather and altitude."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from gistel.atmosphere.fields import Fields
from gistel.config import Config
from gistel.errors import UsageError
from gistel.geography import climatology
from gistel.models import Irradiance, Model, air, inputs
from gistel.models.clear_sky import capderou
from gistel.models.quantities import check
from gistel.physics import sun
from gistel.physics.arrays import Array, asind
from gistel.physics.sun import Places

_TURBIDITY_NAMES = ("linke_turbidity", "linke", "tl", "turbidity")
_CLEANEST_REGION = 1.3  # air without any water or aerosol has a Linke turbidity of 1
_DEFAULT_WEATHER = "gistel's default by altitude, latitude and season"


class Atmosphere:
    def __init__(self, config: Config, places: Places, altitude: Array = None, monthly: Array = None) -> None:
        self.config, self.places = config, places
        where = places.latitude, places.longitude
        self.altitude = climatology.altitude(*where) if altitude is None else np.asarray(altitude, np.float32)
        self.monthly = climatology.monthly_turbidity(*where) if monthly is None else monthly
        self._turbidity = Fields(config.turbidity, places) if isinstance(config.turbidity, Path) else None
        self._weather = Fields(config.weather.file, places) if config.weather.file else None

    @classmethod
    def at_point(cls, config: Config, latitude: float, longitude: float, altitude: float) -> "Atmosphere":
        return cls(
            config, Places(np.array([latitude], np.float32), np.array([longitude], np.float32)), [altitude]
        )

    def on_day(self, day: Array) -> dict[str, Array]:
        """Model inputs as (1, place), or (24, place) for what varies by the hour."""
        values = {"latitude": self.places.latitude[None], "altitude": self.altitude[None]}
        values["day_of_year"] = np.full((1, 1), sun.day_number(day), np.float32)
        turbidity = self.config.turbidity
        if self._turbidity:
            values["linke_turbidity"] = self._read_turbidity(self._turbidity, day)
        elif turbidity == "pvlib":
            values["linke_turbidity"] = climatology.on_day(self.monthly, day)[None]
        elif isinstance(turbidity, float):
            values["linke_turbidity"] = np.full((1, 1), turbidity, np.float32)
        if self._weather:
            values |= _read_era5(self._weather, day)
        constants = self.config.weather.model_dump(exclude_none=True, exclude={"file"})
        values |= {name: np.full((1, 1), value, np.float32) for name, value in constants.items()}
        return inputs.complete(values, ["pressure"])

    def at(self, times: Array, sin_h: Array) -> dict[str, Array]:
        """Model inputs as (time, place)."""
        days = times.astype("datetime64[D]")
        hours = ((times - days) // np.timedelta64(1, "h")).astype(int)
        order = np.argsort(days, kind="stable")
        unique, starts = np.unique(days[order], return_index=True)
        result: dict[str, Array] = {}
        for day, rows in zip(unique, np.split(order, starts[1:]), strict=True):
            for name, values in select(self.on_day(day), hours[rows], slice(None)).items():
                if name not in result:
                    result[name] = np.empty((len(times), len(self.altitude)), np.float32)
                result[name][rows] = values
        return with_sun(result, sin_h)

    @staticmethod
    def _read_turbidity(fields: Fields, day: Array) -> Array:
        names = [name for name in fields.names if name.lower() in _TURBIDITY_NAMES] or fields.names
        if len(names) != 1:
            raise UsageError(f"{fields.path} holds {fields.names}. Name the right variable linke_turbidity.")
        values = fields.on_day(names[0], day)
        if values.max() < _CLEANEST_REGION:
            raise UsageError(
                f"{names[0]} in {fields.path} is at most {values.max():.2g}, like an aerosol optical depth. "
                "Convert it to Linke turbidity, as pvlib.atmosphere.kasten96_lt does."
            )
        return _checked(fields, {"linke_turbidity": values})["linke_turbidity"]


def _read_era5(fields: Fields, day: Array) -> dict[str, Array]:
    if absent := [name for name in ("t2m", "d2m", "sp") if name not in fields.names]:
        raise UsageError(
            f"{fields.path} lacks {', '.join(absent)}. It needs ERA5's t2m and d2m [K] and sp [Pa]."
        )
    temp_air, dew_point = (fields.on_day(name, day) - air.KELVIN for name in ("t2m", "d2m"))
    _checked(fields, {"temp_air": np.stack([temp_air, dew_point])}, " ERA5's temperatures are in kelvins.")
    values = _checked(fields, {"pressure": fields.on_day("sp", day) / 100}, " ERA5's sp is in pascals.")
    humidity = np.minimum(air.saturation_pressure(dew_point) / air.saturation_pressure(temp_air), 1)
    return values | {"temp_air": temp_air, "relative_humidity": humidity}


def _checked(fields: Fields, values: dict[str, Array], hint: str = "") -> dict[str, Array]:
    try:
        for name, numbers in values.items():
            check(name, numbers)
    except UsageError as error:
        raise UsageError(
            f"{fields.path}: {str(error).split('. ')[0].rstrip('.')}.{hint} Check its units."
        ) from None
    return values


def select(values: Mapping[str, Array], hours: Array, cells: slice) -> dict[str, Array]:
    """Part of what `Atmosphere.on_day` returned."""
    chosen = {name: array[:, cells] if array.shape[1] > 1 else array for name, array in values.items()}
    return {name: array[hours] if len(array) > 1 else array for name, array in chosen.items()}


def with_sun(values: Mapping[str, Array], sin_h: Array) -> dict[str, Array]:
    """Add the sun's height, and Capderou's turbidity, which depends on it, if there is no other."""
    result = {**values, "solar_elevation": asind(sin_h)}
    if "linke_turbidity" not in result:
        terms = capderou.turbidity(
            np.maximum(sin_h, 0), *(values[n] for n in ("day_of_year", "latitude", "altitude"))
        )
        result["linke_turbidity"] = sum(terms)
    return result


def clear_sky(model: Model, values: Mapping[str, Array]) -> Irradiance:
    """Run a clear-sky model, with typical weather where none is known."""
    if not all(name in values for name in model.required) or "angstrom_beta" in model.inputs:
        values = inputs.complete(inputs.with_typical_weather(values), model.inputs)
    result: Irradiance = model.function(**model.select(values))
    return result


def describe(config: Config) -> dict[str, str]:
    """Where the inputs come from, for the metadata of outputs."""
    turbidity, weather = config.turbidity, config.weather
    origins = {"pvlib": "pvlib's monthly climatology", "capderou": "Capderou's climatology"}
    parts = [
        f"{name}: {default if (value := getattr(weather, name)) is None else value}"
        for name, default in [
            ("temp_air", _DEFAULT_WEATHER),
            ("relative_humidity", _DEFAULT_WEATHER),
            ("pressure", "default from altitude"),
        ]
    ]
    return {
        "linke_turbidity": turbidity.name
        if isinstance(turbidity, Path)
        else origins.get(str(turbidity), str(turbidity)),
        "weather": weather.file.name if weather.file else "; ".join(parts),
    }
