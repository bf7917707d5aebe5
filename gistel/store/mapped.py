"""The days that have hourly maps, with what is known of each."""

from collections.abc import Iterable
from typing import NamedTuple

from gistel.store import cubes, origin, records
from gistel.store.catalogue import Catalogue
from gistel.store.fingerprint import file_state, fingerprint
from gistel.store.folder import RunFolder, compact, day_number, expand
from gistel.store.ledger import Ledger, Record
from gistel.store.origin import Origin
from gistel.store.records import MadeMaps

Version = tuple[str, str, int]  # a day's name, the stamp of its maps, and the size of their file


class MappedDay(NamedTuple):
    name: str  # 20210630
    record: Record
    made: MadeMaps

    @property
    def origin(self) -> Origin:
        return Origin.of(self.made.attributes)

    @property
    def version(self) -> Version:
        """A value that changes whenever the maps do."""
        return self.name, self.record.stamp, sum(self.record.outputs.values())


def key(name: str) -> str:
    """Return the ledger key of a day's maps."""
    return f"maps/{name}"


def name_in(day_key: str) -> str:
    return day_key.removeprefix(key(""))


def from_file(folder: RunFolder, name: str) -> MappedDay:
    """Describe a day from its hourly file, as a fallback when no record fits. Its empty digest marks it as stale."""
    path = folder.hourly(expand(name))
    with cubes.opened(path, folder.region()) as cube:
        maps = MadeMaps(origin.attributes_in(cube))
    outputs = {folder.relative(path): path.stat().st_size}
    record = Record(
        digest="", outputs=outputs, stamp=fingerprint(file_state(path)), result=records.to_json(maps)
    )
    return MappedDay(name, record, maps)


def load(folder: RunFolder, ledger: Ledger | None, names: Iterable[str]) -> list[MappedDay]:
    """Return the MappedDay of each of these days (YYYYMMDD). A file is opened only if it has no intact record."""
    keys = {name: key(name) for name in names}
    if ledger is None:
        return [from_file(folder, name) for name in keys]
    on_record = ledger.get(keys.values())
    days = []
    for name, day_key in keys.items():
        record = on_record.get(day_key)
        maps = record.parse(MadeMaps) if record and ledger.is_intact(record) else None
        if record and maps:
            days.append(MappedDay(name, record, maps))
        else:
            days.append(from_file(folder, name))
    return days


class Orphans(NamedTuple):
    """The days that have maps on record, but no image in use."""

    outlived: list[str]  # their images are gone, so their maps must stay
    excluded: list[str]  # the settings leave their images unused; other settings would bring the maps back


def orphans(folder: RunFolder, ledger: Ledger, in_use: Catalogue) -> Orphans:
    names = {name_in(day_key) for day_key in ledger.keys(key(""))} - set(map(compact, in_use.days))
    all_days = Catalogue(ledger, use_flagged=True).days if names else {}
    result = Orphans([], [])
    for name in sorted(names):
        streams = all_days.get(day_number(name), [])
        is_stored = streams and all(day.count_stored(folder) == len(day.stamps) for day in streams)
        (result.excluded if is_stored else result.outlived).append(name)
    return result
