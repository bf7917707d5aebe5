"""Pictures of maps, with borders, a colour bar and credits."""

from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gistel.geography import boundaries
from gistel.geography.grid import Region
from gistel.physics.arrays import Array
from gistel.report import figures
from gistel.report.figures import FAINT, INK, literal

NO_DATA = "#c9ccd1"
SUN = "YlOrRd"  # lightness falls steadily, so it also reads in grey
CREDITS = {
    "en": ("Images © EUMETSAT", "SIMULATED data, not observations", "Borders", "grey: no data"),
    "fr": ("Images © EUMETSAT", "Données SIMULÉES, pas des observations", "Limites", "gris : sans données"),
}


class Style(NamedTuple):
    """The colour bar."""

    label: str
    low: float
    high: float
    palette: str = SUN


def credit(simulated: bool, language: str = "en") -> str:
    real, fake, borders, _ = CREDITS[language]
    return f"{fake if simulated else real} · {borders} {boundaries.CREDIT} · gistel"


def limits(values: Array) -> tuple[float, float]:
    """A range for the colour bar that a few odd cells do not stretch."""
    known = values[np.isfinite(values)]
    low, high = np.percentile(known[:: known.size // 50_000 + 1], [0.2, 99.8]) if known.size else (0, 1)
    return float(low), float(max(high, low + max(abs(low) * 0.01, 1e-3)))


def draw(axes: Any, region: Region, values: Array, style: Style, steps: int | None = None) -> Any:
    """Draw the cells and the wilayas on `axes`, and return the image."""
    from matplotlib import colormaps
    from matplotlib.collections import LineCollection

    west, south, east, north = region.grid.box
    palette = colormaps[style.palette].resampled(steps or 256).with_extremes(bad=NO_DATA)
    colours = palette(
        (region.to_map(values.astype(np.float32)) - style.low) / (style.high - style.low), bytes=True
    )
    colours[region.index < 0] = 255
    image = axes.imshow(
        colours,
        cmap=palette,
        vmin=style.low,
        vmax=style.high,
        extent=(west, east, south, north),
        interpolation="nearest",
    )
    axes.add_collection(LineCollection(_borders(), colors="#333333", linewidths=0.35), autolim=False)
    axes.set_aspect(1 / np.cos(np.radians((south + north) / 2)))
    axes.tick_params(labelsize=8, colors=FAINT, length=2)
    axes.xaxis.set_major_formatter(lambda x, _: f"{abs(x):g}°{'E' if x > 0 else 'W' * int(x < 0)}")
    axes.yaxis.set_major_formatter(lambda y, _: f"{abs(y):g}°{'N' if y > 0 else 'S' * int(y < 0)}")
    axes.locator_params(nbins=5, steps=[1, 2, 5, 10])
    axes.spines[:].set_color("#cccccc")
    return image


@lru_cache(maxsize=1)
def _borders() -> list[Array]:
    return [ring for area in boundaries.wilayas() for ring in area.rings()]


def save(
    path: Path, region: Region, values: Array, style: Style, title: str, subtitle: str, simulated: bool
) -> Path:
    """A quick look at one map."""
    page = figures.figure(7.2, 7, layout=None)
    image = draw(page.add_axes((0.07, 0.08, 0.78, 0.81)), region, values, style)
    bar = page.colorbar(image, cax=page.add_axes((0.87, 0.22, 0.025, 0.53)), label=style.label)
    bar.outline.set_visible(False)
    page.text(0.07, 0.95, literal(title + " (simulated)" * simulated), fontsize=13, color=INK)
    page.text(0.07, 0.915, literal(subtitle), fontsize=9, color=FAINT)
    page.text(0.07, 0.015, f"{credit(simulated)} · {CREDITS['en'][3]}", fontsize=7.5, color=FAINT)
    return figures.save(page, path, quick=True)
