"""The inputs of the clear-sky models at a row of places: aerosol, turbidity, weather and altitude."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gistel.atmosphere.aerosol import Aerosol, MeasuredAerosol
from gistel.atmosphere.climate import Climate
from gistel.atmosphere.fields import Fields
from gistel.atmosphere.reanalysis import WeatherFile
from gistel.config import SkyChoice, Weather
from gistel.errors import UsageError, warn
from gistel.geography import climatology
from gistel.models import CLEAR_SKY, Irradiance, Model, air, dust, inputs
from gistel.models.clear_sky import capderou
from gistel.models.quantities import QUANTITIES
from gistel.physics import sun
from gistel.physics.arrays import Floats, Ints, Times, asind
from gistel.physics.sun import Places

_TURBIDITY_NAMES = ("linke_turbidity", "linke", "tl", "turbidity")
_CLEANEST_REGION = 1.3  # air without any water or aerosol has a Linke turbidity of 1
TURBIDITY_SCALE = 20
CLIMATOLOGY = "the climatology of 1991-2020"
NOT_USED = "not used"


class Atmosphere:
    """The inputs of the clear-sky models at some places, for any day.

    `altitude` [m] and the `monthly` Linke turbidity come from the climatology unless they are given.
    """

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
        self.climate = Climate(places, self.altitude)
        self.weather_file = None
        if sky.weather.file:
            self.weather_file = WeatherFile(sky.weather.file, places, self.altitude, self.climate)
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
        """Return a day's clear-sky model inputs as (1, place), or as (24, place) for those that vary by the hour."""
        day = np.datetime64(day).astype("datetime64[D]")
        values = {
            "latitude": self.places.latitude[None],
            "altitude": self.altitude[None],
            "day_of_year": _everywhere(sun.day_number(day)),
        }
        values |= self.climate.on_day(day)
        if self._turbidity_file:
            values["linke_turbidity"] = _read_turbidity(self._turbidity_file, day).values
        elif self.sky.turbidity == "pvlib":
            values["linke_turbidity"] = climatology.on_day(self._monthly_turbidity, day)[None]
        elif isinstance(self.sky.turbidity, float):
            values["linke_turbidity"] = _everywhere(self.sky.turbidity)
        if self.weather_file:
            sunlit = self.weather_file.fields.sunlit_hours(day)
            values |= self.weather_file.air(day, sunlit, with_water=self.sky.reads_column_water)
        for name, constant in self.sky.weather.model_dump(exclude_none=True, exclude={"file"}).items():
            values[name] = _everywhere(constant)
        if self.aerosol:
            # Only aerosol that the user gave reaches the ground models; otherwise they use the turbidity.
            name = "aod550" if self.sky.is_aerosol_stated else "usual_aod550"
            values[name], values["aod_spread"] = self.aerosol.on_day(day)
        if self._measured:
            values["aod_from_climatology"] = self._measured.is_far(sun.mid_hours(day))[:, None]
        if self.sky.turbidity == "aerosol":
            values["linke_turbidity"] = _turbidity_from_aerosol(values)
        return inputs.complete(values, ["pressure"])

    def cautions(self, day: np.datetime64) -> list[str]:
        """Return what was assumed of the user's weather and turbidity, or looks wrong in them, judging by one day."""
        day = day.astype("datetime64[D]")
        cautions = []
        if self._turbidity_file and _read_turbidity(self._turbidity_file, day).is_scaled:
            cautions.append(
                f"{self._turbidity_file.label} holds bytes that are too large for a Linke turbidity. They are taken "
                f"as {TURBIDITY_SCALE} times the turbidity, as in the maps of SoDa."
            )
        if file := self.weather_file:
            cautions += file.cautions(day)
            has_humidity = file.has("vapour_pressure") or file.has("precipitable_water")
            if not has_humidity and _model_inputs(self.sky) & inputs.HUMID:
                cautions.append(
                    f"{file.fields.label} has no humidity, so typical weather stands in for it. For better, add "
                    "ERA5's d2m or MERRA-2's T2MDEW."
                )
        if self.weather_file or self.sky.weather.pressure:
            cautions += pressure_cautions(self.on_day(day)["pressure"], self.altitude)
        return cautions

    def warn_of_assumptions(self, times: Times) -> None:
        for caution in self.cautions(times.min()) if len(times) else []:
            warn(caution)

    def files_on(self, day: np.datetime64) -> dict[str, list[Path]]:
        """Return the user's files that `on_day` may read for this day, by the setting that names them."""
        by_setting = {
            "aerosol": self.aerosol.fields if self.aerosol else None,
            "turbidity": self._turbidity_file,
            "weather": self.weather_file.fields if self.weather_file else None,
        }
        return {
            setting: list(dict.fromkeys(file.path for file in fields.around(day)))
            for setting, fields in by_setting.items()
            if fields
        }

    def at(self, times: Times, sin_h: Floats) -> dict[str, Floats]:
        """Return the clear-sky model inputs at these times, as (time, place)."""
        return at_times(self.on_day, times, sin_h)

    def marks(self, values: Mapping[str, Floats], shape: tuple[int, ...]) -> dict[str, Floats]:
        """Return the flag `aod_from_climatology`, set where a site's AOD table has a gap; {} without such a table."""
        if not self._measured:
            return {}
        return {"aod_from_climatology": np.broadcast_to(values["aod_from_climatology"] > 0, shape)}


def _everywhere(value: float) -> Floats:
    return np.full((1, 1), value, np.float32)


def _turbidity_from_aerosol(values: Mapping[str, Floats]) -> Floats:
    needs = ("angstrom_beta", "precipitable_water", "angstrom_alpha")
    completed = inputs.complete(inputs.with_typical_weather(values), needs)
    return np.asarray(air.turbidity_from_beta(*(completed[name] for name in needs)))


class _Turbidity(NamedTuple):
    values: Floats
    is_scaled: bool  # whether the file holds TURBIDITY_SCALE times these


def _read_turbidity(fields: Fields, day: np.datetime64) -> _Turbidity:
    name = fields.find(_TURBIDITY_NAMES)
    if not name and len(fields.names) != 1:
        raise UsageError(f"{fields.label} holds {fields.names}. Name the right variable linke_turbidity.")
    name = name or fields.names[0]
    turbidity = fields.on_day(name, day, fields.sunlit_hours(day)).values
    limits = QUANTITIES["linke_turbidity"]
    is_scaled = bool(fields.variables[name].is_bytes and turbidity.min() > limits.high)
    if is_scaled:
        turbidity = turbidity / TURBIDITY_SCALE
    if turbidity.max() < _CLEANEST_REGION:
        raise UsageError(
            f"{name} in {fields.label} is at most {turbidity.max():.2g}, like an aerosol optical depth. "
            "Give it with --aerosol instead."
        )
    if not limits.low <= turbidity.min() <= turbidity.max() <= limits.high:
        raise UsageError(
            f"{name} in {fields.label} runs from {turbidity.min():.3g} to {turbidity.max():.3g}, but the Linke "
            f"turbidity is at most {limits.high:g}. Check its units, its scale and its value for missing data."
        )
    return _Turbidity(turbidity, is_scaled)


def pressure_cautions(pressure: Floats | float, altitude: Floats | float) -> list[str]:
    """Return a caution if a stated pressure [hPa] does not suit the altitude [m]."""
    if air.suits_altitude(pressure, altitude):
        return []
    return [
        f"The pressure of {np.median(pressure):.0f} hPa does not suit the altitude of {np.median(altitude):.0f} m, "
        f"where it is about {np.median(air.pressure_at(altitude)):.0f} hPa. Give the pressure at the ground, not "
        "that at sea level."
    ]


def select(values: Mapping[str, Floats], hours: Ints | slice, cells: slice) -> dict[str, Floats]:
    """Return some hours and cells of the result of `Atmosphere.on_day`. An axis of length 1 stays as it is."""
    at_cells = {name: array[:, cells] if array.shape[1] > 1 else array for name, array in values.items()}
    return {name: array[hours] if len(array) > 1 else array for name, array in at_cells.items()}


def at_times(
    on_day: Callable[[np.datetime64], Mapping[str, Floats]],
    times: Times,
    sin_h: Floats,
    cells: slice = slice(None),
) -> dict[str, Floats]:
    """Return the model inputs of some cells as (time, cell), from a function like `Atmosphere.on_day`."""
    days = times.astype("datetime64[D]")
    hours = ((times - days) // np.timedelta64(1, "h")).astype(int)
    order = np.argsort(days, kind="stable")
    unique, starts = np.unique(days[order], return_index=True)
    result: dict[str, Floats] = {}
    for day, rows in zip(unique, np.split(order, starts[1:]), strict=True):
        for name, values in select(on_day(day), hours[rows], cells).items():
            if name not in result:
                result[name] = np.empty(sin_h.shape, np.float32)
            result[name][rows] = values
    return with_sun(result, sin_h)


def with_sun(values: Mapping[str, Floats], sin_h: Floats) -> dict[str, Floats]:
    """Return the inputs with the solar elevation added, and Capderou's Linke turbidity if they have no other."""
    result = {**values, "solar_elevation": asind(sin_h)}
    if "linke_turbidity" not in result:
        terms = capderou.turbidity(
            np.maximum(sin_h, 0), *(values[n] for n in ("day_of_year", "latitude", "altitude"))
        )
        result["linke_turbidity"] = sum(terms)
    return result


def depth_in(values: Mapping[str, Floats]) -> Floats | None:
    """Return the AOD at 550 nm for REST2 from the inputs; None if it is to use Ångström's β or a turbidity."""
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


def _model_inputs(sky: SkyChoice) -> set[str]:
    """Return the names of the inputs of the sky's models. A user's model that is not loaded counts as using all."""
    models = sky.clear_sky, *sky.ground_models
    return {
        name for model in models for name in (CLEAR_SKY[model].inputs if model in CLEAR_SKY else QUANTITIES)
    }


def _uses_weather(sky: SkyChoice) -> bool:
    return sky.weather != Weather() or bool(_model_inputs(sky) & inputs.HUMID) or sky.turbidity == "aerosol"


def _describe_weather(sky: SkyChoice) -> str:
    weather = sky.weather
    if weather.file:  # it may hold the water vapour alone
        return weather.file.name + (
            f", or else {CLIMATOLOGY}" if _model_inputs(sky) & inputs.OF_THE_AIR else ""
        )
    if not _uses_weather(sky):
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
    """Return the sources of the aerosol, turbidity and weather, for the metadata of outputs."""
    return {
        "aerosol": _describe_aerosol(sky),
        "linke_turbidity": _describe_turbidity(sky),
        "weather": _describe_weather(sky),
    }
