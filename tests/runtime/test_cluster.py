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
from dask.utils import key_split
from distributed import Client, LocalCluster, WorkerPlugin, get_task_stream

import gistel
from gistel import GistelError, runtime
from gistel.runtime.workers import Workers
from tests.helpers import BBOX, HERE, QUICK, assert_same_maps

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")]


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


def test_a_client_whose_worker_is_killed(archive, month, tmp_path):
    class Killer(WorkerPlugin):
        """Ends the first worker that starts on the maps of the 10th."""

        def transition(self, key, start, finish, **_):
            if finish == "executing" and key.startswith("maps-") and "-20210210-" in key:
                with suppress(FileExistsError), (tmp_path / "killed").open("x"):
                    os._exit(1)

    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        client.register_plugin(Killer())
        with get_task_stream(client) as stream:
            done = gistel.run(archive.folder, tmp_path / "run", scheduler=client, **QUICK)
            series = gistel.extract(tmp_path / "run", **HERE, scheduler=client)
        assert client.status == "running"
    assert (tmp_path / "killed").exists()
    assert done.days_written == 24
    assert {key_split(task["key"]) for task in stream.data} == {
        "headers",
        "ingest",
        "clouds",
        "references",
        "maps",
        "extract",
    }
    assert_same_maps(tmp_path / "run", month)
    assert series["ghi"].equals(gistel.extract(month, **HERE)["ghi"])
    with pytest.raises(GistelError, match="its client is closed"):
        gistel.maps(tmp_path / "run", scheduler=client, aerosol=1)


def test_a_run_killed_in_every_stage_and_interrupted(archive, month, tmp_path, start):
    arguments = *command(archive, tmp_path), "--workers", 2
    run = start("gistel", *arguments)
    wait_for(tmp_path, "reflectance/*/*/*.slot")
    os.killpg(run.pid, signal.SIGINT)
    errors = run.communicate(timeout=60)[1]
    assert run.returncode == 130
    assert "Finished work is kept" in errors
    assert "Traceback" not in errors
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
    family = [psutil.Process(run.pid), *psutil.Process(run.pid).children(recursive=True)]
    assert not [link for process in family for link in process.net_connections("all")]
    workers = [process for process in family if "--process-name" in process.cmdline()]
    assert len(workers) == 2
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


@pytest.mark.parametrize("moment", ["gistel-*", "run/reflectance/*/*/*.slot"], ids=["starting", "working"])
@pytest.mark.parametrize(
    "number, send", [(signal.SIGTERM, os.kill), (signal.SIGINT, getattr(os, "killpg", None))]
)
def test_a_signal_leaves_no_traceback_and_no_temporary_folder(
    archive, tmp_path, start, monkeypatch, moment, number, send
):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    run = start("gistel", *command(archive, tmp_path / "run"), "--workers", 2, "--quiet")
    wait_for(tmp_path, moment)
    while len(psutil.Process(run.pid).children()) < 2:
        time.sleep(0.001)
    send(run.pid, number)
    errors = run.communicate(timeout=60)[1]
    assert run.returncode == 128 + number
    assert errors == "Interrupted. Finished work is kept; run the same command to go on.\n"
    assert not list(tmp_path.glob("gistel-*"))


def test_a_cluster_that_loses_its_last_worker_says_so_and_stops(monkeypatch):
    monkeypatch.setattr(runtime.cluster, "WORKER_SECONDS", 1)
    monkeypatch.setattr(runtime.cluster, "POLL_SECONDS", 0.1)
    options = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "dashboard_address": None}
    with (
        LocalCluster(host="127.0.0.1", protocol="tcp", **options) as cluster,
        Client(cluster) as client,
        Workers(scheduler=client) as workers,
        pytest.warns(gistel.GistelWarning, match="lost its last worker"),
        pytest.raises(GistelError, match="no worker any more"),
    ):
        workers.each(time.sleep, [0.05] * 100, "Sleep", lambda _: cluster.scale(0))
