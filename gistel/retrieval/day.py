"""One day's hourly means from its images and references, a block of cells at a time."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from gistel.config import Config
from gistel.geography.grid import Region
from gistel.physics import gistel, sun
from gistel.physics.arrays import Floats, Ints, Numbers, sind
from gistel.retrieval import geometry
from gistel.retrieval.light import ClearSkies, light
from gistel.retrieval.references import ImageBlock, References
from gistel.retrieval.timing import Hours, Schedule


class Stream(NamedTuple):
    """The day's images from one channel and service. `packed` and `seconds` are (image, cell)."""

    packed: Ints
    seconds: Ints  # from the nominal start to the scan
    minutes: Ints  # the nominal starts
    middles: Ints  # `seconds` at the middle of the region
    track: sun.Track
    longitudes: Floats  # of the satellite, as (image, 1)
    references: References

    def seen(self, block: slice, places: sun.Places, number: int) -> tuple[ImageBlock, References]:
        sin_h = geometry.sin_h(places, self.track, self.seconds[:, block])
        longitudes = self.longitudes if np.ptp(self.longitudes) else self.longitudes[:1]
        hv = gistel.satellite_elevation(places.latitude, places.longitude - longitudes)
        return ImageBlock(self.packed[:, block], sin_h, hv, self.minutes, block, number), self.references


def hourly_means(
    config: Config, region: Region, day: np.datetime64, air: Mapping[str, Floats], streams: list[Stream]
) -> Iterator[tuple[Ints, slice, dict[str, Numbers]]]:
    """For each block: its sunlit hours, its cells, and each variable as (hour, cell)."""
    schedule = Schedule.of(np.concatenate([stream.minutes * 60 + stream.middles for stream in streams]))
    track = sun.Track.at(sun.mid_hours(day))
    sin_reliable = float(sind(config.min_elevation))
    sky = ClearSkies(config, air, region.size)
    for block, places in region.blocks:
        timing = Hours(*geometry.sunlit_hours(places, track), schedule, sin_reliable)
        images = (stream.seen(block, places, number) for number, stream in enumerate(streams))
        yield (
            timing.hours,
            block,
            light(images, timing, sky, block)[0],
        )
