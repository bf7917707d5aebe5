"""The grouping of slots into batches, each of which one worker reads."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from gistel.runtime.workers import batches
from gistel.satellite.header import Header
from gistel.satellite.labelled.stores import is_url
from gistel.satellite.sources import Source
from gistel.stages.build import Task
from gistel.stages.ingest.plan import SlotArguments

QUICK_SLOTS_A_BATCH = 48
Batch = Sequence[Task[SlotArguments]]


def _parts(task: Task[SlotArguments]) -> list[Header]:
    return [part for candidate in task.arguments.candidates for part in candidate.scene.parts]


def _is_quick(header: Header, reader: str) -> bool:
    """Return whether a file reads in milliseconds: an uncompressed native file, of which only the region is read."""
    is_plain = all(step.kind == "span" for step in header.source.steps)
    return header.format == "native" and is_plain and reader == "windowed"


def _by_tar(tasks: list[Task[SlotArguments]]) -> list[Batch]:
    """Return batches in which slots that share a compressed tar are together, so that it is read in one pass."""
    by_tars: dict[frozenset[Source], list[Task[SlotArguments]]] = {}
    for task in tasks:
        tars = frozenset(tar for part in _parts(task) if (tar := part.source.stream))
        # Earlier batches that share a tar with this slot are merged with it.
        overlapping = [batch_tars for batch_tars in by_tars if batch_tars & tars]
        batch = []
        for batch_tars in overlapping:
            batch += by_tars.pop(batch_tars)
        batch.append(task)
        by_tars[tars.union(*overlapping)] = batch
    return list(by_tars.values())


def _by_chunk(tasks: list[Task[SlotArguments]]) -> Iterator[Batch]:
    """Yield batches of the slots in each chunk of a cube, so that it is read once. Short local chunks are joined."""
    cubes: dict[str, dict[int, list[Task[SlotArguments]]]] = defaultdict(lambda: defaultdict(list))
    for task in tasks:
        path, chunk = next((part.source.path, part.frame.chunk) for part in _parts(task) if part.frame)
        cubes[path][chunk].append(task)
    for path, chunks in cubes.items():
        batch: list[Task[SlotArguments]] = []
        for chunk in sorted(chunks):
            batch += chunks[chunk]
            if is_url(path) or len(batch) >= QUICK_SLOTS_A_BATCH:
                yield batch
                batch = []
        if batch:
            yield batch


def batched(tasks: list[Task[SlotArguments]], reader: str) -> list[Batch]:
    """Group the slots into batches: by compressed tar, by chunk of a cube, slow ones alone, and quick ones together."""
    in_tars = []
    in_cubes = []
    quick = []
    slow = []
    for task in tasks:
        parts = _parts(task)
        if any(part.source.stream for part in parts):
            in_tars.append(task)
        elif any(part.frame for part in parts):
            in_cubes.append(task)
        elif all(_is_quick(part, reader) for part in parts):
            quick.append(task)
        else:
            slow.append(task)
    return [*_by_tar(in_tars), *_by_chunk(in_cubes), *batches(slow, 1), *batches(quick, QUICK_SLOTS_A_BATCH)]
