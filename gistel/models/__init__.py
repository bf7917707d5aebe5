"""Ground models as plain functions on numbers, arrays, Series and xarray objects.

`CLEAR_SKY`, `TRANSPOSITION` and `MONTHLY` list them with their inputs, units, valid range and source.
Every module of this package is imported here, so a new model needs only its decorated function.
"""

import importlib
import pkgutil

from gistel.models.registry import CLEAR_SKY, MONTHLY, TRANSPOSITION, Irradiance, Model

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")

__all__ = ["CLEAR_SKY", "MONTHLY", "TRANSPOSITION", "Irradiance", "Model"]
