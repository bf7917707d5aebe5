"""The ground-model commands."""

import warnings

import numpy as np
import pandas as pd
import pvlib
import pytest

import gistel
from gistel import GistelWarning, UsageError
from gistel.geography.sites import Site
from gistel.physics import sun
from tests.helpers import FIRST


def test_hybrids_and_their_plot(tmp_path):
    found = gistel.run_model(
        "capderou", "Ghardaia", start="2021-07-17", tilt=30, transposition="klucher", out=tmp_path / "h.csv"
    )
    own = gistel.run_model("capderou", "Ghardaia", start="2021-07-17", tilt=30, transposition="capderou")
    assert len(found) == 288
    assert set(found["day_class"]) == {"clear"}
    assert (tmp_path / "h.png").exists()
    assert found["poa_global"].sum() == pytest.approx(own["poa_global"].sum(), rel=0.05)
    with pytest.raises(UsageError, match="needs sunshine_fraction"):
        gistel.run_model("page", "Oran", start="2021-01-01")


def test_a_station_feeds_a_transposition_and_a_ranking(archive, tmp_path):
    path = type(archive)(tmp_path, clouds=False).write_station(tmp_path / "s.csv", Site("x", 30, 3), FIRST, 3)
    flat = gistel.run_model("isotropic", weather=path, tilt=0)
    np.testing.assert_allclose(flat["poa_global"], flat["ghi"], atol=0.01)
    ranked = gistel.compare_models(path, out=tmp_path / "rank.csv").set_index("model")
    assert (
        abs(ranked.loc["bird_hulstrom", "nmbe"]) < 3 < ranked.loc["lacis_hansen", "nmbe"]
    )  # the simulator's sky is Bird's
    assert ranked["rmse"].is_monotonic_increasing
    assert (tmp_path / "rank.png").exists()


def test_fit_and_rank_on_monthly_sunshine(tmp_path):
    days = sun.day_number([f"2001-{month:02d}-15" for month in range(1, 13)])
    fraction = np.linspace(0.5, 0.9, 12)
    irradiation = (0.233 + 0.591 * fraction) * sun.daily_extraterrestrial(22.79, days) * 0.0036
    table = {
        "mois": range(1, 13),
        "Insolation (h)": fraction * sun.day_length(22.79, days),
        "Irradiation globale (MJ/m2/jour)": irradiation,
    }
    pd.DataFrame(table).to_csv(path := tmp_path / "m.csv", index=False, sep=";", decimal=",")
    assert gistel.fit_model("angstrom_prescott", path, "Tamanrasset").coefficients == pytest.approx(
        (0.233, 0.591)
    )
    assert (
        gistel.compare_models(path, "Tamanrasset").set_index("model").loc["chegaar_2001_tamanrasset", "rmse"]
        < 1e-6
    )
    np.testing.assert_allclose(
        gistel.run_model("chegaar_2001_tamanrasset", "Tamanrasset", weather=path)["h_kwh_m2_day"],
        irradiation / 3.6,
    )


def test_daily_and_monthly_means_of_a_clear_sky_agree_with_pvlib():
    times = pd.date_range("2021-06-01", "2021-06-30 23:59", freq="5min", tz="UTC")
    peer = pvlib.location.Location(28, 0, altitude=260).get_clearsky(times, linke_turbidity=4)["ghi"]
    options = {"lat": 28, "lon": 0, "altitude": 260, "turbidity": 4, "start": "2021-06-10"}
    daily = gistel.run_model("ineichen", **options, end="2021-06-12", step="1d", tilt=20)
    np.testing.assert_allclose(daily["ghi"], peer.resample("D").mean().iloc[9:12], rtol=0.01)
    monthly = gistel.run_model("ineichen", **options, step="month")
    assert monthly["irradiation_kwh_m2_day"].item() == pytest.approx(0.024 * peer.mean(), rel=0.01)


def test_an_input_without_effect_is_pointed_out():
    options = {"site": "Oran", "start": "2021-06-21", "step": "1h", "turbidity": 6, "temp_air": 40}
    with pytest.warns(GistelWarning, match="does not use temp_air, linke_turbidity"):
        gistel.run_model("liu_jordan", **options)
    with warnings.catch_warnings(action="error", category=GistelWarning):
        gistel.run_model("hoyt", **options)


@pytest.mark.parametrize(
    "name, options, message",
    [
        ("hoyt", {"step": "2d"}, "1d or month"),
        ("hoyt", {"step": "month", "end": "2021-03-01"}, "swap them"),
        ("page", {"step": "1h"}, "days or months"),
        ("page", {"tilt": 30}, "Leave out --tilt"),
        ("hay", {"tilt": 30}, "--weather FILE"),
    ],
)
def test_wrong_options(name, options, message):
    with pytest.raises(UsageError, match=message):
        gistel.run_model(name, "Oran", start="2021-06-21", **options)


def test_long_steps_take_their_period_from_the_file_and_a_month_needs_its_days(tmp_path):
    days = pd.date_range("2021-01-01", "2021-02-01", name="date")
    pd.DataFrame({"sunshine (h)": 7, "temp_air": 12}, days).to_csv(path := tmp_path / "days.csv")
    with pytest.raises(UsageError, match="no row in the period"):
        gistel.run_model("hoyt", "Oran", weather=path, end="2020-01-01", step="1d")
    months = gistel.run_model("page", "Oran", weather=path, step="month")
    assert months["h_kwh_m2_day"].notna().tolist() == [True, False]
    assert gistel.run_model("hoyt", "Oran", weather=path, step="1d").index.tz_localize(None).equals(days)
    assert (
        len(gistel.run_model("hoyt", "Oran", start="2021-06-01T12:00", end="2021-06-03T06:00", step="1d"))
        == 3
    )


def test_a_plane_that_faces_the_south_pole_is_pointed_out():
    with pytest.warns(GistelWarning, match="--azimuth 0"):
        gistel.run_model("ineichen", lat=-25, lon=20, start="2021-06-05", step="1h", tilt="latitude")
