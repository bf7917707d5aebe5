"""From images and references to the hourly files, GeoTIFFs and daily pictures."""

from collections import defaultdict
from datetime import date, datetime, timedelta
from functools import partial
from typing import NamedTuple

import numpy as np

from gistel import compiler
from gistel.atmosphere import state as atmosphere
from gistel.config import Config
from gistel.errors import GistelError
from gistel.physics.arrays import Array
from gistel.report import maps, quick_look
from gistel.retrieval import loops
from gistel.stages import day as one_day
from gistel.stages.job import Job, Session
from gistel.stages.references.plan import basis
from gistel.store import cf, cubes, geotiff, hourly, images, outdated, references
from gistel.store.fingerprint import fingerprint
from gistel.store.hourly import record_name
from gistel.store.images import Slot
from gistel.store.records import MadeDay, MadeReference, MadeReferences

_SETTINGS = "method", "clear_sky_model", "linke", "separation_model", "min_elevation", "models", "weather"


class Task(NamedTuple):
    slots: list[Slot]
    fingerprint: str
    compute: bool  # False if only GeoTIFFs or the picture are lacking

    @property
    def day(self) -> int:
        return self.slots[0].day


def _attributes(job: Job, slots: list[Slot]) -> dict[str, object]:
    config = job.config
    sources = {
        name: ", ".join(sorted({getattr(slot, name) for slot in slots}))
        for name in ("platform", "channel", "calibration")
    }
    models = {
        "method": config.method,
        "clear_sky_model": config.clear_sky_model,
        "separation_model": config.separation_model,
    }
    simulated = any(slot.simulated for slot in slots)
    return cf.provenance(
        "Hourly solar irradiance", simulated, **models, **sources, **atmosphere.describe(config)
    )


def _write_geotiffs(job: Job, day: int, ghi: Array, attributes: dict[str, object]) -> list[int]:
    """One for each hour in which some cell has a known, sunlit value."""
    hours = np.flatnonzero((ghi > 0).any(axis=1)).tolist()
    for hour in hours:
        tags = attributes | {
            "time": f"{np.datetime64(day, 'D')}T{hour:02d}:00Z",
            "comment": "Mean over the hour from `time`",
        }
        geotiff.write(
            job.folder.geotiff(day, hour),
            job.region.grid,
            job.region.to_map(ghi[hour, None]),
            ["ghi"],
            "W m-2",
            tags,
        )
    return hours


def _draw(job: Job, day: int, ghi: Array, simulated: bool) -> None:
    known = ghi[np.isfinite(ghi).any(axis=1) & (ghi > 0).any(axis=1)]
    total = ghi.sum(axis=0) / 1000
    title = f"Daily global irradiation, {np.datetime64(day, 'D')}"
    if not np.isfinite(total).any() and len(known):
        total = known.sum(axis=0) / 1000
        title = f"Global irradiation of {len(known)} known hours, {np.datetime64(day, 'D')}"
    note = f"{job.config.method} method; mean of the known cells {job.region.mean(total):.2f} kWh/m²"
    low, high = maps.limits(total)
    style = maps.Style("kWh/m²", np.floor(low), np.ceil(high))
    quick_look.save(job.folder.picture(day), job.region, total, style, title, note, simulated)


def _remove_outdated(job: Job, day: int) -> int:
    """Delete what was made from a day's old maps. Returns how many files will not be made again."""
    geotiffs = [path for hour in range(24) if (path := job.folder.geotiff(day, hour)).exists()]
    pictures = [path] if (path := job.folder.picture(day)).exists() else []
    for path in geotiffs + pictures:
        path.unlink()
    return (0 if job.config.geotiff else len(geotiffs)) + (0 if job.config.pictures else len(pictures))


def _make(job: Job, task: Task) -> int:
    """Returns the number of outdated files that were removed for good."""
    folder, day, removed = job.folder, task.day, 0
    attributes = _attributes(job, task.slots)
    if task.compute:
        packed = one_day.compute(job, task.slots)
        folder.forget(record_name(day))
        removed = _remove_outdated(job, day)
        hourly.write(folder.hourly(day), job.region, day, packed, attributes)
        record = MadeDay(task.fingerprint)
        ghi = cubes.unpack(packed["ghi"], hourly.step("ghi"))
        del packed
    else:
        record = folder.recall(record_name(day), MadeDay)
        with cubes.opened(folder.hourly(day), job.region) as cube:
            ghi = cube.values("ghi")
    if _lacks_geotiffs(job, day, record):
        record.geotiff = _write_geotiffs(job, day, ghi, attributes)
    if _lacks_picture(job, day):
        _draw(job, day, ghi, attributes["simulated"] == "true")
    folder.record(record_name(day), record)
    return removed


def _lacks_geotiffs(job: Job, day: int, record: MadeDay) -> bool:
    if not job.config.geotiff:
        return False
    return record.geotiff is None or not all(
        job.folder.geotiff(day, hour).exists() for hour in record.geotiff
    )


def _lacks_picture(job: Job, day: int) -> bool:
    return job.config.pictures and not job.folder.picture(day).exists()


def _in_period(config: Config, day: int) -> bool:
    """A day that the period touches is mapped whole."""
    first, last = (config.start or datetime.min).date(), (config.end or datetime.max).date()
    return first <= date(1970, 1, 1) + timedelta(days=day) <= last


def _plan(job: Job, days: dict[int, list[Slot]], files: dict[str, dict[str, MadeReference]]) -> list[Task]:
    """What must be done on the days that are not up to date."""
    folder, config = job
    settings, aerosol, tasks = job.depends(*_SETTINGS), job.aerosol_states(), []
    for day, slots in days.items():
        names = references.names_for(day, config.method)
        used = [files[stream][name].fingerprint for stream in images.by_stream(slots) for name in names]
        digest = fingerprint(settings, used, [(slot.name, slot.digest) for slot in slots], *aerosol(day))
        stale = not folder.is_current(record_name(day), digest, folder.hourly(day))
        if (
            stale
            or _lacks_picture(job, day)
            or _lacks_geotiffs(job, day, folder.recall(record_name(day), MadeDay))
        ):
            tasks.append(Task(slots, digest, stale))
    return tasks


def _note_leftovers(session: Session, removed: int, left: list[int]) -> None:
    """Say what this command has removed, or left out of date."""
    folder, notes = session.job.folder, session.summary.notes
    if removed:
        notes.append(f"Removed {removed} GeoTIFFs and pictures of the old maps, since they are turned off.")
    if left:
        notes.append(f"The maps of {len(left)} days outside the period are out of date.")
    for path, command in [(folder.atlas, "atlas"), (folder.validation, "validate")]:
        if session.summary.days_written and path.exists():
            notes.append(f"{path.name}/ is now older than the maps; run `gistel {command}` again.")


def make_maps(session: Session) -> None:
    job, folder, summary = session.job, session.job.folder, session.summary
    with session.timed("maps"):
        slots, found = images.catalogue(folder), folder.recall("references", MadeReferences)
        if found.basis != basis(job, slots):
            raise GistelError(
                f"The references of {folder.root} are absent, or older than its images or settings. "
                "Run `gistel references` first."
            )
        days = defaultdict(list)
        for slot in slots:
            if slot.stream in found.files:
                days[slot.day].append(slot)
        if not (wanted := {day for day in days if _in_period(job.config, day)}):
            raise GistelError(f"{folder.root} has no images in the period. Check --start and --end.")
        summary.simulated = any(slot.simulated for slot in slots)
        plan = _plan(job, days, found.files)
        stale = [task.day for task in plan if task.compute]
        outdated.mark_only(folder, stale)
        tasks = [task for task in plan if task.day in wanted]
        if any(task.compute for task in tasks):
            compiler.announce(loops.hourly_kt)
        removed = sum(session.workers.map(partial(_make, job), tasks, "Maps"))
        left = [day for day in stale if day not in wanted and folder.hourly(day).exists()]
        outdated.mark_only(folder, left)
        summary.days_written = sum(task.compute for task in tasks)
        summary.days_kept = len(wanted) - summary.days_written
        _note_leftovers(session, removed, left)
