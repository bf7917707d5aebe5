"""What all figures share. They are drawn without pyplot, so they need no screen and keep no state."""

import io
from pathlib import Path
from typing import Any

import gistel
from gistel.store import atomic

INK = "#222222"
FAINT = "#666666"
# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ["#D55E00", "#0072B2", "#CC79A7", "#009E73", "#E69F00", "#56B4E9", "#999999"]
SOFTWARE = f"gistel {gistel.__version__}"
_SOFTWARE_KEYS = {"png": "Software", "pdf": "Creator", "svg": "Creator"}  # of each format's metadata


def figure(width: float, height: float, layout: Any = "constrained") -> Any:
    from matplotlib.figure import Figure

    return Figure((width, height), layout=layout)


def literal(text: str) -> str:
    """Escape dollar signs, so that Matplotlib does not read a user's text as mathematics."""
    return text.replace("$", r"\$")


def tidy(axes: Any, x: str = "", y: str = "", title: str = "") -> None:
    axes.set(xlabel=x, ylabel=y)
    axes.set_title(literal(title), loc="left", fontsize=11)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e8e8e8")
    axes.set_axisbelow(True)


def render(drawing: Any, kind: str = "png", dpi: int = 100, quick: bool = False) -> bytes:
    buffer = io.BytesIO()
    options: dict[str, Any] = {"pil_kwargs": {"compress_level": 1}} if quick else {}
    if kind in _SOFTWARE_KEYS:
        options["metadata"] = {_SOFTWARE_KEYS[kind]: SOFTWARE}
    drawing.savefig(buffer, format=kind, dpi=dpi, **options)
    return buffer.getvalue()


def save(drawing: Any, path: Path, dpi: int = 100, quick: bool = False) -> Path:
    return atomic.write_bytes(path, render(drawing, path.suffix[1:], dpi, quick))
