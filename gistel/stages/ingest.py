"""From the archive to one image a slot on the grid."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gistel.config import Config
from gistel.errors import GistelError, ImageError
from gistel.physics import factor
from gistel.satellite import reading
from gistel.satellite.header import FORMATS, Header, Scene, group
from gistel.stages.job import Job, Session
from gistel.stages.survey import File, survey
from gistel.store import images
from gistel.store.folder import fingerprint

USABLE = ("used", "partly used", "duplicate")


class Candidate(NamedTuple):
    """A scene that may become a slot's image."""

    scene: Scene
    channel: str
    signature: str  # changes when its files do
    attempt: str

    @property
    def name(self) -> str:
        return images.slot_name(self.scene.first.slot, self.scene.stream(self.channel))

    def settled(self, index: dict[str, Any], day_folder: Path) -> bool:
        outcome = index["outcomes"].get(self.signature)
        if not outcome or outcome["status"] == "skipped":
            return bool(outcome and outcome["attempt"] == self.attempt)
        return outcome["status"] == "night" or (day_folder / f"{self.name}.slot").exists()


def in_period(slot: str, config: Config) -> bool:
    return (not config.start or slot >= f"{config.start:%Y-%m-%dT%H:%M}") and (
        not config.end or slot <= f"{config.end:%Y-%m-%dT%H:%M}"
    )


def _read(job: Job, candidate: Candidate, index: dict[str, Any]) -> dict[str, Any]:
    """Read a scene, and store it unless its slot already has a better image."""
    scene, first = candidate.scene, candidate.scene.first
    try:
        image = reading.read(scene, candidate.channel, job.config, job.region)
    except ImageError as error:
        return {"status": "skipped", "reason": str(error), "attempt": candidate.attempt}
    if image is None:
        return {"status": "night"}
    body, digest = images.encode(image.factor, image.seconds)
    known = image.seconds[image.factor != factor.NO_VALUE]
    slot = images.Slot(
        stream=scene.stream(candidate.channel),
        slot=first.slot,
        channel=candidate.channel,
        platform=first.platform,
        satellite_longitude=image.canvas.satellite_longitude,
        calibration=image.canvas.calibration,
        simulated=first.simulated,
        scan_seconds=int(known[len(known) // 2]),
        coverage=round(float(image.coverage), 4),
        digest=digest,
    )
    # Of two images of a slot: the fuller one, then the better format, then the first by name.
    rank = [-len(known), FORMATS.index(first.format), first.source.name, first.source.label]
    holder = index["slots"].get(slot.name)
    if (
        not holder
        or rank <= holder["rank"]
        or holder["rank"][-1] == rank[-1]
        or not slot.path(job.folder).exists()
    ):
        images.write(job.folder, slot, body)
        index["slots"][slot.name] = {"image": asdict(slot), "rank": rank}
    notes = "; ".join(image.canvas.notes)
    return {"status": "partly used", "reason": notes} if notes else {"status": "used"}


def _ingest_day(job: Job, candidates: list[Candidate]) -> tuple[int, str]:
    """The number of images read, and the fault that ends a strict run."""
    day_folder = job.folder.images(np.datetime64(candidates[0].scene.first.slot))
    index = images.read_index(day_folder)
    headers = [candidate.scene.first for candidate in candidates]
    night = reading.is_night(
        job.region, np.array([h.slot for h in headers], "datetime64[m]"), [h.scan_minutes for h in headers]
    )
    read, fault = 0, ""
    for candidate, dark in zip(candidates, night, strict=True):
        outcome = index["outcomes"][candidate.signature] = (
            {"status": "night"} if dark else _read(job, candidate, index)
        )
        read += outcome["status"] in USABLE
        if job.config.strict and "reason" in outcome:
            fault = f"{candidate.scene.first.source.label}: {outcome['reason']}"
            break
    images.write_index(day_folder, index)
    return read, fault


def _stopped(fault: str) -> GistelError:
    return GistelError(f"{fault}. Stopped because of --strict; without it the run goes on.")


class _Ledger:
    """What became of each input, for the summary and for run.json."""

    def __init__(self, session: Session) -> None:
        self.summary = session.summary
        self.strict = session.job.config.strict
        self.entries: dict[str, dict[str, str]] = {}

    def note(self, parts: Iterable[Header], status: str, reason: str = "") -> None:
        parts = sorted(parts, key=lambda part: not part.channels)
        for part in parts:
            entry = {"status": status, "slot": part.slot, "reason": reason}
            self.entries[part.source.label] = {key: value for key, value in entry.items() if value}
        listed = {
            "skipped": self.summary.skipped,
            "partly used": self.summary.partly_used,
            "duplicate": self.summary.duplicates,
        }
        if status in listed:
            listed[status][parts[0].source.label] = reason
        elif status != "used":
            self.summary.passed_over[status] += 1
        self.summary.slots_used += status in ("used", "partly used")
        if self.strict and status in ("skipped", "partly used"):
            raise _stopped(f"{parts[0].source.label}: {reason}")

    def note_outcome(self, candidate: Candidate, index: dict[str, Any]) -> None:
        outcome = index["outcomes"][candidate.signature]
        holder = index["slots"].get(candidate.name)
        parts = [
            part
            for part in candidate.scene.parts
            if not part.part.isdigit() or candidate.channel in part.channels
        ]
        if outcome["status"] in USABLE and holder["rank"][-1] != candidate.scene.first.source.label:
            self.note(parts, "duplicate", f"the slot is taken from {holder['rank'][-1]}")
        else:
            self.note(parts, outcome["status"], outcome.get("reason", ""))
        for part in candidate.scene.parts:
            self.entries.setdefault(part.source.label, {"status": "another channel", "slot": part.slot})


def _candidates(files: dict[str, File], config: Config, ledger: _Ledger) -> dict[str, list[Candidate]]:
    headers = [header for file in files.values() for header in file.headers]
    for header in headers:
        if not header.format:
            ledger.note([header], "skipped" if header.problem else "not an image", header.problem)
    days = defaultdict(list)
    for scene in group(headers):
        if not in_period(scene.first.slot, config):
            ledger.note(scene.parts, "outside the period")
            continue
        try:
            channel = scene.channel(config.channel)
        except ImageError as error:
            ledger.note(scene.parts, "skipped", str(error))
            continue
        own = [(part.source, files[part.source.path]) for part in scene.parts]
        stated = config.image if scene.first.format == "raster" else None
        signature = fingerprint([(source, file.state) for source, file in own], stated)
        attempt = fingerprint([file.attempt for _, file in own], config.reader)
        days[scene.first.slot[:10]].append(Candidate(scene, channel, signature, attempt))
    return days


def ingest(session: Session, paths: list[str]) -> dict[str, dict[str, str]]:
    """Ingest what is new among these files. Returns what became of each."""
    job = session.job
    folder = session.job.folder
    ledger = _Ledger(session)
    with session.timed("ingest"):
        cache = folder.recall("headers")
        files = survey(paths, job.config.image, session.workers, cache)
        if any(cache.get(path, [None, None])[:2] != list(file[:2]) for path, file in files.items()):
            folder.record("headers", cache | files)
        try:
            days = {
                folder.images(np.datetime64(day)): found
                for day, found in _candidates(files, job.config, ledger).items()
            }
            indexes = ((path, images.read_index(path)) for path in days)
            work = [
                todo
                for path, index in indexes
                if (todo := [c for c in days[path] if not c.settled(index, path)])
            ]
            for count, fault in session.workers.map(partial(_ingest_day, job), work, "Ingest"):
                session.summary.slots_read += count
                if fault:
                    raise _stopped(fault)
            for path, candidates in days.items():
                index = images.read_index(path)
                for candidate in candidates:
                    ledger.note_outcome(candidate, index)
        finally:
            _save(job, files, ledger.entries)
    return ledger.entries


def _save(job: Job, files: dict[str, File], entries: dict[str, dict[str, str]]) -> None:
    before = job.folder.manifest().get("inputs", {})
    # An archive that was unreadable as a whole is now listed by its members.
    mended = {
        path for path, file in files.items() if all(header.source.label != path for header in file.headers)
    }
    after = {label: entry for label, entry in before.items() if label not in mended} | entries
    if after != before:
        job.folder.update(inputs=after)


def require_images(session: Session, entries: dict[str, dict[str, str]]) -> None:
    if not any(entry["status"] in USABLE for entry in entries.values()):
        reasons = session.summary.faults() or ["The inputs hold no files."]
        raise GistelError("\n".join(["No usable daylight image of the region among the inputs.", *reasons]))
