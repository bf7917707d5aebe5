"""Map an archive on a SLURM cluster. ARCHIVE and RUN must lie on the shared file system.

usage: python pipelines/slurm.py ARCHIVE RUN JOBS [CONFIG]

It needs `pip install ".[cluster]"`. Add your site's queue and account below.
"""

import sys

from dask_jobqueue import SLURMCluster

import gistel

archive, run, jobs, *config = sys.argv[1:]
# One thread a process: netCDF is not thread-safe. The allocator settings spare a page fault for every array.
worker = {"cores": 1, "processes": 1, "memory": "2GB", "walltime": "04:00:00", "nanny": False}
prologue = ["export MALLOC_TRIM_THRESHOLD_=400000000 MALLOC_MMAP_THRESHOLD_=32000000 OPENBLAS_NUM_THREADS=1"]
with SLURMCluster(**worker, job_script_prologue=prologue) as cluster:
    cluster.scale(jobs=int(jobs))
    print(gistel.run(archive, run, *config, scheduler=cluster.scheduler_address))
