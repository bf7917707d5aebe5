"""An atlas remembers its options, and a run can have several atlases."""

import json
import shutil

import pandas as pd
import pytest
import xarray as xr

import gistel
from gistel import GistelError, GistelWarning, UsageError
from tests.helpers import QUICK, days_of

pytestmark = pytest.mark.usefixtures("no_print")
WEST = [[2.5, 35.7], [3, 35.7], [3, 36.9], [2.5, 36.9], [2.5, 35.7]]


@pytest.fixture
def regions(tmp_path):
    feature = {"properties": {"name": "West"}, "geometry": {"type": "Polygon", "coordinates": [WEST]}}
    (tmp_path / "mine.geojson").write_text(json.dumps(feature))
    return tmp_path / "mine.geojson"


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def lose_nothing(run, regions):
    pass


def lose_the_atlas(run, regions):
    shutil.rmtree(run / "atlas")


def lose_the_ledger_and_the_regions(run, regions):
    shutil.rmtree(run / "state")
    regions.unlink()


def lose_the_atlas_and_the_regions(run, regions):
    shutil.rmtree(run / "atlas")
    regions.unlink()


def keep_only_what_a_released_atlas_has(run, regions):
    shutil.rmtree(run / "state")
    (run / "atlas/atlas.json").unlink()


@pytest.mark.slow
@pytest.mark.parametrize(
    "loss",
    [
        lose_nothing,
        lose_the_atlas,
        lose_the_ledger_and_the_regions,
        lose_the_atlas_and_the_regions,
        keep_only_what_a_released_atlas_has,
    ],
)
def test_a_bare_command_keeps_the_tracker_and_the_regions(own_month, regions, cli, loss):
    gistel.atlas(own_month, 25, "fr", regions, 0.3, tracker=True)
    before = pd.read_csv(own_month / "atlas/regions.csv")
    loss(own_month, regions)
    status, printed, _ = cli("atlas", own_month)
    assert status == 0
    assert (
        "Options kept from the last atlas: tilt = 25, language = fr, albedo = 0.3, tracker = True, "
        in printed
    )
    pd.testing.assert_frame_equal(pd.read_csv(own_month / "atlas/regions.csv"), before)


@pytest.mark.slow
def test_a_stated_default_takes_an_option_back(own_month, regions):
    plain = pd.read_csv(gistel.atlas(own_month).page.with_name("wilayas.csv"))
    gistel.atlas(own_month, 25, "fr", regions, 0.3, tracker=True, end="2021-02-22")
    assert "tilt = 25" in str(gistel.atlas(own_month))
    done = gistel.atlas(own_month, "latitude", "en", "none", 0.2, tracker=False, end="none")
    pd.testing.assert_frame_equal(pd.read_csv(own_month / "atlas/wilayas.csv"), plain)
    assert not (own_month / "atlas/regions.csv").exists()
    assert "Options kept" not in str(done)


@pytest.mark.slow
def test_settings_that_the_atlas_was_not_given_follow_the_run(own_month):
    gistel.atlas(own_month, tracker=True)
    gistel.maps(own_month, pv={"soiling": 10})
    gistel.atlas(own_month)
    plant = xr.load_dataset(own_month / "atlas/atlas.nc").attrs["pv_plant"]
    assert {"soiling=10.0", "tracker=True"} <= set(plant.split())


def test_a_configuration_is_kept_until_another_replaces_it(own_month):
    gistel.atlas(own_month, tracker=True, config=gistel.Config(pv={"soiling": 10}))
    assert "tracker = True, pv.soiling = 10.0" in str(gistel.atlas(own_month))
    assert "lacks pv.soiling" in str(gistel.atlas(own_month, config=gistel.Config(pv={"losses": 5})))
    plant = xr.load_dataset(own_month / "atlas/atlas.nc").attrs["pv_plant"]
    assert {"soiling=3.5", "losses=5.0", "tracker=True"} <= set(plant.split())


def test_options_that_fail_are_not_remembered(own_month):
    gistel.atlas(own_month, 25)
    with pytest.raises(GistelError, match="none in the period"):
        gistel.atlas(own_month, 30, start="2022-01-01")
    assert gistel.atlas(own_month).months_computed == 0


@pytest.mark.slow
def test_later_days_leave_an_atlas_of_a_fixed_period_alone(archive, tmp_path):
    run, published = tmp_path / "run", tmp_path / "published"
    gistel.run(days_of(archive, 0, 22), run, **QUICK, reference_days=7, cloud_albedo=0.8)
    done = gistel.atlas(run, 25, start="2021-02-02", end="2021-02-10", out=published)
    assert (done.page, done.provisional) == (published / "index.html", None)
    assert xr.load_dataset(published / "daily/daily_202102.nc").sizes["time"] == 9
    before = contents(published)

    assert "older" not in str(gistel.run(days_of(archive, 22, 24), run))
    growing = gistel.atlas(run)
    assert growing.provisional == gistel.info(run).provisional
    assert growing.provisional in growing.page.read_text("utf-8")
    assert gistel.info(run).outdated == []
    assert "end = 2021-02-10" in str(gistel.atlas(run, out=published))
    assert contents(published) == before

    assert f"run `gistel atlas --out {published}` again" in str(gistel.maps(run, aerosol=0.5))
    assert any(f"gistel atlas --out {published}" in line for line in gistel.info(run).outdated)


@pytest.mark.slow
def test_atlases_of_one_run_share_their_sums(own_month, tmp_path):
    gistel.atlas(own_month, 25)
    french = gistel.atlas(own_month, 25, "fr", out=tmp_path / "french")
    assert (french.months_computed, french.months_reused) == (0, 1)
    assert contents(tmp_path / "french/daily") == contents(own_month / "atlas/daily")
    assert gistel.atlas(own_month, 30, out=own_month / "steep").months_computed == 1
    assert gistel.atlas(own_month).months_computed == 0

    (tmp_path / "french").rename(tmp_path / "moved")
    assert "language = fr" in str(gistel.atlas(own_month, out=tmp_path / "moved"))
    assert len(list(own_month.glob("state/atlases/*/*.npz"))) == 2  # of moved/ and of steep/


def test_a_folder_of_other_files_is_refused(own_month, tmp_path):
    (tmp_path / "site").mkdir()
    (tmp_path / "site/index.html").write_text("mine")
    for out in (tmp_path / "site", tmp_path / "site/index.html", own_month, own_month / "atlas/maps"):
        with pytest.raises(UsageError, match="Give --out a folder"):
            gistel.atlas(own_month, out=out)
    assert (tmp_path / "site/index.html").read_text() == "mine"


@pytest.mark.slow
def test_an_atlas_without_its_options_says_what_it_cannot_recover(own_month):
    gistel.atlas(own_month)
    keep_only_what_a_released_atlas_has(own_month, None)
    with pytest.warns(GistelWarning, match=r"do not hold \[weather\] and \[uncertainty\]"):
        gistel.atlas(own_month)


@pytest.mark.slow
def test_an_older_atlas_with_its_own_weather_asks_for_its_configuration(own_month):
    hot = gistel.Config(weather={"temp_air": 45})
    gistel.atlas(own_month, tracker=True, config=hot)
    before = (own_month / "atlas/wilayas.csv").read_bytes()
    keep_only_what_a_released_atlas_has(own_month, None)
    with pytest.raises(UsageError, match=r"its own \[weather\]"):
        gistel.atlas(own_month)
    gistel.atlas(own_month, config=hot)
    assert (own_month / "atlas/wilayas.csv").read_bytes() == before


@pytest.mark.slow
def test_the_atlas_of_another_run_is_not_overwritten(own_month, tmp_path):
    other = shutil.copytree(own_month, tmp_path / "other")
    for out in (tmp_path / "edition", other / "atlas"):
        gistel.atlas(other, out=out)
        with pytest.raises(UsageError, match="is an atlas of the run"):
            gistel.atlas(own_month, out=out)
    moved = other.rename(tmp_path / "moved")
    assert gistel.atlas(moved, out=tmp_path / "edition").months_computed == 0
