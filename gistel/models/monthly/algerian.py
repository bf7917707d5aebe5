"""The monthly models made for Algeria."""

from collections.abc import Sequence

from gistel.models.registry import MONTHLY
from gistel.physics.arrays import Array, cosd
from gistel.physics.sun import declination

_CHEGAAR = (
    "Chegaar and Chibani (2000)",
    "monthly means in Algeria, on the 15th of the month; not single days",
    "The paper's equation is lost; this form is reconstructed from its exponents and its results.",
)
_BOUTORA = "Boutora et al. (2022)"


def _chegaar(k: float, sunshine_fraction: Array, latitude: Array, day_of_year: Array) -> Array:
    return k * sunshine_fraction**0.63 * cosd(latitude - declination(day_of_year)) ** -0.19


@MONTHLY.register(*_CHEGAAR)
def chegaar_north(sunshine_fraction: Array, latitude: Array, day_of_year: Array) -> Array:
    """K σ^0.63 (sin hn)^−0.19 with K = 0.70, for Algiers and Oran."""
    return _chegaar(0.70, sunshine_fraction, latitude, day_of_year)


@MONTHLY.register(*_CHEGAAR)
def chegaar_bechar(sunshine_fraction: Array, latitude: Array, day_of_year: Array) -> Array:
    """K σ^0.63 (sin hn)^−0.19 with K = 0.73, for Béchar."""
    return _chegaar(0.73, sunshine_fraction, latitude, day_of_year)


@MONTHLY.register(*_CHEGAAR)
def chegaar_tamanrasset(sunshine_fraction: Array, latitude: Array, day_of_year: Array) -> Array:
    """K σ^0.63 (sin hn)^−0.19 with K = 0.77, for Tamanrasset."""
    return _chegaar(0.77, sunshine_fraction, latitude, day_of_year)


@MONTHLY.register(
    _BOUTORA,
    "Souk Ahras, from 9 to 28 °C and a humidity from 0.58 to 0.85",
    "It is not validated: three coefficients pass through three points, and the paper's H0 is unphysical. Refit it.",
)
def boutora(temp_air: Array, relative_humidity: Array) -> Array:
    """(0.0142 T² − 10.6206 RH + 57.8367) / 100."""
    return boutora_refit(temp_air, relative_humidity, (0.0142, -10.6206, 57.8367))


@MONTHLY.register(_BOUTORA, "the site and range of the fit", coefficients=3)
def boutora_refit(temp_air: Array, relative_humidity: Array, coefficients: Sequence[float]) -> Array:
    """(a1 T² + a2 RH + a3) / 100."""
    a1, a2, a3 = coefficients
    return (a1 * temp_air**2 + a2 * relative_humidity + a3) / 100
