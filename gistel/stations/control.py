"""Quality control of single values, after BSRN's recommended tests."""

import numpy as np

from gistel.physics import sun
from gistel.physics.arrays import Array, sind
from gistel.stations import closure, means, sky, suspicion
from gistel.stations.record import DAY, DISAGREE, Station
from gistel.stations.tables.headings import IRRADIANCES

# W/m²; thermopiles read slightly below zero at night, and down to this it counts as zero.
NIGHT_OFFSET = -30.0
STUCK_SECONDS, STUCK_ROWS = 3600, 4
FAULTY_DAY = 0.3  # share of a day's testable values with diffuse above global
DAYLIGHT = 20.0  # W/m²
MOST_LOST = 0.03  # share of the daylight values that may be dropped without a warning
LEAST_WRONG_CLOCK = 10  # minutes
_COMPONENTS = "ghi", "dni", "dhi"


def _drop(
    station: Station, values: dict[str, Array], names: tuple[str, ...], wrong: Array, reason: str
) -> None:
    columns = [values[name] for name in names if name in values]
    station.dropped[reason] += int(np.isfinite([column[wrong] for column in columns]).any(axis=0).sum())
    for column in columns:
        column[wrong] = np.nan


def _stuck(values: Array, step: int) -> Array:
    run = np.cumsum(np.diff(values, prepend=np.nan) != 0, dtype=np.int32)
    return (np.bincount(run) >= max(STUCK_SECONDS // step, STUCK_ROWS))[run]


def _components(station: Station, values: dict[str, Array], h: Array) -> None:
    """Drop the rows whose components disagree, and the days on which diffuse keeps reading above global."""
    ghi = values["ghi"]
    dhi = values["dhi"]
    dates = station.middles.astype("datetime64[D]")
    day_index = (dates - dates[0]).astype(np.int32)
    lit = np.maximum(ghi, dhi) > 20  # a whole day can be judged on weaker light than a single value
    lit_rows = np.bincount(day_index[lit], minlength=day_index[-1] + 1)
    wrong_rows = np.bincount(day_index[lit & (dhi > 1.1 * ghi + 8)], minlength=day_index[-1] + 1)
    faulty = (wrong_rows >= 3) & (wrong_rows > FAULTY_DAY * lit_rows)
    _drop(station, values, _COMPONENTS, closure.diffuse_above(ghi, dhi, h), "rows with diffuse above global")
    if faulty.any():
        _drop(station, values, _COMPONENTS, faulty[day_index], "other rows of faulty days")
        days = ", ".join(map(str, dates[0] + np.flatnonzero(faulty)[:10].astype("timedelta64[D]")))
        (station.problems if 2 * faulty.sum() > np.count_nonzero(lit_rows) else station.notes).append(
            f"faulty days, on which global keeps reading below diffuse: {days}. Check the instruments."
        )
    if "dni" in values and station.site:
        apart = closure.apart(ghi, values["dni"], dhi, h, station.step)
        _drop(station, values, _COMPONENTS, apart, "rows whose direct and diffuse do not add up to global")


def _blame_the_clock(station: Station, lag: float) -> None:
    text = (
        f"the clock looks wrong: direct and diffuse add up to global only if the record runs {abs(lag):g} minutes "
        f"{'later' if lag > 0 else 'earlier'} than the sun. {suspicion.cure(station, lag)}"
    )
    if not any(problem.startswith("the clock") for problem in station.problems):
        (station.problems if abs(lag) >= LEAST_WRONG_CLOCK else station.cautions).append(text)


def _blame_a_column(station: Station, values: dict[str, Array], h: Array, name: str) -> None:
    """Take the wrong values out, and leave the other columns as they are."""
    wrong = closure.diffuse_above(values["ghi"], values["dhi"], h)
    if "dni" in values:
        wrong |= closure.apart(values["ghi"], values["dni"], values["dhi"], h, station.step)
    share = wrong.sum() / max(np.count_nonzero((h > 10) & np.isfinite(values["ghi"])), 1)
    text = f"the components disagree in {min(share, 1):.0%} of the daylight, and"
    if name == "swap":
        del values["dni"], values["dhi"]
        station.cautions.append(
            f"{text} dni and dhi look swapped. Both are left out; name them with --columns."
        )
    elif share > 0.5 and name != "ghi":
        del values[name]
        station.cautions.append(
            f"{text} {name} looks wrong. It is left out; check its column, unit and instrument."
        )
    else:
        _drop(station, values, (name,), wrong, f"{name} values that disagree with the other components")
        text = f"{text} {name} looks wrong. Those values are dropped; check its column, unit and instrument."
        (station.problems if name == "ghi" else station.cautions).append(text)


def _limits(station: Station, values: dict[str, Array], h: Array) -> None:
    e0 = sun.extraterrestrial(np.arange(367)).astype(np.float32)[
        sun.day_number(station.middles).astype(np.int16)
    ]
    # The sun is highest at the interval's edge.
    highest = np.maximum(sind(np.minimum(h + station.step / 480, 90)), 0) ** 1.2
    limits = {
        "ghi": (1.5, highest, 100),
        "dhi": (0.95, highest, 50),
        "dni": (1, 1, 0),
        "poa_global": (1.5, 1, 100),
    }
    for name, column in values.items():
        factor, shape, margin = limits[name]
        outside = (column < NIGHT_OFFSET) | (column > factor * e0 * shape + margin)
        _drop(station, values, (name,), outside, f"{name} values outside physical limits")
        column[column < 0] = 0
        if station.step < DAY:
            alive = (column > 5) | (station.site is not None and (h > 10) & (name == "ghi"))
            _drop(station, values, (name,), _stuck(column, station.step) & alive, f"stuck {name} values")


def _screen(station: Station, lag: float) -> None:
    """A wrong clock is told, and the values are judged as if it were right."""
    values = {name: station.data[name].to_numpy(copy=True) for name in IRRADIANCES if name in station.data}
    h = np.full(len(station.data), 90, np.float32)
    has_pair = station.step < DAY and {"ghi", "dhi"} <= set(values)
    if station.site and station.step < DAY:
        name = None
        if has_pair and len((sample := closure.Sample.of(station)).times):
            if lag := closure.lag(sample, lag):
                _blame_the_clock(station, lag)
            name = closure.culprit(sample, sample.h(lag))
        h = sky.elevation(station.site, station.middles - np.timedelta64(round(60 * lag), "s")).astype(
            np.float32
        )
        if name and (name != "ghi" or "dni" in values):  # of two columns alone, a wrong ghi makes faulty days
            _blame_a_column(station, values, h, name)
    _limits(station, values, h)
    if has_pair and "dhi" in values:
        _components(station, values, h)
    station.data = station.data.drop(
        columns=[n for n in IRRADIANCES if n in station.data and n not in values]
    )
    for name, column in values.items():
        station.data[name] = column


def check(station: Station) -> Station:
    """Look for a wrong clock or unit, drop impossible values, and average the rest by the hour."""
    problems, lag = suspicion.find(station) if "ghi" in station.data else ([], 0)
    station.problems += problems
    lit = station.data.filter(IRRADIANCES).abs() > DAYLIGHT
    _screen(station, lag)
    for name in (name for name in lit if name in station.data and lit[name].any()):
        lost = (station.data[name].isna() & lit[name]).sum() + station.dropped[DISAGREE] / 2
        is_told = any(f" {name} looks wrong" in text for text in station.cautions + station.problems)
        if (share := lost / lit[name].sum()) > MOST_LOST and not is_told:
            station.cautions.append(
                f"{min(share, 1):.0%} of the daylight values of {name} were dropped; "
                f"`gistel station` says why."
            )
    station.means = means.hourly(station) if station.step < DAY else station.data
    station.dropped = +station.dropped
    return station
