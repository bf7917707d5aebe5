"""Ground models as plain functions on numbers, arrays, Series and xarray objects.

Each is `gistel.models.<name>`. `CLEAR_SKY`, `TRANSPOSITION` and `MONTHLY` list them with their inputs, units,
valid range and source. Every module below is imported here, so a new model needs only its decorated function.
"""

import importlib
import pkgutil
from typing import Any

from gistel.models.clear_sky.capderou import capderou_tilted
from gistel.models.fitting import Fit, fit
from gistel.models.plane import Plane, classify_day, on_plane
from gistel.models.registry import CLEAR_SKY, MONTHLY, REGISTRIES, TRANSPOSITION, Irradiance, Model

for _module in pkgutil.walk_packages(__path__, f"{__name__}."):
    importlib.import_module(_module.name)

__all__ = [
    "CLEAR_SKY", "MONTHLY", "TRANSPOSITION", "Fit", "Irradiance", "Model", "Plane",
    "capderou_tilted", "classify_day", "fit", "on_plane",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    for registry in REGISTRIES:
        if not name.startswith("_") and name in registry:
            return registry.functions[name]
    raise AttributeError(f"module 'gistel.models' has no attribute {name!r}")
