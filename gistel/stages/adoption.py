"""Enter results that lie in a run folder but not in its ledger, as after state/ was deleted.

Nothing says what they were made from, so no task's digest matches theirs: they are used, and made again if possible.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from gistel.errors import GistelError, warn
from gistel.stages.ingest.plan import IngestedSlot
from gistel.stages.maps import derived
from gistel.stages.references import pictures
from gistel.store import catalogue, cubes, hourly, images, mapped, records, references
from gistel.store.catalogue import Catalogue
from gistel.store.fingerprint import file_state, fingerprint
from gistel.store.folder import RunFolder, compact, day_number, expand, names_in
from gistel.store.images import StoredImage
from gistel.store.ledger import Ledger, Record
from gistel.store.records import MadeMaps, MadeReference


def sizes(folder: RunFolder, paths: Iterable[Path]) -> dict[str, int]:
    """Those of these files that exist, as a record's outputs."""
    return {folder.relative(path): path.stat().st_size for path in paths if path.is_file()}


def image_record(image: StoredImage, outputs: dict[str, int]) -> Record:
    result = records.to_json(IngestedSlot(image))
    return Record("", outputs, catalogue.stamp(image.slot), result, source=image.source)


def _adopt_images(folder: RunFolder, ledger: Ledger) -> None:
    """Those of the days that have no image of any stream on record."""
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
                adopted[catalogue.key(image.slot.stream, image.slot.slot)] = image_record(
                    image, sizes(folder, [path])
                )
        ledger.put(adopted)


def deleted_image(folder: RunFolder, path: Path) -> dict[str, int]:
    """The outputs of an image that is on record although its file is gone. No file has this size."""
    return {folder.relative(path): -1}


def _adopt_deleted_images(folder: RunFolder, ledger: Ledger, name: str) -> None:
    """A day's file lists its images. Those that are gone go on record, so that it is not made again without them."""
    day = day_number(name)
    with cubes.opened(folder.hourly(day), folder.region()) as cube:
        listed = hourly.images_in(cube)
    adopted = {}
    for stream, time in listed:
        minute = 60 * int(time[:2]) + int(time[3:])
        outputs = deleted_image(folder, images.path_of(folder, stream, day, minute))
        record = Record("", outputs, catalogue.stamp_of_unknown(day, minute))
        adopted[catalogue.key(stream, f"{expand(name)}T{time}")] = record
    known = ledger.get(adopted)
    ledger.put({key: record for key, record in adopted.items() if key not in known})


def _adopt_maps(folder: RunFolder, ledger: Ledger) -> None:
    known = set(ledger.keys(mapped.key("")))
    days = []
    for name in folder.mapped_days():
        if mapped.key(name) in known:
            continue
        date, (geotiff_key, picture_key) = expand(name), derived.keys(name)
        geotiffs = sizes(folder, (folder.geotiff(date, hour) for hour in range(24)))
        ledger.put(
            {
                geotiff_key: Record("", geotiffs),
                picture_key: Record("", sizes(folder, [folder.picture(date)])),
            }
        )
        with suppress(GistelError):  # a damaged file is made again, or named when it is read
            _adopt_deleted_images(folder, ledger, name)
            days.append(mapped.from_file(folder, name))
    with_images = set(map(compact, Catalogue(ledger).days)) if days else set()
    for day in days:
        made = replace(day.made, outlived_its_images=day.name not in with_images)
        ledger.put({mapped.key(day.name): day.record._replace(result=records.to_json(made))})


def _adopt_references(folder: RunFolder, ledger: Ledger) -> None:
    known = set(ledger.keys("references/"))
    for stream in names_in(folder.root / "references"):
        for name in references.names_stored(folder, stream):
            if (key := references.key(stream, name)) not in known:
                path = folder.reference(stream, name)
                adopted = {
                    key: Record(
                        "",
                        sizes(folder, [path]),
                        fingerprint(file_state(path)),
                        records.to_json(MadeReference()),
                    ),
                    pictures.key(key): Record(
                        "", sizes(folder, pictures.files(folder, stream, name).values())
                    ),
                }
                ledger.put(adopted)


def adopt(folder: RunFolder, ledger: Ledger) -> None:
    _adopt_images(folder, ledger)
    _adopt_references(folder, ledger)
    _adopt_maps(folder, ledger)


class Orphans(NamedTuple):
    """The days that have maps on record, but no images."""

    outlived: list[str]  # their images were deleted before there was a record of them, so these maps stay
    withdrawn: list[str]  # their images were all taken out of the run


def orphans(ledger: Ledger, images: Catalogue) -> Orphans:
    with_images = {mapped.key(compact(day)) for day in images.days}
    found = Orphans([], [])
    for key, record in ledger.get(set(ledger.keys(mapped.key(""))) - with_images).items():
        made = record.parse(MadeMaps)
        (found.outlived if made and made.outlived_its_images else found.withdrawn).append(mapped.name_in(key))
    return found
