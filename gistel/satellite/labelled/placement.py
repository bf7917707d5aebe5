"""Where a band's pixels lie: its projection, and the steps of its axes."""

from typing import Any

import numpy as np

from gistel.errors import ImageError
from gistel.physics.arrays import Floats
from gistel.satellite.labelled.bands import Band
from gistel.satellite.regrid import METRES_PER_DEGREE, Geometry

_RESAMPLE = "resample it with satpy to one area first"
_METRES = {"m": 1.0, "meter": 1.0, "meters": 1.0, "metre": 1.0, "metres": 1.0, "km": 1000.0}


def projection(band: Band) -> Any:
    """Return the band's pyproj CRS, from the CF grid mapping, pyresample's area, or axes in degrees."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    mapping = band.values.encoding.get("grid_mapping") or band.text("grid_mapping")
    mappings = [name for name in (mapping, "spatial_ref", "crs") if name in band.dataset.variables]
    areas = [area for area in band.table("area").values() if isinstance(area, dict) and "projection" in area]
    try:
        if mappings and band.dataset[mappings[0]].attrs:
            return CRS.from_cf(band.dataset[mappings[0]].attrs)
        if areas:
            stated = areas[0]["projection"]
            return CRS.from_epsg(stated["EPSG"]) if "EPSG" in stated else CRS(stated)
    except (CRSError, KeyError) as error:
        raise ImageError(f"its projection is not understood ({error}); {_RESAMPLE}") from None
    if "degree" in str(band.values[band.x].attrs.get("units")) or str(band.x).lower().startswith("lon"):
        return CRS("EPSG:4326")
    raise ImageError(f"does not say its projection; keep the grid mapping when you cut it, or {_RESAMPLE}")


def geostationary_longitude(band: Band) -> float | None:
    """Return the longitude [°E] of the band's geostationary projection, or None for any other projection."""
    grid_mapping = projection(band).to_cf()
    is_geostationary = grid_mapping.get("grid_mapping_name") == "geostationary"
    return float(grid_mapping["longitude_of_projection_origin"]) if is_geostationary else None


def _centres(band: Band, axis: Any, crs: Any) -> Floats:
    """Return the coordinates of the pixel centres along an axis, in the unit of the projection."""
    if axis not in band.values.coords:
        raise ImageError(f"has no coordinates along {axis}; {_RESAMPLE}")
    centres = band.values[axis].values.astype(float)
    unit = str(band.values[axis].attrs.get("units", "")).lower()
    if crs.is_geographic:
        if centres.min() <= 180 < centres.max():
            raise ImageError("its longitudes run beyond 180°; sort them from -180 to 180")
        return np.asarray(centres - 360 if centres.min() > 180 else centres)
    if unit.startswith("rad"):  # the scanning angle
        return np.asarray(centres * crs.to_cf()["perspective_point_height"])
    metres_per_unit = crs.axis_info[0].unit_conversion_factor
    return np.asarray(centres * _METRES.get(unit, metres_per_unit) / metres_per_unit)


def _edge_and_step(centres: Floats) -> tuple[float, float]:
    step = (centres[-1] - centres[0]) / max(len(centres) - 1, 1)
    regular = centres[0] + step * np.arange(len(centres))
    if not np.abs(centres - regular).max() < 0.05 * abs(step):
        raise ImageError(
            f"its pixels are not evenly spaced, as when images of two grids are joined; {_RESAMPLE}"
        )
    return float(centres[0] - step / 2), float(step)


def geometry(band: Band) -> Geometry:
    crs = projection(band)
    x, x_step = _edge_and_step(_centres(band, band.x, crs))
    y, y_step = _edge_and_step(_centres(band, band.y, crs))
    metres = METRES_PER_DEGREE if crs.is_geographic else crs.axis_info[0].unit_conversion_factor
    rows, columns = band.values.sizes[band.y], band.values.sizes[band.x]
    return Geometry(crs.to_wkt(), x, y, x_step, y_step, rows, columns, metres)
