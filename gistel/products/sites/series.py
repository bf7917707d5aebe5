"""A table of irradiances, and of the yield, at sites."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from gistel.errors import UsageError, unknown, warn
from gistel.models import Plane
from gistel.physics.periods import KWH_A_DAY
from gistel.products import means
from gistel.products.sites.choices import Choices, plane_words
from gistel.products.sites.recipe import ADAPTED, Recipe
from gistel.products.sites.sampling import Sampled
from gistel.store import cf, hourly, series, tables

WITHIN_DAYS = "15min", "hourly"
PERIODS = *WITHIN_DAYS, *means.PERIODS
ENDINGS = *tables.ENDINGS, ".nc"


def check_period(period: str) -> None:
    if period not in PERIODS:
        raise unknown("period", period, PERIODS)


def _names(
    variables: str | Sequence[str] | None, stored: list[str], period: str, recipe: Recipe
) -> list[str]:
    """Return the output variables in order, without those that the adaptation and the period add."""
    offered = list(dict.fromkeys([*means.COMPONENTS, *stored]))
    if period not in WITHIN_DAYS and "quality" in offered:  # flags have no mean
        offered.remove("quality")
    if recipe.plane:
        offered += Plane._fields
    asked = (
        offered if variables is None else variables.split(",") if isinstance(variables, str) else variables
    )
    names = [word.strip().lower() for word in asked]
    if recipe.pv:  # it comes last
        names = [name for name in names if name != "pv_yield"]
    for name in names:
        if name in Plane._fields and not recipe.plane:
            raise UsageError(f"{name} needs --tilt.")
        if name == "pv_yield":
            raise UsageError("pv_yield needs --pv.")
        if name not in offered:
            raise unknown("variable", name, offered)
    if recipe.plane and set(names).isdisjoint(Plane._fields):
        names.append("poa_global")
    return [*names, "pv_yield"] if recipe.pv else names


def _over_period(choices: Choices, sampled: Sampled, names: list[str], period: str) -> Sampled:
    """Return the named variables as means over `period`, followed by their adapted versions and the totals."""
    times, values, origin = sampled
    suffixes = ["", ADAPTED] if choices.corrections.adaptation else [""]
    if choices.corrections.adaptation:
        adapted = (name + ADAPTED for name in dict.fromkeys(["ghi", *names]))
        names = [*names, *(name for name in adapted if name in values)]
    if period in WITHIN_DAYS:  # whole days were read, but --start and --end may have a time of day
        rows = np.array([choices.period.covers(str(time)) for time in times])
        return Sampled(times[rows], {name: values[name][rows] for name in names}, origin)
    if period != "daily":
        times, values = means.monthly(times, values, choices.latitudes)
    if period == "yearly":
        times, values = means.yearly(times, values)
    sums = {}
    for suffix in suffixes:
        a_day = sums[f"irradiation_kwh_m2_day{suffix}"] = values[f"ghi{suffix}"] * KWH_A_DAY
        if period == "yearly":
            lengths = means.days_in(times, "Y")[:, None]
            sums[f"irradiation_kwh_m2_year{suffix}"] = a_day * lengths
            if "pv_yield" in names:
                sums[f"pv_yield_year{suffix}"] = values[f"pv_yield{suffix}"] * lengths
    return Sampled(
        times, {name: values[name] for name in names} | sums | {"coverage": values["coverage"]}, origin
    )


def table(
    choices: Choices,
    variables: str | Sequence[str] | None,
    period: str,
    recipe: Recipe,
    target: Path | None,
) -> pd.DataFrame:
    """Return the series, and write it to `target` if there is one. `recipe` has the plane and the plant."""
    stored = hourly.variables(choices.request.folder, choices.days[-1])
    names = _names(variables, stored, period, recipe)
    to_read = [name for name in names if name not in (*Plane._fields, "pv_yield")]
    sampled = choices.sample(to_read, recipe._replace(daily=period not in WITHIN_DAYS), period == "15min")
    times, values, origin = _over_period(choices, sampled, names, period)
    notes = choices.notes_on_yield(recipe.pv.plane) if recipe.pv else []
    if recipe.plane:
        notes.append(f"poa_* is for {plane_words(recipe.plane.orientation)}.")
    if recipe.plane and recipe.pv and choices.plant.tracker:
        warn(
            "A tracker has no fixed tilt. The yield is the tracker's, but poa_* is for the fixed plane of --tilt."
        )
    if corrections := choices.notes_on_corrections():
        only = f" Only the columns that end in {ADAPTED} are adapted." if choices.suffix else ""
        notes.append(f"The values are {', '.join(corrections)}.{only}")
    frame = series.to_frame(times, values, choices.sites)
    if origin.simulated:
        frame["simulated"] = True
    if notes:
        frame.attrs["notes"] = notes
    if not (target and target.suffix.lower() == ".nc"):
        return tables.write_if_asked(frame, target)
    attributes = cf.provenance(f"Solar irradiance at sites, {period} means", **origin.attributes())
    if notes:
        attributes["comment"] = " ".join(notes)
    series.write_netcdf(target, times, values, choices.sites, attributes)
    return frame
