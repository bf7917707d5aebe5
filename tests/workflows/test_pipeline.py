import bz2
import gzip
import json
import shutil
import tarfile
import zipfile
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

import gistel
from gistel import GistelError, UsageError
from gistel.geography.grid import Grid
from gistel.models import CLEAR_SKY
from gistel.physics import quality
from gistel.satellite import sources
from gistel.simulate.native import NativeFile
from gistel.store import geotiff
from gistel.store.folder import RunFolder
from tests.helpers import (
    ALBEDO,
    AS_ONE_PIXEL,
    FIRST,
    QUICK,
    SMALL_BOX,
    assert_same_maps,
    days_of,
    images,
    maps,
)


def test_maps_follow_the_simulated_truth(archive, month):
    found = maps(month).isel(lat=6)
    ghi, clear = archive.hourly_truth(np.full(10, float(found.lat)), found.lon.values, FIRST, 24)
    lit = clear > 50
    assert gistel.score((found.kt.values * clear)[lit], ghi[lit])["nrmse"] < 10
    assert (found.ghi.values[clear == 0] < 1).all()
    assert found.ghi.notnull().all()
    np.testing.assert_allclose(found.ghi, (found.kt * found.ghi_clear).fillna(0), atol=0.2)
    assert found.quality[[2, 7, 12], 0].values.tolist() == [
        quality.NIGHT,
        quality.LOW_SUN | quality.INTERPOLATED,
        quality.OBSERVED,
    ]
    day = found.where(found.ghi > 0)
    row = pd.read_csv(month / "comparison/statistics.csv").query("model == 'hoyt' and sky == 'all'")
    whole = maps(month).where(lambda d: d.ghi > 0)
    assert row["mbe"].item() == pytest.approx(float((whole.ghi_hoyt - whole.ghi).mean()), abs=0.01)
    assert (day.dhi <= day.ghi + 0.1).sum() == day.ghi.count()


def test_only_what_changed_is_done_again(archive, own_month):
    def again(**options):
        done = gistel.run(archive.folder, own_month, workers=1, **options)
        return done.slots_read, done.references_written, done.days_written

    assert again() == (0, 0, 0)
    assert again(geotiff=True, end="2021-02-01") == (0, 0, 0)
    assert len(list(own_month.glob("geotiff/*/*.tif"))) == 12
    assert again(turbidity=5, geotiff=False) == (0, 0, 24)
    assert not list(own_month.glob("geotiff/*/*.tif"))
    assert again(method="published") == (0, 1, 24)
    with pytest.raises(UsageError, match=r"ingested with resolution = 0\.1"):
        again(resolution=0.2)


@pytest.mark.slow
def test_stages_in_any_order_of_files_and_a_day_at_a_time(archive, month, tmp_path):
    for part in (days_of(archive, 23, 24), days_of(archive, 0, 23)[::-1]):
        gistel.ingest(part, tmp_path, **QUICK)
        with pytest.raises(GistelError, match="gistel references"):
            gistel.maps(tmp_path)
        gistel.references(tmp_path, workers=1)
    gistel.maps(tmp_path, workers=1)
    assert_same_maps(tmp_path, month)


def test_a_later_day_leaves_the_first_alone(archive, own_month, tmp_path):
    later = type(archive)(tmp_path / "later", 30, (6, 18), SMALL_BOX)
    done = gistel.run(later.write_day(datetime(2021, 3, 5)), own_month, workers=1)
    assert done.slots_read > 20
    assert 0 < done.days_written < 20
    assert done.days_kept >= 5


def test_references_of_another_run(archive, month, tmp_path):
    gistel.run(days_of(archive, 10, 11), tmp_path / "a", references=month, **QUICK)
    assert maps(tmp_path / "a").ghi.equals(maps(month).ghi.sel(time="2021-02-11"))
    with pytest.raises(UsageError, match="--method robust"):
        gistel.run(days_of(archive, 10, 11), tmp_path / "b", references=month, method="published", **QUICK)


def test_holes_are_interpolated_or_missing(archive, month, tmp_path):
    files = [
        f
        for f in sorted(days_of(archive, 3, 4)[0].iterdir())
        if f.name[32:34] in ("08", "10") and f.name[34] == "1"
    ]
    gistel.run(files, tmp_path, references=month, **QUICK)
    cell = maps(tmp_path).isel(lat=5, lon=5)
    assert cell.quality[8:14].values.tolist() == [1, 2, 1, 2, 8, 8]
    assert cell.ghi[12:17].isnull().all()
    assert cell.ghi[20] == 0
    assert cell.ghi_clear.notnull().all()


@pytest.mark.parametrize("method", ["robust", "published"])
def test_the_series_of_a_cell_matches_its_maps(own_month, tmp_path, method):
    gistel.references(own_month, method=method, workers=1, **AS_ONE_PIXEL[method])
    gistel.maps(own_month, workers=1, models="none")
    gistel.extract(own_month, lat=36.25, lon=3.05, reflectance=True, out=tmp_path / "pixel.csv")
    kt = gistel.series(tmp_path / "pixel.csv", 36.25, 3.05, method=method, **ALBEDO[method])["kt"].dropna()
    hourly = gistel.extract(own_month, lat=36.25, lon=3.05)["kt"].between_time("10:00", "13:00")
    seconds = (hourly.index - kt.index[0]).total_seconds().to_numpy()[:, None] + np.arange(30, 3600, 60)
    np.testing.assert_allclose(
        hourly, np.interp(seconds, (kt.index - kt.index[0]).total_seconds(), kt).mean(axis=1), atol=0.03
    )


def test_every_clear_sky_model_runs_on_the_grid(archive, tmp_path):
    weather = {"temp_air": 15, "relative_humidity": 0.6}
    gistel.run(
        days_of(archive, 0, 1),
        tmp_path,
        **QUICK | {"models": list(CLEAR_SKY)},
        clear_sky="ineichen",
        turbidity="capderou",
        weather=weather,
    )
    cell = maps(tmp_path).sel(lat=36.25, lon=3.05)
    assert cell.ghi_clear.equals(cell.ghi_ineichen)
    for name in CLEAR_SKY:
        site = gistel.run_model(
            name,
            lat=36.25,
            lon=3.05,
            start="2021-02-01T00:00:30",
            end="2021-02-01",
            step="1min",
            turbidity="capderou",
            **weather,
        )
        np.testing.assert_allclose(
            cell[f"ghi_{name}"], site["ghi"].resample("h").mean(), atol=1.5, err_msg=name
        )


@pytest.mark.slow
def test_a_month_full_of_faults(archive, tmp_path):
    dirty = shutil.copytree(archive.folder, tmp_path / "archive été 2021")
    noon = [sorted(day.iterdir())[12] for day in sorted(dirty.iterdir())]

    def rewrite(day, value, **layout):
        file = NativeFile(datetime(2021, 2, day + 1, 12), box=SMALL_BOX, flagged=layout.pop("flagged", False))
        file.write(noon[day], np.full((68, 72), value), SMALL_BOX[0], SMALL_BOX[2], **layout)

    noon[0].write_bytes(noon[0].read_bytes()[:452_000])
    noon[1].write_bytes(b"")
    noon[2].write_bytes(b"<html>Service unavailable</html>")
    rewrite(3, 51)
    rewrite(4, 1023)
    rewrite(5, 300, flagged=True)
    rewrite(6, 300, bad_lines=range(3000, 3100))
    noon[7].write_bytes(gzip.compress(noon[7].read_bytes())[:-2000])
    causes = [
        "truncated",
        "empty",
        "unreadable",
        "all black",
        "saturated",
        "flagged bad",
        "lines flagged bad",
        "unreadable",
    ]
    noon[8].rename(dirty / "sans nom")
    noon[9].write_bytes(bz2.compress(noon[9].read_bytes()))
    with zipfile.ZipFile(dirty / "product.zip", "w", zipfile.ZIP_DEFLATED) as packed:
        packed.write(noon[10], "../../escape.nat")
        packed.writestr("manifest.xml", "<xml/>")
        packed.writestr("browse.png", b"\x89PNG")
    with tarfile.open(dirty / "order.tar.gz", "w:gz") as packed:
        packed.add(noon[11], "a.nat")
        packed.add(noon[12], "b.nat")
    noon[10].unlink()
    noon[11].unlink()
    before = {path: path.stat().st_mtime_ns for path in dirty.rglob("*")}

    done = gistel.run(dirty, tmp_path / "dirty", **QUICK)
    listed = json.loads((tmp_path / "dirty/run.json").read_text())["inputs"]
    for path, cause in zip(noon, causes, strict=False):
        assert cause in done.skipped[str(path)]
        assert cause in listed[str(path)]["reason"]
        assert str(path) in str(done)
    assert (len(done.skipped), len(done.duplicates), done.passed_over["not an image"]) == (8, 1, 2)
    gistel.run(
        [f for f in archive.folder.glob("*/*") if f.name not in [p.name for p in noon[:8]]],
        tmp_path / "clean",
        **QUICK,
    )
    assert_same_maps(tmp_path / "dirty", tmp_path / "clean")
    assert before == {path: path.stat().st_mtime_ns for path in dirty.rglob("*")}
    assert not list(tmp_path.rglob("escape.nat"))

    with pytest.raises(GistelError, match="--strict"):
        gistel.ingest(dirty, tmp_path / "dirty", strict=True)
    rewrite(1, 300, bad_lines=[3060])
    done = gistel.ingest(dirty, tmp_path / "dirty", workers=1)
    assert done.slots_read == 1
    assert done.partly_used == {str(noon[1]): "1 lines flagged bad were masked"}


def test_services_keep_their_references_apart_and_the_fuller_copy_wins(tmp_path):
    slot = datetime(2021, 2, 1, 12)
    counts = np.full((200, 1600), 200)
    for name, layout, bad in [("a", {}, range(3055, 3060)), ("b", {}, ()), ("c", {"longitude": 41.5}, ())]:
        NativeFile(slot, box=(2901, 3100, 1601, 3200), **layout).write(
            tmp_path / "in" / name, counts * (1 + (name == "c")), 2901, 1601, bad_lines=bad
        )
    done = gistel.run(tmp_path / "in", tmp_path / "run", **QUICK)
    assert list(done.duplicates) == [str(tmp_path / "in/a")]
    assert images(tmp_path / "run").reflectance.notnull().all()
    assert len(list((tmp_path / "run/references").iterdir())) == 2
    assert maps(tmp_path / "run").kt[12].min() == 1


def test_a_member_past_the_limit_is_refused(archive, tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "LARGEST_MEMBER", 600_000)
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as packed:
        packed.write(sorted(days_of(archive, 0, 1)[0].iterdir())[12], "a.nat")
    with pytest.raises(GistelError, match="the limit for one image"):
        gistel.ingest(tmp_path / "a.zip", tmp_path / "run", **QUICK)


def test_guards_of_the_run_folder(archive, own_month, tmp_path, cli):
    with RunFolder(own_month).locked():
        assert "Another gistel" in cli("maps", own_month)[2]
    (tmp_path / "file").touch()
    status, _, errors = cli("ingest", archive.folder, "--out", tmp_path / "file" / "run")
    assert status == 1
    assert "Cannot write" in errors
    (own_month / "run.json").write_text('{"format_version": 4}')
    status, _, errors = cli("extract", own_month, "--site", "Algiers")
    assert status == 1
    assert "Upgrade gistel" in errors


def test_scan(archive):
    found = gistel.scan([*days_of(archive, 0, 2), *days_of(archive, 3, 4)], bbox=QUICK["bbox"])
    assert found.kinds == {("Meteosat-11 (simulated)", "0°E", "native", "VIS006"): 72}
    assert found.step_minutes == 30
    assert [gap[0][:10] for gap in found.gaps] == ["2021-02-03"]
    assert "2021-02  ##.#" in str(found)


def test_scan_folds_empty_months_and_keeps_to_a_period(archive, tmp_path):
    later = type(archive)(tmp_path, 60, (11, 13), SMALL_BOX).write_day(datetime(2021, 9, 5))
    inputs = [*days_of(archive, 0, 1), *later]
    assert "  2021-03 to 2021-08: nothing" in str(gistel.scan(inputs, resolution=1)).splitlines()
    assert gistel.scan(inputs, resolution=1, start="2021-09-01").slots == 2


@pytest.mark.parametrize("scale, warnings", [(1, 0), (0.2, 1)])
def test_exported_images_come_back_and_too_dark_a_scale_is_noticed(tmp_path, scale, warnings):
    cloud = Grid(2, 37, 0.05, 20, 20)
    options = QUICK | {"bbox": cloud.box, "resolution": 0.05}
    options["image"] = {"quantity": "reflectance", "satellite_longitude": 0}
    path = geotiff.write(
        tmp_path / "202106011200.tif", cloud, np.full((1, 20, 20), 0.8 * scale), ["a"], "1", {}
    )
    done = gistel.run(path, tmp_path / "first", **options)
    assert sum("as bright as thick cloud" in message for message in done.warnings) == warnings
    images(tmp_path / "first").reflectance[0].reset_coords(drop=True).to_netcdf(
        path := path.with_suffix(".nc")
    )
    gistel.ingest(path, tmp_path / "second", **options)
    np.testing.assert_allclose(images(tmp_path / "second").reflectance, 0.8 * scale, atol=2e-4)
