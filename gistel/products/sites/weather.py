"""A site's weather: that of the settings, replaced by a station's hourly measurements where there are any."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from gistel.atmosphere.weather import HourlyWeather, PlantWeather
from gistel.config import PathArg, Weather
from gistel.errors import UsageError, warn
from gistel.geography.sites import Site
from gistel.models import air
from gistel.physics.arrays import Floats
from gistel.physics.sun import Places
from gistel.stations.record import DAY, utc_times
from gistel.stations.trust import trusted

QUANTITIES = "temp_air", "relative_humidity", "pressure", "wind_speed"
GRIDDED = ".nc", ".nc4", ".zip"
NEARLY_ALL = 0.97  # of the hours


class WeatherSource(NamedTuple):
    settings: Weather
    wind_speed: float  # where nothing else gives one
    measured: pd.DataFrame | None = None  # every hour of the days asked for

    def at(self, places: Places, altitude: Floats) -> HourlyWeather:
        if self.measured is None:
            return HourlyWeather(self.settings, places, altitude, self.wind_speed)
        return _StationWeather(self, places, altitude)

    def with_file(
        self, file: PathArg, site: Site, days: list[np.datetime64], reading: dict[str, object]
    ) -> "WeatherSource":
        """Return a copy that uses a gridded weather file or a station's table. Warn of hours that a table lacks."""
        path = Path(file)
        if not path.exists():
            raise UsageError(f"The weather file {path} does not exist. Check --weather.")
        if path.is_dir() or path.suffix.lower() in GRIDDED:
            return self._replace(settings=Weather(file=path))
        station = trusted(path, site, reading, force=False, need_irradiance=False)
        if station.step >= DAY:
            raise UsageError(f"{path} has daily or monthly rows, but --weather needs hourly or finer ones.")
        hours = (np.array(days, "datetime64[h]")[:, None] + np.arange(24)).ravel()
        table = (
            station.means.filter(QUANTITIES)
            .reindex(pd.DatetimeIndex(hours, tz="UTC"))
            .dropna(axis=1, how="all")
        )
        if table.columns.empty:
            first, last = station.means.index[[0, -1]]
            raise UsageError(
                f"{path} ({first:%Y-%m-%d} to {last:%Y-%m-%d}) has no temperature, wind, humidity or pressure from "
                f"{days[0]} to {days[-1]}. See `gistel station`, or name its columns with --columns."
            )
        for name in ("temp_air", "wind_speed"):
            if name not in table:
                warn(
                    f"{path} gives no {name}, so that stays the run's. If it has one, name it with --columns."
                )
        for name, share in table.notna().mean().items():
            if share < NEARLY_ALL:
                warn(
                    f"{path} has {name} in only {share:.0%} of the hours. The others keep the run's weather."
                )
        return self._replace(measured=table)


class _StationWeather(HourlyWeather):
    def __init__(self, source: WeatherSource, places: Places, altitude: Floats) -> None:
        super().__init__(source.settings, places, altitude, source.wind_speed)
        assert source.measured is not None
        self._days = utc_times(source.measured)[::24].astype("datetime64[D]")
        self._measured = {
            str(name): column.to_numpy(np.float32).reshape(-1, 24, 1)
            for name, column in source.measured.items()
        }

    def _merged(self, others: dict[str, Floats], day: np.datetime64) -> dict[str, Floats]:
        if day not in self._days:
            return others
        row = np.searchsorted(self._days, day)
        measured = {name: by_day[row] for name, by_day in self._measured.items() if name in others}
        return others | {
            name: np.where(np.isnan(hours), others[name], hours) for name, hours in measured.items()
        }

    def for_plant(self, day: np.datetime64) -> PlantWeather:
        return PlantWeather(**self._merged(super().for_plant(day)._asdict(), day))

    def on_day(self, day: np.datetime64) -> dict[str, Floats]:
        """Return a day's hourly weather. Without measured humidity, the run's vapour pressure is kept."""
        others = super().on_day(day)
        saturated = air.saturation_pressure(self._merged(others, day)["temp_air"])
        others["relative_humidity"] = air.saturation_pressure(others["temp_dew"]) / saturated
        hours = self._merged(others, day)
        humidity = np.minimum(hours["relative_humidity"], 1)
        return hours | {"relative_humidity": humidity, "temp_dew": air.dew_point(humidity * saturated)}

    def origins(self, day: np.datetime64) -> dict[str, str]:
        shares = {name: np.isfinite(hours).mean() for name, hours in self._measured.items()}
        return super().origins(day) | {
            name: "file" if share >= NEARLY_ALL else "partly" for name, share in shares.items()
        }
