"""Cubes that are incomplete, change while they are read, or say too little of their times. All are simulated."""

import json
from datetime import date, timedelta

import netCDF4
import numpy as np
import pandas as pd
import pytest

import gistel
from gistel import GistelError
from gistel.satellite import reading
from gistel.satellite.labelled import blocks, guard
from gistel.stages.ingest import retry
from tests.helpers import images
from tests.satellite.zarr_archive import served
from tests.stages.histories import TINY, cube_of, save_cube

DAYS = [date(2021, 3, 1) + timedelta(days=number) for number in range(12)]
PACKED = {"dtype": "int16", "scale_factor": 0.01, "add_offset": 60.0, "_FillValue": -32768}
pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")


@pytest.fixture(autouse=True)
def loopback(monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setattr(guard, "FIRST_PAUSE", 0)


def assert_each_image_has_its_day(run, days):
    reflectance = images(run).reflectance
    assert reflectance.time.dt.date.values.tolist() == days
    expected = np.broadcast_to((10 + reflectance.time.dt.day.values[:, None, None]) / 100, reflectance.shape)
    np.testing.assert_allclose(reflectance, expected, atol=0.001)


def at_url(cube, path, **encoding):
    cube.rename(VIS006="data").assign_attrs(original_name="VIS006", sensor="seviri").to_zarr(
        path, mode="w", encoding={"data": {"chunks": (1, 10, 10)} | encoding}
    )


@pytest.mark.parametrize("sharding", [{}, {"shards": (1, 20, 20)}])
def test_an_absent_chunk_of_packed_values_is_missing(tmp_path, sharding):
    cube = cube_of(DAYS[:2])
    cube["VIS006"][1, :10, :10] = 60  # which is packed as 0, so that Zarr does not store the chunk
    cube["VIS006"][0, 12:18, 12:18] = 60  # a true cloud of that value
    gistel.ingest(save_cube(cube, tmp_path / "a.zarr", **PACKED, **sharding), tmp_path / "run", **TINY)
    reflectance = images(tmp_path / "run").reflectance
    assert np.isnan(reflectance.isel(time=1, lat=-1, lon=0))
    assert reflectance[1].max() == pytest.approx(0.12, abs=0.001)
    assert reflectance[0].max() == pytest.approx(0.6, abs=0.001)


@pytest.mark.filterwarnings("ignore:saving variable")
def test_the_unwritten_part_of_a_netcdf_cube_is_missing(tmp_path):
    path = save_cube(
        cube_of(DAYS[:2]), tmp_path / "a.nc", dtype="uint16", scale_factor=0.001, _FillValue=None
    )
    with netCDF4.Dataset(path, "a") as file:
        file["VIS006"][1, :10] = np.ma.masked
    gistel.ingest(path, tmp_path / "run", **TINY)
    assert images(tmp_path / "run").reflectance.max() == pytest.approx(0.12, abs=0.001)


@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
@pytest.mark.parametrize("module, function", [(reading, "read"), (blocks, "_mask_unwritten")])
def test_a_cube_that_gets_an_earlier_day_while_it_is_read(tmp_path, monkeypatch, name, module, function):
    path = save_cube(cube_of(DAYS[1:5]), tmp_path / name)
    original = getattr(module, function)
    calls = []

    def replace_at_the_third_call(*arguments):
        calls.append(arguments)
        if len(calls) == (1 if module is reading else 3):
            if name == "a.nc":
                save_cube(cube_of(DAYS[:5]), tmp_path / "new.nc").replace(path)
            else:
                save_cube(cube_of(DAYS[:5]), path)
        return original(*arguments)

    monkeypatch.setattr(module, function, replace_at_the_third_call)
    done = gistel.ingest(path, tmp_path / "run", **TINY)
    assert all("changed while it was read" in reason for reason in done.skipped.values())
    assert_each_image_has_its_day(tmp_path / "run", DAYS[1 : 5 - len(done.skipped)])
    gistel.ingest(path, tmp_path / "run")
    assert_each_image_has_its_day(tmp_path / "run", DAYS[:5])


@pytest.mark.slow
def test_chunks_that_gave_404_are_read_by_the_next_command(tmp_path):
    at_url(cube_of(DAYS), tmp_path / "a.zarr", **PACKED)
    with served(tmp_path) as server:
        server.fault = lambda chunk: 404 if chunk.startswith(("c/3/", "c/7/0/0")) else None
        first = gistel.ingest(f"{server.url}/a.zarr", tmp_path / "run", **TINY)
        assert (len(first.skipped), len(first.partly_used)) == (1, 1)
        server.fault = lambda chunk: 404 if chunk.startswith("c/7/1") else None
        assert gistel.ingest(f"{server.url}/a.zarr", tmp_path / "run").slots_read == 1
        assert images(tmp_path / "run").reflectance.isel(time=7, lat=0).notnull().all()
        server.fault = lambda chunk: None
        assert gistel.ingest(f"{server.url}/a.zarr", tmp_path / "run").slots_read == 1
        server.sent.clear()
        gistel.ingest(f"{server.url}/a.zarr", tmp_path / "run")
        assert not server.sent
    assert_each_image_has_its_day(tmp_path / "run", DAYS)


def test_a_chunk_that_is_written_late_in_a_growing_cube(tmp_path):
    cube = cube_of(DAYS[:4])
    cube["VIS006"][3, :10] = np.nan
    gistel.ingest(save_cube(cube, tmp_path / "a.zarr"), tmp_path / "run", **TINY)
    assert gistel.ingest(save_cube(cube_of(DAYS[:5]), tmp_path / "a.zarr"), tmp_path / "run").slots_read == 2
    assert_each_image_has_its_day(tmp_path / "run", DAYS[:5])


@pytest.mark.slow
def test_a_long_gap_costs_a_few_chunks_a_command_and_hides_no_short_one(tmp_path, monkeypatch):
    monkeypatch.setattr(retry, "CHUNKS_A_ROUND", 2)
    at_url(cube_of(DAYS), tmp_path / "a.zarr")
    with served(tmp_path) as server:
        asked = []

        def ingest(absent):
            def fault(chunk):
                asked[-1].add(frame := int(chunk.split("/")[1]))
                return 404 if frame in absent else None

            asked.append(set())
            server.fault = fault
            return gistel.ingest(f"{server.url}/a.zarr", tmp_path / "run", **TINY)

        assert len(ingest([1, *range(4, 12)]).skipped) == 9
        assert ingest(range(4, 12)).slots_read == 1
        assert "6 incomplete scans were not read again" in str(ingest(range(4, 12)))
        assert ingest([]).slots_read == 8
    assert asked[1:3] == [{1, 11, 10, 9}, {8, 7}]


@pytest.mark.parametrize(
    "units", ["days since 1970-01-01", "seconds since 1970-01-01", "hours since 1900-01-01"]
)
def test_times_as_float32_keep_their_slots(tmp_path, units):
    cube = cube_of(DAYS).assign_coords(time=pd.date_range("2021-03-01 10:00", periods=12, freq="15min"))
    cube.to_netcdf(tmp_path / "a.nc", encoding={"time": {"units": units, "dtype": "float32"}})
    gistel.ingest(tmp_path / "a.nc", tmp_path / "run", **TINY)
    np.testing.assert_array_equal(images(tmp_path / "run").time, cube.time)


def test_times_that_are_too_coarse_to_tell_the_slots_are_refused(tmp_path):
    cube = cube_of(DAYS).assign_coords(time=pd.date_range("2021-03-01 10:00", periods=12, freq="10min"))
    cube.to_netcdf(
        tmp_path / "a.nc", encoding={"time": {"units": "hours since 1900-01-01", "dtype": "float32"}}
    )
    with pytest.raises(GistelError, match="float32, in steps of 450 s"):
        gistel.ingest(tmp_path / "a.nc", tmp_path / "run", **TINY)


def test_a_small_file_that_declares_too_many_times(tmp_path, modest_memory):
    save_cube(cube_of(DAYS), tmp_path / "in/a.zarr")
    for name in ("time", "VIS006"):
        described = json.loads((path := tmp_path / f"in/a.zarr/{name}/zarr.json").read_text())
        described["shape"][0] = 300_000_000
        path.write_text(json.dumps(described))
    with netCDF4.Dataset(tmp_path / "in/a.nc", "w") as file:
        file.createDimension("time", 300_000_000)
        file.createVariable("time", "i8", "time", chunksizes=[1000])
    with pytest.raises(
        GistelError, match=r"(?s)a.nc.*may hold 2,000,000 times.*a.zarr.*may hold 2,000,000 times"
    ):
        gistel.ingest(tmp_path / "in", tmp_path / "run", **TINY)


def test_a_box_beyond_the_cubes_edge_is_told_in_one_line(tmp_path):
    path = save_cube(cube_of(DAYS), tmp_path / "a.nc")
    done = gistel.ingest(path, tmp_path / "run", **TINY | {"bbox": (2.8, 36, 3.3, 36.4)})
    assert len(done.partly_used) == 12
    assert str(done).count("covers") == 1
    assert "and 11 more: covers 80% of the region" in str(done)


def test_a_busy_server_does_not_shrink_the_estimate(tmp_path):
    at_url(cube_of(DAYS), tmp_path / "a.zarr")
    with served(tmp_path) as server:
        expected = gistel.scan(f"{server.url}/a.zarr", **TINY).fetch_bytes
        statuses = iter([503, 503, None] * 100)
        server.fault = lambda chunk: next(statuses)
        assert gistel.scan(f"{server.url}/a.zarr", **TINY).fetch_bytes == expected > 0


def test_a_server_that_answers_403_for_whatever_is_absent(tmp_path):
    cube_of(DAYS[:2]).to_zarr(tmp_path / "a.zarr", zarr_format=2)
    with served(tmp_path) as server:
        server.status_of_absent = 403
        gistel.ingest(f"{server.url}/a.zarr", tmp_path / "run", **TINY)
        with pytest.raises(GistelError, match="denies access"):
            gistel.scan(f"{server.url}/b.zarr", **TINY)
    assert_each_image_has_its_day(tmp_path / "run", DAYS[:2])


@pytest.mark.parametrize("tag", ["2021-03-01T10:00:00Z", "2021-03-01", 20210301])
def test_the_time_in_a_name_beats_a_tag_from_the_cube_that_it_was_cut_from(tmp_path, tag):
    image = cube_of(DAYS).isel(time=0, drop=True).assign_attrs(time_coverage_start=tag)
    image.to_netcdf(tmp_path / "msg_202103011300.nc")
    gistel.ingest(tmp_path / "msg_202103011300.nc", tmp_path / "run", **TINY)
    assert images(tmp_path / "run").time == np.datetime64("2021-03-01T13:00")


def test_an_attribute_that_is_no_number_costs_only_its_file(tmp_path):
    (tmp_path / "in").mkdir()
    save_cube(odd := cube_of(DAYS), tmp_path / "in/a.nc")
    odd["VIS006"].attrs["orbital_parameters"] = '{"projection_longitude": [0.0]}'
    save_cube(odd, tmp_path / "in/b.nc")
    assert list(gistel.ingest(tmp_path / "in", tmp_path / "run", **TINY).skipped) == [
        str(tmp_path / "in/b.nc")
    ]
