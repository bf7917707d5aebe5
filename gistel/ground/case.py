"""The arguments of one run of a ground model, and the times of its rows."""

from datetime import datetime, time
from typing import TYPE_CHECKING, NamedTuple

from gistel.errors import UsageError
from gistel.geography.sites import Site
from gistel.models import Model
from gistel.stations.record import Station

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS = 6_000_000
DEFAULT_STEP = "5min"
LONG_STEPS = {"1d": "D", "month": "MS"}  # with pandas' names for them


class Case(NamedTuple):
    model: Model
    site: Site
    station: Station | None
    constants: dict[str, float]
    start: datetime | None
    end: datetime | None
    step: str | None
    notes: list[str]

    def span(self) -> tuple[datetime, datetime]:
        """Return the first and last time to compute: without a start the file's period, and without an end one day."""
        if self.start:
            return self.start, self.end or datetime.combine(self.start, time.max)
        if not self.station:
            raise UsageError("Give the period with --start and --end, or a file with --weather.")
        first, last = self.within(self.station.data).index[[0, -1]].tz_localize(None)
        return first, self.end or last

    def rows(self, step: str) -> "pd.DatetimeIndex":
        """Return the UTC times of the period at this step, or the starts of the days or months that it touches."""
        import pandas as pd

        first, last = self.span()
        if step in LONG_STEPS:
            start = datetime(first.year, first.month, first.day if step == "1d" else 1)
            return pd.date_range(start, last, freq=LONG_STEPS[step], tz="UTC", name="time")
        try:
            length = pd.Timedelta(f"{step}min" if step.isdecimal() else step.replace("d", "D"))
        except ValueError:
            length = pd.Timedelta(0)
        if not pd.Timedelta("1s") <= length < pd.Timedelta("1D") or (last - first) / length >= MOST_ROWS:
            raise UsageError(
                f"Cannot go from {first} to {last} in steps of {step}. "
                f"Use a step such as 5min, 1h, 1d or month, and at most {MOST_ROWS:,} rows."
            )
        return pd.date_range(first, last, freq=length, tz="UTC", name="time")

    def within(self, table: "pd.DataFrame") -> "pd.DataFrame":
        """Return the rows of a station's table that lie in the period. Raise UsageError if there are none."""
        rows = table.tz_localize(None).loc[self.start : self.end]
        if rows.empty:
            raise UsageError(
                "The file of --weather has no row in the period asked for. Check --start and --end."
            )
        return rows.tz_localize("UTC")
