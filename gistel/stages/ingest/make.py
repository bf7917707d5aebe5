"""Read the candidates of some slots, and keep the best image of each."""

from gistel.errors import ImageError
from gistel.physics import factor
from gistel.satellite import formats, reading
from gistel.satellite.labelled.reader import keeping_open
from gistel.satellite.labelled.stores import is_url
from gistel.satellite.sources import Unreadable
from gistel.satellite.spooling import in_one_pass
from gistel.stages.build import Outcome
from gistel.stages.ingest.plan import Candidate, IngestedSlot, SceneOutcome, SlotOrder
from gistel.stages.job import Job
from gistel.store import catalogue, images
from gistel.store.fingerprint import file_state
from gistel.store.folder import RunFolder
from gistel.store.images import Rank, Slot, StoredImage


def _described(candidate: Candidate, image: reading.Image, digest: int) -> StoredImage:
    """The record of an image that was just read: its slot, its rank among rivals, and its files."""
    first = candidate.scene.first
    seconds = image.seconds[image.factor != factor.NO_VALUE]
    slot = Slot(
        stream=candidate.scene.stream(candidate.channel),
        slot=first.slot,
        channel=candidate.channel,
        platform=first.platform,
        satellite_longitude=image.canvas.satellite_longitude,
        calibration=image.canvas.calibration,
        simulated=first.simulated,
        scan_seconds=int(seconds[len(seconds) // 2]),
        coverage=round(float(image.coverage), 4),
        digest=digest,
        readers=formats.VERSION,
    )
    format_order = list(formats.READERS).index(first.format)
    rank = Rank(-len(seconds), format_order, first.source.name, candidate.label)
    return StoredImage(slot, rank, candidate.files)


def _beats(image: StoredImage, new: StoredImage) -> bool:
    """Whether the image that a slot has is better than one that was just read."""
    if not (image.rank and new.rank):
        return image.slot.coverage > new.slot.coverage
    if image.rank.label == new.rank.label and set(image.files) <= set(new.files):
        return False  # it is the same input, read again
    if any(file_state(state[0]) != state for state in image.files):
        # Its input was moved or deleted, so it loses a tie.
        return (image.rank.minus_cells, image.rank.format) < (new.rank.minus_cells, new.rank.format)
    return image.rank < new.rank


class _Contest:
    """Reads the candidates of one slot in turn, and keeps the best image so far."""

    def __init__(self, job: Job, order: SlotOrder, out: RunFolder) -> None:
        self._job = job
        self._order = order
        self._out = out
        self._best = order.earlier if order.earlier_is_stored else None
        self._scenes: dict[str, SceneOutcome] = {}
        self._try_again = False

    def read(self, candidate: Candidate) -> None:
        try:
            image = reading.read(candidate.scene, candidate.channel, self._job.config, self._job.region)
        except ImageError as error:
            self._scenes[candidate.label] = SceneOutcome("skipped", str(error))
            # An empty scan at a URL is not worth fetching at every command.
            if isinstance(error, Unreadable) or not is_url(candidate.scene.first.source.path):
                self._try_again = True
            return
        if image is None:
            self._scenes[candidate.label] = SceneOutcome("night")
            return
        body, digest = images.encode(image.factor, image.seconds)
        new = _described(candidate, image, digest)
        if not (self._best and _beats(self._best, new)):
            images.write(self._out, new, body, self._job.folder.identity().digest)
            self._best = new
        notes = "; ".join(image.canvas.notes)
        self._scenes[candidate.label] = SceneOutcome("partly used" if notes else "used", notes)

    def outcome(self) -> Outcome:
        image = self._best or self._order.earlier
        ingested = IngestedSlot(image, self._scenes)
        if image is None:
            return Outcome(ingested, stamp="", try_again=self._try_again)
        is_new = image is not self._order.earlier
        return Outcome(
            ingested,
            stamp=catalogue.stamp(image.slot),
            source=image.source,
            keeps_outputs=not is_new,
            outputs=[image.slot.path(self._out)] if is_new else [],
            try_again=self._try_again,
        )


def make(job: Job, orders: list[SlotOrder], out: RunFolder) -> list[Outcome]:
    """Read all candidates of a batch of slots in one pass over their files. Returns an outcome for each slot."""
    contests = [_Contest(job, order, out) for order in orders]
    entries = [
        (contest, candidate)
        for contest, order in zip(contests, orders, strict=True)
        for candidate in order.candidates
    ]
    with keeping_open():
        for number, scene in in_one_pass([candidate.scene for _, candidate in entries]):
            contest, candidate = entries[number]
            contest.read(candidate._replace(scene=scene))
    return [contest.outcome() for contest in contests]
