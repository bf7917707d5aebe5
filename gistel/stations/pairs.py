"""Measured and modelled means side by side: their daily and monthly means, and their scores.

A table of pairs is indexed by UTC time, and has the columns measured, clear_sky, gistel and any other run or model.
Where direct or diffuse irradiance is measured, it also has measured_dni and each run's NAME_dni, or the same for dhi.
"""

from typing import TYPE_CHECKING, NamedTuple

from gistel.physics import periods
from gistel.stations import means, metrics

if TYPE_CHECKING:
    import pandas as pd

MAIN = "gistel"  # the column of the first run
# The lowest daily clear-sky index (measured over clear-sky irradiation) of each class.
SKY_CLASSES = {"clear": 0.9, "partly cloudy": 0.5, "overcast": 0.0}
COMPONENTS = "dni", "dhi"
COMPLETE_DAY = 0.9  # share of a day's clear-sky energy that both records must hold


def models_in(pairs: "pd.DataFrame") -> list[str]:
    """Return the columns that model the global irradiance."""
    names = (name for name in pairs.columns if name not in ("measured", "clear_sky", "sky"))
    return [name for name in names if name.rpartition("_")[2] not in COMPONENTS]


def models_of(pairs: "pd.DataFrame", component: str) -> list[str]:
    """Return the columns that model dni or dhi."""
    return [
        name for name in pairs.columns if name.endswith(f"_{component}") and name != f"measured_{component}"
    ]


def _sky_class(kt: float) -> str:
    return next(name for name, least in SKY_CLASSES.items() if kt >= least)


def by_period(pairs: "pd.DataFrame", is_daily: bool) -> dict[str, "pd.DataFrame"]:
    """Return the hourly, daily and monthly pairs by period name, finest first, with each day's `sky` class.

    Periods without a row are left out. Every model is scored on the same hours, and a day needs nearly all of its
    clear-sky energy covered.
    """
    both = pairs["measured"].notna() & pairs[MAIN].notna()
    days = pairs.index.floor("D")
    sums = pairs.mul(both, axis=0).groupby(days).sum(min_count=1).div(1 if is_daily else 24)
    share = periods.ratio(sums["clear_sky"], pairs["clear_sky"].groupby(days).mean())
    sky = (sums["measured"] / sums["clear_sky"].where(sums["clear_sky"] > 0)).dropna().map(_sky_class)

    tables = {} if is_daily else {"hourly": pairs[both & (pairs["clear_sky"] > 0)]}
    daily = tables["daily"] = sums.div(share, axis=0)[share >= COMPLETE_DAY]
    for name in (name for name in COMPONENTS if f"measured_{name}" in pairs):  # each has gaps of its own
        columns = {
            column: column.removesuffix(f"_{name}")
            for column in [f"measured_{name}", *models_of(pairs, name)]
        }
        component = pairs[[*columns, "clear_sky"]].rename(columns=columns)
        component_days = by_period(component, is_daily).get("daily", component[:0])
        for column, plain_name in columns.items():
            daily[column] = component_days[plain_name]
    tables = {
        name: table.assign(sky=sky.reindex(table.index.floor("D")).to_numpy())
        for name, table in tables.items()
    }
    tables["monthly"] = means.monthly(daily).dropna(subset="measured").assign(sky="")
    return {name: table for name, table in tables.items() if len(table)}


def scores(station: str, parts: dict[str, "pd.DataFrame"]) -> list[dict[str, object]]:
    """Return a row of error metrics for each period, model, and season or sky class."""
    rows: list[dict[str, object]] = []
    for period, table in parts.items():
        threshold = metrics.DAYLIGHT if period == "hourly" else 0
        against = dict.fromkeys(models_in(table), "measured") | {
            model: f"measured_{name}" for name in COMPONENTS for model in models_of(table, name)
        }
        for model, measured in against.items():
            subsets = metrics.score_by_season(table[model], table[measured], threshold)
            for sky in SKY_CLASSES:
                if len(under_sky := table[table["sky"] == sky]):
                    subsets[sky] = metrics.score(under_sky[model], under_sky[measured], threshold)
            variable = measured.partition("_")[2] or "ghi"
            no_class = {} if (period, variable) == ("hourly", "ghi") else {"mape_class": ""}
            line = metrics.fitted_line(table[model], table[measured])._asdict()
            rows += [
                {
                    "station": station,
                    "model": model,
                    "period": period,
                    "subset": subset,
                    **subset_scores,
                    **no_class,
                    "variable": variable,
                    **(line if subset == "all" else {}),
                }
                for subset, subset_scores in subsets.items()
                if subset_scores["n"] or variable == "ghi"
            ]
    return rows


def day_scores(station: str, pairs: "pd.DataFrame", parts: dict[str, "pd.DataFrame"]) -> "pd.DataFrame":
    """Return error metrics by day and model. The paper's `mape_24h` needs hourly pairs, and a `complete` day."""
    import pandas as pd

    period, table = next(iter(parts.items()))
    days = table.index.floor("D")
    measured = table["measured"]
    is_lit = measured > (metrics.DAYLIGHT if period == "hourly" else 0)
    by_model = {}
    for model in models_in(table):
        error = table[model].astype(float) - measured
        percent = (100 * error.abs() / measured.where(is_lit)).groupby(days)
        by_model[model] = pd.DataFrame(
            {
                "n": error.groupby(days).count(),
                "mean": measured.groupby(days).mean(),
                "mbe": error.groupby(days).mean(),
                "rmse": (error**2).groupby(days).mean() ** 0.5,
                "n_mape": percent.count(),
                "mape": percent.mean(),
                "mape_24h": percent.sum(min_count=1) / 24 if period == "hourly" else float("nan"),
                "sky": table["sky"].groupby(days).first(),
            }
        )
    rows = pd.concat(by_model, names=["model", "day"]).reset_index().sort_values("day", kind="stable")
    is_gap = (pairs["clear_sky"] > metrics.DAYLIGHT) & ~pairs.index.isin(table.index)
    rows["complete"] = ~rows["day"].isin(pairs.index[is_gap].floor("D"))
    rows["day"] = rows["day"].dt.strftime("%Y-%m-%d")
    first = ["station", "day", "model"]
    return rows.assign(station=station)[first + [name for name in rows if name not in first]]


class Unscored(NamedTuple):
    """Counts of the measurements that do not enter the scores."""

    rows: int  # of daylight, for which a run has no value
    days: int  # that have pairs, but too few for a daily mean


def unscored(pairs: "pd.DataFrame", parts: dict[str, "pd.DataFrame"]) -> Unscored:
    lacks_model = (pairs["measured"] > 0) & (pairs["clear_sky"] > 0) & pairs[MAIN].isna()
    paired_days = next(iter(parts.values())).index.floor("D").nunique()
    return Unscored(int(lacks_model.sum()), paired_days - len(parts.get("daily", ())))
