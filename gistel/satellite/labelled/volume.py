"""Estimate the download size of images in a remote Zarr store."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from gistel.config import ImageFile
from gistel.geography.grid import Region
from gistel.satellite import regrid
from gistel.satellite.header import Header
from gistel.satellite.labelled import bands, clock, placement, reader

SAMPLED_CHUNKS = 12  # chunks whose sizes are requested, to estimate the mean size


def _chunks_needed(band: bands.Band, frames: list[int], where: regrid.PixelWindow) -> list[Sequence[int]]:
    """Return the indices of the chunks that must be read, for each axis of the stored array."""
    stored = band.dataset[band.values.name]
    indices = {
        clock.time_axis(band): np.array(frames),
        band.y: np.arange(where.rows.start, where.rows.stop),
        band.x: np.arange(where.columns.start, where.columns.stop),
    }
    lengths = stored.encoding.get("shards") or stored.encoding["chunks"]
    return [
        np.unique(indices.get(axis, np.zeros(1, int)) // length).tolist()
        for axis, length in zip(stored.dims, lengths, strict=True)
    ]


def to_fetch(headers: list[Header], channel: str, stated: ImageFile, region: Region) -> int:
    """Estimate the bytes to download for these images of one remote store, without fetching any pixels."""
    import zarr
    from zarr.core.sync import sync

    from gistel.satellite.labelled.guard import guarded

    url = headers[0].source.path
    frames = [header.frame for header in headers if header.frame]
    axis_digest = frames[0].axis_digest if frames else 0
    by_channel = bands.by_channel(reader.remote_dataset(url, axis_digest), stated.variable)
    band = by_channel.get(channel) or by_channel[bands.UNNAMED]
    if not (where := regrid.window(region, placement.geometry(band))):
        return 0
    needed = _chunks_needed(band, [frame.number for frame in frames] or [0], where)
    count = math.prod(map(len, needed))
    sizes = []
    with guarded(url) as store:
        array = zarr.open_array(store, path=str(band.values.name), mode="r")
        stride = count // SAMPLED_CHUNKS + 1
        for chunk in itertools.islice(itertools.product(*needed), 0, None, stride):
            key = f"{array.path}/{array.metadata.encode_chunk_key(chunk)}"
            try:
                sizes.append(sync(store.getsize(key)))
            except FileNotFoundError:  # a chunk without data is not stored
                sizes.append(0)
    return round(count * float(np.mean(sizes)))
