"""Create the ledger of a run folder that is new, has lost its ledger, or is of format 1 or 2.

The ledger is built under a temporary name, and the format changes when run.json is written after it. Until then the
old records are untouched, so a killed migration starts again. Images that were current stay so. References and maps
are adopted as they are, and `gistel maps` renews them, as it does all results of an older version of the algorithm.
"""

from contextlib import suppress

from gistel.config import Config
from gistel.errors import ImageError
from gistel.satellite import formats
from gistel.satellite.header import Header, group
from gistel.stages import adoption, survey
from gistel.stages.download import history
from gistel.stages.ingest import plan as ingest_plan
from gistel.stages.ingest.plan import Candidate, IngestedSlot, SceneOutcome
from gistel.stages.survey import InputFile, Probed
from gistel.store import catalogue, ledger, legacy, manifest, records
from gistel.store.fingerprint import fingerprint
from gistel.store.folder import RunFolder, expand
from gistel.store.images import StoredImage
from gistel.store.ledger import Ledger, Record

_OLD_READERS = 2
_UNCHANGED_HEADERS = "native", "hrit", "netcdf", "fci"  # the formats whose headers are as they were then


def _carry_headers(folder: RunFolder, book: Ledger, config: Config) -> dict[str, InputFile]:
    """Copy the old headers that are still valid into the ledger. Return the files of all old headers, by path."""
    files = {}
    for path, (state, _, headers) in legacy.looked_up(folder, "headers").items():
        if state and state[2] == _OLD_READERS == formats.VERSION:
            size, modified = state[:2]
            files[path] = InputFile((path, size, modified), records.parse(list[Header], headers))
    unchanged = {
        path: file.state
        for path, file in files.items()
        if all(header.format in _UNCHANGED_HEADERS for header in file.headers)
    }
    carried = {
        task.key: Record(task.digest, {}, result=records.to_json(Probed(files[task.arguments].headers)))
        for task in survey.plan(unchanged, config.image)
    }
    book.put(carried)
    return files


def _old_signature(candidate: Candidate, files: dict[str, InputFile]) -> str:
    """Return the key under which formats 1 and 2 stored a candidate's outcome."""
    sources = []
    for part in candidate.scene.parts:
        _, size, modified = files[part.source.path].state or ("", 0, 0)
        sources.append((part.source[:2], [size, modified, _OLD_READERS]))
    return fingerprint(sources, candidate.stated)


def _image_record(
    folder: RunFolder, indexed: legacy.IndexedImage, read: list[tuple[Candidate, legacy.IndexedOutcome]]
) -> Record:
    """Return the ledger record of an image in an old day's index.

    `read` has the slot's inputs that were read. The image is current if it is what one of them last gave.
    """
    slot = indexed.image
    label = indexed.rank.label
    path = slot.path(folder)
    outputs = adoption.sizes(folder, [path]) or adoption.deleted_image(folder, path)
    winners = [
        candidate for candidate, outcome in read if candidate.label == label and outcome.digest == slot.digest
    ]
    unknown_state = (indexed.file or label.partition("!")[0], -1, -1)
    files = winners[0].files if winners else [unknown_state]
    image = StoredImage(slot, indexed.rank, files)
    record = adoption.image_record(image, outputs)
    is_whole = outputs[folder.relative(path)] > 2 * folder.region().size  # two bytes for each cell
    is_revised = any(candidate.scene.first.format in formats.REVISIONS for candidate, _ in read)
    has_skipped = any(outcome.status == "skipped" for _, outcome in read)
    if is_revised or not winners or not is_whole or has_skipped:
        return record
    scenes = {candidate.label: SceneOutcome(outcome.status, outcome.reason) for candidate, outcome in read}
    digest = ingest_plan.digest_of([candidate for candidate, _ in read])
    return record._replace(digest=digest, result=records.to_json(IngestedSlot(image, scenes)))


def _carry_images(folder: RunFolder, book: Ledger, config: Config) -> None:
    """Copy the images listed in the old per-day indexes into the ledger."""
    files = _carry_headers(folder, book, config)
    offers: dict[str, list[Candidate]] = {}
    for scene in group(header for file in files.values() for header in file.headers):
        with suppress(ImageError):
            candidate = Candidate.of(scene, config, files)
            offers.setdefault(candidate.key, []).append(candidate)
    for name in folder.image_days():
        index = legacy.day_index(folder, expand(name))
        carried = {}
        for indexed in index.slots.values():
            key = catalogue.key(indexed.image.stream, indexed.image.slot)
            read = []
            for candidate in offers.get(key, []):
                if outcome := index.outcomes.get(_old_signature(candidate, files)):
                    read.append((candidate, outcome))
            carried[key] = _image_record(folder, indexed, read)
        book.put(carried)


def _carry_references(folder: RunFolder, book: Ledger) -> None:
    """Copy the old records' details to the adopted references, for the warnings of a run that borrows them."""
    known = legacy.references(folder)
    for key, record in book.get(known).items():
        _, reference = known[key]
        book.put({key: record._replace(result=records.to_json(reference))})


def _carry_over(folder: RunFolder, book: Ledger) -> None:
    if folder.has_results():
        _carry_images(folder, book, folder.config())
        adoption.adopt(folder, book)
        _carry_references(folder, book)


def provide_ledger(folder: RunFolder) -> None:
    """Create the folder's ledger if it has none, and delete the old formats' records. Hold the folder's lock."""
    if not folder.has_ledger():
        old = manifest.read(folder.manifest_file)
        is_old_format = 0 < old.format_version < manifest.FORMAT_VERSION
        with ledger.created(folder.root) as book:
            book.put_settings(old.settings)
            book.put_inputs(manifest.read_inputs(folder.manifest_file))
            if is_old_format:
                _carry_over(folder, book)
                history.carry_over(folder, book)
        if is_old_format:
            with ledger.opened(folder.root) as book:
                manifest.write(folder.manifest_file, old.settings, book.inputs_as_json())
    legacy.clear_away(folder)
