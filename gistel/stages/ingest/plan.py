"""One task for each slot: which inputs offer an image of it, and whether the image that it has may stay."""

from collections.abc import Collection, Iterator, Mapping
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
from gistel.store.ledger import Ledger


class Candidate(NamedTuple):
    """A scene that may become a slot's image."""

    scene: Scene
    channel: str
    files: list[FileState]
    stated: dict[str, object]  # the [image] settings, if they concern it

    @classmethod
    def of(cls, scene: Scene, config: Config, files: Mapping[str, InputFile]) -> Self:
        """Raises ImageError if these settings have no use for the scene."""
        states = {files[part.source.path].state for part in scene.parts}
        is_stated = scene.first.format in STATED_FORMATS
        stated = config.image.model_dump(exclude_defaults=True) if is_stated else {}
        return cls(scene, scene.channel(config), sorted(state for state in states if state), stated)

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
    """What reading a candidate gave."""

    status: str
    reason: str = ""


@dataclass
class IngestedSlot:
    """The result of a slot's task."""

    image: StoredImage | None = None
    scenes: dict[str, SceneOutcome] = field(default_factory=dict)  # by the candidates' labels


class SlotOrder(NamedTuple):
    candidates: list[Candidate]
    earlier: StoredImage | None  # the image on record, unless it is withdrawn
    earlier_is_stored: bool  # False if its file was deleted or damaged
    withdraws: bool


def digest_of(candidates: list[Candidate], spoilt: Collection[str] = ()) -> str:
    offers = [(candidate.label, candidate.files, candidate.stated) for candidate in candidates]
    names = [candidate.scene.first.format for candidate in candidates]
    revisions = [formats.REVISIONS[name] for name in names if name in formats.REVISIONS]
    return fingerprint(formats.VERSION, offers, sorted(spoilt), *revisions)


def _is_bad(file: InputFile, label: str | None = None) -> bool:
    """Whether a file holds no image at all, or has a fault: in the member with this label, if one is given."""
    faulty = [header.source.label for header in file.headers if header.problem]
    has_image = any(header.format for header in file.headers)
    return not has_image or (bool(faulty) if label is None else label in faulty)


def unusable(files: Mapping[str, InputFile], config: Config) -> list[str]:
    """The files that may have given an image before, and cannot now."""
    return [
        path
        for path, file in files.items()
        if _is_bad(file) or (not config.use_flagged and any(header.flagged for header in file.headers))
    ]


def _spoilt(image: StoredImage, files: Mapping[str, InputFile], refused: Collection[str]) -> list[str]:
    """Those of an image's files that have turned bad, or that the settings no longer take.

    A file that is gone, or that now holds other slots, takes nothing with it: the run replaces the archive.
    """
    label = image.rank.label if image.rank else ""
    spoilt = []
    for state in image.files:
        file = files.get(state[0])
        turned_bad = file and file.state not in (None, state) and _is_bad(file, label)
        if turned_bad or label in refused:
            spoilt.append(state[0])
    return spoilt


def plan(
    ledger: Ledger, offers: Mapping[str, list[Candidate]], files: Mapping[str, InputFile], config: Config
) -> Iterator[Task[SlotOrder]]:
    """`offers` has the candidates by the key of their slot."""
    refused = set()
    if not config.use_flagged:
        refused = {
            header.source.label for file in files.values() for header in file.headers if header.flagged
        }
    doubtful = [
        key for key in ledger.from_sources(unusable(files, config)) if config.covers(catalogue.slot_in(key))
    ]
    known = ledger.get([*offers, *doubtful])
    for key in dict.fromkeys([*offers, *doubtful]):
        candidates = offers.get(key, [])
        record = known.get(key)
        ingested = record.parse(IngestedSlot) if record else None
        earlier = ingested.image if ingested else None
        spoilt = _spoilt(earlier, files, refused) if earlier else []
        if earlier and not candidates and not spoilt:
            continue
        offered = {state[0]: state for candidate in candidates for state in candidate.files}
        is_replaced = earlier and any(offered.get(state[0], state) != state for state in earlier.files)
        withdraws = bool(spoilt or is_replaced)
        is_stored = bool(record and ledger.is_intact(record))
        order = SlotOrder(candidates, None if withdraws else earlier, is_stored, withdraws)
        yield Task(key, digest_of(candidates, spoilt), order, stays_on_record=True)
