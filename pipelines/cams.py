"""Fetch the CAMS aerosol of a run's region and years, then make the run's maps with it.

usage: python pipelines/cams.py RUN FOLDER
It needs `pip install cdsapi`, and the address and key of your Atmosphere Data Store account in ~/.cdsapirc.
"""

import math
import sys
from pathlib import Path

import cdsapi

import gistel

run, folder = sys.argv[1], Path(sys.argv[2])
images = gistel.open_reflectance(run)
north, south, west, east = (
    float(edge) for edge in (images.lat[0], images.lat[-1], images.lon[0], images.lon[-1])
)
folder.mkdir(parents=True, exist_ok=True)
for _, times in images.time.groupby("time.year"):
    first, last = (str(time)[:10] for time in times.values[[0, -1]])
    if not (path := folder / f"cams_{first}_{last}.zip").exists():
        request = {
            "variable": ["total_aerosol_optical_depth_550nm"],
            "date": [f"{first}/{last}"],
            "time": [f"{hour:02d}:00" for hour in range(0, 24, 3)],
            "area": [math.ceil(north) + 1, math.floor(west) - 1, math.floor(south) - 1, math.ceil(east) + 1],
            "data_format": "netcdf_zip",
        }
        unfinished = path.with_suffix(".part")
        cdsapi.Client().retrieve("cams-global-reanalysis-eac4", request, str(unfinished))
        unfinished.replace(path)
print(gistel.maps(run, aerosol=folder))
