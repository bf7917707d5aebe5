"""When global, direct and diffuse disagree for much of a file, find out why: the clock, or one column."""

from typing import NamedTuple

import numpy as np

from gistel.physics import sun
from gistel.physics.arrays import Array, Floats, sind
from gistel.stations import sky
from gistel.stations.record import Station

MUCH = 0.1  # share of the testable rows
MOST_ROWS = 20_000  # that are looked at
_LAGS = np.array([*np.arange(-30, 30, 2.5), *range(30, 181, 5), *range(-180, -30, 5)])  # minutes


def diffuse_above(ghi: Array, dhi: Array, h: Array) -> Array:
    return (h > 0) & (np.maximum(ghi, dhi) > 50) & (dhi > np.where(h > 15, 1.05, 1.10) * ghi)


def apart(ghi: Array, dni: Array, dhi: Array, h: Array, step: int) -> Array:
    """BSRN's test of the sum. Near the horizon, the sun at the middle does not stand for a long interval."""
    total = dni * np.maximum(sind(h), 0) + dhi
    return (h > step / 300) & (total > 50) & (np.abs(ghi - total) > np.where(h > 15, 0.08, 0.15) * total)


class Sample(NamedTuple):
    """Daylight rows that have all the components of the file. Without a direct column, `dni` is None."""

    station: Station
    times: Array
    ghi: Array
    dni: Array
    dhi: Array

    @classmethod
    def of(cls, station: Station) -> "Sample":
        ghi, dni, dhi = (
            station.data[name].to_numpy() if name in station.data else None for name in ("ghi", "dni", "dhi")
        )
        assert ghi is not None and dhi is not None
        rows = np.flatnonzero((np.maximum(ghi, dhi) > 20) & (dni is None or np.isfinite(dni)))
        rows = rows[:: len(rows) // MOST_ROWS + 1]
        return cls(station, station.middles[rows], ghi[rows], None if dni is None else dni[rows], dhi[rows])

    def h(self, lag: float = 0) -> Array:
        return sky.elevation(self.station.place, self.times - np.timedelta64(round(60 * lag), "s"))

    def wrong(self, h: Array) -> Array:
        above = diffuse_above(self.ghi, self.dhi, h)
        return (
            above if self.dni is None else above | apart(self.ghi, self.dni, self.dhi, h, self.station.step)
        )


def lag(sample: Sample, rough: float) -> float:
    """The minutes by which the record is later than the sun, if that is why its rows fail; else the `rough` ones."""
    if sample.dni is None or not (failures := sample.wrong(sample.h()).sum()):
        return rough

    def misfit(minutes: float) -> float:
        return float(
            np.mean(np.abs(sample.dni * np.maximum(sind(sample.h(minutes)), 0) + sample.dhi - sample.ghi))
        )

    best = float(min(rough + _LAGS, key=misfit))
    return (
        best
        if misfit(best) < 0.6 * misfit(0) and sample.wrong(sample.h(best)).sum() < failures / 3
        else rough
    )


def _unlikeness(ghi: Array, dhi: Array, top: Array) -> float:
    """How far a pair is from the diffuse share that Erbs et al. found at its clearness."""
    from pvlib import irradiance

    clearness = np.maximum(ghi, 1) / top
    usual = irradiance.erbs(clearness * sun.extraterrestrial(90), 0, 90)["dhi"] / (
        clearness * sun.extraterrestrial(90)
    )
    share = dhi / np.maximum(ghi, 1)
    return float(np.mean(np.abs(share - usual) + 3 * np.maximum(clearness - 0.85, 0) + (share < 0.03)))


def _level(sample: Sample, values: Array, h: Array) -> float:
    """The brightest values over a clear sky."""
    return float(np.percentile(values[h > 10] / sky.clear(sample.station.place, sample.times, h)[h > 10], 90))


def _scale_misfit(read: Array, due: Array) -> float:
    """What is left of the disagreement if a column has only a wrong scale."""
    scale = np.median(due / read.clip(1))
    return float(np.mean(np.abs(read * scale - due))) if scale > 0.05 else np.inf


class _Suspect(NamedTuple):
    """A component that may be the wrong one, as irradiances on the horizontal."""

    read: Floats  # what its column holds
    due: Floats  # what the other two say that it should
    ghi: Floats  # the global and the diffuse that the other two give
    dhi: Floats


def culprit(sample: Sample, h: Array) -> str | None:
    """The column that is wrong, "swap" for direct and diffuse in each other's place, or None if little is wrong."""
    ghi = sample.ghi
    dni = sample.dni
    dhi = sample.dhi
    wrong = sample.wrong(h) & (h > 10)
    if wrong.sum() < max(3, MUCH * np.count_nonzero(h > 10)):
        return None
    if dni is None:
        return (
            "dhi"
            if 0.85 < _level(sample, ghi, h) < 1.3 and np.median(dhi[wrong] / ghi[wrong].clip(1)) > 1.3
            else "ghi"
        )
    if np.median(np.abs(dni + dhi - ghi)[wrong] / ghi[wrong].clip(1)) < 0.02:  # the beam on the horizontal
        return "dni"
    if sample._replace(dni=dhi, dhi=dni).wrong(h).sum() < wrong.sum() / 3:
        return "swap"
    beam = dni * sind(h)
    top = sun.extraterrestrial(sun.day_number(sample.times)) * sind(h)
    suspects = {
        "dni": _Suspect(read=beam, due=ghi - dhi, ghi=ghi, dhi=dhi),
        "dhi": _Suspect(read=dhi, due=ghi - beam, ghi=ghi, dhi=ghi - beam),
    }
    faulty = sample._replace(times=sample.times[wrong])
    measured_error = abs(_level(faulty, ghi[wrong], h[wrong]) - 1)
    summed_error = abs(_level(faulty, (beam + dhi)[wrong], h[wrong]) - 1)
    if measured_error > summed_error:  # the sum is nearer to a clear sky
        suspects["ghi"] = _Suspect(read=ghi, due=beam + dhi, ghi=beam + dhi, dhi=dhi)
    misfits = {
        name: _scale_misfit(suspect.read[wrong], suspect.due[wrong]) for name, suspect in suspects.items()
    }
    first, second = sorted(misfits, key=misfits.__getitem__)[:2]
    if misfits[first] < min(0.4 * misfits[second], 0.03 * ghi[wrong].mean()):
        return first
    return min(
        suspects,
        key=lambda name: _unlikeness(suspects[name].ghi[wrong], suspects[name].dhi[wrong], top[wrong]),
    )
