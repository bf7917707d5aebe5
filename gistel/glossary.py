"""The meanings in glossary.toml."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any

# The options of the command line that stand for a key of a table.
_SETTING_OF = {"image_quantity": "image.quantity"}


@cache
def _tables() -> dict[str, dict[str, Any]]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))


def setting(key: str) -> tuple[str, str]:
    """A setting's default, in words, and its meaning."""
    default, meaning = _tables()["settings"][key]
    return default, meaning


def meaning(function: str, parameter: str) -> str | None:
    """That of a parameter of a public function or of its command; None if the glossary lacks it."""
    tables = _tables()
    key = _SETTING_OF.get(parameter, parameter)
    if text := tables.get(function, {}).get(parameter) or tables["parameters"].get(parameter):
        return str(text)
    if key not in tables["settings"]:
        return None
    default, text = setting(key)
    return text if default == "none" else f"{text} Default: {default}."
