"""Decide which references are needed, have them made, and warn of weak ones."""

from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np

from gistel.errors import GistelError
from gistel.geography.daylight import is_night
from gistel.physics import published, robust
from gistel.physics.arrays import Array
from gistel.retrieval import windows
from gistel.stages.job import Job, Session
from gistel.stages.references.borrow import borrow
from gistel.stages.references.make import Task, make
from gistel.store import outdated
from gistel.store.fingerprint import fingerprint
from gistel.store.folder import RunFolder, compact, names_in
from gistel.store.images import Slot
from gistel.store.records import MadeReference, MadeReferences
from gistel.store.references import NOON, record_name

WARNING_SHARE = 0.02  # of the cells
_SIN_DUSK = float(np.sin(np.radians(10)))


def _basis(job: Job, images: object) -> str:
    """Everything that the references depend on."""
    return fingerprint(_settings(job), str(job.config.references), images)


def are_current(session: Session, made: MadeReferences) -> bool:
    job, catalogue = session.job, session.catalogue
    if made.basis == _basis(job, catalogue.digest):
        return True
    listed = ((slot.slot, slot.stream, slot.digest) for slot in catalogue.slots(catalogue.days))
    return made.basis == _basis(job, list(listed))  # as in format 1


def _settings(job: Job) -> str:
    return job.depends("method", "linke") if job.config.method == "published" else job.depends("method")


class _Stream:
    """Plans the references of one stream, and reads only the days that a reference needs."""

    def __init__(self, session: Session, name: str) -> None:
        self.job, self.catalogue, self.name = session.job, session.catalogue, name
        stocks = self.catalogue.streams[name]
        self.days, self.digests = np.array([(day, stock.digest) for day, stock in stocks.items()]).T
        self.whole = max(1e-4, *(stock.coverage for stock in stocks.values()))
        self.settings = _settings(self.job)

    def dates(self) -> dict[str, int | None]:
        """By the name of each file. The published method has one file for all days."""
        if self.job.config.method == "published":
            return {NOON: None}
        return {compact(date): date for date in windows.dates_for(self.days)}

    def _used(self, date: int | None, borrows: bool) -> Array:
        if date is None:
            return slice(None)
        return (windows.in_season if borrows else windows.near)(self.days, date)

    def digest(self, date: int | None, borrows: bool) -> str:
        """While this stays the same, so does the task."""
        return fingerprint(self.settings, self.whole, self.digests[self._used(date, borrows)].tolist())

    def _images(self, date: int | None, borrows: bool) -> tuple[list[Slot], windows.Calendar]:
        slots = self.catalogue.slots(self.days[self._used(date, borrows)].tolist(), self.name)
        days, minutes, coverage = np.array([(slot.day, slot.minute, slot.coverage) for slot in slots]).T
        return slots, windows.Calendar(days.astype(int), minutes.astype(int), coverage / self.whole)

    def task(self, name: str, date: int | None) -> tuple[Task | None, bool]:
        """The task, and whether it looks to other years."""
        (slots, calendar), found, borrows = self._images(date, False), {}, False
        if date is not None:
            thin = np.array(calendar.thin(date), int)
            times = np.datetime64(date, "D") + thin.astype("timedelta64[m]")
            dusk = thin[is_night(self.job.region, times, sin_h=_SIN_DUSK)].tolist()
            if borrows := len(dusk) < len(thin):
                slots, calendar = self._images(date, True)
            found = calendar.windows(date, dusk)
        times = np.array([slot.after(slot.scan_seconds) for slot in slots])
        noon = windows.noon_series(times, float(self.job.region.grid.lon.mean()))
        if date is not None:
            noon = np.intersect1d(noon, calendar.around(date))
        elif not len(noon):
            return None, False
        digests = [[slots[i].digest for i in own] for own in [noon, *(w.images for w in found.values())]]
        used = {i: slots[i] for window in found.values() for i in window.images.tolist()}
        digest = fingerprint(self.settings, name, list(found), digests)
        return Task(self.name, name, digest, [slots[i] for i in noon], found, used), borrows


def _compute(session: Session) -> MadeReferences:
    job, folder = session.job, session.job.folder
    before, made, tasks = folder.recall("references", MadeReferences), MadeReferences(), []
    for stream in (_Stream(session, name) for name in session.catalogue.streams):
        present = set(names_in(folder.reference(stream.name, NOON).parent))
        for name, date in stream.dates().items():
            key = record_name(stream.name, name)
            digest, borrows = before.days.get(key, ("", False))
            if f"{name}.nc" in present and digest == stream.digest(date, borrows):
                record = before.files[stream.name][name]
            else:
                task, borrows = stream.task(name, date)
                if task is None:
                    continue
                tasks.append(task)
                digest, record = stream.digest(date, borrows), MadeReference()
            made.days[key] = digest, borrows
            made.files.setdefault(stream.name, {})[name] = record
    stale = [
        task
        for task in tasks
        if not folder.is_current(task.record, task.fingerprint, folder.reference(task.stream, task.name))
    ]
    folder.forget("references")
    session.summary.references_written += len(session.workers.run(partial(make, job), stale, "References"))
    for task in tasks:
        made.files[task.stream][task.name] = folder.recall(task.record, MadeReference)
    return made


def _warn(session: Session, stream: str, files: dict[str, MadeReference]) -> None:
    counts = Counter(
        kind
        for record in files.values()
        for kind in ("thin", "low_contrast")
        if getattr(record, kind) > WARNING_SHARE
    )
    is_published = session.job.config.method == "published"
    fewest = published.FEWEST_DAYS if is_published else robust.FEWEST_SAMPLES
    cure = "Ingest more days, or use --references with a longer run."
    problems = {
        "thin": (
            f"rest on fewer than {fewest} days of their own, too thin to trust. "
            f"They are flagged thin_reference. {cure}"
        ),
        "low_contrast": "have Rn close to Rc, so Kt there is unreliable. They are flagged low_contrast. "
        + (
            "No thick cloud was seen there; use --method robust."
            if is_published
            else "The ground is as bright as cloud."
        ),
    }
    for kind, count in counts.items():
        share = max(getattr(record, kind) for record in files.values())
        dates = "" if is_published else f" on {count} of {len(files)} reference dates"
        session.summary.warn(
            f"References of {stream}: up to {share:.0%} of the cells{dates} {problems[kind]}"
        )


def _warn_of_scale(session: Session, stream: str, files: dict[str, MadeReference]) -> None:
    """Plain images have only the user's word for their scale, and too dark a one erases the clouds."""
    if "_raster" in stream and not any(record.cloud_seen for record in files.values()):
        session.summary.warn(
            f"Nothing in the noon images of {stream} is as bright as thick cloud. If clouds did pass, "
            "the maps miss them: check --image-quantity and the [image] settings."
        )


def _note_offsets(session: Session, stream: str) -> None:
    """Stored images cannot be mended, since the nominal offset is not kept with them."""
    stocks = session.catalogue.streams[stream]
    bright, mended = (
        np.array([day for day, stock in stocks.items() if getattr(stock, kind)], int)
        for kind in ("bright", "mended")
    )
    if len(bright) and len(mended):
        first, last = (np.datetime64(int(day), "D") for day in (bright[0], bright[-1]))
        session.summary.notes.append(
            f"{len(bright)} days of {stream}, from {first} to {last}, were ingested by an older gistel, and "
            "their reflectance is up to 0.005 too high. Where they share references with newer images, "
            "Kt can be about 1 % too low. To mend them, ingest their files again; "
            "`gistel download --out` fetches those that were deleted."
        )


def make_references(session: Session) -> None:
    job, folder = session.job, session.job.folder
    with session.timed("references"):
        if not (streams := session.catalogue.streams):
            raise GistelError(f"{folder.root} has no images yet. Run `gistel ingest` first.")
        session.summary.simulated = session.catalogue.simulated
        lender = job.config.references
        made = (
            MadeReferences(files=borrow(session, RunFolder.existing(lender))) if lender else _compute(session)
        )
        files = made.files
        for stream in streams:
            if stream in files:
                _warn(session, stream, files[stream])
                _warn_of_scale(session, stream, files[stream])
                _note_offsets(session, stream)
                continue
            message = (
                f"{stream} has no image within 90 minutes of solar noon, which the published method needs."
            )
            if not files:
                raise GistelError(f"{message} Add noon images, or use --method robust.")
            session.summary.warn(f"{message} Its images are left out.")
        if session.summary.references_written:
            outdated.mark_all(folder)
        folder.record("references", replace(made, basis=_basis(job, session.catalogue.digest)))
