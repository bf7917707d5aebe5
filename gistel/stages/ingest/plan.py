"""One task for each slot: which inputs offer an image of it, and which image it has already."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from gistel.config import Config
from gistel.satellite import formats
from gistel.satellite.header import STATED_FORMATS, Scene
from gistel.stages.build import Task
from gistel.stages.survey import InputFile
from gistel.store import catalogue
from gistel.store.fingerprint import FileState, fingerprint
from gistel.store.images import StoredImage
from gistel.store.ledger import Ledger, Record


class Candidate(NamedTuple):
    """A scene that may become a slot's image."""

    scene: Scene
    channel: str
    files: list[FileState]
    stated: dict[str, object]  # the [image] settings, if they concern it
    is_state_exact: bool  # see `InputFile`

    @classmethod
    def of(cls, scene: Scene, config: Config, files: Mapping[str, InputFile]) -> Self:
        """Return the candidate for a scene. Raise ImageError if the scene is unusable with these settings."""
        states = {files[part.source.path].state for part in scene.parts}
        is_stated = scene.first.format in STATED_FORMATS
        stated = config.image.model_dump(exclude_defaults=True) if is_stated else {}
        is_state_exact = files[scene.first.source.path].is_state_exact
        return cls(scene, scene.channel(config), sorted(filter(None, states)), stated, is_state_exact)

    @property
    def label(self) -> str:
        return self.scene.first.source.label

    @property
    def stream_and_slot(self) -> tuple[str, str]:
        return self.scene.stream(self.channel), self.scene.first.slot

    @property
    def key(self) -> str:
        return catalogue.key(*self.stream_and_slot)


@dataclass
class SceneOutcome:
    """The status of a candidate scene after it was read, and the reason for it."""

    status: str
    reason: str = ""
    missing_pixels: int | None = None  # see `Canvas`


@dataclass
class IngestedSlot:
    """The result of a slot's ingest task: its image, and the outcome of each candidate scene."""

    image: StoredImage | None = None
    scenes: dict[str, SceneOutcome] = field(default_factory=dict)  # by the candidates' labels
    retries: int = 0  # how often it was read again because its scan was incomplete


class SlotArguments(NamedTuple):
    """What a worker needs to choose the image of one slot."""

    candidates: list[Candidate]
    earlier: IngestedSlot  # what is on record
    earlier_stamp: str
    earlier_is_stored: bool  # False if its file was deleted or damaged
    is_retry: bool = False


def digest_of(candidates: list[Candidate], versions: Mapping[str, object] = formats.REVISIONS) -> str:
    """Return the digest of a slot's task, from its candidates and the `versions` of their formats' readers."""
    offers = [(candidate.label, candidate.files, candidate.stated) for candidate in candidates]
    names = [candidate.scene.first.format for candidate in candidates]
    revisions = [versions[name] for name in names if name in versions]
    # The empty list keeps the digests in existing run folders valid.
    return fingerprint(formats.VERSION, offers, [], *revisions)


def plan(ledger: Ledger, offers: Mapping[str, list[Candidate]]) -> Iterator[Task[SlotArguments]]:
    """Yield a task for each slot in `offers`, which has the candidates by the key of their slot."""
    _, users_readers = formats.users_formats()
    versions = formats.REVISIONS | users_readers
    on_record = ledger.get(offers)
    for key, candidates in offers.items():
        record = on_record.get(key, Record("", {}))
        earlier = record.parse(IngestedSlot) or IngestedSlot()
        args = SlotArguments(candidates, earlier, record.stamp, ledger.is_intact(record))
        yield Task(key, digest_of(candidates, versions), args, stays_on_record=True)
