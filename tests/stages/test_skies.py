"""Which sky a run takes, and what a folder remembers of it."""

import shutil
from dataclasses import replace
from datetime import date, datetime, timedelta

import numpy as np
import pytest
import xarray as xr

import gistel
from gistel import Config, GistelWarning, UsageError
from gistel.simulate.native import NativeFile
from tests.helpers import ALBEDO, AS_ONE_PIXEL, FIRST, HERE, QUICK, ROOT, days_of, maps

WIDE_BOX = (2951, 3150, 1701, 2300)  # lines and columns that hold Algiers from 9.5°E


@pytest.mark.parametrize(
    "settings, expected",
    [
        ({}, ("rest2", "hammer", True)),
        ({"aerosol": 0.3, "turbidity": 4}, ("rest2", "hammer", True)),
        ({"turbidity": "pvlib"}, ("gistel_altitude", "disc", False)),
        ({"clear_sky": "ineichen"}, ("ineichen", "disc", False)),
        ({"separation": "erbs"}, ("gistel_altitude", "erbs", False)),
        ({"method": "published", "aerosol": 0.3}, ("gistel", "disc", False)),
    ],
)
def test_a_stated_turbidity_clear_sky_or_separation_keeps_its_meaning(settings, expected):
    config = Config(**settings)
    assert (config.clear_sky_model, config.separation_model, config.sees_dust) == expected


def test_a_folder_of_format_1_keeps_its_sky_until_asked(archive, tmp_path):
    run = shutil.copytree(ROOT / "tests/fixtures/run_v1", tmp_path / "run")
    stored = maps(run)
    done = gistel.maps(run, Config(workers=1))
    assert "--aerosol cams" in str(done)
    assert maps(run).ghi_clear.equals(stored.ghi_clear)
    gistel.run(days_of(archive, 1, 2), run, workers=1)
    assert maps(run).attrs["clear_sky_model"] == "gistel_altitude"
    gistel.maps(run, aerosol="cams", start="2021-02-02", workers=1)
    for use in (maps, lambda run: gistel.extract(run, "Algiers", period="daily")):
        with pytest.warns(GistelWarning, match="gistel_altitude on 1 days and rest2 on 1 days"):
            use(run)
    assert "--aerosol" not in str(gistel.maps(run, workers=1))
    assert maps(run).attrs["separation_model"] == "hammer"
    gistel.maps(run, turbidity="pvlib", workers=1)
    assert maps(run).ghi_clear[:24].equals(stored.ghi_clear)


@pytest.mark.slow
def test_only_the_days_of_a_changed_aerosol_file_are_made_again(archive, own_month, tmp_path):
    archive.write_aerosol(tmp_path / "cams/a.nc", FIRST, 12)
    with pytest.raises(UsageError, match="does not cover all of 2021-02-13"):
        gistel.maps(own_month, aerosol=tmp_path / "cams", workers=1)
    archive.write_aerosol(tmp_path / "cams/b.nc", date(2021, 2, 13), 12)
    assert gistel.maps(own_month, aerosol=tmp_path / "cams", workers=1).days_kept >= 10
    replace(archive, storm=date(2021, 2, 20)).write_aerosol(tmp_path / "cams/b.nc", date(2021, 2, 13), 12)
    assert gistel.maps(own_month, workers=1).days_kept == 11


@pytest.mark.slow
def test_dust_takes_the_beam_and_reaches_the_atlas(own_month, no_print):
    before = maps(own_month).sum()
    gistel.maps(own_month, aerosol=1.5, workers=1)
    after = maps(own_month)
    assert after.dni.sum() < 0.2 * before.dni
    assert 0.5 < after.ghi.sum() / before.ghi < 0.75
    assert after.kt.min() >= 0.08
    assert (after.dhi <= after.ghi + 0.1).all()
    gistel.atlas(own_month, workers=1)
    atlas = xr.load_dataset(own_month / "atlas/atlas.nc").sel(month=2)
    np.testing.assert_allclose(atlas.aod_monthly, 1.5, atol=1e-3)
    assert 0 <= atlas.sunshine_monthly.min() < atlas.sunshine_monthly.max() < 11


@pytest.mark.slow
@pytest.mark.parametrize("period", ["hourly", "daily"])
def test_the_means_of_a_series_are_those_of_the_maps(own_month, tmp_path, period):
    gistel.references(own_month, **AS_ONE_PIXEL["robust"])
    gistel.maps(own_month)
    where = {"lat": 36.25, "lon": 3.05}
    gistel.extract(own_month, **where, reflectance=True, out=tmp_path / "pixel.csv")
    found = gistel.series(tmp_path / "pixel.csv", **where, period=period, **ALBEDO["robust"])
    expected = gistel.extract(own_month, **where, period=period)
    assert found.index.equals(expected.index)
    for name, most in {"ghi": 2, "dni": 6, "dhi": 4, "aod": 0.001}.items():
        np.testing.assert_allclose(found[name], expected[name], atol=most)


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["csv", "xlsx", "nc"])
def test_a_series_is_validated_like_its_run_with_direct_and_diffuse(month, tmp_path, no_plots, ending):
    truth = gistel.extract(month, **HERE, out=tmp_path / f"series.{ending}")
    truth.assign(dni=truth["dni"] / 1.02)[["ghi", "dni", "dhi"]].to_csv(tmp_path / "station.csv")
    for run in (month, tmp_path / f"series.{ending}"):
        scores = gistel.validate(
            run, tmp_path / "station.csv", **HERE, out=tmp_path / "out", force=True
        ).scores
        bias = scores.query("period == 'daily' and subset == 'all'").set_index("model")["nmbe"]
        assert bias[["gistel", "gistel_dni", "gistel_dhi"]].tolist() == pytest.approx([0, 2, 0], abs=0.01)


def test_a_separation_that_needs_a_beam_the_sky_lacks(archive, tmp_path):
    with pytest.raises(UsageError, match="gistel has none"):
        gistel.run(days_of(archive, 0, 1), tmp_path, clear_sky="gistel", separation="hammer", **QUICK)


@pytest.mark.slow
@pytest.mark.parametrize("minutes", [[720], range(480, 960, 15)], ids=["one image", "a whole day"])
def test_a_new_stream_with_thin_references_does_not_count_beside_a_sound_one(
    month, own_month, tmp_path, minutes
):
    """Its images of thick cloud are their own Rc, and so read as a clear sky."""
    before = maps(month)
    darkest = str(before.kt.mean(["lat", "lon"]).isel(time=slice(12, None, 24)).idxmin().values)[:10]
    for minute in minutes:
        file = NativeFile(
            datetime.fromisoformat(darkest) + timedelta(minutes=minute), box=WIDE_BOX, longitude=9.5
        )
        file.write(tmp_path / "in" / file.name, np.full((200, 600), 500), WIDE_BOX[0], WIDE_BOX[2])
    assert gistel.run(tmp_path / "in", own_month, workers=1).slots_read == len(minutes)
    assert before.kt.sel(time=f"{darkest}T12").mean() < 0.8
    xr.testing.assert_allclose(maps(own_month).ghi, before.ghi, atol=0.11)
    xr.testing.assert_equal(maps(own_month).quality, before.quality)
