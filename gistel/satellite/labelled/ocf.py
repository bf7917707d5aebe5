"""Open Climate Fix's stores of SEVIRI. They say "%", but hold each channel rescaled to the range from 0 to 1."""

import numpy as np

from gistel.errors import ImageError
from gistel.physics.arrays import Floats
from gistel.satellite.labelled.bands import Band

# The reflectances [%] that 0 and 1 stand for.
RANGES = {
    "VIS006": (-1.1009827, 93.786545),
    "VIS008": (-2.4184198, 101.34922),
    "HRV": (-1.2278595, 103.90016),
}
FULL_SCALE = 1023  # what 1 becomes in their stores of whole numbers


def is_theirs(band: Band) -> bool:
    return band.x == "x_geostationary" and "variable" in band.values.coords


def percent(values: Floats, band: Band) -> Floats:
    """Reflectance as satpy gives it with the nominal calibration. Values up to 0 stand for no data."""
    if band.channel not in RANGES:
        raise ImageError(f"Open Climate Fix's scale of {band.channel} is not known; use VIS006 or VIS008")
    is_whole = np.dtype(band.values.encoding.get("dtype", band.values.dtype)).kind in "iu"
    share = np.where(values > 0, values / FULL_SCALE if is_whole else values, np.nan)
    if np.count_nonzero(share > 1.5) > 0.01 * share.size:
        raise ImageError(
            "has Open Climate Fix's layout, but not their values from 0 to 1; "
            "if it holds true percents, rename its axis x_geostationary to x"
        )
    low, high = RANGES[band.channel]
    return np.asarray(low + share * (high - low), np.float32)
