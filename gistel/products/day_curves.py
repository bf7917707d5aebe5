"""One day's curves at a site: GISTEL, the clear sky, the ground models, and a station's measurements."""

import numpy as np
import pandas as pd

from gistel.atmosphere.state import Atmosphere
from gistel.errors import UsageError
from gistel.geography.footprint import Footprint
from gistel.physics import sun
from gistel.physics.arrays import Floats
from gistel.products.validation.weather import with_station_weather
from gistel.retrieval.irradiance import ClearSkies
from gistel.retrieval.timing import Hours, Schedule
from gistel.stations.record import DAY, Station
from gistel.store import hourly
from gistel.store.folder import RunFolder


def _hours_of(day: np.datetime64) -> pd.DatetimeIndex:
    return pd.date_range(str(day), periods=24, freq="h", tz="UTC")


def _unmapped_model(folder: RunFolder, where: Footprint, day: np.datetime64, model: str) -> Floats:
    """Return a day's 24 hourly means of GHI [W/m²] from a clear-sky model that the run has not mapped."""
    region = folder.region()
    sky = folder.config().sky.with_ground_models(model)
    places = region.places.take(where.cells)
    atmosphere = Atmosphere(sky, places, region.altitude[where.cells]).on_day(day)
    timing = Hours(*places.sunlit_hours(sun.Track.at(sun.mid_hours(day))), Schedule.of(np.zeros(1)), 0.0)
    means = np.zeros(24, np.float32)
    clear = ClearSkies(sky, atmosphere).irradiance(model, timing, slice(None))
    means[timing.hours] = timing.mean(clear.ghi)[:, 0]
    return means


def ground_models(
    folder: RunFolder,
    where: Footprint,
    day: np.datetime64,
    at_site: dict[str, Floats],
    station: Station | None,
) -> dict[str, Floats]:
    """Return the hourly GHI of the paper's two ground models, and of the others among the variables `at_site`."""
    mapped = {name.removeprefix("ghi_"): at_site[name] for name in hourly.model_names(list(at_site))}
    hoyt = "hoyt_short" if "hoyt_short" in mapped else "hoyt"
    curves = {}
    for model in dict.fromkeys([hoyt, "liu_jordan", *mapped]):
        hours = mapped[model] if model in mapped else _unmapped_model(folder, where, day, model)
        if station:
            of_run = pd.Series(hours, _hours_of(day))
            hours = with_station_weather(model, of_run, station, folder.config().sky)[0].to_numpy()
        curves[model] = hours
    return curves


def measured(station: Station, day: np.datetime64, variable: str) -> Floats:
    """Return a station's 24 hourly means of a UTC day."""
    if station.step >= DAY:
        raise UsageError(f"{station.path} has no hours to draw. Score it with `gistel validate`.")
    if variable not in station.means:
        raise UsageError(
            f"{station.path} has no {variable}. Choose another --variable, or name it with --columns."
        )
    hours = station.means[variable].reindex(_hours_of(day))
    if hours.isna().all():
        first, last = station.means.index[[0, -1]]
        raise UsageError(
            f"{station.path} runs from {first:%Y-%m-%d} to {last:%Y-%m-%d}, and has no {variable} on {day}. "
            "Check --day."
        )
    return np.asarray(hours, float)
