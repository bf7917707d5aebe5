"""Named areas from GeoJSON: the 69 wilayas, or the user's own."""

import json
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gistel.errors import UsageError, warn, warn_of_lost_letters
from gistel.physics.arrays import Array
from gistel.text import decode

CREDIT = "© OpenStreetMap contributors"
DATA = Path(__file__).parent / "data"
# Plain names, then those of geoBoundaries, GADM and OCHA from the finest level up.
_NAME_KEYS = (
    "name_fr", "name", "nom", "name_en", "shapename", "name_3", "name_2", "name_1",
    "adm3_fr", "adm3_en", "adm2_fr", "adm2_en", "adm1_fr", "adm1_en",
)  # fmt: skip


class Area(NamedTuple):
    code: str
    name: str
    name_ar: str
    geometry: dict[str, Any]

    def rings(self) -> list[Array]:
        """Outlines and holes, each as (point, [longitude, latitude])."""
        coordinates = self.geometry["coordinates"]
        polygons = [coordinates] if self.geometry["type"] == "Polygon" else coordinates
        return [np.asarray(ring, float)[:, :2] for polygon in polygons for ring in polygon]


@cache
def wilayas() -> list[Area]:
    return read(DATA / "wilayas.geojson")


def read(path: str | Path) -> list[Area]:
    """The polygons of a GeoJSON file in longitude and latitude."""
    try:
        text, encoding = decode(Path(path).read_bytes())
        if encoding == "cp1252":
            raise ValueError("it must be in UTF-8")
        document = json.loads(text)
        features = document.get("features", [document if "geometry" in document else {"geometry": document}])
        areas = [_area(number, feature) for number, feature in enumerate(features, 1) if feature["geometry"]]
        west, south, east, north = bounds(areas)
    except OSError as error:
        raise UsageError(f"Cannot read {path}: {error.strerror}. Give the path of a GeoJSON file.") from None
    except (ValueError, KeyError, TypeError, AttributeError, IndexError) as error:
        raise UsageError(
            f"{path} is not GeoJSON with polygons ({error}). Convert it with ogr2ogr or QGIS."
        ) from None
    if not (-180 <= west < east <= 180 and -90 <= south < north <= 90):
        raise UsageError(f"{path} is not in degrees of longitude and latitude. Export it in EPSG:4326.")
    if len(areas) < len(features):
        warn(f"{path}: {len(features) - len(areas)} of its features have no geometry, and are left out.")
    warn_of_lost_letters(path, (area.name for area in areas))
    return areas


def _area(number: int, feature: dict[str, Any]) -> Area:
    geometry = feature["geometry"]
    if geometry["type"] not in ("Polygon", "MultiPolygon"):
        raise ValueError(f"feature {number} is a {geometry['type']}")
    if '"' in json.dumps(geometry["coordinates"]):
        raise ValueError(f"feature {number} has text for coordinates")
    named = {
        key.lower(): str(value)
        for key, value in (feature.get("properties") or {}).items()
        if value not in (None, "")
    }
    name = next((named[key] for key in _NAME_KEYS if key in named), f"Region {number}")
    return Area(named.get("code", named.get("id", str(number))), name, named.get("name_ar", ""), geometry)


def bounds(areas: list[Area]) -> tuple[float, float, float, float]:
    points = np.concatenate([ring for area in areas for ring in area.rings()])
    west, south = points.min(axis=0).tolist()
    east, north = points.max(axis=0).tolist()
    return west, south, east, north
