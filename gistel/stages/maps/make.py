"""Write one day's hourly file, GeoTIFFs and picture."""

from typing import NamedTuple

import numpy as np

from gistel.atmosphere import state as atmosphere
from gistel.physics.arrays import Array
from gistel.report import maps, quick_look
from gistel.stages.job import Job
from gistel.stages.maps import day as one_day
from gistel.store import cf, cubes, geotiff, hourly
from gistel.store.hourly import record_name
from gistel.store.images import Slot
from gistel.store.records import MadeDay


class Task(NamedTuple):
    slots: list[Slot]
    fingerprint: str
    compute: bool  # False if only GeoTIFFs or the picture are lacking

    @property
    def day(self) -> int:
        return self.slots[0].day


def _attributes(job: Job, slots: list[Slot]) -> dict[str, object]:
    config = job.config
    sources = {
        name: ", ".join(sorted({getattr(slot, name) for slot in slots}))
        for name in ("platform", "channel", "calibration")
    }
    models = {
        "method": config.method,
        "clear_sky_model": config.clear_sky_model,
        "separation_model": config.separation_model,
    }
    simulated = any(slot.simulated for slot in slots)
    return cf.provenance(
        "Hourly solar irradiance", simulated, **models, **sources, **atmosphere.describe(config)
    )


def _write_geotiffs(job: Job, day: int, ghi: Array, attributes: dict[str, object]) -> list[int]:
    """One for each hour in which some cell has a known, sunlit value."""
    hours = np.flatnonzero((ghi > 0).any(axis=1)).tolist()
    for hour in hours:
        tags = attributes | {
            "time": f"{np.datetime64(day, 'D')}T{hour:02d}:00Z",
            "comment": "Mean over the hour from `time`",
        }
        geotiff.write(
            job.folder.geotiff(day, hour),
            job.region.grid,
            job.region.to_map(ghi[hour, None]),
            ["ghi"],
            "W m-2",
            tags,
        )
    return hours


def _draw(job: Job, day: int, ghi: Array, simulated: bool) -> None:
    known = ghi[np.isfinite(ghi).any(axis=1) & (ghi > 0).any(axis=1)]
    total = ghi.sum(axis=0) / 1000
    title = f"Daily global irradiation, {np.datetime64(day, 'D')}"
    if not np.isfinite(total).any() and len(known):
        total = known.sum(axis=0) / 1000
        title = f"Global irradiation of {len(known)} known hours, {np.datetime64(day, 'D')}"
    note = f"{job.config.method} method; mean of the known cells {job.region.mean(total):.2f} kWh/m²"
    low, high = maps.limits(total)
    style = maps.Style("kWh/m²", np.floor(low), np.ceil(high))
    quick_look.save(job.folder.picture(day), job.region, total, style, title, note, simulated)


def _remove_outdated(job: Job, day: int) -> int:
    """Delete what was made from a day's old maps. Returns how many files will not be made again."""
    geotiffs = [path for hour in range(24) if (path := job.folder.geotiff(day, hour)).exists()]
    pictures = [path] if (path := job.folder.picture(day)).exists() else []
    for path in geotiffs + pictures:
        path.unlink()
    return (0 if job.config.geotiff else len(geotiffs)) + (0 if job.config.pictures else len(pictures))


def make(job: Job, task: Task) -> int:
    """Returns the number of outdated files that were removed for good."""
    folder, day, removed = job.folder, task.day, 0
    attributes = _attributes(job, task.slots)
    if task.compute:
        packed = one_day.compute(job, task.slots)
        folder.forget(record_name(day))
        removed = _remove_outdated(job, day)
        hourly.write(folder.hourly(day), job.region, day, packed, attributes)
        record = MadeDay(task.fingerprint)
        ghi = cubes.unpack(packed["ghi"], hourly.step("ghi"))
        del packed
    else:
        record = folder.recall(record_name(day), MadeDay)
        with cubes.opened(folder.hourly(day), job.region) as cube:
            ghi = cube.values("ghi")
    if lacks_geotiffs(job, day, record):
        record.geotiff = _write_geotiffs(job, day, ghi, attributes)
    if lacks_picture(job, day):
        _draw(job, day, ghi, attributes["simulated"] == "true")
    folder.record(record_name(day), record)
    return removed


def lacks_geotiffs(job: Job, day: int, record: MadeDay) -> bool:
    if not job.config.geotiff:
        return False
    return record.geotiff is None or not all(
        job.folder.geotiff(day, hour).exists() for hour in record.geotiff
    )


def lacks_picture(job: Job, day: int) -> bool:
    return job.config.pictures and not job.folder.picture(day).exists()
