"""What all figures share. They are drawn without pyplot, so they need no screen and keep no state."""

import io
from pathlib import Path
from typing import Any

from gistel.store import atomic

INK = "#222222"
FAINT = "#666666"
# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ["#D55E00", "#0072B2", "#CC79A7", "#009E73", "#E69F00", "#56B4E9", "#999999"]


def figure(width: float, height: float, layout: Any = "constrained") -> Any:
    from matplotlib.figure import Figure

    return Figure((width, height), layout=layout)


def literal(text: str) -> str:
    """Keep a user's dollar signs from being read as mathematics."""
    return text.replace("$", r"\$")


def tidy(axes: Any, x: str = "", y: str = "", title: str = "") -> None:
    axes.set(xlabel=x, ylabel=y)
    axes.set_title(literal(title), loc="left", fontsize=11)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e8e8e8")
    axes.set_axisbelow(True)


def render(drawing: Any, kind: str = "png", dpi: int = 100, quick: bool = False) -> bytes:
    buffer = io.BytesIO()
    drawing.savefig(buffer, format=kind, dpi=dpi, **({"pil_kwargs": {"compress_level": 1}} if quick else {}))
    return buffer.getvalue()


def save(drawing: Any, path: Path, dpi: int = 100, quick: bool = False) -> Path:
    return atomic.write_bytes(path, render(drawing, path.suffix[1:], dpi, quick))
