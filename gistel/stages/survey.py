"""Read the headers of the inputs, and cache them in the ledger until a file changes."""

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

_FEWEST_A_BATCH = 16  # files
_MOST_A_BATCH = 500


class InputFile(NamedTuple):
    state: FileState | None  # what its images are known by
    headers: list[Header]  # its own, or one for each member of an archive or each image of a cube
    has_grown: bool = False  # whether it is a cube that has got more images since the last command
    is_state_exact: bool = (
        True  # False for a URL or a grown cube, whose pixels can change under the same `state`
    )


class Probed(NamedTuple):
    """The headers of one input file, as the ledger stores them."""

    headers: list[Header]
    cube_state: FileState | None = None  # a cube's state when its images were first seen as they are now


class _ProbeArguments(NamedTuple):
    path: str
    state: FileState | None
    earlier: Probed | None


def state_of(path: str) -> FileState | None:
    """Return an input's path, size and modification time. A URL gets zeros, and is assumed never to change."""
    if stores.is_url(path):
        return path, 0, 0
    if Path(path).is_dir():
        return (path, *stores.size_and_time(path))
    return file_state(path)


def plan(states: Mapping[str, FileState | None], stated: ImageFile) -> Iterator[Task[str]]:
    """Yield a task to read the headers of each file."""
    probes, _ = formats.users_formats()
    settings = fingerprint(formats.HEADERS_VERSION, stated.model_dump(exclude_defaults=True), *probes)
    for path, state in states.items():
        yield Task(f"headers/{path}", fingerprint(settings, state), path)


def _batch_size(files: int, workers: Workers) -> int:
    """Return the number of files per batch that gives each worker about two batches, within limits."""
    size = files // (2 * workers.count) + 1
    return min(max(size, _FEWEST_A_BATCH), _MOST_A_BATCH)


def _probe(stated: ImageFile, paths: Sequence[str]) -> list[list[Header]]:
    return [probing.probe(path, stated) for path in paths]


def _probed(args: _ProbeArguments, headers: list[Header]) -> Probed:
    """Return a file's headers to cache. A file of many images that was only appended to counts as unchanged.

    So its earlier images are not read again.
    """
    axis = None if len(headers) > 1 else headers[0].axis
    if not axis:  # it is no cube
        return Probed(headers)
    if args.earlier:
        earlier_axis = args.earlier.headers[0].axis
        if earlier_axis and axis.extends(earlier_axis):
            return Probed(headers, args.earlier.cube_state)
    return Probed(headers, args.state)


def _probe_batch(stated: ImageFile, batch_args: list[_ProbeArguments], _out: RunFolder) -> list[Outcome]:
    outcomes = []
    for args in batch_args:
        headers = probing.probe(args.path, stated)
        try_again = stores.is_url(args.path) or any(header.problem for header in headers)
        outcomes.append(Outcome(_probed(args, headers), stamp="", try_again=try_again))
    return outcomes


def _within(headers: list[Header], config: Config) -> list[Header]:
    """Return a file's headers, with a cube's header expanded to one for each of its images in the period."""
    return [image_header for header in headers for image_header in header.within(config)]


def read_headers(paths: list[str], config: Config, workers: Workers) -> list[Header]:
    """Read the headers of all these files, without a run folder."""
    size = _batch_size(len(paths), workers)
    headers = []
    for batch in workers.run(partial(_probe, config.image), batches(paths, size), "Headers"):
        for file_headers in batch:
            headers += _within(file_headers, config)
    return headers


def _on_record(builder: Builder, tasks: list[Task[str]]) -> dict[str, Probed]:
    """Return the headers that the ledger holds for these tasks' files, by path."""
    on_record = builder.ledger.get(task.key for task in tasks)
    parsed = {task.arguments: on_record[task.key].parse(Probed) for task in tasks if task.key in on_record}
    return {path: probed for path, probed in parsed.items() if probed}


def survey(builder: Builder, paths: list[str], config: Config) -> dict[str, InputFile]:
    """Return the state and the headers of each file, by path. Headers that are current in the ledger are reused."""
    states = {path: state_of(path) for path in paths}
    tasks = list(plan(states, config.image))
    outdated = stale(builder.ledger, tasks)
    earlier = _on_record(builder, outdated)
    work = []
    for task in outdated:
        path = task.arguments
        work.append(Task(task.key, task.digest, _ProbeArguments(path, states[path], earlier.get(path))))
    size = _batch_size(len(work), builder.workers)
    builder.run_batches(partial(_probe_batch, config.image), batches(work, size), "Headers")
    files = {}
    for path, probed in _on_record(builder, tasks).items():
        state = probed.cube_state or states[path]
        has_grown = path in earlier and state != states[path]
        is_state_exact = state == states[path] and not stores.is_url(path)
        files[path] = InputFile(state, _within(probed.headers, config), has_grown, is_state_exact)
    return files
