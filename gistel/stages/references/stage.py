"""Bring the references up to date, and warn of weak ones."""

from collections import Counter
from functools import partial

import numpy as np

from gistel.config import Config
from gistel.errors import GistelError
from gistel.physics import published, robust
from gistel.stages.build import Task
from gistel.stages.job import Session
from gistel.stages.references import borrow, pictures
from gistel.stages.references.make import make
from gistel.stages.references.plan import ReferenceOrder, pending, plan, settings_digest
from gistel.store import catalogue, references
from gistel.store.catalogue import Catalogue
from gistel.store.folder import RunFolder, day_number
from gistel.store.ledger import Ledger, Record
from gistel.store.records import MadeReference

WARNING_SHARE = 0.02  # of the cells


def are_current(folder: RunFolder, config: Config, ledger: Ledger, images: Catalogue) -> bool:
    """Whether `references` would do nothing. A run that lends them is not asked, since it may be gone."""
    if not config.references:
        return not pending(folder, ledger, list(plan(config, folder.region(), images)))
    if not images.has_stored(folder):
        return True
    on_record = ledger.under("references/")
    for stream, name in borrow.needed(images, config.method):
        record = on_record.get(references.key(stream, name))
        if not record or not ledger.is_current(record, borrow.digest_of(config.references, record.stamp)):
            return False
        reference = record.parse(MadeReference)
        if reference and reference.settings not in ("", settings_digest(config)):
            return False
    return True


def _warn_of_deleted_images(
    session: Session, work: list[Task[ReferenceOrder]], written: list[Record]
) -> None:
    lacking = {image for record in written for image in record.lacking}
    outlived = session.orphans.outlived if work else []
    days = [name for name in outlived if any(task.order.would_use(day_number(name)) for task in work)]
    if lacking or days:
        deleted = f"{len(lacking)} images" if lacking else f"the images of {len(days)} days"
        needed = "all images" if session.job.config.method == "published" else "the last 30 days' images"
        session.summary.warn(
            f"Some references were made without {deleted} that were deleted from the run, so they rest on fewer "
            f"days. Ingest those again to use them. While a run grows, this method needs {needed}."
        )


def _update(session: Session) -> list[str]:
    """Make or borrow the references that are due. Returns the keys of all that the run needs."""
    job = session.job
    builder = session.builder
    summary = session.summary
    if job.config.references:
        loans = list(borrow.plan(job, RunFolder.existing(job.config.references), session.catalogue))
        summary.references_written += builder.update(partial(borrow.copy, job.region), loans, "References")
        return [task.key for task in loans]
    tasks = list(plan(job.config, job.region, session.catalogue))
    work = pending(job.folder, session.ledger, tasks)
    builder.run(partial(make, job), work, "References")
    written = [record for record in session.ledger.get(task.key for task in work).values() if record.outputs]
    summary.references_written += len(written)
    _warn_of_deleted_images(session, work, written)
    return [task.key for task in tasks]


def _discard_others(session: Session, needed: list[str]) -> None:
    """Delete the references that no day uses any more.

    They stay if images were deleted, since they could not be made again.
    """
    unused = set(session.ledger.keys("references/")) - set(needed)
    if not unused:
        return
    days = (day for stream_days in session.catalogue.streams.values() for day in stream_days)
    has_all_images = all(day.count_stored(session.job.folder) for day in days)
    if has_all_images and not session.orphans.outlived:
        session.builder.discard([*map(pictures.key, unused), *unused])


def _warn_of_flags(session: Session, stream: str, files: list[MadeReference]) -> None:
    """Warn if more than WARNING_SHARE of a file's cells are flagged as thin, or as low in contrast."""
    counts = Counter(
        kind for record in files for kind in ("thin", "low_contrast") if getattr(record, kind) > WARNING_SHARE
    )
    is_published = session.job.config.method == "published"
    if is_published:
        fewest = published.FEWEST_DAYS
        contrast_cause = "No thick cloud was seen there; use --method robust."
    else:
        fewest = robust.FEWEST_SAMPLES
        contrast_cause = "The ground is as bright as cloud."
    cure = "Ingest more days, or use --references with a longer run."
    problems = {
        "thin": (
            f"rest on fewer than {fewest} days of their own, too thin to trust. "
            f"They are flagged thin_reference. {cure}"
        ),
        "low_contrast": (
            f"have Rn close to Rc, so Kt there is unreliable. They are flagged low_contrast. {contrast_cause}"
        ),
    }
    for kind, count in counts.items():
        share = max(getattr(record, kind) for record in files)
        dates = "" if is_published else f" on {count} of {len(files)} reference dates"
        session.summary.warn(
            f"References of {stream}: up to {share:.0%} of the cells{dates} {problems[kind]}"
        )


def _warn_of_scale(session: Session, stream: str, files: list[MadeReference]) -> None:
    """Warn if plain images show no thick cloud: their scale is the user's word, and too dark a one erases clouds."""
    if "_raster" in stream and not any(record.cloud_seen for record in files):
        session.summary.warn(
            f"Nothing in the noon images of {stream} is as bright as thick cloud. If clouds did pass, "
            "the maps miss them: check --image-quantity and the [image] settings."
        )


def _note_offsets(session: Session, stream: str) -> None:
    """Note a stream that mixes images calibrated with the nominal offset and with their own.

    Stored images cannot be mended, since the nominal offset is not kept with them.
    """
    stamps = session.catalogue.stamps[stream]
    marks = stamps[:, catalogue.MARKS]
    nominal_days = np.unique(stamps[marks & catalogue.NOMINAL_OFFSET > 0, catalogue.DAY])
    if len(nominal_days) and (marks & catalogue.OWN_OFFSET).any():
        first = np.datetime64(int(nominal_days[0]), "D")
        last = np.datetime64(int(nominal_days[-1]), "D")
        session.summary.notes.append(
            f"{len(nominal_days)} days of {stream}, from {first} to {last}, were ingested by an older gistel, and "
            "their reflectance is up to 0.005 too high. Where they share references with newer images, "
            "Kt can be about 1 % too low. To mend them, ingest their files again; "
            "`gistel download --out` fetches those that were deleted."
        )


def _warn_of_streams(session: Session, needed: list[str]) -> None:
    files_by_stream: dict[str, list[MadeReference]] = {}
    for key, record in session.ledger.get(needed).items():
        stream, _ = references.parts_of(key)
        stream_files = files_by_stream.setdefault(stream, [])
        if reference := record.parse(MadeReference):
            stream_files.append(reference)
    for stream, stream_files in files_by_stream.items():
        if stream_files:
            _warn_of_flags(session, stream, stream_files)
            _warn_of_scale(session, stream, stream_files)
            _note_offsets(session, stream)
        elif session.job.config.method == "published":
            message = (
                f"{stream} has no image within 90 minutes of solar noon, which the published method needs."
            )
            if not any(files_by_stream.values()):
                raise GistelError(f"{message} Add noon images, or use --method robust.")
            session.summary.warn(f"{message} Its images are left out.")


def make_references(session: Session) -> None:
    """Make or borrow the references that are due, delete those no longer used, and draw their pictures."""
    folder = session.job.folder
    with session.timed("references"):
        if not session.catalogue.has_stored(folder):
            raise GistelError(
                f"{folder.root} has no images, or they were deleted. Run `gistel ingest` first."
            )
        session.summary.simulated = session.catalogue.simulated
        needed = _update(session)
        _warn_of_streams(session, needed)
        _discard_others(session, needed)
        if session.job.config.pictures:
            on_record = session.ledger.get(needed)
            intact = {key: record for key, record in on_record.items() if session.ledger.is_intact(record)}
            session.builder.update(partial(pictures.draw, folder), pictures.plan(intact), "Pictures")
