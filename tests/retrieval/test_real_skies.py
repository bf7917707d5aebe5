"""The default sky on other people's measurements."""

import pytest
import xarray as xr

import gistel
from benchmarks import dust, golden, real_cloud


def test_saudi_summers(real):
    months = dust.saudi(real)
    assert gistel.score(months["ghi"], months["ghi_wh_m2_day"])["nrmse"] <= 2.8
    assert gistel.score(months["dni"], months["dni_wh_m2_day"])["nrmse"] <= 10.5


def beam_score(real, file, site, **settings):
    hours = dust.components(dust.hourly_file(real, file), site, **settings)
    return gistel.score(hours["dni_model"], hours["dni"])


def test_the_beam_from_a_measured_global_in_clean_air(real):
    found = beam_score(real, "desert_rock_2023.csv", dust.DESERT_ROCK, aerosol=0.05)
    assert abs(found["nmbe"]) <= 5
    assert found["nrmse"] <= 25


def test_the_beam_at_bauchi_is_nearly_as_good_as_with_the_stations_own_weather(real):
    file = "bauchi_2021-2022.csv"
    measured = beam_score(real, file, dust.BAUCHI, station_weather=real / "stations" / file)
    typical = beam_score(real, file, dust.BAUCHI)
    assert measured["nrmse"] <= 25
    assert typical["nrmse"] == pytest.approx(measured["nrmse"], abs=1)
    assert typical["nmbe"] == pytest.approx(measured["nmbe"], abs=1)


def test_the_pattern_of_the_global_solar_atlas(real):
    points = dust.sahara(real)
    assert points["ghi"].corr(points["atlas"]) >= 0.9


@pytest.mark.slow
@pytest.mark.parametrize("period", [None, "hourly"])
def test_hours_under_real_cloud(real, tmp_path, period):
    hours = real_cloud.hours(real, tmp_path, period=period)
    found = gistel.score(hours["gistel"], hours["measured"])
    assert found["n"] > 780
    assert abs(found["nmbe"]) <= 2
    assert found["nrmse"] <= 13.9


@pytest.mark.slow
def test_real_images_against_the_station_at_golden(real, tmp_path):
    hours = golden.hours(real, tmp_path / "run")
    bias, rmse = golden.scores(hours, "ghi")
    assert len(hours) > 1000
    assert abs(bias) <= 2.5
    assert rmse <= 19
    assert golden.scores(hours, "dni")[1] <= 36

    images = xr.load_dataset(real / "golden/images.nc")
    images["VIS006"].values *= 1.3
    images.to_netcdf(tmp_path / "brighter.nc")
    brighter = golden.hours(real, tmp_path / "brighter", tmp_path / "brighter.nc")
    assert brighter["ghi"].mean() == pytest.approx(hours["ghi"].mean(), rel=0.02)


def test_real_meteosat_counts_over_libya_show_no_false_cloud(real):
    assert real_cloud.libya(real) < 0.5


def test_storms_against_simulated_radiative_transfer(real):
    shares = dust.storms(real).groupby("class", observed=True).mean(numeric_only=True)
    assert shares[["ghi", "dni"]].to_numpy() == pytest.approx(
        shares[["ghi_sbdart", "dni_sbdart"]].to_numpy(), abs=0.08
    )
