"""Which products a run has already taken in, as tasks of its ledger."""

from collections.abc import Collection, Mapping
from pathlib import Path

from gistel.config import Config
from gistel.satellite import formats
from gistel.store import ledger, legacy
from gistel.store.fingerprint import fingerprint
from gistel.store.folder import RunFolder
from gistel.store.ledger import Ledger, Record

USED = "used"  # the digest of a product that was of use, which holds under any settings


def key(name: str) -> str:
    return f"download/{name}"


def _unusable(settings: Config) -> str:
    """The digest of a product that was of no use under these settings."""
    return fingerprint(settings.fixed(), settings.use_flagged, formats.VERSION)


def enter(book: Ledger, paths: Mapping[str, Path], unused: Collection[str], settings: Config) -> None:
    """A product's outputs are the images that it gave, so it is fetched again if they were deleted."""
    finished = {}
    for name, path in paths.items():
        images = book.get(book.from_sources([str(path)])).values()
        outputs = {output: size for image in images for output, size in image.outputs.items()}
        finished[key(name)] = Record(_unusable(settings) if name in unused else USED, outputs)
    book.put(finished)


def of_old_format(folder: RunFolder) -> dict[str, Record]:
    """Formats 1 and 2 kept True, or the digest of the settings under which a product was of no use."""
    outcomes = legacy.downloads(folder).items()
    return {key(name): Record(USED if outcome is True else str(outcome), {}) for name, outcome in outcomes}


def look_up(folder: RunFolder, names: list[str], settings: Config) -> dict[str, bool]:
    """For each of these products that need not be fetched again, whether it was of use."""
    if folder.has_ledger():
        with ledger.opened(folder.root) as book:
            known = {
                own: record for own, record in book.get(map(key, names)).items() if book.is_intact(record)
            }
    else:
        known = of_old_format(folder)
    digests = {name: known[key(name)].digest for name in names if key(name) in known}
    settled = USED, _unusable(settings)
    return {name: digest == USED for name, digest in digests.items() if digest in settled}
