import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gistel
from gistel import Config, GistelWarning, UsageError
from gistel.atmosphere.aerosol import CLIMATOLOGY
from gistel.atmosphere.state import Atmosphere


def depth(aerosol, day="2021-06-15", lat=30.25, lon=-2.5):
    return Atmosphere.at_point(Config(aerosol=aerosol).sky, lat, lon, 500).on_day(day)["aod550"][:, 0]


def cams(times, lon=(-3.0, -2.25), axis="valid_time"):
    """The depth is a hundredth of the hours since 2021-06-14."""
    times = pd.DatetimeIndex(times)
    hours = ((times - pd.Timestamp("2021-06-14")) / pd.Timedelta("100h")).to_numpy()
    axes = {axis: times, "latitude": [30.75, 30.0], "longitude": list(lon)}
    return xr.Dataset(
        {"aod550": (list(axes), hours[:, None, None] * np.ones((2, len(lon))), {"units": "~"})}, axes
    )


THREE_HOURLY = pd.date_range("2021-06-14", periods=24, freq="3h")
EXPECTED = pytest.approx((24.5 + np.arange(24)) / 100, abs=2e-4)


def test_cams_as_it_is_downloaded(tmp_path):
    cams(THREE_HOURLY, np.arange(0, 360, 0.75)).to_netcdf(tmp_path / "globe.nc")
    packed = {"aod550": {"dtype": "int16", "scale_factor": 1e-4, "_FillValue": -32767}}
    cams(THREE_HOURLY, axis="time").to_netcdf(tmp_path / "old.nc", format="NETCDF3_64BIT", encoding=packed)
    with zipfile.ZipFile(tmp_path / "download.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(tmp_path / "old.nc", "data_sfc.nc")
    (folder := tmp_path / "parts").mkdir()
    cams(THREE_HOURLY[:12]).to_netcdf(folder / "b.nc")
    cams(THREE_HOURLY[11:], (-3.75, -3, -2.25)).to_netcdf(folder / "a.nc")
    for given in ("globe.nc", "old.nc", "download.zip", "parts", "parts/*.nc"):
        assert depth(tmp_path / given) == EXPECTED, given
    assert depth([folder / "a.nc", str(folder / "b.nc")]) == EXPECTED


def test_a_forecast_takes_its_shortest_lead(tmp_path):
    starts, leads = pd.date_range("2021-06-14", periods=5, freq="12h"), np.arange(0, 24, 3)
    valid = starts.to_numpy() + leads[:, None].astype("timedelta64[h]")
    values = cams(valid.ravel()).aod550.values.reshape(8, 5, 2, 2) + (leads >= 12)[:, None, None, None]
    axes = {
        "forecast_period": leads,
        "forecast_reference_time": starts,
        "latitude": [31, 30],
        "longitude": [-3, -2],
    }
    xr.Dataset({"aod550": (list(axes), values)}, axes | {"valid_time": (list(axes)[:2], valid)}).to_netcdf(
        tmp_path / "f.nc"
    )
    assert depth(tmp_path / "f.nc") == EXPECTED


def test_monthly_means_and_a_download_of_the_daylight_alone(tmp_path):
    cams(["2021-07-01", "2021-08-01"]).to_netcdf(tmp_path / "months.nc")
    assert depth(tmp_path / "months.nc", "2021-07-31") == pytest.approx([4.08])
    cams(THREE_HOURLY[(THREE_HOURLY.hour > 5) & (THREE_HOURLY.hour < 19)]).to_netcdf(tmp_path / "day.nc")
    assert depth(tmp_path / "day.nc")[12] == pytest.approx(0.365)


def test_a_real_merra2_file(real):
    path = real / "aerosol/merra2_20230101_india.nc4"
    expected = xr.load_dataset(path).TOTEXTTAU.interp(lat=26.8, lon=80.9)
    np.testing.assert_allclose(depth(path, "2023-01-01", 26.8, 80.9), expected, rtol=1e-4)


def test_of_merra2s_daily_files_only_the_days_own_are_opened(tmp_path):
    for day in pd.date_range("2021-06-10", periods=10):
        path = tmp_path / f"MERRA2_400.tavg1_2d_aer_Nx.{day:%Y%m%d}.nc4"
        times = pd.date_range(day + pd.Timedelta("30min"), periods=24, freq="h")
        cams(times, axis="time").rename(aod550="TOTEXTTAU").to_netcdf(path)
    path.write_bytes(b"never read")
    assert depth(tmp_path) == EXPECTED


def test_what_does_not_cover_is_refused(tmp_path):
    cams(THREE_HOURLY).to_netcdf(path := tmp_path / "a.nc")
    cams(THREE_HOURLY).rename(aod550="duaod550").to_netcdf(tmp_path / "dust only.nc")
    (cams(THREE_HOURLY) + 1e15).to_netcdf(tmp_path / "fill.nc")
    (tmp_path / "t.csv").write_text("time,aod550\n2021-06-15T12:00Z,0.3\n")
    for message, arguments in {
        "does not cover all of 2021-06-17": (path, "2021-06-17"),
        "covers latitudes": (path, "2021-06-15", 20),
        "no total optical depth": (tmp_path / "dust only.nc",),
        "no optical depth": (tmp_path / "fill.nc",),
        "holds for one site": (tmp_path / "t.csv",),
        "No file is found": (tmp_path / "absent.nc",),
        "from 0 to 5": (-1,),
    }.items():
        with pytest.raises(UsageError, match=message):
            depth(*arguments)


def test_the_climatology_thins_out_with_height():
    low, high = (
        Atmosphere.at_point(Config().sky, 27.9, -0.3, z).on_day("2021-06-15")["usual_aod550"].item()
        for z in (280, 2780)
    )
    shipped = xr.load_dataset(CLIMATOLOGY).aod550.sel(month=6).interp(lat=27.9, lon=-0.3).item()
    assert low == pytest.approx(shipped, rel=0.03)
    assert high == pytest.approx(low / np.e, rel=1e-4)


def test_a_sites_table_and_its_gaps(tmp_path):
    (path := tmp_path / "t.csv").write_text("time,AOD_550nm\n2021-06-15T09:00Z,1.5\n2021-06-15T15:00Z,1.5\n")

    def noons(aerosol):
        return gistel.run_model(
            "rest2", "Adrar", start="2021-06-15", end="2021-06-18", step="12h", aerosol=aerosol
        )[1::2]

    with pytest.warns(GistelWarning, match="They take the climatology"):
        found = noons(path)
    assert found["aod_from_climatology"].tolist() == [False, False, True, True]
    assert found["dni"].tolist() == pytest.approx([*noons(1.5)["dni"][:2], *noons("cams")["dni"][2:]])
    with pytest.raises(UsageError, match="no depth in the period"):
        gistel.run_model("rest2", "Adrar", start="2020-01-01", aerosol=path)


def test_water_vapour_from_tcwv_and_stated_aerosol_in_ground_models(tmp_path):
    (cams(THREE_HOURLY) * 0 + 25).rename(aod550="tcwv").to_netcdf(tmp_path / "w.nc")
    found = Atmosphere.at_point(Config(weather={"file": tmp_path / "w.nc"}).sky, 30.25, -2.5, 0).on_day(
        "2021-06-15"
    )
    assert found["precipitable_water"][12, 0] == pytest.approx(2.5)
    for name in ("hoyt", "bird_hulstrom", "ineichen"):
        clean, dusty = (
            gistel.run_model(name, "Adrar", start="2021-06-15", aerosol=a)["dni"].max() for a in (0.05, 0.8)
        )
        assert dusty < 0.75 * clean, name
