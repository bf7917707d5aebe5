"""Run the ground models at a station, with the weather that it has measured."""

import numpy as np
import pandas as pd

from gistel.atmosphere import state
from gistel.config import SkyChoice
from gistel.geography.sites import Site
from gistel.models import CLEAR_SKY, inputs
from gistel.physics import sun
from gistel.physics.arrays import Floats, Times, sind
from gistel.stations.record import DAY, Station, utc_times

HUMIDITIES = "relative_humidity", "vapour_pressure", "precipitable_water"
QUANTITIES = "temp_air", *HUMIDITIES, "pressure"
SAMPLE_SECONDS = 600


def _means(
    model: str, sky: SkyChoice, site: Site, starts: Times, seconds: int, weather: pd.DataFrame
) -> Floats:
    """Return a model's mean GHI in each interval. The run's atmosphere gives what `weather` lacks."""
    offsets = np.arange(SAMPLE_SECONDS // 2, seconds, SAMPLE_SECONDS).astype("timedelta64[s]")
    times = (starts[:, None] + offsets).ravel()
    sin_h = sind(sun.position(times, site.latitude, site.longitude)[0])[:, None]
    at_site = state.Atmosphere.at_point(
        sky.with_ground_models(model), site.latitude, site.longitude, site.height
    )
    values = at_site.at(times, sin_h)
    if weather.columns.isin(HUMIDITIES).any():
        values = {name: column for name, column in values.items() if name not in HUMIDITIES}
    values |= {
        str(name): np.repeat(column.to_numpy(), len(offsets))[:, None] for name, column in weather.items()
    }
    return np.asarray(state.clear_sky(CLEAR_SKY[model], values).ghi.reshape(len(starts), -1).mean(axis=1))


def with_station_weather(
    model: str, mapped: pd.Series, station: Station, sky: SkyChoice
) -> tuple[pd.Series, pd.DataFrame]:
    """Return a ground model's GHI [W/m²], recomputed in the rows where the station measured weather that it uses.

    `mapped` has the run's own values: by the hour, or by the day if the station's rows are days. The second result
    says for each daylight row which quantities came from the station.
    """
    if model not in CLEAR_SKY:  # a user's model that is not loaded
        return mapped, pd.DataFrame()
    measured = [name for name in QUANTITIES if name in station.means]
    wanted = set(CLEAR_SKY[model].inputs)
    names = [name for name in measured if (wanted & inputs.HUMID if name in inputs.HUMID else name in wanted)]
    weather = station.means[names].reindex(mapped.index[mapped > 0])
    is_known = weather.notna()
    if not is_known.any(axis=None):
        return mapped, pd.DataFrame()
    result = mapped.astype(float)
    seconds = DAY if station.step >= DAY else 3600
    for _, rows in weather.groupby([is_known[name] for name in names]):
        if len(known := rows.dropna(axis=1).columns):
            result[rows.index] = _means(model, sky, station.place, utc_times(rows), seconds, rows[known])
    return result, is_known
