import numpy as np
import pandas as pd
import pvlib
import pytest

from gistel.physics import sun
from gistel.physics.arrays import asind
from tests.helpers import printed


@pytest.mark.parametrize(
    "lat, n, solar_time, expected",
    [
        (36.8, 10, 12, "1.0328 -22.040 31.160 1.9261 9.650 4565.8"),
        (36.8, 198, 9, "0.9678 21.184 48.108 1.3414 14.247 11306.2"),
        (22.78, 198, 15, "0.9678 21.184 48.401 1.3354 13.249 11029.6"),
    ],
)
def test_check_values(lat, n, solar_time, expected):
    h = sun.elevation(lat, sun.declination(n), 15 * (solar_time - 12))
    found = [
        sun.eccentricity(n),
        sun.declination(n),
        h,
        sun.airmass(h),
        sun.day_length(lat, n),
        sun.daily_extraterrestrial(lat, n),
    ]
    assert found == list(map(printed, expected.split()))


def test_check_values_of_the_cases():
    assert [sun.extraterrestrial(198), sun.extraterrestrial(10)] == [printed("1322.93"), printed("1411.78")]
    assert [sun.airmass(h) for h in (60, 30, 10)] == list(map(printed, ["1.1536", "1.9928", "5.5803"]))


def test_position_agrees_with_pvlib():
    times = pd.date_range("1985-01-01", "2030-01-01", freq="997h")
    peer = pvlib.solarposition.spa_python(times, 36.8, 3.0)
    h, azimuth = sun.position(times.to_numpy(), 36.8, 3.0)
    np.testing.assert_allclose(h, peer["elevation"], atol=0.03)
    np.testing.assert_allclose(azimuth[h > 0], peer["azimuth"][h > 0], atol=0.1)


@pytest.mark.parametrize("lat, lon", [(22.79, 5.53), (36.6, -116.0), (-30.0, 150.0)])
def test_three_nodes_integrate_every_hour(lat, lon):
    seconds = pd.date_range("2021-03-20 00:00:05", periods=8640, freq="10s")
    zenith = pvlib.solarposition.spa_python(seconds, lat, lon)["zenith"].to_numpy()
    expected = (1000 * np.cos(np.radians(zenith)).clip(0) ** 1.2).reshape(24, -1).mean(axis=1)
    hours, sky = sun.Places(np.float32([lat]), np.float32([lon])).sunlit_hours(
        sun.Track.at(sun.mid_hours("2021-03-20"))
    )
    found = np.zeros(24)
    found[hours] = sky.mean(1000 * sky.sin_h**1.2)[:, 0]
    np.testing.assert_allclose(found, expected, atol=0.6)


def test_fast_arcsine():
    sines = np.linspace(-1, 1, 20001, dtype=np.float32)
    np.testing.assert_allclose(asind(sines), np.degrees(np.arcsin(sines.astype(float))), atol=3e-5)
