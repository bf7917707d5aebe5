"""The chain on a cube of reflectance, as small tasks that run at once or go to Dask. `series` and `retrieve` use it."""
