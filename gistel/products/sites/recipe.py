"""Derive a site's values from a day's hours, in this order: altitude, adaptation, horizon, plane, PV yield, sums."""

from typing import NamedTuple

import numpy as np

from gistel.atmosphere.weather import PlantWeather
from gistel.config import Plant, SkyChoice
from gistel.models import pv, tilts
from gistel.physics import periods, sun
from gistel.physics.arrays import Floats
from gistel.physics.horizon import Horizon
from gistel.physics.hourly_sun import HourlySun, SunPath
from gistel.products import means, planes
from gistel.products.planes import Orientation, Sunlight
from gistel.products.sites import corrections, quarter_hours
from gistel.products.sites.corrections import AltitudeChange, Values
from gistel.products.sites.weather import WeatherSource
from gistel.stations.adaptation import Saved

ADAPTED = "_adapted"  # ends the name of each variable that is corrected with a station
INPUTS = *means.COMPONENTS, "ghi_clear", "dni_clear"


class PlaneRequest(NamedTuple):
    orientation: Orientation
    model: str
    albedo: float


class PlantRequest(NamedTuple):
    plane: PlaneRequest  # for a tracker, only its model and albedo count
    plant: Plant
    weather: WeatherSource


class Corrections(NamedTuple):
    altitude: float | None = None  # m
    adaptation: Saved | None = None
    horizon: Horizon | None = None


class Recipe(NamedTuple):
    """What to derive from the stored hours."""

    daily: bool = False  # daily means by the rule for missing data, with their coverage
    filled: bool = False  # hours with their gaps filled by the same rule, and marked in `filled`
    corrections: Corrections = Corrections()
    plane: PlaneRequest | None = None
    pv: PlantRequest | None = None
    ladder: PlaneRequest | None = None  # with `daily`: the irradiance at each tilt of the ladder

    @property
    def changes_nothing(self) -> bool:
        is_corrected = any(step is not None for step in self.corrections)
        return not (self.daily or self.filled or is_corrected or self.plane or self.pv)


def _yield(asked: PlantRequest, sunlight: Sunlight, weather: PlantWeather) -> Floats:
    """Return the PV yield of each interval [kWh/kWp]."""
    plane = asked.plane
    plant = pv.constants(asked.plant)
    orientation = plane.orientation
    if asked.plant.tracker:
        sunlight = sunlight._replace(sky=sunlight.sky.of_unit_length)
        orientation = Orientation.tracking(sunlight.sky, plant)
    parts = len(sunlight.ghi) // means.HOURS
    weather = PlantWeather._make(
        np.repeat(hours, parts, axis=0) if len(hours) > 1 else hours for hours in weather
    )
    return planes.pv_yield(sunlight, orientation, plane.albedo, weather, plant, plane.model) / parts


class Derivation:
    """Applies a recipe at some places, one day at a time. `altitude` [m] is that of their cells."""

    def __init__(
        self, recipe: Recipe, places: sun.Places, altitude: Floats, sky: SkyChoice | None = None
    ) -> None:
        self._recipe = recipe
        self._places = places
        self._altitude = altitude
        self._altitude_change = None
        if recipe.corrections.altitude is not None:
            assert sky
            own = np.full_like(altitude, recipe.corrections.altitude)
            self._altitude_change = AltitudeChange(sky, places, altitude, own)
            altitude = own
        self._weather = recipe.pv.weather.at(places, altitude) if recipe.pv else None

    def sun_on(self, day: np.datetime64) -> HourlySun:
        return HourlySun.of(self._places, sun.Track.at(sun.mid_hours(day)))

    def _on_planes(self, values: Values, sky: HourlySun, day: np.datetime64) -> Values:
        recipe = self._recipe
        if not (recipe.plane or recipe.pv or recipe.ladder):
            return {}
        sunlight = Sunlight.of(values, sky, day)
        derived: Values = {}
        if plane := recipe.plane:
            derived |= planes.irradiance(sunlight, plane.orientation, plane.albedo, plane.model)._asdict()
        if recipe.pv and self._weather:
            derived["pv_yield"] = _yield(recipe.pv, sunlight, self._weather.for_plant(day))
        if ladder := recipe.ladder:
            for name, tilt in zip(tilts.rungs("gti"), tilts.LADDER, strict=True):
                rung = ladder.orientation._replace(tilt=np.full_like(ladder.orientation.tilt, tilt))
                derived[name] = planes.irradiance(sunlight, rung, ladder.albedo, ladder.model).poa_global
        return derived

    def _at_site(self, values: Values, sky: HourlySun, day: np.datetime64) -> Values:
        """Return ghi, dni and dhi behind the horizon, if any, with the plane-of-array irradiance and PV yield."""
        components = {name: values[name].astype(np.float32) for name in means.COMPONENTS}
        unshaded = {"ghi_unshaded": components["ghi"]} if self._recipe.filled else {}
        if (horizon := self._recipe.corrections.horizon) is not None:
            path = SunPath.of(day, self._places, len(sky.up))
            shaded, sky = corrections.shaded(components, sky, path, horizon)
            components = {name: by_time.astype(np.float32) for name, by_time in shaded.items()}
        return components | unshaded | self._on_planes(components, sky, day)

    def of_day(
        self, values: Values, day: np.datetime64, separation: str, course: quarter_hours.Course | None = None
    ) -> Values:
        """Apply the recipe to a day, and return the variables as (interval, place); with `course`, by quarter hour."""
        recipe = self._recipe
        sky = self.sun_on(day)
        if recipe.filled:
            values = values | {"filled": np.isnan(values["ghi"])}
        if recipe.daily or recipe.filled:
            values, coverage = means.filled(values, sky, day, self._altitude, separation)
        if self._altitude_change:
            values = self._altitude_change.apply(values, sky, day)
        if course:
            sky = course.sky
            values = quarter_hours.split(values, course)
        result = values | self._at_site(values, sky, day)
        if saved := recipe.corrections.adaptation:
            adapted = self._at_site(corrections.adapted(values, sky, saved), sky, day)
            result |= {name + ADAPTED: by_time for name, by_time in adapted.items()}
        if "kt" in result and (course or recipe.corrections.horizon is not None):
            result["kt"] = periods.ratio(result["ghi"], result["ghi_clear"])
        if not recipe.daily:
            return result
        by_place = means.daily(result) | {
            "coverage": np.where(np.isnan(values["ghi_clear"][0]), np.float32(0), coverage)
        }
        for name in by_place.keys() & {"pv_yield", f"pv_yield{ADAPTED}"}:
            by_place[name] *= means.HOURS  # the yield of the day, and not of its mean hour
        return {name: mean[None] for name, mean in by_place.items()}
