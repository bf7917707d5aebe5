"""Workers, the cluster and progress: the only place that knows Dask."""
