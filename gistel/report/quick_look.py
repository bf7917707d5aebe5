"""A quick-look PNG of one map. A run draws one a day, so their common background is drawn once and cached."""

import struct
from functools import lru_cache
from pathlib import Path

import numpy as np
from isal import isal_zlib

from gistel.geography.grid import Region
from gistel.physics.arrays import Floats, Pixels
from gistel.report import figures, maps
from gistel.report.figures import FAINT, INK, literal
from gistel.store import atomic


class _Sheet:
    """The page without its colours, its colour bar and its titles."""

    def __init__(self, region: Region, simulated: bool) -> None:
        from matplotlib.backends.backend_agg import FigureCanvasAgg

        self.page = figures.figure(7.2, 7, layout=None)
        self.canvas = FigureCanvasAgg(self.page)
        axes = self.page.add_axes((0.07, 0.08, 0.78, 0.81))
        maps.draw(axes, region, np.zeros(region.size), maps.Style("", 0, 1)).set_visible(False)
        self.page.text(
            0.07, 0.015, f"{maps.credit(simulated)} · {maps.CREDITS['en'][3]}", fontsize=7.5, color=FAINT
        )
        self.canvas.draw()
        self.blank = np.array(self.canvas.buffer_rgba())
        left, bottom, right, top = np.rint(axes.get_window_extent().extents).astype(int)
        self.frame = slice(len(self.blank) - top, len(self.blank) - bottom), slice(left, right)
        rows, columns = (
            ((np.arange(size) + 0.5) * cells / size).astype(np.intp)
            for size, cells in zip((top - bottom, right - left), region.grid.shape, strict=True)
        )
        self.cells = rows[:, None] * region.grid.columns + columns
        self.lines = np.nonzero(self.blank[self.frame][..., 0] < 255)
        inked = self.blank[self.frame][self.lines].astype(np.float32)
        darkest = inked[:, 0].min(initial=254)
        self.through = (inked[:, :1] - darkest) / (
            255 - darkest
        )  # the share of the map that a line lets through
        self.ink = (inked - 255 * self.through).clip(0)
        self.titles = [
            self.page.text(0.07, y, "", fontsize=size, color=ink)
            for y, size, ink in ((0.95, 13, INK), (0.915, 9, FAINT))
        ]
        self.bars: dict[maps.Style, Pixels] = {}

    def with_bar(self, style: maps.Style) -> Pixels:
        from matplotlib.cm import ScalarMappable
        from matplotlib.colors import Normalize

        if style not in self.bars:
            self.bars = dict(list(self.bars.items())[-15:])
            pixels = np.asarray(self.canvas.buffer_rgba())
            pixels[:] = self.blank
            axes = self.page.add_axes((0.87, 0.22, 0.025, 0.53))
            scale = ScalarMappable(Normalize(style.low, style.high), style.palette)
            self.page.colorbar(scale, cax=axes, label=style.label).outline.set_visible(False)
            self.page.draw_artist(axes)
            self.page.delaxes(axes)
            self.bars[style] = pixels.copy()
        return self.bars[style]


_sheet = lru_cache(maxsize=1)(_Sheet)


def _png(pixels: Pixels) -> bytes:
    """Encode RGBA pixels as a PNG with ISA-L, since Pillow's zlib takes longer than all the drawing."""

    def chunk(body: bytes) -> bytes:
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", isal_zlib.crc32(body))

    height, width, _ = pixels.shape
    rows = np.pad(pixels.reshape(height, -1), ((0, 0), (1, 0)))  # each row starts with its filter: none
    header = b"IHDR" + struct.pack(">II5B", width, height, 8, 6, 0, 0, 0)
    return (
        b"\x89PNG\r\n\x1a\n"
        + chunk(header)
        + chunk(b"IDAT" + isal_zlib.compress(rows.data, 2))
        + chunk(b"IEND")
    )


def save(
    path: Path, region: Region, values: Floats, style: maps.Style, title: str, subtitle: str, simulated: bool
) -> Path:
    sheet = _sheet(region, simulated)
    pixels = np.asarray(sheet.canvas.buffer_rgba())
    pixels[:] = sheet.with_bar(style)
    colours = (
        maps.coloured(region, values, style)[1].view(np.uint32).take(sheet.cells)[..., None].view(np.uint8)
    )
    colours[sheet.lines] = (colours[sheet.lines] * sheet.through + sheet.ink).clip(max=255)
    pixels[sheet.frame] = colours
    for artist, text in zip(sheet.titles, (title + " (simulated)" * simulated, subtitle), strict=True):
        artist.set_text(literal(text))
        sheet.page.draw_artist(artist)
    return atomic.write_bytes(path, _png(pixels))
