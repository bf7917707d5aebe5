"""The accuracy page's hourly score under real cloud, with its plot, and the scores of the typical weather."""

from pathlib import Path

import numpy as np
import pandas as pd
import real_cloud
import weather
from accuracy_dust import pair

from gistel.report import figures

WEEK = slice("2019-02-27 08:00", "2019-03-06 08:00")
LOCAL = pd.Timedelta("8h")  # behind UTC


def _plot(path: Path, hours: pd.DataFrame) -> None:
    page = figures.figure(10, 3.6)
    scatter, week = page.subplots(1, 2, width_ratios=[1, 2])
    scatter.plot([0, 950], [0, 950], color=figures.INK, linewidth=0.7)
    scatter.plot(hours["measured"], hours["gistel"], ".", color=figures.COLOURS[0], markersize=3)
    figures.tidy(scatter, "Measured, W/m²", "gistel, W/m²", f"{len(hours)} hours at Desert Rock")
    shown = hours.loc[WEEK, ["measured", "gistel"]].asfreq("h")
    local = shown.index.tz_localize(None) - LOCAL
    week.plot(local, shown["measured"], color=figures.INK, label="Pyranometer")
    week.plot(local, shown["gistel"], color=figures.COLOURS[0], label="gistel")
    figures.tidy(week, "Local standard time", "W/m²", "One week of them")
    week.tick_params(axis="x", labelsize=8)
    week.legend(frameon=False, ncols=2, loc="upper left")
    week.set_ylim(0, 950)
    path.write_bytes(figures.render(page))


def _hourly(real: Path, ours: pd.DataFrame, published: pd.DataFrame) -> list[dict]:
    """All on the hours that all three have."""
    kts = {
        "gistel, the robust method (default)": ours["gistel"] / ours["clear_sky"],
        "gistel, the published method": published["gistel"] / published["clear_sky"],
        "The cloud index of Chen et al. (2022)": pd.Series(real_cloud.peer_kt(real, ours.index), ours.index),
    }
    shared = pd.DataFrame(kts).dropna()
    hours = ours.loc[shared.index]
    return [
        {
            f"Kt from, on {len(shared)} shared hours": name,
            "With gistel's clear sky": pair(kt * hours["clear_sky"], hours["measured"]),
            "With NSRDB's clear sky": pair(kt * hours["ghi_clear_nsrdb"], hours["measured"]),
        }
        for name, kt in shared.items()
    ]


def _by_sky(real: Path, hours: pd.DataFrame) -> list[dict]:
    labels = pd.read_csv(real / "pixel-series/desert_rock_2019q1_days.csv", index_col=0)["sky"]
    dates = (hours.index - LOCAL).strftime("%F")
    rows = []
    for sky, own in hours.groupby(labels.reindex(dates).to_numpy()):
        days = own[["gistel", "measured"]].groupby((own.index - LOCAL).date).sum()
        scores = {"By the hour": own, "By the day": days}
        rows.append(
            {"Days": f"{len(days)} {sky}"}
            | {name: pair(t["gistel"], t["measured"]) for name, t in scores.items()}
        )
    return rows


def _typical_weather(real: Path) -> list[dict]:
    names = {
        "temp_air": "Temperature, K",
        "vapour_pressure": "Vapour pressure, hPa",
        "daily_range": "Daily range, K",
    }
    errors = weather.errors(real)
    return [
        {
            "Quantity": label,
            "Stations": str(errors[name].dropna().groupby("station").ngroups),
            "Bias": f"{errors[name].mean():+.1f}",
            "RMSE": f"{np.sqrt((errors[name] ** 2).mean()):.1f}",
        }
        for name, label in names.items()
    ]


def tables(real: Path, work: Path, docs: Path) -> dict[str, list[dict]]:
    ours, published = (real_cloud.hours(real, work, method=method) for method in ("robust", "published"))
    _plot(docs / "accuracy-hourly.png", ours)
    false_cloud = {method: real_cloud.libya(real, method=method) for method in ("robust", "published")}
    return {
        "hourly": _hourly(real, ours, published),
        "by_sky": _by_sky(real, ours),
        "libya": [{"Method": method, "Energy lost": f"{lost:.2f} %"} for method, lost in false_cloud.items()],
        "weather": _typical_weather(real),
    }
