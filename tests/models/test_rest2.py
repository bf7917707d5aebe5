import numpy as np
import pandas as pd
import pytest

from gistel import models
from gistel.atmosphere.state import clear_sky
from gistel.models import dust
from gistel.models.separation import separate


def test_rest2_agrees_with_bsrn():
    peer = pytest.importorskip("bsrn.modeling.clear_sky")
    random, times = np.random.default_rng(0), pd.date_range("2021-01-01", periods=2000, freq="4h", tz="UTC")
    ranges = {
        "PS": (700, 1030),
        "TQV": (0.1, 6),
        "BETA": (0, 1.1),
        "ALPHA": (0.3, 2),
        "TO3": (0.2, 0.4),
        "ALBEDO": (0.05, 0.5),
    }
    inputs = pd.DataFrame({name: random.uniform(*ends, len(times)) for name, ends in ranges.items()}, times)
    h = random.uniform(12, 90, len(times))
    found = models.rest2(h, times.day_of_year.to_numpy(), *inputs.to_numpy().T)
    # The two differ by up to 0.2 % in the distance of the sun.
    np.testing.assert_allclose(found, peer.rest2_model(times, 90 - h, inputs), rtol=0.003, atol=0.05)


@pytest.mark.parametrize("h", [1, 4, 10, 30, 90])
@pytest.mark.parametrize("name, end", [("aod550", 5), ("angstrom_beta", 4.2)])
def test_more_dust_smoothly_gives_less_light(h, name, end):
    known = {"solar_elevation": h, "day_of_year": 1, "pressure": 950, "precipitable_water": 1.5}
    known |= {name: np.linspace(0.1, end, 1000)} | ({"angstrom_alpha": 0.3} if name != "aod550" else {})
    ghi, dni, dhi = clear_sky(models.CLEAR_SKY["rest2"], known)
    assert (np.diff(dni) <= 0).all()
    assert np.diff(ghi).max() < 0.2
    assert np.diff(ghi).min() > -3
    assert 0.1 * ghi[0] < ghi[-1] < 0.6 * ghi[0]
    assert dni[-1] < 25
    assert dhi.min() > 0


def test_dust_that_absorbs_nothing_follows_eddingtons_closed_form(monkeypatch):
    monkeypatch.setattr(dust, "SCATTERING_ALBEDO", 1 - 1e-9)
    depth, mu, g = np.array([0.5, 2, 5]), 0.6, dust.ASYMMETRY
    reflected = ((1 - g) * depth + (2 / 3 - mu) * (1 - np.exp(-(1 - g**2) * depth / mu))) / (
        4 / 3 + (1 - g) * depth
    )
    np.testing.assert_allclose(dust.transmittance(depth, 1 / mu, 0), 1 - reflected, atol=1e-4)


def test_hammers_beam_and_the_closure():
    kt = np.array([1.1, 1, 0.8, 0.5, 0.2, np.nan])
    ghi, dni, dhi = separate("hammer", 800 * kt, 0.8, 1, 1000, clear=models.Irradiance(800, 850))
    np.testing.assert_allclose(dni / 850, [1, 1, 0.4460, 0.0535, 0, np.nan], atol=1e-4)
    np.testing.assert_allclose(dni * 0.8 + dhi, ghi)
