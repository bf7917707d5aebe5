"""Map an archive on a SLURM cluster. The archive and the run folder must lie on the shared file system.

It needs `pip install ".[cluster]"`. Add your site's queue and account in this script. The workers' logs go to RUN-logs.
"""

import argparse
from pathlib import Path

import dask

import gistel

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("archive", help="the folder of satellite images")
parser.add_argument("run", help="the run folder to make or to extend")
parser.add_argument("jobs", type=int, help="how many Slurm jobs to keep running, of one core each")
parser.add_argument("config", nargs="?", help="a TOML file with settings")
asked = parser.parse_args()

from dask_jobqueue import SLURMCluster  # noqa: E402  # only now, so that --help works without it

# One thread a process: netCDF is not thread-safe. The allocator settings avoid page faults for every array.
worker = {"cores": 1, "processes": 1, "memory": "2GB", "walltime": "04:00:00", "nanny": False}
worker["worker_extra_args"] = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
# A worker retires before Slurm's time limit would kill it, and the cluster then submits a new job in its place.
worker["worker_extra_args"] += ["--lifetime", "225m", "--lifetime-stagger", "10m"]
prologue = ["export MALLOC_TRIM_THRESHOLD_=850000000 MALLOC_MMAP_MAX_=0 OPENBLAS_NUM_THREADS=1"]
# Whoever can reach an open scheduler can run code in your name. So it takes only holders of a key made for this run.
logs = Path(f"{asked.run}-logs").resolve()
logs.mkdir(parents=True, exist_ok=True)
quiet = dask.config.get("jobqueue.slurm.scheduler-options") | {
    "dashboard": False,
    "dashboard_address": "127.0.0.1:0",
}
with SLURMCluster(
    **worker,
    job_script_prologue=prologue,
    log_directory=str(logs),
    security=True,
    shared_temp_directory=logs,
    scheduler_options=quiet,
) as cluster:
    secret = cluster.security
    client = {"cert": secret.tls_client_cert, "key": secret.tls_client_key}
    dask.config.set(
        {"distributed.comm.tls.ca-file": secret.tls_ca_file, "distributed.comm.tls.client": client}
    )
    cluster.adapt(minimum_jobs=asked.jobs, maximum_jobs=asked.jobs)
    print(gistel.run(asked.archive, asked.run, asked.config, scheduler=cluster.scheduler_address))
