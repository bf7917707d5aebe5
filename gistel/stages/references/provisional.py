"""Find the last days of a run whose references will still change when later images arrive."""

from collections.abc import Iterator

import numpy as np

from gistel.config import Config
from gistel.methods.settings import method_of
from gistel.retrieval import albedo, windows
from gistel.retrieval.strategies import NoonSeries, strategy_of
from gistel.stages.references.clouds import Albedos
from gistel.store.catalogue import Catalogue
from gistel.store.ledger import Ledger


def _provisional_days(window: windows.Window, albedos: Albedos, images: Catalogue) -> Iterator[int]:
    """Yield the days that use a reference whose window or pool of clouds reaches the run's last day.

    The last day counts as still to come, since more of its images may arrive.
    """
    last_day = max(images.days)
    to_come = last_day + np.arange(max(albedo.MOST_AHEAD, window.reach) + window.spacing)
    for stream, stream_days in images.streams.items():
        days = np.array([day.day for day in stream_days])
        recent = days[days > last_day - len(to_come)]
        with_future = np.union1d(days, to_come)
        open_dates = {
            date
            for date in window.dates_for(recent)
            if with_future[window.days_used(with_future, date, borrows_years=False)].max() >= last_day
            or albedos.last_day_counted(stream, date) >= last_day
        }
        yield from (day for day in recent.tolist() if open_dates.intersection(window.dates_around(day)[:2]))


def first_day(config: Config, ledger: Ledger) -> np.datetime64 | None:
    """Return the first day whose maps can change when the run gets later images; None if no day can."""
    images = Catalogue(ledger, config.use_flagged)
    if config.references or not images.days:  # borrowed references do not depend on this run's images
        return None
    strategy = strategy_of(method_of(config))
    if isinstance(strategy, NoonSeries):
        period = strategy.method.reference_period
        is_open = period == "all" or np.datetime64(period[1], "D").astype(int) >= max(images.days)
        first = min(images.days) if is_open else None
    else:
        albedos = Albedos(strategy.method, ledger, images)
        first = min(_provisional_days(strategy.window, albedos, images), default=None)
    return None if first is None else np.datetime64(first, "D")


def notice(first: object) -> str:
    """Return the sentence that tells a user of the provisional days."""
    return f"The days from {first} on are provisional: their references change if later images are added."
