"""The ledger's records of the products that a run has already downloaded and ingested."""

from bisect import bisect_right
from collections.abc import Collection, Mapping
from pathlib import Path

from gistel.config import Config
from gistel.satellite import formats
from gistel.store import ledger, legacy
from gistel.store.fingerprint import fingerprint
from gistel.store.folder import RunFolder
from gistel.store.ledger import Ledger, Record

USED = "used"  # the digest of a usable product, which is valid under any settings


def key(name: str) -> str:
    return f"download/{name}"


def _unusable(settings: Config) -> str:
    """Return the digest that marks a product as unusable under these settings."""
    return fingerprint(settings.fixed(), settings.use_flagged, formats.VERSION)


def enter(book: Ledger, paths: Mapping[str, Path], unused: Collection[str], settings: Config) -> None:
    """Record these products. A product's outputs are its images, so a product is fetched again if these are deleted."""
    finished = {}
    for name, path in paths.items():
        images = book.get(book.from_sources([str(path)])).values()
        outputs = {output: size for image in images for output, size in image.outputs.items()}
        finished[key(name)] = Record(_unusable(settings) if name in unused else USED, outputs)
    book.put(finished)


def _of_old_format(folder: RunFolder) -> dict[str, Record]:
    """Return the downloads of a folder of format 1 or 2 as ledger records, by key.

    Those formats stored True, or the digest of the settings under which a product was unusable.
    """
    outcomes = legacy.downloads(folder).items()
    return {key(name): Record(USED if outcome is True else str(outcome), {}) for name, outcome in outcomes}


def carry_over(folder: RunFolder, book: Ledger) -> None:
    """Copy an old format's downloads into the ledger, each with its images as outputs.

    An image belongs to the product whose name starts the name of its source file.
    """
    if not (finished := _of_old_format(folder)):
        return
    keys = sorted(finished)
    for image in book.under("image/").values():
        file_key = key(Path(image.source).name)
        nearest = keys[bisect_right(keys, file_key) - 1]
        if file_key.startswith(nearest):
            product = finished[nearest]
            finished[nearest] = product._replace(outputs={**product.outputs, **image.outputs})
    book.put(finished)


def look_up(folder: RunFolder, names: list[str], settings: Config) -> dict[str, bool]:
    """Return whether each product was usable, by name, for those that need not be fetched again."""
    if folder.has_ledger():
        with ledger.opened(folder.root) as book:
            products = book.get(map(key, names))
            on_record = {
                product_key: record for product_key, record in products.items() if book.is_intact(record)
            }
    else:
        on_record = _of_old_format(folder)
    digests = {name: on_record[key(name)].digest for name in names if key(name) in on_record}
    current_digests = USED, _unusable(settings)
    return {name: digest == USED for name, digest in digests.items() if digest in current_digests}
