"""A command's work follows what it touches, and an old folder is brought up to date."""

import json
import shutil
from datetime import date

import numpy as np
import pytest

import gistel
from gistel.retrieval import windows
from gistel.simulate.archive import Archive
from gistel.store import images, manifest, migration
from gistel.store.folder import RunFolder
from gistel.store.lookup import Lookup
from gistel.store.records import Outcome
from tests.helpers import QUICK, ROOT, SMALL_BOX, assert_same_maps, days_of


def listed(run):
    return json.loads((run / "run.json").read_bytes())["inputs"]


@pytest.fixture
def appending(monkeypatch):
    monkeypatch.setattr(manifest, "WORTH_APPENDING", 100)


def test_new_inputs_are_added_without_reading_the_old(archive, own_month, tmp_path, appending, monkeypatch):
    before = listed(own_month)
    path = Archive(tmp_path / "é", box=SMALL_BOX).write_day(date(2021, 3, 1))[30]
    monkeypatch.delattr(manifest.ManifestFile, "_all_inputs")
    gistel.ingest(path, own_month, workers=1)
    assert listed(own_month) == before | {str(path): {"status": "used", "slot": "2021-03-01T12:30"}}


def test_an_addition_that_was_torn_is_undone(own_month, appending, monkeypatch):
    file, before, whole = RunFolder(own_month).listing, listed(own_month), manifest.ManifestFile._end_with

    def torn(self, stamp, text):
        whole(self, stamp, text[:20])
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(manifest.ManifestFile, "_end_with", torn)
        file.enter({"a new file": Outcome("used")})
    assert gistel.maps(own_month, workers=1).days_kept == 24 and listed(own_month) == before


@pytest.mark.parametrize("damage", ["edited", "database"])
def test_the_copy_of_the_inputs_follows_run_json(archive, own_month, damage):
    content = json.loads((own_month / "run.json").read_bytes())
    if damage == "edited":
        content["inputs"]["mine"] = {"status": "used"}
        (own_month / "run.json").write_text(json.dumps(content, sort_keys=True))
    else:
        (own_month / "state/inputs.sqlite").write_bytes(b"x" * 5000)
    assert not gistel.ingest(days_of(archive, 0, 1), own_month, workers=1).slots_read
    assert json.loads((own_month / "run.json").read_bytes()) == content


@pytest.mark.parametrize("step", range(5))
def test_the_migration_survives_a_kill(tmp_path, monkeypatch, step):
    folder = RunFolder(shutil.copytree(ROOT / "tests/fixtures/run_v1", tmp_path / "run"))
    folder.record("downloads", {"a": True, "b": False})
    before, calls, put = listed(folder.root), [], Lookup.put

    def mortal(*arguments, **options):
        if len(calls) == step:
            raise KeyboardInterrupt
        calls.append(put(*arguments, **options))

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Lookup, "put", mortal)
        migration.migrate(folder)
        raise KeyboardInterrupt
    assert migration.downloads(folder, ["a", "b"]) == {"a": True, "b": False}
    assert gistel.maps(folder.root, workers=1).days_kept == 1
    assert folder.manifest().format_version == 2 and listed(folder.root) == before
    assert folder.lookup("downloads").get(["a", "b", "c"], bool) == {"a": True, "b": False}
    assert not folder.state("downloads.json").exists()


def test_a_new_day_reads_only_its_neighbours_and_gives_the_same_maps(tmp_path, monkeypatch):
    made, options = Archive(tmp_path / "in", 120, (7, 16), SMALL_BOX), QUICK | {"models": "hoyt"}
    for year in (2019, 2021):
        for day in range(1, 25):
            made.write_day(date(year, 2, day))
    gistel.run(made.folder, tmp_path / "run", **options)
    read, plain = [], images.read_index
    monkeypatch.setattr(images, "read_index", lambda path: read.append(path.name) or plain(path))
    assert not gistel.run(days_of(made, 47, 48), tmp_path / "run", workers=1).days_written
    assert set(read) == {"20210224"}
    made.write_day(date(2021, 7, 1))
    assert gistel.run(days_of(made, 48, 49), tmp_path / "run", workers=1).days_written == 1
    assert set(read) == {"20210224", "20210701"}
    gistel.run(made.write_day(date(2021, 2, 25)), tmp_path / "run", workers=1)
    next((tmp_path / "run/hourly/2019").iterdir()).unlink()
    assert gistel.maps(tmp_path / "run", workers=1).days_written == 1
    gistel.run(made.folder, tmp_path / "new", **options)
    assert_same_maps(tmp_path / "run", tmp_path / "new")
    assert len({(tmp_path / run / "comparison/statistics.csv").read_text() for run in ("run", "new")}) == 1


def test_a_thin_window_borrows_only_the_nearest_years():
    days = np.arange(7300)
    assert np.ptp(days[windows.in_season(days, 7300)]) < 400
    assert windows.in_season(days[::365], 7300).sum() == 20


def test_images_with_the_old_offset_are_named_when_new_ones_join(tmp_path):
    run = shutil.copytree(ROOT / "tests/fixtures/run_v1", tmp_path / "run")
    done = gistel.run(Archive(tmp_path, 60, (11, 13), SMALL_BOX).write_day(date(2021, 2, 2)), run, workers=1)
    assert (
        "1 days of VIS006_000.0E_simulated, from 2021-02-01 to 2021-02-01, were ingested by an older"
        in str(done)
    )


def test_maps_whose_images_are_gone_are_named(own_month):
    shutil.rmtree(own_month / "reflectance/2021/20210205")
    gistel.references(own_month, workers=1)
    assert "1 days, from 2021-02-05 on, have maps but no images" in str(gistel.maps(own_month, workers=1))
