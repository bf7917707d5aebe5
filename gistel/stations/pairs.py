"""Measured and modelled means side by side: their daily and monthly means, and their scores.

A table of pairs is indexed by UTC time, and has the columns measured, clear_sky, gistel and any other model.
Where direct or diffuse irradiance is measured, it also has measured_dni and gistel_dni, or the same for dhi.
"""

from typing import TYPE_CHECKING

from gistel.physics import periods
from gistel.stations import means, metrics

if TYPE_CHECKING:
    import pandas as pd

# The least measured share of a day's clear sky.
SKY_CLASSES = {"clear": 0.9, "partly cloudy": 0.5, "overcast": 0.0}
COMPONENTS = "dni", "dhi"
COMPLETE_DAY = 0.9  # share of a day's clear-sky energy that both records must hold


def models_in(pairs: "pd.DataFrame") -> list[str]:
    """Those of the global irradiance."""
    others = [f"{side}_{name}" for side in ("measured", "gistel") for name in COMPONENTS]
    return [name for name in pairs.columns if name not in ("measured", "clear_sky", "sky", *others)]


def _sky_class(kt: float) -> str:
    return next(name for name, least in SKY_CLASSES.items() if kt >= least)


def by_period(pairs: "pd.DataFrame", is_daily: bool) -> dict[str, "pd.DataFrame"]:
    """Hourly, daily and monthly pairs, finest first, with each day's `sky`. Periods without a row are left out.

    Every model is scored on the same hours, and a day needs nearly all of its own.
    """
    both = pairs["measured"].notna() & pairs["gistel"].notna()
    days = pairs.index.floor("D")
    sums = pairs.mul(both, axis=0).groupby(days).sum(min_count=1).div(1 if is_daily else 24)
    share = periods.ratio(sums["clear_sky"], pairs["clear_sky"].groupby(days).mean())
    sky = (sums["measured"] / sums["clear_sky"].where(sums["clear_sky"] > 0)).dropna().map(_sky_class)

    tables = {} if is_daily else {"hourly": pairs[both & (pairs["clear_sky"] > 0)]}
    daily = tables["daily"] = sums.div(share, axis=0)[share >= COMPLETE_DAY]
    for name in (name for name in COMPONENTS if f"measured_{name}" in pairs):  # each has gaps of its own
        component = pairs[[f"measured_{name}", f"gistel_{name}", "clear_sky"]].set_axis(
            ["measured", "gistel", "clear_sky"], axis=1
        )
        component_days = by_period(component, is_daily).get("daily", component[:0])
        daily[f"measured_{name}"] = component_days["measured"]
        daily[f"gistel_{name}"] = component_days["gistel"]
    tables = {
        name: table.assign(sky=sky.reindex(table.index.floor("D")).to_numpy())
        for name, table in tables.items()
    }
    tables["monthly"] = means.monthly(daily).dropna(subset="measured").assign(sky="")
    return {name: table for name, table in tables.items() if len(table)}


def scores(station: str, parts: dict[str, "pd.DataFrame"]) -> list[dict[str, object]]:
    """A row for each period, model, and season or sky class."""
    rows: list[dict[str, object]] = []
    for period, table in parts.items():
        threshold = metrics.DAYLIGHT if period == "hourly" else 0
        against = dict.fromkeys(models_in(table), "measured") | {
            f"gistel_{name}": f"measured_{name}" for name in COMPONENTS if f"measured_{name}" in table
        }
        for model, measured in against.items():
            subsets = metrics.score_by_season(table[model], table[measured], threshold)
            for sky in SKY_CLASSES:
                if len(under_sky := table[table["sky"] == sky]):
                    subsets[sky] = metrics.score(under_sky[model], under_sky[measured], threshold)
            variable = measured.partition("_")[2] or "ghi"
            rows += [
                {
                    "station": station,
                    "model": model,
                    "period": period,
                    "subset": subset,
                    **subset_scores,
                    "variable": variable,
                }
                for subset, subset_scores in subsets.items()
                if subset_scores["n"] or variable == "ghi"
            ]
    return rows
