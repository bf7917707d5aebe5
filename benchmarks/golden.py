"""Score a run on real images of GOES-15 against the pyranometers at Golden, Colorado. No measurement is rescaled.

The accuracy page and the tests share this.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import gistel
from gistel.geography import sites
from gistel.physics import sun

GOLDEN = sites.at(39.742, -105.18, 1829)
REGION = {"bbox": (-105.8, 39.2, -104.4, 40.4), "resolution": 0.05}
LEAN = {"geotiff": False, "pictures": False, "models": "none"}
LOWEST_SUN = 10  # degrees, in the middle of the hour


def measured(real: Path) -> pd.DataFrame:
    table = pd.read_csv(real / "golden/hourly.csv", index_col="time", parse_dates=True)
    middles = table.index.tz_localize(None).to_numpy() + np.timedelta64(30, "m")
    return table[sun.position(middles, GOLDEN.latitude, GOLDEN.longitude)[0] > LOWEST_SUN]


def hours(real: Path, run: Path, images: Path | None = None, **settings: object) -> pd.DataFrame:
    """Run gistel, and return the hours that it shares with the station. The station's columns end in _measured."""
    gistel.run(images or real / "golden/images.nc", run, **REGION, **LEAN, **settings)
    mapped = gistel.extract(
        run, lat=GOLDEN.latitude, lon=GOLDEN.longitude, variables="ghi,dni,ghi_clear,quality"
    )
    pairs = mapped.join(measured(real)[["ghi", "dni"]].add_suffix("_measured"), how="inner")
    return pairs.dropna(subset=["ghi", "ghi_measured"])


def scores(pairs: pd.DataFrame, name: str) -> tuple[float, float]:
    """Return the bias and the RMSE of ghi or dni, in percent of the measured mean."""
    found = gistel.score(pairs[name], pairs[f"{name}_measured"])
    return found["nmbe"], found["nrmse"]
