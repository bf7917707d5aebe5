import os
import shutil
import tracemalloc
from datetime import timedelta
from pathlib import Path

import pytest

import gistel
from gistel.cli import main
from gistel.report import print_map
from gistel.report.validation import page
from gistel.simulate.archive import Archive
from tests.helpers import FIRST, QUICK, ROOT, SMALL_BOX

pytest.register_assert_rewrite("tests.stages.histories")
from tests.stages import histories  # noqa: E402  # only now are its assertions rewritten

# The tests already share the cores, and a pool takes seconds to start. A test of workers asks for them.
os.environ["LOKY_MAX_CPU_COUNT"] = "1"
# The programs that the tests start use this checkout too, and so share its compiled loops.
os.environ["PYTHONPATH"] = str(ROOT)
# Container images often set this, and then each process that the tests start compiles gistel anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


def pytest_addoption(parser):
    parser.addoption(
        "--tier",
        choices=["quick", "slow", "all"],
        help="which tests to run. Default: quick, or all of the files that you name",
    )


def pytest_collection_modifyitems(config, items):
    are_files_named = config.args_source == config.ArgsSource.ARGS
    tier = config.getoption("tier") or ("all" if are_files_named else "quick")
    if tier != "all":
        tiers = {item: "slow" if item.get_closest_marker("slow") else "quick" for item in items}
        config.hook.pytest_deselected(items=[item for item in items if tiers[item] != tier])
        items[:] = [item for item in items if tiers[item] == tier]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("GISTEL_NO_SKIP"):
        report.outcome = "failed"
        report.longrepr = f"GISTEL_NO_SKIP is set, but: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def real():
    if not (folder := os.environ.get("GISTEL_REAL_DATA")):
        pytest.skip("GISTEL_REAL_DATA does not name the folder of real satellite and station files")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def archive(tmp_path_factory):
    """24 simulated days around Algiers, an image every half hour."""
    made = Archive(tmp_path_factory.mktemp("archive"), minutes=30, hours=(6, 18), box=SMALL_BOX)
    for day in range(24):
        made.write_day(FIRST + timedelta(days=day))
    return made


@pytest.fixture(scope="session")
def month(archive, tmp_path_factory):
    """A finished run of `archive`. Do not change it; use `own_month`."""
    out = tmp_path_factory.mktemp("month")
    gistel.run(archive.folder, out, **QUICK | {"models": "hoyt,liu_jordan"})
    return out


@pytest.fixture
def own_month(month, tmp_path):
    return shutil.copytree(month, tmp_path / "run")


@pytest.fixture
def images(tmp_path):
    """The files of a tiny simulated archive."""
    return histories.write_archive(tmp_path / "archive")


@pytest.fixture
def run(tmp_path, images):
    """A finished run of `images`."""
    return gistel.run(images, tmp_path / "run", **histories.TINY).out


@pytest.fixture
def cli(capsys):
    """Run the command line, and return its status, output and errors."""

    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return call


@pytest.fixture
def no_print(monkeypatch):
    """Leave out the atlas's maps for print, which take most of its time."""
    monkeypatch.setattr(print_map, "save", lambda *_: None)


@pytest.fixture
def no_plots(monkeypatch):
    """Leave out the plots of the validation report, which take most of its time."""
    monkeypatch.setattr(page, "_plots", lambda *_: [])


@pytest.fixture
def modest_memory():
    """Fail if the test ever holds more than 200 MB in Python objects and NumPy arrays."""
    tracemalloc.start()
    yield
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200e6
