"""The table of finished tasks, in an SQLite file. It alone decides whether a result is current.

Two small tables stand beside it, for what run.json shows: the settings, and what became of each input.
Only the command that holds the folder's lock writes here.
"""

import json
import os
import re
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from gistel.errors import GistelError
from gistel.store import atomic, records
from gistel.store.records import InputOutcome

R = TypeVar("R")

NAME = "state/ledger.sqlite"
_MOST_KEYS = 500  # in one query
_LAST_CHARACTER = chr(0x10FFFF)
_COLUMNS = "key, digest, outputs, stamp, result, lacking, source"
_SCHEMA = f"""
CREATE TABLE tasks ({_COLUMNS}, PRIMARY KEY (key));
CREATE INDEX stamps ON tasks (key, stamp);
CREATE INDEX sources ON tasks (source) WHERE source != '';
CREATE TABLE inputs (label PRIMARY KEY, outcome) WITHOUT ROWID;
CREATE TABLE settings (json);
"""


class DamagedLedger(GistelError):
    """The ledger's file is not a valid SQLite database."""


class Record(NamedTuple):
    """One row of the ledger. Paths within the run folder are relative to it, so that the folder can be moved."""

    digest: str  # of the task's inputs; empty for a result that is not known to be current
    outputs: Mapping[str, int]  # each file's size
    stamp: str = ""  # stands for the result in the digests of later tasks
    result: str = "null"  # what the task found, as JSON
    lacking: Sequence[str] = ()  # deleted images that the task had to do without
    source: str = ""  # for an image, the user's file that it was read from

    def parse(self, kind: type[R]) -> R | None:
        """Return the task's result parsed as a `kind`; None if it had none."""
        plain = json.loads(self.result)
        return None if plain is None else records.parse(kind, plain)


def _text(name: str) -> str:
    """Escape invalid Unicode, which a file name may contain and SQLite refuses."""
    return name.encode(errors="backslashreplace").decode()


def _quoted(label: str) -> str:
    """Return an input's label as a quoted JSON string, as run.json has it."""
    return _text(json.dumps(label, ensure_ascii=False))


def _record(row: Sequence[Any]) -> Record:
    _, digest, outputs, stamp, result, lacking, source = row
    lacking_images = json.loads(lacking) if lacking else ()
    return Record(digest, json.loads(outputs), stamp, result, lacking_images, source)


def _row(key: str, record: Record) -> tuple[str, ...]:
    outputs = json.dumps(record.outputs)
    lacking = json.dumps(record.lacking) if record.lacking else ""
    return _text(key), record.digest, outputs, record.stamp, record.result, lacking, _text(record.source)


def _starting_with(prefix: str) -> tuple[str, str]:
    """Return the lower and upper bound of the strings with this prefix, for SQL's BETWEEN."""
    return prefix, prefix + _LAST_CHARACTER


class Ledger:
    """The records of the run folder at `root`. Get one from `opened` or `created`."""

    def __init__(self, root: Path, database: sqlite3.Connection) -> None:
        self._root = str(root)
        self._database = database

    def size_of(self, output: str) -> int | None:
        """Return the present size [bytes] of a file of the run folder; None if it is absent."""
        try:
            return os.stat(os.path.join(self._root, output)).st_size  # noqa: PTH116, PTH118
        except OSError:
            return None

    def is_intact(self, record: Record) -> bool:
        """Return whether all of a record's output files exist at their recorded sizes."""
        return all(self.size_of(output) == size for output, size in record.outputs.items())

    def is_current(self, record: Record | None, digest: str) -> bool:
        """Return whether a record is current for a task whose inputs have this digest."""
        if record is None or record.digest != digest or not self.is_intact(record):
            return False
        # A task that did without a deleted image is stale once that image is back.
        return all(self.size_of(image) is None for image in record.lacking)

    def _select(self, query: str, values: Sequence[str]) -> Iterator[Any]:
        """Yield the rows of a query that ends in IN, for these values. They go in batches, since SQLite limits them."""
        for start in range(0, len(values), _MOST_KEYS):
            batch = values[start : start + _MOST_KEYS]
            placeholders = ",".join("?" * len(batch))
            yield from self._database.execute(f"{query} ({placeholders})", batch).fetchall()

    def get(self, keys: Iterable[str]) -> dict[str, Record]:
        """Return the records that exist for these keys, by key."""
        key_by_text = {_text(key): key for key in keys}
        rows = self._select(f"SELECT {_COLUMNS} FROM tasks WHERE key IN", list(key_by_text))
        return {key_by_text[row[0]]: _record(row) for row in rows}

    def under(self, prefix: str) -> dict[str, Record]:
        """Return the records whose keys start with `prefix`, in the order of the keys."""
        query = f"SELECT {_COLUMNS} FROM tasks WHERE key BETWEEN ? AND ? ORDER BY key"
        return {row[0]: _record(row) for row in self._database.execute(query, _starting_with(prefix))}

    def keys(self, prefix: str) -> list[str]:
        query = "SELECT key FROM tasks WHERE key BETWEEN ? AND ? ORDER BY key"
        return [key for (key,) in self._database.execute(query, _starting_with(prefix))]

    def mentioning(self, prefix: str, text: str) -> list[str]:
        """Return the keys that start with `prefix`, and whose results contain this text."""
        query = "SELECT key FROM tasks WHERE key BETWEEN ? AND ? AND instr(result, ?)"
        return [key for (key,) in self._database.execute(query, (*_starting_with(prefix), text))]

    def from_sources(self, paths: Iterable[str]) -> list[str]:
        """Return the keys of the images that were read from these files."""
        query = "SELECT key FROM tasks WHERE source != '' AND source IN"
        return [key for (key,) in self._select(query, [_text(path) for path in paths])]

    def first_key(self, prefix: str, after: str = "") -> str | None:
        """Return the first key that starts with `prefix` and sorts after all that start with `after`, or None."""
        start, end = _starting_with(prefix)
        if after:
            _, start = _starting_with(after)
        query = "SELECT min(key) FROM tasks WHERE key BETWEEN ? AND ?"
        first: str | None = self._database.execute(query, (start, end)).fetchone()[0]
        return first

    def unknown(self, prefixes: Iterable[str]) -> set[str]:
        """Return the prefixes that no key starts with."""
        query = """SELECT value FROM json_each(?)
            WHERE NOT EXISTS (SELECT 1 FROM tasks WHERE tasks.key BETWEEN value AND value || ?)"""
        rows = self._database.execute(query, (json.dumps(list(prefixes)), _LAST_CHARACTER))
        return {prefix for (prefix,) in rows}

    def stamps(self, prefix: str) -> str:
        """Return the stamps of the keys with this prefix, joined by spaces in any order.

        It is fast even for twenty years of images.
        """
        query = "SELECT group_concat(stamp, ' ') FROM tasks INDEXED BY stamps WHERE key BETWEEN ? AND ?"
        return self._database.execute(query, _starting_with(prefix)).fetchone()[0] or ""

    def put(self, finished: Mapping[str, Record]) -> None:
        """Store these records in one transaction."""
        rows = [_row(key, record) for key, record in finished.items()]
        self._write(("INSERT OR REPLACE INTO tasks VALUES (?, ?, ?, ?, ?, ?, ?)", rows))

    def remove(self, keys: Iterable[str]) -> None:
        self._write(("DELETE FROM tasks WHERE key = ?", [(_text(key),) for key in keys]))

    def clear(self) -> None:
        """Delete all records of tasks and inputs, and keep the settings."""
        self._write(("DELETE FROM tasks", [()]), ("DELETE FROM inputs", [()]))

    def settings(self) -> dict[str, object]:
        """Return the settings of the last command that succeeded."""
        row = self._database.execute("SELECT json FROM settings").fetchone()
        return json.loads(row[0]) if row else {}

    def put_settings(self, settings: Mapping[str, object]) -> None:
        self._write(
            ("DELETE FROM settings", [()]), ("INSERT INTO settings VALUES (?)", [(json.dumps(settings),)])
        )

    def inputs(self, labels: Iterable[str]) -> dict[str, InputOutcome]:
        """Return the recorded outcome of each of these inputs that has one, by label."""
        label_by_text = {_quoted(label): label for label in labels}
        rows = self._select("SELECT label, outcome FROM inputs WHERE label IN", list(label_by_text))
        return {
            label_by_text[text]: records.parse(InputOutcome, json.loads(outcome)) for text, outcome in rows
        }

    def put_inputs(self, outcomes: Mapping[str, InputOutcome], gone: Iterable[str] = ()) -> None:
        """Store the outcomes of these inputs, and delete those of the labels in `gone`."""
        rows = [(_quoted(label), records.to_json(outcome)) for label, outcome in outcomes.items()]
        self._write(
            ("DELETE FROM inputs WHERE label = ?", [(_quoted(label),) for label in gone]),
            ("INSERT OR REPLACE INTO inputs VALUES (?, ?)", rows),
        )

    def inputs_as_json(self) -> Iterator[bytes]:
        """Yield each input's label and outcome as a member of a JSON object, in the order of the labels."""
        query = "SELECT CAST(label || ': ' || outcome AS BLOB) FROM inputs ORDER BY label"
        return (member for (member,) in self._database.execute(query))

    def _write(self, *statements: tuple[str, Sequence[tuple[str, ...]]]) -> None:
        """Run each statement once for each of its rows, in one transaction. One without parameters takes `[()]`."""
        if any(rows for _, rows in statements):
            with self._database:
                for statement, rows in statements:
                    self._database.executemany(statement, rows)


@contextmanager
def _connected(path: Path) -> Iterator[sqlite3.Connection]:
    """Yield an SQLite connection, and convert its errors to GistelError.

    The default journal is kept, since a write-ahead log does not work on a network disk.
    """
    try:
        with closing(sqlite3.connect(path, timeout=60)) as database:
            database.execute("PRAGMA synchronous = OFF")  # results are not forced to the disk either
            yield database
    except sqlite3.OperationalError as error:
        if re.fullmatch(r"SQLITE_IOERR_\w*LOCK", getattr(error, "sqlite_errorname", "")):
            raise atomic.lacks_locks(path) from None
        if getattr(error, "sqlite_errorcode", 0) == sqlite3.SQLITE_BUSY:
            raise GistelError(
                f"{path} stays locked. Close other programs that use it. If there are none, its disk may not "
                "support file locks: copy the run folder to a local disk."
            ) from None
        raise atomic.cannot_write(path, error) from None
    except sqlite3.DatabaseError as error:
        raise DamagedLedger(
            f"{path} is damaged ({error}). Delete it and run the command again: the images and maps stay."
        ) from None


def is_usable(root: Path) -> bool:
    """Return whether a folder has a ledger. One that was emptied or overwritten counts as none."""
    if not (root / NAME).is_file():
        return False
    try:
        with _connected(root / NAME) as database:
            return bool(database.execute("SELECT 1 FROM sqlite_master WHERE name = 'settings'").fetchone())
    except DamagedLedger:
        return False


@contextmanager
def opened(root: Path) -> Iterator[Ledger]:
    """Yield a run folder's ledger. If the file is write-protected, SQLite opens it read-only."""
    with _connected(root / NAME) as database:
        yield Ledger(root, database)


@contextmanager
def created(root: Path) -> Iterator[Ledger]:
    """Yield a new, empty ledger, which replaces any existing one if the block succeeds."""
    with atomic.replacing(root / NAME) as temporary, _connected(temporary) as database:
        database.execute("PRAGMA journal_mode = MEMORY")
        database.executescript(_SCHEMA)
        yield Ledger(root, database)
        (root / f"{NAME}-journal").unlink(missing_ok=True)
