"""The atlas's means by wilaya, or by the user's regions, as CSV and GeoJSON."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import gistel
from gistel.geography.zones import Zones
from gistel.physics.arrays import Floats
from gistel.store import atomic, tables
from gistel.store.atlas_variables import table_unit

if TYPE_CHECKING:
    import pandas as pd


def with_units(table: "pd.DataFrame", names: Iterable[str]) -> "pd.DataFrame":
    """Return a table with a column NAME_unit at its end for each of these columns."""
    return table.assign(**{f"{name}_unit": table_unit(name) for name in names})


def write(
    stem: Path, zones: Zones, values: Mapping[str, Mapping[str, Floats]], simulated: bool, credit: str = ""
) -> None:
    """Write `stem`.csv and `stem`.geojson. `values` holds each variable's maps by period.

    The CSV has a row for each area and period. The GeoJSON has a feature for each area, with a property
    for each variable and period.
    """
    import pandas as pd

    means = {}  # by variable, then by period: a value for each area
    for name, maps in values.items():
        means[name] = {period: zones.means(cell_values) for period, cell_values in maps.items()}

    rows = []
    features = []
    for i, (area, cells) in enumerate(zip(zones.areas, zones.cells, strict=True)):
        about: dict[str, object] = {"code": area.code, "name": area.name, "name_ar": area.name_ar}
        about["area_km2"] = round(float(zones.region.weights[cells].sum()))
        about["mapped_share"] = round(zones.mapped_shares[i], 3)
        if simulated:
            about["simulated"] = True

        for period in means["coverage"]:
            numbers = {name: by_period[period][i] for name, by_period in means.items() if period in by_period}
            rows.append(about | {"period": period} | numbers)

        properties = dict(about)
        for name, by_period in means.items():
            for period, area_means in by_period.items():
                mean = area_means[i]
                properties[f"{name}_{period}"] = None if np.isnan(mean) else round(mean, 3)
        features.append({"type": "Feature", "properties": properties, "geometry": area.geometry})

    tables.write_report(with_units(pd.DataFrame(rows), means), stem.with_suffix(".csv"), simulated)
    collection: dict[str, object] = {"type": "FeatureCollection", "gistel_version": gistel.__version__}
    if credit:
        collection["attribution"] = credit
    collection["units"] = {name: table_unit(name) for name in means}
    collection["features"] = features
    atomic.write_json(stem.with_suffix(".geojson"), collection)
