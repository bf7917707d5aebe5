"""Fetch daylight slots from EUMETSAT, and optionally ingest and delete each as it comes."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from gistel import config as configuration
from gistel.config import Config, PathArg
from gistel.errors import GistelError, UsageError, unknown
from gistel.eumetsat import datastore
from gistel.eumetsat.datastore import DataStore, Product
from gistel.geography.daylight import is_night
from gistel.geography.grid import Region
from gistel.runtime.progress import progress
from gistel.runtime.workers import batches
from gistel.stages import ingest as ingestion
from gistel.stages.job import Session, session, settle
from gistel.stages.ledger import USABLE
from gistel.store import atomic
from gistel.store.folder import RunFolder

SEARCH_DAYS = 30  # a search returns at most 10,000 products
MOST_FAILURES = 10  # in a row: of transfers, or of files that the run cannot use


@dataclass
class Download:
    """`wanted` counts the daylight slots on offer, and `size` the bytes that were still to fetch at the start."""

    wanted: int
    already: int
    size: int
    fetched: int = 0
    failed: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        todo = f"{self.wanted - self.already} to fetch ({self.size / 1e9:.2f} GB)"
        lines = [
            f"Daylight slots found: {self.wanted}; {self.already} already here, {todo}",
            f"Fetched: {self.fetched}",
        ]
        return "\n".join([*lines, *self.failed.values(), *self.notes])


def _wanted(store: DataStore, settings: Config, region: Region, hourly: bool) -> list[Product]:
    assert settings.start and settings.end
    found: dict[str, Product] = {}
    for day in range(0, (settings.end - settings.start).days + 1, SEARCH_DAYS):
        start = settings.start + timedelta(days=day)
        end = min(start + timedelta(days=SEARCH_DAYS), settings.end) + timedelta(minutes=15)
        products = sorted(
            (p for p in store.search(start, end) if settings.covers(p.slot)),
            key=lambda p: (p.slot, p.name),
        )
        night = is_night(region, np.array([p.slot for p in products], "datetime64[m]"))
        for product, dark in zip(products, night, strict=True):
            if not dark:  # with `hourly`, the first daylight slot of each hour
                found.setdefault(product.slot[:13] if hourly else product.slot, product)
    return list(found.values())


def _fetch(store: DataStore, folder: Path, product: Product) -> Path | GistelError:
    path = folder / f"{product.name}.zip"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        return path if path.exists() else store.fetch(product, path)
    except datastore.Refused:
        raise
    except GistelError as error:
        return error
    except OSError as error:
        raise atomic.cannot_write(path, error) from None


def _ingest(work: Session, paths: dict[str, Path], own: set[str], result: Download) -> list[bool]:
    """Returns whether each file could be used. Only those are deleted, and only if they are `own`.

    The others count as done too, since fetching them again would bring the same bytes.
    """
    entries = ingestion.ingest(work, [str(path) for path in paths.values()]).entries
    usable = {}
    for name, path in paths.items():
        outcomes = [entry for label, entry in entries.items() if label.startswith(str(path))]
        usable[name] = any(entry.status in (*USABLE, "night") for entry in outcomes)
        if not usable[name]:
            reasons = "; ".join(entry.reason for entry in outcomes if entry.reason)
            result.notes.append(f"{path} is kept, but not ingested: {reasons}")
    work.job.folder.record("downloads", work.job.folder.recall("downloads", dict[str, bool]) | usable)
    for name in own & {name for name, used in usable.items() if used}:
        paths[name].unlink()
    return list(usable.values())


def _fetch_all(
    store: DataStore,
    todo: list[Product],
    folder: Path,
    connections: int,
    work: Session | None,
    result: Download,
) -> None:
    is_ours = work is not None and folder == work.job.folder.state("incoming")
    own = {product.name for product in todo if is_ours or not (folder / f"{product.name}.zip").exists()}
    failures = unusable = 0  # in a row
    with ThreadPoolExecutor(connections) as pool, progress("Download", len(todo)) as advance:
        try:
            for batch in batches(todo, 2 * connections):
                paths = {}
                for product, outcome in zip(
                    batch, pool.map(partial(_fetch, store, folder), batch), strict=True
                ):
                    advance()
                    if isinstance(outcome, Path):
                        paths[product.name], failures = outcome, 0
                    else:
                        result.failed[product.name] = str(outcome)
                        # Absent products must not bar the way to the later ones.
                        failures += not isinstance(outcome, datastore.Absent)
                result.fetched += len(paths)
                for used in _ingest(work, paths, own, result) if work and paths else ():
                    unusable = 0 if used else unusable + 1
                if failures >= MOST_FAILURES:
                    break
                if unusable >= MOST_FAILURES:
                    raise GistelError(
                        f"Stopped, since {unusable} files in a row could not be used. "
                        f"Check --service and the settings; the same command goes on after them.\n{result}"
                    )
        finally:
            store.stop.set()
            pool.shutdown(cancel_futures=True)


def download(
    start: Any,
    end: Any,
    out: PathArg | None = None,
    service: str = "0deg",
    hourly: bool = False,
    dry_run: bool = False,
    ingest: PathArg | None = None,
    connections: int = datastore.MOST_CONNECTIONS,
    config: Config | PathArg | None = None,
) -> Download:
    """Fetch the slots in which the region has daylight. A second call goes on where the first stopped.

    `service` is "0deg", "iodc" or "rapid". With `ingest`, each file goes into that run folder and is then
    deleted. `config` gives the region and the ingest settings. Raises GistelError if any file failed.
    """
    if service not in datastore.COLLECTIONS:
        raise unknown("service", service, datastore.COLLECTIONS)
    if not 1 <= connections <= datastore.MOST_CONNECTIONS:
        raise UsageError(f"--connections is {connections}. Use 1 to 3: EUMETSAT throttles more.")
    if not (out or ingest or dry_run) or start is None or end is None:
        raise UsageError("Give --start, --end, and one of --out FOLDER, --ingest RUN or --dry-run.")
    options = {"start": start, "end": end, "workers": 1}
    run = RunFolder.at(ingest) if ingest else None
    settled = settle(run, config, options) if run else None
    settings = settled.job.config if settled else configuration.load(config, options)
    with datastore.connect(service) as store, ExitStack() as stack:
        work = stack.enter_context(session(settled)) if settled and not dry_run else None
        wanted = _wanted(store, settings, work.job.region if work else Region.from_config(settings), hourly)
        if not wanted:
            raise GistelError(
                f"The Data Store has no daylight slot of {service} from {start} to {end}. "
                "Check the period and --service."
            )
        folder = Path(out).resolve() if out else run.state("incoming") if run else None
        done = (
            run.recall("downloads", dict[str, bool])
            if run
            else {p.name for p in wanted if folder and (folder / f"{p.name}.zip").exists()}
        )
        todo = [product for product in wanted if product.name not in done]
        result = Download(len(wanted), len(wanted) - len(todo), sum(product.size for product in todo))
        if todo and folder and not dry_run:
            _fetch_all(store, todo, folder, connections, work, result)
    if result.failed:
        raise GistelError(f"{len(result.failed)} slots failed.\n{result}")
    following = (
        f"gistel references {ingest}, then gistel maps {ingest}" if ingest else f"gistel run {out} --out RUN"
    )
    result.notes.append("Dry run: nothing was fetched." if dry_run else f"Next: {following}")
    return result
