import bz2
import gzip
import random
import tarfile
import zipfile
from datetime import datetime

import numpy as np
import pytest
import xarray as xr
from isal import igzip_lib

import gistel
from gistel.satellite import native, sources
from gistel.simulate.native import NativeFile
from tests.helpers import QUICK, days_of, images


def test_a_compressed_tar_is_read_once_for_its_headers_and_once_for_its_images(
    archive, tmp_path, monkeypatch
):
    files = [file for day in days_of(archive, 0, 3) for file in day.iterdir()]
    random.Random(0).shuffle(files)
    with tarfile.open(tmp_path / "order.tar.gz", "w:gz", compresslevel=1) as packed:
        for file in files:
            packed.add(file, file.name)
    read, plain = [], sources.igzip.IGzipFile

    class Counted:
        def __init__(self, file):
            self.file, self.seek, self.seekable = file, file.seek, file.seekable

        def read(self, size):
            read.append(len(data := self.file.read(size)))
            return data

        def readinto(self, buffer):
            read.append(self.file.readinto(buffer))
            return read[-1]

    monkeypatch.setattr(
        sources.igzip, "IGzipFile", lambda fileobj, mode: plain(fileobj=Counted(fileobj), mode=mode)
    )
    gistel.ingest(tmp_path / "order.tar.gz", tmp_path / "packed", **QUICK)
    gistel.ingest(files, tmp_path / "plain", **QUICK)
    assert 1 < sum(read) / (tmp_path / "order.tar.gz").stat().st_size < 2.2
    xr.testing.assert_equal(images(tmp_path / "packed"), images(tmp_path / "plain"))


@pytest.fixture
def tall(tmp_path, monkeypatch):
    """A zip in which the region ends at about half of the lines."""
    monkeypatch.setattr(native, "WORTH_SKIPPING", 100_000)
    file = NativeFile(datetime(2021, 2, 1, 12), box=(2501, 3700, 1001, 2600))
    path = file.write(
        tmp_path / "a.nat", np.random.default_rng(0).integers(150, 400, (1200, 1600)), 2501, 1001
    )
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as packed:
        packed.write(path, path.name)
    return tmp_path / "a.zip"


def test_a_zip_is_inflated_only_up_to_the_region(tall, tmp_path, monkeypatch):
    decompressors = []
    real_decompressor = igzip_lib.IgzipDecompressor

    class CountingDecompressor:
        def __init__(self, **options):
            self.real = real_decompressor(**options)
            self.inflated_bytes = 0
            decompressors.append(self)

        def __getattr__(self, name):
            return getattr(self.real, name)

        def decompress(self, *arguments):
            block = self.real.decompress(*arguments)
            self.inflated_bytes += len(block)
            return block

    monkeypatch.setattr(igzip_lib, "IgzipDecompressor", CountingDecompressor)
    for name in ("a.zip", "a.nat"):
        gistel.ingest(tmp_path / name, tmp_path / f"run {name}", **QUICK)
    furthest = max(decompressor.inflated_bytes for decompressor in decompressors)
    assert furthest < 0.6 * (tmp_path / "a.nat").stat().st_size
    xr.testing.assert_equal(images(tmp_path / "run a.zip"), images(tmp_path / "run a.nat"))


@pytest.mark.parametrize("share", [0.1, 0.3, 0.46])
def test_damage_before_or_within_the_region_is_still_noticed(tall, tmp_path, share):
    data = bytearray(tall.read_bytes())
    data[int(len(data) * share) : int(len(data) * share) + 2000] = bytes(2000)
    tall.write_bytes(data)
    with pytest.raises(gistel.GistelError, match=r"unreadable|damaged"):
        gistel.ingest(tall, tmp_path / "run", **QUICK)


@pytest.mark.parametrize("outer", [gzip, bz2], ids=["gzip", "bzip2"])
@pytest.mark.parametrize("inner", [gzip, bz2], ids=["gzip", "bzip2"])
def test_a_file_that_was_packed_twice(archive, tmp_path, inner, outer):
    noon = sorted(days_of(archive, 0, 1)[0].iterdir())[12]
    (tmp_path / "twice").write_bytes(outer.compress(inner.compress(noon.read_bytes())))
    gistel.ingest(tmp_path / "twice", tmp_path / "packed", **QUICK)
    gistel.ingest(noon, tmp_path / "plain", **QUICK)
    xr.testing.assert_equal(images(tmp_path / "packed"), images(tmp_path / "plain"))


def test_a_python_that_was_built_for_an_old_kernel(archive, tmp_path, monkeypatch):
    monkeypatch.delattr("os.RWF_NOWAIT", raising=False)
    assert gistel.ingest(days_of(archive, 0, 1), tmp_path, **QUICK).slots_read > 10
