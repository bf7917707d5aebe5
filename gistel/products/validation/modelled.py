"""The modelled side of a validation: a run's maps at a station, or a series that was written before."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gistel.atmosphere import state as atmosphere
from gistel.config import Config
from gistel.errors import UsageError, warn
from gistel.geography.footprint import footprint
from gistel.geography.sites import Site, named_place, place_name
from gistel.models import CLEAR_SKY, Irradiance
from gistel.physics import sun
from gistel.physics.arrays import Floats, Times, sind
from gistel.physics.gaps import LOW_SUN_REACH, REACH, any_within
from gistel.products.means import daily_without_sun
from gistel.products.sites import sampling as sampler
from gistel.products.sites.recipe import Recipe
from gistel.products.validation.selection import Selection
from gistel.stages.maps.review import days_between
from gistel.stations.record import DAY, Station, utc_times
from gistel.store import hourly, series
from gistel.store.folder import RunFolder
from gistel.store.origin import Origin
from gistel.text import fold

if TYPE_CHECKING:
    import pandas as pd

IRRADIANCES = ["ghi", "ghi_clear", "dni", "dhi"]
NEAR_KM = 10
LOW_SUN = 10.0  # degrees


class Modelled(NamedTuple):
    """Means by the hour or by the day, under the names of the maps."""

    table: "pd.DataFrame"
    is_daily: bool
    origin: Origin


class RunMaps:
    """A run's hourly maps, read at the stations."""

    def __init__(self, folder: RunFolder, sampling: str, selection: Selection) -> None:
        self.path = folder.root
        self.folder = folder
        self.sampling = sampling
        self.days = selection.among(days_between(folder, selection.first, selection.last), folder.root)
        self.out = folder.validation

    def at(self, stations: list[Station]) -> list[Modelled | None]:
        """Return the modelled series at each station; None for one that has no day in common with the maps.

        Stations with the same days are read together.
        """
        alike = defaultdict(list)
        for number, station in enumerate(stations):
            footprint(self.folder.region(), [station.place], self.sampling)  # refuses a place off the maps
            measured = utc_times(station.means["ghi"].dropna()).astype("datetime64[D]")
            if common := tuple(np.intersect1d(measured, self.days)):
                alike[common, station.step == DAY].append(number)
        modelled: dict[int, Modelled] = {}
        for (days, is_daily), numbers in alike.items():
            sites = [stations[number].place for number in numbers]
            modelled.update(zip(numbers, self._read(sites, list(days), is_daily), strict=True))
        return [modelled.get(number) for number in range(len(stations))]

    def _read(self, sites: list[Site], days: list[np.datetime64], is_daily: bool) -> Iterator[Modelled]:
        where = footprint(self.folder.region(), sites, self.sampling)
        names = [*IRRADIANCES, *hourly.model_names(hourly.variables(self.folder, days[-1]))]
        times, values, origin = sampler.sample(
            sampler.Request(self.folder, where, names, Recipe(daily=is_daily)), days
        )
        for column, site in enumerate(sites):
            at_site = {name: values[name][:, [column]] for name in names}
            yield Modelled(series.to_frame(times, at_site, [site])[names], is_daily, origin)


class SeriesFile:
    """A file that `extract` or `series` wrote."""

    def __init__(self, path: Path, selection: Selection) -> None:
        self.path = path
        self._selection = selection
        self.out = path.parent / "validation"
        self._table = series.read(path)
        self.days = selection.among(list(np.unique(utc_times(self._table).astype("datetime64[D]"))), path)
        if absent := [name for name in ("ghi", "ghi_clear") if name not in self._table]:
            raise UsageError(
                f"{path} has no column {absent[0]}. "
                "Write it with `gistel series`, or with `gistel extract` without --variables."
            )

    def _rows_of(self, site: Site) -> "pd.DataFrame":
        names = self._table["site"].unique() if "site" in self._table else []
        if len(names) < 2:
            return self._table
        matches = [name for name in names if fold(name) == fold(site.name)]
        if not matches:
            raise UsageError(
                f"{self.path} holds the sites {', '.join(names)}, not {site.name}. Name the station with --site."
            )
        return self._table[self._table["site"] == matches[0]]

    def at(self, stations: list[Station]) -> list[Modelled | None]:
        whole = map(self._at, stations)
        return [
            part._replace(table=part.table[self._selection.holds(utc_times(part.table))]) for part in whole
        ]

    def _check_distance(self, rows: "pd.DataFrame", station: Station) -> None:
        """Warn if the series is far from the station. Its place comes from its coordinates, or else from its name."""
        if "lat" in rows and "lon" in rows:
            place: Site | None = Site("", float(rows["lat"].iloc[0]), float(rows["lon"].iloc[0]))
        else:
            place = named_place(str(rows["site"].iloc[0])) if "site" in rows else None
        if place and (distance := place.distance(station.place)) > NEAR_KM:
            caution = (
                f"The series is of {place_name(place.latitude, place.longitude)}, {distance:.0f} km from the "
                "station, so the scores mix two places. Extract one at the station's own coordinates."
            )
            station.cautions.append(caution)
            warn(f"{self.path}: {caution}")

    def _at(self, station: Station) -> Modelled:
        site = station.place
        rows = self._rows_of(site)
        self._check_distance(rows, station)
        if rows.index.has_duplicates:
            raise UsageError(f"{self.path} has several rows for one time. Write one site to each file.")
        unknown = dict.fromkeys(Origin._fields, "unknown")
        origin = Origin.of(unknown)._replace(simulated="simulated" in rows)
        names = [name for name in (*IRRADIANCES, *hourly.model_names(list(rows))) if name in rows]
        table = rows[names].astype(float)
        if "coverage" in rows:  # only daily and monthly means have it
            if "irradiation_kwh_m2_year" in rows or (len(rows) > 1 and (rows.index.day == 1).all()):
                raise UsageError(
                    f"{self.path} holds monthly means, or yearly ones. Write it with --period hourly."
                )
            if abs(site.longitude) > 60:
                warn(
                    f"The UTC days of {self.path} are not those of {site.name}. Write it with --period hourly."
                )
            return Modelled(table, True, origin)
        if "rib" in rows:
            table = _hours(table, site)
        elif (table.index.minute != 0).any():  # quarters of an hour
            by_hour = table.groupby(table.index.floor("h"))
            table = by_hour.mean().where(by_hour.count() == 4)
        if station.step == DAY:
            return Modelled(_local_days(table, site), True, origin)
        return Modelled(table, False, origin)


Source = RunMaps | SeriesFile


def source_of(path: Path, sampling: str, selection: Selection) -> Source:
    return (
        SeriesFile(path, selection)
        if path.is_file()
        else RunMaps(RunFolder.existing(path), sampling, selection)
    )


def _clear(site: Site, times: Times) -> tuple[Floats, Irradiance]:
    """Return the solar elevation [degrees] and REST2's clear-sky GHI and DNI [W/m²] at a site, for an AOD of 0.1."""
    h = sun.position(times, site.latitude, site.longitude)[0]
    at_site = atmosphere.Atmosphere.at_point(
        Config(aerosol=0.1).sky, site.latitude, site.longitude, site.height
    )
    clear = atmosphere.clear_sky(CLEAR_SKY["rest2"], at_site.at(times, sind(h)[:, None]))
    return h, Irradiance(clear.ghi[:, 0], clear.dni[:, 0])


def _hours(instants: "pd.DataFrame", site: Site) -> "pd.DataFrame":
    """Return hourly means of instantaneous values, by interpolating their ratio to the clear sky as the maps do."""
    import pandas as pd

    times = utc_times(instants).astype("datetime64[s]")
    days = times.astype("datetime64[D]")
    starts = np.arange(days[0] - 1, days[-1] + 2, dtype="datetime64[h]").astype("datetime64[s]")
    middles = starts.astype(float) + 1800
    moments = (starts[:, None] + np.arange(150, 3600, 300).astype("timedelta64[s]")).ravel()  # twelve an hour
    h, clear_at_samples = _clear(site, times)
    h_at_moments, clear_at_moments = _clear(site, moments)
    h_by_hour = h_at_moments.reshape(-1, 12)
    is_night = h_by_hour.max(axis=1) <= 0
    reach = np.where(h_by_hour.min(axis=1) < LOW_SUN, LOW_SUN_REACH, REACH)
    means = {}
    for name, column in instants.items():
        values = column.to_numpy()
        usable = np.isfinite(values) & (h > LOW_SUN / 2)
        if not usable.any():
            continue
        component = "dni" if name == "dni" else "ghi"
        seconds = times[usable].astype(float)
        shares = values[usable] / getattr(clear_at_samples, component)[usable]
        at_moments = np.interp(moments.astype(float), seconds, shares) * getattr(clear_at_moments, component)
        is_known = any_within(seconds, middles, reach) | is_night | (name == "ghi_clear")
        means[name] = np.where(is_known, at_moments.reshape(-1, 12).mean(axis=1), np.nan)
    return pd.DataFrame(means, pd.DatetimeIndex(starts, name="time", tz="UTC"), instants.columns)


def _local_days(hours: "pd.DataFrame", site: Site) -> "pd.DataFrame":
    """Return daily means over the site's local days, from hourly values. Gaps follow the rule for missing data."""
    import pandas as pd

    local = hours.set_axis(hours.index + pd.Timedelta(hours=round(site.longitude / 15)))
    days = local.index.floor("D").unique()
    whole_days = local.reindex(days.repeat(24) + pd.to_timedelta(np.tile(np.arange(24), len(days)), "h"))
    values = {name: column.to_numpy().reshape(-1, 24).T for name, column in whole_days.items()}
    return pd.DataFrame(daily_without_sun(values), days)
