import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

from gistel import Config
from gistel.atmosphere.state import Atmosphere
from gistel.geography.grid import Region
from gistel.methods.settings import method_of
from gistel.physics import factor, published, robust, shadows, sun
from gistel.physics.arrays import cosd, sind
from gistel.retrieval import day, geometry, ground, loops, shading, tables
from gistel.retrieval.chain import ImageKt
from gistel.retrieval.references import DateReferences, PublishedReferences, RobustReferences
from tests.helpers import ROOT
from tests.retrieval import plain

REGION = Region.from_config(Config(resolution=0.6))


def holed(random, low, high, rows, share):
    """Packed reflectance factors, with lone holes and whole cells missing."""
    values = random.uniform(low, high, (rows, REGION.size)).astype(np.float32)
    values[random.random(values.shape) < share] = np.nan
    values[:, random.random(REGION.size) < 0.02] = np.nan
    return factor.pack(values)


def stream(random, date, method, air):
    minutes = np.sort(random.choice(np.arange(300, 1140, 15), random.integers(1, 40), replace=False))
    rows = len(minutes)
    if method == "robust":
        grounds = [
            ground.GroundReference(
                holed(random, 0.05, 0.7, rows, 0.05), random.choice(np.int8([0, 32]), (rows, REGION.size))
            )
            for _ in "ab"
        ]
        known = RobustReferences(
            *(DateReferences(minutes, own, random.uniform(0.7, 0.95)) for own in grounds),
            random.integers(10) / 10,
            "VIS006",
            air,
        )
    else:
        known = PublishedReferences(
            published.extremes(factor.unpack(holed(random, 0.1, 1.2, 16, 0.1)), REGION.size), "VIS006", air
        )
    seconds = random.integers(500, 650, (rows, REGION.size), np.int16)
    track = sun.Track.at(date + minutes.astype("timedelta64[m]"))
    longitudes = random.choice(np.float32([0, 3.5, 41.5]), (rows, 1))
    return day.Stream(
        holed(random, 0.02, 1.3, rows, random.uniform(0, 0.6)),
        seconds,
        minutes,
        0 * minutes + 577,
        track,
        longitudes,
        known,
    )


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "settings, most",
    [({}, 2), ({"aerosol": 1.0}, 2), ({"turbidity": "pvlib"}, 0.5), ({"method": "published"}, 0.5)],
    ids=["climatology", "hourly storms", "turbidity", "published"],
)
def test_compiled_and_plain_maps_agree(seed, settings, most):
    random, config = np.random.default_rng(seed), Config(cloud_height=0, **settings)
    date = np.datetime64("2021-01-01") + random.integers(365)
    air = Atmosphere(config.sky, REGION.places, REGION.altitude).on_day(date)
    if "aerosol" in settings:
        air["aod550"] = (5 * random.random((24, REGION.size)) ** 4).astype(np.float32)
        air["precipitable_water"] = random.uniform(0.05, 6, (24, REGION.size)).astype(np.float32)
    streams = [stream(random, date, config.method, air) for _ in range(1 + seed % 2)]
    ((_, _, found),) = day.hourly_means(
        method_of(config), config.sky, config.min_elevation, REGION, date, air, streams
    )
    expected = plain.hourly_means(config, REGION.places, date, air, streams)
    np.testing.assert_array_equal(found["quality"], expected.pop("quality"))
    assert np.isnan(found["ghi"]).any()
    assert np.isfinite(found["kt"]).any()
    for name, values in expected.items():  # NaN must match too
        np.testing.assert_allclose(
            found[name], values, atol=2 if name[4:] in config.models else most, rtol=0, err_msg=name
        )


@pytest.mark.parametrize("days", [1, 2, 3, 7, 16, 31, 300])
def test_the_compiled_ground_is_the_sorted_one(days):
    random = np.random.default_rng(days)
    # Two levels and some cloud, so that every rule is met. On steps of 7, no sample equals a limit.
    levels = random.uniform(0.1, 0.5, (2, REGION.size))
    values = np.where(random.random((days, REGION.size)) < random.random(REGION.size), *levels)
    values += random.normal(0, 0.008, values.shape) + (random.random(values.shape) < 0.2) * random.random(
        values.shape
    )
    samples = np.where(
        random.random(values.shape) < 0.1, factor.NO_VALUE, factor.pack(values) // 7 * 7
    ).astype("u2")
    found = ground.ground_reference(samples)
    expected = robust.ground_levels(np.where(samples == factor.NO_VALUE, np.nan, samples * factor.STEP))
    np.testing.assert_array_equal(found.rc, factor.pack(expected.rc))
    is_thin = (samples != factor.NO_VALUE).sum(axis=0) < robust.FEWEST_SAMPLES
    np.testing.assert_array_equal(found.flags > 0, expected.is_uncertain | is_thin)


def test_the_compiled_shading_is_the_plain_one():
    region, random = (
        Region.from_config(Config(resolution=0.03, boundary="Alger,Blida")),
        np.random.default_rng(0),
    )
    kt = np.where(random.random((3, region.size)) < 0.1, np.nan, random.random((3, region.size))).astype("f4")
    track = sun.Track.at(
        np.array(["2021-03-01T08:00", "2021-03-01T12:00", "2021-03-01T16:30"], "datetime64[s]")
    )
    seen = ImageKt(kt.copy(), np.zeros(kt.shape, np.int8))
    mesh = shading.Mesh.of(region)
    shading.Shading(4, 4, mesh).apply(seen, track, np.zeros(kt.shape, np.int16), np.full((3, 1), 45.5))

    latitude, longitude = region.places.latitude, region.places.longitude
    parallax = shadows.parallax(latitude, longitude - 45.5, 4 + region.altitude / 1000)
    for image, (delta, overhead) in enumerate(zip(track.delta, track.longitude, strict=True)):
        slopes = shadows.towards_sun(
            sind(latitude), cosd(latitude), sind(delta), cosd(delta), longitude - overhead
        )
        east, north = (
            on_grid(region, shadows.displacement(*pair, 4), 0) for pair in zip(slopes, parallax, strict=True)
        )
        steps = mesh.north_step, mesh.east_steps
        expected = shadows.at_ground(
            on_grid(region, kt[image], np.nan),
            north / steps[0],
            east / steps[1][:, None],
            -4 / steps[0],
            4 / steps[1],
        )
        np.testing.assert_allclose(on_grid(region, seen.kt[image], np.nan), expected, atol=1e-3)


def on_grid(region, values, outside):
    return np.where(region.index >= 0, values[region.index], outside)


@pytest.mark.slow
def test_the_inner_loops_vectorise():
    import numba

    test_compiled_and_plain_maps_agree(0, {}, 2)
    every = [
        value
        for module in (loops, geometry, tables)
        for value in vars(module).values()
        if hasattr(value, "dispatcher")
    ]
    assert len(every) >= 10
    for loop in every:
        fresh = numba.njit(error_model="numpy")(loop.__wrapped__)  # cached code cannot be inspected
        fresh.compile(signature := loop.dispatcher().signatures[0])
        assert re.search(r"<\d+ x (float|double)>", fresh.inspect_llvm(signature)), loop.__name__


@pytest.mark.slow
def test_without_a_writable_cache_the_loops_still_run(tmp_path):
    (tmp_path / "file").touch()
    code = (
        "import numpy; from gistel.retrieval import loops; print(loops.unpack(numpy.uint16([[5000, 65535]])))"
    )
    environment = os.environ | {"GISTEL_CACHE": str(tmp_path / "file" / "cache")}
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True)
    assert done.stdout.split() == ["[[0.5", "nan]]"]
    assert "Compiling" in done.stderr
    assert "GISTEL_CACHE" in done.stderr


@pytest.mark.slow
def test_an_extraction_does_not_import_numba(month):
    code = f"import sys, gistel; gistel.extract({str(month)!r}, 'Algiers'); print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


UNPACK = "import numpy; from gistel.retrieval import loops; print(loops.unpack(numpy.uint16([[5000]]))[0, 0])"


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="limits the size of files")
def test_a_cache_that_cannot_take_a_loop_does_not_stop_it(tmp_path):
    no_room = (
        "import resource, signal; signal.signal(signal.SIGXFSZ, signal.SIG_IGN); "
        "resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)); "
    )
    environment = os.environ | {"GISTEL_CACHE": str(tmp_path), "PYTHONDONTWRITEBYTECODE": "1"}
    done = subprocess.run(
        [sys.executable, "-c", no_room + UNPACK], env=environment, capture_output=True, text=True
    )
    assert done.stdout.strip() == "0.5", done.stderr
    assert "Cannot use the cache" in done.stderr


@pytest.mark.slow
def test_an_edited_constant_reaches_the_compiled_loops(tmp_path):
    package = shutil.copytree(ROOT / "gistel", tmp_path / "gistel")
    (package / "constant.py").write_text("VALUE = 1\n", "utf-8")
    loop = "from gistel import compiler, constant\n@compiler.compiled\ndef f():\n    return constant.VALUE\n"
    (package / "loop.py").write_text(loop, "utf-8")

    def result():
        command = [sys.executable, "-c", "from gistel.loop import f; print(f())"]
        environment = os.environ | {"GISTEL_CACHE": str(tmp_path / "cache")}
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).strip()

    assert result() == "1"
    (package / "constant.py").write_text("VALUE = 22\n", "utf-8")
    assert result() == "22"


@pytest.mark.slow
def test_a_constant_that_a_script_sets_never_reaches_a_later_program(tmp_path):
    def result(change):
        environment = os.environ | {"GISTEL_CACHE": str(tmp_path)}
        command = [sys.executable, "-c", change + UNPACK]
        return subprocess.check_output(command, env=environment, text=True).strip()

    assert result("from gistel.physics import factor; factor.STEP = 2e-4; ") == "1.0"
    assert result("") == "0.5"
