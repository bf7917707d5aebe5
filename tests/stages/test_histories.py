"""Ordinary things that happen to a run folder over the years. All images are simulated."""

import json
import shutil
import tarfile
import warnings
import zipfile
from datetime import date

import pytest
import xarray as xr

import gistel
from gistel import GistelError, GistelWarning, UsageError
from tests.helpers import ROOT, maps
from tests.stages.histories import (
    DAYS,
    SITE,
    SOME_TIME,
    TINY,
    assert_like_a_fresh_run,
    assert_same_outputs,
    outputs,
    remembered,
    write_archive,
    write_field,
    write_weather,
)

MOVED_BOX = (3.15, 36.05, 3.45, 36.35)


def extract_without_warning(run):
    with warnings.catch_warnings(action="error", category=GistelWarning):
        return gistel.extract(run, **SITE)


def delete(path):
    shutil.rmtree(path) if path.is_dir() else path.unlink()


@pytest.mark.parametrize("deleted", ["reflectance/2021", "reflectance", "reflectance/2021/20210131"])
def test_deleting_images_changes_no_map_and_no_setting(run, deleted):
    series, settings = gistel.extract(run, **SITE), remembered(run)
    delete(run / deleted)
    done = gistel.maps(run, geotiff=True, workers=1)
    assert (done.days_written, done.days_kept) == (0, 4)
    assert "have maps but no images" in str(done)
    assert len(list(run.glob("geotiff/2021/*T1200Z.tif"))) == 4
    assert remembered(run) == settings | {"geotiff": True}
    assert extract_without_warning(run).equals(series)


def test_other_settings_are_refused_when_no_image_is_left(run):
    settings = remembered(run)
    delete(run / "reflectance")
    with pytest.raises(GistelError, match=r"4 days.*cannot be made again"):
        gistel.maps(run, aerosol=2, workers=1)
    with pytest.raises(GistelError, match="no images, or they were deleted"):
        gistel.references(run, method="published", workers=1)
    assert remembered(run) == settings


def test_days_without_images_keep_their_settings_and_say_so(run):
    delete(run / "reflectance/2021/20210130")
    done = gistel.maps(run, min_elevation=20, workers=1)
    assert done.days_written == 3
    assert "1 days, from 2021-01-30 on, do not follow these settings" in done.warnings[0]
    with pytest.warns(GistelWarning, match="may be older"):
        gistel.extract(run, **SITE, end="2021-01-30")


def test_maps_are_not_replaced_by_ones_from_fewer_images(run, images, tmp_path):
    before = maps(run).sel(time="2021-01-30")
    next(run.glob("reflectance/2021/20210130/1100*")).unlink()
    done = gistel.run(write_archive(tmp_path / "archive", [date(2021, 2, 3)]), run, workers=1)
    assert maps(run).sel(time="2021-01-30").equals(before)
    assert "made without 1 images that were deleted" in " ".join(done.warnings)
    assert "1 days, from 2021-01-30 on, stay as they are" in " ".join(done.warnings)
    (run / "hourly/2021/gistel_20210130.nc").unlink()
    assert gistel.maps(run, workers=1).days_written == 1
    gistel.run(tmp_path / "archive", run, workers=1)
    assert_like_a_fresh_run(run, tmp_path / "archive")


@pytest.mark.parametrize(
    "deleted",
    [
        ["reflectance/2021"],
        ["reflectance"],
        ["run.json"],
        ["state"],
        ["identity.npz"],
        ["reflectance", "run.json", "state"],
        ["identity.npz", "state"],
        ["identity.npz", "run.json"],
    ],
)
def test_the_grid_stays_while_any_result_does(run, images, deleted):
    series = gistel.extract(run, **SITE)
    for name in deleted:
        delete(run / name)
    with pytest.raises(UsageError, match="with bbox = "):
        gistel.run(images, run, **TINY | {"bbox": MOVED_BOX})
    assert gistel.extract(run, **SITE).equals(series)
    gistel.run(images, run, workers=1, pictures=False, geotiff=False)
    assert_like_a_fresh_run(run, images)


def test_results_without_any_record_of_their_grid_are_refused(run, images):
    for name in ("identity.npz", "run.json", "state"):
        delete(run / name)
    with pytest.raises(GistelError, match="no longer says on which grid"):
        gistel.run(images, run, **TINY)


def test_a_folder_without_results_takes_another_grid(run, images):
    for name in ("reflectance", "references", "hourly", "comparison"):
        delete(run / name)
    gistel.run(images, run, bbox=MOVED_BOX, workers=1)
    assert_like_a_fresh_run(run, images, bbox=MOVED_BOX)


def test_results_of_another_grid_are_not_read(run, images, tmp_path):
    other = gistel.run(images, tmp_path / "other", **TINY | {"bbox": MOVED_BOX}).out
    for kind in ("hourly", "reflectance"):
        shutil.copytree(other / kind, run / kind, dirs_exist_ok=True)
    for read in (lambda: gistel.extract(run, **SITE), lambda: gistel.open_maps(run)):
        with pytest.raises(GistelError, match="lies on another grid"):
            read()
    with pytest.raises(GistelError, match="another grid or calibration"):
        gistel.open_reflectance(run)


def test_an_image_that_is_put_back_is_read_again(run, images, tmp_path):
    before, original = outputs(run), images[4].rename(tmp_path / "original")
    write_archive(tmp_path / "other", seed=5)[4].rename(images[4])
    assert gistel.run(images, run, workers=1).slots_read == 1
    assert outputs(run) != before
    original.replace(images[4])
    assert gistel.run(images, run, workers=1).slots_read == 1
    assert_same_outputs(run, before)


@pytest.mark.slow
@pytest.mark.parametrize("setting", ["turbidity", "weather", "aerosol"])
def test_a_file_inside_a_named_folder_counts(run, images, tmp_path, setting):
    path = tmp_path / "fields/a.nc"
    write = {
        "turbidity": lambda value: write_field(path, linke_turbidity=2.0 + value),
        "weather": lambda value: write_weather(path, 10 * value),
        "aerosol": lambda value: write_field(path, aod550=value / 2),
    }[setting]
    options = {setting: {"file": path.parent} if setting == "weather" else path.parent}
    write(1)
    gistel.maps(run, workers=1, **options)
    write(3)
    with pytest.warns(GistelWarning, match="may be older"):
        gistel.extract(run, **SITE)
    assert gistel.maps(run, workers=1).days_written == 4
    assert_like_a_fresh_run(run, images, **options)
    path.unlink()
    extract_without_warning(run)


def test_two_files_of_one_name_size_and_time_are_told_apart(run, images, tmp_path):
    clean = write_field(tmp_path / "clean/aod.nc", SOME_TIME, aod550=0.05)
    dusty = write_field(tmp_path / "dusty/aod.nc", SOME_TIME, aod550=1.5)
    assert clean.stat().st_size == dusty.stat().st_size
    gistel.maps(run, aerosol=clean, workers=1)
    assert gistel.maps(run, aerosol=dusty, workers=1).days_written == 4
    assert_like_a_fresh_run(run, images, aerosol=dusty)


def test_a_replaced_weather_zip_reaches_the_atlas_in_the_same_process(run, tmp_path, no_print):
    config, yields = gistel.Config(weather={"file": tmp_path / "era5.zip"}), []
    for celsius in (0, 40):
        with zipfile.ZipFile(tmp_path / "era5.zip", "w") as packed:
            packed.write(write_weather(tmp_path / "data.nc", celsius), "data.nc")
        gistel.atlas(run, config=config, workers=1)
        yields.append(xr.load_dataset(run / "atlas/daily/daily_202101.nc").pv_yield.mean().item())
    assert yields[1] / yields[0] == pytest.approx(1 - 0.0037 * 40, abs=0.02)


def test_references_of_another_calibration_are_refused(run, images, tmp_path):
    with pytest.raises(UsageError, match="has the calibration meirink-2023, not nominal"):
        gistel.run(images, tmp_path / "borrower", references=run, calibration="nominal", **TINY)


def test_published_references_are_not_lent_for_another_file_of_the_same_name(images, tmp_path):
    clean, hazy = (write_field(tmp_path / f"{value}/tl.nc", linke_turbidity=value) for value in (2.0, 6.0))
    options = TINY | {"method": "published"}
    lender = gistel.run(images, tmp_path / "lender", turbidity=clean, **options).out
    with pytest.raises(UsageError, match="only for its turbidity"):
        gistel.run(images, tmp_path / "borrower", references=lender, turbidity=hazy, **options)


def test_borrowed_references_outlive_their_lender(run, images, tmp_path):
    borrower = gistel.run(images[:3], tmp_path / "borrower", references=run, **TINY).out
    delete(run)
    assert gistel.maps(borrower, aerosol=0.5, workers=1).days_written == 1
    extract_without_warning(borrower)


@pytest.mark.slow
@pytest.mark.parametrize("harm", [delete, lambda path: path.write_bytes(b"")], ids=["deleted", "emptied"])
def test_any_result_that_is_lost_is_made_again(images, tmp_path, no_print, harm):
    def make_all():
        gistel.run(images[3:9], tmp_path / "run", **TINY | {"geotiff": True, "pictures": True})
        gistel.atlas(tmp_path / "run", workers=1)

    make_all()
    run = tmp_path / "run"
    before = outputs(run)
    for pattern in [
        "atlas/atlas.nc",
        "atlas/wilayas.csv",
        "comparison/differences.nc",
        "hourly/*/*31.nc",
        "state/atlas/*01.npz",
        "state/comparison/2021.npz",
        "*/*/*31T1100Z.tif",
        "references/*/*02.nc",
        "*/*/*/1100*.slot",
        "*/*/*2*.png",
        "state/ledger.sqlite",
        "run.json",
        "identity.npz",
    ]:
        paths = list(run.glob(pattern))
        assert paths, pattern
        for path in paths:
            harm(path)
        make_all()
        assert_same_outputs(run, before)


def test_readers_name_a_day_that_is_deleted_or_damaged(run):
    (run / "hourly/2021/gistel_20210131.nc").unlink()
    with pytest.warns(GistelWarning, match="1 days, from 2021-01-31 on, were deleted"):
        gistel.extract(run, **SITE)
    (run / "hourly/2021/gistel_20210201.nc").write_bytes(b"")
    for read in (
        lambda: gistel.extract(run, **SITE),
        lambda: gistel.open_maps(run),
        lambda: gistel.atlas(run),
    ):
        with pytest.raises(GistelError, match=r"gistel_20210201\.nc.*Delete it"):
            read()


@pytest.mark.parametrize("pattern", ["reflectance/*/*/1100*", "state/comparison/2021.npz"])
def test_damage_that_keeps_the_size_is_named_with_the_way_out(run, images, pattern):
    path = sorted(run.glob(pattern))[0]
    path.write_bytes(path.read_bytes()[:-30] + bytes(30))
    delete(run / "comparison")
    delete(run / "hourly/2021/gistel_20210130.nc")
    with pytest.raises(GistelError, match=f"{path.name}.*Delete it"):
        gistel.run(images, run, workers=1)
    path.unlink()
    gistel.run(images, run, workers=1)
    assert_like_a_fresh_run(run, images)


def test_a_command_that_fails_changes_no_setting_and_no_result(run, images, tmp_path):
    settings = remembered(run)
    unusable = write_field(tmp_path / "aod.nc", aod550=999.0)
    for options in ({"aerosol": 2, "start": "2030-01-01"}, {"aerosol": unusable}):
        with pytest.raises(GistelError):
            gistel.maps(run, workers=1, **options)
        assert remembered(run) == settings
        assert gistel.run(images, run, workers=1).days_written == 0


def test_a_first_run_that_fails_still_fixes_the_grid_of_its_images(images, tmp_path):
    with pytest.raises(GistelError, match="no optical depth"):
        gistel.run(images, tmp_path / "run", aerosol=write_field(tmp_path / "aod.nc", aod550=999.0), **TINY)
    assert gistel.run(images, tmp_path / "run", workers=1, pictures=False, geotiff=False).slots_read == 0
    assert_like_a_fresh_run(tmp_path / "run", images)


def test_maps_are_known_to_be_older_than_another_weather_file(run, tmp_path):
    mild, hot = (write_weather(tmp_path / f"{celsius}/era5.nc", celsius) for celsius in (10, 40))
    gistel.maps(run, weather={"file": mild}, workers=1)
    extract_without_warning(run)
    gistel.references(run, weather={"file": hot}, workers=1)
    for read in (lambda: gistel.extract(run, **SITE), lambda: gistel.open_maps(run).close()):
        with pytest.warns(GistelWarning, match="may be older"):
            read()


def test_a_copy_changes_nothing_when_the_first_file_is_emptied(run, images, tmp_path):
    before, copy = outputs(run), shutil.copy(images[1], tmp_path / "zz.nat")
    assert list(gistel.run(copy, run, workers=1).duplicates) == [str(copy)]
    images[1].write_bytes(b"")
    gistel.run([*images, copy], run, workers=1)
    assert_same_outputs(run, before)


def test_a_moved_folder_does_nothing_again(run, images, tmp_path, no_print):
    gistel.atlas(run, workers=1)
    moved = shutil.copytree(run, tmp_path / "moved", copy_function=shutil.copy)
    done = gistel.run(images, moved, workers=1)
    assert (done.slots_read, done.references_written, done.days_written) == (0, 0, 0)
    assert gistel.atlas(moved, workers=1).months_computed == 0


def test_without_state_the_images_and_settings_stay_and_the_maps_are_made_again(run, images, tmp_path):
    gistel.maps(run, aerosol=0.7, workers=1)
    before, listed = outputs(run), (run / "run.json").read_bytes()
    delete(run / "state")
    delete(tmp_path / "archive")
    with pytest.warns(GistelWarning, match="not known whether these maps are current"):
        gistel.extract(run, **SITE)
    gistel.references(run, workers=1)
    assert gistel.maps(run, workers=1).days_written == len(DAYS)
    assert_same_outputs(run, before)
    assert (run / "run.json").read_bytes() == listed


def test_an_edit_of_run_json_does_not_count_and_is_pointed_out(run):
    content = json.loads((run / "run.json").read_bytes())
    content["settings"]["min_elevation"] = 20
    (run / "run.json").write_text(json.dumps(content))
    with pytest.warns(GistelWarning, match="its min_elevation does not count"):
        assert gistel.maps(run, workers=1).days_written == 0


def test_an_ingest_that_cannot_write_takes_no_image_out_of_the_run(run, images, tmp_path):
    before, disk = outputs(run), (run / "reflectance").rename(tmp_path / "disk")
    (run / "reflectance").symlink_to(tmp_path / "unplugged")
    with pytest.raises(GistelError, match="leads nowhere"):
        gistel.run(images, run, workers=1)
    (run / "reflectance").unlink()
    disk.rename(run / "reflectance")
    gistel.references(run, workers=1)
    assert gistel.maps(run, workers=1).days_written == 0
    assert_same_outputs(run, before)


def test_a_bad_member_of_the_next_order_leaves_the_last_order_alone(images, tmp_path):
    images[6].write_bytes(b"")
    for members in (images[:6], images[6:]):
        with tarfile.open(tmp_path / "order.tar", "w") as order:
            for path in members:
                order.add(path, path.name)
        gistel.ingest(tmp_path / "order.tar", tmp_path / "run", **TINY)
    assert len(gistel.open_reflectance(tmp_path / "run").time) == 11


def test_deleted_images_are_still_missed_when_state_is_deleted_too(run, tmp_path):
    before, day = outputs(run), maps(run).sel(time="2021-01-30")
    stored = next(run.glob("reflectance/2021/20210130/1100*"))
    backup = stored.rename(tmp_path / "backup")
    delete(run / "state")
    assert "made without 1 images" in gistel.references(run, workers=1).warnings[0]
    assert "stay as they are" in gistel.maps(run, workers=1).warnings[0]
    assert maps(run).sel(time="2021-01-30").equals(day)
    backup.rename(stored)
    gistel.references(run, workers=1)
    gistel.maps(run, workers=1)
    assert_same_outputs(run, before)


@pytest.mark.parametrize("fixture, deleted", [("run_v2", "reflectance/2021"), ("run_v3", "state")])
def test_a_run_without_images_or_records_still_lends(tmp_path, images, fixture, deleted):
    lender = shutil.copytree(ROOT / "tests/fixtures" / fixture, tmp_path / "lender")
    delete(lender / deleted)
    shutil.rmtree(lender / "reflectance/2021", ignore_errors=True)
    assert gistel.maps(lender, workers=1).days_kept == 1
    options = TINY | {"bbox": remembered(lender)["bbox"], "references": lender}
    assert gistel.run(images[6:9], tmp_path / "borrower", **options).days_written == 1


def test_a_day_can_be_dropped_for_good(run):
    delete(run / "hourly/2021/gistel_20210130.nc")
    delete(run / "reflectance/2021/20210130")
    with pytest.warns(GistelWarning, match="1 days, from 2021-01-30 on, were deleted"):
        gistel.extract(run, **SITE)
    assert "dropped from the run" in gistel.maps(run, workers=1).warnings[0]
    assert not gistel.maps(run, workers=1).warnings
    extract_without_warning(run)


def test_geotiffs_can_be_made_of_maps_that_cannot_follow_their_changed_aerosol(run, tmp_path):
    gistel.maps(run, aerosol=write_field(tmp_path / "aod.nc", aod550=0.1), workers=1)
    delete(run / "reflectance")
    write_field(tmp_path / "aod.nc", aod550=0.9)
    assert "do not follow these settings" in gistel.maps(run, geotiff=True, workers=1).warnings[0]
    assert list(run.glob("geotiff/2021/*.tif"))
