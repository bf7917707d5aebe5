"""The location of a run's atlas, and its stored options.

The ledger holds the options. The atlas's folder has a copy, which is the fallback if the ledger has none.
"""

import json
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import gistel
from gistel.config import PathArg, overlay
from gistel.errors import UsageError
from gistel.geography.boundaries import Area
from gistel.models import air
from gistel.store import atlas as files
from gistel.store import atomic, records
from gistel.store.fingerprint import fingerprint
from gistel.store.folder import RunFolder, is_between
from gistel.store.ledger import Ledger, Record

MAIN = "atlas"  # the folder of a run's own atlas, and the start of its keys
OPTIONS_FILE = "atlas.json"
_OPTIONS_KEY = "options/"


@dataclass(frozen=True)
class AtlasOptions:
    """The options of `gistel atlas`. The defaults are those of a first atlas."""

    tilt: str = "latitude"
    language: str = "en"
    albedo: float = air.ALBEDO
    tracker: bool | None = None  # None follows [pv]
    start: str | None = None  # 2021-01-01
    end: str | None = None
    regions: str | None = None  # the path of the user's file
    run: str | None = None  # the run folder's path, if the atlas lies outside it
    # The keys of [pv], [uncertainty] and [weather] in the last --config. The others follow the run.
    tables: dict[str, dict[str, Any]] = field(default_factory=dict)
    areas: list[Area] = field(default_factory=list)  # those of `regions`, for the day when that file is gone

    @property
    def settings(self) -> dict[str, Any]:
        """The stored tables of settings, with the option `tracker` merged into [pv]."""
        return overlay(self.tables, {} if self.tracker is None else {"pv": {"tracker": self.tracker}})

    def covers(self, day: str) -> bool:
        """Return whether a day, written as 20210630, lies in the atlas's period."""
        return is_between(day, self.start, self.end)

    @classmethod
    def read_copy(cls, atlas: Path) -> Self | None:
        """Return the options in a folder's atlas.json; None if that is absent or damaged."""
        with suppress(OSError, ValueError):
            return records.parse(cls, json.loads((atlas / OPTIONS_FILE).read_bytes()))
        return None

    def write_copy(self, atlas: Path) -> None:
        """Write atlas.json. The areas are left out, since regions.geojson holds them."""
        options = json.loads(records.to_json(replace(self, areas=[])))
        atomic.write_json(atlas / OPTIONS_FILE, options | {"gistel_version": gistel.__version__}, indent=1)


@dataclass(frozen=True)
class AtlasFolder:
    """One atlas of a run. Its folder may lie anywhere."""

    run: RunFolder
    name: str  # its path within the run folder, or else its whole path

    @classmethod
    def at(cls, run: RunFolder, ledger: Ledger, out: PathArg | None) -> Self:
        """Return the run's own atlas, or that in `out`. Raise UsageError if it would overwrite other files."""
        path = Path(out).expanduser().resolve() if out else run.atlas.resolve()
        if path == run.atlas.resolve():
            return cls(run, MAIN)
        run.refuse_as_out(path)
        atlas = cls(run, run.relative(path) if path.is_relative_to(run.root) else path.as_posix())
        its_files = {
            run.root / output for record in ledger.under(atlas.prefix).values() for output in record.outputs
        }
        copy = AtlasOptions.read_copy(path)
        maker = RunFolder(Path(copy.run) if copy and copy.run else path.parent)
        if maker.root != run.root and maker.has_results() and (copy or path == maker.atlas):
            raise UsageError(
                f"{path} is an atlas of the run {maker.root}. Give --out a folder of its own, or delete it."
            )
        others = [file for file in files.possible_files(path) if file.exists() and file not in its_files]
        if others and not any((path / name).exists() for name in (OPTIONS_FILE, "atlas.nc")):
            raise UsageError(
                f"{path} is no atlas, but holds {others[0].name}, which an atlas would overwrite. "
                "Give --out a folder of its own."
            )
        return atlas

    @property
    def path(self) -> Path:
        return self.run.root / self.name

    @property
    def is_outside(self) -> bool:
        """Whether the atlas lies outside the run folder."""
        return Path(self.name).is_absolute()

    @property
    def prefix(self) -> str:
        """The prefix of the ledger keys of this atlas's tasks."""
        return f"{MAIN}/" if self.name == MAIN else f"atlases/{fingerprint(self.name)}/"

    @property
    def command(self) -> str:
        """The command that brings this atlas up to date."""
        return "gistel atlas" if self.name == MAIN else f"gistel atlas --out {self.path}"

    def final_name(self, output: str) -> str:
        """Return the final path of a task's output file. Tasks write every atlas as if it were the run's own."""
        if output.startswith(f"{MAIN}/"):
            return self.name + output.removeprefix(MAIN)
        return output

    def options(self, ledger: Ledger) -> AtlasOptions | None:
        """Return the options on record, if there are any."""
        record = ledger.get([_OPTIONS_KEY + self.name]).get(_OPTIONS_KEY + self.name)
        return record.parse(AtlasOptions) if record else None

    def remember(self, ledger: Ledger, options: AtlasOptions) -> None:
        ledger.put({_OPTIONS_KEY + self.name: Record("", {}, result=records.to_json(options))})

    def forget(self, ledger: Ledger) -> None:
        ledger.remove([_OPTIONS_KEY + self.name])


def on_record(run: RunFolder, ledger: Ledger) -> list[AtlasFolder]:
    """Return the run's own atlas, whether or not it was made, and all others that were."""
    names = (key.removeprefix(_OPTIONS_KEY) for key in ledger.keys(_OPTIONS_KEY))
    return [AtlasFolder(run, name) for name in dict.fromkeys([MAIN, *names])]


def with_options(run: RunFolder, ledger: Ledger | None) -> list[tuple[AtlasFolder, AtlasOptions]]:
    """Return each of a run's atlases with its stored options, or with the defaults if none are stored."""
    if ledger is None:
        return [(AtlasFolder(run, MAIN), AtlasOptions())]
    return [(atlas, atlas.options(ledger) or AtlasOptions()) for atlas in on_record(run, ledger)]
