"""Desert aerosol: the Ångström parameters for an optical depth at 550 nm, and the transmittance of a dust layer."""

import numpy as np

from gistel.physics.arrays import Array

ALPHA = 0.3  # the Ångström exponent of Saharan dust
SCATTERING_ALBEDO, ASYMMETRY = 0.95, 0.7  # round values for mineral dust in sunlight
FINE_ALPHA = 1.3  # that of the fine aerosol in clean continental air
CLEAN_DEPTH = 0.1  # above this, desert air owes its haze to dust
USUAL_DEPTH = 0.5  # hardly any month is hazier; what lies beyond is a storm
# Half of what a grain of 2 µm takes from the beam is diffracted, and a seventh of that stays within 2.5°.
CIRCUMSOLAR = 0.07
# Within a month, depths scatter by a factor of about 1.7 either way. A clean and a hazy day this far
# below and above the month's mean have that mean and that scatter.
MONTHLY_SPREAD = 0.5


def depth_at_550(angstrom_beta: Array, angstrom_alpha: Array) -> Array:
    return angstrom_beta * 0.55**-angstrom_alpha


def _fine_share(aod550: Array) -> Array:
    """Return the share of fine aerosol for an AOD at 550 nm. It is 1 in clean air, and falls as dust is added."""
    return np.exp(-aod550 / CLEAN_DEPTH)


def alpha(aod550: Array) -> Array:
    return ALPHA + (FINE_ALPHA - ALPHA) * _fine_share(aod550)


def beta(aod550: Array, angstrom_alpha: Array) -> Array:
    return aod550 / depth_at_550(1, angstrom_alpha)


def for_rest2(aod550: Array) -> dict[str, Array]:
    """Return REST2's aerosol inputs for an AOD at 550 nm.

    REST2's own aerosol absorbs too much for a storm, so it gets at most USUAL_DEPTH. The rest is a layer of dust.
    """
    usual = np.minimum(aod550, USUAL_DEPTH)
    return {
        "angstrom_alpha": alpha(usual),
        "angstrom_beta": beta(usual, alpha(usual)),
        "dust_depth": aod550 - usual,
        "circumsolar": CIRCUMSOLAR * (1 - _fine_share(usual)),
    }


def transmittance(depth: Array, airmass: Array, albedo: Array) -> Array:
    """Return the global transmittance of a layer of dust, by the delta-Eddington approximation."""
    peak = ASYMMETRY**2
    tau = depth * (1 - SCATTERING_ALBEDO * peak)
    g = ASYMMETRY / (1 + ASYMMETRY)
    omega = SCATTERING_ALBEDO * (1 - peak) / (1 - SCATTERING_ALBEDO * peak)
    mu = 1 / airmass
    # The two-stream coefficients and their solution, in the notation of Meador and Weaver (1980).
    g1, g2, g3 = (7 - omega * (4 + 3 * g)) / 4, (omega * (4 - 3 * g) - 1) / 4, (2 - 3 * g * mu) / 4
    k, g4 = (g1**2 - g2**2) ** 0.5, 1 - g3
    a1 = g1 * g4 + g2 * g3
    fade = np.exp(-k * tau)
    beam = np.exp(-tau / mu)
    both = k + g1 + (k - g1) * fade**2
    diffuse = (
        (
            2 * k * (g4 + a1 * mu) * fade
            - beam * ((1 + k * mu) * (a1 + k * g4) - (1 - k * mu) * (a1 - k * g4) * fade**2)
        )
        * omega
        / ((1 - (k * mu) ** 2) * both)
    )
    return (beam + diffuse) / (1 - albedo * g2 * (1 - fade**2) / both)
