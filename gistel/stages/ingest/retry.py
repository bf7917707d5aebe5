"""Choose which incomplete scans of a cube to read again.

A chunk may be absent for a while, or be written late, without a change that gistel can see from outside. An archive
may also have a year of scans that stay empty. So each command tries only a few chunks, the most promising first.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from gistel.runtime.workers import batches
from gistel.stages.build import Task
from gistel.stages.ingest.plan import Candidate, SceneOutcome, SlotArguments

CHUNKS_A_ROUND = 24  # chunks of times


class _Scan(NamedTuple):
    task: Task[SlotArguments]
    candidate: Candidate
    outcome: SceneOutcome

    @property
    def chunk(self) -> tuple[str, int]:
        header = self.candidate.scene.first
        return header.source.path, header.frame.chunk if header.frame else 0

    @property
    def is_incomplete(self) -> bool:
        if self.outcome.missing_pixels is None:  # it was skipped, or read before pixels were counted
            return self.outcome.status != "used"
        return self.outcome.missing_pixels > 0


def _gaps(tasks: Iterable[Task[SlotArguments]]) -> Iterator[list[_Scan]]:
    """Yield each run of consecutive daylight scans of one cube that lack the same number of pixels."""
    by_cube = defaultdict(list)
    for task in tasks:
        for candidate in task.arguments.candidates:
            outcome = task.arguments.earlier.scenes.get(candidate.label)
            if outcome and outcome.status != "night" and not candidate.is_state_exact:
                by_cube[candidate.scene.first.source.path].append(_Scan(task, candidate, outcome))
    for scans in by_cube.values():
        runs = groupby(scans, lambda scan: (scan.is_incomplete, scan.outcome.missing_pixels))
        yield from (list(run) for (is_incomplete, _), run in runs if is_incomplete)


def rounds(tasks: Iterable[Task[SlotArguments]]) -> list[list[Task[SlotArguments]]]:
    """Return the tasks with an incomplete scan, in rounds of CHUNKS_A_ROUND chunks. `tasks` are in order of time.

    The chunks that were tried least often come first, then those in the shortest gaps, and then the latest.
    """
    priorities: dict[tuple[str, int], tuple[int, int, int]] = {}
    tasks_by_chunk = defaultdict(list)
    for gap in _gaps(tasks):
        for scan in gap:
            priority = scan.task.arguments.earlier.retries, len(gap), -scan.chunk[1]
            priorities[scan.chunk] = min(priority, priorities.get(scan.chunk, priority))
            tasks_by_chunk[scan.chunk].append(
                scan.task._replace(arguments=scan.task.arguments._replace(is_retry=True))
            )
    result = []
    for chunks in batches(sorted(priorities, key=priorities.__getitem__), CHUNKS_A_ROUND):
        by_key = {task.key: task for chunk in chunks for task in tasks_by_chunk[chunk]}
        result.append(list(by_key.values()))
    return result
