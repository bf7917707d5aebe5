"""The public functions that go from an archive to hourly maps."""

from collections.abc import Iterable
from typing import Any

from gistel.config import Config, PathArg
from gistel.products.comparison import compare
from gistel.satellite.discovery import discover
from gistel.stages.ingest import stage as ingestion
from gistel.stages.maps.stage import make_maps
from gistel.stages.opening import session, settle
from gistel.stages.references.stage import make_references
from gistel.stages.summary import Summary
from gistel.store.folder import RunFolder


def run(
    inputs: PathArg | Iterable[PathArg], out: PathArg, config: Config | PathArg | None = None, **options: Any
) -> Summary:
    """Ingest an archive, then make references and hourly maps. Only what is new or outdated is done.

    Parameters
    ----------
    inputs : files, folders or patterns
    out : the run folder
    config : a TOML file or a `Config`
    **options : any field of `Config`; these override `config`
    """
    paths = discover(inputs, RunFolder.at(out).root)
    with session(settle(RunFolder.at(out), config, options)) as work:
        ingestion.ingest(work, paths).require_images()
        make_references(work)
        compare(work, make_maps(work))
    return work.summary


def ingest(
    inputs: PathArg | Iterable[PathArg], out: PathArg, config: Config | PathArg | None = None, **options: Any
) -> Summary:
    """The first stage of `run`: put each daylight image on the grid."""
    paths = discover(inputs, RunFolder.at(out).root)
    with session(settle(RunFolder.at(out), config, options)) as work:
        ingestion.ingest(work, paths).require_images()
    return work.summary


def references(run: PathArg, config: Config | PathArg | None = None, **options: Any) -> Summary:
    """The second stage of `run`: Rc and Rn from the ingested images."""
    with session(settle(RunFolder.existing(run), config, options)) as work:
        make_references(work)
    return work.summary


def maps(run: PathArg, config: Config | PathArg | None = None, **options: Any) -> Summary:
    """The third stage of `run`: hourly maps, and their comparison with the ground models."""
    with session(settle(RunFolder.existing(run), config, options)) as work:
        compare(work, make_maps(work))
    return work.summary
