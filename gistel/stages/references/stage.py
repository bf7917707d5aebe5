"""Bring the references up to date, and warn of weak ones."""

from collections import Counter
from functools import partial

import numpy as np

from gistel.config import Config
from gistel.errors import GistelError
from gistel.physics import published, robust
from gistel.stages import adoption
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
    known = ledger.under("references/")
    for stream, name in borrow.needed(images, config.method):
        record = known.get(references.key(stream, name))
        if not record or not ledger.is_current(record, borrow.digest_of(config.references, record.stamp)):
            return False
        if (made := record.parse(MadeReference)) and made.settings not in ("", settings_digest(config)):
            return False
    return True


def _warn_of_deleted_images(
    session: Session, work: list[Task[ReferenceOrder]], written: list[Record]
) -> None:
    lacking = {image for record in written for image in record.lacking}
    outlived = adoption.orphans(session.ledger, session.catalogue).outlived if work else []
    days = [name for name in outlived if any(task.order.would_use(day_number(name)) for task in work)]
    if lacking or days:
        deleted = f"{len(lacking)} images" if lacking else f"the images of {len(days)} days"
        needed = "all images" if session.job.config.method == "published" else "the last 30 days' images"
        session.summary.warn(
            f"Some references were made without {deleted} that were deleted from the run, so they rest on fewer "
            f"days. Ingest those again to use them. While a run grows, this method needs {needed}."
        )


def _update(session: Session) -> list[str]:
    """Returns the keys of all references that the run needs."""
    job, builder, summary = session.job, session.builder, session.summary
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
    """References that no day uses any more. They stay if images were deleted, since those cannot be made again."""
    folder = session.job.folder
    if others := session.ledger.under("references/").keys() - set(needed):
        days = (day for own in session.catalogue.streams.values() for day in own)
        has_all_images = all(day.count_stored(folder) for day in days)
        if has_all_images and not adoption.orphans(session.ledger, session.catalogue).outlived:
            session.builder.discard([*map(pictures.key, others), *others])


def _warn(session: Session, stream: str, files: list[MadeReference]) -> None:
    counts = Counter(
        kind for record in files for kind in ("thin", "low_contrast") if getattr(record, kind) > WARNING_SHARE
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
        share = max(getattr(record, kind) for record in files)
        dates = "" if is_published else f" on {count} of {len(files)} reference dates"
        session.summary.warn(
            f"References of {stream}: up to {share:.0%} of the cells{dates} {problems[kind]}"
        )


def _warn_of_scale(session: Session, stream: str, files: list[MadeReference]) -> None:
    """Plain images have only the user's word for their scale, and too dark a one erases the clouds."""
    if "_raster" in stream and not any(record.cloud_seen for record in files):
        session.summary.warn(
            f"Nothing in the noon images of {stream} is as bright as thick cloud. If clouds did pass, "
            "the maps miss them: check --image-quantity and the [image] settings."
        )


def _note_offsets(session: Session, stream: str) -> None:
    """Stored images cannot be mended, since the nominal offset is not kept with them."""
    stamps = session.catalogue.stamps[stream]
    offsets = stamps[:, catalogue.OFFSET]
    bright = np.unique(stamps[offsets == catalogue.NOMINAL_OFFSET, catalogue.DAY])
    if len(bright) and (offsets == catalogue.OWN_OFFSET).any():
        first, last = (np.datetime64(int(day), "D") for day in (bright[0], bright[-1]))
        session.summary.notes.append(
            f"{len(bright)} days of {stream}, from {first} to {last}, were ingested by an older gistel, and "
            "their reflectance is up to 0.005 too high. Where they share references with newer images, "
            "Kt can be about 1 % too low. To mend them, ingest their files again; "
            "`gistel download --out` fetches those that were deleted."
        )


def _warn_of_streams(session: Session, needed: list[str]) -> None:
    files: dict[str, list[MadeReference]] = {}
    for key, record in session.ledger.get(needed).items():
        own = files.setdefault(references.parts_of(key)[0], [])
        if made := record.parse(MadeReference):
            own.append(made)
    for stream, own in files.items():
        if own:
            _warn(session, stream, own)
            _warn_of_scale(session, stream, own)
            _note_offsets(session, stream)
        elif session.job.config.method == "published":
            message = (
                f"{stream} has no image within 90 minutes of solar noon, which the published method needs."
            )
            if not any(files.values()):
                raise GistelError(f"{message} Add noon images, or use --method robust.")
            session.summary.warn(f"{message} Its images are left out.")


def make_references(session: Session) -> None:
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
            known = session.ledger.get(needed)
            made = {key: record for key, record in known.items() if session.ledger.is_intact(record)}
            session.builder.update(partial(pictures.draw, folder), pictures.plan(made), "Pictures")
