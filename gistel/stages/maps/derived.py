"""What is made from a day's file of maps alone: its GeoTIFFs and its picture."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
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
from gistel.store.origin import Origin

GEOTIFF = "geotiff"
PICTURE = "picture"


class DerivedOrder(NamedTuple):
    kind: str
    day: str  # 20210630


def keys(day: str) -> tuple[str, str]:
    """The ledger's keys for a day's GeoTIFFs and for its picture."""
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
) -> list[Path]:
    """Write a GeoTIFF for each hour in which some cell has a known, sunlit value."""
    paths = []
    for hour in np.flatnonzero((ghi > 0).any(axis=1)).tolist():
        tags = {**attributes, "time": f"{day}T{hour:02d}:00Z", "comment": "Mean over the hour from `time`"}
        band = region.to_map(ghi[hour, None])
        paths.append(
            geotiff.write(out.geotiff(day, hour), region.grid, band, ["ghi"], "W m-2", tags, "nearest")
        )
    return paths


def _draw(
    out: RunFolder, region: Region, day: np.datetime64, ghi: Floats, attributes: Mapping[str, Any]
) -> list[Path]:
    """Draw the day's irradiation. If no cell has a whole day, draw the sum of the known, sunlit hours."""
    known_hours = ghi[(ghi > 0).any(axis=1)]
    total = ghi.sum(axis=0) / 1000
    title = f"Daily global irradiation, {day}"
    if not np.isfinite(total).any() and len(known_hours):
        total = known_hours.sum(axis=0) / 1000
        title = f"Global irradiation of {len(known_hours)} known hours, {day}"
    note = f"{Origin.of(attributes).title}; mean of the known cells {region.mean(total):.2f} kWh/m²"
    low, high = maps.limits(total)
    style = maps.Style("kWh/m²", np.floor(low), np.ceil(high))
    simulated = attributes["simulated"] == "true"
    return [quick_look.save(out.picture(day), region, total, style, title, note, simulated)]


def make(folder: RunFolder, orders: list[DerivedOrder], out: RunFolder) -> list[Outcome]:
    """Write the GeoTIFFs or the picture that each order asks for. The orders are all of one day."""
    day = expand(orders[0].day)
    region = folder.region()
    with cubes.opened(folder.hourly(day), region) as cube:
        ghi = cube.values("ghi")
        attributes = hourly.provenance_in(cube)
    writers = {GEOTIFF: _write_geotiffs, PICTURE: _draw}
    return [Outcome(outputs=writers[order.kind](out, region, day, ghi, attributes)) for order in orders]
