"""Bring a station's columns to the units of `models.quantities`, and say what was assumed."""

import re
from typing import NamedTuple

import numpy as np

from gistel.errors import UsageError
from gistel.physics.arrays import Array
from gistel.stations.record import DAY
from gistel.stations.tables import headings
from gistel.stations.tables.table import Table
from gistel.text import fold

_POWERS = {"W": 1, "kW": 1e3, "mW": 1e-3}
_ENERGIES = {"Wh": 3600, "kWh": 3.6e6, "MWh": 3.6e9, "J": 1, "kJ": 1e3, "MJ": 1e6, "cal": 4.184}
# A factor before a unit, as in "0.1 °C", "1/10 h" or "dixièmes de degré".
_SCALE = (
    r"(?:(?P<number>0[.,]0*1|10+)|1 ?/ ?(?P<divisor>10+)e?|(?P<tenths>dixiemes?|tenths?))(?: de | d'| of | ?)"
)
_OTHER_SCALE = re.compile(r"(?<![a-z])[x*×] ?[\d.,]+|[\d.,]+ ?[x*×](?![a-z])|10 ?\^|/ ?10+\b(?! ?m)")
MOST_IMPOSSIBLE = 0.05  # share of a column's values; with more, the column is not what it was taken for
MOST_PRESSURE_CHANGE = 120  # hPa at one place


class _Unit(NamedTuple):
    name: str
    pattern: str
    factor: float = 1.0  # to ours
    offset: float = 0.0
    may_be_assumed: bool = True


class _Weather(NamedTuple):
    units: list[_Unit]
    low: float  # what the weather on earth can be, in our unit
    high: float


_TEMPERATURE = _Weather(
    [
        _Unit("°C", r"(°|deg(re+s?)?)? ?(c|celsius) ?°?|degres?"),
        _Unit("K", r"(°|deg)? ?k|kelvins?", 1, -273.15),
        _Unit("°F", r"(°|deg(rees?)?)? ?(f|fahrenheit)", 5 / 9, -160 / 9, False),
    ],
    -70,
    60,
)
_PRESSURES = [_Unit("hPa", r"hpa|mb(ar)?s?"), _Unit("kPa", "kpa", 10), _Unit("Pa", "pa", 0.01)]
_SHARES = [_Unit("fraction", "fraction"), _Unit("%", r"%|percent|pct", 0.01)]
_WEATHER = {
    **dict.fromkeys(("temp_air", "temp_max", "temp_min"), _TEMPERATURE),
    "pressure": _Weather(_PRESSURES, 450, 1100),
    "vapour_pressure": _Weather(
        [unit._replace(may_be_assumed=unit.name == "hPa") for unit in _PRESSURES], 0, 100
    ),
    "relative_humidity": _Weather(_SHARES, 0.005, 1.1),
    "sunshine_fraction": _Weather(_SHARES, 0, 1.05),
    "visibility": _Weather([_Unit("km", "km"), _Unit("m", "m", 1e-3)], 0, 500),
    "precipitable_water": _Weather(
        [_Unit("cm", "cm"), _Unit("mm", r"mm|kg ?/? ?m\W*2", 0.1, 0, False)], 0, 12
    ),
    "sunshine": _Weather(
        [
            _Unit("h", r"(h|hrs?|hours?|heures?)( ?(/|per |par ) ?(d|j|day|jour|mois|month))?"),
            _Unit("min", r"mn|min|minutes", 1 / 60, 0, False),
            _Unit("s", r"s|sec|seconds?", 1 / 3600, 0, False),
        ],
        0,
        500,
    ),
}


class _Impossible(UsageError):
    """A column's values cannot be the weather that it was taken for."""


def _scale(found: re.Match[str]) -> float:
    if found["number"]:
        return float(found["number"].replace(",", "."))
    return 1 / int(found["divisor"]) if found["divisor"] else 0.1 if found["tenths"] else 1.0


def _scaled(name: str, scale: float) -> str:
    return name if scale == 1 else f"{scale:g} {name}"


def _energy_unit(text: str, is_stated: bool = False) -> tuple[str, float, bool, bool] | None:
    """A unit's name, its size in W/m² or J/m², whether it is energy, and whether it is per day.

    None if it is not wholly understood. A heading may have other words around it, but a stated unit may not.
    """
    text = fold(text).replace("kw-hr", "kwh").replace("(mj/hr)", "mj/m2")
    if not (found := headings.ENERGY_UNIT.search(text)):
        return None
    before, after = text[: found.start()], text[found.end() :]
    factor = re.search(rf"(?:^|[(\[]|\b(?:en|in) ) ?{_SCALE}$", before)
    before, scale = (before[: factor.start()], _scale(factor)) if factor else (before, 1.0)
    name = next(name for name in _POWERS | _ENERGIES if name.lower() == found[1])
    label = f"{name}/{found[2]}²"
    size = (_POWERS | _ENERGIES)[name] * (1e4 if found[2] == "cm" else 1) * scale
    per = re.match(r" ?(?:/|per |par ) ?(?:(h|hr|hour|heure)|month|mois|interval)\b", after)
    rest = before + after[per.end() if per else 0 :]
    if _OTHER_SCALE.search(rest) or (is_stated and re.search(r"\w", rest)):
        return None
    if per and per[1] and name in _ENERGIES:
        return _scaled(f"{label}/h", scale), size / 3600, False, False
    return _scaled(f"{label}/day" if found[3] else label, scale), size, name in _ENERGIES, bool(found[3])


def _irradiance(table: Table, name: str, stated: dict[str, str], seconds: Array) -> tuple[Array, str]:
    text = stated.get(name) or stated.get("ghi")
    values = table.values[name]
    unit = _energy_unit(text or table.about[name], is_stated=bool(text))
    if name not in stated and name != "ghi" and (own := _energy_unit(table.about[name])):
        # --units is for the columns that are headed like that of ghi.
        unit = unit if own == _energy_unit(table.about.get("ghi", "")) else own
    heading = fold(table.about[name])
    has_a_unit = headings.ENERGY_UNIT.search(heading) or re.search(
        r"[(\[][^)\]]*(/|\b[km]?(wh|j)\b)", heading
    )
    if not unit and (text or has_a_unit):
        raise UsageError(
            f"{table.path}: unknown unit in {text or table.about[name].strip()!r}. "
            "Give --units as W/m2, Wh/m2, kWh/m2, J/m2, kJ/m2, MJ/m2 or J/cm2, with any factor before it."
        )
    if not unit:
        return values, "ASSUMED W/m²"
    label, size, is_energy, per_day = unit
    if not is_energy:
        return values if size == 1 else values * size, label
    # A month's mean day and its total are a factor of 30 apart, so the size of the numbers tells which it is.
    if per_day or (seconds.min() > 20 * DAY and np.nanmax(values) * size / DAY < 550):
        return values * size / DAY, label if per_day else f"{label} ASSUMED per day"
    return values * size / seconds, f"{label} per interval"


def _named_unit(weather: _Weather, text: str, is_stated: bool) -> _Unit | None:
    """The unit that the user states, or that a heading holds, with any factor before it."""
    text = fold(text).replace("_", " ")
    for unit in weather.units:
        pattern = rf"(?:{_SCALE})?(?:{unit.pattern})"
        # In a heading it ends a bracket or the whole, and "fraction" is rather a part of the name.
        found = re.fullmatch(pattern, text) or (
            re.search(rf"(?<![a-z0-9/.,]){pattern} ?(?:[)\]]|$| avg| mean)", text)
            if not is_stated and unit.name != "fraction"
            else None
        )
        if found:
            return unit._replace(name=_scaled(unit.name, _scale(found)), factor=unit.factor * _scale(found))
    return None


def _impossible(name: str, values: Array) -> Array:
    """Which of these values, in our unit, the weather cannot have."""
    wrong = (values < _WEATHER[name].low) | (values > _WEATHER[name].high)
    if name == "pressure":
        wrong |= np.abs(values - np.nanmedian(values)) > MOST_PRESSURE_CHANGE / 2
    return wrong


def _is_possible(name: str, values: Array) -> bool:
    return bool(_impossible(name, values).sum() <= MOST_IMPOSSIBLE * np.isfinite(values).sum())


def _weather(table: Table, name: str, stated: str | None) -> tuple[Array, str]:
    """Without a named unit, one is assumed only if nearly all values are then possible."""
    values = table.values[name]
    weather = _WEATHER[name]
    text = stated or table.about[name]
    choices = " or ".join(unit.name for unit in weather.units)
    named = _named_unit(weather, text, is_stated=bool(stated))
    has_unread_factor = _OTHER_SCALE.search(fold(text)) and not (named and named.name[0].isdigit())
    if has_unread_factor or (stated and not named):
        raise UsageError(
            f"{table.path}: unknown unit in {text.strip()!r}. Give --units {name}={choices}, with any factor before it."
        )
    for unit in [named] if named else [unit for unit in weather.units if unit.may_be_assumed]:
        converted = values * unit.factor + unit.offset
        if _is_possible(name, converted):
            wrong = _impossible(name, converted)
            table.dropped[f"impossible {name} values"] += int(wrong.sum())
            return np.where(wrong, np.nan, converted), unit.name if named else f"ASSUMED {unit.name}"
    usual = next(unit.name for unit in weather.units if unit.name != "fraction")
    raise _Impossible(
        f"{table.path}: its values, from {np.nanmin(values):g} to {np.nanmax(values):g}, are impossible as {name} "
        f"in {named.name if named else choices}. If they are tenths, give --units {name}=0.1{usual}; "
        f"if another column holds it, give --columns {name}=NAME."
    )


def _converted(table: Table, name: str, stated: dict[str, str], seconds: Array) -> tuple[Array, str]:
    if name in headings.IRRADIANCES:
        return _irradiance(table, name, stated, seconds)
    if name not in _WEATHER:
        return table.values[name], ""
    values, label = _weather(table, name, stated.get(name))
    if name == "sunshine" and (seconds.max() < DAY or np.nanmax(values) > 24):
        values = values * DAY / seconds
    if name == "sunshine" and seconds.min() >= DAY and np.nanmax(values) > 24:
        raise UsageError(
            f"{table.path}: sunshine reaches {np.nanmax(values):g} hours a day. "
            "Give --units sunshine=0.1h or --units sunshine=min."
        )
    return values, label


def convert(table: Table, stated_units: str | None, seconds: Array) -> dict[str, Array]:
    """`seconds` is the length of each row's interval. Sunshine becomes hours per day."""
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
        table.notes.append(
            "Units: " + ", ".join(labels) + ("; if not, use --units" if "ASSUMED" in "".join(labels) else "")
        )
    return result
