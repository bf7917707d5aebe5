"""The method as a value: its constants, the user's own functions, and what a change makes stale."""

import json
import pickle
import threading

import numpy as np
import pytest
import xarray as xr

import gistel
from gistel import GistelError, GistelWarning, UsageError
from gistel.methods import PUBLISHED, ROBUST
from gistel.models.registry import CLEAR_SKY, Irradiance
from gistel.user_code import UserCode
from tests.helpers import maps
from tests.stages.histories import DAYS, SITE, TINY, assert_like_a_fresh_run


def half_as_dark(n):
    return 1 - 0.4 * np.clip(n, 0, 1)


def test_the_papers_response_and_the_robust_one():
    n = [-0.3, 0, 0.5, 1, 1.1, 2]
    np.testing.assert_allclose(PUBLISHED.kt(n), [1, 1, 0.6, 0.2, 0.2, 0.2])
    np.testing.assert_allclose(ROBUST.kt(n), [1, 1, 0.6, 0.2, 0.12, 0.08])
    np.testing.assert_allclose(ROBUST.replace(k0=0).kt(n), [1, 1, 0.5, 0, 0, 0])
    assert ROBUST.replace(response=half_as_dark).k0 == 0.6


@pytest.mark.parametrize(
    "changes, cause",
    [
        ({"k0": 1.2}, "less than or equal to 0.9"),
        ({"K0": 0.3}, "Did you mean k0"),
        ({"reference_days": 3}, "greater than or equal to 7"),
        ({"reference_period": "2021"}, "the first and the last day"),
        ({"reference_period": ("2021-03-01", "2021-02-01")}, "swap them"),
        ({"cloud_albedo": 80}, "auto, or a fraction"),
        ({"response": 0.5}, "must be a function"),
        ({"response": lambda n: 1 if n < 0 else 1 - n}, "use np.where"),
        ({"response": lambda n: 0.5}, "one Kt for each value"),
        ({"response": lambda n: 1 - np.sqrt(n)}, "no Kt for a cloud index of -0.5"),
        ({"response": half_as_dark, "k0": 0.3}, "k0 has no effect"),
    ],
)
def test_a_wrong_variant_is_refused(changes, cause):
    with pytest.raises(UsageError, match=cause):
        ROBUST.replace(**changes)


def test_a_response_that_leaves_its_range_is_cut_off_with_a_warning():
    with pytest.warns(GistelWarning, match="cut off at 0"):
        assert ROBUST.replace(response=lambda n: 1 - n).kt([2]) == 0


@pytest.mark.parametrize(
    "ground, cause",
    [(lambda samples: samples.min(axis=1), "axis=0"), (lambda samples: np.nan * samples[0], "nanmin")],
)
def test_a_wrong_ground_function_is_refused(own_month, ground, cause):
    with pytest.raises(UsageError, match=cause):
        gistel.references(own_month, method=ROBUST.replace(ground=ground))


def test_a_digest_follows_the_code_and_all_that_it_uses():
    def digest(code):
        exec(code, namespace := {"np": np, "__name__": "__main__"})
        return UserCode.of(namespace["f"]).digest

    versions = [
        "def f(n): return 1 - 0.8 * n",
        "def f(n): return 1 - 0.7 * n",
        *(f"K = {k}\ndef f(n): return 1 - K * n" for k in (0.8, 0.7)),
        *(f"def g(n): return {k} * n\ndef f(n): return 1 - g(n)" for k in (0.8, 0.7)),
        *(f"T = np.array([1, {k}])\ndef f(n): return np.interp(n, [0, 1], T)" for k in (0.2, 0.3)),
        *(f"f = (lambda k: lambda n: 1 - k * n)({k})" for k in (0.8, 0.7)),
        *(f"def f(n, k={k}): return 1 - k * n" for k in (0.8, 0.7)),
        *(f"f = np.poly1d([{k}, 1])" for k in (-0.8, -0.7)),
        *(f"import functools\nf = functools.partial(np.nanpercentile, q={q}, axis=0)" for q in (5, 10)),
        *(f"import functools\nf = functools.partial(np.{name}, axis=0)" for name in ("nanmin", "nanmax")),
        *(f"class F:\n k = {k}\n def __call__(self, n): return 1 - self.k * n\nf = F()" for k in (0.8, 0.7)),
        *(f"class F:\n _k = {k}\n def __call__(self, n): return self._k * n\nf = F()" for k in (0.8, 0.7)),
        *(f"f = np.frompyfunc(lambda n: max(1 - n, {k}), 1, 1)" for k in (0.1, 0.2)),
        *(f"f = np.vectorize(lambda n: max(1 - n, {k}))" for k in (0.1, 0.2)),
    ]
    assert len(set(map(digest, versions))) == len(versions)
    assert [digest(f"# moved\n\n{code}") for code in versions] == list(map(digest, versions))


def test_a_function_that_cannot_travel_says_so():
    lock = threading.Lock()
    with pytest.raises(GistelError, match="give workers=1"):
        pickle.dumps(UserCode.of(lambda n: lock and n))


@pytest.mark.slow
def test_k0_scales_the_maps_and_leaves_the_references_and_the_sunshine(own_month, no_print):
    def results(**settings):
        done = gistel.maps(own_month, turbidity=3, models="none", **settings)
        gistel.atlas(own_month)
        return done, maps(own_month), xr.load_dataset(own_month / "atlas/daily/daily_202102.nc")

    _, usual, usual_days = results()
    done, found, days = results(k0=0.4)
    assert (done.references_written, done.days_written) == (0, 24)
    np.testing.assert_allclose(1 - found.kt, (1 - usual.kt) * 0.6 / 0.8, atol=2e-4)
    assert (found.attrs["k0"], days.attrs["k0"], days.attrs["method_changes"]) == ("0.4", "0.4", "k0 = 0.4")
    is_bright = (
        usual.kt.resample(time="D").min().values > 0.75
    )  # so that the beam passes its threshold in both
    assert np.abs(days.sunshine - usual_days.sunshine).values[is_bright].mean() < 0.1
    assert gistel.maps(own_month, method=ROBUST.replace(k0=0.4)).days_written == 0


@pytest.mark.parametrize(
    "settings",
    [
        {"reference_days": 7},
        {"cloud_albedo": 0.6},
        {"method": "published", "reference_period": "2021-01-30,2021-01-31"},
        {"method": ROBUST.replace(cloud=lambda samples: np.nanmax(samples, axis=0))},
        {"method": PUBLISHED.replace(ground=lambda ribs: np.nanmedian(ribs, axis=0))},
    ],
)
def test_a_changed_method_ends_equal_to_a_fresh_run(run, images, settings):
    assert gistel.run(images, run, **settings).references_written > 0
    assert_like_a_fresh_run(run, images, **settings)
    assert gistel.run(images, run).days_written == 0
    name = next((name for name in settings if name != "method"), "")
    assert name in gistel.open_maps(run).attrs["method_changes"] != "none"


def test_the_values_in_force_count_and_not_how_they_were_given(run, images):
    for settings in ({"k0": 0.2, "reference_days": 31, "cloud_albedo": "auto"}, {"method": ROBUST}):
        done = gistel.run(images, run, **settings)
        assert (done.references_written, done.days_written) == (0, 0)
    with pytest.warns(GistelWarning, match="reference_period has no effect"):
        assert gistel.run(images, run, reference_period=(DAYS[0], DAYS[1])).days_written == 0


def test_the_noon_series_keeps_to_its_period(images, tmp_path):
    options = TINY | {"method": "published", "reference_period": (DAYS[0], DAYS[1])}
    gistel.run(images[:9], tmp_path / "run", **options)
    done = gistel.run(images, tmp_path / "run")
    assert (done.references_written, done.days_written) == (0, 1)
    assert xr.load_dataset(next(tmp_path.glob("run/references/*/noon.nc"))).days.max() == 2
    with pytest.raises(GistelError, match="in the reference_period, from 2030"):
        gistel.references(tmp_path / "run", reference_period="2030-01-01,2030-02-01")


def test_a_period_in_the_settings_of_references_is_not_ignored_in_silence(run, tmp_path):
    (tmp_path / "a.toml").write_text('start = "2021-01-31"')
    assert "set reference_period" in gistel.references(run, tmp_path / "a.toml").warnings[0]


def test_two_skies_that_are_described_alike_are_told_apart(run, images):
    assert gistel.maps(run, turbidity="pvlib", aerosol="cams").days_written == 4
    assert_like_a_fresh_run(run, images, turbidity="pvlib", aerosol="cams")


def test_a_separation_that_changes_the_sky_says_so(run):
    with pytest.warns(GistelWarning, match="also chooses the clear sky gistel_altitude"):
        gistel.maps(run, separation="erbs")


def test_a_variable_that_a_response_uses_counts_when_it_changes(run):
    slope = [0.5]
    method = ROBUST.replace(response=lambda n: 1 - slope[0] * np.clip(n, 0, 1))
    gistel.maps(run, method=method)
    assert gistel.maps(run, method=method).days_written == 0
    slope[0] = 0.75
    assert gistel.maps(run, method=method).days_written == 4
    assert gistel.open_maps(run).attrs["k0"] == "0.25"


def test_a_folder_opens_without_the_code_and_says_when_it_needs_it(run, cli, monkeypatch):
    monkeypatch.setattr(CLEAR_SKY, "_models", dict(CLEAR_SKY._models))
    for level in (500.0, 600.0):

        @CLEAR_SKY.register("a test", "any sun")
        def flat(solar_elevation, level=level):
            return Irradiance(level + 0 * solar_elevation)

        gistel.maps(run, method=ROBUST.replace(response=half_as_dark), models="flat")
        assert gistel.extract(run, **SITE)["ghi_flat"].max() == pytest.approx(level)
    assert "half_as_dark" in cli("maps", run, "--aerosol", 1)[2]
    del CLEAR_SKY._models["flat"]
    assert gistel.extract(run, **SITE)["ghi_flat"].max() == pytest.approx(600)
    assert not gistel.info(run).outdated
    assert "must be registered first" in cli("maps", run)[2]
    assert (
        json.loads((run / "run.json").read_bytes())["settings"]["method"]["response"]["name"]
        == "half_as_dark"
    )


def test_references_of_another_variant_are_not_lent(run, images, tmp_path):
    with pytest.raises(UsageError, match="made with reference_days = 31"):
        gistel.run(images, tmp_path / "a", references=run, reference_days=11, **TINY)
    assert gistel.run(images, tmp_path / "b", references=run, k0=0.3, **TINY).days_written == 4
