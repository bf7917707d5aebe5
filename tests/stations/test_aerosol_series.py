"""AERONET's and Giovanni's downloads. The values are simulated: 0.2, 0.8 and 0.4 at 550 nm on 19 to 21 March."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gistel
from gistel import GistelWarning, UsageError
from tests.helpers import ROOT

INPUTS = ROOT / "tests/fixtures/inputs"
DAILY = (INPUTS / "aeronet_daily.lev20").read_text("utf-8")
NOONS = pd.date_range("2021-03-19 12:00", periods=3, tz="UTC")
GIOVANNI = (
    'Title:,"Time Series, Area-Averaged of Total Aerosol Extinction AOT 550 nm"\n'
    'User Bounding Box:,"3.5,32,4,32.5"\nFill Value (mean_{name}):, 1000000000000000\n\ntime, mean_{name}\n{rows}\n'
)


def sky(aerosol, site="Ghardaia", start="2021-03-20", end="2021-03-20"):
    return gistel.run_model("rest2", site, start=start, end=end, step="1h", aerosol=aerosol)[["ghi", "dni"]]


def saved(tmp_path, text, name="download.csv"):
    (tmp_path / name).write_text(text, "utf-8")
    return tmp_path / name


def table(tmp_path, times, depths):
    pd.DataFrame({"time": times, "aod550": depths}).to_csv(tmp_path / "table.csv", index=False)
    return tmp_path / "table.csv"


@pytest.mark.parametrize("name", ["aeronet_daily.lev20", "aod_area_mean.nc"])
def test_daily_means_are_read_as_a_table_of_them(tmp_path, name):
    np.testing.assert_allclose(sky(INPUTS / name), sky(table(tmp_path, NOONS, [0.2, 0.8, 0.4])), atol=0.01)


@pytest.mark.parametrize("name", ["aeronet_points.lev20", "aeronet_points.zip"])
def test_all_points_packed_or_not(name):
    hours = slice("2021-03-20 08:00", "2021-03-20 15:00")
    np.testing.assert_allclose(sky(INPUTS / name)[hours], sky(0.8)[hours], atol=0.01)


@pytest.mark.parametrize("absent", ["0.823205", "0.300000"], ids=["500 nm", "the exponent"])
def test_a_row_makes_up_for_a_missing_value(tmp_path, absent):
    holed = saved(tmp_path, DAILY.replace(absent, "-999."))
    np.testing.assert_allclose(sky(holed), sky(INPUTS / "aeronet_daily.lev20"), atol=0.01)


def test_monthly_means_hold_for_their_months(tmp_path):
    rows = "2021-02-01 00:00:00,0.1\n2021-03-01 00:00:00,0.8\n2021-04-01 00:00:00,1000000000000000"
    giovanni = saved(tmp_path, GIOVANNI.format(name="M2TMNXAER_5_12_4_TOTEXTTAU", rows=rows))
    aeronet = "AERONET Version 3\nMonth,AOD_500nm,440-870_Angstrom_Exponent\n2021-MAR,0.8,0\n"
    months = {
        "time": pd.date_range("2021-02-01", periods=2, freq="MS"),
        "lat": [30.0, 35.0],
        "lon": [0.0, 5.0],
    }
    xr.DataArray(np.full((2, 2, 2), 0.8), months, name="aod550").to_netcdf(tmp_path / "maps.nc")
    for path in (giovanni, saved(tmp_path, aeronet, "monthly.lev20")):
        np.testing.assert_allclose(sky(path), sky(tmp_path / "maps.nc"), atol=0.01)
        with pytest.raises(UsageError, match="no depth in the period"):
            sky(path, start="2021-04-20", end="2021-04-20")


@pytest.mark.parametrize(
    "name",
    [
        "M2TMNXAER_5_12_4_TOTANGSTR",
        "OMAERUVd_003_FinalAerosolAbsOpticalDepth550",
        "OMAERUVd_003_FinalAerosolOpticalDepth388",
        "MOD08_D3_6_1_Cloud_Optical_Thickness_Combined_Mean",
        "MOD08_D3_6_1_Small_Mode_Aerosol_Optical_Depth",
    ],
)
def test_another_quantity_is_refused(tmp_path, name):
    with pytest.raises(UsageError, match="the total aerosol optical depth at 550 nm"):
        sky(saved(tmp_path, GIOVANNI.format(name=name, rows="2021-03-20 00:00:00,0.3")))


def test_a_far_site_and_unscreened_data_are_pointed_out(tmp_path):
    with pytest.warns(GistelWarning, match=r"Desert_Roof, 10\d\d km away"):
        sky(INPUTS / "aeronet_daily.lev20", "Tamanrasset")
    with pytest.warns(GistelWarning, match=r"its box, 10\d\d km away"):
        sky(saved(tmp_path, GIOVANNI.format(name="TOTEXTTAU", rows="2021-03-20 00:00:00,0.3")), "Tamanrasset")
    with pytest.raises(UsageError, match="holds 2 sites"):
        sky(saved(tmp_path, DAILY.replace("lev20,Desert_Roof", "lev20,Lille", 1)))
    with pytest.warns(GistelWarning, match="clouds count as aerosol"):
        sky(saved(tmp_path, DAILY.replace("Level 2.0", "Level 1.0")))


def test_one_series_is_not_taken_for_maps(own_month):
    with pytest.raises(UsageError, match="holds for one site"):
        gistel.maps(own_month, aerosol=INPUTS / "aod_area_mean.nc", workers=1)
