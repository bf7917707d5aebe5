"""Any history of a run folder ends equal to a fresh run. GISTEL_HISTORIES sets how many are tried."""

import os
import shutil
import tempfile
from contextlib import suppress
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)

import gistel
from gistel import GistelError
from tests.stages.histories import (
    DAYS,
    TINY,
    assert_same_outputs,
    cube_of,
    save_cube,
    write_archive,
    write_field,
    write_weather,
)

pytestmark = pytest.mark.slow

IMAGES = st.integers(0, 11)
SOME_IMAGES = st.sets(IMAGES, min_size=1, max_size=4)
SETTINGS = st.fixed_dictionaries(
    {},
    optional={
        "method": st.sampled_from(["robust", "published"]),
        "aerosol": st.sampled_from([0.4, "fields/clean", "fields/dusty"]),
        "turbidity": st.sampled_from(["auto", "fields/linke"]),
        "weather": st.sampled_from([{"temp_air": 5.0}, "fields/era5"]),
        "models": st.sampled_from(["none", "hoyt", "hoyt,liu_jordan"]),
        "min_elevation": st.sampled_from([10.0, 30.0]),
        "geotiff": st.booleans(),
    },
)
MISTYPED = st.sampled_from(
    [{"image": {"variable": "VIS06"}}, {"image": {"quantity": "counts"}}, {"channel": "VIS008"}]
)
NO_TYPO = {"image": {"variable": None, "quantity": None}, "channel": "auto"}
CORRUPTIONS = st.sampled_from(
    [lambda _: b"", lambda whole: whole[: len(whole) * 99 // 100], lambda _: b"<html>"]
)
RESULTS = "hourly", "geotiff", "references", "comparison", "atlas", "reflectance", "state", "run.json"


class History(RuleBasedStateMachine):
    """`versions` holds two versions of each image, and `downloads` the images that come under one name.

    The attic holds the latest sound version of each file that was ingested, and `cube_days` the cube's days.
    """

    def __init__(self, versions, downloads):
        super().__init__()
        self.versions, self.downloads, self.home = versions, downloads, Path(tempfile.mkdtemp())
        self.archive, self.attic, self.run = (self.home / name for name in ("archive", "attic", "run"))
        self.archive.mkdir()
        self.attic.mkdir()
        self.asked = dict(TINY)  # by the commands that succeeded
        self.has_lost_images = False
        self.sound = {}  # the originals of the archive's sound files, by their names there
        self.cube_days = set()
        for name in ("clean", "dusty", "linke", "era5"):
            self.change_field(name, 1)

    @initialize(numbers=st.sets(IMAGES, min_size=3), cube_name=st.sampled_from(["cube.nc", "cube.zarr"]))
    def start(self, numbers, cube_name):
        self.cube = self.archive / cube_name
        self.put_images(numbers, 0)
        gistel.run(self.archive, self.run, **TINY)

    def _path(self, number):
        return self.archive / self.versions[0][number].name

    def _stored_images(self):
        return {path.relative_to(self.run) for path in self.run.glob("reflectance/*/*/*.slot")}

    def _attempt(self, command, options):
        """A command may be refused, but only with a GistelError. It never takes a stored image away."""
        paths = {
            name: self.home / value for name, value in options.items() if str(value).startswith("fields")
        }
        if "weather" in paths:
            paths["weather"] = {"file": paths["weather"]}
        options = {"aerosol": "auto", "turbidity": "auto"} | self.asked | NO_TYPO | options | paths
        arguments = [self.archive, self.run] if command in (gistel.run, gistel.ingest) else [self.run]
        stored = self._stored_images()
        with suppress(GistelError):
            command(*arguments, **options)
            self.asked = {name: value for name, value in options.items() if name not in ("start", "end")}
        assert self._stored_images() >= stored

    def _ingest_all(self):
        self._attempt(gistel.ingest, {})
        for original in self.sound.values():
            shutil.copy2(original, self.attic)

    def _put(self, original, path):
        """Each file keeps its own time, as `mv` would leave it."""
        shutil.copy2(original, path)
        self.sound[path.name] = original

    @rule(numbers=SOME_IMAGES, version=st.integers(0, 1))
    def put_images(self, numbers, version):
        """Add, replace or restore them."""
        for number in numbers:
            self._put(self.versions[version][number], self._path(number))

    @rule(number=st.integers(0, 2))
    def download_under_one_name(self, number):
        self._put(self.downloads[number], self.archive / "latest.nat")
        self._ingest_all()

    @rule(numbers=SOME_IMAGES, corrupt=CORRUPTIONS)
    def corrupt_files(self, numbers, corrupt):
        self._ingest_all()
        for path in [*map(self._path, numbers), self.archive / "latest.nat"]:
            if original := self.sound.pop(path.name, None):
                path.write_bytes(corrupt(original.read_bytes()))
        self._attempt(gistel.run, {})

    @rule(numbers=SOME_IMAGES)
    def ingest_and_delete_images(self, numbers):
        self._ingest_all()
        for path in map(self._path, numbers):
            self.sound.pop(path.name, None)
            path.unlink(missing_ok=True)

    @rule(days=st.lists(st.sampled_from(DAYS), min_size=2, unique=True))
    def write_cube(self, days):
        """It may grow, shrink or change its order."""
        save_cube(cube_of(days), self.cube)
        self.cube_days.update(days)
        self._ingest_all()

    @precondition(lambda self: self.cube_days)
    @rule(is_readable=st.booleans())
    def half_write_cube(self, is_readable):
        half = cube_of(sorted(self.cube_days))
        half["VIS006"][:, :10] = np.nan
        save_cube(half, self.cube)
        if not is_readable:
            for path in [self.cube] if self.cube.is_file() else self.cube.glob("VIS006/c/*/*/*"):
                path.write_bytes(path.read_bytes()[:40])
        self._attempt(gistel.run, {})

    @rule(typo=MISTYPED)
    def mistype(self, typo):
        self._attempt(gistel.run, typo)

    @rule(name=st.sampled_from(["clean", "dusty", "linke", "era5"]), value=st.integers(1, 3))
    def change_field(self, name, value):
        path = self.home / "fields" / name / "data.nc"
        if name == "era5":
            write_weather(path, 10 * value)
        elif name == "linke":
            write_field(path, linke_turbidity=2.0 + value)
        else:
            write_field(path, aod550=value * (0.05 if name == "clean" else 0.5))

    @rule(
        command=st.sampled_from([gistel.run, gistel.run, gistel.references, gistel.maps]),
        options=SETTINGS,
        period=st.sampled_from([{}, {}, {"end": "2021-01-31"}, {"start": "2021-02-01"}]),
    )
    def work(self, command, options, period):
        self._attempt(command, options | period)

    @rule(options=SETTINGS, fault=st.sampled_from([{"start": "2030-01-01"}, {"bbox": (3, 36, 3.3, 36.3)}]))
    def fail(self, options, fault):
        before = self.asked
        self._attempt(gistel.run if "start" in fault else gistel.maps, options | fault)
        assert self.asked is before

    @rule()
    def make_atlas(self):
        with suppress(GistelError):
            gistel.atlas(self.run, workers=1)

    @rule(name=st.sampled_from(RESULTS), which=st.none() | st.integers(0, 30), is_emptied=st.booleans())
    def harm(self, name, which, is_emptied):
        """Delete or empty one file of a kind, or all of them. The settings need run.json or the ledger."""
        other_copy = {"state": "run.json", "run.json": "state/ledger.sqlite"}.get(name)
        if other_copy and not ((self.run / other_copy).exists() and (self.run / other_copy).stat().st_size):
            return
        files = sorted(path for path in [self.run / name, *self.run.glob(f"{name}/**/*")] if path.is_file())
        for path in files if which is None or not files else [files[which % len(files)]]:
            path.write_bytes(b"") if is_emptied else path.unlink()
        self.has_lost_images |= name in ("reflectance", "state")

    @precondition(lambda self: self.run.exists())
    @rule()
    def move(self):
        self.run = self.run.rename(self.run.with_name(f"{self.run.name}+"))

    def _bring_back_images(self):
        """What a user must do who has deleted images from the run, or the record of them, and wants all as new."""
        for number in range(12):
            if self._path(number).name not in self.sound:
                self.put_images([number], 0)
        for original in self.downloads:
            self._put(original, self.archive / original.name)
        if self.cube_days:
            save_cube(cube_of(sorted(self.cube_days)), self.cube)

    def teardown(self):
        try:
            if self.has_lost_images or not self.sound:
                self._bring_back_images()
            for original in self.sound.values():
                shutil.copy2(original, self.attic)
            if self.cube_days:
                save_cube(cube_of(sorted(self.cube_days)), self.attic / "cube.nc")
            last = {"geotiff": True, "pictures": True, "workers": 1} | NO_TYPO
            gistel.run(self.attic, self.home / "fresh", **self.asked | last)
            gistel.run(
                self.archive, self.run, **last if (self.run / "identity.npz").exists() else self.asked | last
            )
            for run in (self.run, self.home / "fresh"):
                gistel.atlas(run, workers=1)
            assert_same_outputs(self.run, self.home / "fresh")
        finally:
            shutil.rmtree(self.home)


@pytest.mark.usefixtures("no_print")
def test_any_history_ends_equal_to_a_fresh_run(tmp_path):
    versions = [write_archive(tmp_path / str(number), seed=number) for number in (0, 5)]
    downloads = write_archive(tmp_path / "downloads", [DAYS[-1] + timedelta(days=1)])
    limits = settings(
        max_examples=int(os.environ.get("GISTEL_HISTORIES", 6)),
        stateful_step_count=25,
        phases=[Phase.generate],  # shrinking a failure would take many minutes
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(seed(2021)(lambda: History(versions, downloads)), settings=limits)
