"""References whose images are gone, or which an older version made. All images are simulated."""

import shutil
import warnings

import numpy as np
import pytest
import xarray as xr

import gistel
from tests.helpers import ROOT
from tests.stages.histories import DAYS, TINY, cube_of, save_cube


def test_another_cloud_albedo_keeps_the_ground_whose_images_are_gone(own_month):
    path = next(own_month.glob("references/*/20210212.nc"))
    stored = xr.load_dataset(path)
    for day in sorted(own_month.glob("reflectance/2021/*"))[:15]:
        shutil.rmtree(day)
    done = gistel.references(own_month, cloud_albedo=0.6)
    found = xr.load_dataset(path)
    assert found.attrs["cloud_albedo"] == 0.6
    np.testing.assert_array_equal(found.rc, stored.rc)
    assert not any("made without" in warning for warning in done.warnings)


def test_maps_on_borrowed_older_references_count_as_older(tmp_path):
    lender, run = (shutil.copytree(ROOT / "tests/fixtures/run_v3", tmp_path / name) for name in "ab")
    gistel.references(run, references=lender)
    assert "marked as older too" in " ".join(gistel.maps(run).warnings)
    with pytest.warns(gistel.GistelWarning, match="older version"):
        assert gistel.open_maps(run).attrs["algorithm"] == "1"
    for folder in (lender, run):
        gistel.references(folder)
    gistel.maps(run)
    assert gistel.open_maps(run).attrs["algorithm"] != "1"


def test_reading_a_cube_leaves_the_warnings_on(tmp_path):
    cube = save_cube(cube_of(DAYS), tmp_path / "cube.nc")
    with pytest.warns(gistel.GistelWarning, match="too thin"):
        gistel.run(cube, tmp_path / "run", **TINY)
    assert ("ignore", None, Warning, None, 0) not in warnings.filters
