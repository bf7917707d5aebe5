"""One day's hourly means from its images and references, a block of cells at a time."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from gistel.atmosphere import state as atmosphere
from gistel.config import Config
from gistel.geography.grid import Region
from gistel.models import CLEAR_SKY
from gistel.models.separation import separate
from gistel.physics import gistel, sun
from gistel.physics.arrays import Floats, Ints, Numbers, sind
from gistel.retrieval import timing
from gistel.retrieval.chain import chain
from gistel.retrieval.references import References, Seen


class Stream(NamedTuple):
    """The day's images from one channel and service. `packed` and `seconds` are (image, cell)."""

    packed: Ints
    seconds: Ints  # from the nominal start to the scan
    minutes: Ints  # the nominal starts
    middles: Ints  # `seconds` at the middle of the region
    track: sun.Track
    longitudes: Floats  # of the satellite, as (image, 1)
    references: References

    def seen(self, block: slice, places: sun.Places) -> tuple[Seen, References]:
        sin_h = places.sin_h(self.track, self.seconds[:, block].astype(np.float32))
        longitudes = self.longitudes if np.ptp(self.longitudes) else self.longitudes[:1]
        hv = gistel.satellite_elevation(places.latitude, places.longitude - longitudes)
        return Seen(self.packed[:, block], sin_h, hv, self.minutes, block), self.references


def hourly_means(
    config: Config, region: Region, day: np.datetime64, air: Mapping[str, Floats], streams: list[Stream]
) -> Iterator[tuple[Ints, slice, dict[str, Numbers]]]:
    """For each block: its sunlit hours, its cells, and each variable as (hour, cell)."""
    times = np.concatenate([stream.minutes * 60 + stream.middles for stream in streams]).astype(np.float32)
    order = np.argsort(times, kind="stable")
    schedule = order, times[order], timing.part_weights(times[order]), float(sind(config.min_elevation))
    track = sun.Track.at(sun.mid_hours(day))
    for block, places in region.blocks():
        hours, sky = places.sunlit_hours(track)
        inputs = atmosphere.with_sun(atmosphere.select(air, hours, block), sky.sin_h)
        gc = atmosphere.clear_sky(CLEAR_SKY.find(config.clear_sky_model), inputs).ghi
        kt, ghi, flags, _ = chain(
            (s.seen(block, places) for s in streams), timing.Hours(hours, sky, *schedule), gc
        )
        number, sin_h = inputs["day_of_year"].flat[0], sky.sunlit_mean(sky.sin_h)
        _, dni, dhi = separate(config.separation, ghi, sin_h, number, inputs["pressure"], sky.fraction)
        values: dict[str, Numbers] = {"ghi": ghi, "ghi_clear": sky.mean(gc), "kt": kt, "dni": dni, "dhi": dhi}
        for name in config.models:
            values[f"ghi_{name}"] = sky.mean(atmosphere.clear_sky(CLEAR_SKY[name], inputs).ghi)
        yield hours, block, values | {"quality": flags}
