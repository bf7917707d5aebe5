"""Give a folder a ledger: a new folder, one that has lost it, and one of format 1 or 2.

The ledger is built under a temporary name, and the format changes when run.json is written after it. Until then the
old records are untouched, so a killed migration starts again. Work that was current by the old records gets the
digest that today's planner gives it, and so stays current.
"""

import zipfile
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from gistel.config import Config
from gistel.errors import GistelError, ImageError, UsageError
from gistel.satellite import formats
from gistel.satellite.header import Header, group
from gistel.stages import adoption, survey
from gistel.stages.download import history
from gistel.stages.ingest import plan as ingest_plan
from gistel.stages.ingest.plan import Candidate, IngestedSlot, SceneOutcome
from gistel.stages.job import Job, states_of
from gistel.stages.maps import derived
from gistel.stages.maps import plan as maps_plan
from gistel.stages.references import borrow, pictures
from gistel.stages.references import plan as references_plan
from gistel.stages.references.make import select
from gistel.stages.survey import InputFile, Probed
from gistel.store import catalogue, cubes, ledger, legacy, manifest, mapped, records, references
from gistel.store.catalogue import Catalogue
from gistel.store.fingerprint import file_state, fingerprint
from gistel.store.folder import RunFolder, day_number, expand
from gistel.store.images import Slot, StoredImage
from gistel.store.ledger import Ledger, Record

_OLD_ALGORITHM = 1
_OLD_READERS = 2
_UNCHANGED_HEADERS = "native", "hrit", "netcdf", "fci"  # the formats whose headers are as they were then


def _old_state(value: object) -> object:
    """A setting as the old digests had it: a file by its bare name, size and time."""
    state = file_state(value) if isinstance(value, Path) else None
    return (Path(state[0]).name, *state[1:]) if state else value


def _old_digest(config: Config, *names: str) -> str:
    """The digest of these settings, as the old formats computed it."""
    files = []
    if "weather" in names:
        files.append(_old_state(config.weather.file))
    values = [_old_state(getattr(config, name)) for name in names]
    return fingerprint(_OLD_ALGORITHM, values, files)


def _is_newer_than(result: Path, states: Iterable[tuple[str, int, int] | None]) -> bool:
    """Whether a result was written after all these files. The old digests missed a change inside a folder."""
    return all(state and state[2] <= result.stat().st_mtime_ns for state in states)


def _carry_headers(folder: RunFolder, book: Ledger, config: Config) -> dict[str, InputFile]:
    """Enter the old headers that need not be read again. Returns the files of all old headers, by path."""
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
        task.key: Record(task.digest, {}, result=records.to_json(Probed(files[task.order].headers)))
        for task in survey.plan(unchanged, config.image)
    }
    book.put(carried)
    return files


def _old_signature(candidate: Candidate, files: dict[str, InputFile]) -> str:
    """The key under which the old formats kept what became of a candidate."""
    sources = []
    for part in candidate.scene.parts:
        _, size, modified = files[part.source.path].state or ("", 0, 0)
        sources.append((part.source[:2], [size, modified, _OLD_READERS]))
    return fingerprint(sources, candidate.stated)


def _image_record(
    folder: RunFolder, indexed: legacy.IndexedImage, read: list[tuple[Candidate, legacy.IndexedOutcome]]
) -> Record:
    """`read` are the slot's inputs that were read. The image is current if it is what one of them last gave."""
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


def _carry_images(folder: RunFolder, book: Ledger, config: Config) -> list[Slot]:
    """Enter the images of the old days' indexes, and return their slots in the order of time."""
    files = _carry_headers(folder, book, config)
    offers: dict[str, list[Candidate]] = {}
    for scene in group(header for file in files.values() for header in file.headers):
        with suppress(ImageError):
            candidate = Candidate.of(scene, config, files)
            offers.setdefault(candidate.key, []).append(candidate)
    slots = []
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
            slots.append(indexed.image)
        book.put(carried)
    return sorted(slots, key=lambda slot: (slot.slot, slot.stream))


def _opens(path: Path, folder: RunFolder) -> bool:
    with suppress(GistelError), cubes.opened(path, folder.region()):
        return True
    return False


def _carry_if_whole(book: Ledger, key: str, digest: str, count: int) -> None:
    """Give adopted pictures or GeoTIFFs their digest, if all `count` of them are there."""
    record = book.get([key])[key]
    if len(record.outputs) == count and all(record.outputs.values()):
        book.put({key: record._replace(digest=digest)})


def _carry_references(
    folder: RunFolder, config: Config, book: Ledger, slots: dict[tuple[str, int], list[Slot]]
) -> None:
    """Enter the old references. The old digest becomes the stamp, so that the maps made with one stay with it."""
    tasks = {
        task.key: task
        for task in references_plan.plan(config, folder.region(), Catalogue(book, use_flagged=True))
    }
    if config.method == "published":
        old_settings = _old_digest(config, "method", "linke")
        turbidity = config.atmosphere_paths().get("turbidity", ())
    else:
        old_settings = _old_digest(config, "method")
        turbidity = ()
    outlived = [
        day_number(name) for name in mapped.orphans(folder, book, Catalogue(book, use_flagged=True)).outlived
    ]
    last_in_use = {} if legacy.record(folder, "outdated").get("all") else legacy.references(folder)
    for key, record in book.under("references/").items():
        old = legacy.record(folder, key)
        task = tasks.get(key)
        path = folder.root / f"{key}.nc"
        if not (old and _opens(path, folder)):
            continue
        stamp = old.get("fingerprint", "")
        reference = records.parse(records.MadeReference, old)
        digest = ""
        if config.references:
            digest = borrow.digest_of(config.references, stamp)
        elif task and _is_newer_than(path, states_of(turbidity)):
            order = task.order
            used_slots = [slot for day in order.days for slot in slots.get((day.stream, day.day), [])]
            is_current = False
            if used_slots:
                selection = select(order, used_slots, folder.region())
                is_current = stamp == selection.stamp(old_settings, order.name)
            # The old records forgot deleted images, which must not make a reference look outdated.
            lost_images = key in last_in_use and any(order.would_use(day) for day in outlived)
            digest = task.digest if is_current or lost_images else ""
        book.put({key: record._replace(digest=digest, stamp=stamp, result=records.to_json(reference))})
        picture_files = pictures.files(folder, *references.parts_of(key))
        _carry_if_whole(book, pictures.key(key), stamp, len(picture_files))


def _old_maps_digest(config: Config, order: maps_plan.DayOrder, slots: list[Slot]) -> str:
    names = "method", "clear_sky_model", "linke", "separation_model", "min_elevation", "models", "weather"
    streams = dict.fromkeys(slot.stream for slot in slots)
    used = [stamp for stream in streams for stamp in order.references[stream]]
    images = [(f"{slot.slot[11:].replace(':', '')}_{slot.stream}", slot.digest) for slot in slots]
    aerosol: list[object] = []
    if "aerosol" in order.files:
        aerosol = [[_old_state(Path(state[0])) for state in order.files["aerosol"]]]
    elif config.uses_aerosol or config.sees_dust:
        aerosol = [config.aerosol, config.depth]
    return fingerprint(_old_digest(config, *names), used, images, *aerosol)


def _carry_maps(job: Job, book: Ledger, slots: dict[tuple[str, int], list[Slot]]) -> None:
    """Enter the old maps with their GeoTIFFs and pictures. Those that were current get today's digest."""
    folder = job.folder
    config = job.config
    tasks = {
        task.key: task
        for task in maps_plan.plan(config, book, Catalogue(book, use_flagged=True), maps_plan.files_now(job))
    }
    for key, record in book.under(mapped.key("")).items():
        name = mapped.name_in(key)
        (day,) = mapped.load(folder, book, [name])
        old = legacy.record(folder, f"maps/{name[:4]}/{name}")
        record = record._replace(stamp=old.get("fingerprint", record.stamp))
        if task := tasks.get(key):
            order = task.order
            day_slots = [
                slot for images in order.images for slot in slots.get((images.stream, order.day), [])
            ]
            day_slots.sort(key=lambda slot: (slot.slot, slot.stream))
            states = [state for setting_states in order.files.values() for state in setting_states]
            if (
                record.stamp == _old_maps_digest(config, order, day_slots)
                and _is_newer_than(folder.hourly(order.day), states)
                and not day.origin.differences(config)
                and len(order.images) == 1  # old maps of several streams also counted a thin one
            ):
                made_maps = replace(day.made, settings=order.settings, files=order.files)
                record = record._replace(digest=task.digest, result=records.to_json(made_maps))
        book.put({key: record})
        geotiff_key, picture_key = derived.keys(name)
        digest = derived.digest_of(day._replace(record=record))
        _carry_if_whole(book, picture_key, digest, 1)
        if (hours := old.get("geotiff")) is not None:
            _carry_if_whole(book, geotiff_key, digest, len(hours))


def _carry_sums(folder: RunFolder, config: Config, book: Ledger) -> None:
    """The comparison's and the atlas's digests are made as they always were, so they are only copied."""
    for kind in ("comparison", "atlas"):
        for path in folder.state(kind).glob("*.npz"):
            key = f"{kind}/{path.stem}"
            paths = [path]
            if kind == "atlas":
                paths.append(folder.atlas / "daily" / f"daily_{path.stem.replace('-', '')}.nc")
            is_sound = zipfile.is_zipfile(path) and all(_opens(other, folder) for other in paths[1:])
            digest = legacy.record(folder, key).get("fingerprint", "") if is_sound else ""
            book.put({key: Record(digest, adoption.sizes(folder, paths), digest)})
    paths = [folder.comparison / name for name in ("statistics.csv", "differences.nc")]
    if config.pictures:
        paths += [folder.comparison / f"{model}.png" for model in config.models]
    outputs = adoption.sizes(folder, paths)
    if len(outputs) == len(paths) and all(outputs.values()):
        book.put({"comparison": Record(legacy.record(folder, "comparison").get("fingerprint", ""), outputs)})


def _carry_over(folder: RunFolder, book: Ledger) -> None:
    if not folder.has_results():
        return
    config = folder.config()
    slots: dict[tuple[str, int], list[Slot]] = {}
    for slot in _carry_images(folder, book, config):
        slots.setdefault((slot.stream, slot.day), []).append(slot)
    adoption.adopt(folder, book)
    # If a file that the settings name is gone, nothing shows that the references and the maps are current.
    with suppress(UsageError):
        _carry_references(folder, config, book, slots)
        _carry_maps(Job.of(folder, config), book, slots)
    _carry_sums(folder, config, book)


def provide_ledger(folder: RunFolder) -> None:
    """Give the folder a ledger if it has none, and clear away the old records. Call it under the folder's lock."""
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
