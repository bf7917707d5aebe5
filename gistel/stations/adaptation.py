"""Site adaptation: a linear correction of Kt, fitted on a station's record."""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gistel.atmosphere.state import CLIMATOLOGY
from gistel.errors import GistelError, UsageError, warn
from gistel.geography.sites import Site
from gistel.physics.arrays import Array
from gistel.text import decode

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


class Saved(NamedTuple):
    """A correction, with the place and the settings of the maps that it was fitted on."""

    correction: Correction
    site: Site
    maps: dict[str, object]

    def to_json(self) -> dict[str, object]:
        where = {"site": self.site.name, "latitude": self.site.latitude, "longitude": self.site.longitude}
        return {"format_version": 1, **where, **self.correction._asdict(), "maps": self.maps}

    def check(self, site: Site, maps: dict[str, object]) -> None:
        """Warn if the correction is applied where it may not hold."""
        if (distance := site.distance(self.site)) > FAR_KM:
            warn(f"The correction was fitted {distance:.0f} km from {site.name}, and may not hold there.")
        others = [f"{name} = {value}" for name, value in self.maps.items() if maps.get(name) != value]
        if self.maps and "weather" not in self.maps and CLIMATOLOGY in str(maps.get("weather")):
            others.append("an older gistel's water vapour")
        if others:
            warn(
                f"The correction was fitted on other maps, with {', '.join(others)}. "
                "Fit it again with `gistel validate --adapt`."
            )


def load(path: Path) -> Saved:
    try:
        saved = json.loads(decode(path.read_bytes())[0])
        site = Site(saved["site"], float(saved["latitude"]), float(saved["longitude"]))
        correction = Correction(float(saved["gain"]), float(saved["offset"]))
        if not np.isfinite([*correction, site.latitude, site.longitude]).all():
            raise ValueError("a number in it is not finite")
        return Saved(correction, site, dict(saved.get("maps", {})))
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise UsageError(
            f"Cannot read a correction from {path} ({error}). Make one with `gistel validate --adapt`."
        ) from None
