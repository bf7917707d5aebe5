"""Imported once by the process that local workers are forked from."""

import gc
from importlib import import_module

# Collecting garbage among the imports is a third of their cost, and would copy their pages in every worker.
gc.disable()
for _name in (
    "distributed",
    "satpy.readers.seviri_l1b_native",
    "pvlib",
    "netCDF4",
    "matplotlib.figure",
    "gistel.workflows.pipeline",
):
    import_module(_name)
gc.freeze()
gc.enable()
