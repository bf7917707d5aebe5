"""`retrieve` on cubes: lazy ones, and those of a run."""

import dask
import numpy as np
import pytest
import xarray as xr

import gistel
from gistel import GistelWarning
from gistel.methods import ROBUST
from gistel.retrieval.cube import layout
from tests.helpers import maps


@pytest.fixture(scope="module")
def images(month):
    return gistel.open_reflectance(month, end="2021-02-10").load()


def refuse_to_compute(*arguments, **options):
    raise AssertionError("A lazy value was computed.")


@pytest.mark.parametrize("period", [None, "hourly"])
@pytest.mark.parametrize(
    "chunks, method", [({"time": 37}, "robust"), ({"lat": 7, "lon": 11}, "robust"), ({"lat": 9}, "published")]
)
def test_a_lazy_cube_gives_the_eager_result_across_all_borders(images, monkeypatch, chunks, method, period):
    eager = gistel.retrieve(images, method=method, period=period)
    monkeypatch.setattr(layout, "BAND_CELLS", images.reflectance[0].size // 3)
    monkeypatch.setattr(layout, "PERIOD_SAMPLES", images.reflectance.size // 5)
    with dask.config.set(scheduler=refuse_to_compute):
        values = images.reflectance.copy(data=images.reflectance.chunk(chunks).data)
        lazy = gistel.retrieve(values, method=method, period=period)
    assert min(map(len, lazy.ghi.chunks[:2])) >= 2
    assert eager.kt.min() < 0.5
    xr.testing.assert_equal(lazy.compute(), eager)


def test_the_hours_of_a_runs_variable_reflectance_are_the_runs_own(month):
    found = gistel.retrieve(gistel.open_reflectance(month)["reflectance"], period="hourly").compute()
    stored = maps(month)
    np.testing.assert_array_equal(found.quality, stored.quality)
    np.testing.assert_allclose(found.kt, stored.kt, atol=0.004)
    np.testing.assert_allclose(found.ghi, stored.ghi, atol=2.5)  # a run takes its clear sky from tables


def test_the_satellites_longitude_comes_from_the_coordinate(images):
    own = images.reflectance.isel(lat=slice(4), lon=slice(4))
    east = own.assign_coords(satellite_longitude=own.satellite_longitude + 45.5)
    stated = gistel.retrieve(own.drop_vars("satellite_longitude"), 45.5)
    np.testing.assert_array_equal(gistel.retrieve(east).rn, stated.rn)
    assert np.abs(gistel.retrieve(own).rn - stated.rn).max() > 0.02


def test_two_streams_keep_their_own_references(images):
    own = images.reflectance.isel(lat=slice(4), lon=slice(4))
    is_other = own.time.dt.day % 2 == 0
    both = own.where(~is_other, own * 1.5).assign_coords(stream=own.stream.where(~is_other, "VIS008_other"))
    alone = gistel.retrieve(own.sel(time=~is_other))
    np.testing.assert_array_equal(gistel.retrieve(both).rc.sel(time=~is_other), alone.rc)


def test_places_without_coordinates_and_longitudes_beyond_180(images):
    row = images.reflectance.isel(lat=0, lon=slice(3), drop=True).rename(lon="site").drop_vars("site")
    west = row.assign_coords(lat=("site", [36, np.nan, 36]), lon=("site", [-1, -1, 359]))
    found = gistel.retrieve(west.copy(data=west.values[:, [0, 0, 0]]), cloud_height=0)
    assert found.ghi[:, 1].isnull().all()
    np.testing.assert_allclose(found.ghi[:, 2], found.ghi[:, 0], atol=1)
    with pytest.warns(GistelWarning, match="cannot be moved to the clouds' shadows"):
        gistel.retrieve(west)


@pytest.mark.parametrize("setting", [{"start": "2021-02-05"}, {"resolution": 0.5}])
def test_a_setting_without_effect_is_named(images, setting):
    with pytest.warns(GistelWarning, match=f"retrieve does not use {next(iter(setting))}"):
        gistel.retrieve(images.reflectance[:, 0, 0], **setting)


def test_a_lazy_result_keeps_the_values_that_a_function_had(images):
    own = images.reflectance[:, :2, :2]
    percent = [5]
    method = ROBUST.replace(ground=lambda samples: np.nanpercentile(samples, percent[0], axis=0))
    eager, lazy = gistel.retrieve(own, method=method), gistel.retrieve(own.chunk(), method=method)
    percent[0] = 50
    xr.testing.assert_equal(lazy.compute(), eager)


def test_times_that_a_program_has_moved_are_those_of_the_scan(images):
    own = images.reflectance[:, :2, :2]
    moved = own.assign_coords(time=own.time + np.timedelta64(20, "m"))
    with pytest.warns(GistelWarning, match="taken as the times of the scan"):
        found = gistel.retrieve(moved)
    np.testing.assert_array_equal(found.ghi, gistel.retrieve(moved.drop_vars("scan_delay")).ghi)


def test_times_that_were_added_to_fill_gaps_change_no_other(images):
    own = images.reflectance[:, :2, :2]
    filled = own.reindex(
        time=np.arange("2021-02-01", "2021-02-11", 30, "datetime64[m]").astype("datetime64[ns]")
    )
    np.testing.assert_allclose(
        gistel.retrieve(filled).rc.sel(time=own.time), gistel.retrieve(own).rc, atol=1e-5
    )


def test_a_field_without_effect_is_told_and_not_listed(images):
    with pytest.warns(GistelWarning, match="least_kt has no effect"):
        found = gistel.retrieve(images.reflectance[:, :2, :2], method=ROBUST.replace(least_kt=0), turbidity=3)
    assert found.attrs["method_changes"] == "none"
