"""A run folder that is used again and again: other settings, other periods, moved files."""

import errno
import json
import shutil
import warnings
from datetime import date

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gistel
from gistel import GistelError, GistelWarning, UsageError
from gistel.geography.grid import Grid
from gistel.satellite import formats
from gistel.stages.maps import derived
from gistel.store import geotiff
from tests.helpers import HERE, QUICK, SMALL_BOX, days_of
from tests.stages.histories import TINY, assert_same_outputs, outputs


def test_mixed_or_outdated_maps_are_named_for_what_they_are(own_month, no_print):
    gistel.references(own_month, method="published", workers=1)
    with pytest.warns(GistelWarning, match="older than the run's settings: they have method = robust"):
        gistel.extract(own_month, **HERE)
    gistel.maps(own_month, end="2021-02-02", workers=1)
    with pytest.warns(GistelWarning, match="method is published on 2 days and robust on 22 days"):
        gistel.atlas(own_month, workers=1)
    assert xr.load_dataset(own_month / "atlas/atlas.nc").attrs["method"] == "published + robust"


def test_outdated_results_go_and_the_users_files_stay(own_month, no_print):
    mine = [
        own_month / name for name in ("comparison/notes.png", "atlas/maps/ghi_mine.png", "atlas/years/a.nc")
    ]
    outdated = [own_month / name for name in ("atlas/maps/tilt.png", "atlas/regions.csv")]
    for path in mine + outdated:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    gistel.maps(own_month, geotiff=True, end="2021-02-01", workers=1)
    done = str(gistel.maps(own_month, geotiff=False, models="none", workers=1))
    assert "Removed 12 GeoTIFFs" in done
    assert "geotiff/" not in done
    assert "atlas/ is now older" in done
    gistel.atlas(own_month, workers=1)
    assert all(path.exists() for path in mine)
    assert not any(path.exists() for path in [*outdated, own_month / "comparison/statistics.csv"])


def test_a_moved_archive_is_no_duplicate_of_itself(archive, tmp_path):
    here = shutil.copytree(days_of(archive, 0, 1)[0], tmp_path / "here")
    first = gistel.ingest(here, tmp_path / "run", **QUICK)
    again = gistel.ingest(here.rename(tmp_path / "there"), tmp_path / "run", workers=1)
    assert again.slots_used == first.slots_used > 0
    assert not again.duplicates


def test_a_later_period_keeps_the_record_of_an_earlier_one(archive, tmp_path):
    for day in ("2021-02-01", "2021-02-02"):
        gistel.ingest(days_of(archive, 0, 2), tmp_path, start=day, end=day, **QUICK)
    inputs = json.loads((tmp_path / "run.json").read_text())["inputs"]
    assert {entry["status"] for entry in inputs.values()} == {"used", "night"}


def test_a_failure_names_the_remembered_settings(archive, month, tmp_path):
    lender = shutil.copytree(month, tmp_path / "lender")
    gistel.run(days_of(archive, 0, 1), tmp_path / "run", references=lender, **QUICK)
    shutil.rmtree(lender)
    with pytest.raises(GistelError, match=r"Settings kept from run\.json: .*references = .*lender"):
        gistel.references(tmp_path / "run")


def test_the_defaults_may_be_spelt_out(archive, tmp_path):
    options = {"resolution": 0.3, "workers": 1}
    gistel.ingest(days_of(archive, 0, 1), tmp_path, **options)
    again = gistel.ingest(
        days_of(archive, 0, 1), tmp_path, boundary="algeria", bbox=(-9, 18.9, 12, 37.2), **options
    )
    assert again.slots_used
    assert not again.slots_read
    with pytest.raises(GistelError, match="beyond the border"):
        gistel.extract(tmp_path, lat=33, lon=-7)


def test_maps_older_than_the_images_or_settings_are_pointed_out(archive, own_month, tmp_path):
    done = gistel.maps(own_month, min_elevation=15, end="2021-02-02", workers=1)
    assert "22 days outside the period are out of date" in str(done)
    with warnings.catch_warnings(action="error", category=GistelWarning):
        gistel.extract(own_month, **HERE, end="2021-02-02")
    with pytest.warns(GistelWarning, match="may be older"):
        gistel.extract(own_month, **HERE, end="2021-02-03")
    gistel.ingest(type(archive)(tmp_path, 60, (11, 13), SMALL_BOX).write_day(date(2021, 2, 25)), own_month)
    with pytest.warns(GistelWarning, match="may be older"):
        gistel.extract(own_month, **HERE, end="2021-02-02")


def test_the_comparison_names_the_days_that_hold_each_model(own_month):
    gistel.maps(own_month, models="hoyt,capderou", end="2021-02-02", workers=1)
    table = pd.read_csv(own_month / "comparison/statistics.csv")
    assert dict(zip(table["model"], table["period"], strict=True)) == {
        "hoyt": "24 days from 2021-02-01 to 2021-02-24",
        "capderou": "2 days from 2021-02-01 to 2021-02-02",
    }


def test_a_refused_setting_is_forgotten_and_a_spelling_changes_nothing(own_month):
    with pytest.raises(UsageError, match="not a run folder"):
        gistel.references(own_month, references=own_month / "absent")
    assert gistel.maps(own_month, clear_sky=" REST2").days_kept == 24


def test_published_references_are_lent_only_for_their_turbidity(archive, own_month, tmp_path):
    gistel.references(own_month, method="published", turbidity=2.5, workers=1)
    options = QUICK | {"method": "published", "references": own_month}
    with pytest.raises(UsageError, match=r"only for its turbidity, 2\.5"):
        gistel.run(days_of(archive, 0, 1), tmp_path / "b", turbidity=6, **options)
    assert gistel.run(days_of(archive, 0, 1), tmp_path / "b", turbidity=2.5, **options).days_written == 1


def test_a_plain_image_is_not_ingested_under_two_meanings(tmp_path):
    path = geotiff.write(
        tmp_path / "202102011200.tif", Grid(2, 37, 0.1, 20, 20), np.full((1, 20, 20), 0.3), ["a"], "1", {}
    )
    with pytest.warns(GistelWarning, match=r"set image\.scan_minutes"):
        gistel.ingest(
            path, tmp_path / "run", image={"quantity": "reflectance", "satellite_longitude": 0}, **QUICK
        )
    with pytest.raises(
        UsageError, match=r"other \[image\] settings: quantity = reflectance, satellite_longitude = 0"
    ):
        gistel.ingest(path, tmp_path / "run", image={"satellite_longitude": 41.5})
    assert gistel.ingest(path, tmp_path / "run").slots_used == 1


def test_an_edited_boundary_is_refused(archive, tmp_path):
    def ingest(east):
        ring = [[2.6, 36], [east, 36], [east, 36.5], [2.6, 36]]
        (tmp_path / "b.json").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
        return gistel.ingest(days_of(archive, 0, 1), tmp_path / "run", boundary=tmp_path / "b.json", **QUICK)

    assert ingest(3).slots_read
    assert not ingest(3).slots_read
    with pytest.raises(UsageError, match="has changed since"):
        ingest(3.4)


def test_a_new_version_of_the_readers_reads_again(archive, own_month, monkeypatch):
    monkeypatch.setattr(formats, "VERSION", formats.VERSION + 1)
    done = gistel.ingest(days_of(archive, 0, 1), own_month, workers=1)
    assert done.slots_read == done.slots_used > 0


def test_an_input_is_never_an_output(own_month, tmp_path):
    with pytest.raises(UsageError, match="would be overwritten"):
        gistel.atlas(own_month, regions=own_month / "atlas/regions.geojson")
    with pytest.raises(UsageError, match="both an input and the run folder"):
        gistel.run(tmp_path, tmp_path)


@pytest.mark.parametrize("lock, code", [("flock", errno.ENOSYS), ("lockf", errno.ENOLCK)])
def test_a_disk_without_locks_is_named(archive, tmp_path, monkeypatch, lock, code):
    def refuse(*_):
        raise OSError(code, "no locks")

    monkeypatch.setattr(pytest.importorskip("fcntl"), lock, refuse)
    with pytest.raises(GistelError, match="does not support file locks"):
        gistel.ingest(days_of(archive, 0, 1), tmp_path, **QUICK)


def test_what_a_day_makes_from_memory_equals_what_is_made_from_its_file(images, tmp_path):
    run = gistel.run(images, tmp_path / "run", **TINY | {"geotiff": True, "pictures": True}).out
    from_memory = outputs(run)
    for part in ("geotiff", "pictures", "comparison", "state/comparison"):
        shutil.rmtree(run / part)
    assert gistel.maps(run, workers=1).days_written == 0
    assert_same_outputs(run, from_memory)
    written = {
        path: path.stat().st_mtime_ns for path in run.rglob("*") if path.suffix in (".tif", ".png", ".npz")
    }
    gistel.maps(run, workers=1)
    assert {path: path.stat().st_mtime_ns for path in written} == written


def test_a_new_day_leaves_nothing_of_its_own_stale(images, tmp_path, monkeypatch):
    monkeypatch.setattr(derived, "from_file", lambda *_: pytest.fail("a file was read again"))
    run = gistel.run(images, tmp_path / "run", **TINY | {"geotiff": True, "pictures": True}).out
    assert gistel.maps(run, aerosol=0.5, workers=1).days_written == 4
