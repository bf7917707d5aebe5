"""Convert a station's columns to the units of `models.quantities`, and note what was assumed."""

from typing import NamedTuple

import numpy as np

from gistel.errors import UsageError
from gistel.physics.arrays import Floats, Mask
from gistel.stations.record import DAY
from gistel.stations.tables import headings, unit_names
from gistel.stations.tables.table import Table
from gistel.stations.tables.unit_names import Unit, UnknownUnit

MOST_IMPOSSIBLE = 0.05  # share of a column's values; with more, the column is not what it was taken for
MOST_PRESSURE_CHANGE = 120  # hPa at one place
HIGHEST_DAILY_MEAN = 550  # W/m²
SUNSHINE_ROUNDING = 1.25  # ten minutes of sunshine may be written as 0.2 h


class _Weather(NamedTuple):
    units: list[Unit]
    low: float  # the physically possible range, in gistel's unit
    high: float


# The degree sign, also as a letter o or damaged by a wrong encoding, or the word.
_DEGREE = r"(?:a?°|o|\ufffd|deg(?:re+s?)?\.?)"
_TEMPERATURE = _Weather(
    [
        Unit("°C", rf"{_DEGREE}? ?(?:c|celsius) ?°?|degres?|°", may_be_assumed=True),
        Unit("K", rf"{_DEGREE}? ?(?:k|kelvins?)", offset=-273.15, may_be_assumed=True),
        Unit("°F", rf"{_DEGREE}? ?(?:f|fahrenheit)", 5 / 9, offset=-160 / 9),
    ],
    -70,
    60,
)
_PRESSURES = [
    Unit("hPa", r"hpa|hectopascals?|mb(?:ar)?s?|millibars?", may_be_assumed=True),
    Unit("kPa", r"kpa|kilopascals?", 10, may_be_assumed=True),
    Unit("Pa", r"pa|pascals?", 0.01, may_be_assumed=True),
    Unit("bar", r"bars?", 1000),
    Unit("mmHg", r"mm ?(?:de )?hg|torr", 1.333224),
    Unit("inHg", r"in ?hg", 33.86389),
]
_SHARES = [
    Unit("fraction", r"fraction|0 ?- ?1", may_be_assumed=True),
    Unit("%", r"%(?: ?(?:rh|hr))?|percent|pourcent|pct|0 ?- ?100", 0.01, may_be_assumed=True),
]
_DISTANCES = [
    Unit("km", r"km|kilomet(?:er|re)s?", may_be_assumed=True),
    Unit("m", r"m|met(?:er|re)s?", 1e-3, may_be_assumed=True),
    Unit("miles", r"mi|miles?", 1.609344),
]
_WATER_DEPTHS = [
    Unit("cm", r"cm|g ?/? ?cm\W*2", may_be_assumed=True),
    Unit("mm", r"mm|kg ?/? ?m\W*2", 0.1),
]
_DURATIONS = [
    Unit("h", r"h|hrs?|hours?|heures?", may_be_assumed=True, is_duration=True),
    Unit("min", r"mn|mins?|minutes?", 1 / 60, is_duration=True),
    Unit("s", r"s|sec|seconde?s?", 1 / 3600, is_duration=True),
]
_SPEEDS = [
    Unit("m/s", r"m ?/ ?s(?:ec)?|m[ .]?s\W*1|met(?:er|re)s?/second", may_be_assumed=True),
    Unit("km/h", r"km ?/? ?h", 1 / 3.6),
    Unit("knots", r"kts?|kn|knots?|noeuds?", 0.514444),
    Unit("mph", r"mph", 0.44704),
]
_WEATHER = {
    "wind_speed": _Weather(_SPEEDS, 0, 60),
    **dict.fromkeys(("temp_air", "temp_max", "temp_min"), _TEMPERATURE),
    "pressure": _Weather(_PRESSURES, 450, 1100),
    "vapour_pressure": _Weather(
        [unit._replace(may_be_assumed=unit.name == "hPa") for unit in _PRESSURES], 0, 100
    ),
    "relative_humidity": _Weather(_SHARES, 0.005, 1.1),
    "sunshine_fraction": _Weather(_SHARES, 0, 1.05),
    "visibility": _Weather(_DISTANCES, 0, 500),
    "precipitable_water": _Weather(_WATER_DEPTHS, 0, 12),
    "sunshine": _Weather(_DURATIONS, 0, 500),
}


class _Impossible(UsageError):
    """A column's values are physically impossible for the variable that it was taken for."""


def _irradiance(table: Table, name: str, stated: dict[str, str], seconds: Floats) -> tuple[Floats, str]:
    """Convert an irradiance or irradiation column to W/m². Return the values, and a label for the original unit."""
    values = table.values[name]
    heading = table.about[name]
    stated_text = stated.get(name) or stated.get("ghi")
    heading_unit = unit_names.energy_unit(heading)
    unit = unit_names.energy_unit(stated_text, is_stated=True) if stated_text else heading_unit
    # The unit that is stated for ghi also holds for the columns that are headed like that of ghi.
    ghi_heading_unit = unit_names.energy_unit(table.about.get("ghi", ""))
    if name not in stated and heading_unit and heading_unit != ghi_heading_unit:
        unit = heading_unit
    if not unit and (stated_text or unit_names.names_a_unit(heading, table.unit_cells.get(name, ""))):
        raise UsageError(
            f"{table.path}: unknown unit in {stated_text or heading.strip()!r}.",
            advice="Give --units as W/m2, Wh/m2, kWh/m2, J/m2, kJ/m2, MJ/m2 or J/cm2, with any factor before it.",
        )
    if not unit:
        return values, "ASSUMED W/m²"
    if not unit.is_energy:
        return values if unit.size == 1 else values * unit.size, unit.name
    if unit.is_per_day:
        return values * unit.size / DAY, unit.name
    # A month's mean day and its total are a factor of 30 apart, so the size of the numbers tells which it is.
    is_monthly = seconds.min() > 20 * DAY
    if is_monthly and np.nanmax(values) * unit.size / DAY < HIGHEST_DAILY_MEAN:
        return values * unit.size / DAY, f"{unit.name} ASSUMED per day"
    return values * unit.size / seconds, f"{unit.name} per interval"


def _impossible(name: str, values: Floats) -> Mask:
    """Return a mask of the values, in gistel's unit, that are physically impossible for the variable `name`."""
    wrong = (values < _WEATHER[name].low) | (values > _WEATHER[name].high)
    if name == "pressure":
        wrong |= np.abs(values - np.nanmedian(values)) > MOST_PRESSURE_CHANGE / 2
    return wrong


def _hours_per_day(table: Table, hours: Floats, period: str | None, seconds: Floats) -> Floats:
    """Convert sunshine duration to hours per day, from hours per `period`, or else per row interval."""
    is_subdaily = seconds.max() < DAY
    if period == "hour":
        hours = hours * 24
    elif period == "month":
        hours = hours / (seconds / DAY if seconds.min() > DAY else 365.25 / 12)
    elif period is None and (is_subdaily or np.nanmax(hours) > 24):
        # A total for each row's interval. In monthly rows, only values over 24 h tell a total from a daily mean.
        hours = hours * DAY / seconds
    if np.nanmax(hours) > 24 * (SUNSHINE_ROUNDING if is_subdaily else 1):
        fault = f"reaches {np.nanmax(hours):g} hours a day"
        if is_subdaily:
            fault = f"is longer than the {seconds.max() / 60:g} minutes of a row"
        advice = "--units sunshine=0.1h or --units sunshine=min"
        if seconds.min() > DAY and period == "day":
            advice = f"--units sunshine=h/month for monthly totals, or else {advice}"
        raise UsageError(f"{table.path}: sunshine {fault}. Give {advice}.")
    return hours


def _weather(table: Table, name: str, stated: str | None, seconds: Floats) -> tuple[Floats, str]:
    """Convert a weather column to gistel's unit. Return the values, and a label for the original unit.

    Without a named unit, one is assumed only if nearly all values are then possible.
    """
    values = table.values[name]
    known = _WEATHER[name].units
    usual = next(unit.name for unit in known if unit.name != "fraction")
    try:
        if stated:
            candidates, is_assumed = [unit_names.stated_unit(known, stated)], False
        else:
            unit_cell = table.unit_cells.get(name, "")
            candidates, is_assumed = unit_names.heading_units(known, table.about[name], unit_cell)
    except UnknownUnit:
        raise UsageError(
            f"{table.path}: unknown unit in {(stated or table.about[name]).strip()!r}. State it as in "
            f"--units {name}={usual} (known: {', '.join(unit.name for unit in known)}), with any factor before it."
        ) from None
    for unit in candidates:
        converted = values * unit.factor + unit.offset
        wrong = _impossible(name, converted)
        if wrong.sum() <= MOST_IMPOSSIBLE * np.isfinite(converted).sum():
            converted = np.where(wrong, np.nan, converted)
            if name == "sunshine":
                converted = _hours_per_day(table, converted, unit.period, seconds)
            table.dropped[f"impossible {name} values"] += int(wrong.sum())
            return converted, f"ASSUMED {unit.name}" if is_assumed else unit.name
    advice = f"If they are tenths, give --units {name}=0.1{usual}"
    if name == "sunshine":
        advice = "If they are minutes, give --units sunshine=min; if tenths of an hour, --units sunshine=0.1h"
    raise _Impossible(
        f"{table.path}: its values, from {np.nanmin(values):g} to {np.nanmax(values):g}, are impossible as {name} "
        f"in {' or '.join(unit.name for unit in candidates)}.",
        advice=f"{advice}; if another column holds it, give --columns {name}=NAME.",
    )


def _converted(table: Table, name: str, stated: dict[str, str], seconds: Floats) -> tuple[Floats, str]:
    if name in headings.IRRADIANCES:
        return _irradiance(table, name, stated, seconds)
    if name in _WEATHER:
        return _weather(table, name, stated.get(name), seconds)
    return table.values[name], ""


def convert(table: Table, stated_units: str | None, seconds: Floats) -> dict[str, Floats]:
    """Return the table's columns in gistel's units, and add a note on their original units.

    `seconds` is the length of each row's interval. Sunshine becomes hours per day.
    """
    stated = headings.parse_pairs(stated_units, "--units")
    result = {}
    labels = []
    for name, values in table.values.items():
        try:
            if not np.isnan(values).all():
                result[name], label = _converted(table, name, stated, seconds)
                if label:
                    labels.append(f"{name} in {label}")
        except _Impossible as error:
            if name in table.named:
                raise
            table.leave_out(name, error)
        except UsageError as error:
            table.faulty(name, error)
    if labels:
        note = "Units: " + ", ".join(labels)
        table.notes.append(f"{note}; if not, use --units" if "ASSUMED" in note else note)
    return result
