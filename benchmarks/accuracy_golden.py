"""The accuracy page's scores at Golden, with what each step of the method gains there, and the picture of a day."""

from pathlib import Path

import golden
import pandas as pd
import real_cloud
from accuracy_dust import pair

from gistel.methods import ROBUST
from gistel.report import figures

LOCAL = pd.Timedelta("7h")  # behind UTC
NO_STEPS = "Each cell alone, and a cloud albedo of 0.8"
DEFAULT = "All three: the default"
STEPS = {
    NO_STEPS: {"cloud_height": 0, "cloud_albedo": 0.8},
    "The cloud albedo from the images": {"cloud_height": 0},
    "Kt moved to the shadow": {"method": ROBUST.replace(smoothing=0), "cloud_albedo": 0.8},
    "Both": {"method": ROBUST.replace(smoothing=0)},
    DEFAULT: {},
}


def _scores(hours: pd.DataFrame) -> dict[str, str]:
    return {name.upper(): "{:+.1f} / {:.1f}".format(*golden.scores(hours, name)) for name in ("ghi", "dni")}


def _plot(path: Path, runs: dict[str, pd.DataFrame]) -> None:
    """Draw the day of median gain, so that it is neither the best nor the worst."""
    hours = runs[DEFAULT]
    days = (hours.index.tz_localize(None) - LOCAL).normalize()
    errors = {name: (runs[name]["ghi"] - hours["ghi_measured"]).abs().groupby(days).mean() for name in runs}
    gains = (errors[NO_STEPS] - errors[DEFAULT])[hours.groupby(days).size() >= 11].sort_values()
    day = gains.index[len(gains) // 2]
    page = figures.figure(7, 3.4)
    axes = page.subplots()
    local = (hours.index[days == day] - LOCAL).hour + 0.5
    axes.plot(local, hours["ghi_measured"][days == day], "o-", color=figures.INK, label="Pyranometer")
    for name, label, colour in [(DEFAULT, "The default", 0), (NO_STEPS, "Without the three steps", 1)]:
        axes.plot(local, runs[name]["ghi"][days == day], color=figures.COLOURS[colour], label=label)
    figures.tidy(axes, "Hour of local standard time", "GHI, W/m²", f"Golden, {day:%Y-%m-%d}")
    axes.set_ylim(0, 1250)
    axes.legend(frameon=False, ncols=3, loc="upper center")
    path.write_bytes(figures.render(page))


def _by_sky(runs: dict[str, pd.DataFrame]) -> list[dict]:
    hours = runs[DEFAULT]
    skies = pd.cut(
        hours["ghi_measured"] / hours["ghi_clear"],
        [0, 0.4, 0.9, 9],
        labels=["Below 0.4", "0.4 to 0.9", "Above 0.9"],
    )
    return [
        {"Measured Kt": sky, "Hours": str((skies == sky).sum())}
        | {
            f"{name}, {label}": score
            for label, run in [("without the steps", NO_STEPS), ("default", DEFAULT)]
            for name, score in _scores(runs[run][skies == sky]).items()
            if name == "GHI"
        }
        for sky in skies.cat.categories
    ]


def tables(real: Path, work: Path, docs: Path) -> dict[str, list[dict]]:
    runs = {
        name: golden.hours(real, work / f"golden {number}", workers=1, **settings)
        for number, (name, settings) in enumerate(STEPS.items())
    }
    _plot(docs / "accuracy-golden.png", runs)
    at_golden = {
        "robust": runs[DEFAULT],
        "published": golden.hours(real, work / "golden published", workers=1, method="published"),
    }
    stations = []
    for method, label in [("robust", "Robust (default)"), ("published", "Published")]:
        desert_rock = real_cloud.hours(real, work, method=method)
        stations.append(
            {"Method": label}
            | {f"Golden, {name}": score for name, score in _scores(at_golden[method]).items()}
            | {"Desert Rock, GHI": pair(desert_rock["gistel"], desert_rock["measured"])}
        )
    return {
        "stations": stations,
        "steps": [
            {f"At Golden, on {len(hours)} hours": name} | _scores(hours) for name, hours in runs.items()
        ],
        "golden_by_sky": _by_sky(runs),
    }
