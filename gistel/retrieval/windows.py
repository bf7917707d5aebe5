"""The choice of images for each reference. Days count from 1970; times of day are minutes after 00:00 UTC."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from gistel.physics import sun
from gistel.physics.arrays import Floats, Ints, Mask, Times
from gistel.physics.robust import FEWEST_SAMPLES

SPACING = 10  # days between reference dates, unless the window is too short for that
HALF_SEASON = 20  # days, for images borrowed from other years
NEIGHBOUR_MINUTES = (15, 30, 60)
NOON_TOLERANCE = 90  # minutes
YEAR = 365.2425
_ENOUGH = FEWEST_SAMPLES - 0.5


def season_distance(days: Ints, day: int) -> Floats:
    """Return the distance in days from each of `days` to `day` within the annual cycle, ignoring the years."""
    return np.abs((days - day + YEAR / 2) % YEAR - YEAR / 2)


class Window(NamedTuple):
    """The days around each reference date from which its references are made."""

    half: int  # days to each side

    @classmethod
    def of(cls, days: int) -> "Window":
        return cls(days // 2)

    @property
    def spacing(self) -> int:
        """The interval [days] at which Rc is computed. It is so short that two neighbouring windows hold every day."""
        return min(SPACING, self.half + 1)

    @property
    def reach(self) -> int:
        """The most days between a reference date and an image of its own year that it may read."""
        return 2 * self.half + self.spacing

    def dates_around(self, day: int) -> tuple[int, int, float]:
        """Return the reference dates before and after a day, and the weight of the second."""
        before = day - day % self.spacing
        weight = day % self.spacing / self.spacing
        after = before + self.spacing if weight else before
        return before, after, weight

    def dates_for(self, days: Ints) -> list[int]:
        """Return the reference dates that these days need."""
        before = days - days % self.spacing
        after = np.where(before == days, days, before + self.spacing)
        return list(np.unique([before, after]).tolist())

    def holds(self, days: Ints, date: int) -> Mask:
        """Return a mask of the `days` that lie in a reference date's own window."""
        return np.abs(days - date) <= self.half

    def days_beyond(self, days: Ints, date: int) -> Mask:
        """Return a mask of the distinct `days` that would fill a window cut short by a gap or the run's end."""
        distance = np.abs(days - date)
        is_near = distance <= self.reach
        reach = np.sort(distance[is_near])[: 2 * self.half + 1].max(initial=0)
        return np.asarray((distance > self.half) & (distance <= reach))

    def days_used(self, days: Ints, date: int, borrows_years: bool) -> Mask:
        """Return a mask of the distinct `days` whose images a date's references may read."""
        own = self.in_season(days, date) if borrows_years else self.holds(days, date)
        return own | self.days_beyond(days, date)

    def in_season(self, days: Ints, date: int) -> Mask:
        """Return a mask of the distinct `days` that a thin window may use.

        They are its own days, and as many of the same season from the nearest years.
        """
        years = np.rint(np.abs(days - date) / YEAR)
        others = (years > 0) & (season_distance(days, date) <= HALF_SEASON)
        reach = np.sort(years[others])[: 2 * self.half + 1].max(initial=0)
        return np.asarray(self.holds(days, date) | (others & (years <= reach)))


def noon_series(times: Times, longitude: float) -> Ints:
    """Return the index of the image nearest to solar noon, for each day that has one within NOON_TOLERANCE."""
    omega = sun.hour_angle(times, longitude)
    local_day = (times + np.timedelta64(round(longitude * 240), "s")).astype("datetime64[D]")
    order = np.lexsort((np.abs(omega), local_day))
    best: Ints = order[np.unique(local_day[order], return_index=True)[1]]
    return best.compress(np.abs(omega[best]) * 4 <= NOON_TOLERANCE)


class SampleWindow(NamedTuple):
    """The images from which Rc is computed for one date and time of day."""

    images: Ints  # indices
    borrowed: bool  # whether some are from other years or other times of day
    days_beyond: Ints  # indices; see `Window.days_beyond`


class Calendar:
    """The images of one channel and service, in order of time.

    `weights` is each image's share of a whole one, so that partial images do not make a window look full.
    """

    def __init__(self, days: Ints, minutes: Ints, weights: Floats, window: Window) -> None:
        self.days = days
        self.minutes = minutes
        self.weights = weights
        self.window = window

    def dates(self) -> list[int]:
        return self.window.dates_for(self.days)

    def around(self, date: int) -> Ints:
        return np.arange(*np.searchsorted(self.days, [date - self.window.half, date + self.window.half + 1]))

    def thin(self, date: int) -> list[int]:
        """Return the times of day [minutes] that have too few images in a reference date's own window."""
        around = self.around(date)
        minutes, which = np.unique(self.minutes[around], return_inverse=True)
        return list(minutes[np.bincount(which, self.weights[around]) < _ENOUGH].tolist())

    def windows(self, date: int, dusk: Collection[int] = ()) -> dict[int, SampleWindow]:
        """Return the images for Rc at each time of day. Thin windows borrow from other years, then nearby times.

        The times in `dusk` are thin in every year and count for little, so they borrow only from nearby times.
        """
        around = self.around(date)
        days = np.unique(self.days)
        season = np.flatnonzero(np.isin(self.days, days[self.window.in_season(days, date)]))
        days_beyond = np.flatnonzero(np.isin(self.days, days[self.window.days_beyond(days, date)]))
        result = {}
        for minute in np.unique(self.minutes[around]).tolist():
            at_minute = around[self.minutes[around] == minute]
            chosen = at_minute
            lenders = around if minute in dusk else season
            for reach in (0, *NEIGHBOUR_MINUTES):
                if self.weights[chosen].sum() >= _ENOUGH:
                    break
                chosen = lenders[np.abs(self.minutes[lenders] - minute) <= reach]
            result[minute] = SampleWindow(
                chosen, len(chosen) > len(at_minute), days_beyond[self.minutes[days_beyond] == minute]
            )
        return result
