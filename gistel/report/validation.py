"""The validation report: one HTML file with its plots inside."""

import base64
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gistel.physics.periods import KWH_A_DAY
from gistel.report import figures, pages
from gistel.report.figures import COLOURS, INK, tidy
from gistel.stations.pairs import COMPONENTS, models_in

if TYPE_CHECKING:
    import pandas as pd

MOST_DAYS = 12


class Section(NamedTuple):
    """One station: how its file was read, and its pairs by period."""

    account: list[str]
    parts: dict[str, "pd.DataFrame"]


def _lines(axes: Any, x: Any, pairs: Any) -> None:
    axes.plot(x, pairs["measured"], color=INK, linewidth=2, label="measured", marker=".", markersize=3)
    for model, colour, dashes in zip(models_in(pairs), cycle(COLOURS), cycle(["-.", "--", ":"])):
        style = "-" if "gistel" in model else dashes
        axes.plot(x, pairs[model], color=colour, linewidth=1.3, label=model, linestyle=style)


def _legend(page: Any) -> Any:
    page.legend(*page.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)
    return page


def _curves(hourly: Any) -> Any:
    days = hourly.index.floor("D").unique()
    days = days[np.unique(np.linspace(0, len(days) - 1, MOST_DAYS).round().astype(int))]
    columns = min(len(days), 4)
    rows = -(-len(days) // columns)
    page = figures.figure(10, 0.7 + 2 * rows)
    grid = page.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    for axes, day in zip(grid, days, strict=False):
        rows = hourly[hourly.index.floor("D") == day].asfreq("h")
        _lines(axes, rows.index.hour + 0.5, rows)
        tidy(axes, title=f"{day:%Y-%m-%d}")
        axes.xaxis.get_major_locator().set_params(integer=True, steps=[1, 2, 3, 6, 10])
    for axes in grid[len(days) :]:
        axes.set_visible(False)
    page.supxlabel("Hour, UTC", fontsize=10)
    page.supylabel("W/m²", fontsize=10)
    return _legend(page)


def _days(daily: Any) -> Any:
    page = figures.figure(10, 3.2)
    every = daily.asfreq("D")
    _lines(page.subplots(), every.index, every.drop(columns="sky") * KWH_A_DAY)
    tidy(page.axes[0], y="kWh/m² a day")
    return _legend(page)


def _scatter(pairs: Any) -> Any:
    models = models_in(pairs)
    columns = min(len(models), 4)
    rows = -(-len(models) // columns)
    page = figures.figure(10, 3.2 * rows)
    top = 1.05 * pairs[["measured", *models]].max().max()
    for i, model in enumerate(models):
        axes = page.add_subplot(rows, columns, i + 1, xlim=(0, top), ylim=(0, top), aspect=1)
        axes.plot([0, top], [0, top], color=INK, linewidth=0.7)
        axes.plot(
            pairs["measured"],
            pairs[model],
            ".",
            color=COLOURS[i % len(COLOURS)],
            markersize=4,
            alpha=0.5,
            markeredgewidth=0,
        )
        tidy(axes, "Measured, W/m²", "Modelled, W/m²" if i % columns == 0 else "", model)
    return page


def _errors(pairs: Any, by_hour: bool) -> Any:
    page = figures.figure(10, 5.2)
    keys = {"Hour, UTC": pairs.index.hour, "Month": pairs.index.month}
    keys = keys if by_hour else {"Month": keys["Month"]}
    for column, (label, key) in zip(
        page.subplots(2, len(keys), sharey="row", squeeze=False).T, keys.items(), strict=True
    ):
        for i, model in enumerate(models_in(pairs)):
            error = pairs[model] - pairs["measured"]
            style = {"color": COLOURS[i % len(COLOURS)], "marker": "o", "markersize": 4}
            column[0].plot(error.groupby(key).mean(), label=model, **style)
            column[1].plot((error**2).groupby(key).mean() ** 0.5, **style)
        column[0].axhline(0, color=INK, linewidth=0.7)
        for axes, name in zip(column, ("Mean bias, W/m²", "RMSE, W/m²"), strict=True):
            tidy(axes, label, name)
            axes.set_xticks(range(1, 13) if label == "Month" else sorted(set(key)))
    return _legend(page)


def _plots(parts: dict[str, "pd.DataFrame"]) -> dict[str, str]:
    period, finest = next(iter(parts.items()))
    drawn = {"Daily curves, on days spread over the period": _curves(finest)} if period == "hourly" else {}
    if len(parts.get("daily", ())) > 1:
        drawn["Daily irradiation"] = _days(parts["daily"])
    drawn[f"Modelled against measured, {period}"] = _scatter(finest)
    drawn["Error by hour and month" if period == "hourly" else "Error by month"] = _errors(
        finest, period == "hourly"
    )
    for name in (name for name in COMPONENTS if f"measured_{name}" in finest):
        rows = finest[[f"measured_{name}", f"gistel_{name}"]].dropna()
        if len(rows):
            drawn[f"{name.upper()}, {period}"] = _scatter(rows.set_axis(["measured", name.upper()], axis=1))
    return {title: base64.b64encode(figures.render(page)).decode() for title, page in drawn.items()}


def write(path: Path, sections: dict[str, Section], scores: Any, simulated: bool) -> Path:
    stations = [
        {
            "name": name,
            "account": section.account,
            "plots": _plots(section.parts),
            "scores": scores[scores["station"] == name].to_dict("records"),
        }
        for name, section in sections.items()
    ]
    return pages.write(path, "validation.html", stations=stations, simulated=simulated)
