"""Quality control of single values, after BSRN's recommended tests."""

import numpy as np

from gistel.physics import sun
from gistel.physics.arrays import Array, sind
from gistel.stations import means, sky, suspicion
from gistel.stations.headings import IRRADIANCES
from gistel.stations.record import DAY, Station

NIGHT_OFFSET = (
    -30.0
)  # W/m²; thermopiles read slightly below zero at night, and down to this it counts as zero
STUCK_SECONDS, STUCK_ROWS = 3600, 4
FAULTY_DAY = 0.3  # share of a day's testable values with diffuse above global


def _drop(
    station: Station, values: dict[str, Array], names: tuple[str, ...], wrong: Array, reason: str
) -> None:
    columns = [values[name] for name in names if name in values]
    station.dropped[reason] += int((wrong & np.isfinite(columns).any(axis=0)).sum())
    for column in columns:
        column[wrong] = np.nan


def _stuck(values: Array, step: int) -> Array:
    run = np.cumsum(np.diff(values, prepend=np.nan) != 0)
    return np.bincount(run)[run] >= max(STUCK_SECONDS // step, STUCK_ROWS)


def _components(station: Station, values: dict[str, Array], h: Array) -> None:
    ghi = values["ghi"]
    dhi = values["dhi"]
    every = ("ghi", "dni", "dhi")
    testable = (h > 0) & (np.maximum(ghi, dhi) > 50)
    above = testable & (dhi > np.where(h > 15, 1.05, 1.10) * ghi)
    days, which = np.unique(station.middles.astype("datetime64[D]"), return_inverse=True)
    lit = np.maximum(ghi, dhi) > 20  # a whole day can be judged on weaker light than a single value
    count = np.bincount(which, lit & (dhi > 1.1 * ghi + 8))
    faulty = (count >= 3) & (count > FAULTY_DAY * np.bincount(which, lit))
    _drop(station, values, every, above, "rows with diffuse above global")
    if faulty.any():
        _drop(station, values, every, faulty[which], "other rows of faulty days")
        message = f"faulty days, on which global keeps reading below diffuse: {', '.join(map(str, days[faulty][:10]))}"
        (station.problems if 2 * faulty.sum() > len(days) else station.notes).append(
            f"{message}. Check the instruments."
        )
    if "dni" in values and station.site:
        total = values["dni"] * np.maximum(sind(h), 0) + dhi
        apart = (
            (h > station.step / 300)
            & (total > 50)
            & (np.abs(ghi - total) > np.where(h > 15, 0.08, 0.15) * total)
        )
        _drop(station, values, every, apart, "rows whose direct and diffuse do not add up to global")


def _screen(station: Station) -> None:
    values = {name: station.data[name].to_numpy(copy=True) for name in IRRADIANCES if name in station.data}
    against_sun = station.site is not None and station.step < DAY
    h = (
        sky.elevation(station.site, station.middles)
        if station.site and against_sun
        else np.full(len(station.data), 90.0)
    )
    e0 = sun.extraterrestrial(sun.day_number(station.middles))
    highest = (
        np.maximum(sind(np.minimum(h + station.step / 480, 90)), 0) ** 1.2
    )  # the sun at the interval's edge
    limits = {
        "ghi": 1.5 * e0 * highest + 100,
        "dhi": 0.95 * e0 * highest + 50,
        "dni": e0,
        "poa_global": 1.5 * e0 + 100,
    }
    for name, column in values.items():
        _drop(
            station,
            values,
            (name,),
            (column < NIGHT_OFFSET) | (column > limits[name]),
            f"{name} values outside physical limits",
        )
        column[column < 0] = 0
        if station.step < DAY:
            alive = (column > 5) | (against_sun & (h > 10) & (name == "ghi"))
            _drop(station, values, (name,), _stuck(column, station.step) & alive, f"stuck {name} values")
    if station.step < DAY and "dhi" in values and "ghi" in values:
        _components(station, values, h)
    station.data = station.data.assign(**values)


def check(station: Station) -> Station:
    """Look for a wrong clock or unit, drop impossible values, and average the rest by the hour."""
    if "ghi" in station.data:
        station.problems += suspicion.find(station)
    _screen(station)
    station.means = means.hourly(station) if station.step < DAY else station.data
    station.dropped = +station.dropped
    return station
