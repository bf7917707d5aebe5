"""Weather, aerosol, image and logger files in the layouts that users have. The values in inputs/ are made up."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gistel
from gistel import GistelError, GistelWarning, UsageError
from gistel.atmosphere.weather import HourlyWeather
from gistel.config import Weather
from gistel.physics.sun import Places
from gistel.store.folder import RunFolder
from tests.helpers import empty_run, images, write_maps

INPUTS = Path(__file__).parent / "inputs"
DAY = np.datetime64("2021-06-15")
ADRAR = Places(np.float32([27.88]), np.float32([-0.28]))
CMI = {"bbox": (-0.5, 27.7, -0.1, 28), "resolution": 0.1}


def hoyt(site="Adrar", **options):
    return gistel.run_model(
        "hoyt", site, start="2021-06-15T12:00", end="2021-06-15T12:00", step="1h", **options
    ).iloc[0]


def weather_of(path):
    return HourlyWeather(Weather(file=path), ADRAR, np.float32([279]), 2)


@pytest.fixture(scope="module")
def pv_yield(tmp_path_factory):
    """The yield at Adrar under a weather file, from simulated maps that reach far beyond the site."""
    folder = RunFolder(tmp_path_factory.mktemp("run"))
    region = empty_run(folder, gistel.Config(bbox=(-2, 26, 2, 30), resolution=1))
    ghi = np.clip(1000 * np.cos(np.radians(13 * (np.arange(24) - 11.5))), 0, None)[None, :, None] + np.zeros(
        region.size
    )
    write_maps(
        folder, DAY.item(), {"ghi": ghi, "ghi_clear": ghi, "dhi": ghi, "dni": 0 * ghi, "dni_clear": 0 * ghi}
    )

    def of(path):
        config = gistel.Config(weather={"file": path})
        return gistel.extract(folder.root, "Adrar", pv=True, period="daily", config=config)["pv_yield"].item()

    return of


@pytest.mark.parametrize(
    "name, tolerance",
    [
        ("era5_site_only.nc", 1e-6),
        ("era5_no_dew_point.nc", 1e-6),
        ("era5_with_waves.zip", 1e-6),
        ("merra2_weather.nc4", 3e-3),  # the same values, half an hour later
    ],
)
def test_a_weather_file_gives_the_yield_of_the_complete_one(pv_yield, name, tolerance):
    assert pv_yield(INPUTS / name) == pytest.approx(pv_yield(INPUTS / "era5_complete.nc"), rel=tolerance)


def in_celsius(data):
    about = {"standard_name": "air_temperature", "units": "degC"}
    return data.drop_vars("t2m").assign(temperature=(data.t2m - 273.15).assign_attrs(about))


@pytest.mark.parametrize(
    "change",
    [
        lambda data: data.isel(valid_time=slice(4, 21)),
        lambda data: data.isel(latitude=0, longitude=1),
        lambda data: data.assign(d2m=data.d2m * np.nan),
        in_celsius,
    ],
    ids=["daylight only", "one point", "a bad variable that is not needed", "CF's name"],
)
def test_a_weather_file_needs_only_what_the_job_uses(pv_yield, tmp_path, change):
    change(xr.load_dataset(INPUTS / "era5_site_only.nc")).to_netcdf(tmp_path / "a.nc")
    assert pv_yield(tmp_path / "a.nc") == pytest.approx(pv_yield(INPUTS / "era5_complete.nc"), rel=1e-5)


def test_an_instant_at_noon_is_not_the_days_mean():
    weather = weather_of(INPUTS / "era5_noon_only.nc")
    assert weather.on_day(DAY)["temp_air"][11:13].mean() == pytest.approx(35, abs=0.1)
    with pytest.warns(GistelWarning, match="one temperature a day, of 12 h UTC"):
        weather.warn_of_assumptions(DAY)


def test_a_daily_mean_that_still_calls_itself_an_instant(tmp_path):
    data = xr.load_dataset(INPUTS / "era5_noon_only.nc")
    data["t2m"].attrs["cell_methods"] = "valid_time: mean"
    data.to_netcdf(tmp_path / "a.nc")
    assert weather_of(tmp_path / "a.nc").on_day(DAY)["temp_air"].mean() == pytest.approx(35, abs=0.01)


def test_merras_specific_humidity(tmp_path):
    """At 1000 hPa, air with a dew point of 10 °C holds 7.67 g/kg."""
    data = xr.load_dataset(INPUTS / "merra2_weather.nc4").drop_vars("T2MDEW")
    data.assign(PS=data.PS * 0 + 1e5, QV2M=xr.full_like(data.PS, 0.00767).drop_attrs()).to_netcdf(
        tmp_path / "a.nc"
    )
    np.testing.assert_allclose(weather_of(tmp_path / "a.nc").on_day(DAY)["temp_dew"], 10, atol=0.1)


@pytest.mark.parametrize("heading", ["wpgt", "gust"], ids=["Meteostat", "any table"])
def test_a_pressure_at_sea_level_is_not_taken_for_the_stations(tmp_path, heading):
    (tmp_path / "a.csv").write_text((INPUTS / "meteostat_daily.csv").read_text().replace("wpgt", heading))
    with pytest.warns(GistelWarning, match="pressure at sea level, and is left out"):
        found = hoyt("Tamanrasset", weather=tmp_path / "a.csv")
    assert (found.dni, found.ghi) == pytest.approx((866.2, 1037.5), rel=0.003)
    with pytest.warns(GistelWarning, match="1011 hPa does not suit the altitude"):
        hoyt("Tamanrasset", pressure=1011)


def test_meteostats_temperature_and_minutes_of_sunshine():
    found = gistel.run_model(
        "angstrom_prescott", "Tamanrasset", weather=INPUTS / "meteostat_daily.csv", coefficients=(0, 1)
    )
    assert found["H/H0"].iloc[0] == pytest.approx(548 / 60 / 13.3, abs=0.01)
    assert "temp_air = tavg" in " ".join(found.attrs["notes"])


@pytest.mark.parametrize("name", ["cmi_202106150700.tif", "cmi_s20211660700210_e20211660709518.tif"])
def test_an_images_own_tags_give_its_quantity_and_time(tmp_path, name):
    gistel.ingest(INPUTS / "cmi" / name, tmp_path, **CMI)
    assert images(tmp_path).reflectance.mean() == pytest.approx(0.150, abs=0.001)
    assert images(tmp_path).time == np.datetime64("2021-06-15T07:00")


def test_settings_that_disagree_with_an_image_or_with_earlier_ones_are_named(tmp_path):
    path = INPUTS / "cmi/cmi_202106150700.tif"
    done = gistel.ingest(path, tmp_path, image={"quantity": "reflectance_factor"}, **CMI)
    assert "holds reflectance, but is read as reflectance_factor" in done.warnings[0]
    with pytest.raises(UsageError, match="changes or adds satellite_longitude"):
        gistel.ingest(path, tmp_path, image={"satellite_longitude": 0})


def test_twelve_files_of_turbidity_and_bytes_of_twenty_times_it():
    assert hoyt(turbidity=INPUTS / "linke_months").dni == pytest.approx(718, abs=3)
    with pytest.warns(GistelWarning, match="20 times the turbidity"):
        assert hoyt(turbidity=INPUTS / "linke_times_20.tif").dni == pytest.approx(718, abs=3)
    with pytest.raises(UsageError, match="9 files hold maps without dates"):
        hoyt(turbidity=INPUTS / "linke_months/linke_0*")
    assert gistel.Config(turbidity=14.02).turbidity == 14.02


def test_a_map_from_giovanni():
    assert hoyt(aerosol=INPUTS / "giovanni_map.nc").dni == pytest.approx(630.2, abs=0.1)


def test_grib_is_named():
    with pytest.raises(UsageError, match=r"GRIB file\. Download the data as NetCDF"):
        hoyt(aerosol=INPUTS / "aerosol.grib")


@pytest.mark.parametrize("title", ["", "Exported from the logger\n"])
def test_a_stray_row_in_a_daily_file(tmp_path, title):
    (tmp_path / "a.dat").write_text(title + (INPUTS / "toa5_daily_stray_row.dat").read_text())
    station = gistel.station(tmp_path / "a.dat")
    assert list(station.means.index) == list(pd.date_range("2021-06-01", "2021-06-20", tz="UTC"))
    assert station.means["ghi"].min() >= 330
    assert f"line {14 + bool(title)}" in station.cautions[0]


@pytest.mark.parametrize(
    "row",
    ['"2021-06-15 07:13:27",0,999,0,0', '"2021-06-45 07:10:00",0,1,0,0', '"2021-06-15 77:10:00",0,1,0,0'],
)
def test_a_campbell_logger_marks_the_end_also_with_a_stray_row(tmp_path, row):
    (tmp_path / "a.dat").write_text((INPUTS / "toaci1_logger.dat").read_text() + row)
    station = gistel.station(tmp_path / "a.dat", "Adrar", columns="ghi=GHI1_corr_Avg", clock="+01:00")
    assert station.means["ghi"]["2021-06-15 07:00"] == pytest.approx(411.6, abs=0.05)
    assert station.cautions[0].startswith("1 rows")


def test_era5_lands_sums_since_midnight():
    station = gistel.station(INPUTS / "era5_land_point.csv")
    assert station.means["ghi"]["2021-06-15"].sum() == pytest.approx(7908, abs=1)
    assert not station.problems


@pytest.mark.parametrize(
    "name, options, time_format, first, total",
    [
        (
            "dwd_hourly.txt",
            {"columns": "time=MESS_DATUM,ghi=FG_LBERG", "units": "J/cm2", "label": "end"},
            "%Y%m%d%H:%M",
            "2021-06-11 00:00Z",
            39_515,
        ),
        (
            "hour_of_year.txt",
            {"columns": "time=hy,ghi=G_Gh", "clock": "+01:00"},
            "hour_of_year",
            "2000-12-31 23:00Z",
            18_430,
        ),
    ],
)
def test_unusual_time_stamps_need_their_format(name, options, time_format, first, total):
    with pytest.raises(GistelError, match=f"is not a date.*--time-format {time_format}"):
        gistel.station(INPUTS / name, "Adrar", **options)
    station = gistel.station(INPUTS / name, "Adrar", time_format=time_format, **options)
    assert (len(station.data), station.data.index[0]) == (120, pd.Timestamp(first))
    assert station.data["ghi"].sum() == pytest.approx(total, abs=1)
    assert not station.problems


@pytest.mark.parametrize(
    "rows, columns, time_format",
    [
        (["15-166-21 23,0", "15-166-21 24,0"], "time=a", "%d-%j-%y %H"),
        (["150621,23,0", "150621,24,0"], "time=a+b", "%d%m%y %H"),
        (["2021-166,2300,0", "2021-167,0,0"], "time=a+b", "%Y-%j %H%M"),
        (["150621,23:00,0", "150621,24:00,0"], "time=a+b", "%d%m%y"),
        (["210616000000+0100,0", "210616010000+0100,0"], "time=a", "%y%m%d%H%M%S%z"),
    ],
)
def test_a_time_format_with_two_columns_hour_24_or_a_zone(tmp_path, rows, columns, time_format):
    (tmp_path / "a.csv").write_text("\n".join([columns[5:].replace("+", ",") + ",ghi", *rows]))
    station = gistel.station(tmp_path / "a.csv", columns=columns, time_format=time_format, label="end")
    assert list(station.data.index.strftime("%F %H")) == ["2021-06-15 22", "2021-06-15 23"]


@pytest.mark.parametrize(
    "time_format, cause", [("%Q", "no pattern of a date"), ("%d/%m/%Y", "'2021061101:00' is not a date")]
)
def test_a_wrong_time_format_is_refused(time_format, cause):
    with pytest.raises(GistelError, match=cause):
        gistel.station(
            INPUTS / "dwd_hourly.txt", columns="time=MESS_DATUM,ghi=FG_LBERG", time_format=time_format
        )


def test_era5_lands_rows_of_midnight_alone(tmp_path):
    table = pd.read_csv(INPUTS / "era5_land_point.csv")
    table[table["valid_time"].str.contains(" 00:")].to_csv(tmp_path / "a.csv", index=False)
    assert "--label end" in gistel.station(tmp_path / "a.csv").cautions[0]
    assert 24 * gistel.station(tmp_path / "a.csv", label="end").means["ghi"]["2021-06-15"] == pytest.approx(
        7908, abs=1
    )


@pytest.mark.parametrize(
    "about, level, cause",
    [
        ({}, {"pressure_level": 850}, "no weather that gistel knows"),
        ({"cell_methods": "time: maximum"}, {}, "no weather that gistel knows"),
        ({"units": "degF"}, {}, "unknown unit 'degF'"),
    ],
)
def test_a_temperature_of_another_kind_is_not_the_weather(tmp_path, about, level, cause):
    data = in_celsius(xr.load_dataset(INPUTS / "era5_site_only.nc"))["temperature"]
    data.assign_attrs(about).assign_coords(level).to_netcdf(tmp_path / "a.nc")
    with pytest.raises(UsageError, match=cause):
        weather_of(tmp_path / "a.nc").for_plant(DAY)
