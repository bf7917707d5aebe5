"""The map of one month, or of its departure from the long-term mean of that calendar month."""

import re
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from gistel.errors import GistelError, UsageError, unknown, warn
from gistel.physics import periods, variables
from gistel.physics.arrays import Floats
from gistel.products import stored_days
from gistel.report import day_figures, maps
from gistel.report.day_figures import Caption, Panel
from gistel.report.words import MONTHS, decimal, method_title, variable_title, words
from gistel.runtime.workers import Workers
from gistel.stages.maps.review import days_between, first_provisional_day, review_days
from gistel.stages.references import provisional
from gistel.store import hourly
from gistel.store.folder import RunFolder

ENOUGH_YEARS = 10  # behind a long-term mean
WORTH_WORKERS = 20_000_000  # days × cells; below it, starting workers takes longer than they save


class _Month(NamedTuple):
    start: np.datetime64
    values: Floats  # by cell; NaN where too little of the month was observed


def _parse(month: object) -> np.datetime64:
    if not (written := re.match(r"(\d{4})-(0[1-9]|1[0-2])($|-\d\d)", str(month).strip())):
        raise UsageError(f"--month {month} is not a month. Write it as 2021-03.")
    return np.datetime64(f"{written[1]}-{written[2]}")


def _mean(folder: RunFolder, variable: str, days: list[np.datetime64]) -> _Month:
    means = stored_days.month_means(folder, days, [variable])
    missing = np.full(folder.region().size, np.nan)
    return _Month(days[0].astype("datetime64[M]"), means.get(variable, missing))


def _means(
    folder: RunFolder, variable: str, months: list[list[np.datetime64]]
) -> dict[np.datetime64, Floats]:
    """Return the map of each of these months that has enough data anywhere."""
    is_large = sum(map(len, months)) * folder.region().size >= WORTH_WORKERS
    with Workers(None if is_large else 1) as workers:
        made = workers.run(partial(_mean, folder, variable), months, "Months")
    return {month.start: month.values for month in made if np.isfinite(month.values).any()}


def _mean_panel(values: Floats, variable: str, language: str) -> Panel:
    say = words(language)
    if variables.find(variable).units == variables.IRRADIANCE:
        daily = values * periods.KWH_A_DAY
        return Panel(say["daily_mean"], daily, maps.Style(say["a_day"], *maps.limits(daily)))
    return Panel(say["monthly_mean"], values, maps.Style("", *maps.limits(values), "cividis"))


def _anomaly_panel(
    by_year: dict[np.datetime64, Floats], month: np.datetime64, name: str, language: str
) -> Panel:
    """Return the panel of a month's anomaly [%] from the mean of that calendar month.

    The mean is over all years of `by_year`, the month's own included. `name` is the calendar month's name.
    """
    stacked = np.stack(list(by_year.values()))
    years = int(np.median(np.isfinite(stacked).sum(axis=0)[np.isfinite(by_year[month])]))
    if years == 1:
        warn(f"The run has this calendar month in only 1 year, so {month} is its own mean. Map more years.")
    elif years < ENOUGH_YEARS:
        warn(
            f"Only {years} years stand behind the long-term mean, and {month} is one of them. "
            f"An anomaly needs about {ENOUGH_YEARS} to tell what is unusual."
        )
    departure = periods.anomaly(by_year[month], periods.known_mean(stacked))
    reach = max(1, *map(abs, maps.limits(departure)))
    say = words(language)
    span = "–".join(dict.fromkeys(str(each)[:4] for each in (min(by_year), max(by_year))))
    title = say["anomaly"].format(month=name, span=span, years=decimal(years, language))
    return Panel(title, departure, maps.Style("%", -reach, reach, "RdBu_r"))


def draw(folder: RunFolder, month: object, variable: str, anomaly: bool, language: str) -> Figure:
    """Return the figure of `plot --month`. It is computed from the hourly maps, so it needs no atlas."""
    start = _parse(month)
    days = stored_days.by_month(days_between(folder))
    if start not in days:
        raise UsageError(
            f"{folder.root} has maps from {min(days)} to {max(days)}, but none of {start}. Check --month."
        )
    offered = [name for name in hourly.variables(folder, days[start][0]) if name != "quality"]
    if variable not in offered:
        raise unknown("variable", variable, offered)
    of_year = start.astype(int) % 12
    needed = [each for each in days if each == start or (anomaly and each.astype(int) % 12 == of_year)]
    origin = review_days(folder, [day for each in needed for day in days[each]])
    by_year = _means(folder, variable, [days[each] for each in needed])
    if start not in by_year:
        raise GistelError(
            f"Too little of {start} was observed: a month needs two thirds of its sunlight. Add images of that month."
        )
    name = MONTHS[language][of_year]
    panel = (
        _anomaly_panel(by_year, start, name, language)
        if anomaly
        else _mean_panel(by_year[start], variable, language)
    )
    subtitle = [f"{name} {str(start)[:4]}", method_title(origin.method, language) + origin.remark]
    first_provisional = first_provisional_day(folder)
    if first_provisional is not None and first_provisional <= days[start][-1]:
        warn(provisional.notice(max(first_provisional, days[start][0])))
        subtitle.append(words(language)["provisional_short"])
    title = words(language).get(variable) or variable_title(variable, language)
    caption = Caption(title, " · ".join(subtitle), language, origin.simulated)
    figure: Figure = day_figures.frame(folder.region(), panel, caption)
    return figure
