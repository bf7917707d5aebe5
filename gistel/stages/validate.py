"""Score a run against stations."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gistel.config import PathArg
from gistel.errors import GistelError, UsageError
from gistel.geography import sites
from gistel.physics import periods
from gistel.report import text, validation
from gistel.stages import sampling as sampler
from gistel.stages.station import trusted
from gistel.stations import adaptation, metrics, reader
from gistel.stations.reader import Station
from gistel.stations.units import DAY
from gistel.store import atomic, hourly, tables
from gistel.store.folder import RunFolder
from gistel.text import fold

if TYPE_CHECKING:
    import pandas as pd

SKY_CLASSES = {
    "clear": 0.9,
    "partly cloudy": 0.5,
    "overcast": 0.0,
}  # least measured share of the day's clear sky
COMPLETE_DAY = 0.9  # share of a day's clear-sky energy that both records must hold
FEWEST_DAYS_A_MONTH = 20
_COLUMNS = {"ghi": "gistel", "ghi_clear": "clear_sky", "ghi_gistel": "gistel_gc"}


@dataclass
class Validation:
    """`scores` has a row for each station, model, period and subset. `str()` gives the overall ones."""

    scores: "pd.DataFrame"
    report: Path
    stations: list[Station]
    simulated: bool

    def __str__(self) -> str:
        columns = [
            "station",
            "period",
            "model",
            "n",
            "mbe",
            "nmbe",
            "rmse",
            "nrmse",
            "r",
            "mape",
            "mape_class",
        ]
        lines = ["SIMULATED data: this shows how the tools work, and validates nothing."] * self.simulated
        lines += [*map(str, self.stations), text.table(self.scores[self.scores["subset"] == "all"][columns])]
        return "\n".join([*lines, "Means in W/m²; nmbe, nrmse and mape in %.", f"Report: {self.report}"])


def _pairs(
    folder: RunFolder, station: Station, sampling: str, days: list[Any], names: list[str]
) -> "pd.DataFrame":
    """Measured and modelled means side by side, by the hour, or by the day for a daily record."""
    import pandas as pd

    assert station.site
    where = sampler.footprint(folder.region(), [station.site], sampling)
    measured = station.means["ghi"].dropna()
    if station.step == reader.MONTH:
        raise UsageError(
            f"{station.path} holds monthly means. Compare them with `gistel extract --period monthly`."
        )
    if measured.empty:
        raise GistelError(f"No complete hour of {station.path} passes quality control. See `gistel station`.")
    own = np.unique(measured.index.tz_localize(None).to_numpy().astype("datetime64[D]"))
    if common := list(np.intersect1d(own, days)):
        times, values = sampler.sample(sampler.Request(folder, where, names, station.step == DAY), common)
        table = pd.DataFrame(
            {name: values[name][:, 0] for name in names},
            pd.DatetimeIndex(times, name="time").tz_localize("UTC"),
        )
        table = table.rename(columns=lambda name: _COLUMNS.get(name, name[4:]))
        table.insert(0, "measured", measured)
        if len(table.dropna(subset=["measured", "gistel"]).query("clear_sky > 0")):
            return table
    raise GistelError(
        f"{station.path} ({own[0]} to {own[-1]}) and the maps ({days[0]} to {days[-1]}) have no daylight "
        f"{'day' if station.step == DAY else 'hour'} in common. Use a run and a record of the same period."
    )


def _by_period(table: "pd.DataFrame", is_daily: bool) -> dict[str, "pd.DataFrame"]:
    """Every model is scored on the same hours, and a day needs nearly all of its own."""
    both = table["measured"].notna() & table["gistel"].notna()
    days = table.index.floor("D")
    clear = table["clear_sky"].groupby(days).mean()
    sums = table.mul(both, axis=0).groupby(days).sum(min_count=1).div(1 if is_daily else 24)
    share = periods.ratio(sums["clear_sky"], clear)
    daily = sums.div(share, axis=0)[share >= COMPLETE_DAY]
    months = daily.groupby(daily.index - (daily.index.day - 1) * np.timedelta64(1, "D"))
    result = {"daily": daily, "monthly": months.mean()[months.size() >= FEWEST_DAYS_A_MONTH]}
    limits = list(SKY_CLASSES.values())
    sky = (
        (sums["measured"] / sums["clear_sky"])
        .dropna()
        .map(lambda kt: list(SKY_CLASSES)[sum(kt < limit for limit in limits[:-1])])
    )
    if not is_daily:
        result = {"hourly": table[both & (table["clear_sky"] > 0)], **result}
    return {
        name: part.assign(sky="" if name == "monthly" else sky.reindex(part.index.floor("D")).to_numpy())
        for name, part in result.items()
        if len(part)
    }


def _scores(name: str, parts: dict[str, "pd.DataFrame"]) -> list[dict[str, Any]]:
    rows = []
    for period, part in parts.items():
        threshold = metrics.DAYLIGHT if period == "hourly" else 0
        for model in validation.models_in(part):
            subsets = metrics.score_by_season(part[model], part["measured"], threshold)
            for sky in (sky for sky in SKY_CLASSES if (part["sky"] == sky).any()):
                own = part[part["sky"] == sky]
                subsets[sky] = metrics.score(own[model], own["measured"], threshold)
            rows += [
                {"station": name, "model": model, "period": period, "subset": subset, **scores}
                for subset, scores in subsets.items()
            ]
    return rows


def _adapt(table: "pd.DataFrame", site: sites.Site, out: Path, taken: set[str]) -> str:
    known = table[["gistel", "clear_sky", "measured"]].dropna()
    ghi, clear, measured = known.to_numpy(float).T
    correction, held_out = adaptation.fit(ghi, clear, measured, known.index.date, site.name)
    table.loc[known.index, "gistel_adapted"] = held_out
    name = re.sub(r"[^a-z0-9]+", "_", fold(site.name)).strip("_")[:60] or "station"
    while name in taken:
        name += "_"
    taken.add(name)
    path = atomic.write_json(out / f"adaptation_{name}.json", adaptation.describe(correction, site), indent=1)
    return (
        f"Adaptation: Kt × {correction.gain:.3f} {correction.offset:+.3f}, scored on days "
        f"left out of the fit; apply it with `gistel extract --adapt {path}`"
    )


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
    **reading: Any,
) -> Validation:
    """Score GISTEL and the run's ground models against station files, and write the report.

    `out` is a folder, RUN/validation by default. A suspect clock or unit is an error unless `force` is set.
    `adapt` also fits a correction for each station. `reading` is as for `station`.
    """
    import pandas as pd

    folder = RunFolder.existing(run)
    paths = [files] if isinstance(files, str | os.PathLike) else list(files)
    place = sites.choose(site, lat, lon)
    target = Path(out) if out else folder.root / "validation"
    days = folder.days()
    held, simulated = sampler.about(folder, days[-1])
    names = ["ghi", "ghi_clear", *hourly.model_names(held)]
    stations = [trusted(path, place, reading, force) for path in paths]
    found = [(station, _pairs(folder, station, sampling, days, names)) for station in stations]
    taken = set[str]()
    sections: dict[str, validation.Section] = {}
    for station, table in found:
        assert station.site
        if adapt:
            station.notes.append(_adapt(table, station.site, target, taken))
        name = station.site.name
        while name in sections:
            name = f"{name} ({station.path.name})"
        sections[name] = validation.Section(
            str(station).splitlines()[1:], _by_period(table, station.step == DAY)
        )
        simulated = simulated or "simulated" in name.lower()
    scores = pd.DataFrame([row for name, section in sections.items() for row in _scores(name, section.parts)])
    marks = {"simulated": True} if simulated else {}
    tables.write(scores.assign(**marks), target / "scores.csv")
    pairs = {name: next(iter(section.parts.values())) for name, section in sections.items()}
    tables.write(pd.concat(pairs, names=["station"]).assign(**marks), target / "pairs.csv")
    return Validation(
        scores, validation.write(target / "report.html", sections, scores, simulated), stations, simulated
    )
