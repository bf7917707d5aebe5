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
from gistel.satellite.thinning import THINNED, thinned
from gistel.stages.build import Outcome, Task, stale
from gistel.stages.ingest.batches import batched
from gistel.stages.ingest.make import make
from gistel.stages.ingest.plan import Candidate, IngestedSlot, SlotOrder, plan, unusable
from gistel.stages.ingest.report import OUTSIDE, USABLE, InputReport, stopped
from gistel.stages.job import Job, Session
from gistel.stages.survey import InputFile, survey
from gistel.store import catalogue


def _note_headers(job: Job, headers: list[Header], report: InputReport) -> None:
    for header in headers:
        if not header.format:
            report.note([header], "skipped" if header.problem else "not an image", header.problem)
    for caution in cautions(headers):
        report.summary.warn(caution)
    has_unknown_instrument = any(header.format in STATED_FORMATS and not header.variant for header in headers)
    if has_unknown_instrument and not job.config.image.scan_minutes:
        report.summary.warn(
            "Some images do not say which instrument took them, so the time of each is taken as the "
            "time of its scan. If it gives the slot's start, the reflectance can be 13 % wrong at low sun: "
            "set image.scan_minutes (10 for SEVIRI over Algeria), and use a new run folder."
        )


def _thinned(candidates: list[Candidate], minutes: int, report: InputReport) -> list[Candidate]:
    """Keep the candidates that --every chooses, and note the others in the report."""
    on_record = report.ledger.get(candidate.key for candidate in candidates)
    ingested = set()
    for candidate in candidates:
        record = on_record.get(candidate.key)
        if record and record.outputs:
            ingested.add(candidate.stream_and_slot)
    kept = thinned((candidate.stream_and_slot for candidate in candidates), minutes, ingested)
    for candidate in candidates:
        if candidate.stream_and_slot not in kept:
            report.note_candidate(candidate, THINNED)
    return [candidate for candidate in candidates if candidate.stream_and_slot in kept]


def _offers(job: Job, files: Mapping[str, InputFile], report: InputReport) -> dict[str, list[Candidate]]:
    """The candidates by the key of their slot. The other inputs are noted in the report."""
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
    if job.config.every:
        candidates = _thinned(candidates, job.config.every, report)
    firsts = [candidate.scene.first for candidate in candidates]
    times = np.array([first.slot for first in firsts], "datetime64[m]")
    night = is_night(job.region, times, [first.scan_minutes for first in firsts])
    offers = defaultdict(list)
    for candidate, is_dark in zip(candidates, night, strict=True):
        if is_dark:
            report.note_candidate(candidate, "night")
        else:
            offers[candidate.key].append(candidate)
    return offers


def _read(session: Session, work: list[Task[SlotOrder]]) -> None:
    def count(outcome: Outcome) -> None:
        assert isinstance(outcome.result, IngestedSlot)
        for label, scene in outcome.result.scenes.items():
            if scene.status in USABLE:
                session.summary.slots_read += 1
            if session.job.config.strict and scene.reason:
                raise stopped(f"{label}: {scene.reason}")

    if work:
        compiler.announce(loops.to_factor)
    batches = batched(work, session.job.config.reader)
    session.builder.run_batches(partial(make, session.job), batches, "Ingest", count)


def _slots_on_record(session: Session, keys: list[str]) -> dict[str, IngestedSlot]:
    on_record = session.ledger.get(keys)
    return {key: record.parse(IngestedSlot) or IngestedSlot() for key, record in on_record.items()}


def ingest(session: Session, paths: list[str]) -> InputReport:
    """Store the best image of each slot that these files offer, and report what became of each input."""
    job = session.job
    ledger = session.ledger
    with session.timed("ingest"):
        files = survey(session.builder, paths, job.config)
        for path, file in files.items():
            if file.has_grown:
                session.summary.notes.append(
                    f"{path} has grown. A sample of its earlier images is unchanged, so only the new ones are read."
                )
        report = InputReport(ledger, session.summary, job.config.strict, files)
        try:
            offers = _offers(job, files, report)
            unusable_paths = unusable(files, job.config)
            work = stale(ledger, plan(ledger, offers, files, unusable_paths, job.config))
            _read(session, work)
            withdrawn = [task.key for task in work if task.order.withdraws]
            kept_from_unusable = ledger.from_sources(unusable_paths)
            slots = _slots_on_record(session, [*offers, *withdrawn, *kept_from_unusable])
            for key, candidates in offers.items():
                report.note_slot(candidates, slots[key])
            report.note_withdrawn([catalogue.slot_in(key) for key in withdrawn if not slots[key].image])
            report.note_kept([slot.image for slot in slots.values() if slot.image])
        finally:
            report.save()
    return report
