"""Gueymard's (2008) two-band model REST2, under the paper's symbols. Band 1 ends at 0.7 µm, and band 2 at 4."""

from typing import NamedTuple

import numpy as np

from gistel.models import air, dust
from gistel.models.registry import CLEAR_SKY, Irradiance
from gistel.physics.arrays import Array, clip, power
from gistel.physics.sun import eccentricity

SOLAR_CONSTANT = 1361.1  # W/m², as satellites now measure it; the older models keep their 1367
LARGEST_BETA = 1.1
NITROGEN_DIOXIDE = 0.0002  # cm
DIFFUSE_MASS = 1.66
# The fits of the effective wavelengths have poles beyond this ln(1 + m β). No beam is left by then.
_LONGEST_PATH = 2.0


class _Band(NamedTuple):
    share: float  # of the extraterrestrial irradiance
    omega: float  # the aerosol's single-scattering albedo
    t_r: Array  # Rayleigh transmittance
    gases: Array  # the gases' transmittance for the beam
    gases_diffuse: Array
    b_r: Array  # the forward share of Rayleigh scattering
    tau_a: Array  # aerosol optical depth
    f: Array  # correction for multiple scattering
    rho_s: Array  # albedo of the sky


def _mass(h: Array, a: float, b: float, c: float, d: float) -> Array:
    zenith = clip(90 - h, 1e-6, 90)
    return 1 / (air.sin_h(h) + a * power(zenith, b) / power(c - zenith, d))


def _ratio(x: Array, above: tuple[Array, ...], below: tuple[Array, ...]) -> Array:
    """Return the rational function (a0 + a1 x + ...) / (1 + b1 x + ...), the form of nearly all the paper's fits."""
    return sum(a * x**i for i, a in enumerate(above)) / (1 + sum(b * x**i for i, b in enumerate(below, 1)))


def _visible(
    h: Array,
    m_r: Array,
    m_p: Array,
    m_w: Array,
    m_a: Array,
    w: Array,
    beta: Array,
    alpha: Array,
    ozone: Array,
) -> _Band:
    f1 = _ratio(ozone, (0, 10.979, -8.5421), (2.0115, 40.189))
    f2 = _ratio(ozone, (0, -0.027589, -0.005138), (-2.4857, 13.942))
    f3 = _ratio(ozone, (0, 10.995, -5.5001), (1.6784, 42.406))
    t_o = _ratio(_mass(h, 1.0651, 0.6379, 101.8, 2.2694), (1, f1, f2), (f3,))
    t_g = _ratio(m_p, (1, 0.95885, 0.012871), (0.96321, 0.015455))
    g1 = _ratio(NITROGEN_DIOXIDE, (0.17499, 41.654, -2146.4), (0, 22295.0))
    g2 = _ratio(NITROGEN_DIOXIDE, (0, -1.2134, 59.324), (0, 8847.8))
    g3 = _ratio(NITROGEN_DIOXIDE, (0.17499, 61.658, 9196.4), (0, 74109.0))
    h1 = _ratio(w, (0, 0.065445, 0.00029901), (1.2728,))
    h2 = _ratio(w, (0, 0.065687, 0.0013218), (1.2008,))

    def gases(m: Array) -> Array:
        return t_o * t_g * np.minimum(_ratio(m, (1, g1, g2), (g3,)), 1) * _ratio(m, (1, h1), (h2,))

    d1 = _ratio(alpha, (0.093942, -0.2269, 0.12848), (0.6418,))
    d2 = _ratio(alpha, (-0.093819, 0.36668, -0.12775), (-0.11651,))
    d3 = _ratio(alpha, (0, 0.15232, -0.087214, 0.012664), (-0.90454, 0.26167))
    u = np.minimum(np.log1p(m_a * beta), _LONGEST_PATH)
    tau_a = beta * power(_ratio(u, (0.57664 - 0.024743 * alpha, d1, d2), (0, d3)), -alpha)
    f0 = _ratio(m_a, (3.715, 0.368, 0.036294), (0, 0.0009391))
    f1 = _ratio(m_a, (-0.164, -0.72567, 0.20701), (0, 0.0019012))
    f2 = _ratio(m_a, (-0.052288, 0.31902, 0.17871), (0, 0.0069592))
    s1, s2 = _ratio(alpha, (0.37567, 0.22946), (-0.10832,)), _ratio(alpha, (0.84057, 0.68683), (-0.08158,))
    return _Band(
        share=0.46512,
        omega=0.92,
        t_r=_ratio(m_p, (1, 1.8169, -0.033454), (2.063, 0.31978)),
        gases=gases(m_w),
        gases_diffuse=gases(DIFFUSE_MASS),
        b_r=0.5 * (0.89013 - 0.0049558 * m_r + 0.000045721 * m_r**2),
        tau_a=tau_a,
        f=_ratio(tau_a, (f0, f1), (f2,)),
        rho_s=_ratio(beta, (0.13363 + 0.00077358 * alpha, s1), (s2,)),
    )


def _infrared(m_p: Array, m_w: Array, m_a: Array, w: Array, beta: Array, alpha: Array) -> _Band:
    t_g = _ratio(m_p, (1, 0.27284, -0.00063699), (0.30306,))
    c1 = _ratio(w, (0, 19.566, -1.6506, 1.0672), (5.4248, 1.6005))
    c2 = _ratio(w, (0, 0.50158, -0.14732, 0.047584), (1.1811, 1.0699))
    c3 = _ratio(w, (0, 21.286, -0.39232, 1.2692), (4.8318, 1.412))
    c4 = _ratio(w, (0, 0.70992, -0.23155, 0.096514), (0.44907, 0.75425))
    e0 = _ratio(alpha, (1.183, -0.022989, 0.020829), (0.11133,))
    e1 = _ratio(alpha, (-0.50003, -0.18329, 0.23835), (1.6756,))
    e2 = _ratio(alpha, (-0.50001, 1.1414, 0.0083589), (11.168,))
    e3 = _ratio(alpha, (-0.70003, -0.73587, 0.51509), (4.7665,))
    u = np.minimum(np.log1p(m_a * beta), _LONGEST_PATH)
    wavelength = (e0 + e1 * u + e2 * u**2) / np.maximum(1 + e3 * u, 0.01)
    tau_a = beta * power(clip(wavelength, 0.7, 4), -alpha)
    h0 = (3.4352 + 0.65267 * m_a + 0.00034328 * m_a**2) / (1 + 0.034388 * m_a**1.5)
    h1 = (1.231 - 1.63853 * m_a + 0.20667 * m_a**2) / (1 + 0.1451 * m_a**1.5)
    h2 = (0.8889 - 0.55063 * m_a + 0.50152 * m_a**2) / (1 + 0.14865 * m_a**1.5)
    s1, s2 = _ratio(alpha, (0.14618, 0.062758), (-0.19402,)), _ratio(alpha, (0.58101, 0.17426), (-0.17586,))
    return _Band(
        share=0.51951,
        omega=0.84,
        t_r=_ratio(m_p, (1, -0.010394), (0, -0.00011042)),
        gases=t_g * _ratio(m_w, (1, c1, c2), (c3, c4)),
        gases_diffuse=t_g * _ratio(DIFFUSE_MASS, (1, c1, c2), (c3, c4)),
        b_r=0.5,
        tau_a=tau_a,
        f=_ratio(tau_a, (h0, h1), (h2,)),
        rho_s=_ratio(beta, (0.010191 + 0.00085547 * alpha, s1), (s2,)),
    )


@CLEAR_SKY.register(
    "Gueymard (2008)",
    "a sun above 5° and β up to 1.1",
    "`dust_depth` and `circumsolar` are this project's additions; at 0 the model is as published. "
    "A β above 1.1 is carried on as dust.",
    table_aerosol="aod550",
)
def rest2(
    solar_elevation: Array,
    day_of_year: Array,
    pressure: Array,
    precipitable_water: Array,
    angstrom_beta: Array,
    angstrom_alpha: Array = air.ANGSTROM_ALPHA,
    ozone: Array = air.OZONE,
    albedo: Array = air.ALBEDO,
    dust_depth: Array = 0.0,
    circumsolar: Array = 0.0,
) -> Irradiance:
    """REST2, with an optional layer of pure dust on top of its own aerosol."""
    h = solar_elevation
    sine = air.sin_h(solar_elevation)
    alpha = clip(angstrom_alpha, 0, 2.5)
    beta = np.minimum(angstrom_beta, LARGEST_BETA)
    m_r = _mass(h, 0.48353, 0.095846, 96.741, 1.754)
    m_a = _mass(h, 0.16851, 0.18198, 95.318, 1.9542)
    m_p = m_r * pressure / air.SEA_LEVEL_PRESSURE
    m_w = _mass(h, 0.10648, 0.11423, 93.781, 1.9203)
    b_a = 1 - np.exp(-0.6931 - 1.8326 * sine)
    more = dust_depth + dust.depth_at_550(angstrom_beta - beta, alpha)
    ghi: Array = 0
    dni: Array = 0
    for band, wavelength in [
        (_visible(h, m_r, m_p, m_w, m_a, precipitable_water, beta, alpha, ozone), 0.55),
        (_infrared(m_p, m_w, m_a, precipitable_water, beta, alpha), 1.1),
    ]:
        e0 = band.share * SOLAR_CONSTANT * eccentricity(day_of_year)
        path = m_a * band.tau_a
        beam = e0 * band.t_r * band.gases * np.exp(-path)
        scattered = band.b_r * (1 - band.t_r) * np.exp(-path / 4)
        scattered = scattered + b_a * band.f * band.t_r * (1 - np.exp(-band.omega * path / 4))
        total = (beam + e0 * band.gases_diffuse * scattered) * sine / (1 - albedo * band.rho_s)
        layer = more * (wavelength / 0.55) ** -dust.ALPHA
        through = dust.transmittance(band.tau_a + layer, m_a, albedo) / dust.transmittance(
            band.tau_a, m_a, albedo
        )
        ghi = ghi + total * through
        dni = dni + beam * np.exp(circumsolar * path - (1 - circumsolar) * m_a * layer)
    return air.components(h, sine, dni, ghi - dni * sine)
