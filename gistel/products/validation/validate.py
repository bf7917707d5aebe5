"""Score runs against stations, and write the tables and the report."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Unpack

import pandas as pd

import gistel
from gistel.config import PathArg, TimeArg
from gistel.config.options import TableOptions
from gistel.docstrings import documented
from gistel.errors import UsageError, noted_warnings, unknown, warn
from gistel.geography import sites
from gistel.printing import Printable
from gistel.products.validation.modelled import source_of
from gistel.products.validation.records import Record, records_of
from gistel.products.validation.selection import Selection
from gistel.report import text
from gistel.report.validation import page
from gistel.report.validation.section import Section
from gistel.report.words import LANGUAGES
from gistel.stations import adaptation, pairs
from gistel.stations.pairs import MAIN
from gistel.stations.record import Station
from gistel.stations.trust import trusted
from gistel.store import atomic, tables
from gistel.store.origin import Origin
from gistel.text import file_word

_PRINTED = ["station", "period", "model", "n", "mbe", "nmbe", "rmse", "nrmse", "r", "mape", "mape_class"]
_FILES = "scores.csv", "days.csv", "pairs.csv", "report.html"
_RESERVED = (
    "measured",
    "clear_sky",
    "sky",
    "station",
    "time",
    "simulated",
    MAIN,
    f"{MAIN}_adapted",
)  # in the pairs


@dataclass
class Validation(Printable):
    """The results of `validate`. `str()` gives the overall scores.

    `scores` has a row for each station, model, period and subset, and `days` for each station, day and model.
    """

    scores: pd.DataFrame
    report: Path
    stations: list[Station]
    simulated: bool
    days: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __str__(self) -> str:
        overall = self.scores.loc[self.scores["subset"] == "all", _PRINTED]
        lines = [*map(str, self.stations), text.table(overall), "Means in W/m²; nmbe, nrmse and mape in %."]
        if self.simulated:
            lines.insert(0, "SIMULATED data: this shows how the tools work, and validates nothing.")
        return "\n".join([*lines, f"Report: {self.report}"])


def _paths(given: PathArg | Iterable[PathArg]) -> list[Path]:
    return [Path(path) for path in ([given] if isinstance(given, str | os.PathLike) else given)]


def _run_names(paths: list[Path]) -> list[str]:
    """Return the name of each run's folder or file, with that of the folder above if the name is taken."""
    whole = [path.resolve() for path in paths]
    short = [path.stem if path.is_file() else path.name for path in whole]
    names = [
        f"{path.parent.name}/{name}" if short.count(name) > 1 or name in _RESERVED else name
        for path, name in zip(whole, short, strict=True)
    ]
    for name in names[1:]:
        if names.count(name) > 1:
            raise UsageError(f"Two of the runs are called {name}. Give each once, or rename one.")
        if name.rpartition("_")[2] in pairs.COMPONENTS:
            raise UsageError(f"The name of the run {name} would pass for a column of {name[-3:]}. Rename it.")
    return names


def _adapt_dni(table: pd.DataFrame, name: str) -> float | None:
    """Fit and return a gain for DNI, and add its held-out values to the pairs; None with too few measured days."""
    if "measured_dni" not in table:
        return None
    known = table[[f"{MAIN}_dni", "clear_sky", "measured_dni"]].dropna().query("clear_sky > 0")
    if len(set(known.index.date)) < adaptation.FEWEST_DAYS:
        warn(f"{name} has DNI on fewer than {adaptation.FEWEST_DAYS} days, so only its GHI is fitted.")
        return None
    dni, clear, measured = known.to_numpy(float).T
    correction, held_out = adaptation.fit(dni, clear, measured, known.index.date, name, has_offset=False)
    table[f"{MAIN}_adapted_dni"] = table[f"{MAIN}_dni"].astype(float) * correction.gain
    table.loc[known.index, f"{MAIN}_adapted_dni"] = held_out
    return correction.gain


def _adapt(record: Record, path: Path) -> str:
    """Fit and save a site adaptation, add its held-out values to the pairs, and return a line that describes it."""
    table, site = record.pairs, record.site
    known = table[[MAIN, "clear_sky", "measured"]].dropna()
    ghi, clear, measured = known.to_numpy(float).T
    correction, held_out = adaptation.fit(ghi, clear, measured, known.index.date, site.name)
    table.loc[known.index, f"{MAIN}_adapted"] = held_out
    dni_gain = _adapt_dni(table, site.name)
    saved = adaptation.Saved(correction, site, record.origins[MAIN].attributes(), dni_gain)
    atomic.write_json(path, saved.to_json() | {"gistel_version": gistel.__version__}, indent=1)
    of_dni = "" if dni_gain is None else f" and DNI × {dni_gain:.3f}"
    return (
        f"Adaptation: Kt × {correction.gain:.3f} {correction.offset:+.3f}{of_dni}, scored on days "
        f"left out of the fit; apply it with `gistel extract --adapt {path}`"
    )


def _named(records: list[Record]) -> list[tuple[str, str, Record]]:
    """Return each record with a name and a stem for its files, both unique."""
    named: list[tuple[str, str, Record]] = []
    for record in records:
        name = record.site.name
        stem = file_word(name) or "station"
        while any(name == taken for taken, _, _ in named):
            name = f"{name} ({record.files[0].path.name})"
        while any(stem == taken for _, taken, _ in named):
            stem += "_"
        named.append((name, stem, record))
    return named


def _warn_of_absent_days(section: Section, selection: Selection) -> None:
    paired = set(section.days.strftime("%Y-%m-%d"))
    if absent := [str(day) for day in selection.days if str(day) not in paired]:
        warn(f"{section.name} and the runs have nothing in common on {', '.join(absent)}. That is left out.")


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
    *,
    start: TimeArg | None = None,
    end: TimeArg | None = None,
    days: TimeArg | Iterable[TimeArg] | None = None,
    also: PathArg | Iterable[PathArg] | None = None,
    language: str = "en",
    **reading: Unpack[TableOptions],
) -> Validation:
    """Score GISTEL and the run's ground models against station files, and write the report and its figures.

    Where a station has direct or diffuse values, they are scored as the models `gistel_dni` and `gistel_dhi`.
    The ground models take the station's own weather where it has some.

    Returns
    -------
    Validation
        The scores, those of each day, the stations as they were read, and the path of the report.

    Examples
    --------
    >>> checked = gistel.validate("gistel-demo/run", "gistel-demo/stations/laghouat_simulated.csv", out="check")
    >>> hourly = checked.scores.query("model == 'gistel' and period == 'hourly' and subset == 'all'").iloc[0]
    >>> round(float(hourly["nmbe"])), round(float(hourly["nrmse"]))  # % of the measured mean
    (-6, 12)
    >>> two = gistel.validate("gistel-demo/run", checked.stations[0].path, out="check", days="2021-01-10,2021-07-17")
    >>> two.days["day"].unique().tolist()
    ['2021-01-10', '2021-07-17']
    """
    if language not in LANGUAGES:
        raise unknown("language", language, LANGUAGES)
    selection = Selection.of(start, end, days)
    place = sites.choose(site, lat, lon)
    station_paths = _paths(files)
    if not station_paths:
        raise UsageError("There is no station file to score against. Give at least one.")
    run_paths = [Path(run), *_paths(also or ())]
    names = _run_names(run_paths)
    runs = dict(zip([MAIN, *names[1:]], names, strict=True))  # by column

    with noted_warnings() as cautions:
        sources = {
            column: source_of(path, sampling, selection) for column, path in zip(runs, run_paths, strict=True)
        }
        target = Path(out) if out else sources[MAIN].out
        for name in _FILES:
            tables.refuse_overwriting(target / name, *filter(Path.is_file, run_paths), *station_paths)
        stations = [trusted(path, place, reading, force) for path in station_paths]
        records = records_of(sources, stations)
        origins = {column: Origin.joined(record.origins[column] for record in records) for column in runs}
        simulated = any(origin.simulated for origin in origins.values())
        simulated |= any("simulated" in record.site.name.lower() for record in records)
        sections = []
        day_tables = []
        for name, stem, record in _named(records):
            if adapt:
                record.files[-1].notes.append(_adapt(record, target / f"adaptation_{stem}.json"))
            parts = pairs.by_period(record.pairs, record.is_daily)
            section = Section(
                name=name,
                file_stem=stem,
                account=record.account(),
                parts=parts,
                unscored=pairs.unscored(record.pairs, parts),
                weather=record.weather_shares(next(iter(parts.values())).index),
                runs=runs,
                are_days_chosen=bool(selection.days),
                simulated=simulated,
                language=language,
            )
            _warn_of_absent_days(section, selection)
            sections.append(section)
            day_tables.append(pairs.day_scores(name, record.pairs, parts))

    scores = pd.DataFrame([row for section in sections for row in pairs.scores(section.name, section.parts)])
    by_day = pd.concat(day_tables, ignore_index=True)
    finest = pd.concat({section.name: section.finest for section in sections}, names=["station"])
    for name, table in {"scores.csv": scores, "days.csv": by_day, "pairs.csv": finest}.items():
        tables.write_report(table, target / name, simulated)
    report = page.write(target / "report.html", sections, scores, by_day, origins, cautions)
    return Validation(scores, report, stations, simulated, by_day)
