"""FCI, on simulated files made to the format."""

import shutil
import zipfile
from datetime import date, datetime, timedelta

import h5py
import hdf5plugin
import numpy as np
import pytest
import satpy

import gistel
from gistel import Config
from gistel.errors import ImageError
from gistel.geography.grid import Region
from gistel.satellite import fci
from gistel.simulate import fci as simulated
from gistel.simulate.archive import Archive
from gistel.simulate.fci import FciSlot
from tests.helpers import QUICK, SMALL_BOX, maps
from tests.satellite.test_reading import REGION, SLOT, read

ROWS, COLUMNS = np.mgrid[7940:8530, 5630:5910]  # around REGION, in the chunks 29 to 31
LAT, LON = simulated.locate(ROWS, COLUMNS)


def write(folder, values, shift=0):
    return FciSlot(SLOT, shift).write(folder, values, ROWS.min(), COLUMNS.min())


@pytest.fixture(scope="module")
def chunks(tmp_path_factory):
    return write(tmp_path_factory.mktemp("fci"), (LAT - 22) / 7)


def test_algeria_lies_in_seven_chunks():
    assert fci.chunks_for(Region.from_config(Config(resolution=0.1))) == range(28, 35)


@pytest.mark.slow
@pytest.mark.parametrize("axis, shift", [(0, 0), (1, 0), (0, 130), (0, -130)])
def test_an_image_of_its_own_coordinates_lands_in_place(tmp_path, axis, shift):
    low = (22, 0)[axis]
    write(tmp_path, ((LAT, LON)[axis] - low) / 7, shift)
    found, image = read(tmp_path)
    error = (found * 7 + low - REGION.centres[axis]) / 0.01  # in pixels
    assert np.abs(error).max() < 0.4
    assert abs(error.mean()) < 0.03
    assert not image.canvas.notes
    cell = [np.argmin(np.hypot(LAT - lat, LON - lon)) for lat, lon in np.transpose(REGION.centres)[::997]]
    late = image.seconds[::997] - simulated.seconds(ROWS.flat[cell], COLUMNS.flat[cell])
    assert np.median(np.abs(late)) == 0
    assert np.abs(late).max() <= 9


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # satpy's own, as it pads the disc
def test_satpys_scene_gives_the_same(chunks):
    scene = satpy.Scene(list(map(str, chunks)), reader="fci_l1c_nc")
    scene.load(["vis_06"])
    lat, lon = REGION.centres
    columns, rows = scene["vis_06"].attrs["area"].get_array_indices_from_lonlat(lon, lat)
    part = scene["vis_06"][rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]
    theirs = part.compute(scheduler="synchronous").values[rows - rows.min(), columns - columns.min()]
    np.testing.assert_allclose(read(chunks[0].parent)[0], theirs / 100, atol=0.0015)


def test_renamed_packed_and_compressed_chunks(chunks, tmp_path):
    with zipfile.ZipFile(tmp_path / "slot.zip", "w") as packed:
        for number, path in enumerate(chunks):
            (tmp_path / "renamed").mkdir(exist_ok=True)
            with h5py.File(shutil.copy(path, tmp_path / "renamed" / str(number)), "a") as file:
                group = file["data/vis_06/measured"]
                counts, about = group["effective_radiance"][:], dict(group["effective_radiance"].attrs)
                del group["effective_radiance"], about["DIMENSION_LIST"]
                new = group.create_dataset(
                    "effective_radiance", data=counts, chunks=counts.shape, **hdf5plugin.FciDecomp()
                )
                new.attrs.update(about)
                for axis, name in enumerate("yx"):
                    new.dims[axis].attach_scale(group[name])
            packed.write(path, path.name)
        packed.writestr(FciSlot(SLOT).name(12), fci.SIGNATURE + b" a far chunk is never opened")
        packed.writestr(FciSlot(SLOT).name(41).replace("BODY", "TRAIL"), fci.SIGNATURE)
    for path in (tmp_path / "slot.zip", tmp_path / "renamed"):
        np.testing.assert_array_equal(read(path)[0], read(chunks[0].parent)[0])


def test_missing_and_damaged_chunks_leave_missing_cells(chunks, tmp_path):
    shutil.copy(chunks[0], tmp_path)
    (tmp_path / chunks[1].name).write_bytes(chunks[1].read_bytes()[:9000])
    found, image = read(tmp_path)
    border = simulated.locate(FciSlot(SLOT).rows(30).start, 5760)[0]
    assert np.isnan(found[REGION.centres[0] > border + 0.03]).all()
    assert np.isfinite(found[REGION.centres[0] < border - 0.03]).all()
    assert image.canvas.notes[0].startswith("chunk 30: ")
    assert image.canvas.notes[1] == "chunk 31 missing"
    with pytest.raises(ImageError, match="lies in FCI chunks 33 to 34"):
        read(tmp_path, region=Region.from_config(Config(bbox=QUICK["bbox"])))
    assert gistel.scan(tmp_path, bbox=QUICK["bbox"]).slots == 0


def test_a_chunk_with_a_corrupt_distance_of_the_sun_does_not_calibrate_the_others(chunks, tmp_path):
    copies = [shutil.copy(chunk, tmp_path) for chunk in chunks]
    sound, _ = read(tmp_path)
    with h5py.File(copies[0], "r+") as file:
        file["state/celestial/earth_sun_distance"][:] = np.nan
    found, _ = read(tmp_path)
    is_further_north = REGION.centres[0] > simulated.locate(FciSlot(SLOT).rows(30).start, 5760)[0] + 0.03
    np.testing.assert_array_equal(found[is_further_north], sound[is_further_north])


def test_a_box_is_read_from_the_real_chunk_that_holds_it(tmp_path):
    rows, columns = np.mgrid[
        7790:7856, 6050:6150
    ]  # EUMETSAT's chunk 28 ends at row 7856; an equal band at 7795
    (path,) = FciSlot(SLOT).write(tmp_path, np.full(rows.shape, 0.2), rows.min(), columns.min())
    assert path.name.endswith("_0028.nc")
    box = {"bbox": (5, 21.0, 5.5, 21.3)}
    np.testing.assert_allclose(read(tmp_path, region=Region.from_config(Config(**box)))[0], 0.2, atol=1e-3)
    assert gistel.scan(tmp_path, **box).slots == 1


def test_flagged_pixels_are_masked_or_named(tmp_path):
    FciSlot(SLOT, quality=1).write(tmp_path / "missing", (LAT - 22) / 7, ROWS.min(), COLUMNS.min())
    with pytest.raises(ImageError, match="pixels flagged as missing"):
        read(tmp_path / "missing")
    FciSlot(SLOT, quality=16).write(tmp_path / "saturated", (LAT - 22) / 7, ROWS.min(), COLUMNS.min())
    image = read(tmp_path / "saturated")[1]
    assert image.coverage == 1
    assert "flagged for saturation" in image.canvas.notes[0]


@pytest.mark.slow
def test_a_run_of_seviri_and_fci_puts_a_cloud_in_its_cell(tmp_path):
    Archive(tmp_path / "in", 60, (11, 14), SMALL_BOX, clouds=False).write_day(date(2024, 12, 1))
    rows, columns = np.mgrid[9070:9280, 5740:5900]
    lat, lon = simulated.locate(rows, columns)
    cloud = (np.abs(lat - 36.25) < 0.05) & (np.abs(lon - 3.05) < 0.05)
    for day in range(4):
        slot = datetime(2024, 12, 2, 12, 10) + timedelta(days=day)
        FciSlot(slot).write(tmp_path / "in", np.where(cloud & (day == 3), 0.45, 0.1), 9070, 5740)
    assert "Meteosat-12 (simulated), 0°E, fci" in str(gistel.scan(tmp_path / "in", bbox=QUICK["bbox"]))
    done = gistel.run(tmp_path / "in", tmp_path / "run", cloud_height=0, **QUICK)
    assert (done.slots_used, done.days_written, done.simulated) == (7, 5, True)
    assert sorted(path.name for path in (tmp_path / "run/references").iterdir()) == [
        "VIS006_000.0E_fci_simulated",
        "VIS006_000.0E_simulated",
    ]
    kt = maps(tmp_path / "run").kt.sel(time="2024-12-05T12:00")
    assert kt.sel(lat=36.25, lon=3.05, method="nearest") < 0.35
    assert (kt < 0.9).sum() == 1
