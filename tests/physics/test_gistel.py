import numpy as np
import pytest

from gistel.physics import gistel, published, quality, robust, sun
from gistel.physics.arrays import sind
from tests.helpers import printed


@pytest.mark.parametrize(
    "lat, lon, hv, ti",
    [(36.8, 3, "47.195", 0.6929), (33.8, 2.87, "50.581", 0.7031), (22.78, 5.52, "62.604", 0.7290)],
)
def test_satellite_check_values(lat, lon, hv, ti):
    assert gistel.satellite_elevation(lat, lon) == printed(hv)
    assert gistel.transmittance(3, float(hv)) == pytest.approx(ti, abs=2e-4)  # printed for the rounded hv


@pytest.mark.parametrize("linke, expected", [(3, "921.8 514.0 147.3"), (5, "821.5 443.1 119.1")])
def test_gc_check_values(linke, expected):
    assert [gistel.clear_sky(sind(h), n, linke) for h, n in [(60, 198), (30, 10), (10, 10)]] == list(
        map(printed, expected.split())
    )


def test_chain_check_values():
    gc = gistel.clear_sky(sind(60), 198, 3)
    ti = gistel.transmittance(3, 47.235)
    rib = gistel.rib_from_counts(np.array([50, 120, 220]), gc, ti)
    assert list(rib) == list(map(printed, ["0.1158", "0.3290", "0.6336"]))
    assert list(gc * gistel.linear_response(gistel.cloud_index(rib, 0.15, 0.55))) == list(
        map(printed, ["921.8", "591.8", "184.4"])
    )
    rib = gistel.rib(0.40 * sind(60), 0.04 * sind(60), 198, gc, ti)
    assert [rib, gc * gistel.linear_response(gistel.cloud_index(rib, 0.2, 1))] == [
        printed("0.6458"),
        printed("510.9"),
    ]
    per_radiance = np.pi / (sun.eccentricity(198) * 65.2656)
    assert gistel.rib(8 * per_radiance, 0.7 * per_radiance, 198, gc, ti) == printed("0.7521")


def test_published_references_are_the_extremes():
    found = published.extremes(np.float32([[0.3, 0.4, np.nan], [0.9, 0.42, 0.5], [0.2, 0.41, np.nan]]), 3)
    np.testing.assert_allclose(
        [found.rc, found.rn, found.days], [[0.2, 0.4, 0.5], [0.9, 0.42, 0.5], [3, 3, 1]]
    )
    assert (found.flags() & quality.LOW_CONTRAST > 0).tolist() == [False, True, True]


@pytest.mark.parametrize("sin_h", [0.3, 0.6, 1.0])
def test_a_white_cloud_reflects_all_that_it_gets(sin_h):
    mu = (np.arange(1000) + 0.5) / 1000
    azimuth = np.linspace(0, np.pi, 200)[:, None]
    angle = np.degrees(np.arccos(-mu * sin_h + np.sqrt((1 - mu**2) * (1 - sin_h**2)) * np.cos(azimuth)))
    forward_peak = (11.1 * np.exp(-0.087 * angle) + 1.1 * np.exp(-0.014 * angle)) / (4 * (mu + sin_h))
    assert np.mean(2 * mu * (robust.cloud_shape(sin_h, mu) + forward_peak)) == pytest.approx(1, abs=0.04)


def test_salt_is_flagged():
    assert robust.cloud_reference(0.8, np.float32([0.8, 0.8]), 0.8, np.float32([0.4, 0.7]))[1].tolist() == [
        0,
        quality.LOW_CONTRAST,
    ]
