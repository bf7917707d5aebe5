"""Which days' maps no longer follow from the run's images, references and settings."""

from collections.abc import Iterable
from typing import Any

from gistel.store.folder import RunFolder, compact

_RECORD = "outdated"


def mark_all(folder: RunFolder) -> None:
    """For the stages before `maps`, which alone can tell which days are touched."""
    folder.record(_RECORD, {"all": True})


def mark_only(folder: RunFolder, days: Iterable[Any]) -> None:
    if names := [compact(day) for day in days]:
        folder.record(_RECORD, {"days": names})
    else:
        folder.forget(_RECORD)


def any_of(folder: RunFolder, days: Iterable[Any]) -> bool:
    record = folder.recall(_RECORD)
    return bool(record) and ("all" in record or not set(record["days"]).isdisjoint(map(compact, days)))
