"""Read the headers of the inputs, once for each version of a file."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from gistel.config import Config, ImageFile
from gistel.runtime.workers import Workers, batches
from gistel.satellite import formats, probing
from gistel.satellite.header import Header
from gistel.satellite.labelled import stores
from gistel.stages.build import Builder, Outcome, Task, stale
from gistel.store.fingerprint import FileState, file_state, fingerprint
from gistel.store.folder import RunFolder

_FEWEST_A_BATCH, _MOST_A_BATCH = 16, 500  # files


class InputFile(NamedTuple):
    state: FileState | None  # what its images are known by
    headers: list[Header]  # its own, or one for each member of an archive or each image of a cube
    has_grown: bool = False  # whether it is a cube that has got more images since the last command


class Probed(NamedTuple):
    """The result of a file's task."""

    headers: list[Header]
    cube_state: FileState | None = None  # a cube's state when its images were first seen as they are now


class _ProbeOrder(NamedTuple):
    path: str
    state: FileState | None
    earlier: Probed | None


def state_of(path: str) -> FileState | None:
    """A store at a URL has no size or time. Its images are taken never to change."""
    if stores.is_url(path):
        return path, 0, 0
    return (path, *stores.size_and_time(path)) if Path(path).is_dir() else file_state(path)


def plan(states: Mapping[str, FileState | None], stated: ImageFile) -> Iterator[Task[str]]:
    """A task for each file."""
    settings = fingerprint(formats.HEADERS_VERSION, stated.model_dump(exclude_defaults=True))
    for path, state in states.items():
        yield Task(f"headers/{path}", fingerprint(settings, state), path)


def _batch_size(files: int, workers: Workers) -> int:
    return min(max(files // (2 * workers.count) + 1, _FEWEST_A_BATCH), _MOST_A_BATCH)


def _probe(stated: ImageFile, paths: Sequence[str]) -> list[list[Header]]:
    return [probing.probe(path, stated) for path in paths]


def _probed(order: _ProbeOrder, headers: list[Header]) -> Probed:
    """A cube that has only grown keeps its first state, so that its earlier images are not read again."""
    if len(headers) > 1 or not (axis := headers[0].axis):
        return Probed(headers)
    if order.earlier and (earlier_axis := order.earlier.headers[0].axis) and axis.extends(earlier_axis):
        return Probed(headers, order.earlier.cube_state)
    return Probed(headers, order.state)


def _probe_batch(stated: ImageFile, orders: list[_ProbeOrder], _out: RunFolder) -> list[Outcome]:
    outcomes = []
    for order in orders:
        headers = probing.probe(order.path, stated)
        try_again = stores.is_url(order.path) or any(header.problem for header in headers)
        outcomes.append(Outcome(_probed(order, headers), stamp="", try_again=try_again))
    return outcomes


def read_headers(paths: list[str], config: Config, workers: Workers) -> list[Header]:
    """Those of all files, without a run folder."""
    size = _batch_size(len(paths), workers)
    found = workers.run(partial(_probe, config.image), batches(paths, size), "Headers")
    return [
        own for batch in found for headers in batch for header in headers for own in header.within(config)
    ]


def _on_record(builder: Builder, tasks: list[Task[str]]) -> dict[str, Probed]:
    known = builder.ledger.get(task.key for task in tasks)
    parsed = {task.order: known[task.key].parse(Probed) for task in tasks if task.key in known}
    return {path: probed for path, probed in parsed.items() if probed}


def survey(builder: Builder, paths: list[str], config: Config) -> dict[str, InputFile]:
    states = {path: state_of(path) for path in paths}
    tasks = list(plan(states, config.image))
    outdated = stale(builder.ledger, tasks)
    earlier = _on_record(builder, outdated)
    work = [
        Task(key, digest, _ProbeOrder(path, states[path], earlier.get(path)))
        for key, digest, path, *_ in outdated
    ]
    size = _batch_size(len(work), builder.workers)
    builder.run_batches(partial(_probe_batch, config.image), batches(work, size), "Headers")
    files = {}
    for path, probed in _on_record(builder, tasks).items():
        state = probed.cube_state or states[path]
        headers = [own for header in probed.headers for own in header.within(config)]
        files[path] = InputFile(state, headers, has_grown=path in earlier and state != states[path])
    return files
