"""Zarr stores as Open Climate Fix keeps them: one real scan, and simulated ones."""

import json
import shutil
import subprocess
import sys
import threading
import zipfile
from datetime import date

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gistel
from gistel import GistelError
from gistel.geography.sites import Site
from gistel.satellite.labelled import guard
from gistel.simulate.archive import Archive
from tests.helpers import ROOT, images, maps
from tests.satellite import zarr_archive
from tests.satellite.zarr_archive import served

BOX = {"bbox": (5.3, 22.6, 5.7, 23.0), "resolution": 0.05}
QUICK = BOX | {"workers": 1}
CLOUD = "2020-06-15T10:00", 22.875, 5.425
MORNING = pd.date_range("2020-06-01 09:05", periods=24, freq="5min")


@pytest.fixture(autouse=True)
def loopback(monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setattr(guard, "FIRST_PAUSE", 0)


@pytest.fixture(scope="module")
def june(tmp_path_factory):
    """A month of scans, one every half hour."""
    ends = pd.date_range("2020-06-01 00:05", "2020-06-30 23:59", freq="30min")
    return zarr_archive.save(
        zarr_archive.cube(ends, cloud=CLOUD), tmp_path_factory.mktemp("ocf") / "2020.zarr"
    )


@pytest.mark.parametrize("lat, lon, percent", [(51.5, -0.1, 10.2), (48.4, -4.5, 15.9)])
@pytest.mark.parametrize("form", ["zip", "folder", "zipped folder"])
def test_the_real_scan(real, tmp_path, form, lat, lon, percent):
    source = real / "zarr/202312201200.zarr.zip"
    if form != "zip":
        zipfile.ZipFile(source).extractall(source := tmp_path / "in/scans/a.zarr")
    if form == "zipped folder":
        source = shutil.make_archive(tmp_path / "all", "zip", tmp_path / "in")
    box = lon - 0.0025, lat - 0.0025, lon + 0.0025, lat + 0.0025
    gistel.ingest(
        tmp_path / "in" if form == "folder" else source, tmp_path / "run", bbox=box, resolution=0.005
    )
    image = images(tmp_path / "run").squeeze()
    assert image.time == np.datetime64("2023-12-20T11:55")
    assert 100 * image.reflectance.item() == pytest.approx(percent, abs=0.06)
    assert 150 < image.scan_seconds < 247  # the store says that the scan ended 256 s after 11:55
    assert image.satellite_longitude == 9.5


def test_the_real_attributes_of_the_public_archive(real, tmp_path):
    cube = zarr_archive.cube(MORNING)
    zarr_archive.save(cube, tmp_path / "ours.zarr")
    cube["data"].attrs = json.loads((real / "zarr/archive_2020_attributes.json").read_text("utf-8"))
    del cube["data"].attrs["_ARRAY_DIMENSIONS"]
    zarr_archive.save(cube, tmp_path / "theirs.zarr")
    for name in ("ours", "theirs"):
        gistel.ingest(tmp_path / f"{name}.zarr", tmp_path / name, **QUICK)
    xr.testing.assert_equal(images(tmp_path / "ours"), images(tmp_path / "theirs"))
    assert images(tmp_path / "ours").time[0] == np.datetime64("2020-06-01T09:00")


@pytest.mark.slow
def test_a_month_over_http_through_dropped_connections_and_a_kill(june, tmp_path):
    options = (
        "--bbox 5.3 22.6 5.7 23.0 --resolution 0.05 --workers 1 --models none --no-geotiff --no-pictures"
    )
    with served(june.parent) as server:
        url, asked, under_way = f"{server.url}/2020.zarr", set(), set()
        expected = gistel.scan(url, **QUICK).fetch_bytes
        assert not server.sent
        killing = threading.Lock()

        def fault(chunk):
            is_first = chunk not in asked
            asked.add(chunk)
            with killing:
                if len(server.sent) >= 30 and process.poll() is None:
                    process.kill()
                    process.wait()
                    under_way.add(chunk.partition(".")[0])
            return {0: "drop", 1: 503}.get(len(asked) % 29) if is_first else None

        server.fault = fault
        process = subprocess.Popen(
            [sys.executable, "-m", "gistel", "run", url, "--out", tmp_path, *options.split()],
            stderr=subprocess.DEVNULL,
        )
        assert process.wait(200) != 0
        gistel.run(url, tmp_path, **QUICK, models="none", geotiff=False, pictures=False, cloud_height=0)
        assert gistel.run(url, tmp_path, workers=1).slots_read == 0
    repeated = {chunk.partition(".")[0] for chunk, count in server.sent.items() if count > 1}
    assert repeated <= under_way
    assert {chunk.partition(".")[2] for chunk in server.sent} == {"1.1.0"}  # the middle one of nine tiles
    assert expected == pytest.approx(server.bytes_sent, rel=0.35)
    kt = maps(tmp_path).kt
    cloudy = kt.sel(time="2020-06-15T10:00")
    assert cloudy.sel(lat=CLOUD[1], lon=CLOUD[2], method="nearest") < 0.85
    assert cloudy.sel(lat=22.625, lon=5.675, method="nearest") > 0.98
    assert kt.sel(time="2020-06-16T10:00").min() > 0.98


@pytest.mark.slow
def test_a_lasting_network_fault_stops_the_run_and_says_why(june, tmp_path):
    with served(june.parent) as server:
        server.fault = lambda chunk: 503
        with pytest.raises(GistelError, match=r"answered 503.*goes on where it stopped"):
            gistel.ingest(f"{server.url}/2020.zarr", tmp_path, **QUICK)
        with pytest.raises(GistelError, match="no Zarr store is there"):
            gistel.scan(f"{server.url}/1999.zarr", **QUICK)
    with pytest.raises(GistelError, match="connection failed"):
        gistel.scan(f"{server.url}/2020.zarr", **QUICK)


def test_empty_scans_and_blocks_of_zeros_are_missing(tmp_path):
    cube = zarr_archive.cube(MORNING)
    cube["data"][3] = np.nan
    cube["data"][4] = 0
    cube["data"][5, 30:] = 0
    zarr_archive.save(cube, tmp_path / "a.zarr")
    with served(tmp_path) as server:
        for _ in range(2):
            summary = gistel.ingest(f"{server.url}/a.zarr", tmp_path / "run", **QUICK)
    assert [label[-5:] for label in summary.skipped] == ["09:15", "09:20"]
    holed = images(tmp_path / "run").reflectance.sel(time="2020-06-01T09:25")
    assert holed.sel(lat=slice(23, 22.85)).isnull().all()
    assert (holed.sel(lat=slice(22.7, 22.6)) > 0.1).all()


def test_every_takes_the_first_slot_of_each_interval(tmp_path):
    store = zarr_archive.save(zarr_archive.cube(MORNING.delete(6)), tmp_path / "a.zarr")
    gistel.ingest(store, tmp_path / "run", every=30, **QUICK)
    assert images(tmp_path / "run").time.dt.strftime("%H%M").values.tolist() == [
        "0900",
        "0935",
        "1000",
        "1030",
    ]
    assert gistel.scan(store, every=30, **QUICK).slots == 4
    zarr_archive.save(zarr_archive.cube(MORNING[6:7]), tmp_path / "late.zarr")
    assert gistel.ingest([store, tmp_path / "late.zarr"], tmp_path / "run").slots_read == 0


def test_a_store_cannot_run_code(tmp_path):
    cube = zarr_archive.cube(MORNING)
    cube["data"].attrs["VIS006_area"] = f"!!python/object/apply:os.mkdir ['{tmp_path / 'made'}']"
    with pytest.raises(GistelError, match="does not say its projection"):
        gistel.scan(zarr_archive.save(cube, tmp_path / "a.zarr"))
    assert not (tmp_path / "made").exists()
    described = tmp_path / "a.zarr/.zmetadata"
    described.write_text(described.read_text().replace('"blosc2"', '"pickle"'))
    with pytest.raises(GistelError, match="codec pickle"):
        gistel.scan(tmp_path / "a.zarr")


def test_a_cut_of_the_archive_is_still_unscaled(tmp_path):
    cube = zarr_archive.cube(MORNING)
    gistel.ingest(zarr_archive.save(cube, tmp_path / "a.zarr"), tmp_path / "whole", **QUICK)
    cut = cube.sel(variable="VIS006").astype("float32", keep_attrs=True)
    cut.to_netcdf(tmp_path / "cut.nc")
    gistel.ingest(tmp_path / "cut.nc", tmp_path / "cut", **QUICK)
    xr.testing.assert_equal(images(tmp_path / "cut"), images(tmp_path / "whole"))
    renamed = (
        cube["data"].to_dataset("variable").astype("float32").rename(x_geostationary="x", y_geostationary="y")
    )
    renamed.assign_attrs(cube.attrs).to_netcdf(tmp_path / "renamed.nc")
    gistel.ingest(tmp_path / "renamed.nc", tmp_path / "renamed", **QUICK)
    xr.testing.assert_equal(images(tmp_path / "renamed"), images(tmp_path / "whole"))
    cut.drop_vars("variable").to_netcdf(tmp_path / "unnamed.nc")
    with pytest.raises(GistelError, match="keep VIS006 or VIS008 with its name"):
        gistel.ingest(tmp_path / "unnamed.nc", tmp_path / "unnamed", **QUICK)
    cut["data"].values *= 100
    cut.to_netcdf(tmp_path / "percent.nc")
    with pytest.raises(GistelError, match="not their values from 0 to 1"):
        gistel.ingest(tmp_path / "percent.nc", tmp_path / "percent", **QUICK)


def test_without_the_extra_the_error_names_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "aiohttp", None)
    with pytest.raises(GistelError, match=r'needs aiohttp.*pip install "\.\[zarr\]"'):
        gistel.scan("http://127.0.0.1:9/a.zarr")


@pytest.mark.slow
def test_the_recipe_for_a_station(june, tmp_path):
    site = Site("Tamanrasset", 22.79, 5.53)
    Archive(tmp_path, clouds=False).write_station(tmp_path / "s.csv", site, date(2020, 6, 10), 5)
    with served(june.parent) as server:
        script = [sys.executable, ROOT / "pipelines/check_station.py", tmp_path / "run", tmp_path / "s.csv"]
        done = subprocess.run(
            [*script, "--archive", server.url + "/{year}.zarr"], capture_output=True, text=True
        )
    assert done.returncode == 0, done.stderr
    assert "It will fetch about" in done.stdout
    scores = pd.read_csv(tmp_path / "run/validation/scores.csv").query(
        "model == 'gistel' and subset == 'all'"
    )
    assert scores.set_index("period").loc["hourly", "n"] > 50
