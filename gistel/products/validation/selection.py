"""The UTC days that a validation is asked to score."""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from gistel.config import TimeArg, moment
from gistel.errors import UsageError
from gistel.physics.arrays import Mask, Times


def _day(value: TimeArg) -> np.datetime64:
    return np.datetime64(moment(value), "D")


class Selection(NamedTuple):
    """A period, whose ends may be open, or single days."""

    first: np.datetime64 | None = None
    last: np.datetime64 | None = None
    days: tuple[np.datetime64, ...] = ()

    @classmethod
    def of(cls, start: TimeArg | None, end: TimeArg | None, days: TimeArg | Iterable[TimeArg] | None) -> Self:
        if days is None:
            first, last = (None if limit is None else _day(limit) for limit in (start, end))
            if first is not None and last is not None and first > last:
                raise UsageError(f"--start {first} is after --end {last}. Swap them.")
            return cls(first, last)
        if start is not None or end is not None:
            raise UsageError("Give either --days, or --start and --end.")
        named = days.split(",") if isinstance(days, str) else days if isinstance(days, Iterable) else [days]
        chosen = sorted({_day(day) for day in named})
        if not chosen:
            raise UsageError("--days names no day. Write them as 2021-01-10,2021-07-17.")
        return cls(days=tuple(chosen))

    def holds(self, times: Times) -> Mask:
        """Return whether each time lies on a selected day."""
        days = times.astype("datetime64[D]")
        is_selected = np.isin(days, self.days) if self.days else np.ones(len(days), bool)
        if self.first is not None:
            is_selected &= days >= self.first
        if self.last is not None:
            is_selected &= days <= self.last
        return is_selected

    def among(self, days: list[np.datetime64], source: object) -> list[np.datetime64]:
        """Return those of a source's days that are selected. Raise UsageError if there are none."""
        selected = np.array(days)[self.holds(np.array(days))]
        if not len(selected):
            raise UsageError(
                f"{source} runs from {days[0]} to {days[-1]}, and has none of the days asked for. "
                "Check --days, --start and --end."
            )
        return list(selected)
