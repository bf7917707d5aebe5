"""The atlas's means by wilaya, or by the user's regions, as CSV and GeoJSON."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from gistel.geography.zones import Zones
from gistel.physics.arrays import Floats
from gistel.store import atomic, tables


def write(
    stem: Path, zones: Zones, values: Mapping[str, Mapping[str, Floats]], simulated: bool, credit: str = ""
) -> None:
    """`values` holds each variable's maps by period. The CSV has a row for each period, the GeoJSON a property."""
    import pandas as pd

    means = {
        name: {period: zones.means(part) for period, part in by_period.items()}
        for name, by_period in values.items()
    }
    rows = []
    features = []
    for i, (area, cells) in enumerate(zip(zones.areas, zones.cells, strict=True)):
        about: dict[str, object] = {"code": area.code, "name": area.name, "name_ar": area.name_ar}
        about["area_km2"] = round(float(zones.region.weights[cells].sum()))
        about["mapped_share"] = round(zones.mapped_shares[i], 3)
        if simulated:
            about["simulated"] = True
        for period in means["coverage"]:
            numbers = {name: own[period][i] for name, own in means.items() if period in own}
            rows.append(about | {"period": period} | numbers)
        flat = {
            f"{name}_{period}": None if np.isnan(part[i]) else round(part[i], 3)
            for name, own in means.items()
            for period, part in own.items()
        }
        features.append({"type": "Feature", "properties": about | flat, "geometry": area.geometry})
    tables.write(pd.DataFrame(rows), stem.with_suffix(".csv"))
    attribution = {"attribution": credit} if credit else {}
    atomic.write_json(
        stem.with_suffix(".geojson"), {"type": "FeatureCollection", **attribution, "features": features}
    )
