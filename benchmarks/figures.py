"""Draw the two figures of docs/method.md. The pixel is simulated."""

from pathlib import Path

import numpy as np
import xarray as xr

import gistel
from gistel.physics import sun
from gistel.physics.arrays import sind
from gistel.report import figures
from gistel.report.figures import COLOURS, FAINT, INK
from gistel.simulate.world import World

DOCS = Path(__file__).parent.parent / "docs"
LAT, LON = 33.77, 2.93


def pixel() -> xr.Dataset:
    """Of a month at Laghouat, the day whose sky is nearest to half cloudy."""
    times, world = np.arange("2021-04-01", "2021-05-01", 15, dtype="datetime64[m]"), World([LAT], [LON])
    values = np.concatenate([world.reflectance(time) for time in times])
    reflectance = xr.DataArray(values, {"time": times.astype("datetime64[s]")}).assign_coords(
        lat=LAT, lon=LON
    )
    steps = gistel.retrieve(reflectance).assign(reflectance=reflectance)
    steps = steps.sel(time=sind(sun.position(times, LAT, LON)[0]) > 0.2)
    score = abs((steps.kt < 0.9).groupby("time.date").mean() - 0.45) + steps.kt.groupby("time.date").min()
    return steps.sel(time=str(score.idxmin().item()))


def day() -> None:
    steps, page = pixel(), figures.figure(7.5, 8)
    hours = steps.time.dt.hour + steps.time.dt.minute / 60
    panels = {
        "1. The satellite measures the reflectance": {"reflectance": "r"},
        "2. Rib lies between the two references": {
            "rn": "Rn, thick cloud",
            "rib": "Rib",
            "rc": "Rc, clear ground",
        },
        "3. Its place between them gives Kt": {"kt": "Kt"},
        "4. Kt dims the clear sky (W/m²)": {"ghi_clear": "Gc, clear sky", "ghi": "G = Kt Gc"},
    }
    for axes, (title, lines) in zip(page.subplots(4, sharex=True), panels.items(), strict=True):
        for name, label in lines.items():
            colour = {"rn": COLOURS[1], "rc": COLOURS[0], "ghi_clear": COLOURS[4]}.get(name, INK)
            axes.plot(hours, steps[name], color=colour, label=label, marker="." * (colour == INK))
        figures.tidy(axes, title=title)
        axes.set_ylim(0)
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    axes.set_xlabel("Hour of the day, UTC (a simulated pixel at Laghouat, in April)")
    figures.save(page, DOCS / "method-day.png")


def way() -> None:
    page = figures.figure(9.5, 2.9)
    axes = page.add_subplot(xlim=(-0.45, 4.55), ylim=(-1.3, 1.3))
    places = {
        "EUMETSAT": (0, 1), "Archive of\nimage files": (0, 0), "Reflectance\non the grid": (1.25, 0),
        "References\nRc and Rn": (1.95, 1), "Hourly\nmaps": (2.65, 0), "Aerosol and\nweather": (1.95, -1),
        "Atlas, PV\nyield, P90": (4.05, 1),
        "Series and\ntypical years": (4.05, 0), "Scores against\nstations": (4.05, -1),
    }  # fmt: skip
    box = {"boxstyle": "round,pad=0.45", "facecolor": "#fff6e5", "edgecolor": FAINT}
    nodes = [axes.text(*place, name, ha="center", va="center", bbox=box) for name, place in places.items()]
    steps = [
        (0, 1, "download"),
        (1, 2, "ingest"),
        (2, 3, "references"),
        (2, 4, "maps"),
        (3, 4, ""),
        (5, 4, ""),
    ]
    for start, end, command in [*steps, (4, 6, "atlas"), (4, 7, "extract"), (4, 8, "validate")]:
        a, b = nodes[start], nodes[end]
        arrow = {
            "arrowstyle": "->",
            "patchA": a.get_bbox_patch(),
            "patchB": b.get_bbox_patch(),
            "color": FAINT,
        }
        axes.annotate("", b.get_position(), a.get_position(), arrowprops=arrow)
        style = {
            "family": "monospace",
            "color": COLOURS[1],
            "bbox": {"color": "white", "pad": 1},
            "fontsize": 9,
        }
        axes.text(*np.add(a.get_position(), b.get_position()) / 2, command, ha="center", va="center", **style)
    axes.set_axis_off()
    figures.save(page, DOCS / "method-way.png")


if __name__ == "__main__":
    day()
    way()
