"""What cams.py and era5.py share: a run's area and days, and a download that is kept only if it is whole."""

import argparse
import json
import math
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import gistel

# Without a network, cdsapi's own 500 tries would take 17 hours.
RETRIES = 5
LONGEST_PAUSE = 30  # seconds
NEEDS = (
    "It needs `pip install cdsapi`, and the key of your Copernicus account in ~/.cdsapirc. "
    "Accept the dataset's licence on its web page first."
)


def run_and_folder(description: str) -> tuple[str, Path]:
    """Read the command line, and return the run folder and the folder for the downloads."""
    parser = argparse.ArgumentParser(description=description, epilog=NEEDS)
    parser.add_argument("run", help="a run folder with images")
    parser.add_argument("folder", type=Path, help="the folder that keeps the downloaded files")
    asked = parser.parse_args()
    return asked.run, asked.folder


def area_and_days(run: str) -> tuple[list[int], pd.DatetimeIndex]:
    """North, west, south and east with a margin, and the days that have images."""
    try:
        images = gistel.open_reflectance(run)
    except gistel.GistelError as error:
        sys.exit(str(error))
    lat, lon = images.lat.values, images.lon.values
    area = [math.ceil(lat[0]) + 1, math.floor(lon[0]) - 1, math.floor(lat[-1]) - 1, math.ceil(lon[-1]) + 1]
    return area, images.indexes["time"].floor("D").unique()


def states_weather(run: str, folder: Path) -> bool:
    """Whether the run has been given any weather but this folder's. A file that is gone does not count."""
    weather = json.loads(Path(run, "run.json").read_bytes())["settings"].get("weather", {})
    if file := weather.get("file"):
        return Path(file).exists() and Path(file) != folder.resolve()
    return any(value is not None for value in weather.values())


def _times_in(download: Path) -> np.ndarray:
    """The times that all NetCDF files of a zip have."""
    shared = None
    with tempfile.TemporaryDirectory() as scratch, zipfile.ZipFile(download) as archive:
        for name in (name for name in archive.namelist() if name.endswith(".nc")):
            with xr.open_dataset(archive.extract(name, scratch)) as data:
                times = data["valid_time" if "valid_time" in data else "time"].values
            shared = times if shared is None else np.intersect1d(shared, times)
    return np.array([], "datetime64[s]") if shared is None else shared


def fetch(url: str, dataset: str, request: dict, days: pd.DatetimeIndex, path: Path, limits: str) -> None:
    """Download a zip, unless it is there. The store may cut a request to what it holds, so the answer is checked."""
    if path.exists():
        return
    period = f"{days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}"
    kept = f"The run is unchanged, and the downloads so far are kept in {path.parent}."
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_suffix(".part")
    try:
        import cdsapi  # only here, so that --help works without it
    except ImportError:
        sys.exit(NEEDS)
    try:
        cdsapi.Client(url=url, retry_max=RETRIES, sleep_max=LONGEST_PAUSE).retrieve(
            dataset, request, str(unfinished)
        )
        times = _times_in(unfinished)
    except Exception as error:  # cdsapi raises a plain Exception, or those of requests
        sys.exit(f"Cannot fetch {dataset} for {period}: {error}\n{limits} {kept}")
    wanted = pd.DatetimeIndex([day + pd.Timedelta(f"{time}:00") for day in days for time in request["time"]])
    if len(absent := wanted.difference(times)):
        unfinished.unlink()
        sys.exit(
            f"{dataset} came without {absent[0]:%Y-%m-%d %H:%M} and {len(absent) - 1} more times. {limits} {kept}"
        )
    unfinished.replace(path)


def make_maps(run: str, **settings: object) -> None:
    """The run may have grown since its references were made, and since the other recipe ran."""
    try:
        gistel.references(run, **settings)
        print(gistel.maps(run, **settings))
    except gistel.GistelError as error:
        sys.exit(
            f"{error}\nThe downloads are kept. If the other recipe's files end too early, run that one now."
        )


if __name__ == "__main__":
    argparse.ArgumentParser(description=f"{__doc__} Run one of those two.").parse_args()
    sys.exit("This module only serves cams.py and era5.py. Run one of those.")
