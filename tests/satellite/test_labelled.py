"""NetCDF and Zarr as satpy and xarray write them."""

import gzip
import warnings

import numpy as np
import pandas as pd
import pytest
import satpy
import xarray as xr
from pyresample import create_area_def

import gistel
from gistel import GistelError, GistelWarning
from tests.helpers import images

HOGGAR = {"bbox": (4.5, 22.2, 8.1, 24.3), "workers": 1}
ON_A_MAP = create_area_def("hoggar", "EPSG:4326", area_extent=(4.2, 21.9, 8.3, 24.5), resolution=0.01)
SMALL = {"bbox": (5.1, 22.1, 5.9, 22.9), "resolution": 0.1, "workers": 1}


def scene(folder, **loading):
    with warnings.catch_warnings(action="ignore"):
        loaded = satpy.Scene(list(map(str, folder.iterdir())), reader="seviri_l1b_hrit")
        loaded.load(["HRV"], **loading)
        return loaded.crop(ll_bbox=(4, 21.8, 8.5, 24.6))


def save(loaded, path, **options):
    with warnings.catch_warnings(action="ignore"):
        loaded.save_datasets(filename=str(path), **{"writer": "cf"} | options)
    return path


def on_a_map(loaded):
    with warnings.catch_warnings(action="ignore"):
        return loaded.resample(ON_A_MAP, resampler="nearest", radius_of_influence=3000)


@pytest.fixture(scope="module")
def hrit(real, tmp_path_factory):
    """The two real scenes, and what the HRIT reader makes of them."""
    folders = [real / "seviri/hrv-2006", real / "seviri/hrv-2010"]
    gistel.ingest(folders, run := tmp_path_factory.mktemp("hrit"), **HOGGAR)
    return folders, images(run)


def assert_like_hrit(run, expected, reflectance=0.004):
    found = images(run)
    assert found.time.values.tolist() == expected.time.values.tolist()
    assert (found.reflectance.isnull().values != expected.reflectance.isnull()).mean() < 0.01
    assert abs(found.reflectance.values - expected.reflectance).mean() < reflectance
    assert abs(found.scan_seconds.values - expected.scan_seconds).where(expected.reflectance > 0).max() < 10


@pytest.mark.slow
@pytest.mark.xdist_group("satpy files")
@pytest.mark.parametrize("resampled", [False, True])
def test_satpys_files_of_real_scenes_need_no_option(hrit, tmp_path, resampled):
    folders, expected = hrit
    scenes = [on_a_map(scene(folder)) if resampled else scene(folder) for folder in folders]
    files = [save(one, tmp_path / f"scene{number}.nc") for number, one in enumerate(scenes)]
    assert not gistel.ingest(files, tmp_path / "single", **HOGGAR).warnings
    assert_like_hrit(tmp_path / "single", expected)
    assert images(tmp_path / "single").satellite_longitude.values.tolist() == [-3.4, 0]

    singles = [xr.load_dataset(file) for file in files]
    times = pd.DatetimeIndex([one.HRV.attrs["start_time"] for one in singles], name="time")
    cube = xr.concat(singles, times, data_vars="all", coords="different", compat="equals", join="exact")
    cube.to_netcdf(tmp_path / "cube.nc")
    cube.drop_encoding().to_zarr(tmp_path / "cube.zarr", consolidated=False)
    for name in ("cube.nc", "cube.zarr"):
        gistel.ingest(tmp_path / name, tmp_path / f"run of {name}", **HOGGAR)
        assert_like_hrit(tmp_path / f"run of {name}", expected)


@pytest.mark.slow
@pytest.mark.xdist_group("satpy files")
@pytest.mark.parametrize("loading", [{"modifiers": ("sunz_corrected",)}, {"calibration": "radiance"}])
def test_satpys_other_quantities_give_the_same_reflectance(hrit, tmp_path, loading):
    folders, expected = hrit
    gistel.ingest(save(scene(folders[1], **loading), tmp_path / "a.nc"), tmp_path / "run", **HOGGAR)
    assert_like_hrit(tmp_path / "run", expected.isel(time=[1]), reflectance=0.0003)


@pytest.mark.slow
@pytest.mark.xdist_group("satpy files")
def test_satpys_stretched_geotiffs_are_named(hrit, tmp_path):
    resampled, stated = (
        on_a_map(scene(hrit[0][1])),
        {"quantity": "reflectance_percent", "satellite_longitude": 0},
    )
    picture = save(resampled, tmp_path / "201011091200.tif", writer="geotiff")
    with pytest.raises(GistelError, match="stretched for display"):
        gistel.ingest(picture, tmp_path / "a", image=stated, **HOGGAR)
    save(resampled, picture, writer="geotiff", fill_value=0)
    assert (
        "stretched for display" in gistel.ingest(picture, tmp_path / "b", image=stated, **HOGGAR).warnings[0]
    )
    save(resampled, picture, writer="geotiff", enhance=False, dtype=np.float32)  # as the message advises
    gistel.ingest(picture, tmp_path / "c", image=stated | {"scan_minutes": 9.2}, **HOGGAR)
    assert abs(images(tmp_path / "c").reflectance - hrit[1].reflectance).mean() < 0.004


def cube(days, percent=20.0, first="2021-03-01 12:00", **about):
    """One image a day, on a map. Each is 1 % brighter than the one before."""
    axes = {
        "time": pd.date_range(first, periods=days),
        "lat": np.arange(22.025, 23, 0.05),
        "lon": np.arange(5.025, 6, 0.05),
    }
    values = np.float32(percent + np.arange(days)[:, None, None] + np.zeros((20, 20)))
    described = {
        "calibration": "reflectance",
        "units": "%",
        "modifiers": "[]",
        "orbital_parameters": '{"projection_longitude": 0.0}',
    }
    return xr.Dataset({"VIS006": (list(axes), values, described | about)}, axes)


def percents(run):
    return (100 * images(run).reflectance.mean(["lat", "lon"])).round(1).astype(int).values.tolist()


@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
def test_a_cube_that_grows_is_read_only_for_its_new_times(tmp_path, name):
    def ingest(dataset):
        path = tmp_path / name
        dataset.to_netcdf(path) if name == "a.nc" else dataset.to_zarr(path, mode="w", consolidated=False)
        return gistel.ingest(path, tmp_path / "run", **SMALL)

    assert ingest(cube(3)).slots_read == 3
    assert ingest(cube(5)).slots_read == 2
    assert gistel.ingest(tmp_path / name, tmp_path / "run").slots_read == 0
    assert percents(tmp_path / "run") == [20, 21, 22, 23, 24]
    assert ingest(cube(5, 30)).slots_read == 5
    assert ingest(cube(6, 40)).slots_read == 6
    assert percents(tmp_path / "run") == [40, 41, 42, 43, 44, 45]


def test_axes_in_any_order_several_channels_and_a_packed_file(tmp_path):
    both = cube(3).assign(VIS008=cube(3, 50).VIS006).transpose("lon", "time", "lat").isel(time=[2, 0, 1])
    both.to_netcdf(tmp_path / "a.nc")
    (tmp_path / "a.nc.gz").write_bytes(gzip.compress((tmp_path / "a.nc").read_bytes()))
    gistel.ingest(tmp_path / "a.nc.gz", tmp_path / "run", channel="VIS008", start="2021-03-02", **SMALL)
    assert percents(tmp_path / "run") == [51, 52]
    with pytest.raises(GistelError, match="outside the period"):
        gistel.ingest(tmp_path / "a.nc", tmp_path / "other", start="2022-01-01", **SMALL)


def test_a_cube_that_was_cut_in_time_keeps_its_times(tmp_path):
    of_the_first_image = {"start_time": "2021-03-01 12:00:00", "end_time": "2021-03-01 12:15:00"}
    cube(2, first="2021-03-01 12:15", **of_the_first_image).to_netcdf(tmp_path / "a.nc")
    with pytest.warns(GistelWarning, match="taken as the starts"):
        gistel.ingest(tmp_path / "a.nc", tmp_path / "run", **SMALL)
    assert images(tmp_path / "run").time.dt.minute.values.tolist() == [15, 15]


def test_line_times_overrule_times_that_mark_the_end(tmp_path):
    ends = cube(2, first="2021-03-01 12:15")
    scanned = (ends.time - np.timedelta64(350, "s")).broadcast_like(ends.lat)
    ends.assign_coords(VIS006_acq_time=scanned).to_netcdf(tmp_path / "a.nc")
    gistel.ingest(tmp_path / "a.nc", tmp_path / "run", **SMALL)
    assert images(tmp_path / "run").time.dt.minute.values.tolist() == [0, 0]
    assert (images(tmp_path / "run").scan_seconds == 550).all()


def test_a_single_image_with_stated_settings_stays_a_plain_one(tmp_path):
    image = cube(1).isel(time=0, drop=True).assign_coords(created=pd.Timestamp("2023-03-03 11:00"))
    image["lat"].attrs["units"], image["lon"].attrs["units"] = "degrees_north", "degrees_east"
    del image["VIS006"].attrs["modifiers"]
    image.to_netcdf(path := tmp_path / "SEVIRI_202106010700.nc")
    gistel.ingest(
        path, tmp_path / "a", image={"quantity": "reflectance_percent", "satellite_longitude": 0}, **SMALL
    )
    assert images(tmp_path / "a").stream.item() == "VIS_000.0E_raster"
    gistel.ingest(path, tmp_path / "b", **SMALL)
    assert images(tmp_path / "b").time[0] == np.datetime64("2021-06-01T07:00")


def test_flattened_attributes_and_groups(tmp_path):
    flat = {
        "orbital_parameters_projection_longitude": 0.0,
        "orbital_parameters_satellite_nominal_longitude": -3.4,
    }
    cube(2, orbital_parameters="", **flat).to_netcdf(tmp_path / "a.nc")
    gistel.ingest(tmp_path / "a.nc", tmp_path / "a", **SMALL)
    assert images(tmp_path / "a").satellite_longitude[0] == -3.4
    cube(2).to_netcdf(tmp_path / "b.nc", group="vis")
    with pytest.raises(GistelError, match="in the groups vis"):
        gistel.ingest(tmp_path / "b.nc", tmp_path / "b", **SMALL)


def test_settings_replace_what_a_file_says_with_a_warning(tmp_path):
    cube(2, 0.2).isel(time=[0]).to_netcdf(tmp_path / "a.nc")
    with pytest.warns(GistelWarning) as caught:
        gistel.ingest(
            tmp_path / "a.nc",
            tmp_path / "run",
            image={"quantity": "reflectance", "satellite_longitude": 9.5},
            **SMALL,
        )
    assert "holds reflectance_percent, but is read as reflectance" in str(caught[0].message)
    assert "stands at 0°E, but 9.5°E is used" in str(caught[1].message)
    assert percents(tmp_path / "run") == [20]


@pytest.mark.parametrize(
    "dataset, image, cause",
    [
        (cube(2), {"quantity": "counts"}, "holds reflectance_percent, but --image-quantity is counts"),
        (cube(2, calibration="counts"), {}, "counts without their calibration"),
        (cube(2, modifiers="rayleigh_corrected"), {}, "modifier rayleigh_corrected"),
        (cube(2, 200).astype("uint8"), {}, "stretched for display"),
        (cube(2, calibration="", units=""), {}, "--image-quantity"),
        (cube(2, orbital_parameters=""), {}, "--satellite-lon"),
        (cube(2).drop_vars("time"), {}, "axis time has no dates"),
        (cube(2).drop_isel(lon=[3, 4]), {}, "not evenly spaced"),
        (cube(2).rename(VIS006="IR_108"), {}, "no visible channel, only IR_108"),
        (cube(2), {"variable": "red"}, "no variable red, only VIS006"),
    ],
)
def test_what_cannot_be_read_names_its_cause(tmp_path, dataset, image, cause):
    dataset.to_netcdf(tmp_path / "a.nc")
    with pytest.raises(GistelError, match=cause):
        gistel.ingest(tmp_path / "a.nc", tmp_path / "run", image=image, **SMALL)


def test_a_bare_cube_is_read_with_the_settings(tmp_path):
    cube(2).drop_attrs().rename(VIS006="vis").to_netcdf(tmp_path / "a.nc")
    stated = {"quantity": "reflectance_percent", "satellite_longitude": 0, "scan_minutes": 9}
    gistel.ingest(tmp_path / "a.nc", tmp_path / "run", image=stated, **SMALL)
    assert percents(tmp_path / "run") == [20, 21]
    assert (images(tmp_path / "run").scan_seconds == 540).all()


def test_data_tailors_netcdf_holds_radiance(tmp_path):
    name = "HRSEVIRI_20210301T120010Z_20210301T121243Z_epct_FPC.nc"
    image = cube(1, 6).isel(time=0, drop=True).drop_attrs().rename(VIS006="channel_1")
    image["lat"].attrs["units"], image["lon"].attrs["units"] = "degrees_north", "degrees_east"
    image.assign_attrs(EPCT_product_name="MSG4-SEVI-MSG15-0100-NA-20210301121243").to_netcdf(tmp_path / name)
    with pytest.raises(GistelError, match="holds radiance, but --image-quantity is counts"):
        gistel.ingest(
            tmp_path / name, tmp_path / "a", image={"quantity": "counts", "satellite_longitude": 0}, **SMALL
        )
    gistel.ingest(tmp_path / name, tmp_path / "b", image={"satellite_longitude": 0}, **SMALL)
    # π L d² / F, with Meteosat-11's F and the sun's distance on 1 March.
    assert images(tmp_path / "b").reflectance.mean() == pytest.approx(
        np.pi * 6 * 0.9909**2 / 65.2656, rel=2e-3
    )
