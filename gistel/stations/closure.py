"""The closure test: global irradiance must equal the beam on the horizontal plus the diffuse.

When much of a file fails it, this module finds the cause: the clock, or one column. `h` is the solar elevation [°].
"""

from typing import NamedTuple

import numpy as np

from gistel.physics import sun
from gistel.physics.arrays import Floats, Mask, Times, sind
from gistel.stations import sky
from gistel.stations.record import Station

DAYLIGHT = 20.0  # W/m²
HIGH_SUN = 10  # degrees; below it, no column is blamed
MUCH = 0.1  # share of the rows with a high sun that must fail before a column is blamed
MOST_ROWS = 20_000  # larger records are subsampled to at most this many rows
SWAPPED = "swap"  # the diagnosis if the direct and diffuse columns are swapped
_TRIED_LAGS = np.array([*np.arange(-30, 30, 2.5), *range(30, 181, 5), *range(-180, -30, 5)])  # minutes


def diffuse_above(ghi: Floats, dhi: Floats, h: Floats) -> Mask:
    """Return a mask of the rows that fail BSRN's diffuse ratio test, because DHI exceeds GHI."""
    most_share = np.where(h > 15, 1.05, 1.10)
    return (h > 0) & (np.maximum(ghi, dhi) > 50) & (dhi > most_share * ghi)


def _summed(dni: Floats, dhi: Floats, h: Floats) -> Floats:
    return np.asarray(dni * np.maximum(sind(h), 0) + dhi)


def apart(ghi: Floats, dni: Floats, dhi: Floats, h: Floats, step: int) -> Mask:
    """Return a mask of the rows that fail BSRN's closure test, GHI ≈ DNI · sin h + DHI. Rows last `step` seconds."""
    summed = _summed(dni, dhi, h)
    lowest_sun = step / 300  # nearer the horizon, the elevation at an interval's middle does not represent it
    tolerance = np.where(h > 15, 0.08, 0.15)
    return (h > lowest_sun) & (summed > 50) & (np.abs(ghi - summed) > tolerance * summed)


def fails(ghi: Floats, dni: Floats | None, dhi: Floats, h: Floats, step: int) -> Mask:
    """Return a mask of the rows that fail the diffuse ratio test or, if `dni` is given, the closure test."""
    failed = diffuse_above(ghi, dhi, h)
    if dni is not None:
        failed |= apart(ghi, dni, dhi, h, step)
    return failed


class Sample(NamedTuple):
    """Daylight rows that have all the components of the file. Without a direct column, `dni` is None."""

    station: Station
    times: Times
    ghi: Floats
    dni: Floats | None
    dhi: Floats

    @classmethod
    def of(cls, station: Station) -> "Sample":
        data = station.data
        is_usable = np.maximum(data["ghi"], data["dhi"]) > DAYLIGHT
        if "dni" in data:
            is_usable &= np.isfinite(data["dni"])
        rows = np.flatnonzero(is_usable)
        rows = rows[:: len(rows) // MOST_ROWS + 1]
        data = data.iloc[rows]
        dni = data["dni"].to_numpy() if "dni" in data else None
        return cls(station, station.middles[rows], data["ghi"].to_numpy(), dni, data["dhi"].to_numpy())

    def h(self, lag: float = 0) -> Floats:
        """Return the solar elevation [°] of each row, assuming that the record runs `lag` minutes late."""
        return sky.elevation(self.station.place, self.times - np.timedelta64(round(60 * lag), "s"))

    def fails(self, h: Floats) -> Mask:
        return fails(self.ghi, self.dni, self.dhi, h, self.station.step)

    def error_against_clear_sky(self, ghi: Floats, h: Floats, rows: Mask) -> float:
        """Return the relative error of the brightest `rows` against clear-sky GHI: the ratio's 90th percentile − 1."""
        clear = sky.clear(self.station.place, self.times[rows], h[rows])
        return float(np.percentile(ghi[rows] / clear, 90)) - 1


def lag(sample: Sample, rough: float) -> float:
    """Return the clock lag [min] that explains the closure failures, or the `rough` lag if none does."""
    dni = sample.dni
    if dni is None:
        return rough
    failures = sample.fails(sample.h()).sum()
    if not failures:
        return rough

    def misfit(minutes: float) -> float:
        return float(np.mean(np.abs(_summed(dni, sample.dhi, sample.h(minutes)) - sample.ghi)))

    best = float(min(rough + _TRIED_LAGS, key=misfit))
    fits_far_better = misfit(best) < 0.6 * misfit(0)
    mends_most_rows = sample.fails(sample.h(best)).sum() < failures / 3
    return best if fits_far_better and mends_most_rows else rough


class _Suspect(NamedTuple):
    """A component that may be the wrong one. All are irradiances on the horizontal, in the rows that fail."""

    read: Floats  # what its column holds
    expected: Floats  # what the other two say that it should
    ghi: Floats  # the global and the diffuse that the other two give
    dhi: Floats

    def misfit_if_scaled(self) -> float:
        """Return the mean disagreement [W/m²] that remains after rescaling the column by one factor."""
        scale = np.median(self.expected / self.read.clip(1))
        return float(np.mean(np.abs(self.read * scale - self.expected))) if scale > 0.05 else np.inf

    def strangeness(self, extraterrestrial: Floats) -> float:
        """Score how implausible the sky is that the other two columns give; higher is less plausible.

        `extraterrestrial` is the extraterrestrial irradiance on the horizontal [W/m²].
        """
        from pvlib import irradiance

        ghi = np.maximum(self.ghi, 1)
        clearness = ghi / extraterrestrial
        diffuse_share = self.dhi / ghi
        # The share that Erbs et al. found depends on the clearness alone, so any sun and day will serve.
        day = 90
        ghi_under_zenith_sun = clearness * sun.extraterrestrial(day)
        usual_share = irradiance.erbs(ghi_under_zenith_sun, 0, day)["dhi"] / ghi_under_zenith_sun
        too_bright = 3 * np.maximum(clearness - 0.85, 0)
        has_no_diffuse = diffuse_share < 0.03
        return float(np.mean(np.abs(diffuse_share - usual_share) + too_bright + has_no_diffuse))


def _culprit_of_two(sample: Sample, h: Floats, failed: Mask) -> str:
    """Return the faulty column, "ghi" or "dhi", of a record without DNI.

    The diffuse is blamed only if the global looks like a clear sky, and the diffuse lies far above it.
    """
    is_global_sound = -0.15 < sample.error_against_clear_sky(sample.ghi, h, h > HIGH_SUN) < 0.3
    is_far_above = np.median(sample.dhi[failed] / sample.ghi[failed].clip(1)) > 1.3
    return "dhi" if is_global_sound and is_far_above else "ghi"


def _likeliest_suspect(sample: Sample, beam: Floats, h: Floats, failed: Mask) -> str:
    """Return the name of the component that is most likely faulty.

    It is the one that a single scale factor fixes, or else the one without which the sky is most plausible.
    """
    measured_error = abs(sample.error_against_clear_sky(sample.ghi, h, failed))
    summed_error = abs(sample.error_against_clear_sky(beam + sample.dhi, h, failed))
    ghi, dhi, beam = sample.ghi[failed], sample.dhi[failed], beam[failed]
    suspects = {
        "dni": _Suspect(read=beam, expected=ghi - dhi, ghi=ghi, dhi=dhi),
        "dhi": _Suspect(read=dhi, expected=ghi - beam, ghi=ghi, dhi=ghi - beam),
    }
    if summed_error < measured_error:
        suspects["ghi"] = _Suspect(read=ghi, expected=beam + dhi, ghi=beam + dhi, dhi=dhi)

    misfits = {name: suspect.misfit_if_scaled() for name, suspect in suspects.items()}
    best, second_best = sorted(misfits, key=lambda name: misfits[name])[:2]
    if misfits[best] < min(0.4 * misfits[second_best], 0.03 * ghi.mean()):
        return best
    extraterrestrial = sun.extraterrestrial(sun.day_number(sample.times[failed])) * sind(h[failed])
    return min(suspects, key=lambda name: suspects[name].strangeness(extraterrestrial))


def culprit(sample: Sample, h: Floats) -> str | None:
    """Return the name of the faulty column, or SWAPPED; None if too few rows fail the closure tests."""
    is_high = h > HIGH_SUN
    failed = sample.fails(h) & is_high
    if failed.sum() < max(3, MUCH * is_high.sum()):
        return None
    ghi, dni, dhi = sample.ghi, sample.dni, sample.dhi
    if dni is None:
        return _culprit_of_two(sample, h, failed)
    error_of_plain_sum = np.abs(dni + dhi - ghi)[failed] / ghi[failed].clip(1)
    if np.median(error_of_plain_sum) < 0.02:  # the column holds the beam on the horizontal
        return "dni"
    swapped = sample._replace(dni=dhi, dhi=dni)
    if swapped.fails(h).sum() < failed.sum() / 3:
        return SWAPPED
    return _likeliest_suspect(sample, dni * sind(h), h, failed)
