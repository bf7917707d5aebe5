"""What is made from a day's file of maps alone: its GeoTIFFs, its picture, and its sums for the comparison.

The task that makes a day also makes these, from memory. One that is stale by itself is made from the file.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gistel.config import Config
from gistel.geography.grid import Region
from gistel.physics.arrays import Ints
from gistel.report import maps, quick_look
from gistel.stages.build import Outcome, Task
from gistel.stages.maps.model_sums import ModelSums
from gistel.store import cubes, geotiff, hourly
from gistel.store.fingerprint import fingerprint
from gistel.store.folder import RunFolder, expand
from gistel.store.mapped import MappedDay, Version
from gistel.store.origin import Origin

GEOTIFF = "geotiff"
PICTURE = "picture"
SUMS = "comparison/day"


class DerivedArguments(NamedTuple):
    kind: str
    day: str  # 20210630
    models: tuple[str, ...] = ()  # for the sums

    @property
    def key(self) -> str:
        return f"{self.kind}/{self.day}"

    def digest(self, version: Version) -> str:
        """Return this derived task's digest, given the version of the day's maps."""
        return fingerprint(version, *self.models)


def keys(day: str) -> tuple[str, str, str]:
    """Return the ledger's keys for a day's GeoTIFFs, its picture and its sums."""
    return f"{GEOTIFF}/{day}", f"{PICTURE}/{day}", f"{SUMS}/{day}"


def exports(config: Config, day: str) -> list[DerivedArguments]:
    """Return the arguments of the tasks for a day's GeoTIFFs and picture, if the settings ask for them."""
    is_asked = {GEOTIFF: config.geotiff, PICTURE: config.pictures}
    return [DerivedArguments(kind, day) for kind in is_asked if is_asked[kind]]


def sums(config: Config, day: str) -> list[DerivedArguments]:
    """Return the arguments of the task for a day's sums, if the run has ground models."""
    return [DerivedArguments(SUMS, day, config.models)] if config.models else []


def plan(
    config: Config,
    days: Iterable[MappedDay],
    arguments_of: Callable[[Config, str], list[DerivedArguments]] = exports,
) -> Iterator[Task[DerivedArguments]]:
    """Yield the tasks of `exports` or of `sums` for these days."""
    for day in days:
        for args in arguments_of(config, day.name):
            yield Task(args.key, args.digest(day.version), args)


def _write_geotiffs(
    out: RunFolder, region: Region, day: np.datetime64, ghi: Ints, attributes: Mapping[str, Any]
) -> list[Path]:
    """Write a GeoTIFF for each hour in which some cell has a known, sunlit value."""
    paths = []
    for hour in np.flatnonzero(ghi.max(axis=1) > 0).tolist():
        tags = {**attributes, "time": f"{day}T{hour:02d}:00Z", "comment": "Mean over the hour from `time`"}
        band = region.to_map(cubes.unpack(ghi[hour, None], hourly.step("ghi")))
        paths.append(
            geotiff.write(out.geotiff(day, hour), region.grid, band, ["ghi"], "W m-2", tags, "nearest")
        )
    return paths


def _draw(
    out: RunFolder, region: Region, day: np.datetime64, ghi: Ints, attributes: Mapping[str, Any]
) -> list[Path]:
    """Draw the day's irradiation. If no cell has a whole day, draw the sum of the known, sunlit hours."""
    hours = cubes.unpack(ghi, hourly.step("ghi"))
    total = hours.sum(axis=0) / 1000
    title = f"Daily global irradiation, {day}"
    if not np.isfinite(total).any() and (ghi > 0).any():
        known_hours = hours[(ghi > 0).any(axis=1)]
        total = known_hours.sum(axis=0) / 1000
        title = f"Global irradiation of {len(known_hours)} known hours, {day}"
    note = f"{Origin.of(attributes).title}; mean of the known cells {region.mean(total):.2f} kWh/m²"
    low, high = maps.limits(total)
    style = maps.Style("kWh/m²", np.floor(low), np.ceil(high))
    simulated = attributes["simulated"] == "true"
    return [quick_look.save(out.picture(day), region, total, style, title, note, simulated)]


def from_memory(
    region: Region,
    args: DerivedArguments,
    packed: Mapping[str, Ints],
    attributes: Mapping[str, Any],
    out: RunFolder,
) -> Outcome:
    """Write a day's GeoTIFFs, picture or sums. `packed` has the day's variables as (hour, cell)."""
    if args.kind == SUMS:
        return Outcome(outputs=[ModelSums.of_day(args.models, packed).write(out, args.key)])
    write = _write_geotiffs if args.kind == GEOTIFF else _draw
    return Outcome(outputs=write(out, region, expand(args.day), packed["ghi"], attributes))


def from_file(folder: RunFolder, batch_args: list[DerivedArguments], out: RunFolder) -> list[Outcome]:
    """Write one day's GeoTIFFs, picture or sums from its hourly file, which is read once for all these tasks."""
    models = [f"ghi_{model}" for args in batch_args for model in args.models]
    names = ["ghi", "ghi_clear", *models] if models else ["ghi"]
    with cubes.opened(folder.hourly(expand(batch_args[0].day)), folder.region()) as cube:
        packed = {name: cube.packed(name) for name in names if name in cube}
        attributes = cube.attributes()
    return [
        from_memory(folder.region(), args, packed, hourly.provenance(attributes), out) for args in batch_args
    ]
