"""Open Climate Fix's SEVIRI stores. Their unit reads "%", but each channel is rescaled to the range 0 to 1."""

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
FULL_SCALE = 1023  # the value that stands for 1 in their integer stores


def is_theirs(band: Band) -> bool:
    """Return whether the band is from Open Climate Fix. A subset of their stores keeps its axes or its attributes."""
    return band.x == "x_geostationary" or any(f"{channel}_area" in band.attributes for channel in RANGES)


def require_known_scale(band: Band) -> None:
    if band.channel not in RANGES:
        raise ImageError(
            f"Open Climate Fix's scale of {band.name} is not known; keep VIS006 or VIS008 with its name, "
            "as the coordinate `variable`"
        )


def percent(values: Floats, band: Band) -> Floats:
    """Undo Open Climate Fix's rescaling, and return reflectance [%] as satpy gives it with the nominal calibration.

    Values up to 0 mean no data, and become NaN.
    """
    finite = values[np.isfinite(values)]
    are_whole_numbers = finite.max(initial=0) > 1 and np.array_equal(finite, finite.round())
    share = np.where(values > 0, values / FULL_SCALE if are_whole_numbers else values, np.nan)
    if np.count_nonzero(share > 1.5) > 0.01 * share.size:
        raise ImageError(
            "has Open Climate Fix's layout, but not their values from 0 to 1; "
            "if you have unscaled it, say so with --image-quantity"
        )
    low, high = RANGES[band.channel]
    return np.asarray(low + share * (high - low), np.float32)
