"""Workers, the cluster and progress: the only package that imports Dask."""
