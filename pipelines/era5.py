"""Fetch ERA5's hourly weather of a run's region and months, then make the run's maps with it.

The atlas, PV yield and typical years then use this weather too, with its wind.
"""

import copernicus

STORE = "https://cds.climate.copernicus.eu/api"
LIMITS = "ERA5 ends about five days before today."
VARIABLES = [
    "2m_temperature",
    "2m_dewpoint_temperature",
    "surface_pressure",
    "total_column_water_vapour",
    "10m_u_component_of_wind",
    "10m_v_component_of_wind",
]

run, folder = copernicus.run_and_folder(__doc__)
area, days = copernicus.area_and_days(run)
for own in days.groupby(days.strftime("%Y-%m")).values():  # the store refuses much larger requests
    first, last = own[0], own[-1]
    request = {
        "product_type": ["reanalysis"],
        "variable": VARIABLES,
        "year": [f"{first:%Y}"],
        "month": [f"{first:%m}"],
        "day": [f"{day:02d}" for day in range(first.day, last.day + 1)],
        "time": [f"{hour:02d}:00" for hour in range(24)],
        "area": area,
        "data_format": "netcdf",
        "download_format": "zip",
    }
    path = folder / f"era5_{first:%Y-%m-%d}_{last:%Y-%m-%d}.zip"
    copernicus.fetch(STORE, "reanalysis-era5-single-levels", request, own, path, LIMITS)
copernicus.make_maps(run, weather={"file": folder})
