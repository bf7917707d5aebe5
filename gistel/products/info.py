"""What a run folder holds. Nothing is written."""

import os
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gistel.config import Config, PathArg
from gistel.config.method import shown
from gistel.docstrings import documented
from gistel.errors import GistelError, GistelWarning
from gistel.physics import quality
from gistel.physics.arrays import Ints
from gistel.printing import Printable
from gistel.stages.build import stale
from gistel.stages.job import unthinned_days
from gistel.stages.maps import derived
from gistel.stages.maps.review import days_between, first_provisional_day, reviewed_days
from gistel.stages.references import provisional
from gistel.store import atlas_folder, catalogue, cubes, ledger, manifest
from gistel.store.folder import RunFolder, compact, expand
from gistel.store.images import Slot
from gistel.store.mapped import MappedDay
from gistel.text import volume

SAMPLED_DAYS = 60  # the flags of a longer run are counted on a sample of this many days
MOST_GAPS_SHOWN = 10
# What deleting each part costs.
PARTS = {
    "hourly": "keep: these are the maps",
    "reflectance": "may go if the maps are final; keep those of the last reference_days while the run grows",
    "references": "keep; `gistel references` makes them again while the images are there",
    "geotiff": "may go; `gistel maps` makes them again",
    "pictures": "may go; `gistel maps` makes them again",
    "comparison": "may go; `gistel maps` makes it again",
    "atlas": "may go; `gistel atlas` makes it again",
    "validation": "may go; `gistel validate` makes it again",
    "state": "keep: without it, all work is done again",
}


@dataclass
class Info(Printable):
    """What a run folder holds. `str()` gives the report.

    `period` is the first and the last day with maps, and each of `gaps` the first and the last day without.
    `images` counts those on the disk by satellite and stream. `flags` is each flag's share of the sunlit hours and
    cells, on up to 60 days spread over the period. Each of `outdated` names the command that fixes it, and `disk`
    has the bytes of each part. From the day `provisional` on, the maps can change when later images are added.
    """

    run: Path
    format_version: int
    grid: str
    period: tuple[str, str] | None
    days: int
    gaps: list[tuple[str, str]]
    images: dict[str, int]
    settings: dict[str, object]
    flags: dict[str, float]
    outdated: list[str]
    disk: dict[str, int]
    simulated: bool
    provisional: str | None = None

    def _period_lines(self) -> Iterator[str]:
        if not self.period:
            yield "Maps: none yet"
            return
        yield f"Days with maps: {self.days}, from {self.period[0]} to {self.period[1]}"
        is_cut = len(self.gaps) > MOST_GAPS_SHOWN
        yield f"Gaps: {len(self.gaps)}, the first {MOST_GAPS_SHOWN}:" if is_cut else f"Gaps: {len(self.gaps)}"
        for first, last in self.gaps[:MOST_GAPS_SHOWN]:
            yield f"  {first} to {last}" if first < last else f"  {first}"
        if self.provisional:
            yield provisional.notice(self.provisional)

    def _lines(self) -> Iterator[str]:
        if self.simulated:
            yield "SIMULATED images: these results are not observations."
        yield f"{self.run} (format {self.format_version})"
        yield f"Grid: {self.grid}"
        yield from self._period_lines()
        yield f"Images on the disk: {sum(self.images.values())}"
        yield from (f"  {source}: {count}" for source, count in self.images.items())
        defaults = Config().remembered()
        changed = {name: value for name, value in self.settings.items() if value != defaults[name]}
        yield "Settings: the defaults" + (", but" if changed else "")
        yield from (f"  {name} = {shown(value)}" for name, value in changed.items())
        if self.flags:
            sample = f" of {SAMPLED_DAYS} days" if self.days > SAMPLED_DAYS else ""
            yield f"Flags, as a share of the sunlit hours and cells{sample}:"
            yield from (f"  {name:<15}{share:7.1%}" for name, share in self.flags.items())
        yield "Out of date:" if self.outdated else "Out of date: nothing"
        yield from (f"  {sentence}" for sentence in self.outdated)
        yield f"Disk: {volume(sum(self.disk.values()))}"
        yield from (f"  {part + '/':<13}{volume(size):>9}  {PARTS[part]}" for part, size in self.disk.items())

    def __str__(self) -> str:
        return "\n".join(self._lines())


def _gaps(days: list[str]) -> list[tuple[str, str]]:
    dates = np.array([expand(day) for day in days], "datetime64[D]")
    one_day = np.timedelta64(1, "D")
    before_gaps = np.flatnonzero(np.diff(dates) > one_day)
    return [(str(dates[i] + one_day), str(dates[i + 1] - one_day)) for i in before_gaps]


def _count_qualities(folder: RunFolder, days: list[str]) -> tuple[Ints, list[str]]:
    """Return the count of each `quality` value on a sample of the days, and the errors of unreadable days."""
    counts = np.zeros(256, np.int64)
    damage = []
    for number in np.linspace(0, len(days) - 1, min(len(days), SAMPLED_DAYS)).round().astype(int):
        day = expand(days[number])
        try:
            with cubes.opened(folder.hourly(day), folder.region()) as cube:
                counts += np.bincount(cube.packed("quality").view(np.uint8).ravel(), minlength=256)
        except GistelError as error:
            damage.append(str(error))
    return counts, damage


def _flag_shares(counts: Ints) -> dict[str, float]:
    values = np.arange(256)
    counts = np.where(values & quality.NIGHT, 0, counts)
    if not counts.any():
        return {}
    flags = {name: bit for bit, name in quality.MEANINGS.items() if bit != quality.NIGHT}
    return {name: float(counts[values & bit > 0].sum() / counts.sum()) for name, bit in flags.items()}


def _review(folder: RunFolder) -> tuple[list[MappedDay], list[str]]:
    """Return the mapped days, and the warnings or the error that any command reading their maps would give."""
    if not folder.mapped_days():
        return [], []
    with warnings.catch_warnings(record=True, action="always", category=GistelWarning) as caught:
        try:
            days = reviewed_days(folder, days_between(folder))
        except GistelError as error:
            return [], [str(error)]
    return days, [str(warning.message) for warning in caught if warning.category is GistelWarning]


def _stored_images(folder: RunFolder) -> tuple[list[Slot], list[str]]:
    """Return the stored images, and an error message for each day whose images cannot be listed."""
    with suppress(GistelError):  # then list them day by day, which is slower, to find all that are damaged
        return catalogue.list_stored(folder, None, None), []
    slots = []
    damage = []
    for day in map(expand, folder.image_days()):
        try:
            slots += catalogue.list_stored(folder, day, day)
        except GistelError as error:
            damage.append(f"The images of {day} are not counted. {error}")
    return slots, damage


def _absent_work(folder: RunFolder, slots: list[Slot], days: list[MappedDay]) -> Iterator[str]:
    if unmapped := sorted({compact(slot.day) for slot in slots}.difference(folder.mapped_days())):
        yield (
            f"{len(unmapped)} days, from {expand(unmapped[0])} on, have images but no maps. "
            "Run `gistel references` and `gistel maps`."
        )
    if days and folder.has_ledger():
        with ledger.opened(folder.root) as book:
            if lacking := {task.arguments.day for task in stale(book, derived.plan(folder.config(), days))}:
                yield f"{len(lacking)} days lack their GeoTIFFs or their picture. Run `gistel maps`."


def _unthinned(folder: RunFolder) -> Iterator[str]:
    config = folder.config()
    if config.every and folder.has_ledger():
        with ledger.opened(folder.root) as book:
            if message := unthinned_days(config, catalogue.Catalogue(book, config.use_flagged)):
                yield message


def _is_older(folder: RunFolder, page: Path, days: Iterable[str]) -> bool:
    """Return whether a page exists and was written before the maps of any of these days."""
    newest = max((folder.hourly(expand(day)).stat().st_mtime_ns for day in days), default=0)
    return page.exists() and page.stat().st_mtime_ns < newest


def _older_products(folder: RunFolder) -> Iterator[str]:
    days = folder.mapped_days()
    with ledger.opened(folder.root) if folder.has_ledger() else nullcontext() as book:
        atlases = atlas_folder.with_options(folder, book)
    for atlas, options in atlases:
        if _is_older(folder, atlas.path / "index.html", filter(options.covers, days)):
            yield f"{atlas.name}/ is older than the maps. Run `{atlas.command}`."
    if _is_older(folder, folder.validation / "report.html", days):
        yield "validation/ is older than the maps. Run `gistel validate`."


def _bytes_in(part: Path) -> int:
    size = 0
    for parent, _, names in os.walk(part):
        for name in names:
            with suppress(OSError):  # a running command may remove it
                size += Path(parent, name).stat().st_size
    return size


@documented()
def info(run: PathArg) -> Info:
    """Report what a run folder holds, what in it is out of date, and what may be deleted.

    Returns
    -------
    Info
        Its period, gaps, satellites, settings, flagged shares, outdated parts, and the disk that each part uses.

    Examples
    --------
    >>> gistel.info("gistel-demo/run").period
    ('2021-01-01', '2021-12-31')
    """
    folder = RunFolder.existing(run)
    names = folder.mapped_days()
    region = folder.region()
    days, warned = _review(folder)
    slots, damaged_images = _stored_images(folder)
    qualities, damaged_maps = _count_qualities(folder, names)
    outdated = [
        *damaged_images,
        *damaged_maps,
        *warned,
        *_absent_work(folder, catalogue.in_use(folder, slots), days),
        *_unthinned(folder),
        *_older_products(folder),
    ]
    first_provisional = first_provisional_day(folder) if names else None
    west, south, east, north = region.grid.box
    return Info(
        run=folder.root,
        format_version=folder.format_version() or manifest.FORMAT_VERSION,
        grid=f"{region.size} cells of {region.grid.resolution:g}°, in the box {west:g} {south:g} {east:g} {north:g}",
        period=(str(expand(names[0])), str(expand(names[-1]))) if names else None,
        days=len(names),
        gaps=_gaps(names),
        images=dict(Counter(f"{slot.platform}, {slot.stream}" for slot in slots)),
        settings=folder.config().remembered(),
        flags=_flag_shares(qualities),
        outdated=list(dict.fromkeys(outdated)),  # a damaged map may be named twice
        disk={part: size for part in PARTS if (size := _bytes_in(folder.root / part))},
        simulated=any(slot.simulated for slot in slots) or any(day.origin.simulated for day in days),
        provisional=None if first_provisional is None else str(first_provisional),
    )
