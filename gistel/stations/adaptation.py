"""Site adaptation: a linear correction of Kt, fitted on a station's record."""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gistel.errors import GistelError, UsageError, warn
from gistel.geography.sites import Site
from gistel.physics.arrays import Floats, Times
from gistel.text import decode

FEWEST_DAYS = 10
FOLDS = 5
LEAST_SPREAD = 0.05  # of Kt; with less spread, only a gain can be fitted
FAR_KM = 50


class Correction(NamedTuple):
    """G′ = gain · G + offset · Gc, which is Kt′ = gain · Kt + offset. Night stays 0."""

    gain: float
    offset: float

    def apply(self, ghi: Floats, clear: Floats) -> Floats:
        return np.maximum(self.gain * ghi + self.offset * clear, 0)


def _fit(ghi: Floats, clear: Floats, measured: Floats) -> Correction:
    """Fit the gain and offset by least squares, and rescale them so that the mean bias is zero."""
    mean_kt = ghi.sum() / clear.sum()
    gain, offset = 1.0, 0.0
    if np.linalg.norm(ghi - mean_kt * clear) > LEAST_SPREAD * np.linalg.norm(clear):
        gain, offset = np.linalg.lstsq(np.stack([ghi, clear], axis=1), measured)[0]
    scale = measured.sum() / (gain * ghi + offset * clear).sum()
    return Correction(float(gain * scale), float(offset * scale))


def _factor(modelled: Floats, _clear: Floats, measured: Floats) -> Correction:
    return Correction(float(measured.sum() / modelled.sum()) if modelled.sum() > 0 else 1.0, 0.0)


def fit(
    ghi: Floats, clear: Floats, measured: Floats, days: Times, name: str, has_offset: bool = True
) -> tuple[Correction, Floats]:
    """Return the correction fitted on all days, and the values corrected by cross-validation over blocks of days.

    DNI is fitted without an offset, which would give overcast hours a beam.
    """
    fitted = _fit if has_offset else _factor
    distinct_days = np.unique(days)
    if len(distinct_days) < FEWEST_DAYS:
        raise GistelError(
            f"Site adaptation needs {FEWEST_DAYS} days in common, and {name} has {len(distinct_days)}. "
            "Leave out --adapt."
        )
    held_out = np.empty(len(ghi))
    for block in np.array_split(distinct_days, FOLDS):
        in_block = np.isin(days, block)
        without_block = fitted(ghi[~in_block], clear[~in_block], measured[~in_block])
        held_out[in_block] = without_block.apply(ghi[in_block], clear[in_block])
    return fitted(ghi, clear, measured), held_out


class Saved(NamedTuple):
    """A correction, with the place and the settings of the maps that it was fitted on."""

    correction: Correction
    site: Site
    maps: dict[str, object]
    dni_gain: float | None = None  # if the station measures DNI

    def to_json(self) -> dict[str, object]:
        where = {"site": self.site.name, "latitude": self.site.latitude, "longitude": self.site.longitude}
        of_dni = {} if self.dni_gain is None else {"dni_gain": self.dni_gain}
        return {"format_version": 1, **where, **self.correction._asdict(), **of_dni, "maps": self.maps}

    def check(self, site: Site, maps: dict[str, object]) -> None:
        """Warn if the correction is applied where it may not hold."""
        if (distance := site.distance(self.site)) > FAR_KM:
            warn(f"The correction was fitted {distance:.0f} km from {site.name}, and may not hold there.")
        others = [f"{name} = {value}" for name, value in self.maps.items() if maps.get(name) != value]
        if self.maps and "algorithm" not in self.maps and maps.get("algorithm") != "1":
            others.append("an older version of the algorithm")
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
        dni_gain = float(saved["dni_gain"]) if "dni_gain" in saved else None
        if not np.isfinite([*correction, dni_gain or 0, site.latitude, site.longitude]).all():
            raise ValueError("a number in it is not finite")
        return Saved(correction, site, dict(saved.get("maps", {})), dni_gain)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise UsageError(
            f"Cannot read a correction from {path} ({error}). Make one with `gistel validate --adapt`."
        ) from None
