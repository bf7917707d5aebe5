"""Quality control of single values, after BSRN's recommended tests. `h` is each row's solar elevation [°]."""

from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from gistel.physics import sun
from gistel.physics.arrays import Floats, Mask, sind
from gistel.stations import clock_check, closure, means, sky, suspicion
from gistel.stations.closure import DAYLIGHT, HIGH_SUN
from gistel.stations.record import DAY, DISAGREE, Station
from gistel.stations.tables.headings import IRRADIANCES

if TYPE_CHECKING:
    import pandas as pd

Columns: TypeAlias = dict[str, Floats]  # a station's irradiances, which the tests change in place

# W/m²; thermopiles read slightly below zero at night, and down to this it counts as zero.
NIGHT_OFFSET = -30.0
# A value is stuck if it stays the same for this long, and in this many rows.
STUCK_SECONDS = 3600
STUCK_ROWS = 4
FAULTY_DAY = 0.3  # share of a day's testable values with diffuse above global
MOST_LOST = 0.03  # share of the daylight values that may be dropped without a warning
LEAST_WRONG_CLOCK = 10  # minutes
_COMPONENTS = "ghi", "dni", "dhi"


def _drop(station: Station, columns: Columns, names: tuple[str, ...], rows: Mask, reason: str) -> None:
    """Set `rows` of the named columns to NaN, and count those that held a value in `station.dropped[reason]`."""
    chosen = [columns[name] for name in names if name in columns]
    had_value = np.isfinite([column[rows] for column in chosen]).any(axis=0)
    station.dropped[reason] += int(had_value.sum())
    for column in chosen:
        column[rows] = np.nan


def _is_stuck(values: Floats, step: int) -> Mask:
    has_changed = np.diff(values, prepend=np.nan) != 0
    run_of_row = np.cumsum(has_changed, dtype=np.int32)  # rows with one value share a number
    is_long_run = np.bincount(run_of_row) >= max(STUCK_SECONDS // step, STUCK_ROWS)
    return np.asarray(is_long_run[run_of_row])


def _drop_impossible(station: Station, columns: Columns, h: Floats) -> None:
    """Drop values outside BSRN's physical limits and stuck values, and set small negative values to 0."""
    e0_by_day = sun.extraterrestrial(np.arange(367)).astype(np.float32)
    e0 = e0_by_day[sun.day_number(station.middles).astype(np.int16)]
    half_step = station.step / 2 * sun.DEGREES_PER_SECOND
    highest_sun = np.minimum(h + half_step, 90)  # that the interval can hold
    shape = np.maximum(sind(highest_sun), 0) ** 1.2
    limits = {
        "ghi": lambda: 1.5 * e0 * shape + 100,
        "dhi": lambda: 0.95 * e0 * shape + 50,
        "dni": lambda: e0,
        "poa_global": lambda: 1.5 * e0 + 100,
    }
    for name, column in columns.items():
        is_outside = (column < NIGHT_OFFSET) | (column > limits[name]())
        _drop(station, columns, (name,), is_outside, f"{name} values outside physical limits")
        column[column < 0] = 0
        if station.step < DAY:
            should_vary = column > 5  # a steady zero is natural, except for ghi under a high sun
            if name == "ghi" and station.site:
                should_vary |= h > HIGH_SUN
            is_stuck = _is_stuck(column, station.step) & should_vary
            _drop(station, columns, (name,), is_stuck, f"stuck {name} values")


def _drop_diffuse_above_global(station: Station, columns: Columns, h: Floats) -> None:
    """Drop the rows in which DHI exceeds GHI, and whole days that have many such rows."""
    ghi, dhi = columns["ghi"], columns["dhi"]
    dates = station.middles.astype("datetime64[D]")
    day_of_row = (dates - dates[0]).astype(np.int32)
    is_lit = np.maximum(ghi, dhi) > DAYLIGHT  # a whole day can be judged on weaker light than a single value
    is_above = is_lit & (dhi > 1.1 * ghi + 8)
    lit_by_day = np.bincount(day_of_row[is_lit], minlength=day_of_row[-1] + 1)
    above_by_day = np.bincount(day_of_row[is_above], minlength=day_of_row[-1] + 1)
    is_faulty_day = (above_by_day >= 3) & (above_by_day > FAULTY_DAY * lit_by_day)

    _drop(station, columns, _COMPONENTS, closure.diffuse_above(ghi, dhi, h), "rows with diffuse above global")
    if not is_faulty_day.any():
        return
    _drop(station, columns, _COMPONENTS, is_faulty_day[day_of_row], "other rows of faulty days")
    first_days = dates[0] + np.flatnonzero(is_faulty_day)[:10].astype("timedelta64[D]")
    listed = ", ".join(map(str, first_days))
    text = f"faulty days, on which global keeps reading below diffuse: {listed}. Check the instruments."
    if is_faulty_day.sum() > np.count_nonzero(lit_by_day) / 2:
        station.problems.append(text)
    else:
        station.notes.append(text)


def _blame_the_clock(station: Station, lag: float) -> None:
    if any(problem.startswith("the clock") for problem in station.problems):
        return
    text = (
        f"the clock looks wrong: direct and diffuse add up to global only if the record runs {abs(lag):g} minutes "
        f"{'later' if lag > 0 else 'earlier'} than the sun. {clock_check.advice(station, lag)}"
    )
    if abs(lag) >= LEAST_WRONG_CLOCK:
        station.problems.append(text)
    else:
        station.cautions.append(text)


def _blame_a_column(station: Station, columns: Columns, h: Floats, name: str) -> None:
    """Drop the failing values of the faulty column `name`, or the whole column, and report it.

    The other columns are kept. If `name` is SWAPPED, both dni and dhi are removed.
    """
    failed = closure.fails(columns["ghi"], columns.get("dni"), columns["dhi"], h, station.step)
    daylight_rows = np.count_nonzero((h > HIGH_SUN) & np.isfinite(columns["ghi"]))
    share = failed.sum() / max(daylight_rows, 1)
    opening = f"the components disagree in {min(share, 1):.0%} of the daylight, and"
    advice = "check its column, unit and instrument"
    if name == closure.SWAPPED:
        del columns["dni"], columns["dhi"]
        station.cautions.append(
            f"{opening} dni and dhi look swapped. Both are left out; name them with --columns."
        )
    elif share > 0.5 and name != "ghi":
        del columns[name]
        station.cautions.append(f"{opening} {name} looks wrong. It is left out; {advice}.")
    else:
        _drop(station, columns, (name,), failed, f"{name} values that disagree with the other components")
        told = station.problems if name == "ghi" else station.cautions
        told.append(f"{opening} {name} looks wrong. Those values are dropped; {advice}.")


def _diagnose_closure(station: Station, lag: float) -> tuple[float, str | None]:
    """Return the clock lag [min], refined by the closure test, and the name of the faulty column or None."""
    sample = closure.Sample.of(station)
    if not len(sample.times):
        return lag, None
    lag = closure.lag(sample, lag)
    if lag:
        _blame_the_clock(station, lag)
    culprit = closure.culprit(sample, sample.h(lag))
    if culprit == "ghi" and sample.dni is None:  # of two columns alone, a wrong ghi makes faulty days
        return lag, None
    return lag, culprit


def _screen(station: Station, lag: float) -> None:
    """Drop faulty values and columns from `station.data`. The tests allow for a clock that is `lag` minutes late."""
    names = [name for name in IRRADIANCES if name in station.data]
    columns = {name: station.data[name].to_numpy(copy=True) for name in names}
    has_components = station.step < DAY and "ghi" in columns and "dhi" in columns
    h = np.full(len(station.data), 90, np.float32)  # the most lenient, where the sun is unknown
    if station.site and station.step < DAY:
        lag, culprit = _diagnose_closure(station, lag) if has_components else (lag, None)
        true_middles = station.middles - np.timedelta64(round(60 * lag), "s")
        h = sky.elevation(station.site, true_middles).astype(np.float32)
        if culprit:
            _blame_a_column(station, columns, h, culprit)

    _drop_impossible(station, columns, h)
    if has_components and "dhi" in columns:
        _drop_diffuse_above_global(station, columns, h)
        if "dni" in columns and station.site:
            is_apart = closure.apart(columns["ghi"], columns["dni"], columns["dhi"], h, station.step)
            reason = "rows whose direct and diffuse do not add up to global"
            _drop(station, columns, _COMPONENTS, is_apart, reason)

    station.data = station.data.drop(columns=[name for name in names if name not in columns])
    for name, column in columns.items():
        station.data[name] = column


def _caution_of_losses(station: Station, was_lit: "pd.DataFrame") -> None:
    """Add a caution for each column that lost many daylight values, unless it is already reported as faulty."""
    for name, lit_rows in was_lit.items():
        is_blamed = any(f" {name} looks wrong" in text for text in station.cautions + station.problems)
        if name not in station.data or not lit_rows.any() or is_blamed:
            continue
        disagreeing = station.dropped[DISAGREE] / 2  # the reader dropped these, and half will be by day
        lost = (station.data[name].isna() & lit_rows).sum() + disagreeing
        share = lost / lit_rows.sum()
        if share > MOST_LOST:
            station.cautions.append(
                f"{min(share, 1):.0%} of the daylight values of {name} were dropped; `gistel station` says why."
            )


def check(station: Station) -> Station:
    """Look for a wrong clock or unit, drop impossible values, and average the rest by the hour."""
    if "ghi" in station.data:
        absent = int(station.data["ghi"].isna().sum()) - station.dropped[DISAGREE]
        station.dropped["values of ghi that are empty, or stand for missing data"] += absent
    suspicions = suspicion.find(station) if "ghi" in station.data else suspicion.Suspicions([])
    station.problems += suspicions.problems
    was_lit = station.data.filter(IRRADIANCES).abs() > DAYLIGHT
    _screen(station, suspicions.lag)
    _caution_of_losses(station, was_lit)
    station.means = means.hourly(station) if station.step < DAY else station.data
    station.dropped = +station.dropped  # without the counts of zero
    return station
