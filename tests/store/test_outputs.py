import errno
import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import rasterio
import xarray as xr

import gistel
from gistel.geography.grid import Region
from gistel.store import atomic, geotiff, tables
from tests.helpers import QUICK, ROOT, assert_cf, days_of, maps, program


@pytest.fixture(scope="module")
def day(archive, tmp_path_factory):
    """The national grid, on which the small archive covers only the north."""
    out = tmp_path_factory.mktemp("day")
    gistel.run(days_of(archive, 0, 1), out, workers=1)
    return out


def test_geotiff_and_netcdf_agree(day):
    ghi = maps(day).ghi[12]
    with rasterio.open(day / "geotiff/2021/ghi_20210201T1200Z.tif") as file:
        np.testing.assert_array_equal(file.read(1), ghi)
        assert next(file.sample([(3.01, 36.5)]))[0] == ghi.sel(lat=36.5, lon=3.01, method="nearest") > 0
        assert "SIMULATED" in file.tags()["source"]
    assert all(
        (day / name).stat().st_size > 20_000
        for name in ("pictures/2021/ghi_20210201.png", "comparison/hoyt.png")
    )
    assert "the climatology of 1991-2020" in maps(day).attrs["weather"]
    assert maps(day).attrs["calibration"] == "meirink-2023"


def test_standards(day):
    cogeo = pytest.importorskip("rio_cogeo")
    assert cogeo.cog_validate(day / "geotiff/2021/ghi_20210201T1200Z.tif", strict=True) == (True, [], [])
    assert_cf(
        day / "hourly/2021/gistel_20210201.nc",
        day / "comparison/differences.nc",
        next(day.glob("references/*/*.nc")),
    )


@pytest.mark.parametrize("resolution, factors", [(0.03, [2, 4]), (0.05, [2]), (0.25, [])])
def test_a_national_geotiff_has_overviews_down_to_256_cells(tmp_path, resolution, factors):
    grid = Region.from_config(gistel.Config(resolution=resolution)).grid
    path = geotiff.write(tmp_path / "a.tif", grid, np.zeros((1, *grid.shape)), ["ghi"], "W m-2", {})
    with rasterio.open(path) as file:
        assert file.overviews(1) == factors


def test_outputs_name_the_version(day):
    with rasterio.open(day / "geotiff/2021/ghi_20210201T1200Z.tif") as file:
        assert file.tags()["gistel_version"] == gistel.__version__
    assert maps(day).attrs["gistel_version"] == gistel.__version__
    assert (day / "comparison/statistics.csv").read_text().endswith(f",{gistel.__version__}\n")
    assert f"\nversion: {gistel.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


@pytest.mark.slow
def test_stock_cdo_and_gdal_read_the_values(day):
    path = day / "hourly/2021/gistel_20210201.nc"
    expected = float(maps(day).ghi[12].sel(lat=36.5, lon=3.01, method="nearest"))
    cdo = subprocess.check_output(
        [
            program("cdo"),
            "-s",
            "output",
            "-remapnn,lon=3.01_lat=36.5",
            "-seltimestep,13",
            "-selname,ghi",
            path,
        ]
    )
    gdal = subprocess.check_output(
        [program("gdallocationinfo"), "-valonly", "-wgs84", "-b", "13", f"NETCDF:{path}:ghi", "3.01", "36.5"]
    )
    assert [float(cdo), float(gdal) / 10] == pytest.approx([expected] * 2, abs=0.01)


def test_a_full_disk_leaves_the_old_file(tmp_path, monkeypatch):
    path = atomic.write_bytes(tmp_path / "result", b"old")

    def full(self, data):
        self.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    with pytest.raises(gistel.GistelError, match="The disk is full"):
        atomic.write_bytes(path, b"new")
    assert [p.read_bytes() for p in tmp_path.iterdir()] == [b"old"]


def test_formulas_stay_text(tmp_path):
    table = pd.DataFrame({"site": ["=1+1", "Oran"], "ghi": [-1.5, np.nan]})
    assert tables.to_csv(table) == "site,ghi\n'=1+1,-1.5\nOran,\n"
    cell = openpyxl.load_workbook(tables.write(table, tmp_path / "t.xlsx")).active["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_a_run_folder_of_format_1_opens_whole(tmp_path):
    """The fixture is simulated. Never write it anew: users hold folders like it."""
    run = shutil.copytree(ROOT / "tests/fixtures/run_v1", tmp_path / "run")
    with xr.open_dataset(run / "hourly/2021/gistel_20210201.nc") as plain:
        stored = plain.ghi.load()
    np.testing.assert_array_equal(maps(run).ghi, stored)
    np.testing.assert_array_equal(
        gistel.extract(run, "Algiers")["ghi"], stored.sel(lat=36.8, lon=3.0, method="nearest")
    )
    assert gistel.open_reflectance(run).reflectance.count().compute() == 3 * 9
    shutil.rmtree(run / "hourly")
    assert gistel.maps(run, workers=QUICK["workers"], cloud_height=0).days_written == 1
    np.testing.assert_allclose(maps(run).ghi, stored, atol=0.11)


@pytest.mark.slow
@pytest.mark.parametrize("fixture", ["run_v1", "run_v2", "run_v3"])
def test_a_released_folder_takes_new_days_and_makes_an_atlas(archive, tmp_path, fixture, no_print):
    run = shutil.copytree(ROOT / "tests/fixtures" / fixture, tmp_path / "run")
    stored, listed = (
        xr.load_dataset(run / "hourly/2021/gistel_20210201.nc"),
        json.loads((run / "run.json").read_bytes()),
    )
    with pytest.warns(gistel.GistelWarning, match="1 days are from an older version.*Run `gistel maps "):
        np.testing.assert_array_equal(maps(run).ghi, stored.ghi)
    assert gistel.maps(run, workers=1).days_written == 1
    assert not gistel.info(run).outdated
    assert gistel.run(days_of(archive, 1, 24), run, workers=1).days_written == 24
    assert listed["inputs"].items() < json.loads((run / "run.json").read_bytes())["inputs"].items()
    assert not gistel.atlas(run, workers=1).insufficient
    assert xr.load_dataset(run / "atlas/atlas.nc").pv_yield_monthly.sel(month=2).notnull().all()


def test_opened_maps_can_be_rescaled_and_saved(month, tmp_path):
    found = maps(month)
    found["ghi"] *= 3600
    found.to_netcdf(tmp_path / "joules.nc")
    np.testing.assert_array_equal(xr.load_dataset(tmp_path / "joules.nc").ghi, found.ghi)
