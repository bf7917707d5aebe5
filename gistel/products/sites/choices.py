"""Turn a user's options into the sites, days, corrections, planes and weather of a request."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from gistel import config as configuration
from gistel.atmosphere.weather import TYPICAL, HourlyWeather
from gistel.config import Config, DaskClient, PathArg, Plant, TimeArg, Uncertainty
from gistel.config.options import SiteOptions, TableOptions
from gistel.errors import GistelError, UsageError, unknown, warn
from gistel.geography import sites as named_sites
from gistel.geography.footprint import footprint
from gistel.geography.sites import Site
from gistel.models import TRANSPOSITION, tilts
from gistel.models.plane import check_bearing
from gistel.models.quantities import check
from gistel.physics import periods
from gistel.physics.arrays import Floats
from gistel.products import means, planning
from gistel.products.planes import Orientation
from gistel.products.sites import sampling
from gistel.products.sites.recipe import ADAPTED, Corrections, PlaneRequest, PlantRequest, Recipe
from gistel.products.sites.weather import WeatherSource
from gistel.runtime.workers import Workers
from gistel.stages.maps.review import days_between
from gistel.stations import adaptation, horizon_file, site_list
from gistel.store.folder import RunFolder

OF_ONE_SITE = "altitude", "adapt", "horizon"


def sites_of(
    site: str | None, lat: float | None, lon: float | None, file: PathArg | None = None
) -> list[Site]:
    place = named_sites.choose(site, lat, lon)
    if not isinstance(file, str | os.PathLike | None):
        raise UsageError("`sites` is the path of a table of name, latitude and longitude. Save yours as CSV.")
    if bool(place) == bool(file):
        raise UsageError("Say where, in one way: --site NAME, --lat and --lon, or --sites FILE.")
    return [place] if place else site_list.read(Path(file or ""))


def plane_at(
    latitudes: Floats, tilt: float | str | Floats, azimuth: float, transposition: str, albedo: float
) -> PlaneRequest:
    check_bearing(azimuth, latitudes)
    check("albedo", albedo)
    degrees = tilt if isinstance(tilt, np.ndarray) else tilts.tilt_of(tilt, latitudes)
    return PlaneRequest(
        Orientation(degrees, np.full_like(latitudes, azimuth)), TRANSPOSITION.find(transposition).name, albedo
    )


def _corrections(options: SiteOptions, sites: list[Site]) -> Corrections:
    for name in options.keys() - SiteOptions.__annotations__.keys():
        raise unknown("option", name, SiteOptions.__annotations__)
    for name in OF_ONE_SITE:
        if options.get(name) is not None and len(sites) > 1:
            raise UsageError(f"--{name} is for one site at a time. Use --site, or --lat and --lon.")
    altitude, adapt, horizon = options.get("altitude"), options.get("adapt"), options.get("horizon")
    if altitude is not None and not -500 <= altitude <= 9000:
        raise UsageError(f"--altitude is {altitude:g}. Give metres above the sea, from -500 to 9000.")
    if adapt and (altitude is not None or horizon):
        warn(
            "The adaptation was fitted on the maps as they are, so it already holds the station's own altitude and "
            "shade. If the station stands at this site, --altitude and --horizon count them twice."
        )
    return Corrections(
        altitude,
        adaptation.load(Path(adapt)) if adapt else None,
        horizon_file.read(Path(horizon)) if horizon else None,
    )


@dataclass
class Choices:
    """A user's options resolved into the sites, days, corrections, plant and weather that all site tables share."""

    request: sampling.Request
    period: Config  # only its start and end count
    days: list[np.datetime64]
    plant: Plant
    uncertainty: Uncertainty
    weather: WeatherSource
    inputs: list[object]  # the files that an output must not replace
    workers: int | None
    scheduler: str | DaskClient | None

    @classmethod
    def of(
        cls,
        run: PathArg,
        sites: list[Site],
        options: SiteOptions,
        *,
        start: TimeArg | None,
        end: TimeArg | None,
        cells: str,
        needs_weather: bool,
        config: Config | PathArg | None,
        tracker: bool | None,
        workers: int | None,
        scheduler: str | DaskClient | None,
    ) -> Self:
        """Validate the user's options and resolve them for a run. `cells` is the option `sampling`."""
        folder = RunFolder.existing(run)
        corrections = _corrections(options, sites)
        plant, uncertainty, settings = Plant(), Uncertainty(), configuration.Weather()
        if needs_weather:
            plant, uncertainty, settings = planning.settings(
                folder, planning.stated_tables(folder, config, tracker)
            )
        where = footprint(folder.region(), sites, cells)
        period = configuration.period(start, end)
        days = days_between(folder, period.start, period.end)
        weather = WeatherSource(settings, plant.wind_speed)
        reading = {name: value for name, value in options.items() if name in TableOptions.__annotations__}
        if file := options.get("weather"):
            if not needs_weather:
                raise UsageError(
                    "--weather is for the PV yield and the typical year. Add --pv, or leave it out."
                )
            weather = weather.with_file(file, sites[0], days, reading)
            if weather.measured is not None and len(sites) > 1:
                raise UsageError(
                    "A station's --weather is for one site at a time. Use --site, or --lat and --lon."
                )
        elif stated := [name for name, value in reading.items() if value is not None]:
            raise UsageError(
                f"--{stated[0].replace('_', '-')} describes the table of --weather, but none is given."
            )
        files = [options.get(name) for name in ("adapt", "horizon", "weather")]
        request = sampling.Request(folder, where, [], Recipe(corrections=corrections))
        inputs = [*files, config, settings.file, *folder.inputs()]
        return cls(request, period, days, plant, uncertainty, weather, inputs, workers, scheduler)

    @property
    def sites(self) -> list[Site]:
        return self.request.where.sites

    @property
    def latitudes(self) -> Floats:
        return np.array([site.latitude for site in self.sites])

    @property
    def corrections(self) -> Corrections:
        return self.request.recipe.corrections

    @property
    def suffix(self) -> str:
        """The suffix of the variables to report: "_adapted" with a site adaptation, else empty."""
        return ADAPTED if self.corrections.adaptation else ""

    @property
    def altitude(self) -> Floats:
        of_cells = sampling.places_of(self.request)[1]
        return (
            of_cells
            if self.corrections.altitude is None
            else np.full_like(of_cells, self.corrections.altitude)
        )

    def hourly_weather(self) -> HourlyWeather:
        """Return the sites' weather, and warn of what is assumed about it."""
        weather = self.weather.at(sampling.places_of(self.request)[0], self.altitude)
        weather.warn_of_assumptions(self.days[0])
        return weather

    def sample(self, names: list[str], recipe: Recipe, by_quarter: bool = False) -> sampling.Sampled:
        """Read these variables at the sites, and apply the recipe with the user's corrections."""
        request = self.request._replace(
            names=names, recipe=recipe._replace(corrections=self.corrections), by_quarter=by_quarter
        )
        pool = Workers(self.workers, self.scheduler) if self.workers or self.scheduler else None
        sampled = sampling.sample(request, self.days, pool)
        if saved := self.corrections.adaptation:
            saved.check(self.sites[0], sampled.origin.attributes())
        return sampled

    def _optimal_tilt(self, plane: PlaneRequest) -> Floats:
        """Return each site's tilt [degrees] with the most irradiation, over the calendar months that all sites have."""
        times, days, _ = self.sample([], Recipe(daily=True, ladder=plane))
        starts, months = means.monthly(times, days, self.latitudes)
        ladder = [means.by_calendar_month(starts, months[rung + self.suffix]) for rung in tilts.rungs("gti")]
        known = np.flatnonzero(np.isfinite(ladder[0]).all(axis=1))
        if not len(known):
            raise GistelError(
                "The optimal tilt needs a month with two thirds of its sunlight observed. Give --tilt in degrees."
            )
        if len(known) < 12:
            warn(f"The optimal tilt is that of only {len(known)} calendar months, and not of a whole year.")
        return tilts.optimum(np.stack([periods.over_months(rung, known) for rung in ladder]))[0].astype(float)

    def plane(self, tilt: float | str, azimuth: float, transposition: str, albedo: float) -> PlaneRequest:
        if str(tilt).lower() != "optimal":
            return plane_at(self.latitudes, tilt, azimuth, transposition, albedo)
        best = self._optimal_tilt(plane_at(self.latitudes, 0, azimuth, transposition, albedo))
        return plane_at(self.latitudes, best, azimuth, transposition, albedo)

    def plant_on(self, plane: PlaneRequest) -> PlantRequest:
        return PlantRequest(plane, self.plant, self.weather)

    def notes_on_corrections(self) -> list[str]:
        """Return a phrase without commas for each correction."""
        altitude, saved, horizon = self.corrections
        notes = []
        if altitude is not None:
            notes.append(
                f"brought from the cell's {sampling.places_of(self.request)[1][0]:.0f} m to {altitude:g} m"
            )
        if saved:
            notes.append("adapted to a station's GHI" + ("" if saved.dni_gain is None else " and DNI"))
        if horizon is not None:
            notes.append(f"behind a horizon of up to {horizon.elevation.max():g} degrees")
        return notes

    def notes_on_yield(self, plane: PlaneRequest) -> list[str]:
        notes = [yield_note(self.plant, plane.orientation)]
        if self.hourly_weather().origins(self.days[0])["temp_air"] == "typical":
            notes.append(TYPICAL)
        return notes


def plane_words(orientation: Orientation) -> str:
    tilt = " to ".join(
        dict.fromkeys(f"{degrees:.0f}°" for degrees in (orientation.tilt.min(), orientation.tilt.max()))
    )
    return f"a plane tilted at {tilt}, facing {orientation.azimuth.flat[0]:g}° (180 is south)"


def yield_note(plant: Plant, orientation: Orientation) -> str:
    """Return a sentence that states the plane, soiling and losses behind a PV yield."""
    plane = "a one-axis tracker" if plant.tracker else plane_words(orientation)
    return f"pv_yield is for {plane}, with {plant.soiling:g} % of soiling and {plant.losses:g} % of other losses."
