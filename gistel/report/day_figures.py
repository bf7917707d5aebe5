"""Figures of one day: its hourly maps as a sheet or an animation, a site's curves, and an image's retrieval steps."""

import io
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gistel.geography.grid import Region
from gistel.physics.arrays import Floats
from gistel.report import figures, maps
from gistel.report.figures import COLOURS, FAINT, INK, literal
from gistel.report.words import decimal, words

WIDTH = 8.27  # inches: that of an A4 page
FRAME_MILLISECONDS = 600
_WARNING = "#b00020"


class Caption(NamedTuple):
    title: str
    subtitle: str
    language: str
    simulated: bool


class Panel(NamedTuple):
    title: str
    values: Floats  # by cell
    style: maps.Style


def titled_page(height: float, caption: Caption, has_gaps: bool = False, width: float = WIDTH) -> Any:
    """Return a figure with its titles and credits, and `height` inches between them."""
    say = words(caption.language)
    above = 0.68
    below = 0.22
    whole = height + above + below
    page = figures.figure(width, whole)
    page.get_layout_engine().set(rect=(0.01, below / whole, 0.98, height / whole))
    page.text(0.02, 1 - 0.3 / whole, literal(caption.title), fontsize=13, weight="bold", color=INK)
    page.text(0.02, 1 - 0.53 / whole, literal(caption.subtitle), fontsize=9, color=INK)
    if caption.simulated:
        page.text(
            0.98, 0.08 / whole, say["simulated_short"], fontsize=9, weight="bold", color=_WARNING, ha="right"
        )
    grey = [maps.CREDITS[caption.language][3]] if has_gaps else []
    credit = " · ".join([maps.credit(caption.simulated, caption.language), *grey])
    page.text(0.02, 0.08 / whole, credit, fontsize=6.5 if width >= WIDTH else 5.5, color=FAINT)
    return page


def _aspect(region: Region) -> float:
    """Return the ratio of the height of the region's map to its width."""
    west, south, east, north = region.grid.box
    return (north - south) / ((east - west) * math.cos(math.radians((south + north) / 2)))


def _draw(axes: Any, region: Region, panel: Panel, language: str) -> Any:
    image = maps.draw(axes, region, panel.values, panel.style, language=language)
    axes.set_title(panel.title, fontsize=9, pad=3)
    axes.collections[0].set_linewidth(0.2)  # the borders
    aspect = _aspect(region)
    axes.locator_params("x", nbins=4 if aspect < 2 else 1)
    axes.locator_params("y", nbins=4 if aspect > 0.4 else 1)
    if aspect > 5:  # a thin strip has room for one label
        axes.set_xticks([round(np.mean(axes.get_xlim()), 1)])
    elif aspect < 0.2:
        axes.set_yticks([round(np.mean(axes.get_ylim()), 1)])
    axes.tick_params(labelsize=6.5)
    axes.label_outer()
    return image


def _bar(page: Any, image: Any, style: maps.Style, language: str, **place: Any) -> None:
    bar = page.colorbar(image, format=lambda tick, _: decimal(round(tick, 6), language), **place)
    bar.set_label(style.label, fontsize=8)
    bar.ax.tick_params(labelsize=7)
    bar.outline.set_linewidth(0.4)


def _grid_of(
    region: Region, panels: Sequence[Panel], columns: int, room: float, caption: Caption
) -> tuple[Any, Any]:
    """Return a figure with a grid of axes for the panels. `room` is a row's height for bars and titles [inches]."""
    rows = math.ceil(len(panels) / columns)
    map_height = min((WIDTH - 1) / columns * _aspect(region), 8.5 / rows - room)
    has_gaps = any(np.isnan(panel.values).any() for panel in panels)
    page = titled_page(rows * (map_height + room) + 0.7, caption, has_gaps)
    return page, page.subplots(rows, columns, squeeze=False).ravel()


def sheet(region: Region, panels: Sequence[Panel], caption: Caption) -> Any:
    """Return a figure of several maps that share one colour scale."""
    columns = min(len(panels), int(np.clip(math.ceil(len(panels) / 3), 3, 5)))  # three rows, if they will do
    page, all_axes = _grid_of(region, panels, columns, 0.25, caption)
    drawn = [
        _draw(axes, region, panel, caption.language) for axes, panel in zip(all_axes, panels, strict=False)
    ]
    for number in range(len(panels), len(all_axes)):
        all_axes[number].set_axis_off()
        all_axes[number - columns].tick_params(labelbottom=True)
    _bar(
        page,
        drawn[0],
        panels[0].style,
        caption.language,
        ax=all_axes,
        location="bottom",
        shrink=0.5,
        aspect=35,
        pad=0.02,
    )
    return page


def steps(region: Region, panels: Sequence[Panel], caption: Caption) -> Any:
    """Return a figure of several maps, each with its own colour bar."""
    page, all_axes = _grid_of(region, panels, max(math.ceil(len(panels) / 2), 2), 0.55, caption)
    for axes, panel in zip(all_axes, panels, strict=False):
        image = _draw(axes, region, panel, caption.language)
        _bar(page, image, panel.style, caption.language, ax=axes, location="bottom", shrink=0.85, pad=0.03)
    for axes in all_axes[len(panels) :]:
        axes.set_axis_off()
    return page


def frame(region: Region, panel: Panel, caption: Caption) -> Any:
    """Return a figure with one large map, such as a frame of an animation."""
    page = titled_page(min(5.6 * _aspect(region), 6) + 0.5, caption, has_gaps=True, width=7)
    axes = page.subplots()
    image = maps.draw(axes, region, panel.values, panel.style, language=caption.language)
    axes.set_title(panel.title, fontsize=12)
    _bar(page, image, panel.style, caption.language, ax=axes, shrink=0.7)
    return page


def film(frames: Sequence[Any]) -> bytes:
    """Return the figures as the bytes of an animated GIF."""
    from PIL import Image

    first, *others = (Image.open(io.BytesIO(figures.render(page))).convert("RGB") for page in frames)
    buffer = io.BytesIO()
    first.save(
        buffer,
        "GIF",
        save_all=True,
        append_images=others,
        duration=FRAME_MILLISECONDS,
        loop=0,
        comment=figures.SOFTWARE,
    )
    return buffer.getvalue()


def curves(hours: Mapping[str, Floats], unit: str, caption: Caption, measured: Floats | None = None) -> Any:
    """Return a figure of a day's curves of 24 hourly means, keyed by legend label. The first is the retrieved one."""
    page = titled_page(3.8, caption)
    axes = page.subplots()
    middles = np.arange(24) + 0.5
    (name, retrieved), *others = hours.items()
    every = np.nan_to_num([*hours.values(), *([] if measured is None else [measured])])
    if measured is not None:
        label = words(caption.language)["measured"]
        axes.plot(
            middles, measured, "s", color=INK, markerfacecolor="none", markersize=6, label=label, zorder=4
        )
    axes.plot(middles, retrieved, "o-", color=COLOURS[0], markersize=4, linewidth=1.8, label=name, zorder=3)
    for (name, values), colour, dashes in zip(
        others, COLOURS[1:], ["-", *["--", "-.", ":"] * 2], strict=False
    ):
        if dashes == "-":  # the clear sky is a pale band, since on a clear day GISTEL lies on it
            axes.plot(middles, values, color=colour, linewidth=5, alpha=0.3, label=name)
        else:
            axes.plot(middles, values, dashes, color=colour, linewidth=1.2, label=name)
    lit = np.flatnonzero(every.max(axis=0) > 0)
    axes.set_xticks(range(25))
    axes.set_xlim((max(lit[0] - 1, 0), min(lit[-1] + 2, 24)) if len(lit) else (0, 24))
    axes.set_ylim(0, 1.06 * every.max() or 1)
    axes.yaxis.set_major_formatter(lambda tick, _: decimal(round(tick, 6), caption.language))
    figures.tidy(axes, words(caption.language)["hour_utc"], unit)
    page.legend(loc="outside right center", frameon=False, fontsize=9)
    return page
