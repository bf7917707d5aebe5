"""The atlas's months on a time axis, their units, and the map of one month."""

import subprocess
from datetime import date

import numpy as np
import pandas as pd
import pvlib
import pytest
import rasterio
import xarray as xr

import gistel
from gistel import Config, GistelError, GistelWarning, UsageError
from gistel.report import day_figures, print_map
from gistel.store.folder import RunFolder
from tests.helpers import assert_cf, empty_run, program, write_maps

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("months")]
# The share of the clear sky in March 2021, in the west and in the east of the box. All other months have it whole.
DULL = 0.7, 1.0


@pytest.fixture(scope="module")
def three_springs(tmp_path_factory):
    """Simulated: February to April of 2020 to 2022 under pvlib's clear sky, around the wilaya of Blida."""
    folder = RunFolder(tmp_path_factory.mktemp("springs"))
    region = empty_run(folder, Config(bbox=(2.4, 36.2, 4.4, 37), resolution=0.2, clear_sky="ineichen"))
    is_west = region.places.longitude < 3.4
    for year in (2020, 2021, 2022):
        times = pd.date_range(f"{year}-02-01 00:30", f"{year}-04-30 23:30", freq="h", tz="UTC")
        sky = pvlib.location.Location(36.6, 3.4).get_clearsky(times, linke_turbidity=3)
        is_dull = (times.year == 2021) & (times.month == 3)
        share = np.where(is_dull[:, None], np.where(is_west, *DULL), 1)
        irradiances = {name: hours.to_numpy()[:, None] * share for name, hours in sky.items()}
        irradiances["ghi_clear"] = sky[["ghi"]].to_numpy() * np.ones(region.size)
        write_maps(
            folder,
            date(year, 2, 1),
            {name: v.reshape(-1, 24, region.size) for name, v in irradiances.items()},
        )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(print_map, "save", lambda *_: None)
        gistel.atlas(folder.root)
    return folder.root


@pytest.fixture
def drawn(monkeypatch):
    """The panels that `plot` hands to the figure."""
    panels = []
    frame = day_figures.frame
    monkeypatch.setattr(day_figures, "frame", lambda *given: panels.append(given[1]) or frame(*given))
    return panels


def test_a_dull_month_shows_in_the_table(three_springs):
    table = pd.read_csv(three_springs / "atlas/wilayas_monthly.csv").set_index(["name", "month"])
    # 0.7 over the mean of 1, 0.7 and 1 is 22.2 % below it. The leap year moves March by a day, or 0.3 %.
    assert table.loc[("Blida", "2021-03"), "ghi_anomaly"] == pytest.approx(-22.2, abs=0.5)
    assert table.loc[("Blida", "2022-03"), "ghi_anomaly"] == pytest.approx(11.1, abs=0.6)
    assert table.loc[("Blida", "2021-04"), "ghi_anomaly"] == pytest.approx(0, abs=0.5)
    assert table.loc[("Whole region", "2021-03"), "ghi_anomaly"] == pytest.approx(
        100 * (0.85 / 0.95 - 1), abs=0.5
    )
    assert table.loc[("Blida", "2021-03"), "years"] == 3
    assert table.loc["Blida"].loc["2020-07", ["coverage", "years"]].tolist() == [0, 0]


def test_a_dull_month_shows_in_the_map_of_its_anomaly(three_springs, drawn, tmp_path):
    with pytest.warns(GistelWarning, match="Only 3 years stand behind"):
        gistel.plot(three_springs, month="2021-03", anomaly=True, out=tmp_path / "anomaly.png")
    anomaly = drawn[0].values.reshape(4, 10)
    np.testing.assert_allclose(anomaly[:, :5], -22.2, atol=0.5)
    np.testing.assert_allclose(anomaly[:, 5:], 0, atol=0.5)
    assert (tmp_path / "anomaly.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("variable", ["ghi", "dni", "kt"])
def test_the_map_of_a_month_with_gaps_equals_the_atlas(own_month, no_print, drawn, variable):
    gistel.atlas(own_month)
    with pytest.warns(GistelWarning, match="provisional"):
        gistel.plot(own_month, month=date(2021, 2, 1), variable=variable)
    expected = xr.load_dataset(own_month / "atlas/monthly.nc")[variable].sel(time="2021-02-01")
    np.testing.assert_allclose(drawn[0].values, expected.values.ravel(), rtol=1e-5)


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"anomaly": True}, "needs a month"),
        ({"month": "03/2021"}, "Write it as 2021-03"),
        ({"month": "2021-05"}, "none of 2021-05"),
        ({"month": "2021-02", "site": "Algiers"}, "Leave out --site"),
        ({"month": "2021-02", "variable": "pv_yield"}, "Unknown variable"),
    ],
)
def test_a_wrong_month_is_refused(month, options, cause):
    with pytest.raises(UsageError, match=cause):
        gistel.plot(month, **options)


def test_a_month_of_few_days_gets_no_map(run):
    with pytest.raises(GistelError, match="two thirds"):
        gistel.plot(run, month="2021-02")


def test_xarray_reads_the_months_as_a_series(three_springs):
    expected = (
        gistel.open_maps(three_springs)["ghi"].isel(lat=0, lon=0).to_series().resample("MS").mean() * 0.024
    )
    monthly = xr.load_dataset(three_springs / "atlas/monthly.nc")
    with xr.open_mfdataset(str(three_springs / "atlas/years/*.nc"), data_vars="all") as years:
        for series in (monthly, years.sel(time=slice("2020-02", "2022-04"))):
            assert series.indexes["time"].tolist() == expected.index.tolist()
            np.testing.assert_allclose(series["ghi"].isel(lat=0, lon=0), expected, rtol=1e-5)
    assert_cf(three_springs / "atlas/monthly.nc", three_springs / "atlas/years/atlas_2021.nc")


@pytest.mark.parametrize(
    "operator, pattern, count", [("-copy", "monthly.nc", 27), ("-mergetime", "years/*.nc", 36)]
)
def test_cdo_reads_the_months_as_a_series(three_springs, tmp_path, operator, pattern, count):
    files = sorted((three_springs / "atlas").glob(pattern))
    subprocess.run([program("cdo"), "-s", operator, *files, tmp_path / "series.nc"], check=True)
    listing = ["outputtab,nohead,date,value", "-selindexbox,1,1,1,1", "-selname,ghi", tmp_path / "series.nc"]
    done = subprocess.run([program("cdo"), "-s", *listing], capture_output=True, text=True, check=True)
    by_date = dict(line.split() for line in done.stdout.splitlines())
    assert len(by_date) == count
    assert float(by_date["2021-03-01"]) / float(by_date["2022-03-01"]) == pytest.approx(DULL[0], abs=0.005)


def test_every_file_says_whether_it_holds_daily_means_or_totals(three_springs):
    atlas = three_springs / "atlas"
    means = xr.load_dataset(atlas / "atlas.nc")
    assert (means.ghi_yearly.units, means.ghi_yearly_total.units) == ("kW h m-2 day-1", "kW h m-2")
    assert "daily mean" in means.pv_yield_monthly.long_name
    assert "total of a year of 365.25 days" in means.ghi_yearly_total.long_name
    assert xr.load_dataset(atlas / "daily/daily_202103.nc").ghi.cell_methods == "time: sum"
    with rasterio.open(atlas / "geotiff/ghi_monthly.tif") as file:
        assert set(file.units) == {"kW h m-2 day-1"}
    for name in ("wilayas.csv", "wilayas_monthly.csv"):
        table = pd.read_csv(atlas / name)
        numbers = set(table.select_dtypes("float")) - {"mapped_share"}
        assert {f"{column}_unit" for column in numbers} <= set(table)
        assert table["pv_yield_unit"][0] == "kWh/kWp per day (daily mean)"
