"""Compare each ground model of a run with GISTEL: a difference map and statistics."""

from contextlib import suppress
from functools import partial, reduce
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from gistel.models import CLEAR_SKY
from gistel.physics import periods
from gistel.physics.arrays import Floats
from gistel.report import maps, quick_look
from gistel.stages.build import Outcome, Task, stale
from gistel.stages.job import Job, Session
from gistel.stages.maps import derived
from gistel.stages.maps.model_sums import SKIES, ModelSums
from gistel.stations.metrics import Sums
from gistel.store import cf, tables
from gistel.store.fingerprint import fingerprint
from gistel.store.folder import RunFolder, expand
from gistel.store.mapped import MappedDay

_KEY = "comparison"
_STATISTICS = "statistics.csv"
_DIFFERENCES = "differences.nc"


class Period(NamedTuple):
    """A year, or the whole run. Sums are stored by day and by year, so a new day does not reread the whole run."""

    key: str
    days: list[str]
    parts: list[str]  # the keys of a year's days, or of the whole run's years


def _clear_away(folder: RunFolder) -> None:
    """Delete the files of a stale comparison, even if it is not in the ledger. The user's other files stay."""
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


def _added(folder: RunFolder, period: Period) -> ModelSums:
    """Return the total of the stored sums of a period's days or years."""
    return reduce(ModelSums.plus, (ModelSums.read(folder, key) for key in period.parts))


def _sum_year(folder: RunFolder, year: Period, out: RunFolder) -> Outcome:
    _added(folder, year).write(out, year.key)
    return Outcome()


def _publish(job: Job, simulated: bool, whole: Period, out: RunFolder) -> Outcome:
    import pandas as pd

    added = _added(job.folder, whole)
    days = np.array([expand(day) for day in whole.days])
    against = "gistel (simulated)" if simulated else "gistel"
    layers = {}
    rows = []
    for row, model in enumerate(job.config.models):
        its_days = days[added.held[row]]
        if not len(its_days):
            continue
        period = f"{len(its_days)} days from {its_days[0]} to {its_days[-1]}"
        difference = periods.ratio(added.differences[row], added.hours[row]).astype(np.float32)
        about = {
            "long_name": f"{model} minus GISTEL, mean of daylight hours",
            "units": "W m-2",
            "period": period,
        }
        layers[f"difference_{model}"] = cf.Layer(difference, about)
        for sky, values in zip(SKIES, added.scores[row], strict=True):
            rows.append(
                {"model": model, "against": against, "period": period, "sky": sky, **Sums(*values).scores()}
            )
        if job.config.pictures:
            _draw(job, out, model, difference, period, simulated)
    attributes = cf.provenance("Ground models minus GISTEL", simulated)
    cf.write(out.comparison / _DIFFERENCES, job.region, [], layers, attributes)
    tables.write_report(pd.DataFrame(rows), out.comparison / _STATISTICS, simulated)
    return Outcome()


def _joined(key: str, days: list[str], parts: list[Task[Any]], *settings: object) -> Task[Period]:
    """Return the task that adds up the sums of these parts."""
    digest = fingerprint([part.digest for part in parts], *settings)
    return Task(key, digest, Period(key, days, [part.key for part in parts]))


def compare(session: Session, days: list[MappedDay]) -> None:
    """Update the run's comparison/ folder. `days` must be all the mapped days of the run."""
    job, builder = session.job, session.builder
    on_record = session.ledger.keys(_KEY)
    if not job.config.models:
        builder.discard(on_record)
        _clear_away(job.folder)
        return
    with session.timed("comparison"):
        daily = list(derived.plan(job.config, days, derived.sums))
        years = []
        for year, group in groupby(daily, lambda task: task.arguments.day[:4]):
            its_days = list(group)
            years.append(_joined(f"{_KEY}/{year}", [task.arguments.day for task in its_days], its_days))
        whole = _joined(_KEY, [day.name for day in days], years, job.config.pictures)
        planned: list[Task[Any]] = [*daily, *years, whole]
        builder.discard(set(on_record).difference(task.key for task in planned))
        batches = [[task] for task in stale(session.ledger, daily)]
        builder.run_batches(partial(derived.from_file, job.folder), batches, "Comparison")
        builder.update(partial(_sum_year, job.folder), years, "Years")
        if work := stale(session.ledger, [whole]):
            _clear_away(job.folder)
            builder.run(partial(_publish, job, session.summary.simulated), work, "Differences")
