"""Read the candidates of some slots, and keep the best image of each.

A stored image may be the user's only copy. So it is only ever replaced, by a sound image that is as complete.
"""

from gistel.errors import ImageError
from gistel.physics import factor
from gistel.satellite import formats, reading
from gistel.satellite.header import FLAGGED
from gistel.satellite.labelled.reader import keeping_open
from gistel.satellite.sources import CHANGED, Unreadable
from gistel.satellite.spooling import in_one_pass
from gistel.stages.build import Outcome
from gistel.stages.ingest.plan import Candidate, IngestedSlot, SceneOutcome, SlotArguments
from gistel.stages.job import Job
from gistel.stages.survey import state_of
from gistel.store import catalogue, images
from gistel.store.fingerprint import file_state
from gistel.store.folder import RunFolder
from gistel.store.images import Rank, Slot, StoredImage

LESS_COMPLETE = (
    "has fewer valid cells than before; to take it all the same, delete the slot's file in reflectance/"
)


def _described(candidate: Candidate, image: reading.Image, digest: int) -> StoredImage:
    """Return the record of a newly read image: its slot, its rank among the slot's candidates, and its files."""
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
        flagged=first.flagged,
    )
    format_order = list(formats.READERS).index(first.format)
    rank = Rank(-len(seconds), format_order, first.source.name, candidate.label)
    return StoredImage(slot, rank, candidate.files)


def _stays(stored: StoredImage, new: StoredImage, is_state_exact: bool, use_flagged: bool) -> bool:
    """Return whether a slot's stored image is kept rather than replaced by a newly read one.

    With `is_state_exact`, files that have the same size and time as before also have the same pixels.
    """
    is_fuller = stored.slot.coverage > new.slot.coverage
    if stored == new or (new.slot.flagged and not stored.slot.flagged):
        return True
    if stored.slot.flagged and not new.slot.flagged:
        return is_fuller and use_flagged
    if not (stored.rank and new.rank):  # an old format does not say where the image came from
        return is_fuller
    if stored.rank.label == new.rank.label and set(stored.files) <= set(new.files):
        # The same pixels were read by a newer reader, or with more segments. That reading is right, full or not.
        return is_fuller and not is_state_exact
    if any(file_state(state[0]) != state for state in stored.files):
        # Its input has changed or is gone, so it loses a tie.
        is_as_full = stored.slot.coverage == new.slot.coverage
        return is_fuller or (is_as_full and stored.rank.format < new.rank.format)
    return stored.rank < new.rank


def _read_unchanged(job: Job, candidate: Candidate) -> reading.Image | None:
    """Read a scene's image. Raise Unreadable if its files have changed since their headers were read.

    A cube may grow meanwhile, so its reader checks each frame's time instead.
    """
    image = reading.read(candidate.scene, candidate.channel, job.config, job.region)
    if not candidate.scene.first.frame and any(state_of(state[0]) != state for state in candidate.files):
        raise Unreadable(CHANGED)
    return image


class _Contest:
    """Reads the candidates of one slot in turn, and keeps the best image so far."""

    def __init__(self, job: Job, args: SlotArguments, out: RunFolder) -> None:
        self._job = job
        self._args = args
        self._out = out
        self._best = args.earlier.image if args.earlier_is_stored else None
        self._scenes: dict[str, SceneOutcome] = {}
        self._try_again = False

    def read(self, candidate: Candidate) -> None:
        try:
            image = _read_unchanged(self._job, candidate)
        except ImageError as error:
            self._scenes[candidate.label] = SceneOutcome("skipped", str(error))
            # A cube may have years of empty scans, so `retry` chooses which of those to read again.
            if isinstance(error, Unreadable) or not candidate.scene.first.frame:
                self._try_again = True
            return
        self._scenes[candidate.label] = self._offer(candidate, image) if image else SceneOutcome("night")

    def _offer(self, candidate: Candidate, image: reading.Image) -> SceneOutcome:
        """Write this image, unless the slot has a better one."""
        body, digest = images.encode(image.factor, image.seconds)
        new = _described(candidate, image, digest)
        best = self._best
        if not (best and _stays(best, new, candidate.is_state_exact, self._job.config.use_flagged)):
            images.write(self._out, new, body, self._job.folder.identity().digest)
            self._best = new
        elif best != new and best.rank and best.rank.label == candidate.label:
            self._try_again |= not candidate.scene.first.frame
            return SceneOutcome("skipped", FLAGGED if new.slot.flagged else LESS_COMPLETE)
        notes = "; ".join(image.canvas.notes)
        return SceneOutcome("partly used" if notes else "used", notes, image.canvas.missing_pixels)

    def outcome(self) -> Outcome:
        args = self._args
        image = self._best or args.earlier.image
        ingested = IngestedSlot(image, self._scenes, args.earlier.retries + 1 if args.is_retry else 0)
        source = image.source if image else ""
        if image is None or image is args.earlier.image:
            return Outcome(
                ingested, args.earlier_stamp, source=source, keeps_outputs=True, try_again=self._try_again
            )
        outputs = [image.slot.path(self._out)]
        return Outcome(
            ingested, catalogue.stamp(image.slot), source=source, outputs=outputs, try_again=self._try_again
        )


def make(job: Job, batch_args: list[SlotArguments], out: RunFolder) -> list[Outcome]:
    """Read all candidates of a batch of slots in one pass over their files, and return each slot's outcome."""
    contests = [_Contest(job, args, out) for args in batch_args]
    entries = [
        (contest, candidate)
        for contest, args in zip(contests, batch_args, strict=True)
        for candidate in args.candidates
    ]
    with keeping_open():
        for number, scene in in_one_pass([candidate.scene for _, candidate in entries]):
            contest, candidate = entries[number]
            contest.read(candidate._replace(scene=scene))
    return [contest.outcome() for contest in contests]
