"""Quality control of single values, after BSRN's recommended tests, and hourly means of what passes."""

from typing import Any

import numpy as np

from gistel.physics import sun
from gistel.physics.arrays import Array, sind
from gistel.stations import sky, suspicion
from gistel.stations.headings import IRRADIANCES
from gistel.stations.reader import Station
from gistel.stations.units import DAY

NIGHT_OFFSET = (
    -30.0
)  # W/m²; thermopiles read slightly below zero at night, and down to this it counts as zero
STUCK_SECONDS, STUCK_ROWS = 3600, 4
COMPLETE = 0.8  # share of an hour's clear-sky energy that must be present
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


def _by_minute(station: Station) -> Any:
    """Intervals that straddle UTC hours, cut into minutes that follow the clear-sky curve."""
    import pandas as pd

    parts = station.step // 60
    starts = station.data.index.tz_localize(None).to_numpy()[:, None] + (np.arange(parts) * 60).astype(
        "timedelta64[s]"
    )
    shape = (
        sky.clear(station.site, starts + np.timedelta64(30, "s")) + 1
        if station.site
        else np.ones(starts.shape)
    )
    shape = (shape / shape.mean(axis=1, keepdims=True)).ravel()
    columns = {
        name: np.repeat(column.to_numpy(), parts) * (shape if name in IRRADIANCES else 1)
        for name, column in station.data.items()
    }
    return pd.DataFrame(columns, pd.DatetimeIndex(starts.ravel(), name="time").tz_localize("UTC"))


def _hourly(station: Station) -> Any:
    import pandas as pd

    data, step = station.data, station.step
    into_hour = data.index.tz_localize(None).to_numpy().astype("datetime64[s]").astype(int) % 3600
    if step > 60 and ((into_hour + step > 3630) & (into_hour < 3570)).any():
        data, step = _by_minute(station), 60
    middles = data.index + pd.Timedelta(seconds=step / 2)
    hours = middles.floor("h").rename("time")
    groups = data.groupby(hours)
    means, share = groups.mean(), groups.count() * step / 3600
    partial = (share[[name for name in IRRADIANCES if name in data]] < 0.999).any(axis=1)
    rows = hours.isin(means.index[partial])
    if station.site and partial.any():
        # What is missing from an hour counts by the sunlight that it would have held.
        clear = pd.Series(
            sky.clear(station.site, middles[rows].tz_localize(None).to_numpy()) + 1, hours[rows]
        )
        whole = sky.clear_mean(station.site, means.index[partial].tz_localize(None).to_numpy(), 3600, 12) + 1
        for name in (name for name in IRRADIANCES if name in data):
            present = clear.where(data[name].notna().to_numpy()[rows]).groupby(level=0).mean() / whole
            present = present.where(share[name][partial] < 0.999, 1)
            means.loc[partial, name] /= 1 if name == "dni" else present
            share.loc[partial, name] *= present
    if "ghi" in means:
        station.dropped["incomplete hours"] += int(((share["ghi"] < COMPLETE) & means["ghi"].notna()).sum())
    return means.mask((share < COMPLETE) & means.columns.isin(IRRADIANCES))


def check(station: Station) -> Station:
    """Look for a wrong clock or unit, drop impossible values, and average the rest by the hour."""
    if "ghi" in station.data:
        station.problems += suspicion.find(station)
    _screen(station)
    station.means = _hourly(station) if station.step < DAY else station.data
    station.dropped = +station.dropped
    return station


def clear_hours(station: Station) -> Any:
    """Whether each hour of `means` is cloudless: near a clear sky, steady, and mostly direct if that is known."""
    import pandas as pd

    assert station.site
    means = station.means.asfreq("h")
    clear = sky.clear_mean(station.site, means.index.tz_localize(None).to_numpy(), 3600)
    ratio = means["ghi"] / np.where(clear > 150, clear, np.nan)
    steady = ~(ratio.diff().abs() > 0.08) & ~(ratio.diff(-1).abs() > 0.08)
    if station.step <= 900:
        fine = station.data["ghi"] / np.maximum(sky.clear(station.site, station.middles), 1)
        steady = (
            fine.groupby(pd.DatetimeIndex(station.middles).tz_localize("UTC").floor("h"))
            .std()
            .reindex(means.index)
            < 0.025
        )
    direct = ~(means["dhi"] > 0.4 * means["ghi"]) if "dhi" in means else True
    return (ratio.between(0.8, 1.25) & steady & direct).reindex(station.means.index)


def daily_means(station: Station) -> Any:
    """A station's days. Sunlight needs every hour with sun, though not the night; weather needs twenty hours."""
    import pandas as pd

    if station.step >= DAY:
        return station.means
    assert station.site
    first, last = station.means.index[[0, -1]].floor("D")
    hours = station.means.reindex(pd.date_range(first, last + pd.Timedelta(hours=23), freq="h", name="time"))
    dark = sky.clear_mean(station.site, hours.index.tz_localize(None).to_numpy(), 3600) < 15
    sunlight = hours.columns.isin([*IRRADIANCES, "sunshine"])
    days = hours.mask(hours.isna() & dark[:, None] & sunlight, 0).resample("D")
    means = days.mean().where(days.count() >= np.where(sunlight, 24, 20))
    if "temp_air" in hours:
        extremes = {"temp_max": days["temp_air"].max(), "temp_min": days["temp_air"].min()}
        means = means.assign(
            **{name: values.where(means["temp_air"].notna()) for name, values in extremes.items()}
        )
    return means
