"""Ingest what is new among some files, and say what became of each."""

from collections import defaultdict
from collections.abc import Mapping
from functools import partial

import numpy as np

from gistel import compiler
from gistel.errors import ImageError
from gistel.geography.daylight import is_night
from gistel.satellite import loops
from gistel.satellite.header import STATED_FORMATS, Header, cautions, group
from gistel.satellite.thinning import THINNED, interval_of, thinned
from gistel.stages.build import Outcome, Task, stale
from gistel.stages.ingest import retry
from gistel.stages.ingest.batches import batched
from gistel.stages.ingest.make import make
from gistel.stages.ingest.plan import Candidate, IngestedSlot, SlotArguments, plan
from gistel.stages.ingest.report import NIGHT, NO_IMAGE, OUTSIDE, USABLE, InputReport, stopped
from gistel.stages.job import Job, Session
from gistel.stages.survey import InputFile, survey


def _note_headers(job: Job, headers: list[Header], report: InputReport) -> None:
    for header in headers:
        if not header.format:
            report.note([header], "skipped" if header.problem else NO_IMAGE, header.problem)
    for caution in cautions(headers):
        report.summary.warn(caution)
    has_unknown_instrument = any(header.format in STATED_FORMATS and not header.variant for header in headers)
    if has_unknown_instrument and not job.config.image.scan_minutes:
        report.summary.warn(
            "Some images do not say which instrument took them, so the time of each is taken as the "
            "time of its scan. If it gives the slot's start, the reflectance can be 13 % wrong at low sun: "
            "set image.scan_minutes (10 for SEVIRI over Algeria), and use a new run folder."
        )


def _candidates(job: Job, files: Mapping[str, InputFile], report: InputReport) -> list[Candidate]:
    """Return the scenes that these settings can use, in order of time. The others are noted in the report."""
    headers = [header for file in files.values() for header in file.headers]
    _note_headers(job, headers, report)
    candidates = []
    for scene in group(headers):
        if not job.config.covers(scene.first.slot):
            report.note(scene.parts, OUTSIDE)
            continue
        try:
            candidate = Candidate.of(scene, job.config, files)
        except ImageError as error:
            report.note(scene.parts, "skipped", str(error))
            continue
        report.refuse_other_settings(scene.first, candidate.stated)
        candidates.append(candidate)
    return candidates


def _by_slot(job: Job, candidates: list[Candidate], report: InputReport) -> dict[str, list[Candidate]]:
    """Return the daylight candidates by the key of their slot. The others are noted in the report."""
    firsts = [candidate.scene.first for candidate in candidates]
    times = np.array([first.slot for first in firsts], "datetime64[m]")
    night = is_night(job.region, times, [first.scan_minutes for first in firsts])
    offers = defaultdict(list)
    for candidate, is_dark in zip(candidates, night, strict=True):
        if is_dark:
            report.note_candidate(candidate, NIGHT)
        else:
            offers[candidate.key].append(candidate)
    return offers


def _read(session: Session, work: list[Task[SlotArguments]]) -> int:
    """Run these ingest tasks, and return how many usable scenes they read. A retry counts only if its image is new."""
    scenes_read = 0

    def count(outcome: Outcome) -> None:
        nonlocal scenes_read
        assert isinstance(outcome.result, IngestedSlot)
        was_tried_in_vain = outcome.result.retries > 0 and outcome.keeps_outputs
        for label, scene in outcome.result.scenes.items():
            if scene.status in USABLE and not was_tried_in_vain:
                scenes_read += 1
            if session.job.config.strict and scene.reason:
                raise stopped(f"{label}: {scene.reason}")

    if work:
        compiler.announce(loops.to_factor)
    batches = batched(work, session.job.config.reader)
    session.builder.run_batches(partial(make, session.job), batches, "Ingest", count)
    session.summary.slots_read += scenes_read
    return scenes_read


def _read_incomplete_again(session: Session, tasks: list[Task[SlotArguments]]) -> None:
    """Read the incomplete scans among these tasks again, round after round, until a round brings nothing new."""
    waiting = retry.rounds(tasks)
    while waiting:
        if not _read(session, waiting.pop(0)):
            break
    if waiting:
        session.summary.notes.append(
            f"{sum(map(len, waiting))} incomplete scans were not read again this time. Each command tries others; "
            "to choose them, use --start and --end."
        )


def _ingest_slots(session: Session, candidates: list[Candidate], report: InputReport) -> set[str]:
    """Read the candidates that are new or incomplete, and return the keys of the slots that gave no image."""
    offers = _by_slot(session.job, candidates, report)
    tasks = list(plan(session.ledger, offers))
    work = stale(session.ledger, tasks)
    _read(session, work)
    read_keys = {task.key for task in work}
    _read_incomplete_again(session, [task for task in tasks if task.key not in read_keys])
    failed = set()
    for key, record in session.ledger.get(offers).items():
        ingested = record.parse(IngestedSlot) or IngestedSlot()
        report.note_slot(offers[key], ingested)
        if not ingested.image and all(scene.status == "skipped" for scene in ingested.scenes.values()):
            failed.add(key)
    return failed


def _ingest_thinned(session: Session, candidates: list[Candidate], minutes: int, report: InputReport) -> None:
    """Ingest one slot in each interval. Where that slot gives no image, the next one is tried."""
    on_record = session.ledger.get(candidate.key for candidate in candidates)
    with_image = {key for key, record in on_record.items() if record.stamp}
    ingested = {candidate.stream_and_slot for candidate in candidates if candidate.key in with_image}
    while candidates:
        kept = thinned((candidate.stream_and_slot for candidate in candidates), minutes, ingested)
        chosen = [candidate for candidate in candidates if candidate.stream_and_slot in kept]
        failed = _ingest_slots(session, chosen, report)
        unserved = {interval_of(each.stream_and_slot, minutes) for each in chosen if each.key in failed}
        others = [candidate for candidate in candidates if candidate.stream_and_slot not in kept]
        candidates = []
        for candidate in others:
            if interval_of(candidate.stream_and_slot, minutes) in unserved:
                candidates.append(candidate)
            else:
                report.note_candidate(candidate, THINNED)


def ingest(session: Session, paths: list[str]) -> InputReport:
    """Store the best image of each slot that these files offer, and report what became of each input."""
    job = session.job
    with session.timed("ingest"):
        files = survey(session.builder, paths, job.config)
        for path, file in files.items():
            if file.has_grown:
                session.summary.notes.append(
                    f"{path} has grown. A sample of its earlier images is unchanged, so only the new ones are read."
                )
        report = InputReport(session.ledger, session.summary, job.config.strict, files)
        try:
            candidates = _candidates(job, files, report)
            if job.config.every:
                _ingest_thinned(session, candidates, job.config.every, report)
            else:
                _ingest_slots(session, candidates, report)
            report.note_kept(job.config.use_flagged)
        finally:
            report.save()
    return report
