"""Plots of the ground models."""

from pathlib import Path
from typing import Any

from gistel.report import figures
from gistel.report.figures import COLOURS, INK, tidy


def series(path: Path, table: Any, unit: str, title: str) -> Path:
    from matplotlib.dates import ConciseDateFormatter

    page = figures.figure(9, 4.2)
    axes = page.subplots()
    for colour, (name, values) in zip(COLOURS, table.items(), strict=False):
        axes.plot(
            table.index,
            values,
            color=colour,
            linewidth=1.3,
            label=name,
            marker="o" if len(table) < 40 else "",
            markersize=3,
        )
    axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))
    tidy(axes, "UTC", unit, title)
    page.legend(loc="outside right upper", frameon=False)
    return figures.save(page, path)


def ranking(path: Path, scores: Any, title: str) -> Path:
    """Save a bar chart of the models' NRMSE and NMBE, with a panel for each kind, and return its path."""
    kinds = dict(list(scores.groupby("kind", sort=False)))
    page = figures.figure(8, 0.6 + 0.8 * len(kinds) + 0.2 * len(scores))
    panels = page.subplots(
        len(kinds), squeeze=False, height_ratios=[len(part) + 2 for part in kinds.values()]
    )[:, 0]
    for axes, (kind, part) in zip(panels, kinds.items(), strict=True):
        axes.barh(part["model"], part["nrmse"], color=COLOURS[5], label="NRMSE")
        axes.plot(part["nmbe"], part["model"], "o", color=INK, markersize=4, label="NMBE")
        axes.axvline(0, color=INK, linewidth=0.7)
        axes.set_ylim(len(part) - 0.4, -0.6)
        axes.tick_params(labelsize=8)
        tidy(axes, "% of the measured mean", title=f"{title}: {kind} models")
    page.legend(*panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=2, frameon=False)
    return figures.save(page, path)
