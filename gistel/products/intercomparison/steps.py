"""Find the interval that each map of a gridded product stands for, from what its files say."""

import re
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from gistel.errors import UsageError, warn
from gistel.physics.arrays import Floats, Times

if TYPE_CHECKING:
    import xarray as xr

# The periods in which two products can be paired. The last two are long-term means without dates.
Period = Literal["hourly", "daily", "monthly", "calendar months", "long-term"]

# How far a time stamp lies into its interval. An instant stands for the interval around it.
LABELS = {"start": 0.0, "middle": 0.5, "end": 1.0, "instant": 0.5}
HOUR, DAY, MONTH = np.timedelta64(3600, "s"), np.timedelta64(86400, "s"), np.timedelta64(1, "M")
# Maps without dates get those of this year, so that all products are read alike.
ANY_YEAR = np.datetime64("2001-01") + np.arange(13) * MONTH
_ECMWF_NAMES = "ssrd", "msdwswrf", "avg_sdswrf"  # each is a sum or a mean of the hour before its time
_SARAH_NAME = re.compile(r"(?:SIS|DNI)(in|dm|mm)\d{8}")  # instants, daily means or monthly means


class Stamps(NamedTuple):
    """The time stamps of one variable in one file, and their conventions."""

    times: Times
    bounds: Times | None  # as (time, 2)
    label: str  # one of LABELS; empty if the file does not say
    period: str  # "daily" or "monthly" if the file says so
    is_ecmwf: bool

    @classmethod
    def of(cls, data: "xr.Dataset", name: str, file_name: str) -> "Stamps":
        """Read a variable's time stamps as CF, ECMWF, MERRA-2 or SARAH mean them. `data` is from `GriddedFile.open`."""
        variable, time = data[name], data["valid"]
        step_type = str(variable.attrs.get("GRIB_stepType", ""))
        is_ecmwf = name.lower() in _ECMWF_NAMES or step_type.startswith(("accum", "avg"))
        sarah = _SARAH_NAME.search(file_name)
        sarah_kind = sarah[1] if sarah else ""

        label = ""
        if re.search(r"time: *point", str(variable.attrs.get("cell_methods", ""))) or sarah_kind == "in":
            label = "instant"
        elif is_ecmwf:
            label = "end"
        elif name.lower().endswith("swgdn"):  # MERRA-2
            label = "middle"

        period = ""
        if time.attrs.get("monthly") or sarah_kind == "mm" or re.fullmatch(r"avg[aif][ds]", step_type):
            period = "monthly"
        elif "time_shift" in time.attrs or sarah_kind == "dm":  # ERA5's daily statistics have that attribute
            period = "daily"

        bounds = data.get(time.attrs.get("bounds", ""))
        edges = None
        if bounds is not None and bounds.dtype.kind == "M" and bounds.shape == (time.size, 2):
            edges = _to_minutes(bounds.values)
            if (edges[:, 1] <= edges[:, 0]).all():
                edges = None
        return cls(_to_minutes(data.coords.get("stated_time", time).values), edges, label, period, is_ecmwf)


def calendar_months(stamps: Stamps) -> list[int] | None:
    """Return each map's calendar month (1 to 12) if the time bounds are those of a climatology, else None.

    Such bounds run from a month of one year to the same month of a later year.
    """
    if stamps.bounds is None:
        return None
    first = stamps.bounds[:, 0].astype("datetime64[M]").astype(int)
    last = (stamps.bounds[:, 1] - HOUR).astype("datetime64[M]").astype(int)
    is_over_a_year = stamps.bounds[:, 1] - stamps.bounds[:, 0] > 380 * DAY
    return list((first % 12 + 1).tolist()) if (is_over_a_year & (first % 12 == last % 12)).all() else None


def _to_minutes(times: Times) -> Times:
    """Round times to whole minutes, as datetime64[s]. Some files store them as inexact fractions of a day."""
    return (times + np.timedelta64(30, "s")).astype("datetime64[m]").astype("datetime64[s]")


def _whole(times: Times, unit: str) -> tuple[Times, Times]:
    """Return the start and the end of the day ("D") or the month ("M") of each time."""
    starts = times.astype(f"datetime64[{unit}]")
    return starts.astype("datetime64[s]"), (starts + 1).astype("datetime64[s]")


def _from_bounds(bounds: Times, step: np.timedelta64 | None, source: str) -> tuple[Times, Times]:
    """Return the start and end of each map from its time bounds, snapped to whole days, months or steps.

    Many files bound a mean by its first and last sample, which is a little short.

    Among whole days or months, one that is covered only in part gets no length, and so is never used.
    """
    starts, ends = bounds.T
    middles = starts + (ends - starts) // 2
    for unit, name, allowance in (("M", "months", DAY), ("D", "days", HOUR)):
        whole_starts, whole_ends = _whole(middles, unit)
        is_within = (starts >= whole_starts - allowance) & (ends <= whole_ends + allowance)
        is_whole = (starts <= whole_starts + allowance) & (ends >= whole_ends - allowance)
        if is_within.all() and is_whole.any():
            if (
                partial := np.unique(whole_starts[~is_whole].astype(f"datetime64[{unit}]"))
                .astype(str)
                .tolist()
            ):
                warn(
                    f"{source} covers these {name} only in part, so they are left out: {', '.join(partial[:6])}."
                )
            return whole_starts, np.where(is_whole, whole_ends, whole_starts)
    if step is not None and (abs(ends - starts - step) <= np.timedelta64(1, "m")).all():
        return starts, starts + step
    return starts, ends


def _from_stamps(
    stamps: Stamps, step: np.timedelta64 | None, label: str | None, source: str
) -> tuple[Times, Times]:
    """Return the start and end of each map from time stamps without bounds. `step` is their shortest spacing."""
    times = stamps.times
    is_monthly = stamps.period == "monthly" or (step is not None and 28 * DAY <= step <= 31 * DAY)
    is_daily = stamps.period == "daily" or step == DAY
    if (label or stamps.label) == "instant" and not stamps.period and (step is None or step > HOUR):
        raise UsageError(
            f"{source} holds instants that are more than an hour apart. Give its hourly or daily means."
        )
    if is_daily and stamps.is_ecmwf and not (label or stamps.period):
        raise UsageError(
            f"{source} has one time a day, and does not say which day each value is for. "
            "Give --label start if it is the day of its date, or --label end if it is the day before midnight."
        )
    if is_monthly or is_daily:  # a date names its own day or month
        return _whole(times - np.timedelta64(label == "end", "s"), "M" if is_monthly else "D")
    if step is None or step > DAY:
        raise UsageError(
            f"{source} does not say which period each map is for. Give consecutive hours, days or months, "
            "or a file with time bounds."
        )
    label = label or stamps.label
    if not label:
        raise UsageError(
            f"{source} does not say what its times mark. Give --label start, middle, end or instant."
        )
    length = HOUR if stamps.is_ecmwf else step
    starts = times - length * LABELS[label]
    return starts, starts + length


def intervals(files: list[Stamps], label: str | None, source: str) -> tuple[Times, Times]:
    """Return the start and the end of each map of these files, in their order. `label` is the user's."""
    stamps = files[0]._replace(times=np.concatenate([file.times for file in files]))
    distinct = np.unique(stamps.times)
    if len(distinct) < len(stamps.times):
        raise UsageError(
            f"{source} holds some times twice. Give the files of one product, and each only once."
        )
    step = np.diff(distinct).min() if len(distinct) > 1 else None
    dates, months = np.unique(distinct.astype("datetime64[D]")), np.unique(distinct.astype("datetime64[M]"))
    has_one_date_a_month = len(dates) == len(months) and (len(months) > 1 or stamps.period == "monthly")
    if has_one_date_a_month and len(distinct) > len(dates) and (dates == months).all():
        raise UsageError(f"{source} holds monthly means by the hour of the day. Give plain monthly means.")
    bounds = [file.bounds for file in files if file.bounds is not None]
    are_instants = (
        stamps.label == "instant" and step is not None and step <= HOUR
    )  # their bounds mean nothing
    if are_instants or len(bounds) < len(files):
        return _from_stamps(stamps, step, label, source)
    if label:
        raise UsageError(f"{source} states the bounds of its times. Leave out --label.")
    starts, ends = _from_bounds(np.concatenate(bounds), step, source)
    if len(starts) == 1 and ends[0] - starts[0] > 31 * DAY:
        _refuse_chosen_months(stamps.times[0], starts[0], ends[0], source)
    return starts, ends


def _refuse_chosen_months(time: np.datetime64, start: np.datetime64, end: np.datetime64, source: str) -> None:
    """Raise UsageError if a long mean seems to be of selected months only.

    CDO dates such a mean far from the middle and the ends of its bounds.
    """
    if min(abs(time - mark) for mark in (start, start + (end - start) // 2, end)) > 16 * DAY:
        raise UsageError(
            f"{source} is dated {time.astype('datetime64[D]')}, far from the middle of its bounds, so it seems to be "
            "a mean of some months only. Give its months one by one."
        )


def period_of(starts: Times, ends: Times, source: str) -> Period:
    """Return the shortest period, such as "hourly" or "daily", to which these intervals can be averaged."""
    longest = (ends - starts).max()
    if longest <= HOUR:
        return "hourly"
    if longest <= DAY:
        return "daily"
    is_used = ends > starts
    if np.array_equal(_whole(starts[is_used], "M"), (starts[is_used], ends[is_used])):
        return "monthly"
    years = longest / DAY / 365.25
    if len(starts) == 1 and round(years) and abs(years - round(years)) < 0.01:
        return "long-term"
    raise UsageError(
        f"{source} holds means of up to {longest // DAY} days. Give hours, days, months, or one mean of whole years."
    )


def shares(starts: Times, ends: Times, wanted_starts: Times, wanted_ends: Times) -> Floats:
    """Return the share of each wanted interval that each of the others covers, as (wanted, other)."""
    overlap = np.minimum(ends, wanted_ends[:, None]) - np.maximum(starts, wanted_starts[:, None])
    return np.asarray(np.maximum(overlap / (wanted_ends - wanted_starts)[:, None], 0))
