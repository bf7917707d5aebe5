"""Score a run against stations."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Unpack

import pandas as pd

from gistel.config import PathArg
from gistel.config.options import TableOptions
from gistel.docstrings import documented
from gistel.errors import GistelError, UsageError, warn
from gistel.geography import sites
from gistel.printing import Printable
from gistel.products.modelled import Modelled, RunMaps, SeriesFile
from gistel.report import text, validation
from gistel.stations import adaptation, means, pairs
from gistel.stations.record import DAY, MONTH, Station, utc_times
from gistel.stations.trust import trusted
from gistel.store import atomic, tables
from gistel.store.folder import RunFolder
from gistel.store.origin import Origin
from gistel.text import file_word

_PRINTED = ["station", "period", "model", "n", "mbe", "nmbe", "rmse", "nrmse", "r", "mape", "mape_class"]
_COLUMNS = {"ghi": "gistel", "ghi_clear": "clear_sky", "ghi_gistel": "gistel_gc"}


@dataclass
class Validation(Printable):
    """`scores` has a row for each station, model, period and subset. `str()` gives the overall ones."""

    scores: pd.DataFrame
    report: Path
    stations: list[Station]
    simulated: bool

    def __str__(self) -> str:
        overall = self.scores.loc[self.scores["subset"] == "all", _PRINTED]
        lines = [*map(str, self.stations), text.table(overall), "Means in W/m²; nmbe, nrmse and mape in %."]
        if self.simulated:
            lines.insert(0, "SIMULATED data: this shows how the tools work, and validates nothing.")
        return "\n".join([*lines, f"Report: {self.report}"])


class _Record(NamedTuple):
    """One station, from one file or several, beside the maps."""

    files: list[Station]
    pairs: pd.DataFrame
    origin: Origin
    is_daily: bool

    @property
    def site(self) -> sites.Site:
        return self.files[0].place

    def is_at(self, site: sites.Site) -> bool:
        return self.site.distance(site) < 0.1  # km

    def is_continued_by(self, other: "_Record") -> bool:
        """Files that share more than a day are taken for two instruments."""
        known, more = (record.pairs["measured"].dropna().index for record in (self, other))
        shared_days = len(known.intersection(more)) / (1 if self.is_daily else 24)
        return self.is_at(other.site) and self.is_daily == other.is_daily and shared_days <= 1

    def account(self) -> list[str]:
        """How the files were read."""
        lines = [line for file in self.files for line in str(file).splitlines()]
        return lines if len(self.files) > 1 else lines[1:]


def _joined(records: Iterable[_Record]) -> list[_Record]:
    """Loggers often write a file a month."""
    result: list[_Record] = []
    for record in records:
        for i, earlier in enumerate(result):
            if earlier.is_continued_by(record):
                columns = list(dict.fromkeys([*earlier.pairs, *record.pairs]))
                table = earlier.pairs.combine_first(record.pairs)[columns]
                result[i] = _Record(earlier.files + record.files, table, earlier.origin, earlier.is_daily)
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


def _pairs(modelled: Modelled, station: Station) -> _Record | None:
    """The pairs by the hour, or by the day if either side is daily; None if there are none."""
    measured = means.daily(station) if modelled.is_daily else station.means
    table = modelled.table.rename(columns=lambda name: _COLUMNS.get(name, name.removeprefix("ghi_")))
    table.insert(0, "measured", measured["ghi"])
    for name in pairs.COMPONENTS:
        component = table.pop(name) if name in table else None
        if component is not None and name in measured:
            table[f"measured_{name}"] = measured[name]
            table[f"gistel_{name}"] = component
    if table.dropna(subset=["measured", "gistel"]).query("clear_sky > 0").empty:
        return None
    return _Record([station], table, modelled.origin, modelled.is_daily)


def _records(source: RunMaps | SeriesFile, stations: list[Station]) -> list[_Record]:
    """A file outside the maps' period is passed over if another covers its place, and else refused."""
    for station in stations:
        _require_hours_or_days(station)
    paired = []
    unpaired = []
    for modelled, station in zip(source.at(stations), stations, strict=True):
        record = _pairs(modelled, station) if modelled else None
        if record:
            paired.append(record)
        else:
            unpaired.append(station)
    records = _joined(paired)
    kind = "maps" if isinstance(source, RunMaps) else "series"
    for station in unpaired:
        measured_days = utc_times(station.means).astype("datetime64[D]")
        interval = "day" if station.step == DAY else "hour"
        message = (
            f"{station.path} ({measured_days[0]} to {measured_days[-1]}) and the {kind} "
            f"({source.days[0]} to {source.days[-1]}) have no daylight {interval} in common."
        )
        if not any(record.is_at(station.place) for record in records):
            raise GistelError(f"{message} Use a run and a record of the same period.")
        warn(f"{message} The file is left out.")
    return records


def _adapt(record: _Record, out: Path, taken: set[str]) -> str:
    """Fit and save a correction, and add its held-out values to the pairs. `taken` holds the files' names."""
    table, site = record.pairs, record.site
    known = table[["gistel", "clear_sky", "measured"]].dropna()
    ghi, clear, measured = known.to_numpy(float).T
    correction, held_out = adaptation.fit(ghi, clear, measured, known.index.date, site.name)
    table.loc[known.index, "gistel_adapted"] = held_out
    name = file_word(site.name) or "station"
    while name in taken:
        name += "_"
    taken.add(name)
    saved = adaptation.Saved(correction, site, record.origin.attributes())
    path = atomic.write_json(out / f"adaptation_{name}.json", saved.to_json(), indent=1)
    return (
        f"Adaptation: Kt × {correction.gain:.3f} {correction.offset:+.3f}, scored on days "
        f"left out of the fit; apply it with `gistel extract --adapt {path}`"
    )


@documented()
def validate(
    run: PathArg,
    files: PathArg | Iterable[PathArg],
    site: str | None = None,
    lat: float | None = None,
    lon: float | None = None,
    out: PathArg | None = None,
    sampling: str = "nearest",
    adapt: bool = False,
    force: bool = False,
    **reading: Unpack[TableOptions],
) -> Validation:
    """Score GISTEL and the run's ground models against station files, and write the report.

    Where a station has direct or diffuse values, they are scored as the models `gistel_dni` and `gistel_dhi`.

    Returns
    -------
    Validation
        The scores, the stations as they were read, and the path of the report.

    Examples
    --------
    >>> checked = gistel.validate("gistel-demo/run", "gistel-demo/stations/laghouat_simulated.csv", out="check")
    >>> checked.report.name
    'report.html'
    """

    source = SeriesFile(Path(run)) if Path(run).is_file() else RunMaps(RunFolder.existing(run), sampling)
    place = sites.choose(site, lat, lon)
    target = Path(out) if out else source.out
    paths = [files] if isinstance(files, str | os.PathLike) else list(files)
    if not paths:
        raise UsageError("There is no station file to score against. Give at least one.")
    for name in ("scores.csv", "pairs.csv", "report.html"):
        tables.spare(target / name, run if Path(run).is_file() else None, *paths)
    stations = [trusted(path, place, reading, force) for path in paths]
    records = _records(source, stations)
    sections: dict[str, validation.Section] = {}
    taken: set[str] = set()
    for record in records:
        if adapt:
            record.files[-1].notes.append(_adapt(record, target, taken))
        name = record.site.name
        while name in sections:
            name = f"{name} ({record.files[0].path.name})"
        sections[name] = validation.Section(record.account(), pairs.by_period(record.pairs, record.is_daily))
    simulated = any(record.origin.simulated or "simulated" in record.site.name.lower() for record in records)
    marks = {"simulated": True} if simulated else {}
    scores = pd.DataFrame(
        [row for name, section in sections.items() for row in pairs.scores(name, section.parts)]
    )
    tables.write(scores.assign(**marks), target / "scores.csv")
    finest = {name: next(iter(section.parts.values())) for name, section in sections.items()}
    tables.write(pd.concat(finest, names=["station"]).assign(**marks), target / "pairs.csv")
    report = validation.write(target / "report.html", sections, scores, simulated)
    return Validation(scores, report, stations, simulated)
