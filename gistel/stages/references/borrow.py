"""Copy another run's references, so that a short run need not rest on its own few days."""

from collections.abc import Iterable

import numpy as np

from gistel.atmosphere import state as atmosphere
from gistel.errors import GistelError, UsageError
from gistel.retrieval import windows
from gistel.stages.job import Job, Session
from gistel.store import atomic, cubes
from gistel.store.folder import RunFolder, compact, expand
from gistel.store.records import MadeReference, MadeReferences
from gistel.store.references import NOON, record_name


def _nearest_in_season(date: int, names: list[str], source: RunFolder) -> str:
    dates = np.array([expand(name) for name in names]).astype(int)
    apart = windows.season_distance(dates, date)
    # Of those that fit the season equally well, the nearest year.
    best = np.lexsort((np.abs(dates - date), apart > windows.SPACING / 2, apart.clip(windows.SPACING / 2)))[0]
    if apart[best] > windows.HALF_SEASON:
        raise GistelError(
            f"{source.root} has no references for the season of {np.datetime64(date, 'D')}. "
            "Add images of that season to it, or use --references none."
        )
    return names[int(best)]


def _check(
    job: Job, source: RunFolder, lent: dict[str, dict[str, MadeReference]], streams: Iterable[str]
) -> None:
    if not lent or source == job.folder:
        raise UsageError(
            f"{source.root} has no references to lend. Name another run, after `gistel references`."
        )
    if not source.region().matches(job.region):
        raise UsageError(
            f"{source.root} has another grid. Use its resolution, bbox and boundary, or other references."
        )
    method = "published" if any(NOON in files for files in lent.values()) else "robust"
    if method != job.config.method:
        raise UsageError(f"{source.root} has references of the {method} method. Use --method {method}.")
    if absent := [stream for stream in streams if stream not in lent]:
        raise UsageError(
            f"{source.root} has references for {', '.join(lent)}, not {absent[0]}. Use --references none."
        )
    if method == "published":  # there Rib, and so Rc and Rn, depend on the turbidity
        with cubes.opened(source.reference(next(iter(lent)), NOON), job.region) as file:
            turbidity = file.attribute("linke_turbidity")
        if turbidity != atmosphere.describe(job.config)["linke_turbidity"]:
            raise UsageError(
                f"The references of {source.root} hold only for its turbidity, {turbidity}. Use the same."
            )


def borrow(session: Session, source: RunFolder) -> dict[str, dict[str, MadeReference]]:
    """Returns the record of each file, by stream and name."""
    job, folder, streams = session.job, session.job.folder, session.catalogue.streams
    lent = source.recall("references", MadeReferences).files
    _check(job, source, lent, streams)
    folder.forget("references")
    files: dict[str, dict[str, MadeReference]] = {stream: {} for stream in streams}
    for stream, days in streams.items():
        names = {NOON: NOON}
        if job.config.method == "robust":
            dates = windows.dates_for(np.array(list(days)))
            names = {compact(date): _nearest_in_season(date, list(lent[stream]), source) for date in dates}
        for name, theirs in names.items():
            record = files[stream][name] = lent[stream][theirs]
            key, path = record_name(stream, name), folder.reference(stream, name)
            if not folder.is_current(key, record.fingerprint, path):
                folder.forget(key)
                atomic.write_bytes(path, source.reference(stream, theirs).read_bytes())
                folder.record(key, record)
                session.summary.references_written += 1
    return files
