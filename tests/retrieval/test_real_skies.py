"""The default sky on other people's measurements."""

import pytest

import gistel
from benchmarks import dust


def test_saudi_summers(real):
    months = dust.saudi(real)
    assert gistel.score(months["ghi"], months["ghi_wh_m2_day"])["nrmse"] <= 3.3
    assert gistel.score(months["dni"], months["dni_wh_m2_day"])["nrmse"] <= 12


@pytest.mark.parametrize(
    "file, site, settings, bias",
    [
        ("bauchi_2021-2022.csv", dust.BAUCHI, {}, 4),
        ("desert_rock_2023.csv", dust.DESERT_ROCK, {"aerosol": 0.05}, 5),
    ],
)
def test_the_beam_from_a_measured_global(real, file, site, settings, bias):
    hours = dust.components(dust.hourly_file(real, file), site, **settings)
    found = gistel.score(hours["dni_model"], hours["dni"])
    assert abs(found["nmbe"]) <= bias and found["nrmse"] <= 25


def test_the_pattern_of_the_global_solar_atlas(real):
    points = dust.sahara(real)
    assert points["ghi"].corr(points["atlas"]) >= 0.9


@pytest.mark.parametrize("period", [None, "hourly"])
def test_days_under_real_cloud(real, tmp_path, period):
    """The sky that sees dust must do no worse under cloud than the one that does not."""
    both = [
        dust.under_cloud(real, tmp_path, period=period, turbidity=turbidity) for turbidity in (None, "pvlib")
    ]
    default, other = (gistel.score(days["gistel"], days["scaled"]) for days in both)
    assert default["n"] > 85 and default["nrmse"] < other["nrmse"] < 7


def test_storms_against_simulated_radiative_transfer(real):
    shares = dust.storms(real).groupby("class", observed=True).mean(numeric_only=True)
    assert shares[["ghi", "dni"]].to_numpy() == pytest.approx(
        shares[["ghi_sbdart", "dni_sbdart"]].to_numpy(), abs=0.08
    )
