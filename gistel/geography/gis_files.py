"""Read shapefiles, GeoPackages and KML as GeoJSON features in longitude and latitude."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from gistel.errors import UsageError, warn

ENDINGS = ".shp", ".gpkg", ".kml"
_ZIP = b"PK\x03\x04"
_SHAPEFILE = b"\x00\x00\x27\x0a"
_GEOPACKAGE = b"SQLite format 3"


def is_gis_file(content: bytes) -> bool:
    return content.startswith((_ZIP, _SHAPEFILE, _GEOPACKAGE)) or b"<kml" in content[:2000]


def _sources(path: Path) -> list[str]:
    """Return GDAL's path for a file, or its paths for the members of a zip file or a KMZ."""
    if not zipfile.is_zipfile(path):
        return [str(path)]
    with zipfile.ZipFile(path) as archive:
        names = [
            name for name in archive.namelist() if name.lower().endswith(ENDINGS) and "/._" not in f"/{name}"
        ]
    if not names:
        raise UsageError(f"{path} holds no shapefile, GeoPackage or KML file. Give one of those, or GeoJSON.")
    return [f"/vsizip/{{{path.resolve().as_posix()}}}/{name}" for name in sorted(names)]


def _repaired(value: object) -> object:
    """Fix an attribute value: decode UTF-8 text that was read as Latin-1, and turn NaN into None.

    A shapefile that does not name its encoding is read as Latin-1, though most are UTF-8 today.
    """
    if isinstance(value, str):
        with suppress(UnicodeError):
            return value.encode("latin-1").decode("utf-8")
    is_empty = isinstance(value, float | np.floating) and np.isnan(value)  # GDAL's empty number
    return None if is_empty else value


def _polygons(path: Path, source: str, layer: str) -> Iterator[dict[str, Any]]:
    import pyogrio.raw
    import shapely
    from pyproj import Transformer

    with warnings.catch_warnings(action="ignore"):
        about, _, geometries, columns = pyogrio.raw.read(source, layer=layer, force_2d=True)
    if geometries is None:
        return
    if not about["crs"]:
        warn(
            f"{path} does not say its projection, and is taken as longitude and latitude. Keep its .prj file with it."
        )
    to_degrees = Transformer.from_crs(about["crs"] or "EPSG:4326", "EPSG:4326", always_xy=True)
    for row, encoded in enumerate(geometries):
        geometry = shapely.from_wkb(encoded, on_invalid="fix")  # closes a ring that is left open
        if geometry is None and encoded is not None:
            raise UsageError(f"{path}: the outline of feature {row + 1} has too few points. Draw it again.")
        parts = shapely.get_parts(shapely.get_parts(geometry))  # a collection may hold multipolygons
        if polygons := [part for part in parts if part.geom_type == "Polygon"]:
            outline = shapely.transform(
                shapely.MultiPolygon(polygons), to_degrees.transform, interleaved=False
            )
            properties = {
                name: _repaired(column[row]) for name, column in zip(about["fields"], columns, strict=True)
            }
            yield {"geometry": shapely.geometry.mapping(outline), "properties": properties}


def _advice(path: Path) -> str:
    """Return the advice for the error message about a file that GDAL cannot open."""
    if any(source.lower().endswith(".shp") for source in _sources(path)):
        return "A shapefile needs its .shx, .dbf and .prj files beside it."
    return "It may be damaged or cut short. Save it again from the program that made it."


def features(path: Path) -> list[dict[str, Any]]:
    """Return the polygons of all layers of a file as GeoJSON features. Points and lines are skipped."""
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError
    from pyproj.exceptions import ProjError

    try:
        layers = [
            list(_polygons(path, source, layer))
            for source in _sources(path)
            for layer, _ in pyogrio.list_layers(source)
        ]
    except (UnicodeError, LookupError) as error:
        raise UsageError(
            f"{path} has text that is not in the encoding that it names ({error}). "
            "Correct or delete a shapefile's .cpg file, or save the file again in UTF-8."
        ) from None
    except zipfile.BadZipFile as error:
        raise UsageError(f"Cannot read {path} ({error}). Zip or download it again.") from None
    except (DataSourceError, DataLayerError, ProjError) as error:
        raise UsageError(f"Cannot read {path} ({error}). {_advice(path)}") from None
    if not (layers := [layer for layer in layers if layer]):
        raise UsageError(
            f"{path} holds no polygon. Draw the area as a polygon, and not as a line or a point."
        )
    if len(layers) > 1:
        warn(
            f"{path} has {len(layers)} layers of polygons, and all are used. Save one alone if you meant that."
        )
    return [feature for layer in layers for feature in layer]
