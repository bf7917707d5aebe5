"""Map an archive on a SLURM cluster. ARCHIVE and RUN must lie on the shared file system.

usage: python pipelines/slurm.py ARCHIVE RUN JOBS [CONFIG]

It needs `pip install ".[cluster]"`. Add your site's queue and account below. The workers' logs go to RUN-logs.
"""

import sys
from pathlib import Path

import dask
from dask_jobqueue import SLURMCluster

import gistel

archive, run, jobs, *config = sys.argv[1:]
# One thread a process: netCDF is not thread-safe. The allocator settings spare a page fault for every array.
worker = {"cores": 1, "processes": 1, "memory": "2GB", "walltime": "04:00:00", "nanny": False}
worker["worker_extra_args"] = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
# A worker retires before Slurm's time limit would kill it, and the cluster then submits a new job in its place.
worker["worker_extra_args"] += ["--lifetime", "225m", "--lifetime-stagger", "10m"]
prologue = ["export MALLOC_TRIM_THRESHOLD_=400000000 MALLOC_MMAP_THRESHOLD_=32000000 OPENBLAS_NUM_THREADS=1"]
# Whoever can reach an open scheduler can run code in your name. So it takes only holders of a key made for this run.
logs = Path(f"{run}-logs").resolve()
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
    cluster.adapt(minimum_jobs=int(jobs), maximum_jobs=int(jobs))
    print(gistel.run(archive, run, *config, scheduler=cluster.scheduler_address))
