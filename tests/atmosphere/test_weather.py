"""The weather climatology, the wind, and the dates of gridded files."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gistel
from benchmarks import weather as normals
from gistel import Config, GistelWarning, UsageError
from gistel.atmosphere.state import Atmosphere
from gistel.atmosphere.weather import HourlyWeather
from gistel.config import Weather
from gistel.models import infrared
from gistel.physics.sun import Places
from tests.helpers import HERE, ROOT, maps

ADRAR = Places(np.float32([27.84]), np.float32([-0.19]))
JULY = np.datetime64("2021-07-15")
CORNERS = {"lat": [20.0, 40.0], "lon": [-5.0, 10.0]}


def uniform(name, values, **axis):
    """One value everywhere, for each step of an axis."""
    cube = np.multiply.outer(np.asarray(values, float), np.ones((2, 2)))
    return xr.DataArray(cube, axis | CORNERS, [*axis, "lat", "lon"], name)


def depth_on(day, aerosol):
    return Atmosphere.at_point(Config(aerosol=aerosol).sky, 30, 3, 0).on_day(np.datetime64(day))["aod550"][
        :, 0
    ]


def test_the_climatology_against_algerias_stations(real):
    errors = normals.errors(real)
    assert errors["temp_air"].groupby("station").count().size == 43
    assert np.sqrt((errors["temp_air"] ** 2).mean()) <= 1.3
    assert np.sqrt((errors["vapour_pressure"] ** 2).mean()) <= 1.3
    assert np.sqrt((errors["daily_range"] ** 2).mean()) <= 2.2


def test_a_stated_temperature_wins_and_keeps_the_usual_vapour():
    usual, stated = (
        HourlyWeather(weather, ADRAR, np.float32([279]), 2).on_day(JULY)
        for weather in (Weather(), Weather(temp_air=25))
    )
    assert usual["temp_air"].argmax() in (14, 15)
    assert (stated["temp_air"] == 25).all()
    np.testing.assert_allclose(stated["temp_dew"], usual["temp_dew"], atol=0.01)


def test_a_place_beyond_the_climatology_is_served_with_a_warning():
    with pytest.warns(GistelWarning, match="ends at 66.5"):
        found = gistel.run_model("hoyt", lat=70, lon=19, start="2021-06-21", step="1h")
    assert found["ghi"].notna().all()


def test_a_released_folder_keeps_its_maps_until_maps_is_run_and_says_why(tmp_path):
    run = shutil.copytree(ROOT / "tests/fixtures/run_v2", tmp_path / "run")
    stored = xr.load_dataset(run / "hourly/2021/gistel_20210201.nc").ghi
    gistel.references(run, workers=1)
    with pytest.warns(GistelWarning, match="1 days are from an older version.*water vapour"):
        np.testing.assert_array_equal(maps(run).ghi, stored)
    assert "They are made again" in gistel.maps(run, workers=1).warnings[0]
    assert "climatology" in maps(run).attrs["weather"]
    assert not maps(run).ghi.equals(stored)


@pytest.fixture
def windy(tmp_path):
    """ERA5's layout, with a wind of 10 m/s."""
    hours = pd.date_range("2021-02-01", "2021-02-25", freq="h")
    values = {"t2m": 288.15, "d2m": 275.0, "sp": 92_000.0, "u10": -6.0, "v10": 8.0}
    return xr.merge(
        [uniform(name, np.full(len(hours), value), valid_time=hours) for name, value in values.items()]
    )


@pytest.mark.slow
def test_the_wind_of_a_file_cools_the_plant(own_month, windy, tmp_path, no_print):
    windy.to_netcdf(tmp_path / "era5.nc")
    from_file = Config(weather={"file": tmp_path / "era5.nc"})
    stated = Config(weather={"temp_air": 15}, pv={"wind_speed": 10})
    found, expected = (gistel.extract(own_month, **HERE, pv=True, config=own) for own in (from_file, stated))
    np.testing.assert_allclose(found["pv_yield"], expected["pv_yield"], atol=1e-5)
    yields = []
    for config in (from_file, stated, Config(weather={"temp_air": 15})):
        gistel.atlas(own_month, config=config, workers=1)
        yields.append(xr.load_dataset(own_month / "atlas/atlas.nc").pv_yield_monthly.mean().item())
    assert yields[0] == pytest.approx(yields[1], rel=1e-5)
    assert yields[0] > 1.02 * yields[2]


def test_the_mean_of_a_winds_components_is_not_taken_for_its_speed(windy, tmp_path):
    windy.mean("valid_time").to_netcdf(tmp_path / "means.nc")
    weather = HourlyWeather(Weather(file=tmp_path / "means.nc"), ADRAR, np.float32([279]), 2)
    assert weather.origins(JULY)["wind_speed"] == "assumed"
    assert (weather.on_day(JULY)["wind_speed"] == 2).all()


def test_sky_cover_and_infrared():
    """Kasten and Czeplak give 0.25 under a closed sky. EnergyPlus's manual works out 340.6 W/m² at 20 and 10 °C."""
    np.testing.assert_allclose(
        infrared.sky_cover(np.array([1.1, 1, 0.929, 0.25, 0.1])), [0, 0, 0.5, 1, 1], atol=0.001
    )
    assert infrared.sky_infrared(20.0, 10.0, 0) == pytest.approx(340.6, abs=1)


@pytest.mark.parametrize("calendar", ["noleap", "360_day", "standard"])
def test_twelve_dated_months_keep_their_dates_in_any_calendar(tmp_path, calendar):
    months = xr.date_range("2020-07-01", periods=12, freq="MS", calendar=calendar, use_cftime=True)
    uniform("aod550", [date.month / 10 for date in months], time=months).to_netcdf(tmp_path / "aod.nc")
    assert depth_on("2021-02-10", tmp_path / "aod.nc") == pytest.approx(0.2)
    with pytest.raises(UsageError, match="does not cover all of 2021-08-10"):
        depth_on("2021-08-10", tmp_path / "aod.nc")


def test_a_climatology_may_start_in_any_month(tmp_path):
    numbers = [*range(7, 13), *range(1, 7)]
    dates = xr.date_range("0001-07-01", periods=12, freq="MS", calendar="noleap", use_cftime=True)
    for name, axis in {"numbered": {"month": numbers}, "dated": {"time": dates}}.items():
        uniform("aod550", np.divide(numbers, 10), **axis).to_netcdf(tmp_path / f"{name}.nc")
        assert depth_on("2021-04-15", tmp_path / f"{name}.nc") == pytest.approx(0.4)


@pytest.mark.parametrize(
    "name, months, hours",
    [
        ("MERRA2_400.tavgM_2d_aer_Nx.2021{:02d}.nc4", [2], 1),
        ("MERRA2_400.tavgU_2d_aer_Nx.2021{:02d}.nc4", [1, 2, 3], 24),
        ("renamed {}.nc", [1, 2, 3], 1),
    ],
)
def test_merras_monthly_files(tmp_path, name, months, hours):
    for month in months:
        times = pd.date_range(f"2021-{month:02d}-01 00:30", periods=hours, freq="h")
        uniform("TOTEXTTAU", month / 10 + np.arange(hours) / 100, time=times).to_netcdf(
            tmp_path / name.format(month)
        )
    for day in ("2021-02-01", "2021-02-28"):
        np.testing.assert_allclose(depth_on(day, tmp_path), 0.2 + np.arange(hours) / 100, atol=1e-6)
