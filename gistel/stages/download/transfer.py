"""Work through the slots of a download, a few at a time."""

import threading
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from pathlib import Path

from gistel.config import Config
from gistel.errors import GistelError, warn
from gistel.eumetsat.datastore import Product
from gistel.eumetsat.service import LICENCE, Absent, Denied, Refused
from gistel.eumetsat.tailor import Tailor
from gistel.eumetsat.ways import Fetcher
from gistel.runtime import progress
from gistel.satellite import probing
from gistel.satellite.header import FLAGGED
from gistel.stages.download import history
from gistel.stages.download.result import Download
from gistel.stages.ingest.report import USABLE
from gistel.stages.ingest.stage import ingest
from gistel.stages.job import Session
from gistel.store import atomic

MOST_FAILURES = 10  # in a row: of transfers, or of files that the run cannot use

YOUNG = timedelta(minutes=80)  # from the start of a slot: its scan, its processing, and an hour
# The products of one slot or hour. The first is fetched, and the next only in place of one that is of no use.
Choices = list[Product]


def fault_in(path: Path, settings: Config) -> str:
    """Why a file will be of no use, as far as its headers tell."""
    headers = probing.probe(str(path), settings.image)
    if not (images := [header for header in headers if header.format]):
        return next((header.problem for header in headers if header.problem), "it holds no image")
    return FLAGGED if images[0].flagged and not settings.use_flagged else ""


def _too_young(product: Product, denial: Denied) -> Absent | None:
    """The newest products need another licence than the archive, so a denial of one says nothing of the account."""
    if datetime.now(UTC) - datetime.fromisoformat(f"{product.slot}Z") > YOUNG:
        return None
    return Absent(product.name, f"it is less than an hour old, and {denial.answer}", "Try again in an hour.")


class Transfer:
    def __init__(
        self, fetcher: Fetcher, folder: Path, settings: Config, work: Session | None, result: Download
    ) -> None:
        self.fetcher = fetcher
        self.folder = folder
        self.settings = settings
        self.work = work
        self.result = result
        self.jobs = Tailor(fetcher.service, folder)
        self._fetched: set[Path] = set()
        self._failures = self._denials = self._unusable = 0  # in a row

    def _fetch(self, product: Product) -> Path | GistelError:
        try:
            if path := self.fetcher.held(self.folder, product):
                return path
            self.folder.mkdir(parents=True, exist_ok=True)
            self._fetched.add(path := self.fetcher.fetch(product, self.folder, self.jobs))
            return path
        except Refused:
            raise
        except Denied as denial:
            return _too_young(product, denial) or denial
        except GistelError as error:
            return error
        except OSError as error:
            raise atomic.cannot_write(self.folder / product.name, error) from None

    def _ingest(self, work: Session, paths: dict[str, Path]) -> dict[str, str]:
        """Why each file could not be used, if so. Those stay, and count as done under these settings."""
        entries = ingest(work, [str(path) for path in paths.values()]).entries
        faults = {}
        for name, path in paths.items():
            outcomes = [entry for label, entry in entries.items() if label.startswith(str(path))]
            if not any(entry.status in (*USABLE, "night") for entry in outcomes):
                faults[name] = (
                    "; ".join(entry.reason for entry in outcomes if entry.reason) or "it holds no image"
                )
                self.result.notes.append(f"{path} is kept, but not ingested: {faults[name]}")
            self._unusable = self._unusable + 1 if name in faults else 0
        history.enter(work.ledger, paths, faults, self.settings)
        for name, path in paths.items():
            if name not in faults and (
                path in self._fetched or self.folder == work.job.folder.state("incoming")
            ):
                path.unlink()
        return faults

    def _settle(self, batch: list[Choices], outcomes: list[Path | GistelError]) -> list[Choices]:
        """Enter a batch's outcomes, and return the choices that are left for what was of no use."""
        paths = {c[0].name: path for c, path in zip(batch, outcomes, strict=True) if isinstance(path, Path)}
        self.result.fetched += len(paths)
        faults = self._ingest(self.work, paths) if self.work and paths else {}
        again = []
        for (product, *others), outcome in zip(batch, outcomes, strict=True):
            if isinstance(outcome, Path):
                self._failures = self._denials = 0
                fault = (
                    fault_in(outcome, self.settings) if others and not self.work else faults.get(product.name)
                )
            else:
                self._denials += isinstance(outcome, Denied)
                self._failures += not isinstance(
                    outcome, Absent
                )  # absent products must not bar the later ones
                fault = "the server does not give it" * isinstance(outcome, Absent)
            if fault and others:
                self.result.notes.append(f"The slot {others[0].slot} stands in for {product.slot}: {fault}.")
                again.append(others)
            elif not isinstance(outcome, Path):
                self.result.failed[product.name] = str(outcome)
        return again

    def _stop_if_hopeless(self, queue: deque[Choices]) -> None:
        if self._unusable >= MOST_FAILURES:
            raise GistelError(
                f"Stopped, since {self._unusable} files in a row could not be used. "
                f"Check --service and the settings; the same command goes on after them.\n{self.result}"
            )
        if self._failures >= MOST_FAILURES:
            queue.clear()
        if (
            self._denials >= MOST_FAILURES and queue
        ):  # a product far away tells whether the account is the cause
            last = queue.pop()
            if isinstance(outcome := self._fetch(last[0]), Denied):
                raise GistelError(f"For every product that was tried, {outcome.answer}. {LICENCE}")
            queue.extend(self._settle([last], [outcome]))

    def _work_through(self, queue: deque[Choices], connections: int) -> None:
        service = self.fetcher.service
        result = self.result
        counting = threading.Lock()
        left, expected = result.size, result.size
        with ThreadPoolExecutor(connections) as pool, progress.transfer() as show:

            def count(size: int) -> None:
                with counting:
                    result.received += size
                    show(result.received, max(expected, result.received))

            service.on_bytes = count
            try:
                while queue:
                    batch = [queue.popleft() for _ in range(min(2 * connections, len(queue)))]
                    again = self._settle(
                        batch, list(pool.map(self._fetch, [choices[0] for choices in batch]))
                    )
                    queue.extendleft(reversed(again))
                    self._stop_if_hopeless(queue)
                    left += sum(self.fetcher.size(c[0]) for c in again) - sum(
                        self.fetcher.size(c[0]) for c in batch
                    )
                    expected = result.received + left * bool(queue)
                    count(0)
            finally:
                service.stop.set()
                pool.shutdown(cancel_futures=True)

    def run(self, todo: list[Choices], connections: int) -> None:
        is_tailored = self.fetcher.via == "tailor"
        self.jobs.sweep(keep=frozenset(choices[0].name for choices in todo if is_tailored))
        try:
            if todo:
                self._work_through(deque(todo), connections)
        finally:
            self.fetcher.service.stop.clear()
            self.jobs.sweep()
            self.result.notes += self.fetcher.notes
            for note in self.jobs.notes:  # as warnings, since an error may be on its way
                warn(note)
