"""The public functions that go from an archive to hourly maps."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Unpack

from gistel.config import Config, PathArg
from gistel.config.options import Settings
from gistel.docstrings import documented
from gistel.products.comparison import compare
from gistel.retrieval.irradiance import check_sky
from gistel.runtime.workers import Workers
from gistel.satellite.discovery import discover
from gistel.stages.ingest import stage as ingestion
from gistel.stages.job import Session, unthinned_days
from gistel.stages.maps.stage import make_maps
from gistel.stages.opening import Settled, session, settle
from gistel.stages.references.stage import make_references
from gistel.stages.summary import Summary
from gistel.store.folder import RunFolder

_NEEDED_TO_INGEST = "gistel.stages.ingest.make", "numba", "pyproj"


@contextmanager
def _session_on(inputs: PathArg | Iterable[PathArg], settled: Settled) -> Iterator[tuple[Session, list[str]]]:
    """Yield a session and the files that `inputs` name. A new run's workers start while the files are listed."""
    folder = settled.job.folder
    with Workers(settled.job.config.workers, settled.scheduler) as workers:
        if not folder.has_results():  # a run that has results may have nothing to do
            workers.start(_NEEDED_TO_INGEST)
        paths = discover(inputs, folder.root)
        with session(settled, workers) as work:
            yield work, paths


def _ingest(work: Session, paths: list[str]) -> None:
    ingestion.ingest(work, paths).require_images()
    _warn_of_unthinned_days(work)


def _warn_of_unthinned_days(work: Session) -> None:
    if work.job.config.every and (message := unthinned_days(work.job.config, work.catalogue)):
        work.summary.warn(message)


@documented()
def run(
    inputs: PathArg | Iterable[PathArg],
    out: PathArg,
    config: Config | PathArg | None = None,
    **options: Unpack[Settings],
) -> Summary:
    """Ingest an archive, then make references and hourly maps. Only what is new or outdated is done.

    Returns
    -------
    Summary
        What was read, skipped and written.

    Examples
    --------
    >>> summary = gistel.run("gistel-demo/archive", "run", resolution=0.5)
    >>> summary.days_written
    3
    """
    with _session_on(inputs, settle(RunFolder.at(out), config, options)) as (work, paths):
        check_sky(work.job.config.sky)
        _ingest(work, paths)
        make_references(work)
        compare(work, make_maps(work))
    return work.summary


@documented()
def ingest(
    inputs: PathArg | Iterable[PathArg],
    out: PathArg,
    config: Config | PathArg | None = None,
    **options: Unpack[Settings],
) -> Summary:
    """Put each daylight image on the grid. This is the first stage of `run`.

    Returns
    -------
    Summary
        What was read and skipped.

    Examples
    --------
    >>> gistel.ingest("gistel-demo/archive", "box", bbox=(3, 32, 4, 33), every=120).skipped
    {}
    """
    with _session_on(inputs, settle(RunFolder.at(out), config, options)) as (work, paths):
        _ingest(work, paths)
    return work.summary


@documented()
def references(run: PathArg, config: Config | PathArg | None = None, **options: Unpack[Settings]) -> Summary:
    """Make Rc and Rn from the ingested images. This is the second stage of `run`.

    Returns
    -------
    Summary
        The number of references written, and the warnings.

    Examples
    --------
    >>> _ = gistel.ingest("gistel-demo/archive", "paper", resolution=0.5)
    >>> gistel.references("paper", method="published").references_written
    1
    """
    with session(settle(RunFolder.existing(run), config, options)) as work:
        if work.job.config.start or work.job.config.end:
            work.summary.warn(
                "start and end have no effect on references, which are made for all days. To choose the days of "
                "the published method's noon series, set reference_period."
            )
        make_references(work)
    return work.summary


@documented()
def maps(run: PathArg, config: Config | PathArg | None = None, **options: Unpack[Settings]) -> Summary:
    """Make the hourly maps, and compare them with the ground models. This is the third stage of `run`.

    Returns
    -------
    Summary
        The numbers of days written and kept, and the warnings.

    Examples
    --------
    >>> gistel.maps("gistel-demo/run", start="2021-02-11", end="2021-02-11").days_kept
    1
    """
    with session(settle(RunFolder.existing(run), config, options)) as work:
        _warn_of_unthinned_days(work)
        compare(work, make_maps(work))
    return work.summary
