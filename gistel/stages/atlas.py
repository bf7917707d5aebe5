"""The atlas: its months on Dask, then its files, tables, maps and page."""

import shutil
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gistel.config import PathArg
from gistel.errors import unknown, warn
from gistel.geography import boundaries
from gistel.geography.zones import Zones
from gistel.models import air
from gistel.models.quantities import check
from gistel.physics import periods
from gistel.physics.arrays import Array
from gistel.report import atlas_page, print_map
from gistel.report.layers import Edition
from gistel.report.words import LANGUAGES, MONTHS, words
from gistel.stages import atlas_means, sampling
from gistel.stages.atlas_month import Month, Panel, sum_month
from gistel.stages.comparison import day_fingerprints
from gistel.stages.extract import tilt_of
from gistel.stages.job import ALGORITHM, Job, stored_config
from gistel.stages.workers import Workers
from gistel.store import atlas as files
from gistel.store import atomic, geotiff, tables
from gistel.store import cf as conventions
from gistel.store.folder import RunFolder, file_state, fingerprint


@dataclass
class Atlas:
    """Where the atlas is, and what went into it. `str()` gives the closing summary."""

    page: Path
    months_computed: int
    months_reused: int
    insufficient: list[str]
    whole_year: bool

    def __str__(self) -> str:
        lines = [f"Months: {self.months_computed} computed, {self.months_reused} reused"]
        lines += [f"Insufficient data, left missing: {', '.join(self.insufficient)}"] * bool(
            self.insufficient
        )
        lines += ["Not a full year: the atlas has no yearly figures."] * (not self.whole_year)
        return "\n".join([*lines, f"Open {self.page}"])


class _Order(NamedTuple):
    job: Job
    panel: Panel
    months: list[Month]
    language: str
    regions: Path | None
    about: dict[str, Any]

    @property
    def out(self) -> Path:
        return self.job.folder.root / "atlas"

    def zones(self) -> Zones:
        return Zones(
            self.job.region,
            boundaries.read(self.regions) if self.regions else boundaries.wilayas(),
            bool(self.regions),
        )


def _edition(order: _Order, known: list[int], is_algeria: bool) -> Edition:
    say, names = words(order.language), MONTHS[order.language]
    first = order.months[0].days[0]
    last = order.months[-1].days[-1]
    years = "–".join(dict.fromkeys((str(first)[:4], str(last)[:4])))
    listed = ", ".join(names[month][: None if len(known) < 4 else 4] for month in known)
    period = (
        f"{say['year']} {years}"
        if len(known) == 12
        else f"{listed} {years} ({say['partial']})"
        if known
        else say["insufficient"]
    )
    method = say["method"].format(say[order.job.config.method])
    span = say["data"].format(first, last)
    simulated = order.about["simulated"] == "true"
    return Edition(
        order.language,
        say["algeria"] * is_algeria,
        method,
        span,
        period,
        len(known) == 12,
        order.panel.tilt,
        simulated,
    )


def _write_tables(order: _Order, zones: Zones, values: dict[str, dict[str, Array]], edition: Edition) -> None:
    import pandas as pd

    rows = []
    features = []
    stem = order.out / ("regions" if order.regions else "wilayas")
    headline = "year" if edition.whole_year else "known_months"
    means = {
        name: {headline if p == "all" else p: zones.means(part) for p, part in by_period.items()}
        for name, by_period in values.items()
    }
    for i, (area, cells) in enumerate(zip(zones.areas, zones.cells, strict=True)):
        about = {
            "code": area.code,
            "name": area.name,
            "name_ar": area.name_ar,
            "area_km2": round(float(zones.region.weights[cells].sum())),
        }
        about |= {"simulated": True} if edition.simulated else {}
        rows += [
            about | {"period": p} | {name: own[p][i] for name, own in means.items() if p in own}
            for p in means["coverage"]
        ]
        flat = {
            f"{name}_{p}": None if np.isnan(part[i]) else round(part[i], 3)
            for name, own in means.items()
            for p, part in own.items()
        }
        features.append({"type": "Feature", "properties": about | flat, "geometry": area.geometry})
    tables.write(pd.DataFrame(rows), stem.with_suffix(".csv"))
    credit = {} if order.regions else {"attribution": f"{boundaries.CREDIT}, ODbL 1.0"}
    atomic.write_json(
        stem.with_suffix(".geojson"), {"type": "FeatureCollection", **credit, "features": features}
    )


def _write_geotiffs(order: _Order, values: dict[str, dict[str, Array]], found: atlas_means.LongTerm) -> None:
    region = order.job.region

    def write(name: str, variable: str, bands: Array, labels: list[str]) -> None:
        about = files.describe(variable, "" if variable in found.static else "mean day")
        geotiff.write(
            order.out / "geotiff" / f"{name}.tif",
            region.grid,
            region.to_map(bands),
            labels,
            about["units"],
            order.about | about,
        )

    for name, part in files.with_derived(found.monthly).items():
        write(f"{name}_monthly", name, part, MONTHS["en"])
        if len(found.months) == 12:
            write(f"{name}_yearly", name, values[name]["all"][None], [name])
    for name, part in found.static.items():
        write(name, name, part[None], [name])


def _publish(order: _Order, share: tuple[int, int]) -> tuple[list[str], bool]:
    """Write every n-th product, so that a few workers can share them without passing maps around."""
    job = order.job
    found = atlas_means.long_term(order.job, order.panel, order.months)
    present = sorted({int(month.name[5:]) - 1 for month in order.months})
    headline = files.with_derived(
        {
            name: periods.over_months(part, np.array(found.months or present))
            for name, part in found.monthly.items()
        }
    )
    values = {
        name: {"all": headline[name]} | {str(m + 1): part[m] for m in present}
        for name, part in files.with_derived(found.monthly).items()
    }
    values |= {
        name: {"all": part}
        for name, part in found.static.items()
        if name != "years" and (name != "tilt" or order.panel.tilt == "optimal")
    }
    values["coverage"] = values.pop("coverage")
    is_algeria = (
        job.config.boundary in (None, "algeria")
        and job.region.grid.box[:2] <= (-8.7, 19)
        and job.region.size < job.region.index.size
    )
    edition = _edition(order, found.months, is_algeria)
    say = words(order.language)
    titles = {"all": edition.period} if len(found.months) > 1 else {}
    titles |= {
        str(m + 1): MONTHS[order.language][m] + f" ({say['insufficient']})" * (m not in found.months)
        for m in sorted(present, key=lambda m: not titles and m not in found.months)
    }
    about = order.about | {"period": edition.span}
    by_year = defaultdict(list)
    for month in order.months:
        by_year[month.name[:4]].append(month)

    products: list[Callable[[], object]] = [
        lambda: atlas_page.write(
            order.out / "index.html",
            order.zones(),
            values,
            titles,
            edition,
            "region" if order.regions else "wilaya",
        ),
        partial(
            files.write_means,
            order.out / "atlas.nc",
            job.region,
            found.monthly,
            periods.MONTH_DAYS,
            found.static,
            about,
        ),
        lambda: _write_tables(order, order.zones(), values, edition),
        partial(_write_geotiffs, order, values, found),
        *(
            partial(atlas_means.write_year, job, months, found.static["tilt"], order.about)
            for months in by_year.values()
        ),
        *(
            partial(
                print_map.save,
                order.out / "maps" / name,
                job.region,
                name,
                own["all"],
                headline["coverage"],
                edition,
            )
            for name, own in values.items()
            if name != "ghi_clear" and np.isfinite(own["all"]).any()
        ),
    ]
    for product in products[share[0] :: share[1]]:
        product()
    return found.insufficient, edition.whole_year


def atlas(
    run: PathArg,
    tilt: float | str = "latitude",
    language: str = "en",
    regions: PathArg | None = None,
    albedo: float = air.ALBEDO,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Atlas:
    """Make RUN/atlas from the hourly maps. Months that have not changed are reused.

    `tilt` is in degrees, "latitude" or "optimal", for a plane that faces the equator. `language` is "en" or
    "fr". `regions` is a GeoJSON file of areas to tabulate in place of the wilayas.
    """
    folder, tilt = RunFolder.existing(run), str(tilt).lower()
    if tilt not in ("optimal", "latitude"):
        tilt = f"{float(tilt_of(tilt, np.zeros(1))[0]):g}"
    if language not in LANGUAGES:
        raise unknown("language", language, LANGUAGES)
    check("albedo", albedo)
    with folder.locked(), Workers(workers, scheduler) as pool:
        job = Job(folder, stored_config(folder))
        panel = Panel(tilt, albedo)
        by_month = defaultdict(list)
        for day in folder.days():
            by_month[str(day)[:7]].append(day)
        months = [
            Month(name, days, fingerprint(ALGORITHM, panel, day_fingerprints(folder, days)))
            for name, days in by_month.items()
        ]
        simulated = any(sampling.about(folder, month.days[-1])[1] for month in months)
        about = conventions.provenance(
            "Solar atlas", simulated, method=job.config.method, tilt=tilt, albedo=albedo
        )
        order = _Order(job, panel, months, language, Path(regions).resolve() if regions else None, about)
        if regions:
            order.zones()
        stale = [
            month
            for month in months
            if folder.recall(f"atlas/{month.name}").get("fingerprint") != month.fingerprint
            or not (month.path(job).exists() and month.daily_path(job).exists())
        ]
        digest = fingerprint([month.fingerprint for month in months], language, file_state(order.regions))
        record = folder.recall("atlas")
        if stale or record.get("fingerprint") != digest or not (order.out / "index.html").exists():
            folder.forget("atlas")
            list(pool.map(partial(sum_month, job, panel, about), stale, "Months"))
            for name in ("maps", "geotiff", "years"):
                shutil.rmtree(order.out / name, ignore_errors=True)
            count = min(pool.count, 4)
            outcome, *_ = pool.map(partial(_publish, order), [(i, count) for i in range(count)], "Atlas")
            folder.record("atlas", record := {"fingerprint": digest, "outcome": outcome})
    insufficient, whole_year = record["outcome"]
    if insufficient:
        warn(
            f"Insufficient data in {', '.join(insufficient)}: "
            "a month needs two thirds of its sunlight observed. Add images of those months."
        )
    if tilt == "optimal" and not whole_year:
        warn("The optimal tilt holds only for the months that the run has, not for a year.")
    return Atlas(order.out / "index.html", len(stale), len(months) - len(stale), insufficient, whole_year)
