"""Cut the region out of a product with Data Tailor. A journal file tells gistel's jobs from the user's others."""

import json
import re
import threading
import time
import uuid
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from gistel.config import ImageFile
from gistel.errors import GistelError, UsageError
from gistel.eumetsat.datastore import Collection, Product, hidden
from gistel.eumetsat.service import AGAIN, Denied, Incomplete, Refused, Service, Status, quoted
from gistel.geography.grid import Region
from gistel.satellite import probing
from gistel.satellite.sources import LARGEST_MEMBER

JOURNAL = ".tailor.json"
MOST_JOBS = 3  # of the account, at once
FIRST_LOOK, SLOWEST_LOOK = 0.5, 10.0  # seconds between two polls of a job's status
LONGEST_JOB = 3600  # seconds
MOST_ORDERS = 5  # of one product, as in eumdac
_ACTIVE = "QUEUED", "RUNNING"
# Any other job, also an INACTIVE one, must be killed before it is deleted.
_ENDED = "DONE", "FAILED", "KILLED"
_TOO_MANY_JOBS = "exceeding your maximum number"
_WORKSPACE_FULL = "is fully used"
_FORBIDDEN = re.compile(r"(?<![\w.,:-])403(?![\w-]|[.,:]\d)")  # in a log; not a part of a time or a name
_BANDS = {"auto": "channel_1", "VIS006": "channel_1", "VIS008": "channel_2", "IR_016": "channel_3"}


@dataclass
class _Job:
    """A job in the journal.

    It is recorded before it is ordered, so that it can be found if the process is killed before its id is known.
    """

    tag: str
    order: str  # what was asked for
    before: list[str] = field(default_factory=list)  # the account's jobs at that time
    id: str = ""


def chain_for(collection: Collection, region: Region, channel: str) -> dict[str, object]:
    if not collection.tailored or channel not in _BANDS:
        raise UsageError("--via tailor works only for SEVIRI's VIS006, VIS008 and IR_016. Use --via range.")
    west, south, east, north = region.grid.box
    return {
        "product": collection.tailored,
        "format": "msgnative",
        "filter": {"bands": [_BANDS[channel]]},
        "roi": {"NSWE": [round(edge, 3) for edge in (north + 0.1, south - 0.1, west - 0.1, east + 0.1)]},
    }


class _JobFailed(GistelError):
    """A Data Tailor job failed, but another order of the same product may succeed."""


def _workspace_full(answer: str) -> Refused:
    return Refused(
        f"Your Data Tailor workspace is full; {answer}. See your jobs with `eumdac tailor list`, "
        "and delete the finished ones with `eumdac tailor delete`. Or use --via range."
    )


class Tailor:
    """Orders, fetches and deletes the Data Tailor jobs of one download folder."""

    def __init__(self, service: Service, folder: Path) -> None:
        import eumdac

        self._service = service
        self._path = folder / JOURNAL
        self._api = eumdac.DataTailor(service.token)
        self._writing = threading.Lock()
        self._ordering = threading.Lock()
        self.notes: list[str] = []
        self._no_room = ""  # the server's last message about its limit on jobs
        try:
            self._jobs = {name: _Job(**job) for name, job in json.loads(self._path.read_bytes()).items()}
        except FileNotFoundError:
            self._jobs = {}
        except (ValueError, TypeError, AttributeError):
            raise GistelError(
                f"{self._path} is damaged. Delete it, and look for jobs left behind with `eumdac tailor list`."
            ) from None

    def _enter(self, name: str, job: _Job | None) -> None:
        """Record a product's job in the journal, or remove its entry if `job` is None."""
        with self._writing:
            jobs = dict(self._jobs)  # a copy, since other threads read it without the lock
            jobs.pop(name, None)
            if job:
                jobs[name] = job
            self._jobs = jobs
            if not jobs:
                self._path.unlink(missing_ok=True)
                return
            journal = {product: asdict(entry) for product, entry in jobs.items()}
            hidden(self._path).write_text(json.dumps(journal), "utf-8")
            hidden(self._path).replace(self._path)

    def _listed(self) -> dict[str, str]:
        """Return the status of each of the account's Data Tailor jobs, by job id."""
        return {str(job): job.status for job in self._api.customisations}

    def _find(self, name: str, listed: dict[str, str]) -> str:
        """Return the id of gistel's job for a product, or "" if the server has none.

        If the journal has no id yet, a job counts as gistel's only if it carries the journal's tag.
        """
        if not (job := self._jobs.get(name)):
            return ""
        if job.id:
            return job.id if job.id in listed else ""
        unknown = listed.keys() - {*job.before, *(other.id for other in self._jobs.values())}
        for job_id in sorted(unknown):
            candidate = self._api.get_customisation(job_id)
            if job.tag in f"{candidate.status} {candidate._properties} {candidate.logfile}":
                self._enter(name, _Job(job.tag, job.order, id=job_id))
                return job_id
        if unknown:
            self.notes.append(
                f"An order for {name} was interrupted. The Data Tailor jobs {', '.join(sorted(unknown))} came after "
                "it, and do not say whose they are. One may be of that order: "
                "delete those that you did not make with `eumdac tailor delete`."
            )
        return ""

    def _remove(self, name: str) -> None:
        def remove() -> None:
            listed = self._listed()
            if job_id := self._find(name, listed):
                job = self._api.get_customisation(job_id)
                if listed[job_id] not in _ENDED:
                    job.kill()
                job.delete()

        self._service.attempt(f"Deleting the Data Tailor job of {name}", remove)
        self._enter(name, None)

    def sweep(self, keep: frozenset[str] = frozenset()) -> None:
        """Delete the journal's jobs from the server, except those of the products to `keep`."""
        for name in self._jobs.keys() - keep:
            try:
                self._remove(name)
            except GistelError as error:
                self.notes.append(f"{error} The next download into this folder will delete the job.")

    def _order(self, product: Product, chain: dict[str, object]) -> str:
        """Order a product's job unless it exists, and return its id; "" while the account is at its limit of jobs."""
        from eumdac.tailor_models import Chain

        with self._ordering:
            listed = self._listed()
            if job_id := self._find(product.name, listed):
                return job_id
            if sum(status in _ACTIVE for status in listed.values()) >= MOST_JOBS:
                return ""
            job = _Job(f"gistel-{uuid.uuid4().hex}", str(chain), list(listed))
            self._enter(product.name, job)
            try:
                job_id = str(self._api.new_customisation(product.handle, Chain(name=job.tag, **chain)))
            except Status as status:
                has_no_room = _TOO_MANY_JOBS in status.said
                is_full = _WORKSPACE_FULL in status.said
                if status.code < 500 or status.code == 503 or has_no_room or is_full:
                    self._enter(product.name, None)  # the order was certainly not accepted
                if has_no_room:
                    self._no_room = f" When asked, {status}."
                    return ""
                if is_full:
                    raise _workspace_full(str(status)) from None
                if status.code == 400:
                    raise Refused(
                        f"Data Tailor rejects the order, and would reject all others; {status}. Use --via range."
                    ) from None
                raise
            self._enter(product.name, _Job(job.tag, job.order, id=job_id))
            return job_id

    def _failure(self, product: Product, job: Any, status: str) -> GistelError:
        """Return the error to raise for a failed job, with the cause taken from its log."""
        try:
            log = self._service.attempt(product.name, lambda: str(job.logfile))
        except GistelError:
            log = ""
        lines = [line for line in log.splitlines() if line.strip()]
        known_causes = [line for line in lines if _WORKSPACE_FULL in line or _FORBIDDEN.search(line)]
        errors = [line for line in lines if "ERROR" in line]
        telling = known_causes or errors or lines
        excerpt = quoted(" ".join(telling[-2:]), [str(self._service.token)])
        answer = f"its Data Tailor job ended as {status}"
        if excerpt:
            answer += f', and its log says: "{excerpt}"'
        if _WORKSPACE_FULL in log:
            return _workspace_full(answer)
        if _FORBIDDEN.search(log):
            return Denied(product.name, answer)
        return _JobFailed(
            f"{product.name} failed {MOST_ORDERS} times: {answer}. Try later, or use --via range."
        )

    def _status(self, product: Product, job: Any) -> str:
        """Ask the server for a job's status."""
        status: str = self._service.attempt(product.name, lambda: job.status)
        return status

    def _finished(self, product: Product, chain: dict[str, object]) -> Any:
        """Order a product's job as soon as there is room, wait until it is done, and return it."""
        attempt = self._service.attempt
        deadline = time.monotonic() + LONGEST_JOB
        pause = FIRST_LOOK
        job = None
        while time.monotonic() < deadline:
            if not job:
                job_id = attempt(product.name, lambda: self._order(product, chain))
                if job_id:
                    job = self._api.get_customisation(job_id)
            if job:
                status = self._status(product, job)
                if status == "DONE":
                    return job
                if status not in _ACTIVE:
                    raise self._failure(product, job, status)
            pause = min(1.2 * pause, SLOWEST_LOOK)
            self._service.pause(pause)
        if job:
            raise GistelError(
                f"{product.name} failed: its Data Tailor job did not finish in an hour. {AGAIN}"
            )
        raise Refused(f"Your other Data Tailor jobs have left no room for an hour.{self._no_room} {AGAIN}")

    def _save(self, job: Any, path: Path) -> None:
        outputs = sorted(job.outputs, key=lambda name: not name.endswith(".nat"))  # a native file first
        with job.stream_output(outputs[0]) as stream, hidden(path).open("wb") as file:
            file.writelines(self._service.blocks(stream, LARGEST_MEMBER))
        if not any(header.format for header in probing.probe(str(hidden(path)), ImageFile())):
            hidden(path).unlink()
            raise Incomplete("Data Tailor sent something else than an image")
        hidden(path).replace(path)

    def fetch(self, product: Product, chain: dict[str, object], path: Path) -> None:
        if product.name in self._jobs and self._jobs[product.name].order != str(chain):
            self._remove(product.name)
        for _ in range(MOST_ORDERS - 1):
            with suppress(_JobFailed):
                return self._fetch_once(product, chain, path)
        return self._fetch_once(product, chain, path)

    def _fetch_once(self, product: Product, chain: dict[str, object], path: Path) -> None:
        try:
            job = self._finished(product, chain)
            self._service.attempt(product.name, lambda: self._save(job, path))
        finally:
            with self._ordering, suppress(GistelError):  # `sweep` retries, and reports a failure
                self._remove(product.name)
