"""Which days' maps no longer follow from the run's images, references and settings."""

from collections.abc import Iterable
from dataclasses import dataclass

from gistel.store.folder import RunFolder, compact

_RECORD = "outdated"


@dataclass
class _Outdated:
    all: bool = False
    days: tuple[str, ...] = ()


def mark_all(folder: RunFolder) -> None:
    """For the stages before `maps`, which alone can tell which days are touched."""
    folder.record(_RECORD, _Outdated(all=True))


def mark_only(folder: RunFolder, days: Iterable[object]) -> None:
    if names := tuple(map(compact, days)):
        folder.record(_RECORD, _Outdated(days=names))
    else:
        folder.forget(_RECORD)


def any_of(folder: RunFolder, days: Iterable[object]) -> bool:
    record = folder.recall(_RECORD, _Outdated)
    return record.all or not set(record.days).isdisjoint(map(compact, days))
