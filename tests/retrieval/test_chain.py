import numpy as np
import pytest

import gistel
from gistel.physics import factor, published, sun
from gistel.retrieval import day
from gistel.retrieval.chain import at_times, in_images
from gistel.retrieval.references import ImageBlock, PublishedReferences
from gistel.retrieval.timing import Instants
from tests.helpers import ALBEDO, AS_ONE_PIXEL


def test_the_papers_check_values_and_references_that_coincide():
    air = {"day_of_year": np.float32([[198]]), "linke_turbidity": np.float32([[3]])}
    sin_h = np.full((1, 2), np.sin(np.radians(60)), np.float32)
    # The check value has r = 0.40 sin h and a sea term of 0.04 sin h; ours is 0.03.
    seen = ImageBlock(factor.pack(0.36 + 0.03 / sin_h), sin_h, np.float32([47.235] * 2), np.array([720]))
    ends = published.Extremes(np.float32([0.2, 0.5]), np.float32([1, 0.5]), np.array([30, 30]))
    steps = in_images(gistel.methods.PUBLISHED, seen, PublishedReferences(ends, "VIS006", air), 0.17)
    found = at_times([steps.seen], Instants(np.zeros(1), sin_h, 0.17), sin_h * 0 + 921.8)
    np.testing.assert_allclose(steps.rib, 0.6458, atol=3e-4)
    np.testing.assert_allclose(found.ghi, [[510.9, np.nan]], atol=0.3)


@pytest.mark.parametrize("method", ["robust", "published"])
def test_a_cell_of_a_run_and_its_series_have_the_same_kt(own_month, tmp_path, monkeypatch, method):
    kts = []

    def watched(*arguments):
        result = in_images(*arguments)
        kts.append(result.seen.kt[:, 65].copy())  # 36.25°N, 3.05°E
        return result

    monkeypatch.setattr(day, "in_images", watched)
    gistel.references(own_month, method=method, workers=1, **AS_ONE_PIXEL[method])
    gistel.maps(own_month, workers=1, models="none")
    monkeypatch.undo()
    gistel.extract(own_month, lat=36.25, lon=3.05, reflectance=True, out=tmp_path / "pixel.csv")
    kt = gistel.series(tmp_path / "pixel.csv", 36.25, 3.05, method=method, **ALBEDO[method])["kt"]
    kt = kt[sun.position(kt.index.tz_localize(None).to_numpy(), 36.25, 3.05)[0] >= 10]
    in_run = np.concatenate(kts)
    assert len(kt) > 400
    assert kt.min() < 0.5
    np.testing.assert_allclose(kt, in_run[np.isfinite(in_run)], atol=0.002)  # the file has four decimals
