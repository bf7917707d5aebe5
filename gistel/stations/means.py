"""A station's hourly and daily means, and which of its hours are cloudless."""

from typing import Any

import numpy as np

from gistel.stations import sky
from gistel.stations.record import DAY, Station, utc_times
from gistel.stations.tables.headings import IRRADIANCES

FEWEST_DAYS_A_MONTH = 20
COMPLETE = 0.8  # share of an hour's clear-sky energy that must be present


def _by_minute(station: Station) -> Any:
    """Intervals that straddle UTC hours, cut into minutes that follow the clear-sky curve."""
    import pandas as pd

    parts = station.step // 60
    starts = utc_times(station.data)[:, None] + (np.arange(parts) * 60).astype("timedelta64[s]")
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


def hourly(station: Station) -> Any:
    import pandas as pd

    data, step = station.data, station.step
    into_hour = utc_times(data).astype("datetime64[s]").astype(int) % 3600
    if step > 60 and ((into_hour + step > 3630) & (into_hour < 3570)).any():
        data = _by_minute(station)
        step = 60
    middles = data.index + pd.Timedelta(seconds=step / 2)
    hours = middles.floor("h").rename("time")
    groups = data.groupby(hours)
    means = groups.mean()
    share = groups.count() * step / 3600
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


def clear_hours(station: Station) -> Any:
    """Whether each hour of `means` is cloudless: near a clear sky, steady, and mostly direct if that is known."""
    import pandas as pd

    means = station.means.asfreq("h")
    clear = sky.clear_mean(station.place, utc_times(means), 3600)
    ratio = means["ghi"] / np.where(clear > 150, clear, np.nan)
    steady = ~(ratio.diff().abs() > 0.08) & ~(ratio.diff(-1).abs() > 0.08)
    if station.step <= 900:
        fine = station.data["ghi"] / np.maximum(sky.clear(station.place, station.middles), 1)
        steady = (
            fine.groupby(pd.DatetimeIndex(station.middles).tz_localize("UTC").floor("h"))
            .std()
            .reindex(means.index)
            < 0.025
        )
    direct = ~(means["dhi"] > 0.4 * means["ghi"]) if "dhi" in means else True
    return (ratio.between(0.8, 1.25) & steady & direct).reindex(station.means.index)


def daily(station: Station) -> Any:
    """A station's days. Sunlight needs every hour with sun, though not the night; weather needs twenty hours."""
    import pandas as pd

    if station.step >= DAY:
        return station.means
    first, last = station.means.index[[0, -1]].floor("D")
    hours = station.means.reindex(pd.date_range(first, last + pd.Timedelta(hours=23), freq="h", name="time"))
    dark = sky.clear_mean(station.place, utc_times(hours), 3600) < 15
    sunlight = hours.columns.isin([*IRRADIANCES, "sunshine"])
    days = hours.mask(hours.isna() & dark[:, None] & sunlight, 0).resample("D")
    means = days.mean().where(days.count() >= np.where(sunlight, 24, 20))
    if "temp_air" in hours:
        extremes = {"temp_max": days["temp_air"].max(), "temp_min": days["temp_air"].min()}
        means = means.assign(
            **{name: values.where(means["temp_air"].notna()) for name, values in extremes.items()}
        )
    return means


def monthly(days: Any) -> Any:
    """Monthly means of a table of days; a value needs enough days of its own."""
    months = days.resample("MS")
    return months.mean().where(months.count() >= FEWEST_DAYS_A_MONTH)
