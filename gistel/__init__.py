"""Hourly solar irradiance maps of Algeria from Meteosat visible images.

The names in `__all__`, and the models in `gistel.models`, are the public API; docs/api.md describes them.
They are imported on first use, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "config": ["Config"],
    "errors": ["GistelError", "GistelWarning", "UsageError"],
    "stages.atlas": ["atlas"],
    "stages.demo": ["demo"],
    "stages.download": ["download"],
    "stages.extract": ["extract"],
    "stages.ground": ["list_models", "run_model"],
    "stages.pipeline": ["ingest", "maps", "open_maps", "open_reflectance", "references", "run"],
    "stages.ranking": ["compare_models", "fit_model"],
    "stages.scan": ["scan"],
    "stages.series": ["retrieve", "series"],
    "stages.station": ["station"],
    "stages.validate": ["validate"],
    "stations.metrics": ["score", "score_by_season"],
}
__all__ = [
    "Config", "GistelError", "GistelWarning", "UsageError", "atlas", "compare_models", "demo", "download", "extract",
    "fit_model", "ingest", "list_models", "maps", "open_maps", "open_reflectance", "references", "retrieve", "run",
    "run_model", "scan", "score", "score_by_season", "series", "station", "validate",
]  # fmt: skip

if TYPE_CHECKING:
    from gistel.config import Config
    from gistel.errors import GistelError, GistelWarning, UsageError
    from gistel.stages.atlas import atlas
    from gistel.stages.demo import demo
    from gistel.stages.download import download
    from gistel.stages.extract import extract
    from gistel.stages.ground import list_models, run_model
    from gistel.stages.pipeline import ingest, maps, open_maps, open_reflectance, references, run
    from gistel.stages.ranking import compare_models, fit_model
    from gistel.stages.scan import scan
    from gistel.stages.series import retrieve, series
    from gistel.stages.station import station
    from gistel.stages.validate import validate
    from gistel.stations.metrics import score, score_by_season


def __getattr__(name: str) -> Any:
    if name == "models":
        return import_module("gistel.models")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"gistel.{module}"), name)
    raise AttributeError(f"module 'gistel' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "models"]
