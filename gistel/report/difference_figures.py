"""The figures of `gistel compare`: a map of the difference, and a scatter plot."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gistel.geography.grid import Region
from gistel.physics.arrays import Floats
from gistel.report import day_figures, figures, maps
from gistel.report.day_figures import Caption, Panel
from gistel.report.figures import COLOURS, INK
from gistel.report.words import with_decimal_sign, words

MOST_POINTS = 20_000


def difference_map(region: Region, percent: Floats, caption: Caption) -> Any:
    """Return the map of the mean difference by cell, in percent of the other product."""
    reach = max(1, *map(abs, maps.limits(percent)))
    panel = Panel(
        words(caption.language)["mean_difference"], percent, maps.Style("%", -reach, reach, "RdBu_r")
    )
    return day_figures.frame(region, panel, caption)


def scatter(pairs: Floats, scores: Mapping[str, Any], caption: Caption) -> Any:
    """Return the plot of pairs [W/m²] as (ours or the other's, pair), with the line of equality and the scores."""
    say = words(caption.language)
    ours, other = pairs[:, :: pairs.shape[1] // MOST_POINTS + 1]
    page = day_figures.titled_page(5.8, caption, width=7)
    axes = page.subplots()
    opacity = float(np.clip(40 / np.sqrt(len(ours)), 0.15, 0.9))
    axes.plot(
        other, ours, ".", color=COLOURS[1], markersize=4, markeredgewidth=0, alpha=opacity, rasterized=True
    )
    low, high = min(*axes.get_xlim(), *axes.get_ylim()), max(*axes.get_xlim(), *axes.get_ylim())
    axes.plot([low, high], [low, high], color=INK, linewidth=0.8)
    axes.set(xlim=(low, high), ylim=(low, high), aspect="equal")
    figures.tidy(axes, f"{say['other_product']}, W/m²", "GISTEL, W/m²")
    lines = [
        f"n = {scores['n']}",
        f"{say['bias_short']} = {scores['nmbe']:+.1f} %".replace("-", "−"),
        f"RMSE = {scores['nrmse']:.1f} %",
        f"r = {scores['r']:.3f}",
    ]
    listed = with_decimal_sign("\n".join(lines), caption.language)
    axes.text(0.03, 0.97, listed, transform=axes.transAxes, va="top", color=INK)
    return page
