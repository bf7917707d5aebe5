"""Copy another run's references, so that a short run need not rest on its own few days."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gistel.atmosphere import state as atmosphere
from gistel.errors import GistelError, UsageError, warn
from gistel.geography.grid import Region
from gistel.methods import PUBLISHED, ROBUST
from gistel.methods.settings import method_of, reference_attributes
from gistel.retrieval import windows
from gistel.retrieval.strategies import NoonSeries, Strategy
from gistel.stages.build import Outcome, Task
from gistel.stages.job import Job
from gistel.stages.references import pictures
from gistel.stages.references.plan import settings_digest
from gistel.store import atomic, cubes, ledger, legacy, references
from gistel.store.algorithm import ALGORITHM, faults_of
from gistel.store.catalogue import Catalogue
from gistel.store.fingerprint import fingerprint
from gistel.store.folder import RunFolder, day_number
from gistel.store.records import MadeReference
from gistel.store.references import NOON


class Loan(NamedTuple):
    """One file of references in the run that they are borrowed from."""

    path: Path
    stamp: str
    made: MadeReference


class LoanArguments(NamedTuple):
    """What a worker needs to copy one file of references."""

    stream: str
    name: str  # in the borrowing run
    loan: Loan


def _records(lender: RunFolder) -> dict[str, tuple[str, MadeReference | None]]:
    """Return the stamp and the result of each of the lending run's references, by ledger key."""
    if not lender.has_ledger():
        return dict(legacy.references(lender))
    with ledger.opened(lender.root) as book:
        on_record = book.under("references/")
    return {key: (record.stamp, record.parse(MadeReference)) for key, record in on_record.items()}


def _on_offer(lender: RunFolder, strategy: Strategy) -> dict[str, dict[str, Loan]]:
    """Return the lending run's references for this method, by stream and name.

    Raise UsageError if it has only those of the other method.
    """
    loans: dict[str, dict[str, Loan]] = {}
    lender_records = _records(lender)
    for key, (stamp, reference) in lender_records.items():
        stream, name = references.parts_of(key)
        suits_method = (name == NOON) == isinstance(strategy, NoonSeries)
        if reference and suits_method:
            loan = Loan(lender.reference(stream, name), stamp, reference)
            loans.setdefault(stream, {})[name] = loan
    if lender_records and not loans:
        other = ROBUST.name if isinstance(strategy, NoonSeries) else PUBLISHED.name
        raise UsageError(f"{lender.root} has references of the {other} method. Use --method {other}.")
    return loans


def _check_identity(job: Job, lender: RunFolder) -> None:
    lender_identity = lender.identity()
    if not lender_identity.region.matches(job.region):
        raise UsageError(
            f"{lender.root} has another grid. Use its resolution, bbox and boundary, or other references."
        )
    lender_calibration = lender_identity.config.calibration
    if lender_calibration != job.config.calibration:
        raise UsageError(
            f"{lender.root} has the calibration {lender_calibration}, not {job.config.calibration}, so its "
            "references do not suit these images. Use --references none, or ingest both runs with one --calibration."
        )


def _check_settings(job: Job, lender: RunFolder, loan: Loan) -> None:
    """Raise UsageError for references that were made with other constants, or in Rib with another turbidity."""
    if loan.made.algorithm < ALGORITHM:
        warn(
            f"The references of {lender.root} are from an older version of gistel: "
            f"{faults_of(loan.made.algorithm)}. Run `gistel references` there to renew them."
        )
    is_known = loan.made.algorithm == ALGORITHM
    has_other_settings = is_known and loan.made.settings != settings_digest(job.config)
    with cubes.opened(loan.path, job.region) as file:
        turbidity = file.attribute("linke_turbidity")
        theirs = {name: file.attribute(name) for name in reference_attributes(job.config)}
    if "cloud_albedo" in theirs:  # the file has the number that was used, also for "auto"
        theirs["cloud_albedo"] = method_of(lender.config()).constants.get("cloud_albedo", "")
    ours = reference_attributes(job.config)
    others = [f"{name} = {value}" for name, value in theirs.items() if str(value) not in ("", ours[name])]
    if others or (has_other_settings and not turbidity):
        raise UsageError(
            f"The references of {lender.root} were made with {', '.join(others) or 'another method'}. "
            "Use the same, or --references none."
        )
    if turbidity and (
        has_other_settings or turbidity != atmosphere.describe(job.config.sky)["linke_turbidity"]
    ):
        raise UsageError(
            f"The references of {lender.root} hold only for its turbidity, {turbidity}. Use the same."
        )


def _nearest_in_season(date: int, names: list[str], lender: RunFolder) -> str:
    """Return the name of the lender's reference that is nearest to a date in the time of year."""
    dates = np.array([day_number(name) for name in names])
    season_distance = windows.season_distance(dates, date)
    # All within half a spacing fit the season equally well, and of those the nearest year wins.
    season_misfit = season_distance.clip(min=windows.SPACING / 2)
    days_apart = np.abs(dates - date)
    best = np.lexsort((days_apart, season_misfit))[0]  # the last key sorts first
    if season_distance[best] > windows.HALF_SEASON:
        raise GistelError(
            f"{lender.root} has no references for the season of {np.datetime64(date, 'D')}. "
            "Add images of that season to it, or use --references none."
        )
    return names[int(best)]


def needed(images: Catalogue, strategy: Strategy) -> Iterator[tuple[str, str]]:
    """Yield the stream and the name of each file of references that the run's days use."""
    for stream, days in images.streams.items():
        for date in strategy.dates_for(np.array([day.day for day in days])):
            yield stream, references.name_of(date)


def digest_of(lender: Path, stamp: str) -> str:
    return fingerprint(lender, stamp)


def plan(job: Job, lender: RunFolder, images: Catalogue) -> Iterator[Task[LoanArguments]]:
    """Yield a task to copy each file of references that the run needs. Raise an error if they do not suit it."""
    loans = _on_offer(lender, job.strategy)
    if not loans or lender == job.folder:
        raise UsageError(
            f"{lender.root} has no references to lend. Name another run, after `gistel references`."
        )
    _check_identity(job, lender)
    if absent := [stream for stream in images.streams if stream not in loans]:
        raise UsageError(
            f"{lender.root} has references for {', '.join(loans)}, not {absent[0]}. Use --references none."
        )
    for stream in images.streams:
        _check_settings(job, lender, loans[stream][max(loans[stream])])
    for stream, name in needed(images, job.strategy):
        stream_loans = loans[stream]
        if name == NOON:
            loan = stream_loans[NOON]
        else:
            nearest = _nearest_in_season(day_number(name), list(stream_loans), lender)
            loan = stream_loans[nearest]
        key = references.key(stream, name)
        digest = digest_of(lender.root, loan.stamp)
        yield Task(key, digest, LoanArguments(stream, name, loan), derived=(pictures.key(key),))


def copy(region: Region, args: LoanArguments, out: RunFolder) -> Outcome:
    with cubes.opened(args.loan.path, region):  # refuses a file that is absent or damaged
        atomic.write_bytes(out.reference(args.stream, args.name), args.loan.path.read_bytes())
    return Outcome(args.loan.made, args.loan.stamp)
