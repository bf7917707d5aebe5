"""What several test files share."""

import shutil
import subprocess
import sys
from datetime import date, timedelta
from pathlib import Path

import h5py
import pytest
import xarray as xr

import gistel
from gistel.stages.opening import session, settle
from gistel.store import cubes, hourly
from gistel.store.algorithm import ALGORITHM

ROOT = Path(__file__).parent.parent
FIRST = date(2021, 2, 1)
SMALL_BOX = (3025, 3092, 1741, 1812)  # lines and columns around Algiers
BBOX = (2.5, 35.7, 3.5, 36.9)
HERE = {"lat": 36.27, "lon": 3.02}
QUICK = {"bbox": BBOX, "resolution": 0.1, "workers": 1, "pictures": False, "geotiff": False, "models": "none"}


def days_of(archive, start, stop):
    return sorted(archive.folder.iterdir())[start:stop]


def empty_run(folder, config):
    """A run folder with these settings, for maps that a test writes itself. Returns its region."""
    with session(settle(folder, config, {"workers": 1})):
        return folder.region()


def write_maps(folder, first_day, irradiances, method="robust"):
    """Hourly maps from irradiances as (day, hour, cell). They are marked as simulated.

    gistel writes the first day. The others are copies of it with their own values, which is quicker.
    """
    about = {
        "simulated": "true",
        "method": method,
        "algorithm": str(ALGORITHM),
        "clear_sky_model": "ineichen",
        "separation_model": "disc",
        "linke_turbidity": "pvlib's monthly climatology",
    }
    region = folder.region()
    packed = {name: cubes.pack(values, hourly.step(name)) for name, values in irradiances.items()}
    first = folder.hourly(first_day)
    hourly.write(first, region, first_day, {name: days[0] for name, days in packed.items()}, about)
    for number in range(1, len(packed["ghi"])):
        path = folder.hourly(first_day + timedelta(days=number))
        path.parent.mkdir(exist_ok=True)
        with h5py.File(shutil.copyfile(first, path), "r+") as file:
            for name in ("time", "time_bnds"):
                file[name][...] += 24 * number
            for name, days in packed.items():
                file[name][...] = region.to_map(days[number], cubes.FILL)


def maps(run, names=None):
    with gistel.open_maps(run) as opened:
        return (opened[list(names)] if names else opened).load(scheduler="synchronous")


def images(run):
    return gistel.open_reflectance(run).load(scheduler="synchronous")


def assert_same_maps(run, other, names=("ghi", "kt", "dni", "quality")):
    xr.testing.assert_equal(maps(run, names), maps(other, names))


def printed(text):
    """A printed number, good to one unit in its last digit."""
    return pytest.approx(float(text), abs=1.01 * 10.0 ** -len(text.partition(".")[2].strip()))


def program(name):
    if not (path := shutil.which(name)):
        pytest.skip(f"{name} is not installed")
    return path


def assert_cf(*paths):
    pytest.importorskip("compliance_checker")
    checker = Path(sys.executable).with_name("compliance-checker")
    done = subprocess.run(
        [checker, "--test=cf:1.8", "--criteria=lenient", *paths], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout


# By method: the settings with which a cell of a run has the values of its pixel alone.
ALBEDO = {"robust": {"cloud_albedo": 0.8}, "published": {}}
AS_ONE_PIXEL = {"robust": ALBEDO["robust"] | {"cloud_height": 0}, "published": {}}
