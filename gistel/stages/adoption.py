"""Add to the ledger the results that are in a run folder but have no record, as after state/ was deleted.

Their inputs are unknown, so no task's digest matches theirs: they are used, and made again if possible.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from gistel.errors import GistelError, warn
from gistel.satellite.header import FLAGGED
from gistel.stages.ingest.plan import IngestedSlot
from gistel.stages.maps import derived
from gistel.stages.references import pictures
from gistel.store import catalogue, cubes, hourly, images, mapped, records, references
from gistel.store.fingerprint import file_state, fingerprint
from gistel.store.folder import RunFolder, day_number, expand, names_in
from gistel.store.images import StoredImage
from gistel.store.ledger import Ledger, Record
from gistel.store.records import MadeReference


def sizes(folder: RunFolder, paths: Iterable[Path]) -> dict[str, int]:
    """Return the size [bytes] of each of these files that exists, by relative path, as in a record's outputs."""
    return {folder.relative(path): path.stat().st_size for path in paths if path.is_file()}


def image_record(image: StoredImage, outputs: dict[str, int]) -> Record:
    """Return the ledger record of an image whose inputs are unknown. Its digest is empty."""
    result = records.to_json(IngestedSlot(image))
    return Record("", outputs, catalogue.stamp(image.slot), result, source=image.source)


def _adopt_images(folder: RunFolder, ledger: Ledger) -> None:
    """Add to the ledger the stored images of each day that has no image of any stream on record."""
    dates = {name: f"{name[:4]}-{name[4:6]}-{name[6:]}" for name in folder.image_days()}
    for stream in catalogue.streams_in(ledger):
        unknown = ledger.unknown(catalogue.key(stream, date) for date in dates.values())
        dates = {name: date for name, date in dates.items() if catalogue.key(stream, date) in unknown}
    for name in dates:
        adopted = {}
        for path in images.paths_on(folder, expand(name)):
            try:
                image = images.read_header(path, folder.identity().digest)
            except GistelError as error:
                warn(f"{error} It is not used.")
                continue
            if image.slot.path(folder) == path:  # and not a copy under another name
                key = catalogue.key(image.slot.stream, image.slot.slot)
                adopted[key] = image_record(image, sizes(folder, [path]))
        ledger.put(adopted)


def deleted_image(folder: RunFolder, path: Path) -> dict[str, int]:
    """Return the `outputs` for the record of an image whose file is gone: its path, with the impossible size -1."""
    return {folder.relative(path): -1}


def _adopt_deleted_images(folder: RunFolder, ledger: Ledger, name: str) -> None:
    """Record the deleted images that a day's hourly file lists, so that the day is not made again without them."""
    day = day_number(name)
    with cubes.opened(folder.hourly(day), folder.region()) as cube:
        listed = hourly.images_in(cube)
    adopted = {}
    for stream, time in listed:
        minute = 60 * int(time[:2]) + int(time[3:])
        outputs = deleted_image(folder, images.path_of(folder, stream, day, minute))
        record = Record("", outputs, catalogue.stamp_of_unknown(day, minute))
        adopted[catalogue.key(stream, f"{expand(name)}T{time}")] = record
    on_record = ledger.get(adopted)
    ledger.put({key: record for key, record in adopted.items() if key not in on_record})


def _adopt_maps(folder: RunFolder, ledger: Ledger) -> None:
    on_record = set(ledger.keys(mapped.key("")))
    for name in folder.mapped_days():
        if mapped.key(name) in on_record:
            continue
        date = expand(name)
        geotiff_key, picture_key, _ = derived.keys(name)
        geotiffs = sizes(folder, (folder.geotiff(date, hour) for hour in range(24)))
        picture = sizes(folder, [folder.picture(date)])
        ledger.put({geotiff_key: Record("", geotiffs), picture_key: Record("", picture)})
        with suppress(GistelError):  # a damaged file is made again, or named when it is read
            _adopt_deleted_images(folder, ledger, name)
            ledger.put({mapped.key(name): mapped.from_file(folder, name).record})


def _adopt_references(folder: RunFolder, ledger: Ledger) -> None:
    on_record = set(ledger.keys("references/"))
    for stream in names_in(folder.root / "references"):
        for name in references.names_stored(folder, stream):
            key = references.key(stream, name)
            if key in on_record:
                continue
            path = folder.reference(stream, name)
            stamp = fingerprint(file_state(path))
            record = Record("", sizes(folder, [path]), stamp, records.to_json(MadeReference()))
            picture_sizes = sizes(folder, pictures.files(folder, stream, name).values())
            ledger.put({key: record, pictures.key(key): Record("", picture_sizes)})


def _mark_flagged(ledger: Ledger) -> None:
    """Set `flagged` in the records of flagged images that lack it. Only the note on their input identifies them."""
    marked = {}
    for key, record in ledger.get(ledger.mentioning("image/", FLAGGED)).items():
        ingested = record.parse(IngestedSlot) or IngestedSlot()
        image = ingested.image
        scene = ingested.scenes.get(image.rank.label) if image and image.rank else None
        if (
            image
            and scene
            and scene.status == "partly used"
            and FLAGGED in scene.reason
            and not image.slot.flagged
        ):
            image.slot = replace(image.slot, flagged=True)
            marked[key] = record._replace(stamp=catalogue.stamp(image.slot), result=records.to_json(ingested))
    ledger.put(marked)


def adopt(folder: RunFolder, ledger: Ledger) -> None:
    if ledger.settings().get("use_flagged"):
        _mark_flagged(ledger)
    _adopt_images(folder, ledger)
    _adopt_references(folder, ledger)
    _adopt_maps(folder, ledger)
