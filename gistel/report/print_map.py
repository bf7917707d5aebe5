"""A map of the atlas for print, as PNG and PDF."""

import gc
from pathlib import Path
from typing import Any

import numpy as np

from gistel.geography.grid import Region
from gistel.geography.sites import KM_PER_DEGREE
from gistel.physics import periods
from gistel.physics.arrays import Floats
from gistel.report import figures, layers, maps
from gistel.report.figures import FAINT, INK
from gistel.report.layers import Edition
from gistel.report.words import decimal, words

DPI = 300
OWN_POLYGONS = "#003f7f"
MOST_NAMED = 30  # regions


def _halo() -> list[Any]:
    from matplotlib.patheffects import withStroke

    return [withStroke(linewidth=2, foreground="white")]


def _towns(axes: Any, region: Region, language: str) -> None:
    _, south, _, north = region.grid.box
    for town in layers.towns(region, language):
        where = (town.longitude, town.latitude)
        left = town.name in ("Oran", "Laghouat", "In Amenas")
        near_frame = north - town.latitude < 0.04 * (north - south)
        axes.plot(
            *where, "o", markersize=3.5, markerfacecolor="white", markeredgecolor=INK, markeredgewidth=0.7
        )
        offset = -4 if left else 4, -9 if near_frame else 3
        label = {"fontsize": 8, "ha": "right" if left else "left", "color": INK, "path_effects": _halo()}
        axes.annotate(town.name, where, offset, textcoords="offset points", **label)


def _own_polygons(axes: Any, edition: Edition) -> None:
    """Draw the run's boundary and the user's regions over the wilayas, and name the regions if they are few."""
    from matplotlib.collections import LineCollection
    from shapely.geometry import shape

    if rings := [ring for area in (*edition.boundary, *edition.regions) for ring in area.rings()]:
        axes.add_collection(LineCollection(rings, colors=OWN_POLYGONS, linewidths=1.2), autolim=False)
    if len(edition.regions) <= MOST_NAMED:
        for area in edition.regions:
            inside = shape(area.geometry).representative_point()
            style = {"fontsize": 8, "style": "italic", "ha": "center", "va": "center", "color": OWN_POLYGONS}
            axes.annotate(
                figures.literal(area.name),
                (inside.x, inside.y),
                (0, -8),
                textcoords="offset points",
                path_effects=_halo(),
                **style,
            )


def _scale_bar(axes: Any, region: Region, language: str) -> None:
    """Draw a bar of a round length, which is true at the map's middle latitude."""
    from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

    west, south, east, north = region.grid.box
    km_per_degree = KM_PER_DEGREE * np.cos(np.radians((south + north) / 2))
    longest = (east - west) * km_per_degree / 4
    power = 10 ** np.floor(np.log10(longest))
    length = max(step * power for step in (1, 2, 5) if step * power <= longest)
    bar = AnchoredSizeBar(
        axes.transData,
        length / km_per_degree,
        f"{decimal(length, language)} km",
        "lower left",
        pad=0.4,
        borderpad=0.8,
        sep=3,
        size_vertical=(north - south) / 250,
        fontproperties={"size": 8},
    )
    bar.patch.set(edgecolor="none", alpha=0.8)
    axes.add_artist(bar)


def _legend(page: Any, image: Any, name: str, edges: Floats, unit: str, edition: Edition) -> None:
    bar = page.colorbar(image, cax=page.add_axes((0.08, 0.124, 0.6, 0.014)), orientation="horizontal")
    ticks = edges[:: 1 + len(edges) // 12]
    bar.set_ticks(ticks, labels=[decimal(tick, edition.language) for tick in ticks], fontsize=8)
    bar.outline.set_linewidth(0.4)
    bar.set_label(unit, fontsize=9)
    if edition.whole_year and name in ("ghi", "dni", "dhi", "gti", "pv_yield"):
        yearly = bar.ax.secondary_xaxis("top")
        yearly.set_xticks(
            ticks, labels=[f"{tick * periods.MONTH_DAYS.sum():.0f}" for tick in ticks], fontsize=8
        )
        yearly.set_xlabel(
            words(edition.language)["kwp_a_year" if name == "pv_yield" else "a_year"], fontsize=9
        )


def _drawn(region: Region, name: str, values: Floats, coverage: Floats, edition: Edition) -> Any:
    """Return the figure of one layer for print, with the map on its first axes and the coverage as an inset."""
    say = words(edition.language)
    shown = layers.layer(name, edition)
    edges = layers.bands(name, values)
    page = figures.figure(8.27, 9.8, layout=None)
    axes = page.add_axes((0.08, 0.2, 0.87, 0.68))
    image = maps.draw(
        axes,
        region,
        values,
        maps.Style(shown.unit, edges[0], edges[-1], shown.palette),
        len(edges) - 1,
        edition.language,
    )
    _own_polygons(axes, edition)
    _towns(axes, region, edition.language)
    _scale_bar(axes, region, edition.language)
    _legend(page, image, name, edges, shown.unit, edition)

    inset = page.add_axes((0.75, 0.06, 0.14, 0.1))
    share = maps.draw(inset, region, coverage, maps.Style("", 0, 1, "Greens"), 10)
    inset.collections[0].set_linewidth(0.1)
    inset.set_axis_off()
    inset.set_title(say["coverage"], fontsize=8, pad=3)
    page.colorbar(share, cax=page.add_axes((0.89, 0.07, 0.01, 0.08))).set_ticks(
        [0, 0.5, 1], labels=["0", "50 %", "100 %"], fontsize=7
    )

    page.text(
        0.08, 0.955, shown.title, fontsize=17 if len(shown.title) < 50 else 14, color=INK, weight="bold"
    )
    page.text(0.08, 0.93, " · ".join(filter(None, [edition.place, edition.period])), fontsize=10.5, color=INK)
    plane = layers.plane_of(name, edition)
    page.text(0.08, 0.91, plane, fontsize=10.5, color=INK)
    if edition.simulated:
        page.text(
            0.08, 0.89 if plane else 0.91, say["simulated"], fontsize=10.5, color="#b00020", weight="bold"
        )
    remarks = [edition.method, edition.span]
    if np.isnan(values).any():
        *_, grey_means_no_data = maps.CREDITS[edition.language]
        remarks.append(grey_means_no_data)
    cautions = [edition.provisional, edition.error_caution if name.endswith("_p90_total") else ""]
    page.text(0.08, 0.052, "\n".join(filter(None, cautions)), fontsize=7.5, color=INK, va="bottom")
    page.text(0.08, 0.038, " · ".join(remarks), fontsize=7.5, color=FAINT)
    page.text(0.08, 0.022, maps.credit(edition.simulated, edition.language), fontsize=7.5, color=FAINT)
    return page


def save(stem: Path, region: Region, name: str, values: Floats, coverage: Floats, edition: Edition) -> None:
    """Write `stem`.png and `stem`.pdf."""
    page = _drawn(region, name, values, coverage, edition)
    figures.save(page, stem.with_suffix(".png"), DPI, quick=True)
    page.axes[0].images[0].set_interpolation("none")  # the PDF keeps each cell
    figures.save(page, stem.with_suffix(".pdf"))
    del page
    gc.collect()  # a figure holds its pixels in a cycle of references
