"""The public function: decide what is outdated, and share the work out."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from gistel import compiler
from gistel.atmosphere.weather import TYPICAL
from gistel.config import Config, PathArg
from gistel.errors import UsageError, unknown, warn
from gistel.models import air
from gistel.models.quantities import check
from gistel.models.tilts import Panel, tilt_of
from gistel.products import planning
from gistel.products.atlas import loops
from gistel.products.atlas.month import Month, sum_month
from gistel.products.atlas.publish import Order, publish
from gistel.report.words import LANGUAGES
from gistel.runtime.workers import Workers
from gistel.stages.job import ALGORITHM
from gistel.store import atlas as files
from gistel.store import cf, hourly
from gistel.store.fingerprint import file_state, fingerprint
from gistel.store.folder import RunFolder
from gistel.store.origin import Origin, shared_origin
from gistel.store.records import MadeAtlas

MOST_PUBLISHERS = 4  # each holds all the long-term means


@dataclass
class Atlas:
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


def _months(folder: RunFolder, days: list[np.datetime64], panel: Panel) -> list[Month]:
    by_month = defaultdict(list)
    for day in days:
        by_month[str(day)[:7]].append(day)
    return [
        Month(
            name,
            own,
            fingerprint(ALGORITHM, panel, file_state(panel.weather.file), hourly.fingerprints(folder, own)),
        )
        for name, own in by_month.items()
    ]


def _build(order: Order, pool: Workers) -> Atlas:
    folder, page = order.folder, order.folder.atlas / "index.html"
    stale = [month for month in order.months if not month.is_current(folder)]
    digest = fingerprint(
        [month.fingerprint for month in order.months], order.language, order.errors, file_state(order.regions)
    )
    if stale or not folder.is_current("atlas", digest, page):
        folder.forget("atlas")
        if stale:
            compiler.announce(loops.yields)
        pool.run(partial(sum_month, folder, order.panel, order.about), stale, "Months")
        files.clear_away(folder.atlas)
        shares = min(pool.count, MOST_PUBLISHERS)
        outcomes = pool.run(partial(publish, order, shares), range(shares), "Atlas")
        folder.record("atlas", MadeAtlas(digest, outcomes[0]))
    insufficient, whole_year = folder.recall("atlas", MadeAtlas).outcome
    return Atlas(page, len(stale), len(order.months) - len(stale), list(insufficient), whole_year)


def atlas(
    run: PathArg,
    tilt: float | str = "latitude",
    language: str = "en",
    regions: PathArg | None = None,
    albedo: float = air.ALBEDO,
    workers: int | None = None,
    scheduler: str | None = None,
    tracker: bool | None = None,
    config: Config | PathArg | None = None,
) -> Atlas:
    """Make RUN/atlas from the hourly maps. Months that have not changed are reused.

    `tilt` is in degrees, "latitude" or "optimal", for a plane that faces the equator. `language` is "en" or
    "fr". `regions` is a GeoJSON file of areas to tabulate beside the wilayas, and to show in their place.
    With `tracker`, the PV yield is that of a one-axis tracker. `config` gives [pv], [uncertainty] and [weather].
    """
    folder, tilt = RunFolder.existing(run), str(tilt).lower()
    if tilt not in ("optimal", "latitude"):
        tilt = f"{float(tilt_of(tilt, np.zeros(1))[0]):g}"
    if language not in LANGUAGES:
        raise unknown("language", language, LANGUAGES)
    check("albedo", albedo)
    with folder.locked(), Workers(workers, scheduler) as pool:
        days = folder.days()
        origin = shared_origin(folder, {day: Origin.read(folder, day) for day in days})
        plant, errors, weather = planning.settings(folder, config, tracker)
        temperature = planning.weather_origins(folder, weather, days[0])["temp_air"]
        about = cf.provenance("Solar atlas", **origin._asdict(), tilt=tilt, albedo=albedo)
        about |= {"pv_plant": str(plant), "pv_temperature": temperature}
        panel, areas = Panel(tilt, albedo, plant, weather), Path(regions).resolve() if regions else None
        order = Order(folder, panel, _months(folder, days, panel), language, areas, about, errors)
        if areas in (folder.atlas / "regions.geojson", folder.atlas / "wilayas.geojson"):
            raise UsageError(
                f"{regions} is an output of the atlas, and would be overwritten. Use a copy of it."
            )
        if regions:
            order.zones()  # refuse a faulty file before the work
        result = _build(order, pool)
    result.notes += [TYPICAL] * (temperature == "typical")
    if result.insufficient:
        warn(
            f"Insufficient data in {', '.join(result.insufficient)}: "
            "a month needs two thirds of its sunlight observed. Add images of those months."
        )
    if tilt == "optimal" and not result.whole_year:
        warn("The optimal tilt holds only for the months that the run has, not for a year.")
    return result
