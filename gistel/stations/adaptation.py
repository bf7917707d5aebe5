"""Site adaptation: a linear correction of Kt, fitted on a station's record."""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gistel.errors import GistelError, UsageError, warn
from gistel.geography.sites import Site
from gistel.physics.arrays import Array, cosd

FEWEST_DAYS = 10
FOLDS = 5
LEAST_SPREAD = 0.05  # of Kt; with less, the days were all alike and only a factor can be fitted
FAR_KM = 50


class Correction(NamedTuple):
    """G′ = gain · G + offset · Gc, which is Kt′ = gain · Kt + offset. Night stays 0."""

    gain: float
    offset: float

    def apply(self, ghi: Array, clear: Array) -> Array:
        return np.maximum(self.gain * ghi + self.offset * clear, 0)


def _fit(ghi: Array, clear: Array, measured: Array) -> Correction:
    """Least squares, scaled so that no bias is left."""
    kt = ghi.sum() / clear.sum()
    varied = np.linalg.norm(ghi - kt * clear) > LEAST_SPREAD * np.linalg.norm(clear)
    gain, offset = np.linalg.lstsq(np.stack([ghi, clear], axis=1), measured)[0] if varied else (1.0, 0.0)
    scale = measured.sum() / (gain * ghi + offset * clear).sum()
    return Correction(float(gain * scale), float(offset * scale))


def fit(ghi: Array, clear: Array, measured: Array, days: Array, name: str) -> tuple[Correction, Array]:
    """The correction from all days, and each value corrected without its own block of days."""
    unique = np.unique(days)
    if len(unique) < FEWEST_DAYS:
        raise GistelError(
            f"Site adaptation needs {FEWEST_DAYS} days in common, and {name} has {len(unique)}. Leave out --adapt."
        )
    held_out = np.empty(len(ghi))
    for block in np.array_split(unique, FOLDS):
        out = np.isin(days, block)
        held_out[out] = _fit(ghi[~out], clear[~out], measured[~out]).apply(ghi[out], clear[out])
    return _fit(ghi, clear, measured), held_out


def describe(correction: Correction, site: Site) -> dict[str, object]:
    return {
        "format_version": 1,
        "site": site.name,
        "latitude": site.latitude,
        "longitude": site.longitude,
        **correction._asdict(),
    }


def load(path: Path, site: Site) -> Correction:
    try:
        saved = json.loads(path.read_bytes())
        correction = Correction(float(saved["gain"]), float(saved["offset"]))
        north = site.latitude - saved["latitude"]
        east = (site.longitude - saved["longitude"]) * cosd(site.latitude)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise UsageError(
            f"Cannot read a correction from {path} ({error}). Make one with `gistel validate --adapt`."
        ) from None
    if (distance := 111.2 * np.hypot(north, east)) > FAR_KM:
        warn(
            f"The correction in {path} was fitted {distance:.0f} km from {site.name}, and may not hold there."
        )
    return correction
