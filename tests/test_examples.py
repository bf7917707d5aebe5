"""The demo, and every recipe, configuration and notebook."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import xarray as xr

import gistel
from tests.helpers import BBOX, FIRST, ROOT, days_of, maps


def python(*arguments, **options):
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], capture_output=True, text=True, timeout=280, **options
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    return folder / "gistel-demo", python("-m", "gistel", "demo", cwd=folder)


@pytest.mark.xdist_group("demo")
def test_the_demo_names_its_page_and_warns_of_nothing(demo):
    folder, done = demo
    assert Path(done.stdout.split()[-1]).samefile(folder / "run/atlas/index.html")
    assert "Warning" not in done.stderr and done.stdout.count("(simulated): bias") == 3
    with xr.open_dataset(folder / "run/atlas/atlas.nc") as atlas:
        inside = atlas.coverage_yearly.notnull()
        assert atlas.ghi_yearly.notnull().equals(inside) and atlas.pv_yield_yearly.notnull().equals(inside)


@pytest.mark.xdist_group("demo")
def test_every_command_of_the_readme_and_the_walk_throughs(demo, tmp_path, cli, monkeypatch, no_print):
    shutil.copytree(demo[0], tmp_path / "gistel-demo")
    monkeypatch.chdir(tmp_path)
    pages = (ROOT / name for name in ("README.md", "docs/walk-throughs.md", "docs/demarrage.md"))
    text = "".join(path.read_text("utf-8") for path in pages)
    commands = dict.fromkeys(
        re.findall(r"(?m)^gistel (.*)", "\n".join(re.findall(r"(?s)```sh(.*?)```", text)))
    )
    assert len(commands) > 8
    for command in (command for command in commands if not command.startswith("download")):
        status, _, errors = cli(*shlex.split(command))
        assert status == 0, (command, errors)


@pytest.mark.xdist_group("demo")
@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_notebooks(demo, path, monkeypatch):
    nbclient = pytest.importorskip("nbclient")
    nbformat = pytest.importorskip("nbformat")
    monkeypatch.setenv("GISTEL_RUN", str(demo[0] / "run"))
    book = nbformat.read(path, 4)
    assert not any(cell.get("outputs") for cell in book.cells)
    nbclient.execute(book)
    assert any(
        "image/png" in output.get("data", {}) for cell in book.cells for output in cell.get("outputs", [])
    )


@pytest.mark.parametrize("path", sorted((ROOT / "config").glob("*.toml")), ids=lambda path: path.stem)
def test_configurations(archive, tmp_path, path):
    gistel.run(days_of(archive, 0, 2), tmp_path, path, bbox=BBOX, workers=1)
    assert maps(tmp_path).attrs["method"] == tomllib.loads(path.read_text("utf-8")).get("method", "robust")


@pytest.fixture
def small(tmp_path):
    (tmp_path / "c.toml").write_text(f"bbox = {list(BBOX)}\nresolution = 0.1\npictures = false\n")
    return tmp_path / "c.toml"


def test_batch_recipe(archive, tmp_path, small):
    done = python(ROOT / "pipelines/batch.py", days_of(archive, 0, 1)[0], tmp_path / "run", 2021, 2021, small)
    assert "Days written: 1" in done.stdout


def test_atlas_and_validation_recipes(own_month, tmp_path):
    assert "Médéa" in python(ROOT / "pipelines/atlas.py", own_month).stdout
    gistel.extract(own_month, "Algiers", variables="ghi", out=tmp_path / "s.csv")
    python(ROOT / "pipelines/validation.py", own_month, tmp_path / "s.csv", "Algiers", tmp_path / "out")
    assert "ghi_adapted" in (tmp_path / "out/series.csv").read_text()


def test_slurm_recipe_with_a_mock_queue(archive, tmp_path, small):
    pytest.importorskip("dask_jobqueue")
    for name, script in {
        "sbatch": 'cp "$1" "$0.job"\nsetsid bash "$0.job" >"$0.log" 2>&1 &\necho $!',
        "scancel": 'kill -- "-$1"; true',
    }.items():
        (tmp_path / name).write_text(f"#!/bin/bash\n{script}\n")
        (tmp_path / name).chmod(0o755)
    loopback = {
        "DASK_JOBQUEUE__SLURM__SCHEDULER_OPTIONS": "{'host': '127.0.0.1', 'dashboard_address': '127.0.0.1:0'}"
    }
    environment = os.environ | loopback | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    done = python(
        ROOT / "pipelines/slurm.py", days_of(archive, 0, 1)[0], tmp_path / "run", 1, small, env=environment
    )
    assert "Days written: 1" in done.stdout


def test_cams_recipe_with_a_mock_client(archive, own_month, tmp_path):
    archive.write_aerosol(tmp_path / "data_sfc.nc", FIRST, 24)
    (tmp_path / "cdsapi.py").write_text(
        "import zipfile\n"
        "class Client:\n"
        "    def retrieve(self, name, request, target):\n"
        "        assert request['date'] == ['2021-02-01/2021-02-24'] and request['area'] == [38, 1, 34, 5]\n"
        "        with zipfile.ZipFile(target, 'w') as archive:\n"
        "            archive.write('data_sfc.nc')\n"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)])}
    done = python(ROOT / "pipelines/cams.py", own_month, "cams", cwd=tmp_path, env=environment)
    assert "Days written: 24" in done.stdout and maps(own_month).attrs["aerosol"] == "cams"
