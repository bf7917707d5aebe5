import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gistel
from gistel.physics import sun
from gistel.simulate.world import World

TIMES = np.array(
    [
        t
        for t in np.datetime64("2021-03-01T00:09:30") + np.arange(0, 30 * 86400, 1800)
        if 5 <= t.item().hour < 19
    ]
)


def cube(seed, clouds=True, size=120):
    random = np.random.default_rng(seed)
    lat = random.uniform(20, 36.5, size)
    lon = random.uniform(0, 8, size)
    world = World(lat, lon, seed, clouds)
    return xr.DataArray(
        [world.reflectance(t) for t in TIMES],
        {"time": TIMES, "lat": ("place", lat), "lon": ("place", lon)},
        ("time", "place"),
    )


@pytest.fixture(scope="module")
def cloudy():
    return cube(1)


@pytest.mark.parametrize("method", ["robust", "published"])
@pytest.mark.parametrize("seed", range(3))
def test_bounds_whatever_the_input(cloudy, method, seed):
    noisy = cloudy.copy(data=np.random.default_rng(seed).uniform(-0.1, 1.3, cloudy.shape))
    found = gistel.retrieve(noisy, method=method)
    h = sun.position(TIMES[:, None], cloudy.lat.values, cloudy.lon.values)[0]
    assert found.kt.min() == pytest.approx(0.08 if method == "robust" else 0.2)
    assert found.kt.max() == 1
    assert found.ghi.min() == 0
    assert not (found.ghi > 1412 * np.sin(np.radians(h)).clip(0) + 0.01).any()


@pytest.mark.parametrize("method", ["robust", "published"])
def test_a_brighter_pixel_never_gives_more(cloudy, method):
    rows = np.random.default_rng(0).choice(np.flatnonzero(cloudy.time.dt.hour == 11), 1)
    before = gistel.retrieve(cloudy, method=method).ghi[rows]
    for more in (0.01, 0.1, 0.4):
        brighter = cloudy.copy()
        brighter[rows] += more
        after = gistel.retrieve(brighter, method=method).ghi[rows]
        assert (after <= before + 0.01).all()
        before = after


def test_the_order_of_times_and_axes_and_the_number_of_places_do_not_matter(cloudy):
    whole = gistel.retrieve(cloudy)
    order = np.random.default_rng(0).permutation(len(TIMES))
    xr.testing.assert_equal(gistel.retrieve(cloudy[order].T).sortby("time"), whole)
    one, many = (gistel.retrieve(images, cloud_albedo=0.8).ghi for images in (cloudy[:, 3], cloudy))
    np.testing.assert_allclose(one, many[:, 3], rtol=1e-5)


def test_a_cloudless_month_stays_clear():
    kt = gistel.retrieve(cube(2, clouds=False)).kt
    assert (kt < 0.98).sum() / kt.count() < 0.001


@pytest.mark.slow
@pytest.mark.parametrize("value", [0, 0.02, 1.1])
def test_one_bad_image_moves_no_other_day(cloudy, value):
    corrupt = cloudy.copy()
    corrupt[10 * 28 + 13] = value
    totals = [gistel.retrieve(c).ghi.groupby("time.day").sum().drop_sel(day=11) for c in (cloudy, corrupt)]
    assert abs(totals[1] / totals[0] - 1).max() < 0.005


def test_counts_give_the_papers_rib(tmp_path):
    noons = pd.date_range("2021-07-16 11:54", periods=3)
    (tmp_path / "c.csv").write_text(
        "time,counts\n" + "".join(f"{t}Z,{n}\n" for t, n in zip(noons, (50, 120, 220), strict=True))
    )
    found = gistel.series(tmp_path / "c.csv", 36.8, 3.0, method="published", turbidity=3)
    np.testing.assert_allclose(
        found["rib"], np.array([38, 108, 208]) / (0.514 * found["ghi_clear"] * 0.6928), rtol=1e-3
    )
    np.testing.assert_allclose(found["kt"], [1, 0.67, 0.2], atol=0.005)


def test_desert_rock(real):
    found = gistel.series(real / "pixel-series/desert_rock_2019q1.csv", 36.62, -116.02, -75.2)
    found = found[sun.position(found.index.tz_localize(None).to_numpy(), 36.62, -116.02)[0] > 10].dropna()
    labels = pd.read_csv(real / "pixel-series/desert_rock_2019q1_days.csv", index_col=0)["sky"]
    days = dict(
        list(found.groupby(labels.reindex((found.index - pd.Timedelta("8h")).strftime("%F")).to_numpy()))
    )
    lost = {sky: 1 - part["ghi"].sum() / part["ghi_clear"].sum() for sky, part in days.items()}
    assert lost["clear"] <= 0.01
    assert 0.25 <= lost["cloudy"] <= 0.45
    assert (days["clear"]["kt"] < 0.9).mean() < 0.015
    with pytest.raises(gistel.UsageError, match="--satellite-lon"):
        gistel.series(real / "pixel-series/desert_rock_2019q1.csv", 36.62, -116.02)


def test_a_k_that_hides_every_cloud_is_pointed_out(tmp_path):
    (tmp_path / "c.csv").write_text("time,counts\n2021-07-16T12:00Z,50\n2021-07-17T12:00Z,220\n")
    with pytest.warns(gistel.GistelWarning, match="--k is too large"):
        gistel.series(tmp_path / "c.csv", 36.8, 3.0, k=0.514)
