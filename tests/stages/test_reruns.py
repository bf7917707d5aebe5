"""A run folder that is used again and again: other settings, other periods, moved files."""

import json
import shutil

import pytest
import xarray as xr

import gistel
from gistel import GistelError, GistelWarning
from tests.helpers import HERE, QUICK, days_of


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
    assert "Removed 12 GeoTIFFs" in done and "geotiff/" not in done and "atlas/ is now older" in done
    gistel.atlas(own_month, workers=1)
    assert all(path.exists() for path in mine)
    assert not any(path.exists() for path in [*outdated, own_month / "comparison/statistics.csv"])


def test_a_moved_archive_is_no_duplicate_of_itself(archive, tmp_path):
    here = shutil.copytree(days_of(archive, 0, 1)[0], tmp_path / "here")
    first = gistel.ingest(here, tmp_path / "run", **QUICK)
    again = gistel.ingest(here.rename(tmp_path / "there"), tmp_path / "run", workers=1)
    assert again.slots_used == first.slots_used > 0 and not again.duplicates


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
    assert again.slots_used and not again.slots_read
    with pytest.raises(GistelError, match="beyond the border"):
        gistel.extract(tmp_path, lat=33, lon=-7)
