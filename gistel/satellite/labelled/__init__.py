"""Images that xarray opens and that describe themselves: NetCDF and Zarr, with one time or many."""
