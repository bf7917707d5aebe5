"""The inputs of the clear-sky models at a row of places: aerosol, turbidity, weather and altitude."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from gistel.atmosphere.aerosol import Aerosol, MeasuredAerosol
from gistel.atmosphere.climate import Climate
from gistel.atmosphere.fields import Fields
from gistel.config import SkyChoice, Weather
from gistel.errors import UsageError
from gistel.geography import climatology
from gistel.models import CLEAR_SKY, Irradiance, Model, air, dust, inputs
from gistel.models.clear_sky import capderou
from gistel.models.quantities import check
from gistel.physics import sun
from gistel.physics.arrays import Floats, Ints, Times, asind
from gistel.physics.sun import Places

_TURBIDITY_NAMES = ("linke_turbidity", "linke", "tl", "turbidity")
_CLEANEST_REGION = 1.3  # air without any water or aerosol has a Linke turbidity of 1
CLIMATOLOGY = "the climatology of 1991-2020"
RULE_OF_THUMB = "gistel's default by altitude, latitude and season"  # in maps that an older gistel made
NOT_USED = "not used"


class Atmosphere:
    """`altitude` [m] and the `monthly` Linke turbidity come from the climatology unless they are given."""

    def __init__(
        self,
        sky: SkyChoice,
        places: Places,
        altitude: Floats | None = None,
        monthly: Floats | None = None,
        measured: MeasuredAerosol | None = None,
    ) -> None:
        self.sky = sky
        self.places = places
        if altitude is None:
            altitude = climatology.altitude(places.latitude, places.longitude)
        if monthly is None:
            monthly = climatology.monthly_turbidity(places.latitude, places.longitude)
        self.altitude = np.asarray(altitude, np.float32)
        self._monthly_turbidity = monthly
        self._turbidity_file = Fields([sky.turbidity], places) if isinstance(sky.turbidity, Path) else None
        self.weather_file = Fields([sky.weather.file], places) if sky.weather.file else None
        self.climate = Climate(places, self.altitude)
        self._measured = measured
        self.aerosol = None
        if sky.aerosol is not None and sky.uses_aerosol:
            self.aerosol = Aerosol(sky.aerosol, places, self.altitude, measured)

    @classmethod
    def at_point(
        cls,
        sky: SkyChoice,
        latitude: float,
        longitude: float,
        altitude: float,
        measured: MeasuredAerosol | None = None,
    ) -> "Atmosphere":
        place = Places(np.array([latitude], np.float32), np.array([longitude], np.float32))
        return cls(sky, place, np.array([altitude], np.float32), measured=measured)

    def on_day(self, day: np.datetime64) -> dict[str, Floats]:
        """Model inputs as (1, place), or (24, place) for what varies by the hour."""
        day = np.datetime64(day).astype("datetime64[D]")
        values = {
            "latitude": self.places.latitude[None],
            "altitude": self.altitude[None],
            "day_of_year": _everywhere(sun.day_number(day)),
        }
        values |= self.climate.on_day(day)
        if self._turbidity_file:
            values["linke_turbidity"] = _read_turbidity(self._turbidity_file, day)
        elif self.sky.turbidity == "pvlib":
            values["linke_turbidity"] = climatology.on_day(self._monthly_turbidity, day)[None]
        elif isinstance(self.sky.turbidity, float):
            values["linke_turbidity"] = _everywhere(self.sky.turbidity)
        if self.weather_file:
            values |= _read_era5(self.weather_file, day, with_water=self.sky.sees_dust)
        for name, constant in self.sky.weather.model_dump(exclude_none=True, exclude={"file"}).items():
            values[name] = _everywhere(constant)
        if self.aerosol:
            # Only stated aerosol reaches the ground models; else they keep to the turbidity.
            name = "aod550" if self.sky.is_aerosol_stated else "usual_aod550"
            values[name], values["aod_spread"] = self.aerosol.on_day(day)
        if self._measured:
            values["aod_from_climatology"] = self._measured.is_far(sun.mid_hours(day))[:, None]
        if self.sky.turbidity == "aerosol":
            values["linke_turbidity"] = _turbidity_from_aerosol(values)
        return inputs.complete(values, ["pressure"])

    def files_on(self, day: np.datetime64) -> dict[str, list[Path]]:
        """The user's files that `on_day` may read, by the setting that names them."""
        by_setting = {
            "aerosol": self.aerosol.fields if self.aerosol else None,
            "turbidity": self._turbidity_file,
            "weather": self.weather_file,
        }
        return {
            setting: list(dict.fromkeys(file.path for file in fields.around(day)))
            for setting, fields in by_setting.items()
            if fields
        }

    def at(self, times: Times, sin_h: Floats) -> dict[str, Floats]:
        """Model inputs as (time, place)."""
        days = times.astype("datetime64[D]")
        hours = ((times - days) // np.timedelta64(1, "h")).astype(int)
        order = np.argsort(days, kind="stable")
        unique, starts = np.unique(days[order], return_index=True)
        result: dict[str, Floats] = {}
        for day, rows in zip(unique, np.split(order, starts[1:]), strict=True):
            for name, values in select(self.on_day(day), hours[rows], slice(None)).items():
                if name not in result:
                    result[name] = np.empty((len(times), len(self.altitude)), np.float32)
                result[name][rows] = values
        return with_sun(result, sin_h)

    def marks(self, values: Mapping[str, Floats], shape: tuple[int, ...]) -> dict[str, Floats]:
        """With a site's table of depths: where the climatology stands in for it."""
        if not self._measured:
            return {}
        return {"aod_from_climatology": np.broadcast_to(values["aod_from_climatology"] > 0, shape)}


def _everywhere(value: float) -> Floats:
    return np.full((1, 1), value, np.float32)


def _turbidity_from_aerosol(values: Mapping[str, Floats]) -> Floats:
    needs = ("angstrom_beta", "precipitable_water", "angstrom_alpha")
    completed = inputs.complete(inputs.with_typical_weather(values), needs)
    return np.asarray(air.turbidity_from_beta(*(completed[name] for name in needs)))


def _read_turbidity(fields: Fields, day: np.datetime64) -> Floats:
    names = [name for name in fields.names if name.lower() in _TURBIDITY_NAMES] or fields.names
    if len(names) != 1:
        raise UsageError(f"{fields.label} holds {fields.names}. Name the right variable linke_turbidity.")
    turbidity = fields.on_day(names[0], day).values
    if turbidity.max() < _CLEANEST_REGION:
        raise UsageError(
            f"{names[0]} in {fields.label} is at most {turbidity.max():.2g}, like an aerosol optical depth. "
            "Give it with --aerosol instead."
        )
    _check(fields, "linke_turbidity", turbidity)
    return turbidity


def _read_era5(fields: Fields, day: np.datetime64, with_water: bool) -> dict[str, Floats]:
    """A file may hold the weather at the ground, the water vapour of the whole column, or both."""
    absent = [name for name in ("t2m", "d2m", "sp") if name not in fields.names]
    water: dict[str, Floats] = {}
    if "tcwv" in fields.names and (with_water or absent):
        water["precipitable_water"] = fields.on_day("tcwv", day).values / 10
        _check(fields, "precipitable_water", water["precipitable_water"], " tcwv is in kg/m².")
        if absent:
            return water
    if absent:
        raise UsageError(
            f"{fields.label} lacks {', '.join(absent)}. It needs ERA5's t2m and d2m [K] and sp [Pa], or tcwv [kg/m²]."
        )
    temp_air, dew_point = (fields.on_day(name, day).values - air.KELVIN for name in ("t2m", "d2m"))
    _check(fields, "temp_air", np.stack([temp_air, dew_point]), " ERA5's temperatures are in kelvins.")
    pressure = fields.on_day("sp", day).values / 100
    _check(fields, "pressure", pressure, " ERA5's sp is in pascals.")
    humidity = np.minimum(air.saturation_pressure(dew_point) / air.saturation_pressure(temp_air), 1)
    return {"pressure": pressure, **water, "temp_air": temp_air, "relative_humidity": humidity}


def _check(fields: Fields, quantity: str, values: Floats, hint: str = "") -> None:
    """Refuse impossible values, and name their file."""
    try:
        check(quantity, values)
    except UsageError as error:
        first_sentence = str(error).split(". ")[0].rstrip(".")
        raise UsageError(f"{fields.label}: {first_sentence}.{hint} Check its units.") from None


def select(values: Mapping[str, Floats], hours: Ints | slice, cells: slice) -> dict[str, Floats]:
    """Some hours and cells of what `Atmosphere.on_day` returned. An axis of length 1 stays as it is."""
    at_cells = {name: array[:, cells] if array.shape[1] > 1 else array for name, array in values.items()}
    return {name: array[hours] if len(array) > 1 else array for name, array in at_cells.items()}


def with_sun(values: Mapping[str, Floats], sin_h: Floats) -> dict[str, Floats]:
    """Add the sun's height, and Capderou's turbidity, which depends on it, if there is no other."""
    result = {**values, "solar_elevation": asind(sin_h)}
    if "linke_turbidity" not in result:
        terms = capderou.turbidity(
            np.maximum(sin_h, 0), *(values[n] for n in ("day_of_year", "latitude", "altitude"))
        )
        result["linke_turbidity"] = sum(terms)
    return result


def depth_in(values: Mapping[str, Floats]) -> Floats | None:
    """The aerosol optical depth that REST2 takes; None if it takes a β or a turbidity."""
    return None if "angstrom_beta" in values else values.get("aod550", values.get("usual_aod550"))


def clear_sky(model: Model, values: Mapping[str, Floats]) -> Irradiance:
    """Run a clear-sky model, with typical weather where none is known."""
    depth = depth_in(values)
    if "dust_depth" not in model.inputs or depth is None:
        return _run(model, values)
    spread = values.get("aod_spread", 0)
    if not np.any(spread):
        return _run(model, {**values, **dust.for_rest2(depth)})
    # The beam at a month's mean depth is less than the month's mean beam.
    clean_day = _run(model, {**values, **dust.for_rest2(depth * (1 - spread))})
    hazy_day = _run(model, {**values, **dust.for_rest2(depth * (1 + spread))})
    return Irradiance(*((clean + hazy) / 2 for clean, hazy in zip(clean_day, hazy_day, strict=True)))


def _run(model: Model, values: Mapping[str, Floats]) -> Irradiance:
    if "usual_temp_air" in values:
        values = inputs.with_typical_weather(values)
    result: Irradiance = model.function(**model.select(inputs.complete(values, model.inputs)))
    return result


def _describe_weather(sky: SkyChoice) -> str:
    weather = sky.weather
    needs = {name for model in (sky.clear_sky, *sky.ground_models) for name in CLEAR_SKY[model].inputs}
    if weather.file:  # it may hold the water vapour alone
        return weather.file.name + (f", or else {CLIMATOLOGY}" if needs & inputs.OF_THE_AIR else "")
    if weather == Weather() and not needs & inputs.HUMID and sky.turbidity != "aerosol":
        return NOT_USED
    defaults = {
        "temp_air": CLIMATOLOGY,
        "relative_humidity": CLIMATOLOGY,
        "pressure": "default from altitude",
    }
    stated = weather.model_dump(exclude_none=True)
    return "; ".join(f"{name}: {stated.get(name, default)}" for name, default in defaults.items())


def _describe_aerosol(sky: SkyChoice) -> str:
    if not sky.uses_aerosol:
        return "none"
    if isinstance(sky.aerosol, tuple):
        names = [path.name for path in sky.aerosol]
        return ", ".join(names if len(names) <= 3 else [*names[:3], "..."])
    return "CAMS monthly climatology" if sky.aerosol == "cams" else str(sky.aerosol)


def _describe_turbidity(sky: SkyChoice) -> str:
    if isinstance(sky.turbidity, Path):
        return sky.turbidity.name
    origins = {
        "pvlib": "pvlib's monthly climatology",
        "capderou": "Capderou's climatology",
        "aerosol": "from the aerosol",
    }
    return origins.get(str(sky.turbidity), str(sky.turbidity))


def describe(sky: SkyChoice) -> dict[str, str]:
    """Where the inputs come from, for the metadata of outputs."""
    return {
        "aerosol": _describe_aerosol(sky),
        "linke_turbidity": _describe_turbidity(sky),
        "weather": _describe_weather(sky),
    }
