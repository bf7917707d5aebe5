"""Bring the references up to date, and warn of weak ones."""

from collections import Counter
from functools import partial

from gistel.config import Config
from gistel.errors import GistelError
from gistel.methods.settings import method_of
from gistel.physics.clouds import LEAST_BRIGHTEST
from gistel.retrieval import albedo
from gistel.retrieval.strategies import NoonSeries, strategy_of
from gistel.stages.build import Task
from gistel.stages.job import Session
from gistel.stages.references import borrow, clouds, pictures
from gistel.stages.references.make import make
from gistel.stages.references.plan import ReferenceArguments, pending, plan, settings_digest
from gistel.store import references
from gistel.store.algorithm import ALGORITHM
from gistel.store.catalogue import Catalogue
from gistel.store.folder import RunFolder, day_number
from gistel.store.ledger import Ledger, Record
from gistel.store.records import MadeReference

WARNING_SHARE = 0.02  # of the cells


def are_current(folder: RunFolder, config: Config, ledger: Ledger, images: Catalogue) -> bool:
    """Return whether no reference is stale. A lending run is not consulted, since it may be gone."""
    if not config.references:
        method = method_of(config)
        if clouds.pending(folder, method, ledger, images):
            return False
        tasks = plan(config, folder.region(), images, clouds.Albedos(method, ledger, images))
        return not pending(folder, ledger, list(tasks))
    if not images.has_stored(folder):
        return True
    on_record = ledger.under("references/")
    for stream, name in borrow.needed(images, strategy_of(method_of(config))):
        record = on_record.get(references.key(stream, name))
        if not record or not ledger.is_current(record, borrow.digest_of(config.references, record.stamp)):
            return False
        reference = record.parse(MadeReference)
        if reference and reference.algorithm == ALGORITHM and reference.settings != settings_digest(config):
            return False
    return True


def are_older(ledger: Ledger) -> bool:
    """Return whether an earlier version of the algorithm made any of the references."""
    made = (record.parse(MadeReference) for record in ledger.under("references/").values())
    return any(reference and reference.algorithm < ALGORITHM for reference in made)


def _warn_of_deleted_images(
    session: Session, work: list[Task[ReferenceArguments]], written: list[Record]
) -> None:
    lacking = {image for record in written for image in record.lacking}
    outlived = session.orphans.outlived if work else []
    days = [name for name in outlived if any(task.arguments.would_use(day_number(name)) for task in work)]
    if lacking or days:
        deleted = f"{len(lacking)} images" if lacking else f"the images of {len(days)} days"
        needed = session.job.strategy.images_needed
        session.summary.warn(
            f"Some references were made without {deleted} that were deleted from the run, so they rest on fewer "
            f"days. Ingest those again to use them. While a run grows, this method needs {needed}."
        )


def _tell_of_albedos(
    session: Session, tasks: list[Task[ReferenceArguments]], albedos: clouds.Albedos
) -> None:
    for stream in session.catalogue.streams:
        by_date = [task.arguments.albedo for task in tasks if task.arguments.stream == stream]
        session.summary.notes += albedo.remarks(stream, by_date, albedos.is_calibrated(stream))
        # The user states the scale of plain images, and a scale that is far too dark hides the clouds.
        if "_raster" in stream and albedos.brightest_at_noon[stream] < LEAST_BRIGHTEST:
            session.summary.warn(
                f"Nothing in the noon images of {stream} is as bright as thick cloud. If clouds did pass, "
                "the maps miss them: check --image-quantity and the [image] settings."
            )


def _update(session: Session) -> list[str]:
    """Make or borrow the stale references, and return the keys of all references that the run needs."""
    job = session.job
    builder = session.builder
    summary = session.summary
    if job.config.references:
        loans = list(borrow.plan(job, RunFolder.existing(job.config.references), session.catalogue))
        summary.references_written += builder.update(partial(borrow.copy, job.region), loans, "References")
        return [task.key for task in loans]
    builder.run(
        partial(clouds.count, job),
        clouds.pending(job.folder, job.method, session.ledger, session.catalogue),
        "Clouds",
    )
    albedos = clouds.Albedos(job.method, session.ledger, session.catalogue)
    tasks = list(plan(job.config, job.region, session.catalogue, albedos))
    if albedo.is_measured(job.method):
        _tell_of_albedos(session, tasks, albedos)
    work = pending(job.folder, session.ledger, tasks)
    if work:
        job.method.require_code("ground", "cloud")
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
    strategy = session.job.strategy
    advice = "If days are lacking, ingest more, or use --references with a longer run."
    problems = {
        "thin": f"{strategy.thin_cause} They are flagged thin_reference. {advice}",
        "low_contrast": (
            f"have Rn close to Rc, so Kt there is unreliable. They are flagged low_contrast. "
            f"{strategy.low_contrast_cause}"
        ),
    }
    for kind, count in counts.items():
        share = max(getattr(record, kind) for record in files)
        dates = "" if isinstance(strategy, NoonSeries) else f" on {count} of {len(files)} reference dates"
        session.summary.warn(
            f"References of {stream}: up to {share:.0%} of the cells{dates} {problems[kind]}"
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
        elif isinstance(strategy := session.job.strategy, NoonSeries):
            message = strategy.no_samples(stream)
            if not any(files_by_stream.values()):
                raise GistelError(f"{message} Add noon images, or use --method robust.")
            session.summary.warn(f"{message} Its images are left out.")


def make_references(session: Session) -> None:
    """Make or borrow the references that are stale, delete those no longer used, and draw their pictures."""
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
