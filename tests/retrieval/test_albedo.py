"""The cloud albedo that simulated pixels give."""

import numpy as np
import pytest

import gistel
from gistel.physics import clouds
from gistel.retrieval import albedo
from tests.retrieval.pixels import pixel, times_of


def cloudy(days, albedos, ground=0.15):
    """A pixel that has a cloud in 40 % of its images, with albedos that are spread evenly over this range."""
    random, times = np.random.default_rng(0), times_of(days)
    cloud = np.where(random.random(len(times)) < 0.4, random.uniform(*albedos, len(times)), 0)
    return pixel(times, ground, cloud)


@pytest.mark.parametrize("gain", [0.8, 1.3])
def test_the_sensors_gain_hardly_changes_the_irradiance(gain):
    images = cloudy(60, (0.25, 0.95))
    usual, found = gistel.retrieve(images), gistel.retrieve(images * gain)
    assert float(found.ghi.mean()) == pytest.approx(float(usual.ghi.mean()), rel=0.01)


def test_an_albedo_that_no_calibrated_sensor_gives_is_told():
    assert "calibration is off" in gistel.retrieve(cloudy(60, (0.8, 0.95)) * 1.3).attrs["comment"]


@pytest.mark.parametrize("ground", [0.1, 0.3])
def test_sixty_days_of_thin_cloud_do_not_become_overcast(ground):
    found = gistel.retrieve(cloudy(60, (0.3, 0.5), ground))
    assert found.attrs["cloud_albedo_used"] == "0.8"
    assert "Too little thick cloud" in found.attrs["comment"]
    assert found.kt.min() > 0.45


def test_a_stated_albedo_is_kept():
    images = cloudy(40, (0.599, 0.601))
    assert gistel.retrieve(images, cloud_albedo=0.6).kt.min() == pytest.approx(0.2, abs=0.01)


def seen(level, days=10):
    return clouds.CloudCounts(clouds.count(np.full(100, level + 0.004)), np.full(days, level))


def test_the_pool_grows_until_it_has_enough_days_with_thick_cloud():
    by_span = {span: seen(0.9 if 98 <= span < 102 else 0.7) for span in range(200)}
    assert albedo.pooled(by_span, 1000, is_calibrated=True).value == pytest.approx(0.9, abs=0.011)
    assert albedo.pooled({70: seen(0.7)}, 1000, is_calibrated=True).value == pytest.approx(0.7, abs=0.011)
    assert albedo.pooled({100: seen(0.7, days=2)}, 1000, is_calibrated=True) == (0.8, True)


def test_a_new_day_changes_no_albedo_of_more_than_three_months_before():
    by_span = {100: seen(0.9)}
    changed = [date for date in range(0, 1010, 10) if not albedo.pooled(by_span, date, True).is_default]
    assert min(changed) >= 1005 - 90
