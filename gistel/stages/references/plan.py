"""Decide which references are needed, have them made, and warn of weak ones."""

from collections import Counter
from functools import partial

import numpy as np

from gistel.errors import GistelError
from gistel.physics import published, robust
from gistel.physics.arrays import Array
from gistel.retrieval import windows
from gistel.stages.job import Job, Session
from gistel.stages.references.borrow import borrow
from gistel.stages.references.make import Task, make
from gistel.store import images, outdated
from gistel.store.fingerprint import fingerprint
from gistel.store.folder import RunFolder, compact
from gistel.store.images import Slot
from gistel.store.records import MadeReference, MadeReferences
from gistel.store.references import NOON

WARNING_SHARE = 0.02  # of the cells


def basis(job: Job, slots: list[Slot]) -> str:
    """Everything that the references depend on."""
    return fingerprint(
        _settings(job), str(job.config.references), [(slot.slot, slot.stream, slot.digest) for slot in slots]
    )


def _settings(job: Job) -> str:
    return job.depends("method", "linke") if job.config.method == "published" else job.depends("method")


def _plan(job: Job, stream: str, slots: list[Slot]) -> list[Task]:
    times = np.array([slot.after(slot.scan_seconds) for slot in slots])
    noon = windows.noon_series(times, float(job.region.grid.lon.mean()))
    settings = _settings(job)

    def task(name: str, chosen: Array, found: dict[int, windows.Window]) -> Task:
        series = [slots[i] for i in chosen]
        digests = [[slots[i].digest for i in own] for own in [chosen, *(w.images for w in found.values())]]
        used = {i: slots[i] for window in found.values() for i in window.images.tolist()}
        return Task(stream, name, fingerprint(settings, name, list(found), digests), series, found, used)

    if job.config.method == "published":
        return [task(NOON, noon, {})] if len(noon) else []
    calendar = images.calendar(slots)
    return [
        task(compact(date), np.intersect1d(noon, calendar.around(date)), calendar.windows(date))
        for date in calendar.dates()
    ]


def _compute(session: Session, streams: dict[str, list[Slot]]) -> dict[str, dict[str, MadeReference]]:
    job, folder = session.job, session.job.folder
    tasks = [task for stream, slots in streams.items() for task in _plan(job, stream, slots)]
    stale = [
        task
        for task in tasks
        if not folder.is_current(task.record, task.fingerprint, folder.reference(task.stream, task.name))
    ]
    folder.forget("references")
    session.summary.references_written += len(session.workers.run(partial(make, job), stale, "References"))
    files: dict[str, dict[str, MadeReference]] = {}
    for task in tasks:
        files.setdefault(task.stream, {})[task.name] = folder.recall(task.record, MadeReference)
    return files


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


def make_references(session: Session) -> None:
    job, folder = session.job, session.job.folder
    with session.timed("references"):
        if not (slots := images.catalogue(folder)):
            raise GistelError(f"{folder.root} has no images yet. Run `gistel ingest` first.")
        session.summary.simulated = any(slot.simulated for slot in slots)
        streams = images.by_stream(slots)
        lender = job.config.references
        files = borrow(session, streams, RunFolder.existing(lender)) if lender else _compute(session, streams)
        for stream in streams:
            if stream in files:
                _warn(session, stream, files[stream])
                _warn_of_scale(session, stream, files[stream])
                continue
            message = (
                f"{stream} has no image within 90 minutes of solar noon, which the published method needs."
            )
            if not files:
                raise GistelError(f"{message} Add noon images, or use --method robust.")
            session.summary.warn(f"{message} Its images are left out.")
        if session.summary.references_written:
            outdated.mark_all(folder)
        folder.record("references", MadeReferences(basis(job, slots), files))
