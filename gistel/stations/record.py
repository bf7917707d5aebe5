"""A station's record, as every step from reading to scoring passes it on."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gistel.geography import sites
from gistel.geography.sites import Site
from gistel.physics.arrays import Times
from gistel.printing import Printable

DAY = 86400
MONTH = 30 * DAY
DISAGREE = "times whose repeated rows disagree"


def utc_times(table: Any) -> Times:
    """Return the UTC index of a DataFrame or Series as a time-zone-naive datetime64 array."""
    return np.asarray(table.index.tz_localize(None))


class Timing(NamedTuple):
    """How a file's times were read."""

    clock: str = "UTC"
    label: str = "start"


@dataclass
class Station(Printable):
    """A station's record, as read from its file. `str()` reports how it was interpreted.

    `data` holds the file's own intervals and `means` the hourly ones (or a daily or monthly file's own),
    both by their start in UTC. `problems` are suspicions of a wrong clock, unit or instrument.
    `cautions` tell of what was set aside, while the rest is sound. `timing` is the clock and the label in force.
    """

    path: Path
    site: Site | None
    step: int  # seconds; 30 days stand for a month
    data: Any
    means: Any = None
    notes: list[str] = field(default_factory=list)
    dropped: Counter[str] = field(default_factory=Counter)
    problems: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    timing: Timing = field(default_factory=Timing)

    @property
    def place(self) -> Site:
        """The station's site. Raises an error that asks for one if it is unknown."""
        if not self.site:
            raise sites.unplaced(str(self.path))
        return self.site

    @property
    def middles(self) -> Times:
        return utc_times(self.data) + np.timedelta64(self.step // 2, "s")

    def __str__(self) -> str:
        site = "unknown"
        if self.site:
            site = f"{self.site.name} at {sites.place_name(self.site.latitude, self.site.longitude)}"
        first, last = self.data.index[[0, -1]]
        lines = [
            *self.notes,
            f"Site: {site}",
            f"Period: {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M} UTC, {len(self.data)} rows",
        ]
        dropped = [f"Dropped: {count} {reason}" for reason, count in self.dropped.items() if count]
        lines += dropped or ["Dropped: nothing"]
        if self.means is not None and "ghi" in self.means:
            known = self.means["ghi"].dropna()
            total = f", in all {known.sum():.0f} Wh/m²" if self.step < DAY else ""
            lines.append(f"Kept: {len(known)} {'hours' if self.step < DAY else 'rows'} of ghi{total}")
        lines += [f"CAUTION: {text}" for text in self.cautions]
        lines += [f"PROBLEM: {text}" for text in self.problems]
        return "\n".join([str(self.path), *(f"  {line}" for line in lines)])
