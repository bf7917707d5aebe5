"""Compare each ground model of a run with GISTEL: a difference map and statistics."""

from collections import defaultdict
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gistel.compiler import compiled
from gistel.models import CLEAR_SKY
from gistel.physics import periods
from gistel.physics.arrays import Array, Floats, Ints, at_least
from gistel.report import maps, quick_look
from gistel.stages.job import ALGORITHM, Job, Session
from gistel.stations import metrics
from gistel.stations.metrics import Sums
from gistel.store import atomic, cf, cubes, hourly, tables
from gistel.store.fingerprint import fingerprint
from gistel.store.folder import RunFolder, compact, expand
from gistel.store.records import ComparedYear, Finished

CLEAR_KT = 0.95
SKIES = ("all", "clear")
_LANES = 256
_STATISTICS, _DIFFERENCES = "statistics.csv", "differences.nc"


class Part(NamedTuple):
    """The sums are kept by the week and by the year, so that one more day does not read the whole run again."""

    record: str
    fingerprint: str
    days: list[Any]

    def path(self, job: Job) -> Path:
        return job.folder.state(f"{self.record}.npz")


@compiled
def _add_day(model: Ints, ghi: Ints, clear: Ints, cells: Floats, sums: Floats) -> None:
    """Add packed (hour, cell) values to one model's part of what `_sum_week` gathers."""
    step, zero = np.float32(hourly.IRRADIANCE_STEP), np.float32(0)
    for start in range(0, ghi.shape[1], _LANES):
        # One sum for each lane, since a single one would force the additions into order.
        lanes, size = (
            np.zeros((len(sums), sums.shape[1], _LANES), np.float32),
            min(_LANES, ghi.shape[1] - start),
        )
        total, count, taken, terms = (
            cells[0, start:],
            cells[1, start:],
            np.empty((2, _LANES), np.float32),
            np.empty((9, _LANES), np.float32),
        )
        for hour in range(len(ghi)):
            computed, observed, cloudless = model[hour, start:], ghi[hour, start:], clear[hour, start:]
            for i in range(size):
                taken[0, i] = observed[i] > 0
                taken[1, i] = (observed[i] > 0) & (observed[i] >= np.float32(CLEAR_KT) * cloudless[i])
            for i in range(size):
                o = at_least(observed[i] * step, zero)
                found = metrics.terms(computed[i] * step - o, o, np.float32(metrics.DAYLIGHT))
                for term in range(9):
                    terms[term, i] = found[term]
            for i in range(size):
                total[i] += taken[0, i] * terms[3, i]
                count[i] += taken[0, i]
            for sky in range(len(sums)):
                for term in range(9):
                    for i in range(size):
                        lanes[sky, term, i] += taken[sky, i] * terms[term, i]
        for sky in range(len(sums)):
            for term in range(9):
                sums[sky, term] += lanes[sky, term].sum()


def _sum_week(job: Job, week: Part) -> None:
    """For each model: by cell, the sum of the differences and their number; the sums for the scores;
    and which days hold the model.
    """
    cells = np.zeros((len(job.config.models), 2, job.region.size), np.float32)
    sums = np.zeros((len(job.config.models), len(SKIES), len(Sums._fields)))
    held = np.zeros((len(job.config.models), len(week.days)), bool)
    for column, day in enumerate(week.days):
        with cubes.opened(job.folder.hourly(day), job.region) as cube:
            hours = hourly.sunlit(clear := cube.packed("ghi_clear"))
            ghi = cube.packed("ghi", layers=hours)
            for i, model in enumerate(job.config.models):
                if f"ghi_{model}" in cube:
                    held[i, column] = True
                    _add_day(cube.packed(f"ghi_{model}", layers=hours), ghi, clear[hours], cells[i], sums[i])
    job.folder.forget(week.record)
    atomic.write_arrays(week.path(job), {"cells": cells, "sums": sums, "held": held})
    job.folder.record(week.record, Finished(week.fingerprint))


def _clear_away(folder: RunFolder) -> None:
    """Remove an outdated comparison, but nothing that the user has put beside it."""
    for name in (_STATISTICS, _DIFFERENCES, *(f"{model}.png" for model in CLEAR_SKY)):
        (folder.comparison / name).unlink(missing_ok=True)
    with suppress(OSError):
        folder.comparison.rmdir()


def _draw(job: Job, model: str, difference: Array, period: str, simulated: bool) -> None:
    reach = max(map(abs, maps.limits(difference)))
    style = maps.Style("W/m²", -reach, reach, "RdBu_r")
    note = f"Mean of daylight hours, {period}. The model knows no clouds."
    path = job.folder.comparison / f"{model}.png"
    quick_look.save(path, job.region, difference, style, f"{model} minus GISTEL", note, simulated)


def _added(job: Job, parts: list[Part]) -> dict[str, Array]:
    """The arrays of `_sum_week`, for several weeks or years together."""
    cells: Array = 0.0
    sums: Array = 0.0
    held = []
    for part in parts:
        with np.load(part.path(job)) as saved:
            held.append(saved["held"])
            cells, sums = cells + saved["cells"].astype(float), sums + saved["sums"]
    return {"cells": cells.astype(np.float32), "sums": sums, "held": np.hstack(held)}


def _merge(job: Job, simulated: bool, years: list[Part]) -> None:
    import pandas as pd

    cells, sums, held = _added(job, years).values()
    _clear_away(job.folder)
    days = np.concatenate([year.days for year in years])
    against = "gistel (simulated)" if simulated else "gistel"
    layers, rows = {}, []
    for model, (total, count), by_sky, own in zip(job.config.models, cells, sums, held, strict=True):
        period = f"{own.sum()} days from {days[own][0]} to {days[own][-1]}"
        difference = periods.ratio(total, count)
        about = {
            "long_name": f"{model} minus GISTEL, mean of daylight hours",
            "units": "W m-2",
            "period": period,
        }
        layers[f"difference_{model}"] = cf.Layer(difference, about)
        for sky, values in zip(SKIES, by_sky, strict=True):
            rows.append(
                {"model": model, "against": against, "period": period, "sky": sky, **Sums(*values).scores()}
            )
        if job.config.pictures:
            _draw(job, model, difference, period, simulated)
    attributes = cf.provenance("Ground models minus GISTEL", simulated)
    cf.write(job.folder.comparison / _DIFFERENCES, job.region, [], layers, attributes)
    tables.write(pd.DataFrame(rows), job.folder.comparison / _STATISTICS)


def _weeks(job: Job, days: list[Any]) -> list[Part]:
    by_week = defaultdict(list)
    for day in days:
        by_week[
            compact(max(day.astype("datetime64[W]"), day.astype("datetime64[Y]").astype(day.dtype)))
        ].append(day)
    return [
        Part(
            f"comparison/{name}",
            fingerprint(ALGORITHM, job.config.models, hourly.fingerprints(job.folder, own)),
            own,
        )
        for name, own in by_week.items()
    ]


def _year(session: Session, name: str, days: list[Any]) -> Part:
    """A year's sums, brought up to date."""
    job, folder = session.job, session.job.folder
    stamp = fingerprint(ALGORITHM, job.config.models, folder.stamp(name, "hourly", "state/maps"))
    record = folder.recall(f"comparison/{name}", ComparedYear)
    year = Part(f"comparison/{name}", record.fingerprint, days)
    if record.stamp == stamp and year.path(job).exists():
        return year
    weeks = _weeks(job, days)
    year = year._replace(fingerprint=fingerprint([week.fingerprint for week in weeks]))
    if not folder.is_current(year.record, year.fingerprint, year.path(job)):
        stale = [
            week for week in weeks if not folder.is_current(week.record, week.fingerprint, week.path(job))
        ]
        session.workers.run(partial(_sum_week, job), stale, "Comparison")
        folder.forget(year.record)
        atomic.write_arrays(year.path(job), _added(job, weeks))
    folder.record(year.record, ComparedYear(year.fingerprint, stamp))
    return year


def compare(session: Session) -> None:
    job, folder = session.job, session.job.folder
    if not job.config.models:
        _clear_away(folder)
        return
    with session.timed("comparison"):
        days = {name: list(map(expand, folder.mapped(name))) for name in folder.years("hourly")}
        years = [_year(session, name, own) for name, own in days.items() if own]
        digest = fingerprint([year.fingerprint for year in years], job.config.pictures)
        if folder.is_current("comparison", digest, folder.comparison / _STATISTICS):
            return
        folder.forget("comparison")
        session.workers.run(partial(_merge, job, session.summary.simulated), [years], "Differences")
        folder.record("comparison", Finished(digest))
