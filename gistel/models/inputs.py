"""Complete a set of model inputs from those that are known."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np

from gistel.models import air, dust
from gistel.physics.arrays import Array

# For each input, the ways to derive it, best first: what is needed, and the function of it.
_Rule = tuple[tuple[str, ...], Callable[..., Array]]
_RULES: dict[str, list[_Rule]] = {
    "pressure": [(("altitude",), air.pressure_at)],
    "temp_air": [
        (("temp_max", "temp_min"), lambda high, low: (high + low) / 2),
        (("vapour_pressure", "relative_humidity"), lambda e, rh: air.dew_point(e / rh)),
    ],
    "relative_humidity": [(("vapour_pressure", "temp_air"), lambda e, t: e / air.saturation_pressure(t))],
    "vapour_pressure": [(("relative_humidity", "temp_air"), lambda rh, t: rh * air.saturation_pressure(t))],
    "precipitable_water": [(("temp_air", "relative_humidity"), air.leckner_water)],
    "angstrom_alpha": [(("aod550",), dust.alpha), ((), lambda: air.ANGSTROM_ALPHA)],
    "angstrom_beta": [
        (("aod550", "angstrom_alpha"), dust.beta),
        (("linke_turbidity", "precipitable_water", "angstrom_alpha"), air.beta_from_turbidity),
    ],
    "visibility": [(("angstrom_beta", "angstrom_alpha"), air.visibility_from_beta)],
}
# The inputs for which typical weather is the fallback.
OF_THE_AIR = frozenset({"temp_air", "relative_humidity", "vapour_pressure"})
HUMID = OF_THE_AIR | {"precipitable_water"}


def complete(known: Mapping[str, Array], wanted: Iterable[str]) -> dict[str, Array]:
    """Return the known inputs, with every wanted input that can be derived from them."""
    values = dict(known)

    def derive(name: str, pending: frozenset[str]) -> bool:
        if name not in values and name not in pending:
            for needs, function in _RULES.get(name, []):
                if all(derive(need, pending | {name}) for need in needs):
                    values[name] = function(*(values[need] for need in needs))
                    break
        return name in values

    for name in wanted:
        derive(name, frozenset())
    return values


def unused(stated: Iterable[str], wanted: Iterable[str]) -> list[str]:
    """Return the stated inputs that are neither wanted nor used to derive one that is."""
    stated = list(stated)
    reached = set()
    pending = list(wanted)
    while pending:
        if (name := pending.pop()) not in reached:
            reached.add(name)
            if name not in stated:
                pending += [need for needs, _ in _RULES.get(name, []) for need in needs]
    return [name for name in stated if name not in reached]


def with_typical_weather(known: Mapping[str, Array]) -> dict[str, Array]:
    """Return the inputs with a temperature and humidity, falling back to `usual_temp_air` and `usual_vapour_pressure`.

    The typical vapour pressure is kept rather than the typical humidity, since a day's heat hardly changes it.
    """
    values = complete(known, ["temp_air"])
    values = complete({"temp_air": known["usual_temp_air"], **values}, ["relative_humidity"])
    if "relative_humidity" not in values:
        humidity = known["usual_vapour_pressure"] / air.saturation_pressure(values["temp_air"])
        values["relative_humidity"] = np.minimum(humidity, 1)
    return values
