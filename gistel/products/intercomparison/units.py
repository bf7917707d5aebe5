"""Turn a gridded product's unit into W/m²."""

import re

import numpy as np

from gistel.errors import UsageError
from gistel.physics.arrays import Floats
from gistel.products.intercomparison.steps import Period
from gistel.stations.tables.unit_names import energy_unit

_SECONDS = {"hour": 3600.0, "day": 86400.0, "year": 365.25 * 86400}
_PERIOD_NAMES = {
    "hour": "h|hr|hour",
    "day": "d|day|j|jour",
    "month": "month|mon|mois",
    "year": "a|an|y|yr|year",
}
_EXAMPLES = "as in --units W/m2, kWh/m2/day, kWh/m2/month or kWh/m2/year"


def _split_period(text: str) -> tuple[str, str]:
    """Return a unit without its period, and that period: "kWh m-2 day-1" gives "kWh m-2" and "day"."""
    for period, names in _PERIOD_NAMES.items():
        ending = rf"(?:(?: ?/ ?| per | par | a )(?:{names})|[ .](?:{names})(?:\^|\*\*)?-1)$"
        if written := re.search(ending, text, re.IGNORECASE):
            return text[: written.start()], period
    return text, ""


def to_irradiance(unit: str, seconds: Floats, period: Period, implied: str, source: str) -> Floats:
    """Return the factor that turns each map into its mean irradiance [W/m²].

    `seconds` is the length of each map's interval. `implied` is the period of an energy that names none: "day",
    "month", or empty if the file does not tell. In hourly and daily maps, such an energy is per map interval.
    """
    if not unit.strip():
        raise UsageError(f"{source} does not state its unit. Give it, {_EXAMPLES}.")
    plain, per = _split_period(re.sub(r"W[ -]hr?\b", "Wh", unit.strip()))
    known = energy_unit(plain, is_stated=True)
    if not known or (per and not known.is_energy):
        raise UsageError(
            f"The unit {unit!r} of {source} is no irradiance or irradiation. State it, {_EXAMPLES}."
        )
    if not known.is_energy:
        return np.full(len(seconds), known.size)
    per = "day" if known.is_per_day else per
    if not per and period in ("hourly", "daily"):
        return known.size / seconds
    per = per or implied
    if per == "month" and period in ("monthly", "calendar months"):
        return known.size / seconds
    if per not in _SECONDS:
        raise UsageError(
            f"The unit {unit!r} of {source} does not say for which time it is. State that, {_EXAMPLES}."
        )
    return np.full(len(seconds), known.size / _SECONDS[per])
