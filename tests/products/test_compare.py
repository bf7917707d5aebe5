"""A run against other products. The files are made up, in the layouts of the real ones."""

import shutil
import subprocess
import zipfile
from datetime import date

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

import gistel
from gistel import Config, GistelError, GistelWarning, UsageError
from gistel.report import figures
from gistel.store.folder import RunFolder
from tests.helpers import assert_cf, empty_run, program, write_maps

pytestmark = [
    pytest.mark.xdist_group("compare"),
    pytest.mark.filterwarnings("error::gistel.errors.GistelWarning"),
]
BOX = -1.0, 34.5, 1.0, 36.0  # it holds the longitude 0, at which global files start
BIAS = 100 * (1 / 1.05 - 1)
# Coarser than the run's 0.1°, and with edges that are not the run's.
LAT, LON = np.arange(36.47, 34, -0.25), np.arange(-1.53, 1.6, 0.3125)
HOUR = pd.Timedelta(hours=1)


def irradiance(times, lat, lon):
    """Made-up W/m² as (time, lat, lon). It is linear in space, so a cell's mean is that of its centre."""
    hours = np.asarray(times.hour + times.minute / 60)
    course = np.cos(np.pi * (hours - 12) / 12).clip(0) * (700 + 100 * np.sin(times.day_of_year.to_numpy()))
    return course[:, None, None] * (1 + 0.2 * (np.asarray(lat)[:, None] - 35) + 0.1 * np.asarray(lon))


def hourly_means(lat, lon, first="2021-01-01", last="2021-02-28"):
    starts = pd.date_range(first, f"{last} 23:00", freq="h")
    values = np.mean([irradiance(starts + HOUR * (step + 0.5) / 12, lat, lon) for step in range(12)], axis=0)
    return xr.DataArray(values, {"time": starts, "lat": lat, "lon": lon})


def make_run(path, resolution=0.1, gain=1.0, last="2021-02-28"):
    folder = RunFolder(path)
    grid = empty_run(folder, Config(bbox=BOX, resolution=resolution, clear_sky="ineichen")).grid
    ghi = gain * hourly_means(grid.lat, grid.lon, last=last).values.reshape(-1, 24, grid.rows * grid.columns)
    write_maps(
        folder, date(2021, 1, 1), {"ghi": ghi, "dni": 0.9 * ghi, "dhi": 0.3 * ghi, "ghi_clear": 1.2 * ghi}
    )
    return path


@pytest.fixture(scope="module")
def two_months(tmp_path_factory):
    return make_run(tmp_path_factory.mktemp("two months"))


@pytest.fixture(scope="module")
def year(tmp_path_factory):
    return make_run(tmp_path_factory.mktemp("year"), 0.25, last="2021-12-31")


@pytest.fixture(scope="module")
def above():
    """The hourly means of a product that is 5 % above the run."""
    return 1.05 * hourly_means(LAT, LON)


def save(path, name, values, **attributes):
    values.assign_attrs(attributes).to_dataset(name=name).to_netcdf(path)
    return path


def as_era5(values):
    return values.rename(time="valid_time", lat="latitude", lon="longitude")


def later(values, hours):
    return values.assign_coords(time=values["time"] + HOUR * hours)


def with_bounds(path, name, values, length, **attributes):
    data = values.assign_attrs(attributes).to_dataset(name=name)
    starts = values.indexes["time"]
    data["time_bnds"] = ("time", "bnds"), np.stack([starts, starts + length], axis=1)
    data["time"].attrs["bounds"] = "time_bnds"
    data.to_netcdf(path, encoding={"time": {"units": "minutes since 1983-01-01", "dtype": "f8"}})
    return path


def era5_hourly(folder, hours):
    sums = as_era5(later(hours, 1) * 3600)
    sums = sums.assign_coords(longitude=sums["longitude"] % 360).sortby("longitude")
    with zipfile.ZipFile(folder / "download.zip", "w") as archive:
        archive.write(
            save(folder / "accum.nc", "ssrd", sums, units="J m**-2", GRIB_stepType="accum"), "accum.nc"
        )
        archive.write(save(folder / "instant.nc", "t2m", sums * 0 + 290, units="K"), "instant.nc")
    return folder / "download.zip"


def era5_monthly(folder, hours):
    sums = as_era5(later(hours.resample(time="MS").mean(), 6) * 86400)
    return save(folder / "era5.nc", "ssrd", sums, units="J m**-2", GRIB_stepType="avgad")


def merra2_hourly(folder, hours):
    for day, values in later(hours, 0.5).sortby("lat").resample(time="D"):
        name = f"MERRA2_400.tavg1_2d_rad_Nx.{pd.Timestamp(day):%Y%m%d}.nc4"
        save(folder / name, "SWGDN", values, units="W m-2")
    return folder


def merra2_monthly(folder, hours):
    february = later(hours.resample(time="MS").mean(), 0.5)[1:]
    return save(folder / "MERRA2_400.tavgM_2d_rad_Nx.202102.nc4", "SWGDN", february, units="W m-2")


def sarah_instants(folder, hours):
    times = pd.date_range("2021-01-01", "2021-02-28 23:30", freq="30min")
    values = xr.DataArray(1.05 * irradiance(times, LAT, LON), {"time": times, "lat": LAT, "lon": LON})
    return with_bounds(
        folder / "sarah.nc", "SIS", values, HOUR / 2, units="W m-2", cell_methods="time: point"
    )


def sarah_daily(folder, hours):
    return with_bounds(folder / "sarah.nc", "SIS", hours.resample(time="D").mean(), 24 * HOUR, units="W m-2")


def sarah_monthly(folder, hours):
    january = hours.resample(time="MS").mean()[:1]
    return save(folder / "SISmm202101010000004231000101MA.nc", "SIS", january, units="W m-2")


def three_hourly(folder, hours):
    return with_bounds(folder / "model.nc", "rsds", hours.resample(time="3h").mean(), 3 * HOUR, units="W/m2")


def daily_sums(folder, hours):
    sums = hours.resample(time="D").sum() / 1000
    return save(folder / "power.nc", "ALLSKY_SFC_SW_DWN", sums, units="kW-hr/m^2/day")


def monthly_totals(folder, hours):
    totals = hours.resample(time="MS").sum() * 0.0036
    return save(folder / "totals.nc", "ghi", totals, units="MJ m-2", cell_methods="time: sum")


@pytest.mark.slow
@pytest.mark.parametrize(
    "layout, period",
    [
        (era5_hourly, "hourly"),
        (era5_monthly, "monthly"),
        (merra2_hourly, "hourly"),
        (merra2_monthly, "monthly"),
        (sarah_instants, "hourly"),
        (sarah_daily, "daily"),
        (sarah_monthly, "monthly"),
        (three_hourly, "daily"),
        (daily_sums, "daily"),
        (monthly_totals, "monthly"),
    ],
)
def test_a_product_five_percent_above_scores_minus_4_8(two_months, above, tmp_path, layout, period):
    scores = gistel.compare(two_months, layout(tmp_path, above)).scores
    first = scores.iloc[0]
    assert first[["station", "subset", "variable", "period"]].tolist() == [
        "Whole region",
        "all",
        "ghi",
        period,
    ]
    assert {"Oran", "Sidi Bel Abbès"} < set(scores["station"])
    # The trapezoid rule misses a cosine's hourly mean by 0.14 %.
    np.testing.assert_allclose(scores["nmbe"], BIAS, atol=0.2 if layout is sarah_instants else 0.1)
    # In the wrong hour, or in the wrong place, the pairs would scatter.
    assert first["r"] > 0.9999
    assert first["slope"] == pytest.approx(1 / 1.05, abs=0.004)


@pytest.mark.slow
def test_a_coarser_run_is_compared_by_the_hour(two_months, tmp_path):
    other = make_run(tmp_path / "other", 0.25, gain=1.05, last="2021-01-10")
    for done, bias in [(gistel.compare(two_months, other), BIAS), (gistel.compare(other, two_months), 5)]:
        overall = done.scores.query("station == 'Whole region'")
        assert overall["variable"].unique().tolist() == ["ghi", "dni", "dhi"]
        assert overall["subset"].unique().tolist() == ["all", "2021-01"]
        assert set(overall["n"]) == {10 * 12 * 6 * 8}
        np.testing.assert_allclose(overall["nmbe"], bias, atol=0.02)


def test_only_what_both_cover_is_compared(two_months, above, tmp_path):
    days = above.resample(time="D").mean().sel(time=slice("2021-01-20", "2021-02-05")).copy()
    days[:, :5] = np.nan
    days.loc["2021-02-01":] *= 1.2 / 1.05
    scores = gistel.compare(
        two_months, save(tmp_path / "a.nc", "ghi", days, units="W m-2"), end="2021-02-03"
    ).scores
    by_month = scores.query("station == 'Whole region'").set_index("subset")
    assert by_month.loc[["2021-01", "2021-02"], "nmbe"].tolist() == pytest.approx(
        [BIAS, 100 / 1.2 - 100], abs=0.1
    )
    # Three rows of five coarse cells lie within both, on twelve days and on three.
    assert by_month["n"].tolist() == [15 * 15, 15 * 12, 15 * 3]
    assert by_month.loc["all", "compared_share"] == pytest.approx(15 * 0.25 * 0.3125 / 3, rel=0.01)


def write_raster(path, bands, step, unit=None):
    transform = rasterio.Affine(step, 0, -1.5, 0, -step, 36.5)
    profile = {"count": len(bands), "height": bands.shape[1], "width": bands.shape[2], "dtype": "float32"}
    with rasterio.open(path, "w", "GTiff", crs="EPSG:4326", transform=transform, **profile) as file:
        file.write(bands)
        file.units = [unit] * len(bands)
    return path


@pytest.fixture(scope="module")
def fine_months():
    """Mean irradiance of each month on a grid of 0.1°, 5 % above the run."""
    lat, lon = 36.45 - 0.1 * np.arange(25), -1.45 + 0.1 * np.arange(30)
    return 1.05 * hourly_means(lat, lon, last="2021-12-31").resample(time="MS").mean()


@pytest.mark.slow
def test_a_finer_raster_of_long_term_means(year, fine_months, tmp_path):
    total = (
        (fine_months * fine_months["time"].dt.days_in_month).sum("time").values[None] * 0.024 * 365.25 / 365
    )
    path = write_raster(tmp_path / "GHI.tif", total, 0.1)
    with pytest.raises(UsageError, match="--units"):
        gistel.compare(year, path)
    with pytest.raises(UsageError, match="does not say for which time"):
        gistel.compare(year, path, units="kWh/m2")
    with pytest.raises(UsageError, match=r"38[34] times the run's"):
        gistel.compare(year, path, units="kWh/m2/day")
    scores = gistel.compare(year, path, units="kWh/m²/year").scores
    assert scores["nmbe"][0] == pytest.approx(BIAS, abs=0.01)
    # A cell of the run holds two and a half of the raster's, which moves its centre by 0.005°, or by up to 0.2 %.
    np.testing.assert_allclose(scores["nmbe"], BIAS, atol=0.2)
    assert scores["n"][0] == 6 * 8
    direct = gistel.compare(year, write_raster(tmp_path / "DNI.tif", 0.9 * total, 0.1, "kWh m-2 yr-1")).scores
    assert direct.loc[0, ["variable", "nmbe"]].tolist() == ["dni", pytest.approx(BIAS, abs=0.05)]
    with pytest.raises(UsageError, match="does not seem to hold"):
        gistel.compare(year, shutil.copy(path, tmp_path / "PVOUT.tif"))


@pytest.mark.slow
def test_part_of_a_year_is_compared_with_months_and_never_with_a_year(
    two_months, year, fine_months, tmp_path
):
    yearly = write_raster(tmp_path / "ghi.tif", fine_months.mean("time").values[None], 0.1, "W/m2")
    with pytest.raises(UsageError, match="lacks March, April"):
        gistel.compare(two_months, yearly)
    with pytest.raises(UsageError, match=r"lacks December\."):
        gistel.compare(year, yearly, end="2021-12-05")
    scores = gistel.compare(
        two_months, write_raster(tmp_path / "ghi_12.tif", fine_months.values, 0.1, "W/m2")
    ).scores
    assert scores["subset"].unique().tolist() == ["all", "1", "2"]
    np.testing.assert_allclose(scores["nmbe"], BIAS, atol=0.05)


@pytest.mark.slow
def test_one_month_is_never_taken_as_a_year(year, fine_months, tmp_path):
    march = fine_months.isel(time=2)
    with pytest.raises(UsageError, match="for one time"):
        gistel.compare(year, save(tmp_path / "dated.nc", "ghi", march, units="W m-2"))
    with pytest.raises(UsageError, match="suggests one month"):
        gistel.compare(year, write_raster(tmp_path / "GHI_03.tif", march.values[None], 0.1, "W/m2"))
    numbered = march.drop_vars("time").expand_dims(month=[3])
    scores = gistel.compare(year, save(tmp_path / "a.nc", "ghi", numbered, units="W m-2")).scores
    assert scores["subset"][:2].tolist() == ["all", "3"]
    assert scores["nmbe"][0] == pytest.approx(BIAS, abs=0.01)


@pytest.mark.slow
def test_a_climatology_may_start_in_october(two_months, fine_months, tmp_path):
    months = fine_months.roll(time=3).assign_coords(time=pd.date_range("2000-10-01", periods=12, freq="MS"))
    months["time"].attrs["climatology"] = "climatology_bounds"
    scores = gistel.compare(two_months, save(tmp_path / "a.nc", "ghi", months, units="W m-2")).scores
    np.testing.assert_allclose(scores["nmbe"], BIAS, atol=0.05)


@pytest.mark.slow
def test_what_cdo_makes_of_a_product(two_months, year, above, fine_months, tmp_path):
    def cdo(operators, source):
        subprocess.run(
            [program("cdo"), "-s", "-O", *operators.split(), source, tmp_path / "made.nc"], check=True
        )
        return tmp_path / "made.nc"

    def with_axes(values):
        axes = {"lat": {"units": "degrees_north"}, "lon": {"units": "degrees_east"}}
        return values.assign_coords({name: values[name].assign_attrs(about) for name, about in axes.items()})

    # The first sum ends at midnight, so it belongs to a day that has no other.
    sums = save(tmp_path / "era5.nc", "ssrd", with_axes(above.roll(time=1)) * 3600, **ECMWF)
    with pytest.warns(GistelWarning, match="only in part, so they are left out: 2020-12-31"):
        assert gistel.compare(two_months, cdo("daysum -shifttime,-1hour", sums)).scores["nmbe"][
            0
        ] == pytest.approx(BIAS, abs=0.1)
    hours = save(tmp_path / "hours.nc", "SWGDN", with_axes(later(above[: 24 * 40], 0.5)), units="W m-2")
    with pytest.warns(GistelWarning, match="left out: 2021-02"):
        assert gistel.compare(two_months, cdo("monmean", hours)).scores["nmbe"][0] == pytest.approx(
            BIAS, abs=0.1
        )

    starts = pd.date_range("2019-01-01", periods=24, freq="MS")
    two_years = with_axes(xr.concat([fine_months] * 2, "time").assign_coords(time=starts))
    months = with_bounds(tmp_path / "months.nc", "SIS", two_years, pd.offsets.MonthBegin(), units="W m-2")
    scores = gistel.compare(two_months, cdo("ymonmean", months)).scores
    assert scores.loc[0, ["period", "nmbe"]].tolist() == ["calendar months", pytest.approx(BIAS, abs=0.05)]
    with pytest.raises(UsageError, match="some months only"):
        gistel.compare(year, cdo("timmean -selmon,1,2,12 -selyear,2019", months))


def test_times_that_are_not_explained_need_a_label(two_months, above, tmp_path):
    path = save(tmp_path / "a.nc", "ghi", later(above[:96], 1), units="W m-2")
    with pytest.raises(UsageError, match="--label"):
        gistel.compare(two_months, path)
    assert gistel.compare(two_months, path, label="end").scores["r"][0] > 0.9999
    with pytest.warns(GistelWarning, match="60 minutes later"):
        gistel.compare(two_months, path, label="start")


def test_a_month_that_the_run_has_in_part_is_named(two_months, above, tmp_path):
    with pytest.warns(GistelWarning, match=r"observed only \d\d% of 2021-02"):
        gistel.compare(two_months, era5_monthly(tmp_path, above), end="2021-02-22")


ECMWF = {"units": "J m**-2", "GRIB_stepType": "accum"}


@pytest.mark.parametrize(
    "name, change, attributes, cause",
    [
        ("ssrd", lambda hours: later(hours.groupby("time.date").cumsum() * 3600, 1), ECMWF, "ERA5-Land"),
        ("ssrd", lambda hours: hours[::24], ECMWF, "which day"),
        ("ssrd", lambda hours: hours.sel(time=hours["time"].dt.day == 1), ECMWF, "by the hour of the day"),
        ("SIS", lambda hours: hours[12::24], {"units": "W m-2", "cell_methods": "time: point"}, "instants"),
        ("ghi", lambda hours: hours[::240], {"units": "W m-2"}, "which period"),
        ("ghi", lambda hours: hours[::24], {"units": "K"}, "no irradiance"),
        ("SID", lambda hours: hours[::24], {"units": "W m-2"}, "does not seem to hold"),
        ("ghi", lambda hours: later(hours[::24], 24 * 400), {"units": "W m-2"}, "nothing in common"),
        ("ghi", lambda hours: hours[::24].assign_coords(lat=LAT - 20), {"units": "W m-2"}, "does not reach"),
        ("ghi", lambda hours: hours[::24].drop_isel(lat=4), {"units": "W m-2"}, "not evenly spaced"),
    ],
)
def test_a_product_that_would_be_misread_is_refused(
    two_months, above, tmp_path, name, change, attributes, cause
):
    values = change(above).assign_coords(time=lambda changed: changed.coords.get("time", above["time"]))
    with pytest.raises(GistelError, match=cause):
        gistel.compare(two_months, save(tmp_path / "a.nc", name, values, **attributes), end="2021-01-03")


@pytest.mark.slow
def test_the_command_writes_scores_a_map_and_a_scatter_plot(two_months, above, tmp_path, cli, monkeypatch):
    monkeypatch.setattr(
        figures, "render", lambda figure, kind, *_, render=figures.render: render(figure, kind, 40)
    )
    out = tmp_path / "out"
    status, printed, _ = cli(
        "compare", two_months, era5_monthly(tmp_path, above), "--out", out, "--workers", 2
    )
    assert status == 0
    assert "-4.8" in printed
    assert printed.startswith("SIMULATED")
    pictures = {f"{kind}_ghi.{ending}" for kind in ("difference", "scatter") for ending in ("png", "pdf")}
    assert {path.name for path in out.iterdir()} == {"scores.csv", "difference.nc", *pictures}
    percent = xr.load_dataset(out / "difference.nc")["ghi_relative_difference"]
    np.testing.assert_allclose(percent.values[np.isfinite(percent.values)], BIAS, atol=0.1)
    assert_cf(out / "difference.nc")
    (out / "difference.nc").unlink()
    for taken in (out, two_months / "comparison"):
        assert cli("compare", two_months, tmp_path / "era5.nc", "--out", taken)[0] == 2
