"""The inputs of the clear-sky models at a row of places: aerosol, turbidity, weather and altitude."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from gistel.atmosphere.aerosol import Aerosol, MeasuredAerosol
from gistel.atmosphere.climate import Climate
from gistel.atmosphere.fields import Fields
from gistel.config import Config, Weather
from gistel.errors import UsageError
from gistel.geography import climatology
from gistel.models import CLEAR_SKY, Irradiance, Model, air, dust, inputs
from gistel.models.clear_sky import capderou
from gistel.models.quantities import check
from gistel.physics import sun
from gistel.physics.arrays import Array, asind
from gistel.physics.sun import Places

_TURBIDITY_NAMES = ("linke_turbidity", "linke", "tl", "turbidity")
_CLEANEST_REGION = 1.3  # air without any water or aerosol has a Linke turbidity of 1
CLIMATOLOGY = "the climatology of 1991-2020"
RULE_OF_THUMB = "gistel's default by altitude, latitude and season"  # in maps that an older gistel made
NOT_USED = "not used"


class Atmosphere:
    def __init__(
        self,
        config: Config,
        places: Places,
        altitude: Array = None,
        monthly: Array = None,
        measured: MeasuredAerosol | None = None,
    ) -> None:
        self.config = config
        self.places = places
        where = places.latitude, places.longitude
        self.altitude = climatology.altitude(*where) if altitude is None else np.asarray(altitude, np.float32)
        self.monthly = climatology.monthly_turbidity(*where) if monthly is None else monthly
        self._turbidity = Fields([config.turbidity], places) if isinstance(config.turbidity, Path) else None
        self.weather_file = Fields([config.weather.file], places) if config.weather.file else None
        self.climate = Climate(places, self.altitude)
        self.aerosol = None
        self._measured = measured
        if config.depth is not None and config.uses_aerosol:
            self.aerosol = Aerosol(config.depth, places, self.altitude, measured)

    @classmethod
    def at_point(
        cls,
        config: Config,
        latitude: float,
        longitude: float,
        altitude: float,
        measured: MeasuredAerosol | None = None,
    ) -> "Atmosphere":
        return cls(
            config,
            Places(np.array([latitude], np.float32), np.array([longitude], np.float32)),
            [altitude],
            measured=measured,
        )

    def on_day(self, day: Array) -> dict[str, Array]:
        """Model inputs as (1, place), or (24, place) for what varies by the hour."""
        values = {"latitude": self.places.latitude[None], "altitude": self.altitude[None]}
        values["day_of_year"] = np.full((1, 1), sun.day_number(day), np.float32)
        turbidity = self.config.linke
        day = np.datetime64(day, "D")
        values |= self.climate.on_day(day)
        if self._turbidity:
            values["linke_turbidity"] = self._read_turbidity(self._turbidity, day)
        elif turbidity == "pvlib":
            values["linke_turbidity"] = climatology.on_day(self.monthly, day)[None]
        elif isinstance(turbidity, float):
            values["linke_turbidity"] = np.full((1, 1), turbidity, np.float32)
        if self.weather_file:
            values |= _read_era5(self.weather_file, day, self.config.sees_dust)
        constants = self.config.weather.model_dump(exclude_none=True, exclude={"file"})
        values |= {name: np.full((1, 1), value, np.float32) for name, value in constants.items()}
        if self.aerosol:
            # Only stated aerosol reaches the ground models; else they keep to the turbidity.
            name = "usual_aod550" if self.config.aerosol == "auto" else "aod550"
            values[name], values["aod_spread"] = self.aerosol.on_day(day)
        if self._measured:
            values["aod_from_climatology"] = self._measured.is_far(day)
        if turbidity == "aerosol":
            own = inputs.complete(
                inputs.with_typical_weather(values),
                needs := ("angstrom_beta", "precipitable_water", "angstrom_alpha"),
            )
            values["linke_turbidity"] = air.turbidity_from_beta(*(own[name] for name in needs))
        return inputs.complete(values, ["pressure"])

    def files_on(self, day: np.datetime64) -> dict[str, list[Path]]:
        """The user's files that `on_day` may read, by the setting that names them."""
        fields = {
            "aerosol": self.aerosol.fields if self.aerosol else None,
            "turbidity": self._turbidity,
            "weather": self.weather_file,
        }
        return {
            setting: list(dict.fromkeys(file.path for file in own.around(day)))
            for setting, own in fields.items()
            if own
        }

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

    def marks(self, values: Mapping[str, Array], shape: tuple[int, ...]) -> dict[str, Array]:
        """With a site's table of depths: where the climatology stands in for it."""
        if not self._measured:
            return {}
        return {"aod_from_climatology": np.broadcast_to(values["aod_from_climatology"] > 0, shape)}

    @staticmethod
    def _read_turbidity(fields: Fields, day: Array) -> Array:
        names = [name for name in fields.names if name.lower() in _TURBIDITY_NAMES] or fields.names
        if len(names) != 1:
            raise UsageError(f"{fields.label} holds {fields.names}. Name the right variable linke_turbidity.")
        values = fields.on_day(names[0], day).values
        if values.max() < _CLEANEST_REGION:
            raise UsageError(
                f"{names[0]} in {fields.label} is at most {values.max():.2g}, like an aerosol optical depth. "
                "Give it with --aerosol instead."
            )
        return _checked(fields, {"linke_turbidity": values})["linke_turbidity"]


def _read_era5(fields: Fields, day: Array, with_water: bool) -> dict[str, Array]:
    absent = [name for name in ("t2m", "d2m", "sp") if name not in fields.names]
    water = {}
    if "tcwv" in fields.names and (with_water or absent):
        water = {"precipitable_water": fields.on_day("tcwv", day).values / 10}
        _checked(fields, water, " tcwv is in kg/m².")
        if absent:
            return water
    if absent:
        raise UsageError(
            f"{fields.label} lacks {', '.join(absent)}. It needs ERA5's t2m and d2m [K] and sp [Pa], or tcwv [kg/m²]."
        )
    temp_air, dew_point = (fields.on_day(name, day).values - air.KELVIN for name in ("t2m", "d2m"))
    _checked(fields, {"temp_air": np.stack([temp_air, dew_point])}, " ERA5's temperatures are in kelvins.")
    values = _checked(
        fields, {"pressure": fields.on_day("sp", day).values / 100}, " ERA5's sp is in pascals."
    )
    humidity = np.minimum(air.saturation_pressure(dew_point) / air.saturation_pressure(temp_air), 1)
    return values | water | {"temp_air": temp_air, "relative_humidity": humidity}


def _checked(fields: Fields, values: dict[str, Array], hint: str = "") -> dict[str, Array]:
    try:
        for name, numbers in values.items():
            check(name, numbers)
    except UsageError as error:
        raise UsageError(
            f"{fields.label}: {str(error).split('. ')[0].rstrip('.')}.{hint} Check its units."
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


def depth_in(values: Mapping[str, Array]) -> Array:
    """The aerosol optical depth that REST2 takes; None if it takes a β or a turbidity."""
    return None if "angstrom_beta" in values else values.get("aod550", values.get("usual_aod550"))


def clear_sky(model: Model, values: Mapping[str, Array]) -> Irradiance:
    """Run a clear-sky model, with typical weather where none is known."""
    if "dust_depth" not in model.inputs or (depth := depth_in(values)) is None:
        return _run(model, values)
    if not np.any(spread := values.get("aod_spread", 0)):
        return _run(model, {**values, **dust.for_rest2(depth)})
    # The beam at a month's mean depth is less than the month's mean beam.
    days = [_run(model, {**values, **dust.for_rest2(depth * (1 + sign * spread))}) for sign in (-1, 1)]
    return Irradiance(*((clean + hazy) / 2 for clean, hazy in zip(*days, strict=True)))


def _run(model: Model, values: Mapping[str, Array]) -> Irradiance:
    if "usual_temp_air" in values:
        values = inputs.with_typical_weather(values)
    result: Irradiance = model.function(**model.select(inputs.complete(values, model.inputs)))
    return result


def _describe_weather(config: Config) -> str:
    weather = config.weather
    needs = {name for model in (config.clear_sky_model, *config.models) for name in CLEAR_SKY[model].inputs}
    if weather.file:  # it may hold the water vapour alone
        return weather.file.name + (f", or else {CLIMATOLOGY}" if needs & inputs.OF_THE_AIR else "")
    if weather == Weather() and not needs & inputs.HUMID and config.linke != "aerosol":
        return NOT_USED
    defaults = {
        "temp_air": CLIMATOLOGY,
        "relative_humidity": CLIMATOLOGY,
        "pressure": "default from altitude",
    }
    stated = weather.model_dump(exclude_none=True)
    return "; ".join(f"{name}: {stated.get(name, default)}" for name, default in defaults.items())


def describe(config: Config) -> dict[str, str]:
    """Where the inputs come from, for the metadata of outputs."""
    turbidity, depth = config.linke, config.depth
    origins = {
        "pvlib": "pvlib's monthly climatology",
        "capderou": "Capderou's climatology",
        "aerosol": "from the aerosol",
    }
    if depth == "cams":
        depth = "CAMS monthly climatology"
    elif isinstance(depth, tuple):
        depth = ", ".join(path.name for path in depth[:3]) + ", ..." * (len(depth) > 3)
    return {
        "aerosol": str(depth) if config.uses_aerosol else "none",
        "linke_turbidity": turbidity.name
        if isinstance(turbidity, Path)
        else origins.get(str(turbidity), str(turbidity)),
        "weather": _describe_weather(config),
    }
