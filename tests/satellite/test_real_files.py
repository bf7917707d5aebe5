import bz2
import shutil
import sys
import zipfile

import numpy as np
import pytest

import gistel
from gistel.physics import quality
from tests.helpers import images, maps

TAMANRASSET = {"lat": 22.7903, "lon": 5.5292, "method": "nearest"}
STRIP = {"bbox": (4.5, 21, 8.1, 24.3), "workers": 1, "pictures": False}


@pytest.fixture
def scenes(real):
    return [real / "seviri" / "hrv-2006", real / "seviri" / "hrv-2010"]


def test_published_on_two_clear_scenes(scenes, tmp_path):
    with pytest.warns(gistel.GistelWarning, match="Rn close to Rc"):
        gistel.run(scenes, tmp_path, method="published", **STRIP)
    pixel = images(tmp_path).sel(**TAMANRASSET)
    noon = maps(tmp_path).isel(time=[12, 36])
    np.testing.assert_allclose(pixel.reflectance, [0.221, 0.218], atol=0.005)
    np.testing.assert_allclose(pixel.scan_seconds, [553, 549], atol=1)
    np.testing.assert_allclose(noon.ghi_clear.sel(**TAMANRASSET), [738, 745], rtol=0.01)
    assert pixel.satellite_longitude.values.tolist() == [-3.4, 0]
    assert noon.ghi.sel(lat=slice(21.5, 21)).isnull().all()
    assert (noon.quality.sel(**TAMANRASSET) & quality.LOW_CONTRAST).all()
    assert (tmp_path / "geotiff/2010/ghi_20101109T1200Z.tif").exists()


def test_robust_on_two_clear_scenes(scenes, tmp_path):
    gistel.run(scenes, tmp_path, **STRIP)
    noon = maps(tmp_path).isel(time=[12, 36])
    assert (noon.kt.median(["lat", "lon"]) >= 0.97).all()
    assert (abs(noon.ghi.sel(**TAMANRASSET) - 750) < 50).all()
    gistel.maps(tmp_path, cloud_height=0)  # the clouds of 2010 are smaller than the smoothing
    noon = maps(tmp_path).isel(time=[12, 36])
    assert (noon.kt.sel(lat=slice(23.8, 23.2), lon=slice(6, 7.6)) < 0.7).sum(
        ["lat", "lon"]
    ).values.tolist() > [0, 5]


@pytest.mark.slow
@pytest.mark.parametrize(
    "folder, options",
    [("hrv-2010", STRIP), ("indian-ocean", {"channel": "IR_016", "bbox": (0, 33, 6, 37.5), "workers": 1})],
)
def test_renamed_packed_and_through_satpy(real, tmp_path, folder, options):
    source = real / "seviri" / folder
    for name in ("renamed", "bz2"):
        (tmp_path / name).mkdir()
    with zipfile.ZipFile(tmp_path / "all.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for i, path in enumerate(source.iterdir()):
            shutil.copy(path, tmp_path / "renamed" / f"données {i}")
            (tmp_path / "bz2" / f"{path.name}.bz2").write_bytes(bz2.compress(path.read_bytes(), 1))
            archive.write(path, path.name)
    found = []
    for i, path in enumerate(
        [source, tmp_path / "renamed", tmp_path / "bz2", tmp_path / "all.zip", tmp_path / "renamed"]
    ):
        gistel.ingest(path, tmp_path / f"run{i}", reader="satpy" if i == 4 else "windowed", **options)
        found.append(images(tmp_path / f"run{i}").reflectance)
    assert all(other.equals(found[0]) for other in found[1:4])
    assert (abs(found[4] - found[0]) > 2e-4).mean() < 1e-3
    assert found[4].count() == found[0].count()


def test_the_coast_from_the_indian_ocean(real, tmp_path):
    gistel.ingest(real / "seviri/indian-ocean", tmp_path, channel="IR_016", bbox=(-2, 34, 4, 37.5), workers=1)
    image = images(tmp_path).reflectance[0]
    assert (
        image.sel(lat=35.85, lon=-0.2, method="nearest")
        < 0.06
        < image.sel(lat=35.72, lon=-0.15, method="nearest")
    )  # Gulf of Arzew


def test_damaged_compressed_pixels_do_not_end_the_run(real, tmp_path, cli):
    source = shutil.copytree(real / "seviri/indian-ocean", tmp_path / "in")
    random = np.random.default_rng(0)
    path = next(source.glob("*000006*"))
    data = np.frombuffer(path.read_bytes(), np.uint8).copy()
    data[random.integers(6200, len(data), 300)] = 255
    path.chmod(0o644)
    path.write_bytes(data)
    status, out, _ = cli(
        "ingest",
        source,
        "--out",
        tmp_path / "run",
        "--channel",
        "IR_016",
        "--resolution",
        0.2,
        "--workers",
        1,
    )
    assert status == 0
    assert "Partly used: 1" in out


@pytest.mark.parametrize(
    "folder, cause",
    [
        ("indian-ocean", "no visible channel"),
        ("far-south", "does not cover"),
        ("rapid-scan", "does not cover"),
        ("no-prologue", "without their prologue"),
    ],
)
def test_unusable_folders_name_their_cause(real, tmp_path, cli, folder, cause):
    status, _, errors = cli("run", real / "seviri" / folder, "--out", tmp_path, "--resolution", 0.2)
    assert status == 1
    assert cause in errors
    assert gistel.scan(real / "seviri" / folder, resolution=0.2).slots == 0


@pytest.mark.parametrize("reader", ["windowed", "satpy"])
def test_compressed_hrit_without_its_package_says_what_to_do(real, tmp_path, monkeypatch, reader):
    monkeypatch.setitem(sys.modules, "pyPublicDecompWT", None)
    with pytest.raises(gistel.GistelError, match=r"Use Python 3\.13"):
        gistel.ingest(real / "seviri/hrv-2006", tmp_path, bbox=(5, 22.5, 6, 23), reader=reader)
