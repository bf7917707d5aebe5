"""The empirical models with published coefficients that Boutora et al. (2022) list. σ is the sunshine fraction."""

import numpy as np

from gistel.models.registry import MONTHLY
from gistel.physics.arrays import Array, choose, cosd

_VALID = "monthly means with σ from 0.3 to 0.9"
_SIGN = "A misprinted sign is corrected, by reconstruction."


def polynomial(x: Array, coefficients: tuple[float, ...]) -> Array:
    """Evaluate a polynomial at `x`. The coefficients start with the lowest power."""
    return sum(coefficient * x**degree for degree, coefficient in enumerate(coefficients))


def _add(name: str, source: str, *coefficients: float, caveat: str = "", gives: str = "") -> None:
    """Register a polynomial in σ."""

    def model(sunshine_fraction: Array) -> Array:
        return polynomial(sunshine_fraction, coefficients)

    terms = (
        f"{value:+g}{symbol}" for value, symbol in zip(coefficients, ("", " σ", " σ²", " σ³"), strict=False)
    )
    model.__name__ = model.__qualname__ = name
    model.__doc__ = " ".join(terms).replace("+", "+ ").replace("-", "− ").removeprefix("+ ") + "."
    MONTHLY.register(source, _VALID, caveat, gives)(model)


_add("page", "Page (1961)", 0.23, 0.48)
_add("iqbal_a", "Iqbal (1979)", 0.791, -0.635, gives="Hd/H")
_add("iqbal_b", "Iqbal (1979)", 0.163, 0.478, -0.655, caveat=f"{_SIGN} It is printed as Hd/H.", gives="Hd/H0")
_add("khogali_a", "Khogali et al. (1983)", 0.191, 0.571)
_add("khogali_b", "Khogali et al. (1983)", 0.297, 0.432)
_add("khogali_c", "Khogali et al. (1983)", 0.262, 0.454)
_add("ogelman", "Ögelman et al. (1984)", 0.195, 0.676, -0.142, caveat=_SIGN)
_add("bahel_1986", "Bahel et al. (1986)", 0.175, 0.552)
_add("bahel_1987", "Bahel et al. (1987)", 0.16, 0.87, -0.61, 0.34, caveat=_SIGN)
_add("alsaad", "Alsaad (1990)", 0.174, 0.615)
_add(
    "akinoglu_ecevit",
    "Akinoğlu and Ecevit (1990)",
    0.145,
    0.845,
    -0.280,
    caveat="A misprinted sign is corrected.",
)
_add("samuel", "Samuel (1991)", -0.14, 2.52, -3.71, 2.24, caveat="It is negative below σ = 0.06.")
_add(
    "lewis",
    "Lewis (1992)",
    0.81,
    -3.34,
    7.38,
    -4.51,
    caveat="It falls beyond σ = 0.77, so it is unfit for the Sahara.",
)
_add("aksoy", "Aksoy (1997)", 0.148, 0.668, -0.079)
_add("chegaar_2001_north", "Chegaar and Chibani (2001), Algiers and Oran", 0.309, 0.368)
_add("chegaar_2001_beni_abbes", "Chegaar and Chibani (2001), Beni Abbès", 0.367, 0.367)
_add("chegaar_2001_tamanrasset", "Chegaar and Chibani (2001), Tamanrasset", 0.233, 0.591)
_add(
    "akpabio_etuk",
    "Akpabio and Etuk (2003)",
    0.23,
    0.38,
    caveat="It is printed with σ²; the linear form is recalled, not confirmed.",
)
_add("ahmad_ulfat_a", "Ahmad and Ulfat (2004)", 0.324, 0.405)
_add("ahmad_ulfat_b", "Ahmad and Ulfat (2004)", 0.348, 0.320, 0.070, caveat=_SIGN)
_add(
    "bakirci_2007",
    "Bakirci (2007)",
    0.6307,
    -0.7251,
    1.2089,
    -0.4633,
    caveat="Its place in the printed table is reconstructed.",
)
_add("bakirci_2009_a", "Bakirci (2009)", 0.6716, 0.0760, gives="Hclear/H0")
_add("bakirci_2009_b", "Bakirci (2009)", 0.5622, 0.5444, -0.4490, gives="Hclear/H0")


@MONTHLY.register("Glover and McCulloch (1958)", _VALID)
def glover_mcculloch(sunshine_fraction: Array, latitude: Array) -> Array:
    """0.29 cos φ + 0.52 σ."""
    return 0.29 * cosd(latitude) + 0.52 * sunshine_fraction


@MONTHLY.register("Benson et al. (1984)", _VALID, "The months of each half are recalled, not confirmed.")
def benson(sunshine_fraction: Array, day_of_year: Array) -> Array:
    """0.24 + 0.53 σ from April to September, else 0.18 + 0.60 σ."""
    summer = (day_of_year > 90) & (day_of_year < 274)
    return choose(summer, 0.24 + 0.53 * sunshine_fraction, 0.18 + 0.60 * sunshine_fraction)


@MONTHLY.register(
    "Gopinathan (1988)", _VALID, "A lost bracket is reconstructed; other code has 0.06393 for 0.0693."
)
def gopinathan(sunshine_fraction: Array, latitude: Array, altitude: Array) -> Array:
    """a + b σ, with a and b from latitude, altitude and σ."""
    z = altitude / 1000
    a = -0.309 + 0.539 * cosd(latitude) - 0.0693 * z + 0.290 * sunshine_fraction
    b = 1.527 - 1.027 * cosd(latitude) + 0.0926 * z - 0.359 * sunshine_fraction
    return a + b * sunshine_fraction


def _log10(sunshine_fraction: Array) -> Array:
    return np.log10(np.maximum(sunshine_fraction, 0.01))


@MONTHLY.register("Newland (1989)", _VALID, "The base of the logarithm is not printed; 10 is reconstructed.")
def newland(sunshine_fraction: Array) -> Array:
    """0.34 + 0.40 σ + 0.17 log10 σ."""
    return 0.34 + 0.40 * sunshine_fraction + 0.17 * _log10(sunshine_fraction)


@MONTHLY.register(
    "Ampratwum and Dorvlo (1999)", _VALID, "The base of the logarithm is unresolved; 10 is taken."
)
def ampratwum_dorvlo(sunshine_fraction: Array) -> Array:
    """0.6376 + 0.2490 log10 σ."""
    return 0.6376 + 0.2490 * _log10(sunshine_fraction)
