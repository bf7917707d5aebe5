"""`gistel atlas`: find the months that are out of date, sum them again, and publish the result."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from gistel import compiler
from gistel.atmosphere.state import CLIMATOLOGY
from gistel.atmosphere.weather import TYPICAL
from gistel.config import Config, DaskClient, PathArg
from gistel.docstrings import documented
from gistel.errors import UsageError, unknown, warn
from gistel.geography.zones import LEAST_KNOWN
from gistel.models import air
from gistel.models.quantities import check
from gistel.models.tilts import PanelSetting, tilt_of
from gistel.printing import Printable
from gistel.products import planes, planning
from gistel.products.atlas.month import AtlasMonth, sum_month
from gistel.products.atlas.publish import PAGE, PARTS, AtlasSummary, PublishOrder, publish
from gistel.report.words import LANGUAGES
from gistel.runtime.workers import Workers
from gistel.stages.build import Builder, Task, stale
from gistel.stages.job import states_of
from gistel.stages.maps.review import days_between, review
from gistel.stages.opening import building
from gistel.store import atlas as files
from gistel.store import cf, mapped
from gistel.store.algorithm import ALGORITHM
from gistel.store.fingerprint import file_state, fingerprint
from gistel.store.folder import RunFolder, compact, expand
from gistel.store.mapped import MappedDay
from gistel.store.origin import Origin


@dataclass
class Atlas(Printable):
    """Where the atlas is, and what went into it. `str()` gives the closing summary."""

    page: Path
    months_computed: int
    months_reused: int
    insufficient: list[str]
    whole_year: bool
    notes: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        lines = [f"Months: {self.months_computed} computed, {self.months_reused} reused"]
        if self.insufficient:
            lines.append(f"Insufficient data, left missing: {', '.join(self.insufficient)}")
        if len(self.insufficient) == self.months_computed + self.months_reused:
            lines.append(
                "No month has enough data: see the page for the coverage, and daily/ for single days."
            )
        elif not self.whole_year:
            lines.append("Not a full year: the atlas has no yearly figures.")
        return "\n".join([*lines, *self.notes, f"Open {self.page}"])


def _attributes(origin: Origin, plant: Mapping[str, Any]) -> dict[str, Any]:
    return cf.provenance("Solar atlas", **origin.attributes(), **plant)


def _plan_months(
    days: list[MappedDay], panel: PanelSetting, plant: Mapping[str, Any]
) -> Iterator[Task[AtlasMonth]]:
    weather: object = None  # a stated temperature enters the digest through `panel`
    if panel.weather.file:
        weather = states_of([panel.weather.file])
    elif panel.weather.temp_air is None:
        weather = CLIMATOLOGY
    for name, group in groupby(days, lambda day: f"{day.name[:4]}-{day.name[4:6]}"):
        its_days = list(group)
        about = _attributes(Origin.joined(day.origin for day in its_days), plant)
        month = AtlasMonth(name, [expand(day.name) for day in its_days], about)
        yield Task(
            month.key, fingerprint(ALGORITHM, panel, weather, [day.version for day in its_days]), month
        )


def _build(builder: Builder, order: PublishOrder, months: list[Task[AtlasMonth]]) -> Atlas:
    folder, ledger = builder.folder, builder.ledger
    regions = file_state(order.regions) if order.regions else None
    digest = fingerprint(
        [month.digest for month in months], order.language, order.errors, regions, LEAST_KNOWN
    )
    parts = [Task(f"atlas/{part}", digest, part) for part in PARTS]
    if work := stale(ledger, months):
        compiler.announce(planes.sum_power)
    builder.run(partial(sum_month, folder, order.panel), work, "Months")
    # Parts of two atlases must never stand side by side, so all that is outdated goes first.
    known = ledger.under("atlas/")
    planned = {task.key: task.digest for task in months} | {task.key: digest for task in parts}
    current = {key for key, record in known.items() if record.digest == planned.get(key)}
    builder.discard(known.keys() - current)
    files.clear_away(
        folder.atlas, spare={folder.root / output for key in current for output in known[key].outputs}
    )
    builder.update(partial(publish, order), parts, "Atlas")
    published = ledger.under("atlas/")[f"atlas/{PAGE}"].parse(AtlasSummary)
    assert published
    page = folder.atlas / "index.html"
    return Atlas(page, len(work), len(months) - len(work), published.insufficient, published.whole_year)


@documented()
def atlas(
    run: PathArg,
    tilt: float | str = "latitude",
    language: str = "en",
    regions: PathArg | None = None,
    albedo: float = air.ALBEDO,
    workers: int | None = None,
    scheduler: str | DaskClient | None = None,
    tracker: bool | None = None,
    config: Config | PathArg | None = None,
) -> Atlas:
    """Make RUN/atlas from the hourly maps. Months that have not changed are reused.

    Returns
    -------
    Atlas
        The path of its page, and the months that went into it.

    Examples
    --------
    >>> gistel.atlas("gistel-demo/run", tilt="optimal").months_reused
    12
    """
    folder = RunFolder.existing(run)
    tilt = str(tilt).lower()
    if tilt not in ("optimal", "latitude"):
        tilt = f"{float(tilt_of(tilt, np.zeros(1))[0]):g}"
    if language not in LANGUAGES:
        raise unknown("language", language, LANGUAGES)
    check("albedo", albedo)
    with building(folder, Workers(workers, scheduler)) as builder:
        dates = days_between(folder)
        days = mapped.load(folder, builder.ledger, map(compact, dates))
        origin = review(folder, builder.ledger, days)
        plant, errors, weather = planning.settings(folder, config, tracker)
        origins = planning.weather_origins(
            folder.region().places, folder.region().altitude, weather, dates[0]
        )
        temperature = origins["temp_air"]
        about = {"tilt": tilt, "albedo": albedo, "pv_plant": str(plant), "pv_temperature": temperature}
        if origins["wind_speed"] == "file":
            about["pv_wind"] = "from the weather file, in place of the plant's wind_speed"
        panel = PanelSetting(tilt, albedo, plant, weather)
        areas = Path(regions).resolve() if regions else None
        months = list(_plan_months(days, panel, about))
        order = PublishOrder(
            folder,
            panel,
            [task.order for task in months],
            language,
            areas,
            _attributes(origin, about),
            errors,
        )
        if areas in (folder.atlas / "regions.geojson", folder.atlas / "wilayas.geojson"):
            raise UsageError(
                f"{regions} is an output of the atlas, and would be overwritten. Use a copy of it."
            )
        if regions:
            order.zones()  # refuse a faulty file before the work
        result = _build(builder, order, months)
    if temperature == "typical":
        result.notes.append(TYPICAL)
    if cut := order.zones().cut():
        listed = ", ".join(cut[:5])
        if len(cut) > 5:
            listed += f" and {len(cut) - 5} more"
        result.notes.append(f"No mean is given for {listed}: the maps hold under {LEAST_KNOWN:.0%} of each.")
    if result.insufficient:
        warn(
            f"Insufficient data in {', '.join(result.insufficient)}: "
            "a month needs two thirds of its sunlight observed. Add images of those months."
        )
    if tilt == "optimal" and not result.whole_year:
        warn("The optimal tilt holds only for the months that the run has, not for a year.")
    return result
