"""From the archive to one image a slot on the grid."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gistel import compiler
from gistel.config import Config
from gistel.errors import ImageError
from gistel.geography.daylight import is_night
from gistel.physics import factor
from gistel.satellite import formats, loops, reading
from gistel.satellite.header import Scene, group
from gistel.satellite.sources import Source
from gistel.satellite.spooling import in_one_pass
from gistel.stages.job import Job, Session
from gistel.stages.ledger import OUTSIDE, USABLE, Ledger, stopped
from gistel.stages.survey import File, survey
from gistel.store import images, outdated
from gistel.store.fingerprint import fingerprint
from gistel.store.images import Index, Tried


class Candidate(NamedTuple):
    """A scene that may become a slot's image."""

    scene: Scene
    channel: str
    signature: str  # changes when its files do
    attempt: str
    stated: dict[str, object]  # the [image] settings, if they concern it

    @property
    def name(self) -> str:
        return images.slot_name(self.scene.first.slot, self.scene.stream(self.channel))

    def settled(self, index: Index, day_folder: Path) -> bool:
        outcome = index.outcomes.get(self.signature)
        if not outcome or outcome.status == "skipped":
            return bool(outcome and outcome.attempt == self.attempt)
        return outcome.status == "night" or (day_folder / f"{self.name}.slot").exists()


def _read(job: Job, candidate: Candidate, index: Index) -> Tried:
    """Read a scene, and store it unless its slot already has a better image."""
    scene, first = candidate.scene, candidate.scene.first
    try:
        image = reading.read(scene, candidate.channel, job.config, job.region)
    except ImageError as error:
        return Tried("skipped", str(error), candidate.attempt)
    if image is None:
        return Tried("night")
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
        readers=formats.VERSION,
    )
    rank = images.Rank(
        -len(known), list(formats.READERS).index(first.format), first.source.name, first.source.label
    )
    holder = index.slots[slot.name].rank if slot.name in index.slots else rank
    if rank <= holder or rank.label == holder.label or not slot.path(job.folder).exists():
        images.write(job.folder, slot, body)
        index.slots[slot.name] = images.Held(slot, rank, first.source.path)
    notes = "; ".join(image.canvas.notes)
    return Tried("partly used" if notes else "used", notes, digest=digest)


def _ingest_days(job: Job, candidates: list[Candidate]) -> tuple[int, str]:
    """The number of images read, and the fault that ends a strict run."""
    headers = [candidate.scene.first for candidate in candidates]
    times = np.array([header.slot for header in headers], "datetime64[m]")
    night, folders = (
        is_night(job.region, times, [h.scan_minutes for h in headers]),
        list(map(job.folder.images, times)),
    )
    indexes, left = {day: images.read_index(day) for day in set(folders)}, Counter(folders)
    read, fault = 0, ""
    for number, scene in in_one_pass([candidate.scene for candidate in candidates]):
        candidate, day = candidates[number]._replace(scene=scene), folders[number]
        outcome = Tried("night") if night[number] else _read(job, candidate, indexes[day])
        indexes[day].outcomes[candidate.signature] = outcome
        read += outcome.status in USABLE
        left[day] -= 1
        if not left[day]:
            images.write_index(day, indexes.pop(day))
        if job.config.strict and outcome.reason:
            fault = f"{scene.first.source.label}: {outcome.reason}"
            break
    for day, index in indexes.items():
        images.write_index(day, index)
    return read, fault


def _tasks(days: Iterable[list[Candidate]]) -> list[list[Candidate]]:
    """A task for each day, since a day has one index. Days that share a compressed tar go together."""
    alone, joined = [], dict[frozenset[Source], list[Candidate]]()
    for own in days:
        streams = frozenset(
            stream for one in own for part in one.scene.parts if (stream := part.source.stream)
        )
        if not streams:
            alone.append(own)
            continue
        shared = [key for key in joined if key & streams]
        own = [candidate for key in shared for candidate in joined.pop(key)] + own
        joined[streams.union(*shared)] = own
    return [*joined.values(), *alone]


def _candidates(files: dict[str, File], config: Config, ledger: Ledger) -> dict[str, list[Candidate]]:
    headers = [header for file in files.values() for header in file.headers]
    for header in headers:
        if not header.format:
            ledger.note([header], "skipped" if header.problem else "not an image", header.problem)
    if not config.image.scan_minutes and any(h.format == "raster" and not h.variant for h in headers):
        ledger.summary.warn(
            "Some plain images do not say which instrument took them, so the time in each name is taken as the "
            "time of its scan. If the name gives the slot's start, the reflectance can be 13 % wrong at low sun: "
            "set image.scan_minutes (10 for SEVIRI over Algeria), and use a new run folder."
        )
    days = defaultdict(list)
    for scene in group(headers):
        if not config.covers(scene.first.slot):
            ledger.note(scene.parts, OUTSIDE)
            continue
        try:
            channel = scene.channel(config)
        except ImageError as error:
            ledger.note(scene.parts, "skipped", str(error))
            continue
        own = [(part.source, files[part.source.path]) for part in scene.parts]
        stated = config.image.model_dump(exclude_defaults=True) if scene.first.format == "raster" else {}
        ledger.refuse_other_settings(scene.first, stated)
        signature = fingerprint([(source[:2], file.state) for source, file in own], stated)
        attempt = fingerprint([file.attempt for _, file in own], config.reader)
        days[scene.first.slot[:10]].append(Candidate(scene, channel, signature, attempt, stated))
    return days


def _preferred_copy(candidate: Candidate, index: Index) -> str | None:
    """The other input that gave this slot its image, unless that is this one before it was moved."""
    outcome = index.outcomes[candidate.signature]
    if outcome.status not in USABLE:
        return None
    holder = index.slots[candidate.name]
    label = holder.rank.label
    moved = outcome.digest == holder.image.digest and not Path(holder.file or label).exists()
    return None if moved or label == candidate.scene.first.source.label else label


def _note_outcome(ledger: Ledger, candidate: Candidate, index: Index) -> None:
    scene, outcome = candidate.scene, index.outcomes[candidate.signature]
    own = [part for part in scene.parts if not part.part.isdigit() or candidate.channel in part.channels]
    if rival := _preferred_copy(candidate, index):
        ledger.note(own, "duplicate", f"the slot is taken from {rival}")
    else:
        ledger.note(own, outcome.status, outcome.reason, candidate.stated)
    ledger.note_other_channels(scene.parts)


def _read_new(session: Session, days: dict[Path, list[Candidate]]) -> None:
    work = []
    for day_folder, candidates in days.items():
        index = images.read_index(day_folder)
        if new := [candidate for candidate in candidates if not candidate.settled(index, day_folder)]:
            work.append(new)
    if work:
        compiler.announce(loops.to_factor)
    for count, fault in session.workers.map(partial(_ingest_days, session.job), _tasks(work), "Ingest"):
        if count and not session.summary.slots_read:
            outdated.mark_all(session.job.folder)
        session.summary.slots_read += count
        if fault:
            raise stopped(fault)


def ingest(session: Session, paths: list[str]) -> Ledger:
    """Ingest what is new among these files. Returns what became of each."""
    folder, config = session.job
    with session.timed("ingest"):
        cache = folder.lookup("headers").get(paths, File)
        files = survey(paths, config.image, session.workers, cache)
        if new := {path: file for path, file in files.items() if cache.get(path, ())[:2] != file[:2]}:
            folder.lookup("headers").put(new)
        ledger = Ledger(folder, session.summary, config.strict, files)
        try:
            days = {folder.images(day): found for day, found in _candidates(files, config, ledger).items()}
            _read_new(session, days)
            for day_folder, candidates in days.items():
                index = images.read_index(day_folder)
                for candidate in candidates:
                    _note_outcome(ledger, candidate, index)
        finally:
            ledger.save()
    return ledger
