"""Find the slots that a download needs."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from datetime import timedelta
from pathlib import Path

import numpy as np

from gistel import config as configuration
from gistel.config import Config, PathArg, TimeArg
from gistel.docstrings import documented
from gistel.errors import GistelError, UsageError, unknown
from gistel.eumetsat import datastore
from gistel.eumetsat.datastore import COLLECTIONS, Product
from gistel.eumetsat.service import MOST_CONNECTIONS, connect
from gistel.eumetsat.ways import WAYS, Fetcher
from gistel.geography.daylight import is_night
from gistel.geography.grid import Region
from gistel.satellite.thinning import interval
from gistel.stages.download import history
from gistel.stages.download.result import Download
from gistel.stages.download.transfer import Choices, Transfer, fault_in
from gistel.stages.opening import session, settle
from gistel.store.folder import RunFolder

SEARCH_DAYS = 30  # a search returns at most 10,000 products


def _wanted(fetcher: Fetcher, settings: Config, hourly: bool) -> list[Choices]:
    """Search the period for daylight products, and group them by slot, or by interval if they are thinned."""
    assert settings.start
    assert settings.end
    minutes = 60 if hourly else (settings.every or 1)
    by_interval: dict[tuple[str, int], dict[str, Product]] = defaultdict(dict)
    for day in range(0, (settings.end - settings.start).days + 1, SEARCH_DAYS):
        start = settings.start + timedelta(days=day)
        end = min(start + timedelta(days=SEARCH_DAYS), settings.end) + timedelta(minutes=15)
        offered = datastore.search(fetcher.service, fetcher.collection, start, end)
        products = [product for product in offered if settings.covers(product.slot)]
        products.sort(key=lambda product: (product.slot, product.name))
        night = is_night(fetcher.region, np.array([product.slot for product in products], "datetime64[m]"))
        for product, dark in zip(products, night, strict=True):
            if not dark:
                by_interval[interval(product.slot, minutes)][product.name] = product
    return [list(choices.values()) for choices in by_interval.values()]


def _todo(wanted: list[Choices], served: Callable[[Product, bool], bool | None]) -> list[Choices]:
    """Return the untried products of each slot that has no usable product yet.

    `served(product, has_rival)` tells whether a product was usable, or gives None if it has not been fetched.
    """
    left = []
    for choices in wanted:
        has_rivals = len(choices) > 1
        states = [served(product, has_rivals) for product in choices]
        untried = [product for product, state in zip(choices, states, strict=True) if state is None]
        if untried and not any(states):
            left.append(untried)
    return left


def _check(service: str, via: str, connections: int) -> None:
    if service not in COLLECTIONS:
        raise unknown("service", service, COLLECTIONS)
    if via not in WAYS:
        raise unknown("way", via, WAYS)
    if not 1 <= connections <= MOST_CONNECTIONS:
        raise UsageError(f"--connections is {connections}. Use 1 to 3: EUMETSAT throttles more.")


@documented()
def download(
    start: TimeArg,
    end: TimeArg,
    out: PathArg | None = None,
    service: str = "0deg",
    hourly: bool = False,
    dry_run: bool = False,
    ingest: PathArg | None = None,
    connections: int = MOST_CONNECTIONS,
    config: Config | PathArg | None = None,
    via: str | None = None,
    *,
    every: int | None = None,
    bbox: Sequence[float] | None = None,
    boundary: int | PathArg | None = None,
    resolution: float | None = None,
) -> Download:
    """Fetch the slots in which the region has daylight. A second call goes on where the first stopped.

    It needs the extra `download` and a EUMETSAT account. It raises GistelError if any file failed.

    Returns
    -------
    Download
        The numbers of slots found and fetched, and their volume.

    Examples
    --------
    >>> gistel.download("2021-02-01T09:00", "2021-02-01T11:59", hourly=True, dry_run=True).wanted
    3
    """
    if not via:
        via = "range" if ingest else "whole"
    _check(service, via, connections)
    if not (out or ingest or dry_run) or start is None or end is None:
        raise UsageError("Give --start, --end, and one of --out FOLDER, --ingest RUN or --dry-run.")
    of_region = {"bbox": bbox, "boundary": boundary, "resolution": resolution}
    options = {"start": start, "end": end, "workers": 1, "every": every, **of_region}
    run = RunFolder.at(ingest) if ingest else None
    settled = settle(run, config, options) if run else None
    settings = settled.job.config if settled else configuration.load(config, options)
    folder = None
    if out:
        folder = Path(out).expanduser().resolve()
    elif run:
        folder = run.state("incoming")
    with connect() as connection, ExitStack() as stack:
        run_session = stack.enter_context(session(settled)) if settled and not dry_run else None
        region = run_session.job.region if run_session else Region.from_config(settings)
        fetcher = Fetcher(connection, COLLECTIONS[service], region, via, settings.channel)
        wanted = _wanted(fetcher, settings, hourly)
        if not wanted:
            raise GistelError(
                f"The Data Store has no daylight slot of {service} from {start} to {end}. "
                "Check the period and --service."
            )
        names = [product.name for choices in wanted for product in choices]
        ingested = history.look_up(run, names, settings) if run else {}

        def served(product: Product, has_rival: bool) -> bool | None:
            if run:
                return ingested.get(product.name)
            path = fetcher.held(folder, product) if folder else None
            if not path:
                return None
            if has_rival:
                return not fault_in(path, settings)
            return True

        todo = _todo(wanted, served)
        ways = [way for way in WAYS if way != "tailor" or fetcher.collection.tailored]
        volumes = {way: sum(fetcher.size(choices[0], way) for choices in todo) for way in ways}
        result = Download(len(wanted), len(wanted) - len(todo), volumes[via], volumes=volumes)
        if folder and not dry_run:
            Transfer(fetcher, folder, settings, run_session, result).run(todo, connections)
        if result.failed:
            raise GistelError(f"{len(result.failed)} slots failed.\n{result}")
    if dry_run:
        result.notes.append("Dry run: nothing was fetched.")
    elif ingest:
        result.notes.append(f"Next: gistel references {ingest}, then gistel maps {ingest}")
    else:
        result.notes.append(f"Next: gistel run {out} --out RUN")
    return result
