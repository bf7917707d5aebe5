"""The stages from archive to report: the only place that knows Dask."""
