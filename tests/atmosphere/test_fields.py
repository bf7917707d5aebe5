import numpy as np
import pandas as pd
import pytest
import xarray as xr

from gistel import Config, UsageError
from gistel.atmosphere.state import Atmosphere
from gistel.geography.grid import Grid
from gistel.store import geotiff

DAY = np.datetime64("2021-06-15")


def at(**settings):
    return Atmosphere.at_point(Config(**settings).sky, 30.25, -2.5, 500).on_day(DAY)


def test_era5_and_hourly_turbidity(tmp_path):
    axes = {
        "valid_time": pd.date_range("2021-06-15", periods=25, freq="h"),
        "latitude": [31.0, 30],
        "longitude": [356.0, 357, 358],
    }
    one = xr.DataArray(np.ones((25, 2, 3)), axes)
    xr.Dataset(
        {"t2m": one * 293.15 + 4 * (one.latitude - 30), "d2m": one * 283.15, "sp": one * 95000}
    ).to_netcdf(tmp_path / "era5.nc")
    (one * 2 + one.valid_time.dt.hour / 10).rename("tl").to_netcdf(tmp_path / "tl.nc")
    found = at(weather={"file": tmp_path / "era5.nc"}, turbidity=tmp_path / "tl.nc")
    assert [found[name][12, 0] for name in ("temp_air", "pressure", "linke_turbidity")] == pytest.approx(
        [21, 950, 3.25], abs=1e-3
    )
    assert found["relative_humidity"][12, 0] == pytest.approx(12.28 / 24.87, abs=0.002)  # from steam tables
    with pytest.raises(UsageError, match="does not cover all of 2022"):
        Atmosphere.at_point(Config(turbidity=tmp_path / "tl.nc").sky, 30.25, -2.5, 0).on_day("2022-06-15")
    xr.Dataset({"t2m": one * 20, "d2m": one * 10, "sp": one * 950}).to_netcdf(tmp_path / "celsius.nc")
    with pytest.raises(UsageError, match="kelvins"):
        at(weather={"file": tmp_path / "celsius.nc"})


def test_monthly_turbidity_from_a_geotiff(tmp_path):
    bands = np.arange(1, 13, dtype=np.float32)[:, None, None] * np.ones((4, 4))
    path = geotiff.write(tmp_path / "tl.tif", Grid(-4, 32, 1, 4, 4), bands, ["m"] * 12, "1", {})
    assert at(turbidity=path)["linke_turbidity"][0, 0] == pytest.approx(6, abs=0.05)
    with pytest.raises(UsageError, match="covers latitudes"):
        Atmosphere.at_point(Config(turbidity=path).sky, 20, -2, 0).on_day(DAY)


def era5(path, times, change=lambda data: data):
    """Air at 10 °C plus the hour of the day."""
    axes = {"time": pd.DatetimeIndex(times), "latitude": [31.0, 30], "longitude": [-3.0, -2]}
    one = xr.DataArray(np.ones((len(times), 2, 2)), axes)
    change(
        xr.Dataset({"t2m": one * 283.15 + one.time.dt.hour, "d2m": one * 273, "sp": one * 95000})
    ).to_netcdf(path)
    return at(weather={"file": path})["temp_air"][:, 0]


def test_the_other_layouts_of_era5(tmp_path):
    def marked(data):
        return data.assign({name: data[name].assign_attrs(GRIB_stepType="avgua") for name in data})

    def split(data):
        early = data.time.dt.hour < 12
        return xr.concat([data.where(early), data.where(~early)], pd.Index([1, 5], name="expver"))

    hours = pd.date_range("2021-06-15", periods=25, freq="h")
    by_hour = [f"2021-{month}-01T{hour:02d}" for month in ("05", "06") for hour in range(24)]
    expected = pytest.approx([21.5, 22.5], abs=1e-3)
    assert era5(tmp_path / "a.nc", by_hour)[11:13] == expected
    assert era5(tmp_path / "b.nc", hours, split)[11:13] == expected
    assert era5(tmp_path / "c.nc", hours, lambda data: data.where(data.latitude < 31))[11:13] == expected
    assert era5(tmp_path / "d.nc", ["2021-06-01"], marked) == pytest.approx([10], abs=1e-3)
    with pytest.raises(UsageError, match="does not cover all of 2021-06-15"):
        era5(tmp_path / "e.nc", ["2021-06-01"])
    with pytest.raises(UsageError, match="does not cover all of 2021-06-15"):
        era5(tmp_path / "two days.nc", pd.date_range("2021-05-31", periods=48, freq="h"))
    with pytest.raises(UsageError, match="missing values"):
        era5(tmp_path / "f.nc", hours, lambda data: data.where(data.latitude < 0))


def test_an_optical_depth_is_no_turbidity(tmp_path):
    path = geotiff.write(tmp_path / "a.tif", Grid(-4, 32, 1, 4, 4), np.full((1, 4, 4), 0.6), ["aod"], "1", {})
    with pytest.raises(UsageError, match="like an aerosol optical depth"):
        at(turbidity=path)


def test_era5_months_written_as_integers_keep_their_dates(tmp_path):
    axes = {"date": [20210401 + 100 * month for month in range(9)] + [20220101, 20220201, 20220301]}
    one = xr.DataArray(np.ones((12, 2, 2)), axes | {"latitude": [31.0, 30], "longitude": [-3.0, -2]})
    xr.Dataset({"t2m": one * 273.15 + one.date // 100 % 100, "d2m": one * 263, "sp": one * 95000}).to_netcdf(
        tmp_path / "a.nc"
    )
    assert at(weather={"file": tmp_path / "a.nc"})["temp_air"].item() == pytest.approx(6, abs=0.1)
