import json

import numpy as np
import pandas as pd
import pvlib
import pytest

from gistel import Config, GistelWarning, UsageError
from gistel.geography import boundaries, climatology, sites
from gistel.geography.grid import Region


def test_the_default_region_is_algeria():
    region = Region.from_config(Config())
    assert (region.grid.shape, region.grid.box) == ((610, 700), (-9, 18.9, 12, 37.2))
    assert region.weights.sum() == pytest.approx(2.38e6, rel=0.04)
    assert len({area.code for area in boundaries.wilayas() if area.name and area.name_ar}) == 69
    assert (boundaries.DATA / "wilayas.geojson").stat().st_size < 400_000


def test_a_boundary_file_sets_the_box_and_the_mask(tmp_path):
    (path := tmp_path / "b.json").write_text(
        json.dumps({"type": "Polygon", "coordinates": [[[8, 30], [12, 30], [8, 34], [8, 30]]]})
    )
    region = Region.from_config(Config(boundary=path, resolution=0.1))
    assert region.grid.box == (8, 30, 12, 34)
    assert 0.5 <= region.size / 1600 < 0.56
    with pytest.raises(UsageError, match="limit is 4,000,000"):
        Region.from_config(Config(resolution=0.005))


def test_climatologies_are_pvlibs():
    days = pd.date_range("2020-01-01", "2021-12-31", freq="9D")
    monthly = climatology.monthly_turbidity([22.79], [5.529])
    found = [climatology.on_day(monthly, day)[0] for day in days.to_numpy()]
    np.testing.assert_allclose(found, pvlib.clearsky.lookup_linke_turbidity(days, 22.79, 5.529), atol=1e-5)
    assert climatology.altitude([22.79], [5.529])[0] == pvlib.location.lookup_altitude(22.79, 5.529)


def test_sites_by_any_spelling():
    assert sites.find("BECHAR") == sites.find("béchar")
    assert sites.find("oran").longitude == -0.6
    assert sites.find("AinSefra") == sites.find("60560")


def test_names_from_gadm_and_a_feature_without_geometry(tmp_path):
    shape = {"type": "Polygon", "coordinates": [[[2, 30], [3, 30], [3, 31], [2, 30]]]}
    features = [
        {"properties": {"NAME_1": "Adrar", "NAME_2": "Reggane"}, "geometry": g} for g in (shape, None)
    ]
    (tmp_path / "a.json").write_text(json.dumps({"features": features}))
    with pytest.warns(GistelWarning, match="1 of its features have no geometry"):
        assert [area.name for area in boundaries.read(tmp_path / "a.json")] == ["Reggane"]
