"""Finding, reading, regridding and downloading satellite images."""
