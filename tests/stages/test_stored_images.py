"""A bad input never costs a stored image. All images are simulated."""

import json
import shutil
import sqlite3
import zipfile
from contextlib import closing
from datetime import datetime

import numpy as np
import pytest

import gistel
from gistel import GistelError, GistelWarning
from gistel.satellite import formats, reading
from gistel.simulate.native import NativeFile
from tests import helpers
from tests.helpers import SMALL_BOX
from tests.stages.histories import (
    DAYS,
    TINY,
    assert_like_a_fresh_run,
    assert_same_outputs,
    cube_of,
    outputs,
    save_cube,
    write_archive,
)


def stored(run):
    return sorted(run.glob("reflectance/*/*/*.slot"))


def write_native(path, slot, flagged=False, **faults):
    counts = np.full((68, 72), 200)
    return NativeFile(slot, box=SMALL_BOX, flagged=flagged).write(path, counts, 3025, 1741, **faults)


def test_an_empty_download_under_a_reused_name_costs_nothing(images, tmp_path):
    latest, run = tmp_path / "latest.zip", tmp_path / "run"
    for first in (0, 3, 6):
        with zipfile.ZipFile(latest, "w") as packed:
            for number, path in enumerate(images[first : first + 3]):
                packed.write(path, f"{number}.nat")
        gistel.run(latest, run, **TINY)
    latest.write_bytes(b"")
    with (
        pytest.warns(GistelWarning, match="The 9 images that were read before stay"),
        pytest.raises(GistelError, match="empty"),
    ):
        gistel.run(latest, run, workers=1)
    gistel.run(images[9:], run, workers=1)
    assert_like_a_fresh_run(run, images)


def test_emptied_files_keep_their_images_and_maps(run, images):
    before = outputs(run)
    for path in (images[1], *images[-3:]):
        path.write_bytes(b"")
    done = gistel.run(images, run, workers=1)
    assert len(done.skipped) == 4
    assert "The 4 images that were read before stay" in done.warnings[0]
    assert_same_outputs(run, before)


def test_a_file_that_is_out_of_reach_keeps_its_image_and_says_so(images, tmp_path):
    link = tmp_path / "link.nat"
    link.symlink_to(images[0])
    gistel.ingest([link, images[1]], tmp_path / "run", **TINY)
    images[0].unlink()
    done = gistel.ingest([tmp_path / "link.*", images[1]], tmp_path / "run", workers=1)
    assert "stays in the run" in done.skipped[str(link)]
    assert len(stored(tmp_path / "run")) == 2


def test_a_less_complete_version_replaces_an_image_only_once_that_is_deleted(run, images):
    before = outputs(run)
    write_native(images[0], datetime(2021, 1, 30, 10), bad_lines=range(3056, 3060))
    assert "fewer valid cells" in gistel.run(images, run, workers=1).skipped[str(images[0])]
    assert_same_outputs(run, before)
    stored(run)[0].unlink()
    assert str(images[0]) in gistel.run(images, run, workers=1).partly_used


@pytest.mark.parametrize("name", ["cube.nc", "cube.zarr"])
def test_a_typo_in_a_setting_costs_a_grown_cube_nothing(tmp_path, name):
    for days in (DAYS[:2], DAYS):
        gistel.run(save_cube(cube_of(days), tmp_path / name), tmp_path / "run", **TINY)
    before = outputs(tmp_path / "run")
    with pytest.raises(GistelError, match="has no variable VIS06"):
        gistel.run(tmp_path / name, tmp_path / "run", image={"variable": "VIS06"})
    assert gistel.maps(tmp_path / "run").days_kept == 4
    assert_same_outputs(tmp_path / "run", before)


def test_a_file_that_is_replaced_after_its_header_was_read_is_not_taken_for_that_slot(
    images, tmp_path, monkeypatch
):
    read = reading.read

    def replace_and_read(*arguments):
        monkeypatch.undo()
        shutil.copy(images[4], images[0])
        return read(*arguments)

    monkeypatch.setattr(reading, "read", replace_and_read)
    assert str(images[0]) in gistel.ingest(images[:2], tmp_path / "run", **TINY).skipped
    assert [path.name[:4] for path in stored(tmp_path / "run")] == ["1100"]


@pytest.mark.slow
@pytest.mark.parametrize("is_marked", [True, False], ids=["marked", "from an earlier release"])
def test_a_flagged_image_is_left_unused_and_comes_back(images, tmp_path, is_marked):
    run = tmp_path / "run"
    flagged = write_native(tmp_path / "flagged.nat", datetime(2021, 2, 3, 12), flagged=True)
    gistel.run([*images, flagged], run, use_flagged=True, **TINY)
    with_it = outputs(run)
    if not is_marked:
        with closing(sqlite3.connect(run / "state/ledger.sqlite")) as ledger, ledger:
            ledger.execute(
                "UPDATE tasks SET stamp = substr(stamp, 1, length(stamp) - 1) || '2', "
                "result = replace(result, ', \"flagged\": true', '') WHERE key LIKE 'image/%02-03T12:00'"
            )
    flagged.unlink()
    gistel.run(images, run, use_flagged=False)
    gistel.run(images, tmp_path / "without", **TINY)
    assert helpers.maps(run).equals(helpers.maps(tmp_path / "without"))
    assert (len(stored(run)), len(gistel.open_reflectance(run).time)) == (13, 12)
    assert not gistel.info(run).outdated
    gistel.run(images, run, use_flagged=True)
    assert_same_outputs(run, with_it)


def test_a_flagged_version_does_not_replace_a_sound_image(run, images):
    before = outputs(run)
    write_native(images[0], datetime(2021, 1, 30, 10), flagged=True)
    assert "flagged bad" in gistel.run(images, run, use_flagged=True).skipped[str(images[0])]
    assert_same_outputs(run, before)


def test_maps_stay_if_an_earlier_release_took_their_images_out(run, images):
    shutil.rmtree(run / "reflectance/2021/20210130")
    with closing(sqlite3.connect(run / "state/ledger.sqlite")) as ledger, ledger:
        ledger.execute(
            "UPDATE tasks SET stamp = '', result = '{}', outputs = '{}' WHERE key LIKE 'image/%01-30T%'"
        )
    gistel.run(images[3:], run, workers=1)
    assert (run / "hourly/2021/gistel_20210130.nc").exists()


def test_every_takes_the_next_slot_where_the_first_is_of_no_use(tmp_path):
    for minute in (0, 15, 30, 45):
        write_native(tmp_path / f"in/{minute}.nat", datetime(2021, 2, 1, 12, minute))
        write_native(tmp_path / f"in/1{minute}.nat", datetime(2021, 2, 1, 13, minute))
    for minute in (0, 15):
        write_native(
            tmp_path / f"in/{minute}.nat", datetime(2021, 2, 1, 12, minute), bad_lines=range(3000, 3100)
        )
    for _ in range(2):
        gistel.ingest(tmp_path / "in", tmp_path / "run", every=60, **TINY)
        assert [path.name[:4] for path in stored(tmp_path / "run")] == ["1230", "1300"]
    inputs = json.loads((tmp_path / "run/run.json").read_bytes())["inputs"]
    assert "--every" in inputs[str(tmp_path / "in/45.nat")]["status"]


def test_every_warns_of_days_that_hold_more_images(run, images):
    for done in (gistel.run(images, run, every=180), gistel.maps(run)):
        assert "every is 180, but 4 days, from 2021-01-30 on, already hold more" in done.warnings[0]
    assert "every is 180" in gistel.info(run).outdated[0]
    assert not gistel.maps(run, every=60).warnings


def test_open_maps_and_images_refuse_what_was_made_again(run, images, tmp_path):
    maps, reflectance = gistel.open_maps(run), gistel.open_reflectance(run)
    write_archive(tmp_path / "other", seed=5)[0].replace(images[0])
    gistel.run(images, run, aerosol=0.9)
    with pytest.raises(GistelError, match="Call open_maps again"):
        maps.ghi.compute(scheduler="synchronous")
    with pytest.raises(GistelError, match="Open the images again"):
        reflectance.compute(scheduler="synchronous")


@pytest.mark.parametrize(
    "typo, error", [(lambda canvas: canvas.regoin, AttributeError), (lambda canvas: canvas.add(), TypeError)]
)
def test_a_typo_in_a_reader_is_not_blamed_on_the_file(images, tmp_path, monkeypatch, typo, error):
    monkeypatch.setitem(formats.READERS, "native", lambda scene, channel, config, canvas: typo(canvas))
    with pytest.raises(error):
        gistel.ingest(images, tmp_path / "a", **TINY)
    monkeypatch.setattr(formats, "PROBES", [lambda source, file, head, stated: source.pth])
    with pytest.raises(AttributeError):
        gistel.ingest(images, tmp_path / "b", **TINY)


def test_a_flagged_image_in_use_is_not_replaced_by_a_less_complete_one(tmp_path):
    path = write_native(tmp_path / "a.nat", datetime(2021, 2, 3, 12), flagged=True)
    gistel.ingest(path, tmp_path / "run", use_flagged=True, **TINY)
    write_native(path, datetime(2021, 2, 3, 12), bad_lines=range(3055, 3060))
    with pytest.raises(GistelError, match="fewer valid cells"):
        gistel.ingest(path, tmp_path / "run")
