"""The days that have hourly maps, with what is known of each."""

from collections.abc import Iterable
from typing import NamedTuple

from gistel.store import cubes, origin, records
from gistel.store.fingerprint import file_state, fingerprint
from gistel.store.folder import RunFolder, expand
from gistel.store.ledger import Ledger, Record
from gistel.store.origin import Origin
from gistel.store.records import MadeMaps


class MappedDay(NamedTuple):
    name: str  # 20210630
    record: Record
    made: MadeMaps

    @property
    def origin(self) -> Origin:
        return Origin.of(self.made.attributes)

    @property
    def version(self) -> tuple[str, str, int]:
        """A value that changes whenever the maps do."""
        return self.name, self.record.stamp, sum(self.record.outputs.values())


def key(name: str) -> str:
    """The ledger's key for a day's maps."""
    return f"maps/{name}"


def name_in(day_key: str) -> str:
    return day_key.removeprefix(key(""))


def from_file(folder: RunFolder, name: str) -> MappedDay:
    """Describe a day from its file, for want of a record that fits. The empty digest marks it as not current."""
    path = folder.hourly(expand(name))
    with cubes.opened(path, folder.region()) as cube:
        maps = MadeMaps(origin.attributes_in(cube))
    outputs = {folder.relative(path): path.stat().st_size}
    record = Record(
        digest="", outputs=outputs, stamp=fingerprint(file_state(path)), result=records.to_json(maps)
    )
    return MappedDay(name, record, maps)


def load(folder: RunFolder, ledger: Ledger | None, names: Iterable[str]) -> list[MappedDay]:
    """These days, from the ledger; a file is opened only if the ledger does not know it."""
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
