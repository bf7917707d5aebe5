"""A command's work follows what it touches."""

import shutil
from datetime import date

import numpy as np
import pytest

import gistel
from gistel.retrieval import windows
from gistel.simulate.archive import Archive
from gistel.store import images
from tests.helpers import QUICK, ROOT, SMALL_BOX, assert_same_maps, days_of

pytestmark = pytest.mark.slow


def test_a_new_day_reads_only_its_neighbours_and_gives_the_same_maps(tmp_path, monkeypatch):
    made, options = Archive(tmp_path / "in", 120, (7, 16), SMALL_BOX), QUICK | {"models": "hoyt"}
    for year in (2019, 2021):
        for day in range(1, 25):
            made.write_day(date(year, 2, day))
    gistel.run(made.folder, tmp_path / "run", **options)
    read, plain = [], images.read_header
    monkeypatch.setattr(
        images, "read_header", lambda path, *more: read.append(path.parent.name) or plain(path, *more)
    )
    assert not gistel.run(days_of(made, 47, 48), tmp_path / "run", workers=1).days_written
    assert not read
    made.write_day(date(2021, 7, 1))
    assert gistel.run(days_of(made, 48, 49), tmp_path / "run", workers=1).days_written == 1
    assert set(read) == {"20210701"}
    gistel.run(made.write_day(date(2021, 2, 25)), tmp_path / "run", workers=1)
    next((tmp_path / "run/hourly/2019").iterdir()).unlink()
    assert gistel.maps(tmp_path / "run", workers=1).days_written == 1
    gistel.run(made.folder, tmp_path / "new", **options)
    assert_same_maps(tmp_path / "run", tmp_path / "new")
    assert len({(tmp_path / run / "comparison/statistics.csv").read_text() for run in ("run", "new")}) == 1


def test_a_thin_window_borrows_only_the_nearest_years():
    days = np.arange(7300)
    assert np.ptp(days[windows.Window(15).in_season(days, 7300)]) < 400
    assert windows.Window(15).in_season(days[::365], 7300).sum() == 20


def test_images_with_the_old_offset_are_named_when_new_ones_join(tmp_path):
    run = shutil.copytree(ROOT / "tests/fixtures/run_v1", tmp_path / "run")
    done = gistel.run(Archive(tmp_path, 60, (11, 13), SMALL_BOX).write_day(date(2021, 2, 2)), run, workers=1)
    assert "The images of 1 days were ingested by an older gistel: with Meirink's" in str(done)


def test_maps_whose_images_are_gone_are_named(own_month):
    shutil.rmtree(own_month / "reflectance/2021/20210205")
    gistel.references(own_month, workers=1)
    assert "1 days, from 2021-02-05 on, have maps but no images" in str(gistel.maps(own_month, workers=1))


def test_older_maps_whose_images_are_gone_stay_and_never_mix_in_silence(tmp_path):
    run = shutil.copytree(ROOT / "tests/fixtures/run_v3", tmp_path / "run")
    shutil.rmtree(run / "reflectance/2021")
    stored = (run / "hourly/2021/gistel_20210201.nc").read_bytes()
    done = gistel.run(Archive(tmp_path, 60, (11, 13), SMALL_BOX).write_day(date(2021, 6, 2)), run, workers=1)
    assert "They stay as they are" in " ".join(done.warnings)
    assert (run / "hourly/2021/gistel_20210201.nc").read_bytes() == stored
    with pytest.warns(gistel.GistelWarning, match="1 days are from an older version.*mixed with newer ones"):
        assert gistel.open_maps(run).sizes["time"] == 48
