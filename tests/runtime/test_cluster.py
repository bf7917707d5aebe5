"""Real processes: a cluster, a killed worker, a killed run and Ctrl-C."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
import xarray as xr

from gistel import GistelError
from gistel.runtime.workers import Workers
from tests.helpers import BBOX, assert_same_maps

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


def heed_interrupts():
    """A shell starts background jobs with SIGINT ignored, and children inherit that."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@pytest.fixture
def start():
    started = []

    def launch(program, *arguments):
        command = [Path(sys.executable).with_name(program), *map(str, arguments)]
        output = subprocess.PIPE if program == "gistel" else subprocess.DEVNULL
        started.append(
            subprocess.Popen(
                command,
                stdout=output,
                stderr=output,
                text=True,
                start_new_session=True,
                preexec_fn=heed_interrupts,
            )
        )
        return started[-1]

    yield launch
    for process in started:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


def wait_for(folder, pattern):
    deadline = time.monotonic() + 120
    while not any(folder.glob(pattern)):
        assert time.monotonic() < deadline, f"no {pattern}"
        time.sleep(0.005)


def command(archive, out):
    return (
        "run",
        archive.folder,
        "--out",
        out,
        "--bbox",
        *BBOX,
        "--resolution",
        0.1,
        "--no-pictures",
        "--models",
        "none",
    )


def test_an_outside_cluster_that_loses_a_worker(archive, month, tmp_path, start):
    start(
        "dask",
        "scheduler",
        "--host",
        "127.0.0.1",
        "--port",
        0,
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        tmp_path / "s.json",
    )
    workers = [
        start(
            "dask",
            "worker",
            "--scheduler-file",
            tmp_path / "s.json",
            "--host",
            "127.0.0.1",
            "--no-nanny",
            "--no-dashboard",
        )
        for _ in range(2)
    ]
    wait_for(tmp_path, "s.json")
    time.sleep(0.2)
    run = start(
        "gistel",
        *command(archive, tmp_path / "run"),
        "--scheduler",
        json.loads((tmp_path / "s.json").read_text())["address"],
    )
    wait_for(tmp_path, "run/hourly/*/*.nc")
    workers[0].kill()
    assert "Days written: 24" in run.communicate(timeout=200)[0]
    assert_same_maps(tmp_path / "run", month)


def test_a_run_killed_in_every_stage_and_interrupted(archive, month, tmp_path, start):
    arguments = *command(archive, tmp_path), "--workers", 2
    run = start("gistel", *arguments)
    wait_for(tmp_path, "reflectance/*/*/*.slot")
    os.killpg(run.pid, signal.SIGINT)
    errors = run.communicate(timeout=60)[1]
    assert run.returncode == 130 and "Finished work is kept" in errors and "Traceback" not in errors
    for pattern in ("reflectance/*/*16/*.slot", "references/*/*.nc", "hourly/*/*02.nc"):
        run = start("gistel", *arguments)
        wait_for(tmp_path, pattern)
        os.killpg(run.pid, signal.SIGKILL)
        run.wait()
        for path in tmp_path.glob("hourly/*/*.nc"):
            xr.load_dataset(path)
    assert start("gistel", *arguments).wait(200) == 0
    assert_same_maps(tmp_path, month)
    assert not list(tmp_path.rglob("*.part"))


def test_a_local_run_opens_no_socket_and_outlives_a_worker(archive, month, tmp_path, start):
    run = start("gistel", *command(archive, tmp_path), "--workers", 2)
    wait_for(tmp_path, "reflectance/*/*/*.slot")
    workers = psutil.Process(run.pid).children(recursive=True)
    assert len(workers) >= 2
    assert not [
        link for process in (psutil.Process(run.pid), *workers) for link in process.net_connections("all")
    ]
    workers[-1].kill()
    assert "Days written: 24" in run.communicate(timeout=200)[0]
    assert_same_maps(tmp_path, month)


def test_workers_do_not_outlive_their_parent(archive, tmp_path, start):
    run = start("gistel", *command(archive, tmp_path), "--workers", 2)
    wait_for(tmp_path, "reflectance/*/*/*.slot")
    workers = psutil.Process(run.pid).children(recursive=True)
    run.kill()
    run.communicate(timeout=60)  # it ends when the last process lets go of the pipes
    assert all(worker.status() == psutil.STATUS_ZOMBIE for worker in psutil.wait_procs(workers, 2)[1])


def test_a_task_that_kills_every_worker():
    with Workers(2) as workers, pytest.raises(GistelError, match="again and again"):
        workers.run(os._exit, [1, 1], "Die")
