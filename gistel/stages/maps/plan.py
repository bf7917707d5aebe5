"""Decide which days need maps, and have them made."""

from collections import defaultdict
from datetime import datetime
from functools import partial

import numpy as np
from isal.isal_zlib import crc32

from gistel import compiler
from gistel.config import Config
from gistel.errors import GistelError
from gistel.retrieval import loops
from gistel.stages.job import Session
from gistel.stages.maps.make import Task, lacks_geotiffs, lacks_picture, make
from gistel.stages.references.plan import are_current
from gistel.store import outdated, references
from gistel.store.fingerprint import fingerprint
from gistel.store.folder import RunFolder
from gistel.store.hourly import record_name
from gistel.store.records import MadeDay, MadeReferences, MappedYear

_SETTINGS = "method", "clear_sky_model", "linke", "separation_model", "min_elevation", "models", "weather"
_OUTPUTS = "hourly", "geotiff", "pictures", "state/maps"
# The states of a day.
CURRENT, ABSENT, STALE, LACKING = "current", "absent", "stale", "without GeoTIFFs or picture"


def _period(config: Config) -> range:
    """A day that the period touches is mapped whole."""
    first, last = (
        int(np.datetime64(time, "D").astype(int))
        for time in (config.start or datetime.min, config.end or datetime.max)
    )
    return range(first, last + 1)


class _Planner:
    """A day's images and record are read only if its inputs or its year's output folders have changed."""

    def __init__(self, session: Session, made: MadeReferences) -> None:
        self.job, self.catalogue, self.files = session.job, session.catalogue, made.files
        self.settings, self.aerosol = self.job.depends(*_SETTINGS), self.job.aerosol_states()
        self.years: dict[str, MappedYear] = {}

    def _used(self, day: int, streams: list[str]) -> list[str]:
        names = references.names_for(day, self.job.config.method)
        return [self.files[stream][name].fingerprint for stream in streams for name in names]

    def _digest(self, day: int) -> int:
        config, stocks = self.job.config, self.catalogue.days[day]
        streams = [stream for stream in stocks if stream in self.files]
        images = [stocks[stream].digest for stream in streams]
        parts = self.settings, config.geotiff, config.pictures, self._used(day, streams), self.aerosol(day)
        return int(crc32(str((images, parts)).encode()))

    def _task(self, day: int) -> tuple[Task, str]:
        job, folder = self.job, self.job.folder
        slots = [slot for slot in self.catalogue.slots([day]) if slot.stream in self.files]
        used = self._used(day, list(dict.fromkeys(slot.stream for slot in slots)))
        digest = fingerprint(
            self.settings, used, [(slot.name, slot.digest) for slot in slots], *self.aerosol(day)
        )
        if not folder.is_current(record_name(day), digest, folder.hourly(day)):
            return Task(slots, digest, True), STALE
        lacking = lacks_picture(job, day) or lacks_geotiffs(
            job, day, folder.recall(record_name(day), MadeDay)
        )
        return Task(slots, digest, False), LACKING if lacking else CURRENT

    def plan(self, days: list[int], wanted: range) -> list[Task]:
        """Find the state of every day, and return the work on those that are wanted."""
        folder, tasks, by_year = self.job.folder, [], defaultdict(list)
        for day, year in zip(
            days, np.array(days, "datetime64[D]").astype("datetime64[Y]").astype(str).tolist(), strict=True
        ):
            by_year[year].append(day)
        before = folder.recall("mapped", dict[str, MappedYear])
        for year, own in by_year.items():
            found = self.years[year] = MappedYear(folder.stamp(year, *_OUTPUTS))
            known = before[year].days if year in before and before[year].stamp == found.stamp else {}
            for day in own:
                digest, (old, state) = self._digest(day), known.get(day, (None, ""))
                if day not in wanted and (
                    state == ABSENT or (old != digest and not folder.hourly(day).exists())
                ):
                    state = ABSENT
                elif old != digest or (day in wanted and state != CURRENT):
                    task, state = self._task(day)
                    tasks += [task] if day in wanted and state != CURRENT else []
                found.days[day] = digest, state
        return tasks

    def stale(self) -> list[int]:
        return [
            day for year in self.years.values() for day, (_, state) in year.days.items() if state == STALE
        ]

    def finish(self, folder: RunFolder, tasks: list[Task]) -> None:
        """Enter the work that was done."""
        done = {task.day for task in tasks}
        for name, year in self.years.items():
            if own := done & year.days.keys():
                year.days |= {day: (year.days[day][0], CURRENT) for day in own}
                year.stamp = folder.stamp(name, *_OUTPUTS)
        folder.record("mapped", self.years)


def _note_leftovers(session: Session, removed: int, left: list[int]) -> None:
    """Say what this command has removed, or left out of date."""
    folder, notes = session.job.folder, session.summary.notes
    if removed:
        notes.append(f"Removed {removed} GeoTIFFs and pictures of the old maps, since they are turned off.")
    if left:
        notes.append(f"The maps of {len(left)} days outside the period are out of date.")
    if alone := set(folder.days()) - set(np.array(list(session.catalogue.days), "datetime64[D]")):
        notes.append(
            f"{len(alone)} days, from {min(alone)} on, have maps but no images. Their maps stay as they are."
        )
    for path, command in [(folder.atlas, "atlas"), (folder.validation, "validate")]:
        if session.summary.days_written and path.exists():
            notes.append(f"{path.name}/ is now older than the maps; run `gistel {command}` again.")


def make_maps(session: Session) -> None:
    job, folder, summary = session.job, session.job.folder, session.summary
    with session.timed("maps"):
        made, period = folder.recall("references", MadeReferences), _period(job.config)
        if not are_current(session, made):
            raise GistelError(
                f"The references of {folder.root} are absent, or older than its images or settings. "
                "Run `gistel references` first."
            )
        days = [day for day, stocks in session.catalogue.days.items() if stocks.keys() & made.files.keys()]
        if not (wanted := sum(day in period for day in days)):
            raise GistelError(f"{folder.root} has no images in the period. Check --start and --end.")
        summary.simulated = session.catalogue.simulated
        planner = _Planner(session, made)
        tasks = planner.plan(days, period)
        outdated.mark_only(folder, planner.stale())
        if any(task.compute for task in tasks):
            compiler.announce(loops.hourly_kt)
        removed = sum(session.workers.map(partial(make, job), tasks, "Maps"))
        planner.finish(folder, tasks)
        outdated.mark_only(folder, left := planner.stale())
        summary.days_written = sum(task.compute for task in tasks)
        summary.days_kept = wanted - summary.days_written
        _note_leftovers(session, removed, left)
