"""Tables as plain text."""

from typing import Any

_DECIMALS = {"r": 3, "r2": 3}


def cell(name: str, value: Any) -> str:
    if isinstance(value, float):
        return (
            "–"
            if value != value
            else f"{round(value, _DECIMALS.get(name, 1)) + 0:.{_DECIMALS.get(name, 1)}f}"
        )
    return "".join(c if c.isprintable() else " " for c in str(value))


def table(frame: Any) -> str:
    """Format a DataFrame as plain text, with text aligned left, numbers aligned right, and scores rounded."""
    columns = []
    for name, values in frame.items():
        cells = [str(name), *(cell(name, value) for value in values.tolist())]
        width = max(map(len, cells))
        columns.append(
            [text.rjust(width) if values.dtype.kind in "if" else text.ljust(width) for text in cells]
        )
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))
