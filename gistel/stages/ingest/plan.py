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
    """What a worker needs to choose the image of one slot."""

    candidates: list[Candidate]
    earlier: StoredImage | None  # the image on record, unless it is withdrawn
    earlier_is_stored: bool  # False if its file was deleted or damaged
    withdraws: bool  # True if the image on record must go, since a file of it was spoilt or replaced


def digest_of(candidates: list[Candidate], spoilt: Collection[str] = ()) -> str:
    """The digest of a slot's task: its candidates, the spoilt files of its earlier image, and the readers' versions."""
    offers = [(candidate.label, candidate.files, candidate.stated) for candidate in candidates]
    names = [candidate.scene.first.format for candidate in candidates]
    revisions = [formats.REVISIONS[name] for name in names if name in formats.REVISIONS]
    return fingerprint(formats.VERSION, offers, sorted(spoilt), *revisions)


def _is_bad(file: InputFile, label: str | None = None) -> bool:
    """Whether a file holds no image at all, or has a fault: in the member with this label, if one is given."""
    if not any(header.format for header in file.headers):
        return True
    faulty_labels = [header.source.label for header in file.headers if header.problem]
    if label is None:
        return bool(faulty_labels)
    return label in faulty_labels


def unusable(files: Mapping[str, InputFile], config: Config) -> list[str]:
    """The files that may have given an image before, and cannot now."""
    return [
        path
        for path, file in files.items()
        if _is_bad(file) or (not config.use_flagged and any(header.flagged for header in file.headers))
    ]


def _spoilt(image: StoredImage, files: Mapping[str, InputFile], refused_labels: Collection[str]) -> list[str]:
    """Those of an image's files that have turned bad, or that the settings no longer take.

    A file that is gone, or that now holds other slots, takes nothing with it: the run replaces the archive.
    """
    label = image.rank.label if image.rank else ""
    spoilt = []
    for state in image.files:
        path = state[0]
        file = files.get(path)
        turned_bad = file and file.state not in (None, state) and _is_bad(file, label)
        if turned_bad or label in refused_labels:
            spoilt.append(path)
    return spoilt


def _refused_labels(files: Mapping[str, InputFile], config: Config) -> set[str]:
    """The labels of the inputs that are flagged, unless the settings take those."""
    if config.use_flagged:
        return set()
    return {header.source.label for file in files.values() for header in file.headers if header.flagged}


def _is_replaced(image: StoredImage, candidates: list[Candidate]) -> bool:
    """Whether a file that the image was read from is offered again with another size or time."""
    offered_by_path = {state[0]: state for candidate in candidates for state in candidate.files}
    return any(offered_by_path.get(state[0], state) != state for state in image.files)


def plan(
    ledger: Ledger,
    offers: Mapping[str, list[Candidate]],
    files: Mapping[str, InputFile],
    unusable_paths: list[str],
    config: Config,
) -> Iterator[Task[SlotOrder]]:
    """Yield a task for each slot that has candidates, or whose image must be withdrawn.

    `offers` has the candidates by the key of their slot. `unusable_paths` is what `unusable` gives for `files`.
    """
    refused_labels = _refused_labels(files, config)
    doubtful_keys = [
        key for key in ledger.from_sources(unusable_paths) if config.covers(catalogue.slot_in(key))
    ]
    keys = list(dict.fromkeys([*offers, *doubtful_keys]))
    on_record = ledger.get(keys)
    for key in keys:
        candidates = offers.get(key, [])
        record = on_record.get(key)
        ingested = record.parse(IngestedSlot) if record else None
        earlier = ingested.image if ingested else None
        spoilt = []
        withdraws = False
        if earlier:
            spoilt = _spoilt(earlier, files, refused_labels)
            if not candidates and not spoilt:
                continue
            withdraws = bool(spoilt) or _is_replaced(earlier, candidates)
        is_stored = record is not None and ledger.is_intact(record)
        order = SlotOrder(candidates, None if withdraws else earlier, is_stored, withdraws)
        yield Task(key, digest_of(candidates, spoilt), order, stays_on_record=True)
