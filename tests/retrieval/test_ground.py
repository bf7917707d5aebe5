import numpy as np
import pytest

from gistel.physics import factor, robust
from gistel.retrieval.ground import ground_reference


@pytest.mark.parametrize(
    "others", [[], [0.12, 0.15, 0.2, 0.1], [np.nan] * 9, [0.8] * 26, np.linspace(0.4, 0.9, 20)]
)
def test_ground_ignores_shadows_dropouts_and_cloudy_spells(others):
    clear = np.random.default_rng(1).normal(0.33, 0.003, 31 - len(others))
    ground = ground_reference(factor.pack(np.concatenate([others, clear])[:, None]))
    assert factor.unpack(ground.rc)[0] == pytest.approx(0.33 + robust.CLEAR_MARGIN, abs=0.004)
