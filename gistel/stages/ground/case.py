"""What one run of a ground model is asked for, and the times of its rows."""

from typing import TYPE_CHECKING, Any, NamedTuple

from gistel.config import moment
from gistel.errors import UsageError
from gistel.geography.sites import Site
from gistel.models import Model
from gistel.stations.record import Station

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS = 6_000_000
DEFAULT_STEP = "5min"
LONG_STEPS = "1d", "month"


class Case(NamedTuple):
    model: Model
    site: Site
    station: Station | None
    constants: dict[str, Any]
    start: Any
    end: Any
    step: str | None
    notes: list[str]


def row_times(start: Any, end: Any, step: str) -> "pd.DatetimeIndex":
    import pandas as pd

    if start is None:
        raise UsageError("Give the period with --start and --end, or a file with --weather.")
    first = moment(start)
    last = moment(end or str(start)[:10], end=True)
    if step == "month":
        return pd.date_range(first.replace(day=1), last, freq="MS", tz="UTC", name="time")
    try:
        length = pd.Timedelta(f"{step}min" if step.isdecimal() else step.replace("d", "D"))
    except ValueError:
        length = pd.Timedelta(0)
    usable = step == "1d" or pd.Timedelta("1s") <= length < pd.Timedelta("1D")
    if not usable or not 0 <= (last - first) / length < MOST_ROWS:
        raise UsageError(
            f"Cannot go from {first} to {last} in steps of {step}. "
            f"Use a step such as 5min, 1h, 1d or month, and at most {MOST_ROWS:,} rows."
        )
    return pd.date_range(first, last, freq=length, tz="UTC", name="time")
