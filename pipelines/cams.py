"""Fetch the CAMS aerosol and water vapour of a run's region and years, then make the run's maps with them.

Weather that the run already has stays in force, in place of this water vapour.
"""

import sys

import copernicus

STORE = "https://ads.atmosphere.copernicus.eu/api"
LIMITS = (
    "The reanalysis EAC4 starts in 2003 and ends about a year before today. "
    "Put other years into a run of their own, which can keep the climatology."
)

run, folder = copernicus.run_and_folder(__doc__)
area, days = copernicus.area_and_days(run)
if days[0].year < 2003:
    sys.exit(f"The run starts on {days[0]:%Y-%m-%d}. {LIMITS}")
for own in days.groupby(days.year).values():
    first, last = f"{own[0]:%Y-%m-%d}", f"{own[-1]:%Y-%m-%d}"
    request = {
        "variable": ["total_aerosol_optical_depth_550nm", "total_column_water_vapour"],
        "date": [f"{first}/{last}"],
        "time": [f"{hour:02d}:00" for hour in range(0, 24, 3)],
        "area": area,
        "data_format": "netcdf_zip",
    }
    path = folder / f"eac4_{first}_{last}.zip"
    copernicus.fetch(STORE, "cams-global-reanalysis-eac4", request, own, path, LIMITS)
weather = None if copernicus.states_weather(run, folder) else {"file": folder}
copernicus.make_maps(run, aerosol=folder, weather=weather)
