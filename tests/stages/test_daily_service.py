"""A run that gets new images every day: an empty inbox, and the days that are still provisional."""

from datetime import date, timedelta

import pytest

import gistel
from gistel import GistelError, UsageError
from tests.helpers import maps
from tests.stages.histories import TINY, write_archive

pytestmark = pytest.mark.slow


def test_an_empty_inbox_is_no_failure_once_the_run_has_images(run, tmp_path, cli):
    inbox = tmp_path / "inbox"
    inbox.mkdir()
    (run / "hourly/2021/gistel_20210131.nc").unlink()
    status, printed, _ = cli("run", inbox, "--out", run, "--quiet")
    assert status == 0
    assert "nothing was added" in printed
    assert "Days written: 1 (3 already up to date)" in printed
    assert cli("ingest", inbox / "*.nat", "--out", run)[0] == 0
    with pytest.raises(GistelError, match="hold no files"):
        gistel.run(inbox, tmp_path / "new", **TINY)


def test_a_wrong_inbox_is_still_a_failure(run, tmp_path):
    inbox = tmp_path / "inbox"
    with pytest.raises(UsageError, match="Nothing is found"):
        gistel.run(inbox / "*.nat", run)
    inbox.mkdir()
    (inbox / "images.xz").write_text("in a form that gistel does not know")
    with pytest.raises(GistelError, match="No usable"):
        gistel.run(inbox, run)
    (inbox / "latest.nat").touch()
    with pytest.raises(UsageError, match="Nothing is found"):
        gistel.run(inbox / "*.nta", run)
    with pytest.raises(GistelError, match="no bytes"):
        gistel.run(inbox, run)


@pytest.fixture(scope="module")
def half_year(tmp_path_factory):
    days = [date(2021, 1, 1) + timedelta(days=number) for number in range(150)]
    return write_archive(tmp_path_factory.mktemp("half year"), days)


@pytest.mark.xdist_group("half year")
@pytest.mark.parametrize("cloud_albedo", [0.8, "auto"])
def test_later_images_change_only_the_provisional_days(half_year, tmp_path, cloud_albedo):
    noons = half_year[1::3]
    run = gistel.run(noons[:120], tmp_path, **TINY, models="none", cloud_albedo=cloud_albedo).out
    held = gistel.info(run)
    assert f"The days from {held.provisional} on are provisional" in str(held)
    before = maps(run, ["ghi"])
    remade = gistel.run(noons[120:], run, workers=1).days_written - 30
    final = slice(None, str(date.fromisoformat(held.provisional) - timedelta(days=1)))
    assert before.sel(time=final).sizes["time"] >= 24 * 20
    assert maps(run, ["ghi"]).sel(time=final).equals(before.sel(time=final))
    if cloud_albedo != "auto":
        # The run ends on 30 April. The reference of 23 April reaches 15 days ahead, and serves from 14 April on.
        assert (held.provisional, remade) == ("2021-04-14", 17)


def test_a_noon_series_is_final_only_once_its_period_is_over(run):
    gistel.references(run, method="published", workers=1)
    assert gistel.info(run).provisional == "2021-01-30"
    gistel.references(run, reference_period="2021-01-30,2021-02-01", workers=1)
    assert gistel.info(run).provisional is None
