"""The yardstick for time: the robust method as a careful satpy user would script it.

usage: plain_satpy.py OUT.nc READER CHANNEL FILE...

Each slot is one Scene, resampled with cached neighbours. It prints the seconds a slot, leaving out its imports
and the first slot, which fills the cache, so that a short run does not flatter gistel.
"""

import logging
import sys
import tempfile
import time
import warnings
import zipfile
from pathlib import Path

import numpy as np
import xarray as xr
from pyorbital.astronomy import cos_zen
from pyresample import create_area_def
from satpy import Scene
from satpy.readers.core.grouping import group_files

GRID = create_area_def("grid", 4326, area_extent=(-9, 18.9, 12, 37.2), shape=(610, 700))


def read_slot(files: list[str], reader: str, channel: str, scratch: str) -> xr.DataArray:
    unpacked = None
    if zipfile.is_zipfile(files[0]):
        with zipfile.ZipFile(files[0]) as archive:
            files = [unpacked := archive.extract(archive.namelist()[0], scratch)]
    scene = Scene(filenames=files, reader=reader)
    scene.load([channel])
    image = scene.resample(GRID, resampler="nearest", cache_dir=scratch)[channel].compute()
    if unpacked:
        Path(unpacked).unlink()
    return xr.DataArray(image.values / 100, dims=("y", "x")).expand_dims(time=[image.attrs["start_time"]])


def main(out: str, reader: str, channel: str, *files: str) -> None:
    slots = (
        [g[reader] for g in group_files(files, reader=reader)]
        if "native" not in reader
        else [[f] for f in files]
    )
    with tempfile.TemporaryDirectory() as scratch:
        images = [read_slot(slots[0], reader, channel, scratch)]
        start = time.perf_counter()
        images += [read_slot(slot, reader, channel, scratch) for slot in slots[1:]]
    cube = xr.concat(images, "time").sortby("time")
    lon, lat = GRID.get_lonlats(dtype=np.float32)
    mu = cube.copy(data=np.stack([cos_zen(when, lon, lat) for when in cube["time"].values])).clip(0.05)
    factor = (cube / mu).groupby("time.time")
    ground = factor.map(lambda same: same * 0 + np.sort(same, axis=0)[len(same) // 4])
    kt = 1 - 0.8 * ((cube / mu - ground) / (0.8 - ground)).clip(0, 1)
    ghi = (kt * 1100 * mu**1.2).resample(time="1h").mean().astype(np.float32)
    ghi.rename("ghi").to_netcdf(out, encoding={"ghi": {"zlib": True, "complevel": 1}})
    print((time.perf_counter() - start) / (len(slots) - 1))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    main(*sys.argv[1:])
