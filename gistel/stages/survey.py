"""Read the headers of the inputs, once for each version of a file."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from gistel.config import ImageFile
from gistel.runtime.workers import Workers, batches
from gistel.satellite import formats, probing
from gistel.satellite.header import Header
from gistel.stages.build import Builder, Outcome, Task, stale
from gistel.store.fingerprint import FileState, file_state, fingerprint
from gistel.store.folder import RunFolder

_FEWEST_A_BATCH, _MOST_A_BATCH = 16, 500  # files


class InputFile(NamedTuple):
    state: FileState | None
    headers: list[Header]  # its own, or one for each member of an archive


class Probed(NamedTuple):
    """The result of a file's task."""

    headers: list[Header]


def plan(states: Mapping[str, FileState | None], stated: ImageFile) -> Iterator[Task[str]]:
    """A task for each file."""
    settings = fingerprint(formats.VERSION, stated.model_dump(exclude_defaults=True))
    for path, state in states.items():
        yield Task(f"headers/{path}", fingerprint(settings, state), path)


def _batch_size(files: int, workers: Workers) -> int:
    return min(max(files // (2 * workers.count) + 1, _FEWEST_A_BATCH), _MOST_A_BATCH)


def _probe(stated: ImageFile, paths: Sequence[str]) -> list[list[Header]]:
    return [probing.probe(path, stated) for path in paths]


def _probe_batch(stated: ImageFile, paths: list[str], _out: RunFolder) -> list[Outcome]:
    return [
        Outcome(Probed(headers), stamp="", try_again=any(header.problem for header in headers))
        for headers in _probe(stated, paths)
    ]


def read_headers(paths: list[str], stated: ImageFile, workers: Workers) -> list[Header]:
    """Those of all files, without a run folder."""
    found = workers.run(partial(_probe, stated), batches(paths, _batch_size(len(paths), workers)), "Headers")
    return [header for batch in found for headers in batch for header in headers]


def survey(builder: Builder, paths: list[str], stated: ImageFile) -> dict[str, InputFile]:
    states = {path: file_state(path) for path in paths}
    tasks = list(plan(states, stated))
    work = stale(builder.ledger, tasks)
    size = _batch_size(len(work), builder.workers)
    builder.run_batches(partial(_probe_batch, stated), batches(work, size), "Headers")
    known = builder.ledger.get(task.key for task in tasks)
    files = {}
    for task in tasks:
        probed = known[task.key].parse(Probed)
        files[task.order] = InputFile(states[task.order], probed.headers if probed else [])
    return files
