"""Pictures of maps, with borders, a colour bar and credits."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from gistel.geography import boundaries
from gistel.geography.grid import Region
from gistel.physics.arrays import Floats, Pixels
from gistel.report.figures import FAINT, SOFTWARE
from gistel.report.words import decimal

NO_DATA = "#c9ccd1"
SUN = "YlOrRd"  # lightness falls steadily, so it also reads in grey
CREDITS = {
    "en": ("Images © EUMETSAT", "SIMULATED data, not observations", "Borders", "grey: no data"),
    "fr": ("Images © EUMETSAT", "Données SIMULÉES, pas des observations", "Limites", "gris : sans données"),
}


class Style(NamedTuple):
    """A map's colour scale: its label, range and palette."""

    label: str
    low: float
    high: float
    palette: str = SUN


def credit(simulated: bool, language: str = "en") -> str:
    real, fake, borders, _ = CREDITS[language]
    return f"{fake if simulated else real} · {borders} {boundaries.CREDIT} · {SOFTWARE}"


def limits(values: Floats) -> tuple[float, float]:
    """Return a range for the colour bar that ignores outliers: the 0.2 and 99.8 percentiles."""
    known = values[np.isfinite(values)]
    low, high = np.percentile(known[:: known.size // 50_000 + 1], [0.2, 99.8]) if known.size else (0, 1)
    return float(low), float(max(high, low + max(abs(low) * 0.01, 1e-3)))


def coloured(region: Region, values: Floats, style: Style, steps: int | None = None) -> tuple[Any, Pixels]:
    """Return the colormap, and the coloured map as (row, column, RGBA), white outside the region."""
    from matplotlib import colormaps

    palette = colormaps[style.palette].resampled(steps or 256).with_extremes(bad=NO_DATA)
    table = palette(np.append(np.arange(palette.N) / palette.N, np.nan) + 0.5 / palette.N, bytes=True).view(
        np.uint32
    )
    levels = ((values.astype(np.float32) - style.low) * (palette.N / (style.high - style.low))).clip(
        0, palette.N - 1
    )
    cells = table.ravel().take(np.nan_to_num(levels, nan=palette.N).astype(np.intp))
    return palette, region.to_map(cells, 0xFFFFFFFF)[..., None].view(np.uint8)


def _degrees(value: float, positive: str, negative: str, language: str) -> str:
    value = round(value, 6)
    side = positive if value > 0 else negative
    return f"{decimal(abs(value), language)}°{side if value else ''}"


def draw(
    axes: Any, region: Region, values: Floats, style: Style, steps: int | None = None, language: str = "en"
) -> Any:
    """Draw the cells and the wilayas on `axes`, and return the image."""
    from matplotlib.collections import LineCollection

    west, south, east, north = region.grid.box
    palette, colours = coloured(region, values, style, steps)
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
    axes.xaxis.set_major_formatter(lambda x, _: _degrees(x, "E", "O" if language == "fr" else "W", language))
    axes.yaxis.set_major_formatter(lambda y, _: _degrees(y, "N", "S", language))
    axes.locator_params(nbins=5, steps=[1, 2, 5, 10])
    axes.spines[:].set_color("#cccccc")
    return image


@lru_cache(maxsize=1)
def _borders() -> list[Floats]:
    return [ring for area in boundaries.wilayas() for ring in area.rings()]
