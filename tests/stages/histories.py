"""A tiny simulated archive, the files of its atmosphere, and a comparison of two run folders in every output."""

import json
import os
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import rasterio
import xarray as xr

import gistel
from gistel.simulate.archive import Archive
from tests.helpers import SMALL_BOX

TINY = {
    "bbox": (2.85, 36.05, 3.15, 36.35),
    "resolution": 0.1,
    "workers": 1,
    "pictures": False,
    "geotiff": False,
}
DAYS = [date(2021, 1, 30) + timedelta(days=number) for number in range(4)]
SITE = {"lat": 36.2, "lon": 3.0}
SOME_TIME = 1_600_000_000 * 10**9


def write_archive(folder, days=DAYS, seed=0):
    """Three images a day. Returns their paths."""
    archive = Archive(folder, 60, (10, 13), SMALL_BOX, seed=seed)
    return [path for day in days for path in archive.write_day(day)]


def cube_of(days):
    """A simulated cube with an image at noon of each day. Its reflectance in percent is 10 + the day of the month."""
    axes = {
        "time": np.array(days, "datetime64[ns]") + np.timedelta64(12, "h"),
        "lat": np.linspace(36.01, 36.39, 20),
        "lon": np.linspace(2.81, 3.19, 20),
    }
    values = np.float32([10 + day.day for day in days])[:, None, None] + np.zeros((20, 20), np.float32)
    about = {
        "calibration": "reflectance",
        "units": "%",
        "orbital_parameters": '{"projection_longitude": 0.0}',
    }
    return xr.Dataset({"VIS006": (list(axes), values, about)}, axes, {"title": "SIMULATED"})


def save_cube(cube, path, **encoding):
    if path.suffix == ".zarr":
        encoding = {"VIS006": {"chunks": (1, 10, 10)} | encoding}
        cube.to_zarr(path, mode="w", consolidated=False, encoding=encoding)
    else:
        cube.to_netcdf(path, encoding={"VIS006": encoding})
    return path


def write_field(path, time=None, **values):
    """A NetCDF file of uniform maps without dates. With a `time`, that is the time of its last change."""
    coordinates = {"lat": [30.0, 40.0], "lon": [0.0, 10.0]}
    maps = {name: (("lat", "lon"), np.full((2, 2), value)) for name, value in values.items()}
    path.parent.mkdir(parents=True, exist_ok=True)
    xr.Dataset(maps, coordinates).to_netcdf(path)
    if time:
        os.utime(path, ns=(time, time))
    return path


def write_weather(path, celsius):
    return write_field(path, t2m=273.15 + celsius, d2m=265.0 + celsius, sp=95_000.0)


def _content(path):
    if path.suffix == ".nc":
        data = xr.load_dataset(path, decode_cf=False)
        del data.attrs["history"]
        return repr(data.attrs), {name: data[name].values.tobytes() for name in data.variables}
    if path.suffix == ".tif":
        with rasterio.open(path) as file:
            return file.tags(), file.transform, file.read().tobytes()
    if path.suffix == ".slot":  # its first line also names the input, which may lie elsewhere
        line, _, body = path.read_bytes().partition(b"\n")
        header = json.loads(line)
        return {name: header[name] for name in header.keys() - {"rank", "files", "identity"}}, body
    return path.read_bytes()


def outputs(run):
    """What every result holds, by its path in the run folder."""
    files = {path.relative_to(run).as_posix(): path for path in Path(run).glob("*/**/*") if path.is_file()}
    return {name: _content(path) for name, path in files.items() if not name.startswith("state/")}


def assert_same_outputs(run, fresh):
    found, expected = outputs(run), fresh if isinstance(fresh, dict) else outputs(fresh)
    assert sorted(found) == sorted(expected)
    assert [name for name in expected if found[name] != expected[name]] == []


def assert_like_a_fresh_run(run, inputs, **settings):
    fresh = run.with_name(f"fresh {len(list(run.parent.iterdir()))}")
    gistel.run(inputs, fresh, **TINY | settings)
    if (run / "atlas").exists():
        gistel.atlas(fresh, workers=1)
    assert_same_outputs(run, fresh)


def remembered(run):
    return json.loads((run / "run.json").read_bytes())["settings"]
