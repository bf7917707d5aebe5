"""From the sums of the pairs to the table of scores, the map of the difference, and the checks of unit and clock."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from gistel.errors import UsageError, warn
from gistel.geography.zones import Zones
from gistel.physics import periods
from gistel.products.intercomparison.pairs import Cells, Tally
from gistel.stations import metrics
from gistel.stations.pairs import MAIN
from gistel.store import cf

WHOLE_REGION = "Whole region"
WRONG_UNIT = 2.5  # two means that differ by this factor or more cannot be in the same unit
ODD_RATIO = 1.2
ODD_SHIFT = 20  # minutes


def _scores(sums: metrics.Sums, count: float, period: str, variable: str) -> dict[str, object]:
    """Return the error statistics (MBE, RMSE and others) and the regression line, from sums weighted by area."""
    scores = {**sums.scores(), "n": round(count)}
    if (period, variable) != ("hourly", "ghi"):
        scores["mape_class"] = ""
    return {**scores, "variable": variable, **sums.line()._asdict()}


def rows(
    variable: str,
    period: str,
    total: Tally,
    by_month: dict[str, tuple[metrics.Sums, float]],
    cells: Cells,
    zones: Zones,
) -> Iterator[dict[str, object]]:
    """Yield the whole region's row, then one for each month and each wilaya. `by_month` has sums and their count."""
    counts = (cells.weights > 0) @ total.by_cell[0].astype(float)
    compared_areas = cells.weights @ (total.by_cell[0] > 0).astype(float)
    own_cell = zones.region.grid.resolution**2 * np.cos(np.radians(zones.region.centres[0]))
    wilaya_areas = [
        own_cell[inside].sum() / max(share, 1e-9)
        for inside, share in zip(zones.cells, zones.mapped_shares, strict=True)
    ]
    shares = np.minimum(compared_areas / [own_cell.sum(), *wilaya_areas], 1)

    def row(name: str, subset: str, sums: metrics.Sums, count: float, share: float) -> dict[str, object]:
        about = {"station": name, "model": MAIN, "period": period, "subset": subset}
        return about | _scores(sums, count, period, variable) | {"compared_share": share}

    yield row(WHOLE_REGION, "all", metrics.Sums(*total.by_area[0]), counts[0], shares[0])
    for month, (sums, count) in by_month.items():
        yield row(WHOLE_REGION, month, sums, count, np.nan)
    for i, area in enumerate(zones.areas, 1):
        if counts[i]:
            yield row(area.name, "all", metrics.Sums(*total.by_area[i]), counts[i], shares[i])


def table(all_rows: list[dict[str, object]]) -> pd.DataFrame:
    return pd.DataFrame(all_rows).assign(
        unit="W/m2 for mean, mbe, rmse, mae and intercept; % for nmbe, nrmse and mape"
    )


def differences(totals: dict[str, Tally], cells: Cells, period: str) -> xr.Dataset:
    """Return each cell's mean difference and the other product's mean, on the grid of the pairs."""
    over = "the paired hours of daylight" if period == "hourly" else "24 hours a day"
    layers = {}
    for name, total in totals.items():
        count, observed, difference = total.by_cell.reshape(3, *cells.raster.shape)
        described = {
            f"{name}_difference": (
                periods.ratio(difference, count),
                f"run minus other, mean over {over}",
                "W m-2",
            ),
            f"{name}_relative_difference": (
                100 * periods.ratio(difference, observed),
                "run minus other, over other",
                "percent",
            ),
            f"{name}_other": (periods.ratio(observed, count), f"other product, mean over {over}", "W m-2"),
            f"{name}_pairs": (count, "number of pairs", "1"),
        }
        for key, (values, meaning, unit) in described.items():
            layers[key] = ("lat", "lon"), values, {"long_name": f"{name}: {meaning}", "units": unit}
    axes = {"lat": ("lat", cells.raster.lat, cf.LATITUDE), "lon": ("lon", cells.raster.lon, cf.LONGITUDE)}
    return xr.Dataset(layers, axes)


def check_unit(variable: str, total: Tally, source: str) -> None:
    """Raise UsageError if the ratio of the two products' means implies a wrong unit; warn if it is only suspect."""
    sums = metrics.Sums(*total.by_area[0])
    ratio = sums.o / max(sums.o + sums.d, 1e-9)
    found = f"The mean {variable.upper()} of {source} is {ratio:.3g} times the run's."
    if not 1 / WRONG_UNIT < ratio < WRONG_UNIT:
        raise UsageError(
            f"{found} State its true unit with --units, as in J/m2/h or kWh/m2/day, and check that its missing values "
            "are marked. Sums that run through the day, as in ERA5-Land, must first be turned into those of each hour."
        )
    if not 1 / ODD_RATIO < ratio < ODD_RATIO:
        warn(f"{found} Check its unit, its variable and its period.")


def check_clock(variable: str, total: Tally, source: str) -> None:
    """Warn if the two products' sunlight is centred on different times of the day."""
    ours, theirs = periods.ratio(total.by_hour @ np.arange(24), total.by_hour.sum(axis=1))
    minutes = 60 * (theirs - ours)
    if variable == "ghi" and abs(minutes) >= ODD_SHIFT:
        warn(
            f"The sunlight of {source} comes {abs(minutes):.0f} minutes {'later' if minutes > 0 else 'earlier'} than "
            "the run's. Check --label, and that its times are in UTC."
        )
