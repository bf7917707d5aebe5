"""Run the stale tasks, and record them in the ledger.

A worker writes into an empty folder of its own. The command's process then moves its files into the run folder. So a
task that fails, or whose worker dies, leaves the old result and its record as they were.
"""

import os
import shutil
import uuid
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

from gistel.runtime.workers import Workers
from gistel.store import atomic, records
from gistel.store.fingerprint import fingerprint
from gistel.store.folder import RunFolder
from gistel.store.ledger import Ledger, Record

T = TypeVar("T")


class Task(NamedTuple, Generic[T]):
    """One unit of work, with its key in the ledger and the digest of its inputs."""

    key: str
    digest: str  # of all that its result depends on
    arguments: T  # for the function that does the work
    derived: tuple[str, ...] = ()  # the keys of results that must not outlive the one that it replaces
    stays_on_record: bool = False  # True for an image: until the new one is in place, the old one counts
    # Turns a file's path in the worker's folder into its final one, which may lie outside the run folder.
    final_name: Callable[[str], str] = str


class Outcome(NamedTuple):
    """A worker's result for one task, beside the files that it wrote. `Record` explains the first four fields."""

    result: object = None
    stamp: str | None = None  # by default it follows from the task's digest
    lacking: Sequence[str] = ()
    source: str = ""
    keeps_outputs: bool = False  # the files on record stay, in place of new ones
    outputs: Sequence[Path] = ()  # the files that it wrote; needed only in a batch of several tasks
    try_again: bool = False  # an input could not be used, so the task never counts as current
    digest: str = ""  # in place of the task's, for one that is derived from another of its batch


# Each takes a task's arguments, and the folder to write into.
Make = Callable[[T, RunFolder], Outcome]
MakeBatch = Callable[[list[T], RunFolder], list[Outcome]]


class _Staged(NamedTuple):
    """A finished task whose files still lie in its worker's folder."""

    key: str
    outcome: Outcome
    home: Path  # the worker's folder
    files: dict[str, Path]  # where each file lies, by its final name
    outputs: dict[str, int]  # each file's size, by its final name


def stale(ledger: Ledger, tasks: Iterable[Task[T]]) -> list[Task[T]]:
    """Return the tasks whose results are absent or not current in the ledger."""
    planned = list(tasks)
    on_record = ledger.get(task.key for task in planned)
    return [task for task in planned if not ledger.is_current(on_record.get(task.key), task.digest)]


def _alone(make: Make[T], batch_args: list[T], out: RunFolder) -> list[Outcome]:
    """Run a batch of one task, and return its outcome, with all the files that it wrote as outputs."""
    (args,) = batch_args
    outcome = make(args, out)
    written = [Path(parent, name) for parent, _, names in os.walk(out.root) for name in names]
    return [outcome._replace(outputs=sorted(written))]


def _stage(make: MakeBatch[T], staging: Path, batch: Sequence[Task[T]]) -> list[_Staged]:
    """Run a batch of tasks in a new folder under `staging`, and return their results. This runs in a worker."""
    out = RunFolder(staging / uuid.uuid4().hex[:12])
    outcomes = make([task.arguments for task in batch], out)
    staged = []
    for task, outcome in zip(batch, outcomes, strict=True):
        files = {task.final_name(out.relative(path)): path for path in outcome.outputs}
        sizes = {name: path.stat().st_size for name, path in files.items()}
        staged.append(_Staged(task.key, outcome, out.root, files, sizes))
    return staged


def _label(batch: Sequence[Task[T]]) -> str:
    """Return a batch's label: the last part of its first task's key, usually a date or a file name."""
    return batch[0].key.rpartition("/")[2]


def _forgotten(task: Task[T], old: Record, new: _Staged) -> Record:
    """Return the interim record for a task whose files are being replaced. It has no digest, so it is stale.

    It names both the old and the new files, so that a killed process leaves none untracked.
    """
    # The old sizes win, so that an old result that is still there is intact.
    outputs = {**new.outputs, **old.outputs}
    if task.stays_on_record:
        return old._replace(digest="", outputs=outputs, source=old.source or new.outcome.source)
    return Record("", outputs)


def stamp_of(digest: str, lacking: Sequence[str]) -> str:
    """Return the default stamp of a task's result: its digest, combined with any deleted images that it lacked."""
    return fingerprint(digest, lacking) if lacking else digest


def _record(task: Task[T], outcome: Outcome, outputs: Mapping[str, int]) -> Record:
    """Return the ledger record of a finished task."""
    digest = outcome.digest or task.digest
    stamp = stamp_of(digest, outcome.lacking) if outcome.stamp is None else outcome.stamp
    if outcome.try_again:
        digest = ""
    return Record(digest, outputs, stamp, records.to_json(outcome.result), outcome.lacking, outcome.source)


@dataclass(frozen=True)
class Builder:
    """The only writer of a run folder's results. Create it while holding the folder's lock."""

    folder: RunFolder
    ledger: Ledger
    workers: Workers

    def update(self, make: Make[T], tasks: Iterable[Task[T]], title: str) -> int:
        """Run the stale tasks among these, and return their number."""
        work = stale(self.ledger, tasks)
        self.run(make, work, title)
        return len(work)

    def run(self, make: Make[T], tasks: Sequence[Task[T]], title: str) -> None:
        """Run all of these tasks, stale or not, each in a batch of its own."""
        self.run_batches(partial(_alone, make), [[task] for task in tasks], title)

    def run_batches(
        self,
        make: MakeBatch[T],
        batches: Sequence[Sequence[Task[T]]],
        title: str,
        finished: Callable[[Outcome], None] = lambda outcome: None,
    ) -> None:
        """Run each batch of tasks in one worker. Call `finished` with each outcome once it is in the ledger."""
        tasks = {task.key: task for batch in batches for task in batch}

        def enter(batch: list[_Staged]) -> None:
            # Committing a task deletes the results derived from it, so the batch's derived tasks are committed last.
            derived = {key for staged in batch for key in tasks[staged.key].derived}
            self._commit(tasks, [staged for staged in batch if staged.key not in derived])
            self._commit(tasks, [staged for staged in batch if staged.key in derived])
            shutil.rmtree(batch[0].home, ignore_errors=True)
            for staged in batch:
                finished(staged.outcome)

        self.workers.each(partial(_stage, make, self.folder.staging), batches, title, enter, _label)

    def _commit(self, tasks: Mapping[str, Task[T]], batch: list[_Staged]) -> None:
        """Invalidate the old records, replace the files, and write the new records. It is safe to kill at any point."""
        before = {staged.key: Record("", {}) for staged in batch}
        before.update(self.ledger.get(staged.key for staged in batch))
        replacing = [staged for staged in batch if not staged.outcome.keeps_outputs]

        forgotten = {}
        for staged in replacing:
            old = before[staged.key]
            if staged.outputs or old.outputs:
                forgotten[staged.key] = _forgotten(tasks[staged.key], old, staged)
        self.ledger.put(forgotten)
        self.discard([key for staged in replacing for key in tasks[staged.key].derived])

        for staged in replacing:
            for output, path in staged.files.items():
                atomic.move(path, self.folder.root / output)
            self._delete(before[staged.key].outputs.keys() - staged.outputs.keys())

        finished = {}
        for staged in batch:
            outputs = before[staged.key].outputs if staged.outcome.keeps_outputs else staged.outputs
            finished[staged.key] = _record(tasks[staged.key], staged.outcome, outputs)
        self.ledger.put(finished)

    def discard(self, keys: Collection[str]) -> None:
        """Delete these results and their records. The files go first, since a record without them is merely stale."""
        on_record = self.ledger.get(keys)
        self._delete(output for record in on_record.values() for output in record.outputs)
        self.ledger.remove(on_record)

    def _delete(self, outputs: Iterable[str]) -> None:
        for output in outputs:
            path = self.folder.root / output
            try:
                path.unlink(missing_ok=True)
            except OSError as error:
                raise atomic.cannot_write(path, error) from None
            with suppress(OSError):  # only an empty folder can be removed
                path.parent.rmdir()
