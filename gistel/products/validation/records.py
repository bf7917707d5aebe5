"""Pair each station's measurements with the values of one or more runs."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import pandas as pd

from gistel.errors import GistelError, UsageError, warn
from gistel.geography import sites
from gistel.products.validation.modelled import Modelled, RunMaps, Source
from gistel.products.validation.weather import with_station_weather
from gistel.stations import means, pairs
from gistel.stations.pairs import MAIN
from gistel.stations.record import DAY, MONTH, Station, utc_times
from gistel.store import hourly
from gistel.store.origin import Origin

_COLUMNS = {"ghi": MAIN, "ghi_clear": "clear_sky", "ghi_gistel": "gistel_gc"}


class Record(NamedTuple):
    """One station's measurements, from one file or several, paired with the runs' values."""

    files: list[Station]
    pairs: pd.DataFrame
    origins: dict[str, Origin]  # by each run's column
    weather: dict[
        str, list[pd.DataFrame]
    ]  # by ground model, for each file: where it had the station's weather
    is_daily: bool

    @property
    def site(self) -> sites.Site:
        return self.files[0].place

    def is_at(self, site: sites.Site) -> bool:
        return self.site.distance(site) < 0.1  # km

    def is_continued_by(self, other: "Record") -> bool:
        """Return whether another record is of the same instrument. Those that share more than a day are not."""
        known, more = (record.pairs["measured"].dropna().index for record in (self, other))
        shared_days = len(known.intersection(more)) / (1 if self.is_daily else 24)
        return self.is_at(other.site) and self.is_daily == other.is_daily and shared_days <= 1

    def joined(self, other: "Record") -> "Record":
        columns = list(dict.fromkeys([*self.pairs, *other.pairs]))
        return Record(
            self.files + other.files,
            self.pairs.combine_first(other.pairs)[columns],
            {run: Origin.joined([origin, other.origins[run]]) for run, origin in self.origins.items()},
            {
                model: self.weather.get(model, []) + other.weather.get(model, [])
                for model in self.weather | other.weather
            },
            self.is_daily,
        )

    def weather_shares(self, rows: pd.Index) -> dict[str, dict[str, float]]:
        """Return for each ground model the share of these rows in which it had each quantity from the station."""
        shares = {}
        for model, by_file in self.weather.items():
            is_known = pd.concat(by_file).eq(True).groupby(level=0).any()
            of_rows = is_known.reindex(rows, fill_value=False).mean()
            shares[model] = of_rows[of_rows > 0].to_dict()
        return shares

    def account(self) -> list[str]:
        """Return the lines that say how the files were read."""
        lines = [line for file in self.files for line in str(file).splitlines()]
        return lines if len(self.files) > 1 else lines[1:]


def _joined(records: Iterable[Record]) -> list[Record]:
    """Join the records that continue each other, since loggers often write a file a month."""
    result: list[Record] = []
    for record in records:
        for position, earlier in enumerate(result):
            if earlier.is_continued_by(record):
                result[position] = earlier.joined(record)
                break
        else:
            result.append(record)
    return result


def _require_hours_or_days(station: Station) -> None:
    if station.step == MONTH:
        raise UsageError(
            f"{station.path} holds monthly means. Compare them with `gistel extract --period monthly`."
        )
    if station.means["ghi"].dropna().empty:
        raise GistelError(f"No complete hour of {station.path} passes quality control. See `gistel station`.")


def _shared(by_run: Mapping[str, Modelled], name: str, index: pd.Index) -> pd.DataFrame:
    """Return a variable with a column for each run that has it; NaN in rows where any of those runs is missing."""
    columns = {run: modelled.table[name] for run, modelled in by_run.items() if name in modelled.table}
    table = pd.DataFrame(columns).reindex(index)
    return table.where(table.notna().all(axis=1), axis=0)


def _record(source: Source, by_run: Mapping[str, Modelled], station: Station) -> Record | None:
    """Return a station's pairs with the runs: hourly, or daily if either side is; None if there are no pairs."""
    main = by_run[MAIN]
    if any(modelled.is_daily != main.is_daily for modelled in by_run.values()):
        raise UsageError("One of the series is daily, and another is hourly. Write all with --period hourly.")
    measured = means.daily(station) if main.is_daily else station.means
    runs = _shared(by_run, "ghi", main.table.index)
    table = runs.assign(clear_sky=main.table["ghi_clear"])
    table.insert(0, "measured", measured["ghi"])
    if table.dropna().query("clear_sky > 0").empty:
        return None
    weather = {}
    for name in hourly.model_names(list(main.table)):
        model = name.removeprefix("ghi_")
        values, used = main.table[name], pd.DataFrame()
        if isinstance(source, RunMaps):
            values, used = with_station_weather(model, values, station, source.folder.config().sky)
        column = _COLUMNS.get(name, model)
        if column in table:
            raise UsageError(f"The run {column} has the name of a ground model. Rename its folder.")
        table[column], weather[column] = values, [used]
    for name in pairs.COMPONENTS:
        if name in main.table and name in measured:
            table[f"measured_{name}"] = measured[name]
            table = table.join(_shared(by_run, name, table.index).add_suffix(f"_{name}"))
    origins = {run: modelled.origin for run, modelled in by_run.items()}
    return Record([station], table, origins, weather, main.is_daily)


def _nothing_in_common(station: Station, sources: Iterable[Source]) -> str:
    days = utc_times(station.means).astype("datetime64[D]")
    periods = " and ".join(f"{source.path} ({source.days[0]} to {source.days[-1]})" for source in sources)
    interval = "day" if station.step == DAY else "hour"
    return f"{station.path} ({days[0]} to {days[-1]}) and {periods} have no daylight {interval} in common."


def records_of(sources: Mapping[str, Source], stations: list[Station]) -> list[Record]:
    """Return a record for each station. `sources` has the runs by their columns, the first under MAIN.

    A file outside the runs' period is skipped with a warning if another covers its place, and is otherwise an error.
    """
    for station in stations:
        _require_hours_or_days(station)
    at_stations = {run: source.at(stations) for run, source in sources.items()}
    paired = []
    unpaired = []
    for number, station in enumerate(stations):
        by_run = {run: modelled for run, of_run in at_stations.items() if (modelled := of_run[number])}
        record = _record(sources[MAIN], by_run, station) if len(by_run) == len(sources) else None
        if record:
            paired.append(record)
        else:
            unpaired.append(station)
    records = _joined(paired)
    for station in unpaired:
        message = _nothing_in_common(station, sources.values())
        if not any(record.is_at(station.place) for record in records):
            raise GistelError(f"{message} Use a run and a record of the same period.")
        warn(f"{message} The file is left out.")
    return records
