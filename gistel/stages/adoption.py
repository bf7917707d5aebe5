"""Enter results that lie in a run folder but not in its ledger, as after state/ was deleted.

Nothing says what they were made from, so no task's digest matches theirs: they are used, and made again if possible.
"""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from gistel.errors import GistelError, warn
from gistel.stages.ingest.plan import IngestedSlot
from gistel.stages.maps import derived
from gistel.stages.references import pictures
from gistel.store import catalogue, images, mapped, records, references
from gistel.store.catalogue import Catalogue
from gistel.store.folder import RunFolder, compact, expand, names_in
from gistel.store.images import StoredImage
from gistel.store.ledger import Ledger, Record

# The digest of adopted maps whose day has images. Like all maps with a digest, they go if those images are withdrawn.
_UNKNOWN = "unknown"


def sizes(folder: RunFolder, paths: Iterable[Path]) -> dict[str, int]:
    """Those of these files that exist, as a record's outputs."""
    return {folder.relative(path): path.stat().st_size for path in paths if path.is_file()}


def image_record(image: StoredImage, outputs: dict[str, int]) -> Record:
    result = records.to_json(IngestedSlot(image))
    return Record("", outputs, catalogue.stamp(image.slot), result, source=image.source)


def _adopt_images(folder: RunFolder, ledger: Ledger) -> None:
    streams = catalogue.streams_in(ledger)
    for name in folder.image_days():
        date = f"{name[:4]}-{name[4:6]}-{name[6:]}"
        if any(ledger.first_key(catalogue.key(stream, date)) for stream in streams):
            continue
        adopted = {}
        for path in images.paths_on(folder, expand(name)):
            try:
                image = images.read_header(path, folder.identity().digest)
            except GistelError as error:
                warn(f"{error} It is not used.")
                continue
            if image.slot.path(folder) == path:  # and not a copy under another name
                adopted[catalogue.key(image.slot.stream, image.slot.slot)] = image_record(
                    image, sizes(folder, [path])
                )
        ledger.put(adopted)


def _adopt_maps(folder: RunFolder, ledger: Ledger) -> None:
    known = set(ledger.keys(mapped.key("")))
    unknown = [name for name in folder.mapped_days() if mapped.key(name) not in known]
    with_images = set(map(compact, Catalogue(ledger).days)) if unknown else set()
    for name in unknown:
        day, (geotiff_key, picture_key) = expand(name), derived.keys(name)
        adopted = {
            geotiff_key: Record("", sizes(folder, (folder.geotiff(day, hour) for hour in range(24)))),
            picture_key: Record("", sizes(folder, [folder.picture(day)])),
        }
        with suppress(GistelError):  # a damaged file is made again, or named when it is read
            record = mapped.from_file(folder, name).record
            adopted[mapped.key(name)] = record._replace(digest=_UNKNOWN if name in with_images else "")
        ledger.put(adopted)


def _adopt_references(folder: RunFolder, ledger: Ledger) -> None:
    known = set(ledger.keys("references/"))
    for stream in names_in(folder.root / "references"):
        for name in references.names_stored(folder, stream):
            if (key := references.key(stream, name)) not in known:
                adopted = {
                    key: Record("", sizes(folder, [folder.reference(stream, name)])),
                    pictures.key(key): Record(
                        "", sizes(folder, pictures.files(folder, stream, name).values())
                    ),
                }
                ledger.put(adopted)


def adopt(folder: RunFolder, ledger: Ledger) -> None:
    _adopt_images(folder, ledger)
    _adopt_references(folder, ledger)
    _adopt_maps(folder, ledger)


def days_without_images(ledger: Ledger, images: Catalogue) -> list[str]:
    """The days whose maps were adopted after their images had been deleted."""
    with_images = {mapped.key(compact(day)) for day in images.days}
    others = ledger.get(key for key in ledger.keys(mapped.key("")) if key not in with_images)
    return [key.removeprefix(mapped.key("")) for key, record in others.items() if not record.digest]
