"""Score real pixels: hours under cloud at Desert Rock, and false cloud at Libya-4. No measurement is rescaled.

The accuracy page and the tests share this.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import gistel
from gistel.geography import sites

GOES_EAST = -75.2
LOWEST_SUN = 80  # degrees from the zenith
DESERT_ROCK = sites.at(36.62, -116.02, 1007)
LIBYA_4 = sites.at(28.55, 23.39)


def pyranometer(real: Path) -> pd.DataFrame:
    """The measured hours with a high enough sun, and NSRDB's clear sky in them."""
    table = pd.read_csv(
        real / "pixel-series/desert_rock_2019q1_hourly.csv", index_col="time", parse_dates=True
    )
    return table[table["zenith"] < LOWEST_SUN]


def hours(real: Path, work: Path, **settings: object) -> pd.DataFrame:
    """The pairs of `gistel series` and `gistel validate`, with the columns measured, gistel and clear_sky."""
    folder, place = real / "pixel-series", DESERT_ROCK[1:3]
    gistel.series(folder / "desert_rock_2019q1.csv", *place, GOES_EAST, 1007, work / "series.csv", **settings)
    station = folder / "desert_rock_2019q1_hourly.csv"
    gistel.validate(
        work / "series.csv", station, *DESERT_ROCK[:3], out=work, label="start", columns="ghi=ghi"
    )
    pairs = pd.read_csv(work / "pairs.csv", index_col="time", parse_dates=True)
    return pairs.join(pyranometer(real)["ghi_clear_nsrdb"], how="inner").dropna(subset=["measured", "gistel"])


def peer_kt(real: Path, starts: pd.DatetimeIndex) -> np.ndarray:
    """The clear-sky index of Chen et al. (2022) for the same pixel, as the mean of each hour."""
    n = pd.read_csv(real / "pixel-series/desert_rock_2019q1_peer.csv", index_col=0, parse_dates=True)[
        "cloud_index"
    ]
    thick = 2.0667 - 3.6667 * n + 1.6667 * n**2
    kt = pd.Series(np.select([n <= -0.2, n <= 0.8, n <= 1.1], [1.2, 1 - n, thick], 0.05), n.index)
    minutes = kt.resample("min").mean().interpolate(limit=90, limit_direction="both")
    return minutes.resample("h").mean().reindex(starts).to_numpy()


def libya(real: Path, **settings: object) -> float:
    """The share of the energy that false cloud takes from Meteosat-6's cloudless images, in percent."""
    found = gistel.series(real / "pixel-series/libya4_meteosat6.csv", *LIBYA_4[1:3], **settings).dropna()
    return 100 - 100 * found["ghi"].sum() / found["ghi_clear"].sum()
