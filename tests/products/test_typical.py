"""Typical years and PV yield, on simulated hourly maps: pvlib's clear sky under random cloudy days."""

import shutil
from datetime import date
from functools import cache

import numpy as np
import pandas as pd
import pvlib
import pytest

import gistel
from gistel import Config, GistelError, GistelWarning, UsageError
from gistel.products.sites import typical
from gistel.store.folder import RunFolder
from tests.helpers import empty_run, write_maps

SITES = {"Algiers": (36.75, 3.05, 0.45), "Adrar": (27.85, -0.25, 0.1)}  # and the share of cloudy days


def simulate(root, site, years):
    """Returns the hours."""
    (lat, lon, cloudy), folder, random = SITES[site], RunFolder(root), np.random.default_rng(0)
    config = Config(
        bbox=(lon - 0.05, lat - 0.05, lon + 0.05, lat + 0.05), resolution=0.1, clear_sky="ineichen"
    )
    empty_run(folder, config)
    times = pd.date_range("2009-01-01 00:10", f"{2008 + years}-12-31 23:50", freq="20min", tz="UTC")
    place = pvlib.location.Location(lat, lon)
    angles = place.get_solarposition(times, method="ephemeris")
    clear = place.get_clearsky(times, solar_position=angles)
    chance = np.repeat(cloudy * random.uniform(0.4, 1.6, len(times) // 2160 + 1), 30)[: len(times) // 72]
    beam = np.repeat(
        np.where(random.random(len(chance)) < chance, random.uniform(0, 0.8, len(chance)), 1), 72
    )
    flat = clear["ghi"] - clear["dhi"]
    dhi = clear["dhi"] + 0.3 * (1 - beam) * flat
    sky = pd.DataFrame(
        {"ghi": dhi + beam * flat, "dni": beam * clear["dni"], "dhi": dhi, "ghi_clear": clear["ghi"]}
    )
    sky = sky.resample("h").mean()
    write_maps(
        folder, date(2009, 1, 1), {name: hours.to_numpy().reshape(-1, 24, 1) for name, hours in sky.items()}
    )
    return sky


def where(site):
    return {"lat": SITES[site][0], "lon": SITES[site][1], "workers": 1}


def test_the_statistic_by_hand():
    # The month's distribution reaches 1/2 and 1 where that of all years has 1/4 and 1/2.
    assert typical.finkelstein_schafer(np.array([2, 1]), np.array([1, 2, 3, 4])) == (0.25 + 0.5) / 2


@pytest.mark.slow
def test_twelve_years_give_their_mean(tmp_path):
    sky = simulate(tmp_path, "Algiers", 12)
    year = gistel.extract(tmp_path, **where("Algiers"), typical_year=True)
    assert year["ghi"].mean() == pytest.approx(sky["ghi"].mean(), rel=0.02)
    assert year.index.year.nunique() > 3
    np.testing.assert_allclose(year["ghi"][1:], sky["ghi"].reindex(year.index)[1:], atol=0.06)
    assert len(year) == 8760
    assert "from at least 12 years" in year.attrs["notes"][0]


@pytest.fixture(scope="module", params=SITES)
def exported(request, tmp_path_factory):
    root = tmp_path_factory.mktemp("typical")
    sky = simulate(root, request.param, 1)
    for name in ("year.epw", "year.csv"):
        with pytest.warns(GistelWarning, match="only 1 years"):
            gistel.extract(root, **where(request.param), typical_year=True, out=root / name)
    return root, request.param, sky


@pytest.mark.slow
@pytest.mark.xdist_group("typical")
@pytest.mark.parametrize("exported", ["Algiers"], indirect=True)
def test_gaps_are_named_and_a_missing_month_is_refused(exported, tmp_path):
    run, place = shutil.copytree(exported[0], tmp_path / "run"), where(exported[1])
    (run / "hourly/2009/gistel_20090310.nc").unlink()
    year = gistel.extract(run, **place, typical_year=True, out=tmp_path / "a.epw")
    assert "Filled gaps: 2009-03: 1 whole days." in (tmp_path / "a.epw").read_text()
    assert year.notna().all(axis=None)
    with pytest.raises(GistelError, match="has no November, December"):
        gistel.extract(run, **place, typical_year=True, end="2009-11-10")
    with pytest.raises(UsageError, match="Leave out --period"):
        gistel.extract(run, **place, typical_year=True, period="daily")


@pytest.mark.slow
@pytest.mark.xdist_group("typical")
def test_both_files_read_back_on_the_same_clock(exported):
    root, _, sky = exported
    theirs, about = pvlib.iotools.read_epw(root / "year.epw")
    assert about["TZ"] == 1
    assert "SIMULATED" in about["data_type"]
    assert 14 <= theirs.groupby("hour")["temp_air"].mean().idxmax() <= 17
    ours = [gistel.station(root / name) for name in ("year.epw", "year.csv")]
    for table in (theirs, *(found.means for found in ours)):
        np.testing.assert_allclose(table["ghi"][1:], sky["ghi"].reindex(table.index)[1:], atol=0.56)
    assert not any(found.problems + found.cautions for found in ours)


@pytest.mark.slow
@pytest.mark.xdist_group("typical")
def test_the_epw_has_a_sky_cover_and_infrared_and_calls_them_estimates(exported):
    root, _, sky = exported
    year = pvlib.iotools.read_epw(root / "year.epw")[0]
    kt = (sky["ghi"] / sky["ghi_clear"]).reindex(year.index)
    noon = year.index.hour == 12
    assert (year["total_sky_cover"][noon & (kt > 0.9999)] == 0).all()
    assert (year["opaque_sky_cover"][noon & (kt < 0.6)] >= 8).all()
    evening, night, morning = (
        year["total_sky_cover"].to_numpy()[hour : 24 * 30 : 24] for hour in (14, 24, 35)
    )
    assert (night <= np.maximum(evening[:-1], morning) + 1).all()
    assert (night >= np.minimum(evening[:-1], morning) - 1).all()
    sky_temperature = (year["ghi_infrared"] / 5.67e-8) ** 0.25 - 273.15
    assert (year["temp_air"] - sky_temperature).between(0, 30).all()
    assert "sky infrared is an estimate" in (root / "year.epw").read_text("utf-8")


@cache
def our_yield(root, site, tracker):
    return gistel.extract(root, **where(site), tilt=30, pv=True, tracker=tracker)["pv_yield"].sum()


@pytest.mark.slow
@pytest.mark.xdist_group("typical")
@pytest.mark.parametrize("tracker", [False, True])
@pytest.mark.parametrize("name", ["year.epw", "year.csv"])
def test_the_yield_agrees_with_nrels_pvwatts(exported, name, tracker):
    root, site, _ = exported
    model = pytest.importorskip("PySAM.Pvwattsv8").default("PVWattsNone")
    model.SolarResource.assign({"solar_resource_file": str(root / name), "use_wf_albedo": 1})
    design = {
        "system_capacity": 1000,
        "dc_ac_ratio": 1,
        "inv_eff": 96,
        "losses": 100 - 0.965 * 92.5 / 0.96,
        "gcr": 0.3,
    }
    model.SystemDesign.assign(
        design | {"array_type": 3 if tracker else 0, "tilt": 0 if tracker else 30, "azimuth": 180}
    )
    model.execute()
    sun = pvlib.solarposition.get_solarposition(
        pd.DatetimeIndex(["2009-01-01 09:30+01:00"]), *SITES[site][:2]
    )
    angle = pvlib.irradiance.aoi(30, 180, sun["apparent_zenith"], sun["azimuth"]).item()
    assert tracker or model.Outputs.aoi[9] == pytest.approx(angle, abs=0.3)  # SAM keeps the file's clock
    assert our_yield(root, site, tracker) == pytest.approx(model.Outputs.ac_annual / 1000, rel=0.03)
