"""The demo, and every recipe, configuration and notebook."""

import doctest
import inspect
import json
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
import rasterio
import xarray as xr

import gistel
from gistel.models import CLEAR_SKY
from tests.helpers import BBOX, ROOT, days_of, maps
from tests.stages.test_download import store  # noqa: F401

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


def pictures(book):
    outputs = [output for cell in book["cells"] for output in cell.get("outputs", [])]
    return sum("image/png" in output.get("data", {}) for output in outputs)


def python(*arguments, **options):
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], capture_output=True, text=True, timeout=280, **options
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    as_for_a_user = {name: value for name, value in os.environ.items() if name != "LOKY_MAX_CPU_COUNT"}
    return folder / "gistel-demo", python("-m", "gistel", "demo", cwd=folder, env=as_for_a_user)


@pytest.mark.slow
@pytest.mark.xdist_group("demo")
def test_the_demo_names_its_page_and_warns_of_nothing(demo):
    folder, done = demo
    assert Path(done.stdout.split()[-1]).samefile(folder / "run/atlas/index.html")
    assert "Warning" not in done.stderr
    assert done.stdout.count("(simulated): bias") == 3
    with xr.open_dataset(folder / "run/atlas/atlas.nc") as atlas:
        inside = atlas.coverage_yearly.notnull()
        assert atlas.ghi_yearly.notnull().equals(inside)
        assert atlas.pv_yield_yearly.notnull().equals(inside)


@pytest.mark.slow
@pytest.mark.xdist_group("demo")
def test_every_command_of_the_readme_and_the_walk_throughs(
    demo, tmp_path, cli, monkeypatch, no_print, no_plots
):
    shutil.copytree(demo[0], tmp_path / "gistel-demo")
    monkeypatch.chdir(tmp_path)
    pages = (
        ROOT / name for name in ("README.md", "docs/walk-throughs.md", "docs/demarrage.md", "docs/site.md")
    )
    text = "".join(path.read_text("utf-8") for path in pages)
    commands = dict.fromkeys(
        re.findall(r"(?m)^gistel (.*)", "\n".join(re.findall(r"(?s)```sh(.*?)```", text)))
    )
    assert len(commands) > 8
    for command in commands:
        if command.startswith("download") or "$STORE" in command:  # these need the internet
            continue
        status, _, errors = cli(*shlex.split(command))
        assert status == 0, (command, errors)


@pytest.mark.slow
@pytest.mark.xdist_group("demo")
def test_the_example_of_every_public_function(demo, store, monkeypatch, no_plots):  # noqa: F811
    """They run beside the demo, and none makes its maps again: not even the example that calls `demo` once more."""
    monkeypatch.chdir(demo[0].parent)
    written = {path: path.stat().st_mtime_ns for path in demo[0].glob("run/hourly/*/*.nc")}
    functions = [name for name in gistel.__all__ if inspect.isfunction(getattr(gistel, name))]
    runner = doctest.DocTestRunner()
    for name in functions:
        text = getattr(gistel, name).__doc__
        assert re.findall(r"(?m)^(\w+)\n---", text) == ["Parameters", "Returns", "Examples"], name
        example = doctest.DocTestParser().get_doctest(text, {"gistel": gistel}, name, None, 0)
        assert runner.run(example) == (0, len(example.examples)), name
    assert len(written) == 365
    assert [path for path, time in written.items() if path.stat().st_mtime_ns != time] == []


@pytest.mark.slow
@pytest.mark.xdist_group("demo")
def test_the_page_on_changing_the_method(demo, monkeypatch):
    monkeypatch.setattr(CLEAR_SKY, "_models", dict(CLEAR_SKY._models))
    monkeypatch.chdir(demo[0].parent)
    page = (ROOT / "docs/change-the-method.md").read_text("utf-8")
    exec("\n".join(re.findall(r"(?s)```python(.*?)```", page)), names := {"__name__": "__main__"})
    usual, brighter, heliosat, darker = (
        names[name].kt for name in ("usual", "brighter", "heliosat", "darker")
    )
    is_partly_cloudy = (usual > 0.6) & (usual < 0.9)
    assert ((1 - brighter) / (1 - usual)).where(is_partly_cloudy).median() == pytest.approx(
        0.7 / 0.8, abs=0.01
    )
    # Its slope is 1 in place of 0.8, and its Kt above 1 in the clear part of an hour takes some of that back.
    assert 1.1 < ((1 - heliosat) / (1 - usual)).where(is_partly_cloudy).median() < 1 / 0.8
    assert darker.mean() < usual.mean() - 0.005
    assert "darkest" in gistel.open_maps("trial").attrs["method_changes"]
    assert names["simple"].attrs["clear_sky_model"] == "seven_tenths"


@pytest.mark.slow
@pytest.mark.xdist_group("demo")
def test_a_sites_report_equals_the_atlas_at_its_cell(demo, tmp_path):
    cell = xr.load_dataset(demo[0] / "run/atlas/atlas.nc").sel(lat=27.9, lon=-0.3, method="nearest")
    study = gistel.site(
        demo[0] / "run", "<b>x", lat=float(cell.lat), lon=float(cell.lon), tilt=float(cell.tilt), out=tmp_path
    )
    levels = study.exceedance.query("years == 1").set_index("quantity")
    for name, quantity in {"ghi": "ghi_kwh_m2", "dni": "dni_kwh_m2", "pv_yield": "pv_yield_kwh_kwp"}.items():
        assert levels.loc[quantity, "p50"] == pytest.approx(float(cell[f"{name}_yearly_total"]), rel=1e-3)
        assert levels.loc[quantity, "p90"] == pytest.approx(float(cell[f"{name}_p90_total"]), rel=1e-3)
    assert study.optimal_tilt == pytest.approx(float(cell.optimal_tilt), abs=0.1)
    assert len((tmp_path / "typical_year.epw").read_text().splitlines()) == 8768
    page = study.report.read_text("utf-8")
    assert "Whole years behind these figures: 1." in page
    assert "<b>x" not in page


@pytest.mark.slow
@pytest.mark.xdist_group("demo")
def test_the_demo_against_the_global_solar_atlas_equals_a_plain_computation(demo, real):
    """Both grids are made of whole cells of one minute of arc, so block means give the average by area."""
    path = real / "climate/global_solar_atlas_ghi.tif"
    ours = xr.load_dataset(demo[0] / "run/atlas/atlas.nc")["ghi_yearly"] / 0.024
    with rasterio.open(path) as file:
        minutes = np.kron(file.read(1), np.ones((10, 10)))[8:]  # it starts at 37°20', and the demo at 37°12'
    minutes = np.pad(minutes, ((0, 74 * 15 - len(minutes)), (0, 0)), constant_values=np.nan)
    blocks = minutes.reshape(74, 15, 84, 15) / 0.024
    known = np.isfinite(blocks).sum(axis=(1, 3))
    theirs = ours.copy(data=np.nansum(blocks, axis=(1, 3)) / np.where(known > 0.9 * 225, known, np.nan))
    difference, area = ours - theirs, np.cos(np.radians(ours.lat))
    mean = theirs.where(difference.notnull()).weighted(area).mean()
    scores = gistel.compare(demo[0] / "run", path, workers=1).scores.iloc[0]
    assert scores["n"] == difference.count()
    assert scores["nmbe"] == pytest.approx(float(100 * difference.weighted(area).mean() / mean), abs=1e-3)
    assert scores["rmse"] == pytest.approx(float((difference**2).weighted(area).mean() ** 0.5), abs=1e-3)


@pytest.fixture(scope="module")
def kernel(demo):
    """One for all notebooks, since each would spend most of its time on the imports."""
    manager = pytest.importorskip("jupyter_client").AsyncKernelManager()
    run_sync = pytest.importorskip("jupyter_core.utils").run_sync
    run_sync(manager.start_kernel)(cwd=demo[0].parent)
    yield manager
    run_sync(manager.shutdown_kernel)(now=True)


@pytest.mark.slow
@pytest.mark.xdist_group("demo")
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebooks(kernel, path):
    nbclient = pytest.importorskip("nbclient")
    nbformat = pytest.importorskip("nbformat")
    book = nbformat.read(path, 4)
    book.cells.insert(0, nbformat.v4.new_code_cell("%reset -f"))  # forget the names of the last notebook
    nbclient.execute(book, km=kernel)
    assert pictures(book) == pictures(nbformat.read(path, 4))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_stored_with_its_pictures_and_no_path_of_a_machine(path):
    text = path.read_text("utf-8")
    assert pictures(json.loads(text)) > 0
    assert len(text) < 1e6
    assert re.findall(r"[\s\"'(]/(?:tmp|home|Users|root|work)/\S*", text) == []


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted((ROOT / "config").glob("*.toml")), ids=lambda path: path.stem)
def test_configurations(archive, tmp_path, path):
    gistel.run(days_of(archive, 0, 2), tmp_path, path, bbox=BBOX, workers=1)
    assert maps(tmp_path).attrs["method"] == tomllib.loads(path.read_text("utf-8")).get("method", "robust")


@pytest.fixture
def small(tmp_path):
    (tmp_path / "c.toml").write_text(f"bbox = {list(BBOX)}\nresolution = 0.1\npictures = false\n")
    return tmp_path / "c.toml"


@pytest.fixture
def script(monkeypatch, capsys):
    """Run one of `pipelines/` in this process, which has done its imports already. Returns what it printed."""

    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(ROOT / "pipelines" / name), run_name="__main__")
        return capsys.readouterr().out

    return run


@pytest.mark.parametrize("name", sorted(path.name for path in (ROOT / "pipelines").glob("*.py")))
def test_every_recipe_has_a_help(script, name, monkeypatch, capsys):
    monkeypatch.syspath_prepend(ROOT / "pipelines")
    with pytest.raises(SystemExit) as stop:
        script(name, "--help")
    assert stop.value.code == 0
    assert capsys.readouterr().out.startswith(f"usage: {name}")


def test_batch_recipe(script, archive, tmp_path, small):
    assert "Days written: 1" in script(
        "batch.py", days_of(archive, 0, 1)[0], tmp_path / "run", 2021, 2021, small
    )


def test_atlas_and_validation_recipes(script, own_month, tmp_path, no_print, no_plots):
    assert "Médéa" in script("atlas.py", own_month)
    gistel.extract(own_month, "Algiers", variables="ghi", out=tmp_path / "s.csv")
    script("validation.py", own_month, tmp_path / "s.csv", "Algiers", tmp_path / "out")
    assert "ghi_adapted" in (tmp_path / "out/series.csv").read_text()


@pytest.mark.slow
def test_paper_recipe(script, month, archive, tmp_path, small):
    gistel.extract(month, "Algiers", variables="ghi", out=tmp_path / "algiers.csv")
    options = (
        "--days",
        "2021-02-02,2021-02-09",
        "--out",
        tmp_path / "paper",
        "--config",
        small,
        "--also",
        month,
    )
    assert "hoyt_short" in script("paper.py", archive.folder, tmp_path / "algiers.csv", *options)
    assert {"references.pdf", "algiers_curves.pdf"} <= {
        path.name for path in tmp_path.glob("paper/validation/figures/*")
    }


@pytest.mark.slow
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


MOCK_CDSAPI = """
import json, os, pathlib, zipfile
import numpy, pandas, xarray

NAMES = {
    "total_aerosol_optical_depth_550nm": ("aod550", 0.3), "total_column_water_vapour": ("tcwv", 20.0),
    "2m_temperature": ("t2m", 290.0), "2m_dewpoint_temperature": ("d2m", 280.0), "surface_pressure": ("sp", 93000.0),
    "10m_u_component_of_wind": ("u10", 3.0), "10m_v_component_of_wind": ("v10", 4.0),
}

class Client:
    def __init__(self, url, retry_max=500, sleep_max=120):
        assert retry_max * sleep_max < 600, "without a network, it would try for too long"
        self.url = url

    def retrieve(self, name, request, target):
        pathlib.Path("request.json").write_text(json.dumps([self.url, name, request]))
        if not (end := os.environ["STORE_ENDS"]):
            raise Exception("400 Client Error: Request has not produced a valid combination of values")
        times = pandas.date_range("2021-02-01", end, freq=f"{24 // len(request['time'])}h")
        axes = {"valid_time": times, "latitude": [38.0, 34.0], "longitude": [1.0, 5.0]}
        chosen = [NAMES[variable] for variable in request["variable"]]
        maps = {short: (list(axes), numpy.full((len(times), 2, 2), value)) for short, value in chosen}
        xarray.Dataset(maps, axes).to_netcdf("data.nc")
        with zipfile.ZipFile(target, "w") as archive:
            archive.write("data.nc")
"""


@pytest.fixture
def recipe(script, own_month, tmp_path, monkeypatch):
    """Run a recipe against a mock store that holds February 2021 up to a time."""
    (tmp_path / "cdsapi.py").write_text(MOCK_CDSAPI, "utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.syspath_prepend(ROOT / "pipelines")
    monkeypatch.chdir(tmp_path)

    def run(name, store_ends="2021-02-24 23:00"):
        monkeypatch.setenv("STORE_ENDS", store_ends)
        return script(f"{name}.py", own_month, name)

    yield run
    for name in ("cdsapi", "copernicus"):
        sys.modules.pop(name, None)


@pytest.mark.slow
def test_the_recipes_bring_aerosol_water_and_weather(recipe, own_month, tmp_path):
    for name, dataset in [("cams", "cams-global-reanalysis-eac4"), ("era5", "reanalysis-era5-single-levels")]:
        assert "Days written: 24" in recipe(name)
        _, asked, request = json.loads((tmp_path / "request.json").read_bytes())
        assert (asked, request["area"]) == (dataset, [38, 1, 34, 5])
        attributes = gistel.open_maps(own_month).attrs
        assert (attributes["aerosol"], attributes["weather"]) == ("cams", name)
    assert "Days written: 0" in recipe("cams")  # ERA5's weather stays


@pytest.mark.parametrize(
    "store_ends, cause", [("", "valid combination"), ("2021-02-20 21:00", "without 2021-02-21")]
)
def test_a_period_that_the_store_lacks_is_named_and_not_kept(recipe, tmp_path, store_ends, cause):
    with pytest.raises(SystemExit, match=cause) as stop:
        recipe("cams", store_ends)
    assert "starts in 2003" in stop.value.code
    assert not list(tmp_path.glob("cams/*"))
