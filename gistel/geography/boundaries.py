"""Named areas: the 69 wilayas, or the user's own."""

import json
import re
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gistel.errors import UsageError, unknown, warn, warn_of_lost_letters
from gistel.geography import gis_files
from gistel.physics.arrays import Floats
from gistel.text import decode, fold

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

    def rings(self) -> list[Floats]:
        """Return the area's outlines and holes, each as (point, [longitude, latitude])."""
        coordinates = self.geometry["coordinates"]
        polygons = [coordinates] if self.geometry["type"] == "Polygon" else coordinates
        return [np.asarray(ring, float)[:, :2] for polygon in polygons for ring in polygon]


@cache
def wilayas() -> list[Area]:
    return read(DATA / "wilayas.geojson")


def named(names: str) -> list[Area]:
    """Return the wilayas in a comma-separated list of French or Arabic names or numbers; all for "algeria"."""
    if names == "algeria":
        return wilayas()

    def key(name: str) -> str:
        return "".join(letter for letter in fold(name) if letter.isalnum()).lstrip("0")

    known = {key(name): area for area in wilayas() for name in (area.code, area.name, area.name_ar)}
    for name in names.split(","):
        if key(name) not in known:
            error = unknown("wilaya", name.strip(), sorted(area.name for area in wilayas()))
            raise UsageError(f"{error} If you meant a file, there is none of that name.")
    return [known[key(name)] for name in names.split(",")]


def _features(path: Path) -> list[dict[str, Any]]:
    if gis_files.is_gis_file(content := path.read_bytes()):
        return gis_files.features(path)
    text, encoding = decode(content)
    if encoding == "cp1252":
        raise ValueError("it must be in UTF-8")
    document = json.loads(text)
    if document.get("crs") and not re.search("CRS84|4326", json.dumps(document["crs"])):
        return gis_files.features(path)
    return list(document.get("features", [document if "geometry" in document else {"geometry": document}]))


def read(path: str | Path) -> list[Area]:
    """Read the polygons of a GeoJSON, shapefile, GeoPackage or KML file, in longitude and latitude."""
    try:
        features = _features(Path(path))
        areas = [_area(number, feature) for number, feature in enumerate(features, 1) if feature["geometry"]]
        west, south, east, north = bounds(areas)
    except UsageError:
        raise
    except OSError as error:
        raise UsageError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except (ValueError, KeyError, TypeError, AttributeError, IndexError) as error:
        raise UsageError(
            f"{path} is not GeoJSON with polygons ({error}). Give that, a shapefile, a GeoPackage or KML."
        ) from None
    if not (-180 <= west < east <= 180 and -90 <= south < north <= 90):
        raise UsageError(
            f"{path} is not in degrees of longitude and latitude. Save it with its projection, or in EPSG:4326."
        )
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
    properties = {
        key.lower(): str(value)
        for key, value in (feature.get("properties") or {}).items()
        if value not in (None, "")
    }
    name = next((properties[key] for key in _NAME_KEYS if key in properties), f"Region {number}")
    return Area(
        properties.get("code", properties.get("id", str(number))),
        name,
        properties.get("name_ar", ""),
        geometry,
    )


def bounds(areas: list[Area]) -> tuple[float, float, float, float]:
    points = np.concatenate([ring for area in areas for ring in area.rings()])
    west, south = points.min(axis=0).tolist()
    east, north = points.max(axis=0).tolist()
    return west, south, east, north
