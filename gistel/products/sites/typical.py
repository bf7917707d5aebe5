"""A typical year: for each calendar month, the real month that is most like all the others."""

from typing import NamedTuple

import numpy as np

from gistel.atmosphere.weather import HourlyWeather
from gistel.config import ALGERIA_BOX
from gistel.errors import GistelError, UsageError, warn
from gistel.geography.sites import Site
from gistel.models import infrared
from gistel.physics import periods
from gistel.physics.arrays import Floats, Ints, Times
from gistel.products.means import COMPONENTS
from gistel.products.sites import sampling
from gistel.products.sites.choices import Choices
from gistel.products.sites.recipe import Recipe
from gistel.store.atlas import MONTH_NAMES
from gistel.store.weather_files import TypicalYear

WEIGHTS = {"ghi": 5, "dni": 5, "temp_air": 2}  # of the daily means, as in Sandia's method for TMY3
FINALISTS = 5
ENOUGH_YEARS = 10
WELL_COVERED = 0.9  # a month with less is chosen only if its calendar month has no better
LEAST_CLEAR_SKY = 50.0  # W/m²; in a dimmer hour, Kt is too coarse to estimate the sky cover


class CandidateMonth(NamedTuple):
    """One real month. Its hours are (day, hour), and whole days may be NaN."""

    days: Times
    hours: dict[str, Floats]
    coverage: float

    @property
    def known(self) -> Ints:
        """The rows of the days that have all their hours."""
        return np.flatnonzero(np.isfinite(self.hours["ghi"]).all(axis=1))

    @property
    def of_year(self) -> int:
        """The calendar month; January is 0."""
        return int(self.days[0].astype("datetime64[M]").astype(int) % 12)

    def daily(self, name: str) -> Floats:
        return np.asarray(self.hours[name][self.known].mean(axis=1))


def finkelstein_schafer(month: Floats, all_years: Floats) -> float:
    """Return the Finkelstein–Schafer statistic: the mean distance of a month's daily CDF from that of all years."""
    month = np.sort(month)
    in_month = np.searchsorted(month, month, "right") / len(month)
    in_all_years = np.searchsorted(np.sort(all_years), month, "right") / len(all_years)
    return float(np.abs(in_month - in_all_years).mean())


def choose(months: list[CandidateMonth], weights: dict[str, int]) -> CandidateMonth:
    """Return the most typical of the candidates for one calendar month.

    Of the five with the lowest weighted Finkelstein–Schafer statistic, it is the one whose mean GHI is nearest to that
    of all years.
    """
    all_years = {name: np.concatenate([month.daily(name) for month in months]) for name in weights}

    def distance(month: CandidateMonth) -> float:
        return sum(
            weight * finkelstein_schafer(month.daily(name), all_years[name])
            for name, weight in weights.items()
        )

    well_covered = [month for month in months if month.coverage >= WELL_COVERED] or months
    finalists = sorted(well_covered, key=distance)[:FINALISTS]
    return min(finalists, key=lambda month: abs(month.daily("ghi").mean() - all_years["ghi"].mean()))


def _candidates(sampled: sampling.Sampled) -> list[CandidateMonth]:
    """Return the real months that have enough data to be chosen, without 29 February."""
    days = sampled.times[::24].astype("datetime64[D]")
    months = []
    for start in np.unique(days.astype("datetime64[M]")):
        length = int(periods.MONTH_DAYS[start.astype(int) % 12])
        dates = start + np.arange(length).astype("timedelta64[D]")
        rows = np.searchsorted(days, dates).clip(max=len(days) - 1)
        present = np.isin(dates, days)[:, None]
        hours = {
            name: np.where(present, series.reshape(-1, 24)[rows], np.nan)
            for name, series in sampled.values.items()
        }
        clear = hours["ghi_clear"]
        is_observed = np.isfinite(hours["ghi"]) & (hours["filled"] == 0)
        coverage = float(np.nansum(clear * is_observed) / np.nansum(clear) * present.mean())
        if coverage >= periods.MONTH_COVERAGE:
            months.append(CandidateMonth(dates, hours, coverage))
    return months


def _utc_offset(site: Site, stated: int | None) -> int:
    west, south, east, north = ALGERIA_BOX
    if stated is None:
        in_algeria = west <= site.longitude <= east and south <= site.latitude <= north
        return 1 if in_algeria else round(site.longitude / 15)
    if stated != int(stated) or not -12 <= stated <= 14:
        raise UsageError(f"--utc-offset is {stated}. Give whole hours from -12 to 14; Algeria has 1.")
    return int(stated)


def _sky_cover(ghi: Floats, ghi_clear: Floats) -> Floats:
    """Return the sky cover [whole tenths] of consecutive hours from their Kt, interpolated through each night."""
    hours = np.arange(len(ghi))
    is_lit = ghi_clear >= LEAST_CLEAR_SKY
    if not is_lit.any():
        return np.zeros(len(ghi))
    by_day = infrared.sky_cover(ghi[is_lit] / ghi_clear[is_lit])
    return np.asarray(np.rint(10 * np.interp(hours, hours[is_lit], by_day)))


def _completed(month: CandidateMonth, weather: HourlyWeather) -> dict[str, Floats]:
    """Return a month's hourly irradiances and weather. Each missing day is replaced by the nearest known one."""
    days = np.arange(len(month.days))
    days_apart = np.abs(days[:, None] - month.known)
    rows = month.known[days_apart.argmin(axis=1)]
    daily_weather = [weather.on_day(day) for day in month.days[rows]]
    values = {name: month.hours[name][rows].ravel() for name in COMPONENTS}
    values["sky_cover"] = _sky_cover(
        *(month.hours[name][rows].ravel() for name in ("ghi_unshaded", "ghi_clear"))
    )
    values |= {name: np.concatenate([day[name][:, 0] for day in daily_weather]) for name in daily_weather[0]}
    values["infrared"] = infrared.sky_infrared(values["temp_air"], values["temp_dew"], values["sky_cover"])
    return values


def _gaps(month: CandidateMonth) -> str:
    """Return a note on how many hours and days of a month were filled; empty if none were."""
    counts = {
        "hours": int(month.hours["filled"][month.known].sum()),
        "whole days": len(month.days) - len(month.known),
    }
    filled = " and ".join(f"{count} {kind}" for kind, count in counts.items() if count)
    return f"{month.days[0].astype('datetime64[M]')}: {filled}" if filled else ""


def year(choices: Choices, utc_offset: int | None) -> TypicalYear:
    """Return the typical year of a site, with its corrections."""
    site, days = choices.sites[0], choices.days
    offset = _utc_offset(site, utc_offset)
    times, values, origin = choices.sample([], Recipe(filled=True))
    best = {name: values[name + choices.suffix] for name in (*COMPONENTS, "ghi_unshaded")}
    sampled = sampling.Sampled(times, best | {name: values[name] for name in ("ghi_clear", "filled")}, origin)
    hourly_weather = choices.hourly_weather()
    origins = hourly_weather.origins(days[0])
    weights = {name: WEIGHTS[name] for name in ("ghi", "dni")}
    if origins["temp_air"] == "file":
        sampled.values["temp_air"] = np.concatenate([hourly_weather.for_plant(day).temp_air for day in days])
        weights = WEIGHTS
    months = _candidates(sampled)
    by_month = [[month for month in months if month.of_year == number] for number in range(12)]
    if absent := [name for name, candidates in zip(MONTH_NAMES, by_month, strict=True) if not candidates]:
        raise GistelError(
            f"A typical year needs every calendar month, and {site.name} has no {', '.join(absent)} "
            "with two thirds of its sunlight observed. Add images of those months."
        )
    fewest = min(map(len, by_month))
    if fewest < ENOUGH_YEARS:
        warn(
            f"Some months of the typical year are chosen from only {fewest} years. Ten or more make it typical."
        )
    chosen = [choose(candidates, weights) for candidates in by_month]
    completed = [_completed(month, hourly_weather) for month in chosen]
    in_utc = {name: np.concatenate([hours[name] for hours in completed]) for name in completed[0]}
    has_no_own_altitude = site.altitude is None or choices.corrections.altitude is not None
    return TypicalYear(
        site=site._replace(altitude=float(choices.altitude[0]) if has_no_own_altitude else site.altitude),
        utc_offset=offset,
        days=np.concatenate([month.days for month in chosen]),
        values={name: np.roll(hours, offset) for name, hours in in_utc.items()},
        weighed=list(weights),
        fewest_years=fewest,
        gaps=[gaps for gaps in map(_gaps, chosen) if gaps],
        weather=origins,
        origin=origin,
        corrections=tuple(choices.notes_on_corrections()),
    )
