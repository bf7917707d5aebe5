"""run.json: the settings, and then one line for each input.

The inputs come last, so that a command reads only the top of the file and adds lines only at its end.
A copy of them in a `Lookup` answers questions about single inputs.
"""

import json
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from isal.isal_zlib import crc32

from gistel.errors import GistelError
from gistel.store import atomic, records
from gistel.store.lookup import Lookup
from gistel.store.records import Manifest, Outcome

FORMAT_VERSION = 2
WORTH_APPENDING = 1_000_000  # bytes; a smaller file is replaced whole, which no reader can see half done
_TOP = 65_536  # bytes in which the settings are looked for
_OPENING, _CLOSING = b',\n "inputs": {', b"\n }\n}\n"


def _lines(entries: Mapping[str, object]) -> bytes:
    encode = json.JSONEncoder(ensure_ascii=False).encode
    lines = (f"\n  {encode(label)}: {encode(entry)}" for label, entry in entries.items())
    return ",".join(lines).encode(errors="backslashreplace")


@dataclass
class _Stamp:
    """How the list of inputs ended when it was last copied, and whether lines are being added after that."""

    length: int = -1
    ending: int = 0
    growing: bool = False


@dataclass(frozen=True)
class ManifestFile:
    path: Path
    database: Path

    def _damaged(self, error: Exception) -> GistelError:
        return GistelError(f"Cannot read {self.path} ({error}). Restore it, or use another run folder.")

    def _top(self) -> bytes | None:
        """The text before the inputs, if the settings are in it."""
        with self.path.open("rb") as file:
            top, found, _ = file.read(_TOP).partition(_OPENING)
        return top if found and b'"format_version"' in top and b'"settings"' in top else None

    def read(self) -> Manifest:
        """All but the inputs."""
        try:
            content = json.loads(top + b"}" if (top := self._top()) else self.path.read_bytes())
            if (version := int(content["format_version"])) <= FORMAT_VERSION:
                return records.parse(Manifest, content)
        except (FileNotFoundError, NotADirectoryError):
            return Manifest()
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise self._damaged(error) from None
        raise GistelError(
            f"{self.path.parent} has format version {version}, and this gistel reads up to {FORMAT_VERSION}. "
            "Upgrade gistel, or use another run folder."
        )

    @property
    def _inputs(self) -> Lookup:
        return Lookup(self.database, "inputs")

    def _start(self) -> int:
        """Where the list of inputs begins."""
        return len(self._top() or b"") + len(_OPENING)

    def _stamp(self) -> _Stamp:
        with self.path.open("rb") as file:
            length = file.seek(0, 2) - self._start()
            file.seek(-min(max(length, 0), 4096), 2)
            return _Stamp(length, crc32(file.read()))

    def _remember(self, stamp: _Stamp) -> None:
        Lookup(self.database, "stamp").put({"": records.plain(stamp)})

    def _all_inputs(self) -> dict[str, object]:
        try:
            return dict(json.loads(self.path.read_bytes()).get("inputs", {}))
        except (OSError, ValueError, TypeError) as error:
            raise self._damaged(error) from None

    def _write(self, manifest: Manifest, body: bytes) -> None:
        top = vars(replace(manifest, format_version=FORMAT_VERSION))
        text = json.dumps(top, indent=1, ensure_ascii=False).removesuffix("\n}")
        atomic.write_bytes(self.path, text.encode(errors="backslashreplace") + _OPENING + body)

    def _replace_inputs(self, inputs: Mapping[str, object]) -> None:
        self._remember(_Stamp())
        self._write(self.read(), _lines(inputs) + _CLOSING)

    def prepare(self) -> None:
        """Bring the file and its copy into step: after an older format, a kill or an edit. Call it under the lock."""
        if not self.path.exists():
            return
        stamp = Lookup(self.database, "stamp").get([""], _Stamp).get("", _Stamp())
        if stamp == self._stamp() and self.read().format_version == FORMAT_VERSION:
            return
        try:
            inputs = self._all_inputs()
        except GistelError:
            if not stamp.growing:
                raise
            self._end_with(stamp, _CLOSING)
            inputs = self._all_inputs()
        self._replace_inputs(inputs)
        self._inputs.put(inputs, alone=True)
        self._remember(self._stamp())

    def update(self, **entries: Any) -> None:
        """Change the settings or the versions."""
        self.prepare()
        body = self.path.read_bytes().partition(_OPENING)[2] if self.path.exists() else _CLOSING
        self._write(replace(self.read(), **entries), body)

    def outcomes(self, labels: Iterable[str]) -> dict[str, Outcome]:
        self.prepare()
        return self._inputs.get(labels, Outcome)

    def _end_with(self, stamp: _Stamp, text: bytes) -> None:
        try:
            with self.path.open("r+b") as file:
                file.seek(self._start() + stamp.length - len(_CLOSING))
                file.write(text)
                file.truncate()
        except OSError as error:
            raise atomic.cannot_write(self.path, error) from None

    def enter(self, outcomes: Mapping[str, Outcome], gone: Collection[str] = ()) -> None:
        """Add or change these inputs, and remove those that are `gone`."""
        known = self.outcomes([*outcomes, *gone])
        changed = {label: records.plain(one) for label, one in outcomes.items() if known.get(label) != one}
        gone = {label for label in gone if label in known and label not in outcomes}
        if not (changed or gone):
            return
        stamp = self._stamp()
        if gone or stamp.length < WORTH_APPENDING or not known.keys().isdisjoint(changed):
            inputs = {label: one for label, one in self._all_inputs().items() if label not in gone} | changed
            self._replace_inputs(inputs)
            changed = inputs if gone else changed
        else:
            self._remember(replace(stamp, growing=True))
            self._end_with(stamp, b"," + _lines(changed) + _CLOSING)
        self._inputs.put(changed, alone=bool(gone))
        self._remember(self._stamp())
