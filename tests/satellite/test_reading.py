import zipfile
from dataclasses import replace
from datetime import datetime

import netCDF4
import numpy as np
import pytest
import xarray as xr

from gistel import Config
from gistel.errors import ImageError
from gistel.geography.grid import Grid, Region
from gistel.physics import factor, sun
from gistel.satellite import definitions, header, reading
from gistel.satellite.discovery import discover
from gistel.satellite.probing import probe
from gistel.simulate.native import FULL_DISC, NativeFile
from gistel.store import geotiff
from tests.satellite import formats

SLOT = datetime(2021, 1, 3, 12)
ALL = tuple(definitions.channel_names())
# Across the border between two HRIT segments, and between the two HRV windows.
REGION = Region.from_config(Config(bbox=(1, 23, 3, 28), resolution=0.03))


def read(path, channel="auto", region=REGION, **settings):
    config = Config(**settings)
    headers = [found for file in discover(path) for found in probe(file, config.image)]
    if problems := [found.problem for found in headers if found.problem]:
        raise ImageError(problems[0])
    (scene,) = header.group(headers)
    image = reading.read(scene, scene.channel(config.model_copy(update={"channel": channel})), config, region)
    sin_h = region.places.sin_h(sun.Track.at(np.datetime64(scene.first.slot)), image.seconds.astype("f4"))[0]
    return factor.unpack(image.factor) * sin_h, image


def around(file, hrv=False):
    """The lines and columns that hold REGION."""
    lines, columns = np.mgrid[2400:3000:4, 400:3400:4]
    lat, lon = file.locate(lines, columns)
    near = (lat > 22.5) & (lat < 28.5) & (lon > 0.5) & (lon < 3.5)
    k = 3 if hrv else 1
    return np.mgrid[
        k * lines[near].min() : k * lines[near].max(), k * columns[near].min() : k * columns[near].max()
    ]


@pytest.mark.parametrize("shifted", [False, True])
@pytest.mark.parametrize("kind", ["native", "hrit", "netcdf"])
def test_an_image_of_its_own_coordinates_lands_in_place(tmp_path, kind, shifted):
    file = NativeFile(SLOT, shifted=shifted)
    lines, columns = around(file)
    file = replace(file, box=(lines.min(), lines.max(), columns.min(), columns.max()))
    for axis, (values, low) in enumerate(zip(file.locate(lines, columns), (22, 0), strict=True)):
        counts = file.counts((values - low) / 7)
        path = tmp_path / f"{axis}"
        if kind == "native":
            file.write(path, counts, lines.min(), columns.min())
        elif kind == "netcdf":
            formats.write_seviri_netcdf(path, file, counts)
        else:
            disc = np.zeros((3712, 3712), np.uint16)
            disc[lines - 1, columns - 1] = counts
            formats.write_hrit(path, file, disc)
        found, image = read(path)
        error = (found * 7 + low - REGION.centres[axis]) / np.abs(
            np.diff(values, axis=axis)
        ).max()  # in pixels
        assert np.abs(error).max() < 0.5 + 0.17  # the rest is half a count
        assert abs(error.mean()) < 0.05
        assert 530 < image.seconds.min() < image.seconds.max() < 600


@pytest.mark.parametrize(
    "channel, layout",
    [
        ("VIS006", {"channels": ALL, "box": FULL_DISC}),
        (
            "VIS008",
            {"channels": ALL, "box": FULL_DISC, "archive_header": False, "shifted": True, "satellite": 321},
        ),
        ("VIS006", {}),
        ("VIS008", {"channels": ("VIS008",), "box": (2600, 2901, 1702, 1903), "shifted": True}),
        (
            "VIS006",
            {"channels": ("VIS006", "IR_108"), "box": (2321, 3712, 1, 3712), "longitude": 9.5, "rapid": True},
        ),
        ("VIS006", {"box": (2400, 3000, 2800, 3400), "longitude": 41.5, "satellite": 321, "shifted": True}),
        ("VIS006", {"box": (2400, 3000, 2800, 3400), "longitude": 45.5, "satellite": 322, "slope": 0.02}),
        ("HRV", {"channels": ("HRV",)}),
        ("HRV", {"channels": ("VIS006", "HRV"), "box": FULL_DISC, "shifted": True}),
    ],
)
def test_the_windowed_path_equals_satpys_scene(tmp_path, channel, layout, monkeypatch):
    file = NativeFile(SLOT, **layout)
    lines, columns = around(file, channel == "HRV")
    keep = (lines[:, 0] >= file.box[0]) & (lines[:, 0] <= file.box[1] * (3 if channel == "HRV" else 1))
    counts = np.random.default_rng(0).integers(100, 700, lines.shape)[keep]
    south = lines[keep].min()
    path = file.write(
        tmp_path / "image", counts, south, columns.min(), channel, range(south + 60, south + 66)
    )
    _, slow = read(path, channel, reader="satpy")
    monkeypatch.delattr(reading.scenes, "read")
    _, fast = read(path, channel)
    assert 0.9 < fast.coverage < 1
    assert fast.canvas.notes == slow.canvas.notes
    np.testing.assert_allclose(fast.factor.astype(int), slow.factor.astype(int), atol=1)
    np.testing.assert_array_equal(fast.seconds, slow.seconds)
    assert (fast.canvas.satellite_longitude, fast.canvas.calibration) == (
        file.longitude,
        slow.canvas.calibration,
    )


def test_flagged_lines_are_the_same_in_every_format(tmp_path):
    file, bad = NativeFile(SLOT), list(range(2700, 2704))
    counts = np.full((576, 712), 300, np.uint16)
    paths = (
        file.write(tmp_path / "a", counts, 2521, 1441, bad_lines=bad),
        formats.write_seviri_netcdf(tmp_path / "b", file, counts, bad),
    )
    segments = formats.write_hrit(tmp_path / "c", file, np.full((3712, 3712), 300, np.uint16), bad_lines=bad)
    masks = [
        np.isnan(found[0]) for found in [*map(read, paths), read(segments), read(segments, reader="satpy")]
    ]
    assert 200 < masks[0].sum() < 400
    assert all((mask != masks[0]).sum() < 3 for mask in masks)


@pytest.mark.parametrize("reader", ["windowed", "satpy"])
@pytest.mark.parametrize("slot, distance", [(SLOT, 0.98329), (datetime(2021, 7, 5, 12), 1.01673)])
def test_reflectance_has_the_suns_distance_once(tmp_path, reader, slot, distance):
    path = NativeFile(slot, slope=0.02).write(tmp_path / "a", np.full((576, 712), 351), 2521, 1441)
    nominal = read(path, calibration="nominal", reader=reader)[0].mean()
    assert nominal == pytest.approx(np.pi * 6 * distance**2 / 65.2656, rel=1e-3)
    meirink = (20.515 + 0.36 * (slot - datetime(2000, 1, 1)).days / 1000) / 1000
    assert read(path, reader=reader)[0].mean() == pytest.approx(nominal * meirink / 0.02, rel=1e-3)


@pytest.mark.parametrize("kind", ["native", "hrit", "netcdf"])
@pytest.mark.parametrize("reader", ["windowed", "satpy"])
def test_meirinks_reflectance_is_in_proportion_to_the_counts_above_space(tmp_path, kind, reader):
    file, disc = NativeFile(SLOT, slope=0.02), np.full((3712, 3712), 71, np.uint16)
    disc[:2700] = 300
    write = {
        "native": lambda path: file.write(path, disc[2520:3096, :712], 2521, 1441),
        "hrit": lambda path: formats.write_hrit(path, file, disc),
        "netcdf": lambda path: formats.write_seviri_netcdf(path, file, disc[2520:3096, :712]),
    }
    found = read(write[kind](tmp_path / "a"), reader=reader)[0]
    assert np.nanmin(found) == pytest.approx(np.nanmax(found) * 20 / 249, abs=2e-4)


@pytest.mark.parametrize("reader", ["windowed", "satpy"])
def test_the_line_at_the_seam_of_hrv_belongs_to_the_upper_window(tmp_path, reader):
    file = NativeFile(SLOT, ("VIS006", "HRV"), FULL_DISC)
    lines, columns = around(file, hrv=True)
    path = file.write(tmp_path / "a", np.full(lines.shape, 300), lines.min(), columns.min(), "HRV")
    fine = Region.from_config(Config(bbox=(1, 23.5, 1.2, 24), resolution=0.005))
    assert fine.grid.box[1] < file.locate(8064, 5450, hrv=True)[0] < fine.grid.box[3]
    assert read(path, "HRV", fine, reader=reader)[1].coverage == 1


@pytest.mark.parametrize("tabled", [1, 11])
def test_netcdf_with_only_vis008(tmp_path, tabled):
    file = NativeFile(SLOT)
    counts = file.counts(np.full((576, 712), 0.3), "VIS008")
    found, image = read(formats.write_seviri_netcdf(tmp_path / "a", file, counts, [2700], 2, tabled))
    assert np.nanmean(found) == pytest.approx(0.3, abs=1e-3)
    assert "1 lines flagged" in image.canvas.notes[0]


@pytest.mark.parametrize(
    "name, tags",
    [
        ("HRSEVIRI_20210103T120010Z_20210103T121243Z_epct_0a_PC.tif", {"long_name": "channel_1"}),
        ("MSG4-SEVI-MSG15-0100-NA-20210103121243_VIS006.tif", {}),
        ("cut_202101031200.tif", {"sensor": "SEVIRI", "platform": "Meteosat-11", "channel": "VIS006"}),
    ],
)
def test_data_tailors_images_get_seviris_times_and_irradiance(tmp_path, name, tags):
    native, image = read(
        NativeFile(SLOT, slope=0.02).write(tmp_path / "a", np.full((576, 712), 351), 2521, 1441),
        calibration="nominal",
    )
    tiff = geotiff.write(
        tmp_path / name, Grid(0, 29, 0.05, 140, 80), np.full((1, 140, 80), 6), ["a"], "1", tags
    )
    found, plain = read(tiff, image={"quantity": "radiance", "satellite_longitude": 0})
    np.testing.assert_allclose(found, native, rtol=2e-3)
    np.testing.assert_allclose(plain.seconds + 720 * name.startswith("MSG"), image.seconds, atol=1)


def test_sound_files_are_not_blamed_on_the_transfer(tmp_path):
    (tmp_path / "link.nat").symlink_to(tmp_path / "gone")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as packed:
        packed.writestr("a.nat", b"x" * 600)
    data = bytearray((tmp_path / "a.zip").read_bytes())
    data[8] = data[data.index(b"PK\1\2") + 10] = 9  # Deflate64, which Windows writes
    (tmp_path / "a.zip").write_bytes(data)
    for name, advice in {"link.nat": "still there", "a.zip": "another program"}.items():
        problem = probe(str(tmp_path / name), Config().image)[0].problem
        assert advice in problem
        assert "fetch" not in problem


def test_absent_line_times_follow_the_scan(tmp_path, monkeypatch):
    monkeypatch.setattr(NativeFile, "seconds", lambda _, lines: 0 * np.asarray(lines) + 9999)
    seconds = read(NativeFile(SLOT).write(tmp_path / "a", np.full((576, 712), 300), 2521, 1441))[1].seconds
    assert seconds.min() == pytest.approx(552, abs=5)  # real files scan 22.8°N at 549 to 553 s


@pytest.mark.parametrize(
    "name",
    [
        "MVIRI_FCDR-EASY_L15_MET7-E0000_199806011200_199806011230_0200.nc",
        "MVIRI_FCDR-FULL_L15_MET7-E0000_199806011200_199806011230_0200.nc",
        "renamed",
        "renamed FULL",
    ],
)
def test_mviri_is_not_divided_by_the_cosine_twice(tmp_path, name):
    found, image = read(
        formats.write_mviri(tmp_path / name, datetime(1998, 6, 1, 12), 0.3, full="FULL" in name)
    )
    np.testing.assert_allclose(found if "FULL" in name else factor.unpack(image.factor), 0.3, atol=2e-4)
    assert 1000 < image.seconds.min() < 1200


def test_a_renamed_mviri_file_is_not_placed_by_its_latitude(tmp_path):
    path = formats.write_mviri(tmp_path / "a", SLOT, 0.3, longitude=57.4)
    assert probe(str(path), Config().image)[0].longitude == 57
    with netCDF4.Dataset(path, "a") as file:
        file.renameVariable("sub_satellite_longitude_end", "other")
    assert "--satellite-lon" in probe(str(path), Config().image)[0].problem
    assert probe(str(path), Config(image={"satellite_longitude": 57}).image)[0].longitude == 57


def test_a_full_mviri_file_needs_only_its_counts_and_their_calibration(tmp_path):
    with netCDF4.Dataset(path := formats.write_mviri(tmp_path / "a", SLOT, 0.3, full=True), "a") as file:
        for name in ("x", "y", "solar_zenith_angle", "quality_pixel_bitmask", "a_ir"):
            file.renameVariable(name, f"no {name}")
    np.testing.assert_allclose(read(path)[0], 0.3, atol=2e-4)


def test_mviri_flags_and_doubtful_times(tmp_path):
    def made(folder, scanned):
        (tmp_path / folder).mkdir()
        name = "MVIRI_FCDR-EASY_L15_MET7-E0000_199806011200_199806011230_0200.nc"
        return formats.write_mviri(tmp_path / folder / name, scanned, 0.3)

    noon = datetime(1998, 6, 1, 12)
    sound = read(made("sound", noon))[1]
    for folder, scanned in {"a day late": noon.replace(day=2), "absurd": noon.replace(hour=17)}.items():
        np.testing.assert_allclose(read(made(folder, scanned))[1].seconds, sound.seconds, atol=6)
    with netCDF4.Dataset(path := made("flagged", noon), "a") as file:
        file["quality_pixel_bitmask"][:] = 2  # use with caution
        file["quality_pixel_bitmask"][370:375] = 3
        file["toa_bidirectional_reflectance_vis"][370:375] = 0.9
    image = read(path)[1]
    assert np.nanmax(factor.unpack(image.factor)) == pytest.approx(0.3, abs=2e-4)
    assert 0.5 < image.coverage < 1
    assert "flagged invalid" in image.canvas.notes[0]


def test_native_lines_out_of_place_are_refused(tmp_path):
    file = NativeFile(SLOT)
    data = file.write(tmp_path / "a.nat", np.full((576, 712), 300), 2521, 1441).read_bytes()
    start, line = 450_400, 65 + 712 * 10 // 8  # bytes of the header, and of one line
    (tmp_path / "a.nat").write_bytes(data[:start] + data[start + 20 * line :])
    with pytest.raises(ImageError, match="not where its header puts them"):
        read(tmp_path / "a.nat")


def test_a_file_flagged_as_a_whole_is_read_only_on_request(tmp_path):
    path = NativeFile(SLOT, flagged=True).write(tmp_path / "a.nat", np.full((576, 712), 300), 2521, 1441)
    with pytest.raises(ImageError, match="--use-flagged"):
        read(path)
    assert "QQOV is NOK" in read(path, use_flagged=True)[1].canvas.notes[0]


def test_plain_images_need_their_meaning_stated(tmp_path):
    grid = Grid(0, 29, 0.05, 140, 80)
    tiff = geotiff.write(tmp_path / "vis_20210103T1200.tif", grid, np.full((1, 140, 80), 112), ["a"], "1", {})
    with pytest.raises(ImageError, match="--image-quantity"):
        read(tiff)
    with pytest.raises(ImageError, match="too large"):
        read(tiff, image={"quantity": "reflectance", "satellite_longitude": 0})
    assert read(tiff, image={"quantity": "counts", "satellite_longitude": 0})[0].mean() == pytest.approx(
        100 / (0.514 * 1412.1) + 0.03, abs=2e-4
    )
    axes = {
        "lat": ("lat", grid.lat, {"units": "degrees_north"}),
        "lon": ("lon", grid.lon, {"units": "degrees_east"}),
    }
    xr.Dataset({"vis": (("lat", "lon"), grid.lat[:, None] + 0 * grid.lon)}, axes).to_netcdf(
        path := tmp_path / "202101031200.nc"
    )
    found = read(path, image={"quantity": "reflectance_percent", "satellite_longitude": 0})[0]
    np.testing.assert_allclose(100 * found, REGION.centres[0], atol=0.04)


@pytest.mark.slow
def test_fuzzed_headers_give_only_our_errors(tmp_path, modest_memory):
    random = np.random.default_rng(7)
    file = NativeFile(SLOT, box=(2600, 2900, 1700, 1900))
    native = file.write(tmp_path / "a.nat", np.full((301, 201), 300), 2600, 1700)
    parts = sorted(formats.write_hrit(tmp_path / "h", file, np.full((3712, 3712), 300, np.uint16)).iterdir())
    refused = 0
    for path, target in [(native, native), *((part, part.parent) for part in parts)]:
        original = path.read_bytes()
        used = np.flatnonzero(np.frombuffer(original[:450_400], np.uint8))[: 3000 if path == native else 200]
        for _ in range(150 if path == native else 30):
            data = np.frombuffer(original, np.uint8).copy()
            data[random.choice(used, 6)] = random.integers(0, 256, 6)
            path.write_bytes(data[: random.integers(len(data)) if random.random() < 0.15 else None])
            try:
                for scene in header.group(
                    h for name in discover(target) for h in probe(name, Config().image)
                ):
                    reading.read(scene, scene.channel(Config()), Config(), REGION)
            except ImageError:
                refused += 1
        path.write_bytes(original)
    assert refused > 20
