"""Keep one slot in each interval of an archive that has more than is needed."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import datetime

THINNED = "between the slots that --every takes"


def interval(slot: str, minutes: int) -> tuple[str, int]:
    """Return a slot's date and the index of its interval of `minutes` in that day, counted from midnight UTC."""
    time = datetime.fromisoformat(slot)
    return slot[:10], (60 * time.hour + time.minute) // minutes


def interval_of(image: tuple[str, str], minutes: int) -> tuple[str, str, int]:
    """Return (stream, date, interval index) for an image given as (stream, slot). Streams are thinned separately."""
    stream, slot = image
    return stream, *interval(slot, minutes)


def thinned(
    images: Iterable[tuple[str, str]], minutes: int, ingested: Collection[tuple[str, str]] = ()
) -> set[tuple[str, str]]:
    """Return the images to keep when thinning to one per interval of `minutes`, each as (stream, slot).

    An interval keeps its first image. If a run has `ingested` some of it already, it keeps those instead.
    """
    intervals = defaultdict(list)
    for image in images:
        intervals[interval_of(image, minutes)].append(image)
    kept: set[tuple[str, str]] = set()
    for offered in intervals.values():
        already_ingested = [image for image in offered if image in ingested]
        kept.update(already_ingested or [min(offered)])
    return kept
