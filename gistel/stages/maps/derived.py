"""What is made from a day's file of maps alone: its GeoTIFFs and its picture."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from gistel.config import Config
from gistel.geography.grid import Region
from gistel.physics.arrays import Floats
from gistel.report import maps, quick_look
from gistel.stages.build import Outcome, Task
from gistel.store import cubes, geotiff, hourly
from gistel.store.fingerprint import fingerprint
from gistel.store.folder import RunFolder, expand
from gistel.store.mapped import MappedDay

GEOTIFF, PICTURE = "geotiff", "picture"


class DerivedOrder(NamedTuple):
    kind: str
    day: str  # 20210630


def keys(day: str) -> tuple[str, str]:
    """Those of a day's GeoTIFFs and picture in the ledger."""
    return f"{GEOTIFF}/{day}", f"{PICTURE}/{day}"


def digest_of(day: MappedDay) -> str:
    return fingerprint(day.version)


def plan(config: Config, days: Iterable[MappedDay]) -> Iterator[Task[DerivedOrder]]:
    for day in days:
        geotiff_key, picture_key = keys(day.name)
        digest = digest_of(day)
        if config.geotiff:
            yield Task(geotiff_key, digest, DerivedOrder(GEOTIFF, day.name))
        if config.pictures:
            yield Task(picture_key, digest, DerivedOrder(PICTURE, day.name))


def _write_geotiffs(
    out: RunFolder, region: Region, day: np.datetime64, ghi: Floats, attributes: Mapping[str, Any]
) -> None:
    """One for each hour in which some cell has a known, sunlit value."""
    for hour in np.flatnonzero((ghi > 0).any(axis=1)).tolist():
        tags = {**attributes, "time": f"{day}T{hour:02d}:00Z", "comment": "Mean over the hour from `time`"}
        geotiff.write(
            out.geotiff(day, hour), region.grid, region.to_map(ghi[hour, None]), ["ghi"], "W m-2", tags
        )


def _draw(
    out: RunFolder, region: Region, day: np.datetime64, ghi: Floats, attributes: Mapping[str, Any]
) -> None:
    known = ghi[(ghi > 0).any(axis=1)]
    total = ghi.sum(axis=0) / 1000
    title = f"Daily global irradiation, {day}"
    if not np.isfinite(total).any() and len(known):
        total = known.sum(axis=0) / 1000
        title = f"Global irradiation of {len(known)} known hours, {day}"
    note = f"{attributes['method']} method; mean of the known cells {region.mean(total):.2f} kWh/m²"
    low, high = maps.limits(total)
    style = maps.Style("kWh/m²", np.floor(low), np.ceil(high))
    quick_look.save(out.picture(day), region, total, style, title, note, attributes["simulated"] == "true")


def make(folder: RunFolder, orders: list[DerivedOrder], outs: list[RunFolder]) -> list[Outcome]:
    """The orders are all of one day."""
    day, region = expand(orders[0].day), folder.region()
    with cubes.opened(folder.hourly(day), region) as cube:
        ghi, attributes = cube.values("ghi"), hourly.provenance_in(cube)
    for order, out in zip(orders, outs, strict=True):
        write = _write_geotiffs if order.kind == GEOTIFF else _draw
        write(out, region, day, ghi, attributes)
    return [Outcome() for _ in orders]
