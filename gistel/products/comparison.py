"""Compare each ground model of a run with GISTEL: a difference map and statistics."""

import datetime
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gistel.compiler import compiled
from gistel.models import CLEAR_SKY
from gistel.physics import periods
from gistel.physics.arrays import Floats, Ints
from gistel.report import maps, quick_look
from gistel.stages.build import Outcome, Task, stale
from gistel.stages.job import Job, Session
from gistel.stations import metrics
from gistel.stations.metrics import Sums
from gistel.store import atomic, cf, cubes, hourly, tables
from gistel.store.algorithm import ALGORITHM
from gistel.store.fingerprint import fingerprint
from gistel.store.folder import RunFolder, expand
from gistel.store.mapped import MappedDay

CLEAR_KT = 0.95
SKIES = ("all", "clear")
_STEP = hourly.step("ghi")
_KEY = "comparison"
_STATISTICS = "statistics.csv"
_DIFFERENCES = "differences.nc"


class Period(NamedTuple):
    """The sums are kept by the week and by the year, so that one more day does not read the whole run again."""

    key: str
    days: list[str]
    parts: list[str]  # the keys of a year's weeks, or of the whole run's years


def _sums_file(folder: RunFolder, key: str) -> Path:
    return folder.state(f"{key}.npz")


@compiled
def _add_day(model: Ints, ghi: Ints, clear: Ints, cells: Floats, sums: Floats) -> None:
    """Add packed (hour, cell) values to one model's part of what `_sum_week` gathers."""
    step = np.float32(_STEP)
    for hour in range(len(ghi)):
        for cell in range(ghi.shape[1]):
            if ghi[hour, cell] <= 0:  # night, or unknown
                continue
            observed = ghi[hour, cell] * step
            difference = model[hour, cell] * step - observed
            cells[0, cell] += difference
            cells[1, cell] += 1
            is_clear = ghi[hour, cell] >= np.float32(CLEAR_KT) * clear[hour, cell]
            for term, value in enumerate(metrics.terms(difference, observed, np.float32(metrics.DAYLIGHT))):
                sums[0, term] += value
                sums[1, term] += value * is_clear


def _sum_week(job: Job, week: Period, out: RunFolder) -> Outcome:
    """Save three arrays, each with a row for each model.

    "cells" has each cell's sum of differences and their number, "sums" has the sums for the scores under each
    of SKIES, and "held" tells which days hold the model.
    """
    cells = np.zeros((len(job.config.models), 2, job.region.size), np.float32)
    sums = np.zeros((len(job.config.models), len(SKIES), len(Sums._fields)))
    held = np.zeros((len(job.config.models), len(week.days)), bool)
    for column, day in enumerate(week.days):
        with cubes.opened(job.folder.hourly(expand(day)), job.region) as cube:
            clear = cube.packed("ghi_clear")
            hours = hourly.sunlit(clear)
            ghi = cube.packed("ghi", layers=hours)
            for i, model in enumerate(job.config.models):
                if f"ghi_{model}" in cube:
                    held[i, column] = True
                    _add_day(cube.packed(f"ghi_{model}", layers=hours), ghi, clear[hours], cells[i], sums[i])
    atomic.write_arrays(_sums_file(out, week.key), {"cells": cells, "sums": sums, "held": held})
    return Outcome()


def _clear_away(folder: RunFolder) -> None:
    """Remove an outdated comparison, also one that is not on record, but nothing that the user has put beside it."""
    for name in (_STATISTICS, _DIFFERENCES, *(f"{model}.png" for model in CLEAR_SKY)):
        (folder.comparison / name).unlink(missing_ok=True)
    with suppress(OSError):
        folder.comparison.rmdir()


def _draw(job: Job, out: RunFolder, model: str, difference: Floats, period: str, simulated: bool) -> None:
    reach = max(map(abs, maps.limits(difference)))
    style = maps.Style("W/m²", -reach, reach, "RdBu_r")
    note = f"Mean of daylight hours, {period}. The model knows no clouds."
    path = out.comparison / f"{model}.png"
    quick_look.save(path, job.region, difference, style, f"{model} minus GISTEL", note, simulated)


def _added(folder: RunFolder, period: Period) -> dict[str, Floats]:
    """The arrays of `_sum_week`, for the parts of a period together."""
    cells: Floats = np.zeros(())
    sums: Floats = np.zeros(())
    held = []
    for key in period.parts:
        saved = atomic.read_arrays(_sums_file(folder, key))
        cells = cells + saved["cells"].astype(float)
        sums = sums + saved["sums"]
        held.append(saved["held"])
    return {"cells": cells.astype(np.float32), "sums": sums, "held": np.hstack(held)}


def _sum_year(folder: RunFolder, year: Period, out: RunFolder) -> Outcome:
    atomic.write_arrays(_sums_file(out, year.key), _added(folder, year))
    return Outcome()


def _publish(job: Job, simulated: bool, whole: Period, out: RunFolder) -> Outcome:
    import pandas as pd

    added = _added(job.folder, whole)
    days = np.array([expand(day) for day in whole.days])
    against = "gistel (simulated)" if simulated else "gistel"
    layers = {}
    rows = []
    for row, model in enumerate(job.config.models):
        its_days = days[added["held"][row].astype(bool)]
        if not len(its_days):
            continue
        period = f"{len(its_days)} days from {its_days[0]} to {its_days[-1]}"
        total, count = added["cells"][row]
        difference = periods.ratio(total, count)
        about = {
            "long_name": f"{model} minus GISTEL, mean of daylight hours",
            "units": "W m-2",
            "period": period,
        }
        layers[f"difference_{model}"] = cf.Layer(difference, about)
        for sky, values in zip(SKIES, added["sums"][row], strict=True):
            rows.append(
                {"model": model, "against": against, "period": period, "sky": sky, **Sums(*values).scores()}
            )
        if job.config.pictures:
            _draw(job, out, model, difference, period, simulated)
    attributes = cf.provenance("Ground models minus GISTEL", simulated)
    cf.write(out.comparison / _DIFFERENCES, job.region, [], layers, attributes)
    tables.write(pd.DataFrame(rows), out.comparison / _STATISTICS)
    return Outcome()


def _week_of(day: str) -> str:
    """Its first day. A week does not reach into the year before."""
    date = datetime.date.fromisoformat(day)
    thursday = date - datetime.timedelta(days=(date.weekday() - 3) % 7)  # NumPy's weeks start on Thursday
    return max(f"{thursday:%Y%m%d}", f"{day[:4]}0101")


def _weeks(models: tuple[str, ...], days: list[MappedDay]) -> Iterator[Task[Period]]:
    for start, its_days in groupby(days, lambda day: _week_of(day.name)):
        versions = [day.version for day in its_days]
        week = Period(f"{_KEY}/{start}", [name for name, *_ in versions], [])
        yield Task(week.key, fingerprint(ALGORITHM, models, versions), week)


def _joined(key: str, parts: list[Task[Period]], *settings: object) -> Task[Period]:
    period = Period(key, [day for part in parts for day in part.order.days], [part.key for part in parts])
    return Task(key, fingerprint([part.digest for part in parts], *settings), period)


def compare(session: Session, days: list[MappedDay]) -> None:
    job, builder = session.job, session.builder
    on_record = session.ledger.keys(_KEY)
    if not job.config.models:
        builder.discard(on_record)
        _clear_away(job.folder)
        return
    with session.timed("comparison"):
        weeks = list(_weeks(job.config.models, days))
        by_year = groupby(weeks, lambda week: week.order.days[0][:4])
        years = [_joined(f"{_KEY}/{year}", list(its_weeks)) for year, its_weeks in by_year]
        whole = _joined(_KEY, years, job.config.pictures)
        builder.discard(set(on_record).difference(task.key for task in [*weeks, *years, whole]))
        builder.update(partial(_sum_week, job), weeks, "Comparison")
        builder.update(partial(_sum_year, job.folder), years, "Years")
        if work := stale(session.ledger, [whole]):
            _clear_away(job.folder)
            builder.run(partial(_publish, job, session.summary.simulated), work, "Differences")
