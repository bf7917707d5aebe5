"""Bring a station's columns to the units of `models.quantities`, and say what was assumed."""

import re
from typing import Any

import numpy as np

from gistel.errors import UsageError
from gistel.physics.arrays import Array
from gistel.stations.record import DAY
from gistel.stations.tables import headings
from gistel.stations.tables.table import Table
from gistel.text import fold

_POWERS = {"W": 1, "kW": 1e3, "mW": 1e-3}
_ENERGIES = {"Wh": 3600, "kWh": 3.6e6, "MWh": 3.6e9, "J": 1, "kJ": 1e3, "MJ": 1e6, "cal": 4.184}
# For each other quantity, its units: the pattern that names one, its name, the factor and offset to ours, and the
# range of typical values by which an unnamed one is recognised.
_TEMPERATURE = [
    (r"\bk\b|kelvin", "K", 1, -273.15, 150, 400),
    (r"\bf\b", "°F", 5 / 9, -160 / 9, 0, 0),
    (r"c\b", "°C", 1, 0, -90, 65),
]
_PRESSURE = [
    (r"kpa", "kPa", 10, 0, 30, 120),
    (r"hpa|mb", "hPa", 1, 0, 300, 1200),
    (r"\bpa\b", "Pa", 0.01, 0, 3e4, 1.2e5),
]
_SHARE = [(r"%|percent|pct", "%", 0.01, 0, 1.5, 110), (r"fraction$", "fraction", 1, 0, 0, 1.5)]
_UNITS: dict[str, list[Any]] = {
    **dict.fromkeys(("temp_air", "temp_max", "temp_min"), _TEMPERATURE),
    "pressure": _PRESSURE,
    "vapour_pressure": [(*unit[:4], 0, 100 * (unit[1] == "hPa")) for unit in _PRESSURE],
    "relative_humidity": _SHARE,
    "sunshine_fraction": _SHARE,
    "visibility": [(r"km", "km", 1, 0, 0, 500), (r"\bm\b", "m", 1e-3, 0, 500, 5e5)],
    "precipitable_water": [(r"mm|kg", "mm", 0.1, 0, 0, 0), (r"cm", "cm", 1, 0, 0, 12)],
    "sunshine": [
        (r"1/10|\b0[.,]1 ?h|dixieme|tenth", "0.1h", 0.1, 0, 0, 0),
        (r"\b(mn|min|minutes)\b", "min", 1 / 60, 0, 0, 0),
        (r"\b(s|sec|seconds?)\b", "s", 1 / 3600, 0, 0, 0),
        (r"\b(h|hours?|heures?)\b", "h", 1, 0, 0, 500),
    ],
}


def _energy_unit(text: str) -> tuple[str, float, bool, bool] | None:
    """A unit's name, its size in W/m² or J/m², whether it is energy, and whether it is per day."""
    if not (
        found := headings.ENERGY_UNIT.search(fold(text).replace("kw-hr", "kwh").replace("(mj/hr)", "mj/m2"))
    ):
        return None
    name = next(name for name in _POWERS | _ENERGIES if name.lower() == found[1])
    size = (_POWERS | _ENERGIES)[name] * (1e4 if found[2] == "cm" else 1)
    return f"{name}/{found[2]}²{'/day' if found[3] else ''}", size, name in _ENERGIES, bool(found[3])


def _irradiance(table: Table, name: str, stated: dict[str, str], seconds: Array) -> tuple[Array, str]:
    text = stated.get(name) or stated.get("ghi")
    values = table.values[name]
    unit = _energy_unit(text or table.about[name])
    if name not in stated and name != "ghi" and (own := _energy_unit(table.about[name])):
        # --units is for the columns that are headed like that of ghi.
        unit = unit if own == _energy_unit(table.about.get("ghi", "")) else own
    if not unit and (text or re.search(r"[(\[][^)\]]*(/|\b[km]?(wh|j)\b)", fold(table.about[name]))):
        raise UsageError(
            f"{table.path}: unknown unit in {text or table.about[name].strip()!r}. "
            "Give --units as W/m2, Wh/m2, kWh/m2, kJ/m2, MJ/m2 or J/cm2."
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


def _other(table: Table, name: str, stated: str | None) -> tuple[Array, str]:
    values = table.values[name]
    text = fold(stated or table.about[name]).replace("_", " ")
    typical = np.nanpercentile(values, 90)
    named = [unit for unit in _UNITS[name] if re.search(unit[0], text) and (stated or unit[1] != "fraction")]
    likely = named or ([] if stated else [unit for unit in _UNITS[name] if unit[4] <= typical <= unit[5]])
    if not likely:
        choices = " or ".join(unit[1] for unit in _UNITS[name])
        raise UsageError(
            f"{table.path}: cannot tell the unit of {name}, whose values reach {typical:g}. "
            f"Give --units {name}={choices}."
        )
    _, label, factor, offset, *_ = likely[0]
    return values * factor + offset, label if named else f"ASSUMED {label}"


def _converted(table: Table, name: str, stated: dict[str, str], seconds: Array) -> tuple[Array, str]:
    if name in headings.IRRADIANCES:
        return _irradiance(table, name, stated, seconds)
    if name not in _UNITS:
        return table.values[name], ""
    values, label = _other(table, name, stated.get(name))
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
                labels += [f"{name} in {label}"] * bool(label)
        except UsageError as error:
            table.faulty(name, error)
    if labels:
        table.notes.append(
            "Units: " + ", ".join(labels) + ("; if not, use --units" if "ASSUMED" in "".join(labels) else "")
        )
    return result
