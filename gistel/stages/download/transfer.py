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
# The products of one slot or hour. The first is fetched, and the others are fallbacks if it is unusable.
Choices = list[Product]


def fault_in(path: Path, settings: Config) -> str:
    """Return the reason why a file is unusable, judging by its headers; an empty string if there is none."""
    headers = probing.probe(str(path), settings.image)
    images = [header for header in headers if header.format]
    if not images:
        return next((header.problem for header in headers if header.problem), "it holds no image")
    return FLAGGED if images[0].flagged and not settings.use_flagged else ""


def _too_young(product: Product, denial: Denied) -> Absent | None:
    """Return an Absent error to replace the denial of a very recent product; None for an older product.

    The newest products need another licence than the archive, so a denial of one says nothing of the account.
    """
    if datetime.now(UTC) - datetime.fromisoformat(f"{product.slot}Z") > YOUNG:
        return None
    return Absent(product.name, f"it is less than an hour old, and {denial.answer}", "Try again in an hour.")


class Transfer:
    """Fetches products into `folder`, and counts them in `result`. Given a session, it also ingests them."""

    def __init__(
        self, fetcher: Fetcher, folder: Path, settings: Config, session: Session | None, result: Download
    ) -> None:
        self.fetcher = fetcher
        self.folder = folder
        self.settings = settings
        self.session = session
        self.result = result
        self.jobs = Tailor(fetcher.service, folder)
        self._fetched: set[Path] = set()
        # Each of these counts how many came in a row.
        self._failures = 0
        self._denials = 0
        self._unusable = 0

    def _fetch(self, product: Product) -> Path | GistelError:
        """Fetch a product, and return its file or the error that prevented it. Raise errors that end the download."""
        try:
            if path := self.fetcher.held(self.folder, product):
                return path
            self.folder.mkdir(parents=True, exist_ok=True)
            path = self.fetcher.fetch(product, self.folder, self.jobs)
            self._fetched.add(path)
            return path
        except Refused:
            raise
        except Denied as denial:
            return _too_young(product, denial) or denial
        except GistelError as error:
            return error
        except OSError as error:
            raise atomic.cannot_write(self.folder / product.name, error) from None

    def _ingest(self, session: Session, paths: dict[str, Path]) -> dict[str, str]:
        """Ingest these products' files, delete those that gistel fetched, and return why each unusable one failed.

        An unusable file stays, and counts as done under these settings.
        """
        entries = ingest(session, [str(path) for path in paths.values()]).entries
        faults = {}
        for name, path in paths.items():
            outcomes = [entry for label, entry in entries.items() if label.startswith(str(path))]
            if any(entry.status in (*USABLE, "night") for entry in outcomes):
                self._unusable = 0
            else:
                self._unusable += 1
                reasons = "; ".join(entry.reason for entry in outcomes if entry.reason)
                faults[name] = reasons or "it holds no image"
                self.result.notes.append(f"{path} is kept, but not ingested: {faults[name]}")
        history.enter(session.ledger, paths, faults, self.settings)
        is_incoming = self.folder == session.job.folder.state("incoming")
        for name, path in paths.items():
            if name not in faults and (is_incoming or path in self._fetched):
                path.unlink()
        return faults

    def _settle(self, batch: list[Choices], outcomes: list[Path | GistelError]) -> list[Choices]:
        """Ingest and count a batch's fetched files. Return the fallback products of slots whose first choice failed."""
        paths = {}
        for choices, outcome in zip(batch, outcomes, strict=True):
            if isinstance(outcome, Path):
                paths[choices[0].name] = outcome
        self.result.fetched += len(paths)
        faults = self._ingest(self.session, paths) if self.session and paths else {}
        again = []
        for (product, *others), outcome in zip(batch, outcomes, strict=True):
            if isinstance(outcome, Path):
                self._failures = 0
                self._denials = 0
                if others and not self.session:
                    fault = fault_in(outcome, self.settings)
                else:
                    fault = faults.get(product.name, "")
            elif isinstance(outcome, Absent):
                # This counts as no failure, since absent products must not bar the later ones.
                fault = "the server does not give it"
                if isinstance(outcome, Denied):  # a kind of Absent
                    self._denials += 1
            else:
                self._failures += 1
                fault = ""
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
        if self._denials >= MOST_FAILURES and queue:
            # Try the last product of the queue, far away in time, to tell whether the account is the cause.
            last = queue.pop()
            outcome = self._fetch(last[0])
            if isinstance(outcome, Denied):
                raise GistelError(f"For every product that was tried, {outcome.answer}. {LICENCE}")
            queue.extend(self._settle([last], [outcome]))

    def _size(self, slots: list[Choices]) -> int:
        """Return the number of bytes to fetch for the first-choice product of each slot."""
        return sum(self.fetcher.size(choices[0]) for choices in slots)

    def _work_through(self, queue: deque[Choices], connections: int) -> None:
        service = self.fetcher.service
        result = self.result
        counting = threading.Lock()
        bytes_left = result.size
        bytes_expected = result.size
        with ThreadPoolExecutor(connections) as pool, progress.transfer() as show:

            def count(size: int) -> None:
                with counting:
                    result.received += size
                    show(result.received, max(bytes_expected, result.received))

            service.on_bytes = count
            try:
                while queue:
                    batch = [queue.popleft() for _ in range(min(2 * connections, len(queue)))]
                    outcomes = list(pool.map(self._fetch, [choices[0] for choices in batch]))
                    again = self._settle(batch, outcomes)
                    queue.extendleft(reversed(again))
                    self._stop_if_hopeless(queue)
                    bytes_left += self._size(again) - self._size(batch)
                    bytes_expected = result.received + (bytes_left if queue else 0)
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
