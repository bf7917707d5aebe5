"""Read one day's images and references, and pack the hourly means that the retrieval makes of them."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from gistel.config import Config
from gistel.geography.grid import Region
from gistel.methods.settings import method_of
from gistel.physics import sun
from gistel.physics.arrays import Floats, Ints
from gistel.retrieval.day import Stream, hourly_means
from gistel.retrieval.irradiance import at_night
from gistel.retrieval.references import References, RobustReferences
from gistel.stages.job import Job
from gistel.store import cubes, hourly, images, references
from gistel.store.images import Slot


def reference_paths(job: Job, slot: Slot) -> list[Path]:
    """Return the files of references that an image needs."""
    return [
        job.folder.reference(slot.stream, references.name_of(date))
        for date in job.strategy.dates_of(slot.day)
    ]


def _references(job: Job, first: Slot, stamps: list[str], atmosphere: Mapping[str, Floats]) -> References:
    paths = reference_paths(job, first)
    made = [references.read(path, job.region, stamp) for path, stamp in zip(paths, stamps, strict=True)]
    return job.strategy.of_day(made, first.day, first.channel, atmosphere)


def cloud_albedos(job: Job, slots: list[Slot], stamps: Mapping[str, list[str]]) -> str:
    """Return the cloud albedo of each stream on the day of these images, as text."""
    of_streams = (
        _references(job, own[0], stamps[stream], {}) for stream, own in images.by_stream(slots).items()
    )
    return ", ".join(f"{each.cloud_albedo:.3f}" for each in of_streams if isinstance(each, RobustReferences))


def read_stream(job: Job, slots: list[Slot], stamps: list[str], atmosphere: Mapping[str, Floats]) -> Stream:
    packed, seconds = (np.empty((len(slots), job.region.size), kind) for kind in (np.uint16, np.int16))
    for row, slot in enumerate(slots):
        packed[row], seconds[row] = images.read(job.folder, slot, job.region.size)
    minutes, middles = np.array([(slot.minute, slot.scan_seconds) for slot in slots]).T
    track = sun.Track.at(np.array([slot.time for slot in slots]))
    longitudes = np.array([[slot.satellite_longitude] for slot in slots], np.float32)
    return Stream(
        packed, seconds, minutes, middles, track, longitudes, _references(job, slots[0], stamps, atmosphere)
    )


def compute(job: Job, slots: list[Slot], stamps: Mapping[str, list[str]]) -> dict[str, Ints]:
    """Compute one day's packed hourly maps as (hour, cell). `stamps` are those of each stream's references."""
    day = np.datetime64(slots[0].day, "D")
    atmosphere = job.atmosphere.on_day(day)
    streams = [
        read_stream(job, its_slots, stamps[stream], atmosphere)
        for stream, its_slots in images.by_stream(slots).items()
    ]
    return pack(job.config, job.region, day, atmosphere, streams)


def pack(
    config: Config,
    region: Region,
    day: np.datetime64,
    atmosphere: Mapping[str, Floats],
    streams: list[Stream],
) -> dict[str, Ints]:
    """Run the retrieval on one day's streams, and return each variable packed as integers, as (24, cell)."""
    packed: dict[str, Ints] = {}
    for hours, block, variables in hourly_means(
        method_of(config), config.sky, config.min_elevation, region, day, atmosphere, streams
    ):
        for name, values in variables.items():
            if name not in packed:
                night = np.array([at_night(name)])
                night = night.astype(np.int8) if name == "quality" else cubes.pack(night, hourly.step(name))
                packed[name] = np.full((24, region.size), night[0])
            if name == "quality":
                packed[name][hours, block] = values
            else:
                cubes.pack_into(
                    values.astype(np.float32, copy=False), hourly.step(name), packed[name], hours, block.start
                )
    return packed
