"""Score the typical weather against the WMO's normals of Algeria. The accuracy page and the tests share this."""

from pathlib import Path

import numpy as np
import pandas as pd

from gistel.atmosphere.weather import HourlyWeather
from gistel.config import Weather
from gistel.models import air
from gistel.physics.sun import Places


def errors(real: Path) -> pd.DataFrame:
    """Ours less the normal, by station and month: temperature [K], vapour pressure [hPa] and daily range [K]."""
    table = pd.read_csv(real / "climate/station_normals.csv", index_col=["station", "month"])
    sites = table.groupby("station").first()
    places = Places(*sites[["lat", "lon"]].to_numpy(np.float32).T)
    weather, months = HourlyWeather(Weather(), places, sites["elev_m"].to_numpy(np.float32), 0), {}
    for month in range(1, 13):
        hours = weather.on_day(np.datetime64(f"2021-{month:02d}-15"))
        ours = {
            "temp_air": hours["temp_air"].mean(axis=0),
            "vapour_pressure": air.saturation_pressure(hours["temp_dew"]).mean(axis=0),
            "daily_range": np.ptp(hours["temp_air"], axis=0),
        }
        months[month] = pd.DataFrame(ours, sites.index)
    measured = {
        "temp_air": table["temp_mean_c"],
        "vapour_pressure": table["vapour_pressure_hpa"],
        "daily_range": table["temp_max_c"] - table["temp_min_c"],
    }
    return pd.concat(months, names=["month"]).swaplevel() - pd.DataFrame(measured)
