"""The empirical forms, listed by Boutora et al. (2022), whose coefficients must be fitted. ΔT is Tmax − Tmin.

Ekici and Teke (2018) is absent: one of its variables is never defined.
"""

from collections.abc import Sequence

import numpy as np

from gistel.models.monthly.sunshine import polynomial
from gistel.models.registry import MONTHLY
from gistel.physics.arrays import Array
from gistel.physics.sun import daily_extraterrestrial

_VALID = "the site and range of the fit"
_RATIO = "The ratio of temperatures in °C blows up as Tmax nears 0."


def _linear(coefficients: Sequence[float], *terms: Array) -> Array:
    """Return a1 + a2 · the first term + a3 · the second term + ..., for the coefficients a1, a2, ..."""
    return sum(a * term for a, term in zip(coefficients, (1, *terms), strict=True))


@MONTHLY.register("Ångström (1924) and Prescott (1940)", _VALID, coefficients=2)
def angstrom_prescott(sunshine_fraction: Array, coefficients: Sequence[float]) -> Array:
    """a1 + a2 σ."""
    return _linear(coefficients, sunshine_fraction)


@MONTHLY.register("Swartman and Ogunlade (1967)", _VALID, coefficients=3)
def swartman_ogunlade(
    sunshine_fraction: Array, relative_humidity: Array, coefficients: Sequence[float]
) -> Array:
    """a1 + a2 σ + a3 RH."""
    return _linear(coefficients, sunshine_fraction, relative_humidity)


@MONTHLY.register("Chen et al. (2004)", _VALID, coefficients=2)
def chen(temp_max: Array, temp_min: Array, coefficients: Sequence[float]) -> Array:
    """a1 √ΔT + a2."""
    return _linear(coefficients[::-1], np.sqrt(temp_max - temp_min))


@MONTHLY.register("Olayinka (2011)", _VALID, coefficients=3)
def olayinka(temp_max: Array, sunshine_fraction: Array, coefficients: Sequence[float]) -> Array:
    """a1 + a2 Tmax + a3 σ."""
    return _linear(coefficients, temp_max, sunshine_fraction)


@MONTHLY.register("Adaramola (2012)", _VALID, coefficients=2)
def adaramola_a(temp_max: Array, temp_min: Array, coefficients: Sequence[float]) -> Array:
    """a1 + a2 Tm."""
    return _linear(coefficients, (temp_max + temp_min) / 2)


@MONTHLY.register("Adaramola (2012)", _VALID, _RATIO, coefficients=2)
def adaramola_b(temp_max: Array, temp_min: Array, coefficients: Sequence[float]) -> Array:
    """a1 + a2 Tmin/Tmax."""
    return _linear(coefficients, temp_min / temp_max)


@MONTHLY.register("Adhikari et al. (2013)", _VALID, _RATIO, coefficients=4)
def adhikari(
    sunshine_fraction: Array,
    temp_max: Array,
    temp_min: Array,
    relative_humidity: Array,
    coefficients: Sequence[float],
) -> Array:
    """a1 + a2 σ + a3 Tm/Tmax + a4 ln RH."""
    return _linear(
        coefficients, sunshine_fraction, (temp_max + temp_min) / 2 / temp_max, np.log(relative_humidity)
    )


@MONTHLY.register("Li et al. (2013)", _VALID, coefficients=2)
def li(temp_max: Array, temp_min: Array, relative_humidity: Array, coefficients: Sequence[float]) -> Array:
    """a1 (1 + a2 RH) ΔT."""
    a1, a2 = coefficients
    return a1 * (1 + a2 * relative_humidity) * (temp_max - temp_min)


@MONTHLY.register("Hassan et al. (2016)", _VALID, coefficients=2)
def hassan_a(temp_max: Array, temp_min: Array, coefficients: Sequence[float]) -> Array:
    """a1 + a2 √ΔT, the same model as Chen's."""
    return _linear(coefficients, np.sqrt(temp_max - temp_min))


@MONTHLY.register("Hassan et al. (2016)", _VALID, coefficients=4)
def hassan_b(temp_max: Array, temp_min: Array, coefficients: Sequence[float]) -> Array:
    """a1 + a2 ΔT + a3 ΔT^0.25 + a4 √ΔT."""
    span = temp_max - temp_min
    return _linear(coefficients, span, span**0.25, np.sqrt(span))


@MONTHLY.register("Jahani et al. (2017)", _VALID, coefficients=4)
def jahani(temp_max: Array, temp_min: Array, coefficients: Sequence[float]) -> Array:
    """a1 + a2 ΔT + a3 ΔT² + a4 ΔT³."""
    return polynomial(temp_max - temp_min, tuple(coefficients))


@MONTHLY.register("Fan et al. (2018)", _VALID, coefficients=5)
def fan(
    temp_max: Array, temp_min: Array, latitude: Array, day_of_year: Array, coefficients: Sequence[float]
) -> Array:
    """Hassan's second form + a5 Tm/H0, with H0 in MJ/m²."""
    h0 = 0.0036 * daily_extraterrestrial(latitude, day_of_year)
    return hassan_b(temp_max, temp_min, coefficients[:4]) + coefficients[4] * (temp_max + temp_min) / 2 / h0


@MONTHLY.register("Yıldırım et al. (2018)", _VALID, coefficients=5)
def yildirim(relative_humidity: Array, sunshine_fraction: Array, coefficients: Sequence[float]) -> Array:
    """a1 + a2 RH + a3 σ + a4 σ² + a5 σ³."""
    return _linear(
        coefficients, relative_humidity, sunshine_fraction, sunshine_fraction**2, sunshine_fraction**3
    )
