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
        """Changes when the maps do."""
        return self.name, self.record.stamp, sum(self.record.outputs.values())


def key(name: str) -> str:
    """That of a day's task in the ledger."""
    return f"maps/{name}"


def name_in(day_key: str) -> str:
    return day_key.removeprefix(key(""))


def from_file(folder: RunFolder, name: str) -> MappedDay:
    """A day that is not on record as it is now. It is not known to be current."""
    path = folder.hourly(expand(name))
    with cubes.opened(path, folder.region()) as cube:
        made = MadeMaps(origin.attributes_in(cube))
    outputs = {folder.relative(path): path.stat().st_size}
    return MappedDay(name, Record("", outputs, fingerprint(file_state(path)), records.to_json(made)), made)


def load(folder: RunFolder, ledger: Ledger | None, names: Iterable[str]) -> list[MappedDay]:
    """These days, from the ledger; a file is opened only if the ledger does not know it."""
    keys = {name: key(name) for name in names}
    known = ledger.get(keys.values()) if ledger else {}
    days = []
    for name, day_key in keys.items():
        record = known.get(day_key)
        if ledger and record and ledger.is_intact(record) and (made := record.parse(MadeMaps)):
            days.append(MappedDay(name, record, made))
        else:
            days.append(from_file(folder, name))
    return days
