import numpy as np
import pytest

import gistel
from gistel.physics import factor, quality, robust
from gistel.retrieval.ground import ground_reference
from tests.retrieval.pixels import pixel, times_of


@pytest.mark.parametrize(
    "others", [[], [0.12, 0.15, 0.2, 0.1], [np.nan] * 9, [0.8] * 26, np.linspace(0.4, 0.9, 20)]
)
def test_ground_ignores_shadows_dropouts_and_cloudy_spells(others):
    clear = np.random.default_rng(1).normal(0.33, 0.003, 31 - len(others))
    ground = ground_reference(factor.pack(np.concatenate([others, clear])[:, None]))
    assert factor.unpack(ground.rc)[0] == pytest.approx(0.33 + robust.CLEAR_MARGIN, abs=0.004)


def retrieved(by_day, first):
    """Kt and the flags by day, of a simulated pixel with this reflectance factor on each day and a little noise."""
    times = times_of(len(by_day), first)
    noise = np.random.default_rng(0).normal(0, 0.003, len(times))
    found = gistel.retrieve(pixel(times, np.repeat(by_day, 6) + noise))
    return found.kt.values.reshape(-1, 6), (found.quality.values & quality.THIN_REFERENCE > 0).reshape(-1, 6)


FIRST_DAYS = [f"2021-04-{day:02d}" for day in range(1, 11)]  # each place between two reference dates


@pytest.mark.parametrize("first", FIRST_DAYS)
def test_ten_days_of_wet_ground_leave_the_dry_days_clear(first):
    kt, _ = retrieved([0.35] * 35 + [0.25] * 10 + [0.35] * 35, first)
    assert kt.min() >= 0.97


@pytest.mark.parametrize("first", FIRST_DAYS)
@pytest.mark.parametrize("levels", [(0.35, 0.25), (0.25, 0.35)])
def test_a_lasting_change_of_the_ground_is_clear_or_flagged(first, levels):
    kt, is_flagged = retrieved(np.repeat(levels, 40), first)
    assert ((kt >= 0.97) | is_flagged).all()


@pytest.mark.parametrize("first", FIRST_DAYS)
@pytest.mark.parametrize("order", [1, -1], ids=["last", "first"])
def test_twenty_cloudy_days_at_the_edge_of_a_run_are_cloudy_or_flagged(first, order):
    kt, is_flagged = (values[::order] for values in retrieved(([0.15] * 40 + [0.5] * 20)[::order], first))
    assert ((kt < 0.7) | is_flagged)[40:].all()
    assert kt[:40].min() >= 0.97
