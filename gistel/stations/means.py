"""A station's hourly, daily and monthly means, and which of its hours are cloudless."""

from typing import TYPE_CHECKING

import numpy as np

from gistel.geography.sites import Site
from gistel.stations import sky
from gistel.stations.record import DAY, Station, utc_times
from gistel.stations.tables.headings import IRRADIANCES

if TYPE_CHECKING:
    import pandas as pd

FEWEST_DAYS_A_MONTH = 20
FEWEST_WEATHER_HOURS = 20  # for a day's mean
COMPLETE = 0.8  # share of an hour's clear-sky energy that must be present
WHOLE = 0.999  # share of an hour's time; with more, no row is missing
CLOCK_SLACK = 30  # seconds by which an interval may reach into another hour
NIGHT_WEIGHT = 1  # W/m², added to a clear sky that weighs rows, so that those of the night count too
DARK = 15  # W/m² of clear sky; a missing hour with less counts as 0 in a day's sunlight

# What makes an hour cloudless. The ratio is that of ghi to the clear sky.
LEAST_CLEAR_SKY = 150  # W/m²
CLEAR_RATIOS = 0.8, 1.25
MOST_JUMP = 0.08  # of the ratio, from one hour to the next
MOST_SCATTER = 0.025  # standard deviation of the ratio within the hour
MOST_DIFFUSE = 0.4  # share of ghi


def _straddles_hours(station: Station) -> bool:
    """Return whether any interval longer than a minute spans two UTC hours."""
    if station.step <= 60:
        return False
    into_hour = utc_times(station.data).astype("datetime64[s]").astype(int) % 3600
    starts_in_the_hour = into_hour < 3600 - CLOCK_SLACK
    ends_in_the_next = into_hour + station.step > 3600 + CLOCK_SLACK
    return bool((starts_in_the_hour & ends_in_the_next).any())


def _by_minute(station: Station) -> "pd.DataFrame":
    """Resample the record to minutes. Irradiances keep each row's mean, and follow the clear sky within the row."""
    import pandas as pd

    minutes = station.step // 60
    starts = utc_times(station.data)[:, None] + (np.arange(minutes) * 60).astype("timedelta64[s]")
    if station.site:
        curve = sky.clear(station.site, starts + np.timedelta64(30, "s")) + NIGHT_WEIGHT
    else:
        curve = np.ones(starts.shape)
    factors = (curve / curve.mean(axis=1, keepdims=True)).ravel()
    columns = {}
    for name, column in station.data.items():
        repeated = np.repeat(column.to_numpy(), minutes)
        columns[name] = repeated * (factors if name in IRRADIANCES else 1)
    return pd.DataFrame(columns, pd.DatetimeIndex(starts.ravel(), name="time").tz_localize("UTC"))


def _brightness(site: Site, is_known: "pd.DataFrame") -> "pd.DataFrame":
    """Return the mean clear-sky GHI of the rows with data over that of the whole hour, for each hour and column.

    `is_known` is indexed by the middles of the rows.
    """
    clear = sky.clear(site, utc_times(is_known)) + NIGHT_WEIGHT
    clear_if_known = is_known.mul(clear, axis=0).where(is_known)
    of_known_rows = clear_if_known.groupby(is_known.index.floor("h")).mean()
    of_whole_hour = sky.clear_mean(site, utc_times(of_known_rows), 3600, samples=12) + NIGHT_WEIGHT
    return of_known_rows.div(of_whole_hour, axis=0)


def hourly(station: Station) -> "pd.DataFrame":
    """Return a station's means for each UTC hour.

    If the site is known, gaps in irradiance are weighted by their clear-sky energy. An irradiance is NaN in an hour of
    which less than the share COMPLETE is present.
    """
    import pandas as pd

    rows, step = (_by_minute(station), 60) if _straddles_hours(station) else (station.data, station.step)
    middles = rows.index + pd.Timedelta(seconds=step / 2)
    hours = middles.floor("h").rename("time")
    groups = rows.groupby(hours)
    means = groups.mean()
    share = groups.count() * step / 3600  # of the hour's time; further down, of its clear-sky energy
    irradiances = [name for name in IRRADIANCES if name in rows]
    has_gap = share[irradiances] < WHOLE
    if station.site and has_gap.any(axis=None):
        gap_hours = means.index[has_gap.any(axis=1)]
        is_known = rows[irradiances].notna().set_axis(middles)[hours.isin(gap_hours)]
        brightness = _brightness(station.site, is_known).where(has_gap.loc[gap_hours], 1)
        for name in irradiances:
            share.loc[gap_hours, name] *= brightness[name]
            if name != "dni":  # which does not follow the curve of the horizontal
                means.loc[gap_hours, name] /= brightness[name]
    is_incomplete = share < COMPLETE
    if "ghi" in means:
        station.dropped["incomplete hours"] += int((is_incomplete["ghi"] & means["ghi"].notna()).sum())
    return means.mask(is_incomplete & means.columns.isin(IRRADIANCES))


def _scatter_by_hour(station: Station) -> "pd.Series":
    """Return the standard deviation of the clear-sky index, GHI over clear-sky GHI, within each hour."""
    import pandas as pd

    ratio = station.data["ghi"] / np.maximum(sky.clear(station.place, station.middles), 1)
    hours = pd.DatetimeIndex(station.middles).tz_localize("UTC").floor("h")
    return ratio.groupby(hours).std()


def clear_hours(station: Station) -> "pd.Series":
    """Return whether each hour is cloudless: near the clear sky, steady, and mostly direct if DHI is measured."""
    means = station.means.asfreq("h")
    clear = sky.clear_mean(station.place, utc_times(means), 3600)
    ratio = means["ghi"] / np.where(clear > LEAST_CLEAR_SKY, clear, np.nan)
    is_clear = ratio.between(*CLEAR_RATIOS)
    if station.step <= 900:
        is_clear &= _scatter_by_hour(station).reindex(means.index) < MOST_SCATTER
    else:  # too few rows in an hour, so compare it with the hours before and after
        jumps = (ratio.diff().abs() > MOST_JUMP) | (ratio.diff(-1).abs() > MOST_JUMP)
        is_clear &= ~jumps
    if "dhi" in means:
        is_clear &= ~(means["dhi"] > MOST_DIFFUSE * means["ghi"])
    return is_clear.reindex(station.means.index)


def daily(station: Station) -> "pd.DataFrame":
    """Return a station's daily means. Irradiance and sunshine need every daylight hour; weather needs 20 hours."""
    import pandas as pd

    if station.step >= DAY:
        return station.means
    first_day, last_day = station.means.index[[0, -1]].floor("D")
    all_hours = pd.date_range(first_day, last_day + pd.Timedelta(hours=23), freq="h", name="time")
    hours = station.means.reindex(all_hours)
    is_dark = sky.clear_mean(station.place, utc_times(hours), 3600) < DARK
    is_sunlight = hours.columns.isin([*IRRADIANCES, "sunshine"])
    counts_as_zero = hours.isna() & is_dark[:, None] & is_sunlight
    days = hours.mask(counts_as_zero, 0).resample("D")
    hours_needed = np.where(is_sunlight, 24, FEWEST_WEATHER_HOURS)
    means = days.mean().where(days.count() >= hours_needed)
    if "temp_air" in hours:
        has_temperature = means["temp_air"].notna()
        means["temp_max"] = days["temp_air"].max().where(has_temperature)
        means["temp_min"] = days["temp_air"].min().where(has_temperature)
    return means


def monthly(days: "pd.DataFrame") -> "pd.DataFrame":
    """Return the monthly means of a daily table; NaN where a column has fewer than FEWEST_DAYS_A_MONTH days."""
    months = days.resample("MS")
    return months.mean().where(months.count() >= FEWEST_DAYS_A_MONTH)
