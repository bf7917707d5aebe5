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
    assert settings.start and settings.end
    minutes = 60 if hourly else settings.every or 1
    found: dict[tuple[str, int], dict[str, Product]] = defaultdict(dict)
    for day in range(0, (settings.end - settings.start).days + 1, SEARCH_DAYS):
        start = settings.start + timedelta(days=day)
        end = min(start + timedelta(days=SEARCH_DAYS), settings.end) + timedelta(minutes=15)
        offered = datastore.search(fetcher.service, fetcher.collection, start, end)
        products = sorted((p for p in offered if settings.covers(p.slot)), key=lambda p: (p.slot, p.name))
        night = is_night(fetcher.region, np.array([p.slot for p in products], "datetime64[m]"))
        for product, dark in zip(products, night, strict=True):
            if not dark:
                found[interval(product.slot, minutes)][product.name] = product
    return [list(choices.values()) for choices in found.values()]


def _todo(wanted: list[Choices], served: Callable[[Product, bool], bool | None]) -> list[Choices]:
    """`served` tells whether a product was of use, given whether it has a rival; None if it has not come."""
    left = []
    for choices in wanted:
        states = [served(product, len(choices) > 1) for product in choices]
        if not any(states) and None in states:
            left.append([product for product, state in zip(choices, states, strict=True) if state is None])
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
    _check(service, via := via or ("range" if ingest else "whole"), connections)
    if not (out or ingest or dry_run) or start is None or end is None:
        raise UsageError("Give --start, --end, and one of --out FOLDER, --ingest RUN or --dry-run.")
    of_region = {"bbox": bbox, "boundary": boundary, "resolution": resolution}
    options = {"start": start, "end": end, "workers": 1, "every": every, **of_region}
    run = RunFolder.at(ingest) if ingest else None
    settled = settle(run, config, options) if run else None
    settings = settled.job.config if settled else configuration.load(config, options)
    folder = Path(out).expanduser().resolve() if out else run.state("incoming") if run else None
    with connect() as connection, ExitStack() as stack:
        work = stack.enter_context(session(settled)) if settled and not dry_run else None
        region = work.job.region if work else Region.from_config(settings)
        fetcher = Fetcher(connection, COLLECTIONS[service], region, via, settings.channel)
        if not (wanted := _wanted(fetcher, settings, hourly)):
            raise GistelError(
                f"The Data Store has no daylight slot of {service} from {start} to {end}. "
                "Check the period and --service."
            )
        names = [product.name for choices in wanted for product in choices]
        ingested = history.look_up(run, names, settings) if run else {}

        def served(product: Product, has_rival: bool) -> bool | None:
            if run or not (folder and (path := fetcher.held(folder, product))):
                return ingested.get(product.name)
            return not (has_rival and fault_in(path, settings))

        todo = _todo(wanted, served)
        ways = [way for way in WAYS if way != "tailor" or fetcher.collection.tailored]
        volumes = {way: sum(fetcher.size(choices[0], way) for choices in todo) for way in ways}
        result = Download(len(wanted), len(wanted) - len(todo), volumes[via], volumes=volumes)
        if folder and not dry_run:
            Transfer(fetcher, folder, settings, work, result).run(todo, connections)
        if result.failed:
            raise GistelError(f"{len(result.failed)} slots failed.\n{result}")
    following = (
        f"gistel references {ingest}, then gistel maps {ingest}" if ingest else f"gistel run {out} --out RUN"
    )
    result.notes.append("Dry run: nothing was fetched." if dry_run else f"Next: {following}")
    return result
