"""Records that are looked up one by one, so that their number does not slow a command down."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from gistel.store import atomic, records

R = TypeVar("R")
_SCHEMA = "CREATE TABLE IF NOT EXISTS entries (kind, key, value, PRIMARY KEY (kind, key)) WITHOUT ROWID"


def _bytes(key: str) -> bytes:
    return key.encode(errors="surrogatepass")  # a file's name need not be valid Unicode


@dataclass(frozen=True)
class Lookup:
    """One kind of record in an SQLite file. A damaged file counts as empty: its work is then done again."""

    path: Path
    kind: str

    @contextmanager
    def _opened(self) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(self.path, timeout=60)) as database, database:
                database.execute(_SCHEMA)
                yield database
        except sqlite3.OperationalError as error:
            raise atomic.cannot_write(self.path, error) from None

    def get(self, keys: Iterable[str], kind: type[R]) -> dict[str, R]:
        """The records that exist for these keys."""
        if not self.path.exists():
            return {}
        query, found = "SELECT value FROM entries WHERE kind = ? AND key = ?", {}
        try:
            with self._opened() as database:
                for key in keys:
                    if row := database.execute(query, (self.kind, _bytes(key))).fetchone():
                        found[key] = records.parse(kind, json.loads(row[0]))
        except (sqlite3.DatabaseError, ValueError):
            return {}
        return found

    def put(self, plain: Mapping[str, object], alone: bool = False) -> None:
        """Store values as `json.dumps` takes them, all or none. If `alone`, the others of this kind go."""
        rows = [(self.kind, _bytes(key), json.dumps(value)) for key, value in plain.items()]
        try:
            self._write(rows, alone)
        except sqlite3.DatabaseError:
            self.path.unlink()
            self._write(rows, alone)

    def _write(self, rows: list[tuple[str, bytes, str]], alone: bool) -> None:
        with self._opened() as database:
            if alone:
                database.execute("DELETE FROM entries WHERE kind = ?", (self.kind,))
            database.executemany("INSERT OR REPLACE INTO entries VALUES (?, ?, ?)", rows)
