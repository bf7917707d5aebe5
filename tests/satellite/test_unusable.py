"""Images that cannot be used, each with the words that tell the user why."""

import gzip
import zipfile
from datetime import datetime

import netCDF4
import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

import gistel
from gistel import Config, GistelError
from gistel.errors import ImageError
from gistel.geography.grid import Region
from gistel.satellite import raster, sources
from gistel.simulate.native import NativeFile
from tests.satellite import formats, test_fci
from tests.satellite.test_labelled import SMALL, cube
from tests.satellite.test_reading import SLOT, read

STATED = {"quantity": "reflectance", "satellite_longitude": 0}
PACIFIC = Region.from_config(Config(bbox=(-170, 10, -169, 11), resolution=0.5))
ON_THE_HOGGAR = rasterio.Affine(0.05, 0, 5, 0, -0.05, 23)


def geotiff(folder, name="202103011200.tif", bands=1, transform=ON_THE_HOGGAR, crs="EPSG:4326"):
    with rasterio.open(folder / name, "w", "GTiff", 20, 20, bands, crs, transform, "float32") as image:
        image.write(np.full((bands, 20, 20), 0.2, np.float32))
    return folder / name


@pytest.mark.parametrize(
    "file, image, cause",
    [
        ({"name": "noon.tif"}, STATED, "no UTC time in its name"),
        ({"name": "202113451200.tif"}, STATED, "no UTC time in its name"),
        ({"name": "195003011200.tif"}, STATED, "its date reads 1950-03-01"),
        ({"bands": 2}, STATED, "has 2 bands"),
        ({"bands": 2}, STATED | {"band": 3}, "has 2 bands"),
        ({"crs": None}, STATED, "not georeferenced"),
        ({"transform": rasterio.Affine(0.05, 0.01, 5, 0.01, -0.05, 23)}, STATED, "unrotated grid"),
        ({}, {"quantity": "reflectance"}, "--satellite-lon"),
        ({}, STATED | {"quantity": "radiance"}, "set image.band_irradiance"),
        ({"name": "SEVIRI_202103011200.tif"}, STATED | {"quantity": "radiance"}, "set image.band_irradiance"),
    ],
)
def test_a_plain_image(tmp_path, file, image, cause):
    with pytest.raises(GistelError, match=cause):
        gistel.ingest(geotiff(tmp_path, **file), tmp_path / "run", image=image, **SMALL)


def test_a_plain_image_that_is_too_fine(tmp_path, monkeypatch):
    monkeypatch.setattr(raster, "LARGEST_WINDOW", 10)
    with pytest.raises(GistelError, match="more than 10 pixels over the region"):
        gistel.ingest(geotiff(tmp_path), tmp_path / "run", image=STATED, **SMALL)


def on_plain_axes(dataset, **mapping):
    """The cube on x and y, with this grid mapping."""
    dataset = dataset.rename(lat="y", lon="x").assign(crs=((), 0, mapping))
    return dataset.assign(VIS006=dataset.VIS006.assign_attrs(grid_mapping="crs"))


def as_colours(dataset):
    return xr.Dataset(dict.fromkeys("RGB", dataset.VIS006))


@pytest.mark.parametrize(
    "corrupt, cause",
    [
        (as_colours, "a colour composite"),
        (
            lambda cube: xr.Dataset({"a": cube.VIS006, "b": cube.VIS006}),
            "name the visible one as image.variable",
        ),
        (lambda cube: cube.rename(VIS006="IR_108"), "no visible channel"),
        (lambda cube: cube.rename(lat="row", lon="column"), "holds no image with the axes x and y"),
        (lambda cube: cube.expand_dims(level=[1, 2]), "keep only that of time"),
        (lambda cube: cube.assign_coords(lon=cube.lon + 174.5), "beyond 180°"),
        (lambda cube: cube.assign_coords(time=pd.date_range("1970", periods=2)), "no.* date after 1976"),
        (lambda cube: on_plain_axes(cube, grid_mapping_name="flat_earth"), "projection is not understood"),
        (
            lambda cube: on_plain_axes(cube, grid_mapping_name="latitude_longitude").drop_vars("x"),
            "no coordinates along x",
        ),
        (
            lambda cube: cube.assign(
                VIS006=cube.VIS006.assign_attrs(calibration="radiance", units="W m-2 sr-1")
            ),
            "set image.band_irradiance",
        ),
    ],
)
def test_a_labelled_cube(tmp_path, corrupt, cause):
    corrupt(cube(2)).to_zarr(tmp_path / "a.zarr", consolidated=False)
    with pytest.raises(GistelError, match=cause):
        gistel.ingest(tmp_path / "a.zarr", tmp_path / "run", **SMALL)


@pytest.fixture
def hrit(tmp_path):
    """Simulated HRIT files. The region lies in their segments 6 and 7."""
    return formats.write_hrit(tmp_path / "hrit", NativeFile(SLOT), np.full((3712, 3712), 300, np.uint16))


def overwrite(path, offset, data):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(data)


def test_hrit_without_segments(hrit):
    for segment in hrit.glob("*VIS006*"):
        segment.unlink()
    with pytest.raises(ImageError, match="add the segments of that slot"):
        read(hrit)


def test_hrit_with_a_prologue_that_ends_early(hrit):
    (prologue,) = hrit.glob("*PRO*")
    prologue.write_bytes(prologue.read_bytes()[:5000])
    with pytest.raises(ImageError, match="truncated"):
        read(hrit)


def test_hrit_with_an_impossible_header(hrit):
    overwrite(next(hrit.glob("*000006*")), 4, (2**31).to_bytes(4))
    with pytest.raises(ImageError, match="impossible length"):
        read(hrit)


def test_a_segment_of_another_size_is_left_out_and_named(hrit):
    number_of_lines = 16 + 6  # after the primary header, in the record of the image's structure
    overwrite(next(hrit.glob("*000007*")), number_of_lines, (232).to_bytes(2))
    reflectance, image = read(hrit)
    assert image.canvas.notes == ["segment 7 is damaged: its size differs from that of the others"]
    assert 0 < np.isnan(reflectance).mean() < 1


def test_hrit_asked_for_what_it_lacks(hrit):
    with pytest.raises(ImageError, match="no VIS008 channel, only VIS006"):
        read(hrit, "VIS008")


def test_hrit_out_of_sight(hrit):
    assert "does not cover the region" in str(gistel.scan(hrit, bbox=PACIFIC.grid.box, resolution=0.5))


@pytest.fixture
def chunk(tmp_path):
    """One simulated chunk of FCI, alone in its folder."""
    (path,) = test_fci.write(tmp_path / "fci", np.full((20, 280), 0.2))
    return path


def test_fci_of_a_quarter_disc(chunk):
    chunk.rename(chunk.with_name(chunk.name.replace("-FD--", "-Q4--")))
    with pytest.raises(ImageError, match="not chunks of the full disc"):
        read(chunk.parent)


def test_fci_out_of_sight(chunk):
    with pytest.raises(ImageError, match="does not cover the region"):
        read(chunk.parent, region=PACIFIC)


def test_fci_of_another_service(chunk):
    with netCDF4.Dataset(chunk, "r+") as file:
        file["data/mtg_geos_projection"].longitude_of_projection_origin = 9.5
    with pytest.raises(ImageError, match="service at 0°"):
        read(chunk.parent)


def test_fci_under_the_name_of_another_slot(chunk):
    chunk.rename(chunk.with_name(chunk.name.replace("_O_0073_", "_O_0080_")))
    with pytest.raises(ImageError, match="restore its original name"):
        read(chunk.parent)


def test_mviri_counts_without_their_calibration(tmp_path):
    path = formats.write_mviri(tmp_path / "a.nc", datetime(2001, 1, 3, 12), 0.2, full=True)
    with netCDF4.Dataset(path, "r+") as file:
        file.renameVariable("a1_vis", "other")
    with pytest.raises(ImageError, match='without a1_vis; order the "easy" kind'):
        read(path)


def test_packing_that_is_too_deep(tmp_path):
    data = b"image"
    for _ in range(sources.DEEPEST + 1):
        data = gzip.compress(data)
    (tmp_path / "a.gz").write_bytes(data)
    with pytest.raises(ImageError, match="levels deep; unpack it first"):
        read(tmp_path / "a.gz")


def test_a_zip_of_too_many_members(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "MOST_MEMBERS", 1)
    image = geotiff(tmp_path)
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as packed:
        packed.write(image, image.name)
        packed.write(image, "202103011300.tif")
    with pytest.raises(ImageError, match="more than 1 members"):
        read(tmp_path / "a.zip", image=STATED)


def test_a_file_that_expands_without_end(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "LARGEST_MEMBER", 1000)
    (tmp_path / "202103011200.tif.gz").write_bytes(gzip.compress(geotiff(tmp_path).read_bytes()))
    with pytest.raises(ImageError, match="the limit for one image"):
        read(tmp_path / "202103011200.tif.gz", image=STATED)


def test_a_zip_whose_checksum_is_wrong(tmp_path):
    image = geotiff(tmp_path)
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as packed:
        packed.write(image, image.name)
        packed.infolist()[0].CRC ^= 1
    with pytest.raises(ImageError, match="does not match its checksum"):
        read(tmp_path / "a.zip", image=STATED)
