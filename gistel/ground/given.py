"""The models' inputs, from a site and a station's file."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from gistel import config as configuration
from gistel.atmosphere import state as atmosphere
from gistel.config import Config
from gistel.errors import UsageError
from gistel.geography.sites import Site
from gistel.models import Irradiance, Model, inputs
from gistel.models.quantities import QUANTITIES, check
from gistel.models.separation import separate
from gistel.physics import sun
from gistel.physics.arrays import Array, Floats, Times, sind
from gistel.stations import depths, means
from gistel.stations.record import MONTH, Station, utc_times

if TYPE_CHECKING:
    import pandas as pd


FEWEST_MONTHS = 6


def sky_settings(turbidity: object = None, aerosol: object = None, for_rest2: bool = False) -> Config:
    """Return the sky's settings for a ground model. Only REST2 uses the aerosol climatology by default."""
    sky = "rest2" if for_rest2 else "gistel"
    return configuration.load(options={"turbidity": turbidity, "aerosol": aerosol, "clear_sky": sky})


def site_inputs(site: Site, times: Times, weather: dict[str, Array], settings: Config) -> dict[str, Floats]:
    """Return the model inputs at a site for each time: solar position, aerosol, turbidity and the given weather."""
    h, azimuth = sun.position(times, site.latitude, site.longitude)
    measured = depths.measured(settings, site.latitude, site.longitude, times)
    at_site = atmosphere.Atmosphere.at_point(
        settings.sky, site.latitude, site.longitude, site.height, measured
    )
    at_site.warn_of_assumptions(times)
    by_time = at_site.at(times, sind(h)[:, None])
    values = {name: column[:, 0].astype(float) for name, column in by_time.items()}
    values |= {name: column[:, 0] for name, column in at_site.marks(by_time, (len(times), 1)).items()}
    for name, column in weather.items():
        check(name, column)
    if "aod550" in weather:
        values.pop("aod_spread", None)
    return values | {"solar_elevation": h, "solar_azimuth": azimuth} | weather


def weather_notes(values: dict[str, Floats], models: Iterable[Model], advice: str) -> list[str]:
    """Return a note if these clear-sky models need weather that `values` lacks, and so get typical weather."""
    needed = {name for model in models for name in model.required if name in inputs.HUMID}
    if needed <= set(inputs.complete(values, needed)):
        return []
    return [f"Weather: ASSUMED typical of the place and season, from the climatology; {advice}"]


def with_components(values: dict[str, Floats]) -> Irradiance:
    """Return ghi, dni and dhi [W/m²], completing the missing ones by closure or else by DISC."""
    ghi = values["ghi"]
    dni = values.get("dni")
    dhi = values.get("dhi")
    sine = np.maximum(sind(values["solar_elevation"]), 0)
    day = values["day_of_year"]
    if dni is None:
        if dhi is None:
            return separate("disc", ghi, sine, day, values["pressure"])
        beam = np.maximum(ghi - dhi, 0) / np.maximum(sine, 0.05)
        dni = np.minimum(beam, sun.extraterrestrial(day)) * (sine > 0)
    return Irradiance(ghi, dni, np.maximum(ghi - dni * sine, 0) if dhi is None else dhi)


def columns(table: "pd.DataFrame") -> dict[str, Floats]:
    """Return the table's columns that are inputs of any model, as arrays by name."""
    return {name: column.to_numpy() for name, column in table.items() if name in QUANTITIES}


def day_inputs(site: Site, table: "pd.DataFrame", monthly: bool) -> dict[str, Floats]:
    """Return the inputs of the daily and monthly models, and H0 [Wh/m²]. A month is represented by its 15th."""
    days = utc_times(table).astype("datetime64[D]")
    values = {name: column.to_numpy() for name, column in table.items()}
    values |= {
        "latitude": site.latitude,
        "altitude": site.height,
        "day_of_year": sun.day_number(days + np.timedelta64(14 if monthly else 0, "D")),
    }
    if "sunshine" in values:
        values.setdefault(
            "sunshine_fraction", values["sunshine"] / sun.day_length(site.latitude, values["day_of_year"])
        )
    values["h0"] = sun.daily_extraterrestrial(site.latitude, values["day_of_year"])
    return inputs.complete(values, ["temp_air", "relative_humidity"])


def weather_at(station: Station, times: Times) -> dict[str, Floats]:
    """Return a station's weather, interpolated to these times.

    It is NaN where the nearest value is more than a step away, and more than three hours.
    """
    middles, wanted = (t.astype("datetime64[s]").astype(float) for t in (station.middles, times))
    result = {}
    for name in set(station.data) & set(QUANTITIES) - {"ghi", "dni", "dhi"}:
        known = station.data[name].notna().to_numpy()
        x = middles[known]
        if len(x):
            nearest = x[np.rint(np.interp(wanted, x, np.arange(len(x)))).astype(int)]
            near = np.abs(nearest - wanted) <= max(station.step, 10800)
            if not near.any():
                raise UsageError(
                    f"{station.path} has no weather in the period asked for. Check --start and --end."
                )
            result[name] = np.where(near, np.interp(wanted, x, station.data[name].to_numpy()[known]), np.nan)
    return result


def days_or_months(station: Station) -> tuple[dict[str, Floats], str]:
    """Return the monthly models' inputs and their period: "monthly" if the record allows it, else "daily"."""
    table = means.daily(station)
    monthly = station.step == MONTH
    months = means.monthly(table.dropna(subset="ghi")).dropna(subset="ghi")
    if len(months) >= FEWEST_MONTHS:
        table = months
        monthly = True
    return day_inputs(station.place, table, monthly), "monthly" if monthly else "daily"
