"""One day's hourly means from its images and references, a block of cells at a time."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gistel.config import SkyChoice
from gistel.geography.grid import Region
from gistel.methods import Method
from gistel.physics import gistel, sun
from gistel.physics.arrays import Floats, Ints, Numbers, sind
from gistel.retrieval import geometry
from gistel.retrieval.chain import ImageKt, in_images
from gistel.retrieval.irradiance import ClearSkies, irradiances
from gistel.retrieval.references import ImageBlock, References
from gistel.retrieval.shading import Mesh, Shading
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

    def at(self, cells: slice, places: sun.Places) -> ImageBlock:
        """Return the images at a block of cells, with their sun and satellite angles. The cells lie at `places`."""
        sin_h = geometry.sin_h(places, self.track, self.seconds[:, cells])
        has_moved = np.ptp(self.longitudes) > 0
        longitudes = self.longitudes if has_moved else self.longitudes[:1]
        hv = gistel.satellite_elevation(places.latitude, places.longitude - longitudes)
        return ImageBlock(self.packed[:, cells], sin_h, hv, self.minutes, cells)


def kt_at_ground(
    method: Method,
    stream: Stream,
    blocks: Sequence[tuple[slice, sun.Places]],
    shading: Shading | None,
    sin_reliable: float,
) -> ImageKt:
    """Return Kt and flags as (image, cell) for a stream's images, with the shadow correction if `shading` is given."""
    shape = stream.packed.shape
    seen = ImageKt(np.empty(shape, np.float32), np.empty(shape, np.int8))
    for cells, places in blocks:
        steps = in_images(method, stream.at(cells, places), stream.references, sin_reliable)
        seen.kt[:, cells], seen.flags[:, cells] = steps.seen
    if shading:
        shading.apply(seen, stream.track, stream.seconds, stream.longitudes)
    return seen


def shading_of(method: Method, region: Region) -> Shading | None:
    return _shading(method.cloud_height, method.smoothing, region) if method.cloud_height else None


@lru_cache(maxsize=1)
def _shading(cloud_height: float, smoothing: float, region: Region) -> Shading:
    return Shading(cloud_height, smoothing, Mesh.of(region))


def hourly_means(
    method: Method,
    sky: SkyChoice,
    min_elevation: float,
    region: Region,
    day: np.datetime64,
    atmosphere: Mapping[str, Floats],
    streams: list[Stream],
) -> Iterator[tuple[Ints, slice, dict[str, Numbers]]]:
    """Yield a day's hourly means by block: the sunlit hours, the block's cells, and each variable as (hour, cell)."""
    scan_seconds = np.concatenate([stream.minutes * 60 + stream.middles for stream in streams])
    schedule = Schedule.of(scan_seconds)
    track = sun.Track.at(sun.mid_hours(day))
    sin_reliable = float(sind(min_elevation))
    skies = ClearSkies(sky, atmosphere, region.size)
    shading = shading_of(method, region)
    seen = [kt_at_ground(method, stream, region.blocks, shading, sin_reliable) for stream in streams]
    for cells, places in region.blocks:
        hours, sunlit = geometry.sunlit_hours(places, track)
        timing = Hours(hours, sunlit, schedule, sin_reliable)
        yield hours, cells, irradiances([stream.at(cells) for stream in seen], timing, skies, cells)
