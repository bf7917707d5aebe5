"""Local runs: under Dask's callbacks, from threads, from a pool, from a bare script, and what they print."""

import logging
import multiprocessing
import shutil
import subprocess
import sys
import zipfile
from collections import Counter

import pytest
import satpy
from dask.callbacks import Callback
from dask.diagnostics import Profiler
from dask.utils import key_split

import gistel
from gistel.errors import is_quiet
from gistel.runtime import progress
from tests.helpers import HERE, QUICK, assert_same_maps, days_of


class Counting(Callback):
    def __init__(self):
        super().__init__()
        self.keys = []

    def _pretask(self, key, graph, state):
        self.keys.append(key)

    @property
    def counts(self):
        return Counter(map(key_split, self.keys))


@pytest.mark.parametrize("workers", [1, 2])
def test_dask_schedules_every_stage(archive, month, tmp_path, workers):
    with Counting() as seen:
        gistel.run(archive.folder, tmp_path, **QUICK | {"models": "hoyt", "workers": workers})
    assert seen.counts["maps"] == 24
    assert seen.counts["references"] == len(list(tmp_path.glob("references/*/*.nc")))
    assert seen.counts["comparison"] == 0  # each day's task has made its own sums
    assert seen.counts["years"] == 1
    assert seen.counts["headers"] > 1
    assert seen.counts["ingest"] > 1
    days = [key.split("-")[2] for key in seen.keys if key.startswith("maps")]
    assert days == [f"202102{day:02d}" for day in range(1, 25)]
    assert_same_maps(tmp_path, month)


def test_each_zipped_file_of_a_day_is_a_task(archive, tmp_path):
    for path in sorted(days_of(archive, 0, 1)[0].iterdir())[8:14]:
        with zipfile.ZipFile(tmp_path / f"{path.stem}.zip", "w", zipfile.ZIP_DEFLATED) as packed:
            packed.write(path, path.name)
    with Counting() as seen:
        gistel.ingest(tmp_path / "*.zip", tmp_path / "run", **QUICK)
    assert seen.counts["ingest"] == 6


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
def test_two_threads_of_a_script_without_a_main_guard(archive, tmp_path, workers):
    days = list(map(str, days_of(archive, 0, 6)))
    gistel.run(days, tmp_path / "alone", **QUICK)
    script = f"""
from concurrent.futures import ThreadPoolExecutor
import gistel
print("started", flush=True)
def run(name):
    return gistel.run({days!r}, name, **{QUICK | {"workers": workers}!r}).days_written
with ThreadPoolExecutor(2) as threads:
    print(*threads.map(run, ["a", "b"]))
"""
    (tmp_path / "script.py").write_text(script, "utf-8")
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=280
    )
    assert done.stdout.split() == ["started", "6", "6"], done.stderr
    for name in "ab":
        assert_same_maps(tmp_path / name, tmp_path / "alone")


@pytest.mark.slow
def test_a_scripts_own_model_reaches_the_workers_and_its_folders_files_do_not(archive, tmp_path):
    (tmp_path / "work").mkdir()
    (tmp_path / "work/random.py").write_text("raise SystemExit('imported')", "utf-8")
    script = f"""
import gistel
from gistel.models.registry import CLEAR_SKY, Irradiance
@CLEAR_SKY.register("a test", "any sun")
def flat(solar_elevation, altitude):
    return Irradiance(500.0 + 0 * solar_elevation)
gistel.run({list(map(str, days_of(archive, 0, 2)))}, "run", **{QUICK | {"workers": 2, "models": "flat"}!r})
print(gistel.extract("run", **{HERE})["ghi_flat"].max())
"""
    (tmp_path / "script.py").write_text(script, "utf-8")
    command = [sys.executable, tmp_path / "script.py"]
    done = subprocess.run(command, cwd=tmp_path / "work", capture_output=True, text=True, timeout=280)
    assert done.stdout.strip() == "500.0", done.stderr


@pytest.mark.slow
def test_lazy_maps_are_read_in_one_thread_while_another_runs(archive, month, tmp_path):
    script = f"""
import threading, gistel
maps, stop = gistel.open_maps({str(month)!r}, end="2021-02-04"), threading.Event()
def read():
    while not stop.is_set():
        maps.ghi.mean().compute()
threading.Thread(target=read).start()
try:
    print(gistel.run({list(map(str, days_of(archive, 0, 8)))}, {str(tmp_path)!r}, **{QUICK!r}).days_written)
finally:
    stop.set()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=280)
    assert (done.returncode, done.stdout.strip()) == (0, "8"), done.stderr


def test_dasks_profiler_sees_our_tasks_and_not_satpys(archive, tmp_path):
    noon = sorted(days_of(archive, 0, 1)[0].iterdir())[12]
    with Profiler() as profiler:
        gistel.ingest(noon, tmp_path, reader="satpy", **QUICK)
    assert [key_split(task.key) for task in profiler.results] == ["headers", "ingest"]


@pytest.mark.slow
def test_a_run_inside_a_pools_worker(archive, tmp_path, monkeypatch):
    monkeypatch.delenv("LOKY_MAX_CPU_COUNT")
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        done = pool.apply(gistel.run, (days_of(archive, 0, 2), tmp_path), QUICK | {"workers": None})
    assert done.days_written == 2


def test_reading_through_satpy_leaves_a_programs_logging_alone(archive, tmp_path):
    logging.disable(logging.DEBUG)
    handlers = list(logging.getLogger(satpy.__name__).handlers)
    try:
        noon = sorted(days_of(archive, 0, 1)[0].iterdir())[12]
        assert gistel.ingest(noon, tmp_path, reader="satpy", **QUICK).slots_read == 1
        assert logging.root.manager.disable == logging.DEBUG
        assert logging.getLogger(satpy.__name__).handlers == handlers
    finally:
        logging.disable(logging.NOTSET)


def test_a_log_file_gets_plain_lines_with_the_time_left(own_month, cli, monkeypatch):
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LINES", 0)
    errors = cli("maps", own_month, "--aerosol", 1, "--end", "2021-02-03", "--workers", 1)[2]
    lines = [line for line in errors.splitlines() if line.startswith("Maps")]
    assert [line.split(",")[0].split(" in ")[0] for line in lines] == [f"Maps: {n} of 3" for n in (1, 2, 3)]
    assert lines[0].endswith(" left")
    assert errors.isascii()


@pytest.mark.parametrize("order", [("--quiet", "maps"), ("maps", "--quiet")])
def test_quiet_shows_only_the_result(own_month, cli, order):
    status, out, errors = cli(*order, own_month, "--aerosol", 1, "--end", "2021-02-03", "--workers", 1)
    assert (status, errors) == (0, "")
    assert "Days written: 3" in out
    assert not is_quiet()


def test_verbose_logs_each_task(own_month, cli):
    shutil.rmtree(own_month / "hourly")
    assert (
        cli("maps", own_month, "--verbose", "--end", "2021-02-03", "--workers", 1)[2].count("Finished maps-")
        == 3
    )
    assert cli("maps", own_month, "--verbose", "--quiet")[0] == 2
