"""Extraction, validation, and the ground-model commands."""

import numpy as np
import openpyxl
import pandas as pd
import pvlib
import pytest
import xarray as xr

import gistel
from gistel import GistelError, UsageError
from gistel.geography.sites import Site
from gistel.physics import sun
from tests.helpers import FIRST, assert_cf, maps

HERE = {"lat": 36.27, "lon": 3.02}


def test_sampling_agrees_with_xarray(month):
    ghi = maps(month).ghi
    expected = {
        "nearest": ghi.sel(**HERE, method="nearest"),
        "bilinear": ghi.interp(**HERE),
        "3x3": ghi.sel(lat=slice(36.4, 36.1), lon=slice(2.9, 3.2)).mean(["lat", "lon"]),
    }
    for sampling, values in expected.items():
        np.testing.assert_allclose(gistel.extract(month, **HERE, sampling=sampling)["ghi"], values, atol=0.01)
    daily = gistel.extract(month, **HERE, period="daily")
    np.testing.assert_allclose(
        daily["irradiation_kwh_m2_day"], expected["nearest"].resample(time="D").sum() / 1000, rtol=1e-5
    )
    with pytest.raises(UsageError, match="look swapped"):
        gistel.extract(month, lat=3.02, lon=36.27)


def test_a_tilted_plane_agrees_with_pvlib(month):
    found = gistel.extract(month, **HERE, tilt=40, azimuth=120).between_time("08:00", "15:00")
    where = pvlib.solarposition.spa_python(found.index + pd.Timedelta("30min"), *HERE.values()).set_axis(
        found.index
    )
    light = found["dni"], found["ghi"], found["dhi"]
    peer = pvlib.irradiance.get_total_irradiance(
        40, 120, where["zenith"], where["azimuth"], *light, 1400, albedo=0.2, model="haydavies"
    )
    np.testing.assert_allclose(found["poa_global"], peer["poa_global"], atol=15)


def test_files_of_many_sites(month, tmp_path):
    (tmp_path / "sites.csv").write_text("name,lat,lon\n=1+1,36.27,3.02\nB,36.0,2.7\n")
    for ending in ("csv", "xlsx", "nc"):
        found = gistel.extract(
            month, sites=tmp_path / "sites.csv", out=tmp_path / f"out.{ending}", end="2021-02-02"
        )
    assert (tmp_path / "out.csv").read_text().splitlines()[1].startswith("2021-02-01T00:00:00+00:00,'=1+1,0")
    assert openpyxl.load_workbook(tmp_path / "out.xlsx").active["B2"].data_type == "s"
    np.testing.assert_array_equal(xr.load_dataset(tmp_path / "out.nc").ghi.values.ravel(), found["ghi"])
    with pytest.raises(UsageError, match="would be overwritten"):
        gistel.extract(month, sites=tmp_path / "sites.csv", out=tmp_path / "sites.csv")
    assert_cf(tmp_path / "out.nc")


def record(month, path, factor=1.0, shift="0h"):
    ghi = gistel.extract(month, **HERE)["ghi"] * factor
    ghi.set_axis(ghi.index + pd.Timedelta(shift)).to_csv(path)
    return path


def test_a_known_bias_is_scored_and_adapted_away(month, tmp_path):
    done = gistel.validate(
        month,
        record(month, tmp_path / "a.csv", 1 / 1.1),
        "<script>alert(1)</script>",
        **HERE,
        out=tmp_path,
        adapt=True,
    )
    overall = done.scores.query("subset == 'all'").set_index(["model", "period"])["nmbe"]
    assert overall["gistel"].to_dict() == pytest.approx({"hourly": 10, "daily": 10, "monthly": 10}, abs=0.02)
    assert abs(overall["gistel_adapted"]).max() < 0.05 and {"DJF", "partly cloudy"} <= set(
        done.scores["subset"]
    )
    page = done.report.read_text()
    assert "<script>" not in page and "&lt;script&gt;" in page and page.count("data:image/png") == 4
    found = gistel.extract(month, **HERE, adapt=next(tmp_path.glob("adaptation_*.json")))
    np.testing.assert_allclose(found["ghi_adapted"], found["ghi"] / 1.1, atol=0.1)


@pytest.mark.parametrize(
    "factor, shift, message", [(1, "1h", "clock looks wrong"), (3.6, "0h", "kJ/m2"), (1, "365D", "in common")]
)
def test_what_is_not_model_error_is_refused(month, tmp_path, factor, shift, message):
    with pytest.raises(GistelError, match=message):
        gistel.validate(month, record(month, tmp_path / "a.csv", factor, shift), **HERE, out=tmp_path)


def test_hybrids_and_their_plot(tmp_path):
    found = gistel.run_model(
        "capderou", "Ghardaia", start="2021-07-17", tilt=30, transposition="klucher", out=tmp_path / "h.csv"
    )
    own = gistel.run_model("capderou", "Ghardaia", start="2021-07-17", tilt=30, transposition="capderou")
    assert len(found) == 288 and set(found["day_class"]) == {"clear"} and (tmp_path / "h.png").exists()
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
    assert ranked["rmse"].is_monotonic_increasing and (tmp_path / "rank.png").exists()


def test_fit_and_rank_on_monthly_sunshine(tmp_path):
    days = sun.day_number(np.arange("2001-01", "2002-01", dtype="datetime64[M]").astype("datetime64[D]") + 14)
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
