"""A user's own response, ground, model and reader: on workers, on a cluster, and through entry points."""

import os
import subprocess
import sys

import numpy as np
import pytest

import gistel
from tests.helpers import maps
from tests.stages.histories import TINY

# Its images are text files that hold a slot and one reflectance factor. All are simulated.
EXTENSION = """
import numpy as np

from gistel.methods import ROBUST
from gistel.models.registry import CLEAR_SKY, Irradiance
from gistel.satellite.header import Header
from gistel.satellite.regrid import Geometry

SLOPE = 0.5
METHOD = ROBUST.replace(
    response=lambda n: 1 - SLOPE * np.clip(n, 0, 1),
    ground=lambda samples: np.nanmin(samples, axis=0),
    cloud=lambda samples: np.nanmax(samples, axis=0),
)

@CLEAR_SKY.register("a test", "any sun")
def flat(solar_elevation):
    return Irradiance(500.0 + 0 * solar_elevation)

def probe(source, file, head, stated):
    if head.startswith(b"SIMULATED"):
        return Header(source, "text", head.split()[1].decode(), "test", ("VIS006",), simulated=True)

def read(scene, channel, config, canvas):
    with scene.first.source.open() as file:
        value = float(file.read().split()[2])
    where = canvas.window(Geometry("EPSG:4326", 0, 40, 0.1, -0.1, 100, 100, 111_000))
    canvas.divided = True
    canvas.add(where, np.full(where.shape, value), np.zeros(1))
"""
SCRIPT = """
import sys
import gistel
from gistel.satellite import formats

if __name__ == "__main__":
    sys.path.append("private")  # which the workers do not know
    import extension
    sys.path.remove("private")

    formats.register("text", extension.probe, extension.read)
    options = {options} | {{"method": extension.METHOD, "models": "flat", "workers": 2}}
    if sys.argv[1] == "cluster":
        from distributed import Client
        options["scheduler"] = Client(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    gistel.run("in", "run", **options)
"""


@pytest.fixture
def home(tmp_path):
    """A folder with 20 days of one ground, and a last day with a cloud."""
    for name in ("in", "private"):
        (tmp_path / name).mkdir()
    for day in range(1, 22):
        (tmp_path / f"in/{day}.txt").write_text(
            f"SIMULATED 2021-03-{day:02d}T12:00 {0.8 if day == 21 else 0.2}"
        )
    (tmp_path / "private/extension.py").write_text(EXTENSION)
    return tmp_path


def python(home, *arguments, **variables):
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=home,
        env=os.environ | variables,
        capture_output=True,
        text=True,
        timeout=280,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def assert_made_with_the_extension(run, slope=0.5):
    noon = maps(run).sel(time=["2021-03-20T12", "2021-03-21T12"])
    np.testing.assert_allclose(noon.kt.mean(["lat", "lon"]), [1, 1 - slope], atol=1e-3)
    np.testing.assert_allclose(noon.ghi_flat, 500, atol=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("where", ["workers", "cluster"])
def test_a_scripts_own_code_reaches_the_workers(home, where):
    (home / "script.py").write_text(SCRIPT.format(options=TINY))
    python(home, "script.py", where)
    assert_made_with_the_extension(home / "run")


@pytest.mark.slow
def test_another_package_adds_its_own_to_the_command_line(home):
    (about := home / "private/extension-1.dist-info").mkdir()
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: extension\nVersion: 1\n")
    (about / "entry_points.txt").write_text(
        "[gistel.methods]\nmine = extension:METHOD\n[gistel.models]\nflat = extension\n"
        "[gistel.readers]\ntext = extension\n"
    )
    path = {"PYTHONPATH": os.pathsep.join([os.environ["PYTHONPATH"], str(home / "private")])}
    options = (
        "--bbox 2.85 36.05 3.15 36.35 --resolution 0.1 --no-geotiff --no-pictures --method mine --models flat"
    )
    python(home, "-m", "gistel", "run", "in", "--out", "run", *options.split(), "--workers", "2", **path)
    assert_made_with_the_extension(home / "run")
    assert gistel.open_maps(home / "run").attrs["method"] == "mine"
    (home / "private/extension.py").write_text(EXTENSION.replace("SLOPE = 0.5", "SLOPE = 0.25"))
    assert "Days written: 21" in python(home, "-m", "gistel", "maps", "run", **path)
    assert_made_with_the_extension(home / "run", slope=0.25)
